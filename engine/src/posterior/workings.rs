//! How a result was reached, for those who check it. The names are the JSON names that users rely on.

use serde::{Deserialize, Serialize};

use super::Ensemble;
use crate::inference::Sampler;

/// The fields of a result beyond the answer itself.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Workings {
    pub sampler: Sampler,
    /// From the published samplers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diagnostics: Option<Diagnostics>,
    /// Where the request asked for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ensemble: Option<Ensemble>,
}

/// A value for each model: a row for 0, 1, … chargeable layers, a column for 0, 1, … conductivity interfaces.
/// Null where the sampler gave the model up.
pub type ModelTable = Vec<Vec<Option<f64>>>;

/// What a published sampler says of its own run. Each fills in the fields that its paper defines; all are finite.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Diagnostics {
    /// From each of the independent runs that the result pools.
    pub ln_bfipd_by_run: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ln_bfipd_from_counts: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ln_bfipd_from_evidence: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ln_bfipd_from_laplace: Option<f64>,
    /// The error of the pooled ln BFIPD that the Eve indices alone would give.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ln_bfipd_eve_se: Option<f64>,
    /// Of plain and of chargeable ground.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ln_evidence: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ln_model_evidence: Option<ModelTable>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ln_model_evidence_from_laplace: Option<ModelTable>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub annealing: Option<Annealing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tempering: Option<Tempering>,
}

/// The size of an SMC run, as a mean over the runs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Annealing {
    pub particles: f64,
    pub stages: f64,
    pub resamplings: f64,
    /// Proposals a particle a stage.
    pub moves: f64,
    /// The share of accepted principal-component or differential-evolution proposals.
    pub acceptance: f64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Tempering {
    pub temperatures: Vec<f64>,
    /// For each chain, the share of accepted swaps with chains at other temperatures.
    pub swap_rates: Vec<f64>,
    /// Split R-hat between the cold chains of independent ladders.
    pub r_hat: RHat,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct RHat {
    pub ln_likelihood: f64,
    pub unknowns: f64,
    /// Between all states, each followed through its swaps.
    pub chargeable: f64,
}
