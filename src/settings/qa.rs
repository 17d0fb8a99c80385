//! The `[qa]` settings.

use aipwatch_engine::Invalid;
use serde::{Deserialize, Serialize};

use super::require_all_within;

/// The `[qa]` settings: limits of the offline hardware checks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct QaSettings {
    pub noise_growth: f64,
    /// In units of a gate's additive noise.
    pub drift: f64,
    pub repeat_level: f64,
    pub repeat_scatter: f64,
    /// In standard deviations.
    pub residual_bias: f64,
    pub lost_share: f64,
    /// Between positions and gates, along the track.
    pub lag_m: f64,
}

impl Default for QaSettings {
    fn default() -> Self {
        Self {
            noise_growth: 1.5,
            drift: 2.0,
            repeat_level: 0.05,
            repeat_scatter: 0.1,
            residual_bias: 2.0,
            lost_share: 0.01,
            lag_m: 15.0,
        }
    }
}

impl QaSettings {
    pub fn validate(&self) -> Result<(), Invalid> {
        require_all_within(&[
            ("noise_growth", self.noise_growth, 1.0, 1e6),
            ("drift", self.drift, 0.1, 1e6),
            ("repeat_level", self.repeat_level, 0.001, 1.0),
            ("repeat_scatter", self.repeat_scatter, 0.001, 1.0),
            ("residual_bias", self.residual_bias, 0.1, 1e6),
            ("lost_share", self.lost_share, 0.0, 1.0),
            ("lag_m", self.lag_m, 1.0, 1000.0),
        ])
    }
}
