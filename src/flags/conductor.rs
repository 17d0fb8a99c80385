//! The flag for a conductance that stands out from its neighbours'.

use serde::{Deserialize, Serialize};

use crate::records::{Finding, Flag, SoundingResult};
use crate::settings::FlagSettings;

/// What a sounding's conductance is judged by, and offers to later ones as background.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Conductance {
    pub median_s: f64,
    /// The posterior lies above this with the probability that makes a conductor.
    assured_s: f64,
}

impl Conductance {
    /// Of a result that has been judged.
    pub fn of(result: &SoundingResult, limits: &FlagSettings) -> Option<Self> {
        let ascending = ventiles_s(result)?;
        let above = (limits.conductor_probability * ascending.len() as f64 - 1e-9).ceil() as usize;
        let assured_s = ascending.get(ascending.len().saturating_sub(above)).map_or(0.0, |&value| value.into());
        Some(Self { median_s: result.judgement?.conductance_s, assured_s })
    }

    pub fn is_conductor(self, background_s: Option<f64>, limits: &FlagSettings) -> bool {
        self.assured_s > conductor_limit_s(background_s, limits)
    }
}

fn conductor_limit_s(background_s: Option<f64>, limits: &FlagSettings) -> f64 {
    let standing_out_s = |usual_s: f64| (usual_s * limits.conductor_contrast).max(usual_s + limits.conductor_excess_s);
    background_s.map_or(f64::INFINITY, standing_out_s).min(limits.conductor_s)
}

/// Equally likely values of the posterior that `conductor` rests on, in rising order.
fn ventiles_s(result: &SoundingResult) -> Option<&[f32]> {
    let all = &result.inversion.as_ref()?.products.conductance_ventiles_s;
    Some(result.drawn_plain().map_or(all, |plain| &plain.conductance_ventiles_s))
}

/// `background_s` is the usual conductance just before.
pub fn finding(result: &SoundingResult, background_s: Option<f64>, limits: &FlagSettings) -> Option<Finding> {
    let conductance = Conductance::of(result, limits).filter(|it| it.is_conductor(background_s, limits))?;
    let (conductance_s, limit_s) = (conductance.median_s, conductor_limit_s(background_s, limits));
    let against = background_s.map_or_else(String::new, |usual_s| format!(" against a background of {usual_s:.1} S"));
    let ventiles_s = ventiles_s(result)?;
    let above = ventiles_s.iter().filter(|&&value| f64::from(value) > limit_s).count();
    let percent = 100.0 * above as f64 / ventiles_s.len().max(1) as f64;
    let reason =
        format!("conductance {conductance_s:.1} S{against}: {percent:.0}% of the posterior is above {limit_s:.1} S");
    Some(Flag::Conductor.finding(reason, conductance_s, limit_s))
}
