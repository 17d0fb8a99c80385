//! A verdict in words, with the figure and the limit that gave it. Nothing is decided here.

use aipwatch_engine::{Disagreement, Spike};

use super::decide::{Doubt, doubt};
use super::evidence::Evidence;
use super::policy::Policy;
use crate::records::{Finding, Flag, Quality, Verdict};

/// `None` for a verdict that raises no flag.
pub fn of_verdict(verdict: Verdict, evidence: &Evidence, quality: Quality, policy: &Policy) -> Option<Finding> {
    let (bfipd, threshold) = (evidence.bfipd, policy.ln_factor);
    let at_least = if evidence.bfipd_is_lower_bound { "at least " } else { "" };
    let passes = || format!("ln BFIPD is {at_least}{:.1} ± {:.1}, above {threshold}", bfipd.ln, bfipd.se);
    let odds = |probability: f64| {
        let (own, chargeable) = (100.0 * probability, 100.0 * evidence.probabilities.chargeable);
        format!("probability {own:.0}%, against {chargeable:.0}% for chargeable layers")
    };
    let (reason, value, limit) = match verdict {
        Verdict::Unexplained => {
            let (misfit, limit) = (evidence.misfit, policy.misfit_limit(evidence.gates));
            let unfit = "no layers were found to fit, chargeable or not";
            (format!("{unfit}: misfit {misfit:.1} is above {limit:.1}"), misfit, limit)
        }
        Verdict::Ip => {
            let misfit = evidence.non_chargeable_misfit?;
            let proof = format!("no other ground, of any shape, fits better than a misfit of {misfit:.1}");
            let negative = negative_gates(evidence.negative_gates);
            (format!("the ground is chargeable: {proof}; {}{negative}", passes()), bfipd.ln, threshold)
        }
        Verdict::IpIfLayered => {
            let other = "ground of another shape could give this decay without IP";
            let spikes =
                Spike::in_words(evidence.spikes).map_or_else(String::new, |spikes| format!(", given {spikes}"));
            (format!("chargeable if the ground is layered: {}, but {other}{spikes}", passes()), bfipd.ln, threshold)
        }
        Verdict::IpDoubt => {
            (format!("{}, but {}", passes(), of_doubt(doubt(evidence, quality, policy)?)), bfipd.ln, threshold)
        }
        Verdict::Body => {
            let decay = evidence.body_decay_s.map_or_else(String::new, |decay_s| {
                let [low, middle, high] = [decay_s.p05, decay_s.p50, decay_s.p95].map(|seconds| 1e3 * seconds);
                format!(", decay constant {middle:.2} ms ({low:.2} to {high:.2})")
            });
            let reason = format!("a confined conductor{decay}: {}", odds(evidence.probabilities.body));
            (reason, evidence.body?.ln, policy.body_ln_factor)
        }
        Verdict::Viscous => {
            let soil = "the late decay is that of superparamagnetic soil";
            (format!("{soil}: {}", odds(evidence.probabilities.viscous)), evidence.viscous?.ln, threshold)
        }
        Verdict::NoSignal | Verdict::Undecided | Verdict::Clear | Verdict::Untested => return None,
    };
    Some(verdict.flag()?.finding(reason, value, limit))
}

fn of_doubt(doubt: Doubt) -> String {
    match doubt {
        Doubt::Guard(fault) => format!("a fault would explain it as well: {fault}"),
        Doubt::Data(finding) => format!("the data have a fault: {}", finding.reason),
        Doubt::Line(shown) => shown.to_owned(),
        Doubt::Rival(rival) => {
            let though = rival.fault.map_or_else(String::new, |fault| format!(", though {fault}"));
            format!("ground that is not chargeable explains it as well{though}")
        }
    }
}

fn negative_gates(count: usize) -> String {
    match count {
        0 => String::new(),
        1 => "; 1 gate is negative".to_owned(),
        _ => format!("; {count} gates are negative"),
    }
}

/// `None` where it has converged.
pub fn of_convergence(evidence: &Evidence) -> Option<Finding> {
    let causes = evidence.disagreements?.iter().map(|disagreement| match disagreement {
        Disagreement::Bfipd => format!("; ln BFIPD is uncertain by {:.1}", evidence.bfipd.se),
        Disagreement::Conductance => "; its runs found different conductances".to_owned(),
        Disagreement::Annealing => "; one of its runs ended before it fitted the data".to_owned(),
        Disagreement::Posterior => "; its runs found different posteriors".to_owned(),
    });
    let reason = format!("the inversion has not converged{}", causes.collect::<String>());
    Some(Flag::Unconverged.finding(reason, 1.0, 0.0))
}
