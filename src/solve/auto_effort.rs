//! `--effort auto`: little work for every sounding, and more only while an answer hangs on it.
//!
//! Each try is an inversion of its own, so `--effort` with the result's own effort gives that result again.

use aipwatch_engine::Request;

use super::{Job, Solver};
use crate::records::{SoundingResult, Verdict};
use crate::verdict::{Policy, judge};

/// What every sounding gets. Below it, so many are unconverged that it would save nothing.
const SCREENING: f64 = 0.1;
/// What a sounding gets where a flag may hang on it, or where the runs disagree.
const CONFIRMING: f64 = 0.3;
/// What it gets if they still disagree, or if no ground fits.
const SETTLING: f64 = 1.0;

pub fn solve(job: Job, solver: &Solver, request: Request, policy: &Policy) -> SoundingResult {
    let at = |effort: f64| job.clone().solve(solver, Request { effort, ..request });
    let mut result = at(SCREENING);
    if is_unconverged(&result) || may_have_a_flag(&result, policy) {
        result = at(CONFIRMING);
    }
    let fits_nothing = verdict(&result, policy) == Some(Verdict::Unexplained);
    if is_unconverged(&result) || fits_nothing { at(SETTLING) } else { result }
}

fn is_unconverged(result: &SoundingResult) -> bool {
    result.inversion.as_ref().is_some_and(|inversion| inversion.unconverged)
}

fn verdict(result: &SoundingResult, policy: &Policy) -> Option<Verdict> {
    Some(judge(result.inversion.as_ref()?, result.quality(), policy).0.verdict)
}

/// A flag must pass its threshold by two errors. It seldom will unless screening passes it by half an error.
fn may_have_a_flag(result: &SoundingResult, policy: &Policy) -> bool {
    let lenient = Policy { errors: 0.5, ..*policy };
    // Short runs that miss plain ground raise a flag and agree on it. Only the proof of `ip` needs no sampler.
    verdict(result, policy) != Some(Verdict::Ip) && verdict(result, &lenient).and_then(Verdict::flag).is_some()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use aipwatch_engine::Inversion;

    use super::*;
    use crate::records::Station;

    /// The effort at which a sounding ends, if its ln BFIPD is this and the error falls with the root of the effort.
    fn last_effort(ln_bfipd: f64) -> f64 {
        last_effort_of(Inversion { ln_bfipd, misfit: 1.0, ..Inversion::default() })
    }

    fn last_effort_of(found: Inversion) -> f64 {
        let solver: Solver = Arc::new(move |_, _, request| {
            let inversion = Inversion { ln_bfipd_se: 0.2 / request.effort.sqrt(), gates_used: 30, ..found.clone() };
            Ok((inversion, Default::default(), Default::default()))
        });
        let job = Job { station: Station { height_m: Some(30.0), ..Station::default() }, ..Job::default() };
        solve(job, &solver, Request::new(1, 1.0), &Policy::new(&Default::default())).effort
    }

    #[test]
    fn effort_rises_where_the_threshold_is_within_reach_and_a_flag_is_always_confirmed() {
        assert_eq!([-1.0, 2.9, 3.5, 20.0].map(last_effort), [SCREENING, SCREENING, CONFIRMING, CONFIRMING]);
    }

    #[test]
    fn a_poor_fit_gets_full_effort_unless_there_is_no_signal() {
        let poor = |signal_sds| Inversion { misfit: 16.0, signal_sds: Some(signal_sds), ..Inversion::default() };
        assert_eq!([100.0, 0.0].map(poor).map(last_effort_of), [SETTLING, SCREENING]);
    }
}
