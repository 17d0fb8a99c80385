//! The prior over decoupled conductivity and chargeability models (Davies et al., section 2.3.1).

use serde::{Deserialize, Serialize};

use super::{Invalid, require};

pub(crate) const MAX_INTERFACES: usize = 30;
pub(crate) const MAX_CHARGEABLE_LAYERS: usize = 8;
/// The widest range that a prior may have.
pub(crate) const LOG10_CONDUCTIVITY_RANGE: [f64; 2] = [-6.0, 3.0];

/// Whether τ is uniform in its logarithm or in seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TimeConstantScale {
    Log,
    Linear,
}

/// Whether interfaces are as likely at any depth, or crowd towards the surface as those of real ground do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DepthScale {
    Log,
    Linear,
}

/// The `[prior]` settings. Every pair is the bounds of a uniform distribution.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Prior {
    pub max_conductivity_interfaces: usize,
    pub max_chargeable_layers: usize,
    pub max_depth_m: f64,
    pub depth_scale: DepthScale,
    pub log10_conductivity: [f64; 2],
    pub chargeability: [f64; 2],
    pub time_constant_s: [f64; 2],
    pub time_constant_scale: TimeConstantScale,
    pub frequency_exponent: [f64; 2],
    /// The field of a body's slowest mode, as a share of that over a perfect conductor. This and the rest are uniform
    /// in their logarithms.
    pub body_strength: [f64; 2],
    pub body_decay_constant_s: [f64; 2],
    /// The fall of the soil's magnetic susceptibility over a decade of frequency, in SI units.
    pub viscous_strength: [f64; 2],
}

impl Default for Prior {
    fn default() -> Self {
        Self {
            max_conductivity_interfaces: 9,
            max_chargeable_layers: 4,
            max_depth_m: 400.0,
            depth_scale: DepthScale::Log,
            log10_conductivity: [-4.0, 2.0],
            chargeability: [0.0, 1.0],
            time_constant_s: [1e-5, 0.1],
            time_constant_scale: TimeConstantScale::Log,
            frequency_exponent: [0.0, 1.0],
            body_strength: [1e-5, 0.3],
            body_decay_constant_s: [1e-4, 0.02],
            viscous_strength: [1e-6, 0.01],
        }
    }
}

impl Prior {
    pub fn validate(&self) -> Result<(), Invalid> {
        let bounds = |key, [low, high]: [f64; 2], least: f64, most: f64| {
            require(
                least <= low && low <= high && high <= most,
                key,
                format!("must be [low, high], in that order, between {least} and {most}"),
            )
        };
        require(
            self.max_conductivity_interfaces <= MAX_INTERFACES,
            "max_conductivity_interfaces",
            format!("must be at most {MAX_INTERFACES}"),
        )?;
        require(
            self.max_chargeable_layers <= MAX_CHARGEABLE_LAYERS,
            "max_chargeable_layers",
            format!("must be at most {MAX_CHARGEABLE_LAYERS}"),
        )?;
        require((1.0..=5000.0).contains(&self.max_depth_m), "max_depth_m", "must lie between 1 and 5000")?;
        let [least, most] = LOG10_CONDUCTIVITY_RANGE;
        bounds("log10_conductivity", self.log10_conductivity, least, most)?;
        require(
            self.log10_conductivity[0] < self.log10_conductivity[1],
            "log10_conductivity",
            "must not be a single value",
        )?;
        bounds("chargeability", self.chargeability, 0.0, 1.0)?;
        bounds("frequency_exponent", self.frequency_exponent, 0.0, 1.0)?;
        bounds("body_strength", self.body_strength, 1e-9, 1.0)?;
        bounds("body_decay_constant_s", self.body_decay_constant_s, 1e-5, 1.0)?;
        bounds("viscous_strength", self.viscous_strength, 1e-9, 1.0)?;
        let shortest_s = match self.time_constant_scale {
            TimeConstantScale::Log => 1e-9,
            TimeConstantScale::Linear => 0.0,
        };
        bounds("time_constant_s", self.time_constant_s, shortest_s, 100.0)?;
        require(self.time_constant_s[1] > 0.0, "time_constant_s", "must reach above 0")
    }
}
