//! One gate that misses the fit while its neighbours do not. Ground changes a decay smoothly, so this is the receiver.

use aipwatch_engine::{Inversion, Spike};

use crate::records::{Finding, Flag, Verdict};

/// By chance, one sounding of 45 gates in 350 has a gate this far out.
const SIGMAS: f64 = 4.0;
/// More than this is noise or a power line.
const MOST_GATES: usize = 3;

pub fn check(inversion: &Inversion, verdict: Verdict) -> Option<Finding> {
    let residuals = &inversion.products.predictive.residuals;
    missed_by_the_fit(residuals).or_else(|| among_spikes(followed(inversion, verdict), residuals))
}

/// The wrong gates that the fitted earth may have followed, so that they leave no residual.
pub fn followed(inversion: &Inversion, verdict: Verdict) -> &[Spike] {
    // Where the other gates show IP too, that is the likelier cause. Where nothing fits, nothing was followed.
    if verdict.is_chargeable() || verdict == Verdict::Unexplained { &[] } else { &inversion.spikes }
}

fn among_spikes(spikes: &[Spike], residuals: &[Option<f32>]) -> Option<Finding> {
    // The last gate has no later one to show that the decay goes on as before.
    let last = residuals.iter().rposition(Option::is_some)? + 1;
    let sds = spikes.iter().filter(|spike| spike.gates != [last]).map(|spike| spike.sds).max_by(f64::total_cmp)?;
    let (spikes, count) = (Spike::in_words(spikes)?, residuals.len());
    let reason = format!("{spikes} of {count}, {sds:.1} standard deviations off the decay of the others");
    Some(Flag::BadGate.finding(reason, sds, SIGMAS))
}

/// `residuals` are standardised, one a gate.
fn missed_by_the_fit(residuals: &[Option<f32>]) -> Option<Finding> {
    let used: Vec<(usize, f64)> = (1..).zip(residuals).filter_map(|(gate, r)| Some((gate, f64::from((*r)?)))).collect();
    let stands_alone = |at: &usize| {
        let own = used[*at].1;
        let mut neighbours = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|other| used.get(other));
        own.abs() > SIGMAS && neighbours.all(|(_, other)| (own - other) * own.signum() > SIGMAS.max(own.abs() / 2.0))
    };
    let worst = (0..used.len()).max_by(|&one, &other| used[one].1.abs().total_cmp(&used[other].1.abs()))?;
    let (gate, sigmas) = used[worst];
    (stands_alone(&worst) && (0..used.len()).filter(stands_alone).count() <= MOST_GATES).then(|| {
        let side = if sigmas > 0.0 { "high" } else { "low" };
        let reason = format!(
            "gate {gate} of {} reads {:.1} standard deviations {side}, and its neighbours do not",
            residuals.len(),
            sigmas.abs()
        );
        Flag::BadGate.finding(reason, sigmas.abs(), SIGMAS)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reason(residuals: &[f32]) -> Option<String> {
        let residuals: Vec<_> = residuals.iter().map(|&value| (!value.is_nan()).then_some(value)).collect();
        missed_by_the_fit(&residuals).map(|finding| finding.reason)
    }

    #[test]
    fn only_a_gate_that_stands_alone_is_bad() {
        let dragged = reason(&[f32::NAN, 0.5, 2.0, -14.0, 3.0, 1.0]).unwrap();
        assert!(dragged.starts_with("gate 4 of 6 reads 14.0 standard deviations low"), "{dragged}");
        assert_eq!(reason(&[0.0, 1.0, 3.0, 6.0, 9.0, 13.0]), None, "a decay of another shape");
        assert_eq!(reason(&[-1.0, -5.0, -6.0, 6.5, 5.0, 1.0]), None, "a step between moments");
        assert_eq!(reason(&[9.0, -8.0, 9.0, -8.0, 9.5, 0.0]), None, "noise");
        assert_eq!(reason(&[]), None);
    }
}
