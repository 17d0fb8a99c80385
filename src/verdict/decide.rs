//! Why a sounding gets its verdict. `decide` asks its questions in order, and the first answer stands.
//!
//! Whether the instrument or too narrow a prior explains a sounding is measured by the engine's guard. It fits plain
//! ground again with those faults allowed, and what it finds comes here as the `fault` of a Bayes factor.

use super::evidence::{Evidence, Factor};
use super::policy::Policy;
use crate::records::{Finding, Quality, Verdict};

pub fn decide(evidence: &Evidence, quality: Quality, policy: &Policy) -> Verdict {
    // Is there a signal? Noise alone is fitted best by ground that hides itself, as chargeable ground can.
    if evidence.signal_sds.is_some_and(|sds| sds < policy.signal_sds) {
        return Verdict::NoSignal;
    }
    // Does any ground fit? A Bayes factor only compares two explanations, and both may be wrong.
    if !fits(evidence.misfit, evidence, policy) && !is_ip_in_excess_noise(evidence, policy) {
        return Verdict::Unexplained;
    }
    // Is ground that is not chargeable the likeliest explanation, and far likelier than plain layers?
    let is_proven = rules_out_non_chargeable_ground(evidence, policy);
    if quality.is_sound() && !is_proven {
        if evidence.body.is_some_and(|body| rival_passes(body, policy.body_ln_factor, policy)) {
            return Verdict::Body;
        }
        if evidence.viscous.is_some_and(|soil| rival_passes(soil, policy.ln_factor, policy)) {
            return Verdict::Viscous;
        }
    }
    // Are chargeable layers far likelier than plain ones? The guard names a fault only where they are.
    if evidence.bfipd.fault.is_none() && !detects_ip(evidence, policy) {
        return without_a_flag(evidence, policy);
    }
    // Does anything else explain that as well?
    if doubt(evidence, quality, policy).is_some() {
        return Verdict::IpDoubt;
    }
    // Could ground of another shape give this decay without IP?
    if is_proven { Verdict::Ip } else { Verdict::IpIfLayered }
}

/// What explains the evidence for IP as well as chargeable ground does.
pub(super) enum Doubt<'a> {
    /// An ordinary fault of the measurement, which the guard allowed plain ground to have.
    Guard(&'a str),
    /// A fault that an acquisition rule has seen.
    Data(&'a Finding),
    /// A body or viscous soil, which is likelier but has not earned a flag of its own.
    Rival(Factor<'a>),
    /// A wire or a plate. Either can steepen a decay, and between a loop and its receiver can reverse it.
    Line(&'a str),
}

pub(super) fn doubt<'a>(evidence: &Evidence<'a>, quality: Quality<'a>, policy: &Policy) -> Option<Doubt<'a>> {
    let rival = evidence.body.or(evidence.viscous).filter(|_| !rules_out_non_chargeable_ground(evidence, policy));
    evidence
        .bfipd
        .fault
        .map(Doubt::Guard)
        .or(quality.fault().map(Doubt::Data))
        .or(rival.map(Doubt::Rival))
        .or(evidence.on_line.map(Doubt::Line))
}

/// The criterion of Davies et al., which takes the ground to be layered, and the guard.
pub fn detects_ip(evidence: &Evidence, policy: &Policy) -> bool {
    let bfipd = evidence.bfipd;
    evidence.seeks_ip && bfipd.ln - policy.errors * bfipd.se >= policy.ln_factor && bfipd.fault.is_none()
}

pub(super) fn fits(misfit: f64, evidence: &Evidence, policy: &Policy) -> bool {
    misfit <= policy.misfit_limit(evidence.gates)
}

/// Chargeable layers leave only noise, though more than was stated, and all other ground leaves far more.
fn is_ip_in_excess_noise(evidence: &Evidence, policy: &Policy) -> bool {
    detects_ip(evidence, policy)
        && rules_out_non_chargeable_ground(evidence, policy)
        && evidence.misfit <= policy.noisy_misfit
        && evidence.non_chargeable_misfit.is_some_and(|misfit| misfit >= policy.noisy_proof_ratio * evidence.misfit)
        && evidence.residual_correlation.is_some_and(|correlation| correlation.abs() < policy.noise_correlation)
}

fn rival_passes(rival: Factor, threshold: f64, policy: &Policy) -> bool {
    rival.ln - policy.errors * rival.se.min(policy.most_rival_error) >= threshold && rival.fault.is_none()
}

/// Where chargeable layers themselves miss by more than the noise, the lead that they need grows in proportion.
fn rules_out_non_chargeable_ground(evidence: &Evidence, policy: &Policy) -> bool {
    evidence.non_chargeable_misfit.is_some_and(|misfit| {
        let lead = (misfit - evidence.misfit) * evidence.gates as f64;
        misfit > policy.proof_misfit && lead > policy.proof_lead * evidence.misfit.max(1.0)
    })
}

/// `Clear` could lose a target, so it needs the margin that a flag needs, on the other side of the threshold.
pub(super) fn without_a_flag(evidence: &Evidence, policy: &Policy) -> Verdict {
    if !evidence.seeks_ip {
        return Verdict::Untested;
    }
    let could_pass = evidence.bfipd.ln + policy.errors * evidence.bfipd.se >= policy.ln_factor;
    if could_pass || evidence.disagreements.is_some() { Verdict::Undecided } else { Verdict::Clear }
}

/// IP that is possible but not shown can double a conductance, and a body can take a fifth out of it. So wherever plain
/// layers fit, they give the conductance and the section, unless the ground is called chargeable.
pub(super) fn rests_on_plain_layers(verdict: Verdict) -> bool {
    !verdict.is_chargeable()
}

/// Whether more effort could raise or withdraw an alert.
pub(super) fn is_open(evidence: &Evidence, policy: &Policy) -> bool {
    let is_near = |ln: f64, se: f64, threshold: f64| (ln - threshold).abs() < policy.open_errors * se;
    let body_is_near = |body: Factor| is_near(body.ln, body.se.min(policy.most_rival_error), policy.body_ln_factor);
    evidence.disagreements.is_some()
        || (!evidence.bfipd_is_lower_bound && is_near(evidence.bfipd.ln, evidence.bfipd.se, policy.ln_factor))
        || evidence.body.is_some_and(body_is_near)
}
