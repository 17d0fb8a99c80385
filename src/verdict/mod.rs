//! From what the engine measured to what is said of the ground. `decide.rs` has the reasoning, and `policy.rs` its
//! numbers.

mod decide;
mod evidence;
mod policy;
#[cfg(test)]
mod tests;
mod wording;

use aipwatch_engine::Inversion;

pub use decide::{decide, detects_ip};
pub use evidence::Evidence;
pub use policy::{Policy, inversion_settings};

use crate::records::{Finding, Flag, Judgement, Quality, SoundingResult, Verdict};

/// The verdict to store, and the findings that put it into words.
pub fn judge(inversion: &Inversion, quality: Quality, policy: &Policy) -> (Judgement, Vec<Finding>) {
    judge_on_line(inversion, quality, None, policy)
}

/// A zero level says nothing of a sounding that does not look like viscous soil.
pub fn bears_on(mark: &Finding, inversion: &Inversion) -> bool {
    mark.flag != Flag::ZeroLevel || Evidence::of(inversion).viscous.is_some()
}

/// As `judge`, with any mark from the line that `bears_on` the sounding.
pub fn judge_on_line(
    inversion: &Inversion,
    quality: Quality,
    mark: Option<&Finding>,
    policy: &Policy,
) -> (Judgement, Vec<Finding>) {
    let mut evidence = Evidence::of(inversion);
    match (mark, &mut evidence.viscous) {
        (Some(mark), Some(soil)) if mark.flag == Flag::ZeroLevel => soil.fault = Some(&mark.reason),
        (mark, _) => evidence.on_line = mark.map(|mark| mark.reason.as_str()),
    }
    let verdict = decide(&evidence, quality, policy);
    let findings = [wording::of_verdict(verdict, &evidence, quality, policy), wording::of_convergence(&evidence)];
    (judgement(verdict, &evidence, policy), findings.into_iter().flatten().collect())
}

/// For a result that was stored without a judgement, as those of the releases were. It keeps the flag that it has.
pub fn recall(findings: &[Finding], inversion: &Inversion, policy: &Policy) -> Judgement {
    let evidence = Evidence::of(inversion);
    let is_flagged = |verdict: &Verdict| findings.iter().any(|finding| Some(finding.flag) == verdict.flag());
    let verdict = Verdict::FLAGGED.into_iter().find(is_flagged);
    judgement(verdict.unwrap_or_else(|| decide::without_a_flag(&evidence, policy)), &evidence, policy)
}

/// Gives a result of the releases its judgement, and leaves any other as it is.
pub fn complete(mut result: SoundingResult, policy: &Policy) -> SoundingResult {
    let recalled = || Some(recall(&result.findings, result.inversion.as_ref()?, policy));
    result.judgement = result.judgement.or_else(recalled);
    result
}

fn judgement(verdict: Verdict, evidence: &Evidence, policy: &Policy) -> Judgement {
    let plain = evidence.plain.filter(|plain| decide::fits(plain.misfit, evidence, policy));
    let rested_on = plain.filter(|_| decide::rests_on_plain_layers(verdict));
    Judgement {
        verdict,
        is_open: verdict != Verdict::NoSignal && decide::is_open(evidence, policy),
        has_converged: evidence.bfipd_has_converged,
        decays_slowly: evidence.body_decay_s.is_some_and(|decay_s| decay_s.p05 >= policy.slow_decay_s),
        plain_fits: plain.is_some(),
        rests_on_plain: rested_on.is_some(),
        conductance_s: rested_on.map_or(evidence.conductance_s, |plain| plain.conductance_s).p50,
    }
}
