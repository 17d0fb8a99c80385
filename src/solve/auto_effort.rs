//! `--effort auto`: little work for every sounding, and more only while an answer hangs on it.
//!
//! Each rung is an inversion of its own, so `--effort` with the result's own effort gives that result again.

use aipwatch_engine::{Explanation, Request, Rival};

use super::{Job, Solver};
use crate::records::{SoundingResult, Verdict};
use crate::verdict::{Policy, judge};

/// The efforts that a sounding may get, in turn. Below the first, so many are unconverged that it would save nothing.
const RUNGS: [f64; 2] = [0.1, 0.5];

pub fn solve(job: Job, solver: &Solver, request: Request, policy: &Policy) -> SoundingResult {
    let at = |effort: f64| job.clone().solve(solver, Request { effort, ..request });
    let first = at(RUNGS[0]);
    if deserves_more(&first, policy) { at(RUNGS[1]) } else { first }
}

fn deserves_more(result: &SoundingResult, policy: &Policy) -> bool {
    let Some(inversion) = &result.inversion else { return false };
    let (judgement, _) = judge(inversion, result.quality(), policy);
    // A flag must pass the threshold by two errors, which an answer that is short of it will seldom do.
    let reaches_its_threshold = |rival: &Rival| match rival.explanation {
        Explanation::Body => rival.ln_factor >= policy.body_ln_factor,
        _ => rival.ln_factor >= policy.ln_factor,
    };
    let may_flag =
        inversion.ln_bfipd >= policy.ln_factor || inversion.rival.as_ref().is_some_and(reaches_its_threshold);
    // Short runs that miss plain ground raise a flag and agree on it. Only the proof of `ip` needs no sampler.
    let is_unconfirmed = judgement.verdict != Verdict::Ip && (may_flag || judgement.verdict.flag().is_some());
    inversion.unconverged || is_unconfirmed
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use aipwatch_engine::Inversion;

    use super::*;
    use crate::records::Station;

    /// The effort at which a sounding ends, if its ln BFIPD is this and the error falls with the root of the effort.
    fn last_effort(ln_bfipd: f64) -> f64 {
        let solver: Solver = Arc::new(move |_, _, request| {
            let ln_bfipd_se = 0.2 / request.effort.sqrt();
            let inversion = Inversion { ln_bfipd, ln_bfipd_se, misfit: 1.0, gates_used: 30, ..Inversion::default() };
            Ok((inversion, Default::default(), Default::default()))
        });
        let job = Job { station: Station { height_m: Some(30.0), ..Station::default() }, ..Job::default() };
        solve(job, &solver, Request::new(1, 1.0), &Policy::new(&Default::default())).effort
    }

    #[test]
    fn effort_rises_where_the_threshold_is_within_reach_and_a_flag_is_always_confirmed() {
        assert_eq!([-1.0, 2.5, 3.1, 20.0].map(last_effort), [RUNGS[0], RUNGS[0], RUNGS[1], RUNGS[1]]);
    }
}
