//! The fields of a result. Their names are the JSON names that users rely on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Explanations, Rival};
use crate::earth::{Invalid, require};

/// The `[conductance]` settings.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ConductanceSettings {
    pub depth_range_m: [f64; 2],
    /// Conductance integrates Re σ at this frequency.
    pub frequency_hz: f64,
    /// The depth to a conductor is the first at which Re σ passes this.
    pub conductor_s_per_m: f64,
    /// Further depth ranges, by name.
    pub ranges_m: BTreeMap<String, [f64; 2]>,
}

impl Default for ConductanceSettings {
    fn default() -> Self {
        Self { depth_range_m: [0.0, 100.0], frequency_hz: 1000.0, conductor_s_per_m: 0.05, ranges_m: BTreeMap::new() }
    }
}

impl ConductanceSettings {
    pub fn validate(&self) -> Result<(), Invalid> {
        let range = |key: &str, [top, base]: [f64; 2]| {
            require(
                0.0 <= top && top < base && base <= 1e4,
                key,
                "must be [top, base], in that order, between 0 and 10000",
            )
        };
        range("depth_range_m", self.depth_range_m)?;
        require((0.0..=1e7).contains(&self.frequency_hz), "frequency_hz", "must lie between 0 and 1e7")?;
        require((1e-6..=1e3).contains(&self.conductor_s_per_m), "conductor_s_per_m", "must lie between 1e-6 and 1000")?;
        require(self.ranges_m.len() <= 32, "ranges_m", "takes at most 32 ranges")?;
        self.ranges_m.iter().try_for_each(|(name, &depths)| range(&format!("ranges_m.{name}"), depths))
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Quantiles {
    pub p05: f64,
    pub p50: f64,
    pub p95: f64,
}

/// Why a result is unconverged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Disagreement {
    Bfipd,
    Conductance,
    /// A run used up its stages before it reached the posterior.
    Annealing,
    /// By a published sampler's own diagnostics.
    Posterior,
}

/// The answer for one sounding. Every number is finite.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Inversion {
    pub ln_bfipd: f64,
    pub ln_bfipd_se: f64,
    pub ln_bfipd_is_lower_bound: bool,
    /// Set where the evidence for IP passes the threshold but an ordinary fault would explain it as well; names the fault.
    pub ip_doubt: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub explanations: Option<Explanations>,
    /// Set where a body or viscous soil is the likeliest explanation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rival: Option<Rival>,
    /// Of the slowest mode that the data show; set where a body has a probability of 5% or more.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub body_decay_constant_s: Option<Quantiles>,
    /// χ² per gate of the best non-chargeable ground of any shape, with the guard's faults allowed. Not set for a
    /// geometry to which that test does not apply.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub non_chargeable_misfit: Option<f64>,
    /// The single gates that alone keep such ground from fitting. That misfit and the guard leave them out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spikes: Vec<Spike>,
    /// By how many standard deviations the gates stand out of their noise. The releases did not measure it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signal_sds: Option<f64>,
    /// Independent parts of the run disagree.
    pub unconverged: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unconverged_on: Vec<Disagreement>,
    pub conductance_s: Quantiles,
    /// Posterior median of χ² per gate used.
    pub misfit: f64,
    pub gates_used: usize,
    /// Forward-model evaluations spent.
    pub likelihoods: u64,
    pub products: Products,
}

/// One gate that is off the decay of the others.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Spike {
    /// That gate, and any neighbour that could as well be it. They are counted from 1, through all the moments.
    pub gates: Vec<usize>,
    /// The root of the χ² that it adds.
    pub sds: f64,
}

impl Spike {
    pub fn in_words(spikes: &[Self]) -> Option<String> {
        let either = |spike: &Self| Vec::from_iter(spike.gates.iter().map(usize::to_string)).join(" or ");
        match Vec::from_iter(spikes.iter().map(either)).split_last()? {
            (only, []) => Some(format!("a spike in gate {only}")),
            (last, others) => Some(format!("spikes in gates {} and {last}", others.join(", "))),
        }
    }
}

/// The posterior against depth and against the data, averaged over the explanations.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Products {
    /// Edges of the depth cells, from 0; the same for every sounding of a survey.
    pub depth_edges_m: Vec<f32>,
    /// Of Re σ at the conductance frequency, in S/m.
    pub log10_conductivity: DepthProfile,
    pub chargeability: DepthProfile,
    /// For each cell, the probability that it holds a conductivity interface.
    pub interface_probability: Vec<f32>,
    /// Probability of 1, 2, … conductivity layers.
    pub conductivity_layers: Vec<f32>,
    /// Probability of 0, 1, … chargeable layers.
    pub chargeable_layers: Vec<f32>,
    /// Given that the ground is chargeable.
    pub time_constant_s: Option<Quantiles>,
    pub frequency_exponent: Option<Quantiles>,
    /// Conductance at 2.5%, 7.5%, … 97.5%: twenty equally likely values.
    pub conductance_ventiles_s: Vec<f32>,
    /// Conductance over each named depth range.
    pub conductance_ranges_s: BTreeMap<String, Quantiles>,
    /// `None` where most of the posterior has no conductor.
    pub depth_to_conductor_m: Option<Quantiles>,
    /// Under plain layers alone, however well they fit; `None` where they fell so far behind that they were given up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub if_plain: Option<Section>,
    /// Where the height is an unknown.
    pub inferred_height_m: Option<Quantiles>,
    /// Where the receiver's place or pitch is an unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inferred_receiver: Option<ReceiverEstimate>,
    /// The share of the primary field that is left in the gates, for each moment where that is an unknown.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub primary_left: Vec<Quantiles>,
    /// One a moment, where the noise scale is an unknown.
    pub noise_scale: Vec<Quantiles>,
    pub noise_correlation: Option<Quantiles>,
    pub predictive: Predictive,
}

/// From the loop's centre; `None` for a part that is no unknown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct ReceiverEstimate {
    pub forward_m: Option<Quantiles>,
    pub up_m: Option<Quantiles>,
    pub pitch_deg: Option<Quantiles>,
}

/// What one posterior says of conductivity. Each field is as that of the same name in `Inversion` or `Products`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Section {
    pub misfit: f64,
    pub conductance_s: Quantiles,
    pub conductance_ventiles_s: Vec<f32>,
    pub conductance_ranges_s: BTreeMap<String, Quantiles>,
    pub depth_to_conductor_m: Option<Quantiles>,
    pub log10_conductivity: DepthProfile,
}

/// One property against depth; each list has a value a depth cell.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DepthProfile {
    pub mean: Vec<f32>,
    pub p05: Vec<f32>,
    pub p50: Vec<f32>,
    pub p95: Vec<f32>,
    /// The span that the equal bins of `density_percent` cover.
    pub density_range: [f32; 2],
    pub density_percent: Vec<Vec<u8>>,
    /// Kullback-Leibler divergence of the posterior from the prior, in nats.
    pub information: Vec<f32>,
    /// Below this the data add little to the prior.
    pub depth_of_investigation_m: f32,
}

/// The posterior predictive distribution; each list has a value a gate, all moments in order.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Predictive {
    pub p05: Vec<f32>,
    pub p50: Vec<f32>,
    pub p95: Vec<f32>,
    /// (observed − predicted) / predictive standard deviation; null for a gate that was left out.
    pub residuals: Vec<Option<f32>>,
}
