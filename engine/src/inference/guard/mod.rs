//! Keeps ordinary faults of the measurement from passing for induced polarisation, or for a body.
//!
//! A Bayes factor only compares two explanations, and a chargeable earth has freedom enough to absorb a wrong height,
//! a drifted zero level, a gain between moments, distorted early gates, a spike, a misplaced bird or too narrow a prior.
//! So evidence against plain ground must also hold when plain ground is allowed those faults.

mod early_gates;
mod spikes;
mod suspects;

use super::likelihood::Nuisances;
use super::{Gate, Inverter, Likelihood, MIN_GATES, flight, non_chargeable};
use crate::Random;
use crate::earth::{Explanation, LOG10_CONDUCTIVITY_RANGE, Prior, Ranges};
use crate::forward::{Component, Pose};
use crate::posterior::{Inversion, Spike};
use suspects::suspects;

/// Below this, plain ground is too often missed, so even a hurried answer is tested at this effort.
const LEAST_EFFORT: f64 = 0.1;
/// A section that comes this near to an edge of the prior's conductivity leans on it, and the edge then gives way by
/// the second figure.
const EDGE_DECADES: [f64; 2] = [0.5, 2.0];

impl Inverter {
    /// Fills in the misfit of non-chargeable ground, and the doubts. `gates` are all the system's.
    pub(super) fn guard(&self, inversion: &mut Inversion, pose: Pose, gates: &[Gate], effort: f64, rng: &mut Random) {
        let (system, given, threshold) = (self.operator.system(), &self.settings.noise, self.settings.ip_threshold);
        let noise = given.guarded(system);
        let (mut first, mut trusted) = early_gates::set_aside(system, gates, given.guard_first_gates);
        let misfit = |gates: &[Gate]| non_chargeable::misfit(&self.operator, pose, gates, &noise);
        inversion.non_chargeable_misfit = misfit(&trusted);
        let tests_ip = inversion.detects_ip(threshold);
        let seeks_spikes = given.guard_first_gates > 0 && (tests_ip || inversion.needs_chargeability());
        let spikes = seeks_spikes.then(|| spikes::find(&trusted, misfit, |misfit| !inversion.rules_out(misfit)));
        let spikes = spikes.flatten().unwrap_or_default();
        if !spikes.is_empty() {
            spikes.iter().flat_map(|spike| &spike.gates).for_each(|gate| trusted[gate - 1].observed = f32::NAN);
            (inversion.non_chargeable_misfit, inversion.spikes) = (misfit(&trusted), spikes.clone());
        }

        let is_doubted = |gate: &Gate| given.guard_without_x && system.moments[gate.moment].component == Component::X;
        let doubts_x = gates.iter().any(|gate| gate.is_used() && is_doubted(gate));
        first.retain(|gate| !is_doubted(gate));
        trusted.iter_mut().filter(|gate| is_doubted(gate)).for_each(|gate| gate.observed = f32::NAN);
        let has_enough = trusted.iter().filter(|gate| gate.is_used()).count() >= MIN_GATES;

        // Viscous soil raises no alert, and its slow decay is much like a zero level.
        let tests_body =
            inversion.detected_rival(threshold).is_some_and(|rival| rival.explanation == Explanation::Body);
        let is_off = noise == *given && given.guard_height_m == 0.0 && first.is_empty() && !doubts_x;
        // Plain layers with these faults are among the grounds that the model-free test has ruled out.
        if is_off || inversion.is_beyond_the_guard() || !(tests_ip || tests_body) {
            return;
        }
        let prior = widened(&self.settings.prior, &inversion.products.log10_conductivity.p50);
        let likelihood = || {
            let nuisances = Nuisances::new(&noise, system, pose).doubting_height(given.guard_height_m);
            Likelihood::new(&self.operator, Ranges::new(&prior), nuisances, pose, &trusted)
        };
        // Where spikes have passed the threshold, the other gates have yet to.
        let ip_needs = if spikes.is_empty() { self.settings.guarded_ln_bfipd } else { threshold };
        let body_needs = self.settings.guarded_body_ln_factor;
        let (tested, needed) =
            if tests_body { (Explanation::Body, body_needs) } else { (Explanation::Chargeable, ip_needs) };
        let found = has_enough.then(|| flight::decide(likelihood(), effort.max(LEAST_EFFORT), tested, needed, rng));
        let doubt = |among: &[Explanation], needed: f64, name: &str| {
            let Some(flight::Decision { factors, plain, .. }) = &found else {
                let aside = if doubts_x { "the first, and those of X," } else { "the first" };
                return Some(format!("too few gates are left once {aside} are set aside"));
            };
            let factor =
                among.iter().map(|&explanation| factors[explanation as usize]).max_by(|a, b| a.ln.total_cmp(&b.ln))?;
            (factor.ln < needed).then(|| {
                let mut faults = suspects(plain, &mut likelihood(), &first);
                faults.extend(Spike::in_words(&spikes).map(|spikes| format!("{spikes} of {}", gates.len())));
                if faults.is_empty() {
                    let beyond =
                        if prior == self.settings.prior { "" } else { "ground beyond prior.log10_conductivity, or " };
                    faults.push(format!("{beyond}small errors of height, zero level, gain or first gate"));
                }
                let without = if doubts_x { " without X, which lateral change upsets, and" } else { "" };
                let faults = faults.join(" and ");
                format!("{name} falls to {:.1} ± {:.1}{without} allowing for {faults}", factor.ln, factor.se)
            })
        };
        inversion.likelihoods += found.as_ref().map_or(0, |found| found.likelihoods);
        if tests_ip {
            inversion.ip_doubt = doubt(&[Explanation::Chargeable], ip_needs, "ln BFIPD");
        }
        if let Some(rival) = inversion.rival.as_mut().filter(|_| tests_body) {
            // Whichever explanation beats it, plain ground with faults is ruled out.
            rival.doubt = doubt(&[Explanation::Body, Explanation::Chargeable], body_needs, "its ln Bayes factor");
        }
    }
}

/// Moves each edge of conductivity that the median `section` leans on. Chargeable ground can pass for ground beyond the
/// lower edge, and a body for ground beyond the upper.
fn widened(prior: &Prior, section: &[f32]) -> Prior {
    let ([low, high], [near, further]) = (prior.log10_conductivity, EDGE_DECADES);
    let any = |holds: &dyn Fn(f64) -> bool| section.iter().any(|&value| holds(value.into()));
    let log10_conductivity = [
        if any(&|value| value < low + near) { (low - further).max(LOG10_CONDUCTIVITY_RANGE[0]) } else { low },
        if any(&|value| value > high - near) { (high + further).min(LOG10_CONDUCTIVITY_RANGE[1]) } else { high },
    ];
    Prior { log10_conductivity, ..prior.clone() }
}
