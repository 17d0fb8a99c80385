//! The flag for a conductance that stands out from its neighbours'.

use aipwatch_engine::Inversion;
use serde::{Deserialize, Serialize};

use crate::records::{Finding, Flag};
use crate::settings::FlagSettings;

/// What a sounding's conductance is judged by, and offers to later ones as background.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Conductance {
    pub median_s: f64,
    /// The posterior lies above this with the probability that makes a conductor.
    assured_s: f64,
}

impl Conductance {
    pub fn of(inversion: &Inversion, limits: &FlagSettings) -> Self {
        let ascending = &inversion.products.conductance_ventiles_s;
        let above = (limits.conductor_probability * ascending.len() as f64 - 1e-9).ceil() as usize;
        let assured_s = ascending.get(ascending.len().saturating_sub(above)).map_or(0.0, |&value| value.into());
        Self { median_s: inversion.conductance_s.p50, assured_s }
    }

    pub fn is_conductor(self, background_s: Option<f64>, limits: &FlagSettings) -> bool {
        self.assured_s > conductor_limit_s(background_s, limits)
    }
}

fn conductor_limit_s(background_s: Option<f64>, limits: &FlagSettings) -> f64 {
    let standing_out_s = |usual_s: f64| (usual_s * limits.conductor_contrast).max(usual_s + limits.conductor_excess_s);
    background_s.map_or(f64::INFINITY, standing_out_s).min(limits.conductor_s)
}

/// `background_s` is the usual conductance just before.
pub fn finding(inversion: &Inversion, background_s: Option<f64>, limits: &FlagSettings) -> Option<Finding> {
    Conductance::of(inversion, limits).is_conductor(background_s, limits).then(|| {
        let (conductance_s, limit_s) = (inversion.conductance_s.p50, conductor_limit_s(background_s, limits));
        let against =
            background_s.map_or_else(String::new, |usual_s| format!(" against a background of {usual_s:.1} S"));
        let percent = 100.0 * inversion.products.probability_conductance_above(limit_s);
        let reason = format!(
            "conductance {conductance_s:.1} S{against}: {percent:.0}% of the posterior is above {limit_s:.1} S"
        );
        Flag::Conductor.finding(reason, conductance_s, limit_s)
    })
}
