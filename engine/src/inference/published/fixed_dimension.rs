//! Transdimensional inference without jumps (Sambridge et al. 2006): a run for each model, joined by evidence.
//!
//! The paper finds each evidence as the mean likelihood of draws from the prior, and warns that this fails in many
//! dimensions. That mean is the first stage of annealing, so each run here goes on from it.

use super::Outcome;
use super::evidence::{Group, anneal_groups, by_hypothesis, join};
use super::factor::{ln_mean_exp, mean};
use super::problem::Problem;
use crate::Random;
use crate::posterior::workings::ModelTable;

/// The second run of each model measures the error of the first.
const REPEATS: usize = 2;

pub(super) fn sample<P: Problem>(problem: &mut P, steps: f64, rng: &mut Random) -> Outcome<P::State> {
    let models = (0..problem.models()).map(|model| model..model + 1).collect();
    let groups = anneal_groups(problem, models, REPEATS, steps, rng);
    let table = |value: fn(&Group<P::State>) -> Option<f64>| -> ModelTable {
        groups.chunks(problem.hypotheses()[0].len()).map(|row| row.iter().map(value).collect()).collect()
    };
    let (annealed, laplace) = (table(|group| (!group.is_given_up()).then(|| group.ln_evidence())), table(ln_laplace));
    let [null, alternative] = by_hypothesis(problem, &groups).map(|side| {
        ln_mean_exp(&side.iter().map(|group| ln_laplace(group).unwrap_or(f64::NEG_INFINITY)).collect::<Vec<_>>())
    });
    let mut outcome = join(problem, groups);
    outcome.diagnostics.ln_model_evidence = Some(annealed);
    outcome.diagnostics.ln_model_evidence_from_laplace = Some(laplace);
    outcome.diagnostics.ln_bfipd_from_laplace = Some(alternative - null).filter(|ln| ln.is_finite());
    outcome
}

fn ln_laplace<S>(group: &Group<S>) -> Option<f64> {
    let estimates: Vec<f64> = group.runs.iter().filter_map(|run| run.ln_laplace).collect();
    (!estimates.is_empty()).then(|| mean(&estimates))
}
