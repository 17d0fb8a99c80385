//! The evidence for chargeable cover from neighbouring soundings together.
//!
//! Multiplying their Bayes factors would count one ground many times, since plain ground persists too. So their mean
//! is inverted as one quieter sounding. A fault of the instrument does not average out, and keeps its full size.

use super::site::Site;
use crate::forward::{Geometry, Operator};
use crate::inference::{InversionSettings, Inverter, NoiseSettings, Refusal, Request, Sounding};
use crate::posterior::Inversion;

/// The fewest and the most soundings to pool. Over more, the ground changes by more than the mean's noise.
pub const POOLED_SITES: [usize; 2] = [10, 26];

/// Inverts the mean of `sites`. A gate that a third of them lack is left out.
///
/// The mean's noise is the system's over the root of their number. Where part of it is the same in every sounding, as
/// it often is in real data, no ground fits the mean, and the misfit says so.
pub fn invert_pooled(
    operator: &Operator,
    settings: InversionSettings,
    sites: &[&Site],
    request: Request,
) -> Result<Inversion, Refusal> {
    let (system, quieter) = (operator.system(), (sites.len().clamp(1, POOLED_SITES[1]) as f64).sqrt());
    // A zero level is stated in units of the additive noise.
    let noise = NoiseSettings {
        zero_level_sd: quieter * settings.noise.zero_level_sd,
        guard_zero_level_sd: quieter * settings.noise.guard_zero_level_sd,
        ..settings.noise.clone()
    };
    let mean = |of: &dyn Fn(&Sounding) -> f64| {
        let values: Vec<f64> = sites.iter().map(|site| of(&site.sounding)).filter(|value| value.is_finite()).collect();
        if 3 * values.len() <= 2 * sites.len() { f64::NAN } else { values.iter().sum::<f64>() / values.len() as f64 }
    };
    let triple = |of: &dyn Fn(&Geometry) -> [f64; 3]| [0, 1, 2].map(|part| mean(&|each| of(&each.geometry)[part]));
    let any = |has: fn(&Geometry) -> bool| sites.iter().any(|site| has(&site.sounding.geometry));
    let geometry = Geometry {
        pitch_deg: mean(&|each| each.geometry.pitch_deg),
        roll_deg: mean(&|each| each.geometry.roll_deg),
        receiver_offset_m: any(|each| each.receiver_offset_m.is_some())
            .then(|| triple(&|each| system.receiver_position_m(each))),
        receiver_attitude_deg: any(|each| each.receiver_attitude_deg.is_some())
            .then(|| triple(&|each| system.receiver_attitude_deg(each))),
    };
    let gates = (0..system.gate_count()).map(|gate| mean(&|each| each.gates.get(gate).copied().unwrap_or(f64::NAN)));
    let sounding =
        Sounding { height_m: mean(&|each| each.height_m), geometry, gates: gates.collect(), additive_noise: None };
    Inverter::new(operator.with_noise_times(quieter.recip()), InversionSettings { noise, ..settings })
        .invert(&sounding, request)
}
