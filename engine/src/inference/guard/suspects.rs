//! Names the faults with which plain ground has fitted a sounding.

use crate::earth::Model;
use crate::inference::{Gate, Likelihood};
use crate::posterior::Quantiles;

/// The faults that plain ground needs in order to fit, in words; none if it needs only small ones.
pub(super) fn suspects(plain: &[Model], likelihood: &mut Likelihood, first_gates: &[Gate]) -> Vec<String> {
    let away_from_zero = |values: Vec<f32>| {
        Quantiles::of(values.into_iter().map(f64::from))
            .filter(|found| found.p05 * found.p95 > 0.0)
            .map(|found| found.p50)
    };
    let nuisances = likelihood.nuisances.clone();
    let mut faults = Vec::new();
    if let Some(shift_m) = away_from_zero(plain.iter().filter_map(|model| nuisances.height_shift_m(model)).collect()) {
        faults.push(format!(
            "a loop {:.1} m {} than the altimeter says",
            shift_m.abs(),
            if shift_m > 0.0 { "higher" } else { "lower" }
        ));
    }
    let moments = 0..=likelihood.gates.last().map_or(0, |gate| gate.moment);
    let level = |moment| {
        let levels = plain.iter().filter_map(|model| nuisances.zero_levels(&nuisances.departures(model)).nth(moment));
        away_from_zero(levels.collect())
    };
    if let Some(level) = moments.clone().filter_map(level).max_by(|a, b| a.abs().total_cmp(&b.abs())) {
        faults.push(format!("a zero level of {level:+.1} times the additive noise"));
    }
    let excess = |later| {
        let excesses =
            plain.iter().filter_map(|model| nuisances.gain_excesses(&nuisances.departures(model)).nth(later));
        away_from_zero(excesses.map(|(_, excess)| excess).collect())
    };
    if let Some(excess) = moments.filter_map(excess).max_by(|a, b| a.abs().total_cmp(&b.abs())) {
        faults.push(format!("a gain of {:+.0}% between the moments", 100.0 * excess));
    }
    for (part, [unit, more, less]) in [
        ["m", "further forward", "further back"],
        ["m", "higher", "lower"],
        ["degrees", "more nose up", "more nose down"],
    ]
    .into_iter()
    .enumerate()
    {
        let shifts = plain.iter().filter_map(|model| nuisances.displacement(model)[part]);
        if let Some(shift) = away_from_zero(shifts.collect()) {
            faults.push(format!("a receiver {:.1} {unit} {}", shift.abs(), if shift > 0.0 { more } else { less }));
        }
    }
    let mut misses = |model: &Model| {
        first_gates
            .iter()
            .zip(likelihood.predict(model, first_gates))
            .any(|(gate, (mean, sd))| (gate.observed - mean).abs() > 3.0 * sd)
    };
    if 2 * plain.iter().filter(|model| misses(model)).count() > plain.len() {
        let is_one_a_moment = first_gates.windows(2).all(|pair| pair[0].moment != pair[1].moment);
        faults.push(if is_one_a_moment { "a wrong first gate" } else { "wrong first gates" }.to_owned());
    }
    faults
}
