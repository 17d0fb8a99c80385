//! What an inversion assumes, beyond the system.

use serde::{Deserialize, Serialize};

use crate::earth::{Invalid, Prior, require};
use crate::posterior::ConductanceSettings;

/// Everything that shapes a result except the data, the seed and the effort.
#[derive(Debug, Clone, PartialEq)]
pub struct InversionSettings {
    pub prior: Prior,
    pub conductance: ConductanceSettings,
    pub noise: NoiseSettings,
    /// The ln BFIPD at which ground is called chargeable. Effort goes to soundings near it.
    pub ip_threshold: f64,
}

impl Default for InversionSettings {
    fn default() -> Self {
        Self {
            prior: Prior::default(),
            conductance: ConductanceSettings::default(),
            noise: NoiseSettings::default(),
            ip_threshold: 3.0,
        }
    }
}

/// The `[noise]` settings: ways in which real data depart from the model.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NoiseSettings {
    /// Standard deviation of the loop's height round the altimeter's value; 0 takes the altimeter at its word.
    pub height_sd_m: f64,
    /// Standard deviation of each moment's unknown zero level, in units of each gate's additive noise.
    pub zero_level_sd: f64,
    /// Infers a factor on each moment's noise.
    pub infer_scale: bool,
    /// Infers a correlation between the errors of neighbouring gates.
    pub infer_correlation: bool,
}

impl NoiseSettings {
    pub fn validate(&self) -> Result<(), Invalid> {
        require((0.0..=10.0).contains(&self.height_sd_m), "height_sd_m", "must lie between 0 and 10")?;
        require((0.0..=100.0).contains(&self.zero_level_sd), "zero_level_sd", "must lie between 0 and 100")
    }
}
