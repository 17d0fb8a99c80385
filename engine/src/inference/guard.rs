//! Keeps ordinary faults of the measurement from passing for induced polarisation, or for a body.
//!
//! A Bayes factor only compares two explanations, and a chargeable earth has freedom enough to absorb a wrong height,
//! a drifted zero level, a gain between moments, a distorted first gate or a misplaced bird. So evidence against plain
//! ground must also hold when plain ground is allowed those faults.

use super::{Gate, Inverter, Likelihood, MIN_GATES, flight, non_chargeable};
use crate::Random;
use crate::earth::{Explanation, Model};
use crate::forward::{Component, Pose};
use crate::posterior::{Inversion, Quantiles};

/// Below this, plain ground is too often missed, so even a hurried answer is tested at this effort.
const LEAST_EFFORT: f64 = 0.1;

impl Inverter {
    /// Fills in the misfit of non-chargeable ground, and the doubts. `gates` are all the system's.
    pub(super) fn guard(&self, inversion: &mut Inversion, pose: Pose, gates: &[Gate], effort: f64, rng: &mut Random) {
        let (given, threshold) = (&self.settings.noise, self.settings.ip_threshold);
        let noise = given.guarded(self.operator.system());
        let (mut first, mut trusted) = set_first_aside(gates, given.guard_first_gates);
        inversion.non_chargeable_misfit = non_chargeable::misfit(&self.operator, pose, &trusted, &noise);

        let moments = &self.operator.system().moments;
        let is_doubted = |gate: &Gate| given.guard_without_x && moments[gate.moment].component == Component::X;
        let doubts_x = gates.iter().any(|gate| gate.is_used() && is_doubted(gate));
        first.retain(|gate| !is_doubted(gate));
        trusted.iter_mut().filter(|gate| is_doubted(gate)).for_each(|gate| gate.observed = f32::NAN);
        let has_enough = trusted.iter().filter(|gate| gate.is_used()).count() >= MIN_GATES;

        let tests_ip = inversion.detects_ip(threshold);
        // Viscous soil raises no alert, and its slow decay is much like a zero level.
        let tests_body =
            inversion.detected_rival(threshold).is_some_and(|rival| rival.explanation == Explanation::Body);
        let is_off = noise == *given && given.guard_height_m == 0.0 && first.is_empty() && !doubts_x;
        // Plain layers with these faults are among the grounds that the model-free test has ruled out.
        if is_off || inversion.needs_chargeability() || !(tests_ip || tests_body) {
            return;
        }
        let likelihood = || {
            let mut likelihood = self.likelihood(pose, &trusted, &noise);
            likelihood.nuisances = likelihood.nuisances.doubting_height(given.guard_height_m);
            likelihood
        };
        let needed = self.settings.guarded_ln_bfipd;
        let tested = if tests_body { Explanation::Body } else { Explanation::Chargeable };
        let found = has_enough.then(|| flight::decide(likelihood(), effort.max(LEAST_EFFORT), tested, needed, rng));
        let doubt = |among: &[Explanation], name: &str| {
            let Some(flight::Decision { factors, plain, .. }) = &found else {
                let aside = if doubts_x { "the first, and those of X," } else { "the first" };
                return Some(format!("too few gates are left once {aside} are set aside"));
            };
            let factor =
                among.iter().map(|&explanation| factors[explanation as usize]).max_by(|a, b| a.ln.total_cmp(&b.ln))?;
            (factor.ln < needed).then(|| {
                let faults = suspects(plain, &mut likelihood(), &first);
                let without = if doubts_x { " without X, which lateral change upsets, and" } else { "" };
                format!("{name} falls to {:.1} ± {:.1}{without} allowing for {faults}", factor.ln, factor.se)
            })
        };
        inversion.likelihoods += found.as_ref().map_or(0, |found| found.likelihoods);
        if tests_ip {
            inversion.ip_doubt = doubt(&[Explanation::Chargeable], "ln BFIPD");
        }
        if let Some(rival) = inversion.rival.as_mut().filter(|_| tests_body) {
            // Whichever explanation beats it, plain ground with faults is ruled out.
            rival.doubt = doubt(&[Explanation::Body, Explanation::Chargeable], "its ln Bayes factor");
        }
    }
}

/// The first `count` used gates of each moment, and all of `gates` with those left out.
fn set_first_aside(gates: &[Gate], count: usize) -> (Vec<Gate>, Vec<Gate>) {
    let moments = gates.chunk_by(|a, b| a.moment == b.moment);
    let first: Vec<Gate> =
        moments.flat_map(|moment| moment.iter().filter(|gate| gate.is_used()).take(count)).copied().collect();
    let mut trusted = gates.to_vec();
    first.iter().for_each(|gate| trusted[gate.index].observed = f32::NAN);
    (first, trusted)
}

/// The faults that plain ground needs in order to fit, in words.
fn suspects(plain: &[Model], likelihood: &mut Likelihood, first_gates: &[Gate]) -> String {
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
        faults.push("a wrong first gate".to_owned());
    }
    if faults.is_empty() {
        "small errors of height, zero level, gain or first gate".to_owned()
    } else {
        faults.join(" and ")
    }
}
