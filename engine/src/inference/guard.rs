//! Keeps ordinary faults of the measurement from passing for induced polarisation.
//!
//! A Bayes factor only compares two explanations, and a chargeable earth has freedom enough to absorb a wrong height,
//! a drifted zero level or a distorted first gate. So evidence for IP must also hold against plain ground that is
//! allowed those faults.

use super::{Gate, Inverter, MIN_GATES, NoiseSettings, flight};
use crate::Random;
use crate::earth::Model;
use crate::posterior::Quantiles;

/// The share of the threshold that must be left. Granting the faults is a test of the evidence, not a second decision:
/// chargeable ground need only stay the likelier explanation.
const GUARDED_SHARE: f64 = 1.0 / 3.0;
/// Below this, plain ground is too often missed, so even a hurried answer is tested at this effort.
const LEAST_EFFORT: f64 = 0.1;

impl Inverter {
    /// Why the evidence for IP does not survive the guard's faults; `None` if it does.
    pub(super) fn challenge(&self, height_m: f64, used: &[Gate], effort: f64, rng: &mut Random) -> Option<String> {
        let given = &self.settings.noise;
        let noise =
            NoiseSettings { zero_level_sd: given.zero_level_sd.max(given.guard_zero_level_sd), ..given.clone() };
        let moments = || used.chunk_by(|a, b| a.moment == b.moment);
        let trusted: Vec<Gate> =
            moments().flat_map(|moment| moment.iter().skip(given.guard_first_gates)).copied().collect();
        if noise == *given && given.guard_height_m == 0.0 && trusted.len() == used.len() {
            return None;
        }
        if trusted.len() < MIN_GATES {
            return Some("too few gates are left once the first are set aside".to_owned());
        }
        let likelihood = || {
            let mut likelihood = self.likelihood(height_m, trusted.clone(), &noise);
            likelihood.nuisances = likelihood.nuisances.doubting_height(given.guard_height_m, height_m);
            likelihood
        };
        let needed = GUARDED_SHARE * self.settings.ip_threshold;
        let (odds, draws) = flight::decide(likelihood(), effort.max(LEAST_EFFORT), needed, rng);
        if odds.ln_bfipd >= needed {
            return None;
        }
        let plain: Vec<&Model> =
            draws.iter().map(|draw| &draw.model).filter(|model| !model.is_chargeable()).step_by(8).collect();
        let first: Vec<Gate> =
            moments().flat_map(|moment| moment.iter().take(given.guard_first_gates)).copied().collect();
        let faults = suspects(&plain, &mut likelihood(), &first);
        Some(format!("ln BFIPD falls to {:.1} ± {:.1} allowing for {faults}", odds.ln_bfipd, odds.se))
    }
}

/// The faults that plain ground needs in order to fit, in words.
fn suspects(plain: &[&Model], likelihood: &mut super::Likelihood, first_gates: &[Gate]) -> String {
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
    let level =
        |moment| away_from_zero(plain.iter().filter_map(|model| nuisances.zero_levels(model).nth(moment)).collect());
    if let Some(level) = moments.filter_map(level).max_by(|a, b| a.abs().total_cmp(&b.abs())) {
        faults.push(format!("a zero level of {level:+.1} times the additive noise"));
    }
    let mut misses = |model: &Model| {
        first_gates
            .iter()
            .zip(likelihood.predict(model, first_gates))
            .any(|(gate, (mean, sd))| (gate.observed - mean).abs() > 3.0 * sd)
    };
    if 2 * plain.iter().filter(|model| misses(model)).count() > plain.len() {
        faults.push("a wrong first gate".to_owned());
    }
    if faults.is_empty() { "small errors of height, zero level or first gate".to_owned() } else { faults.join(" and ") }
}
