//! Annealed runs on groups of models, joined by their evidence (Sambridge et al. 2006, equation 43).

use std::ops::Range;

use super::Outcome;
use super::asmc::run::{Plan, Run, anneal};
use super::chain::mean_annealing;
use super::factor::{Factor, ln_mean_exp, mean, variance};
use super::problem::Problem;
use crate::Random;
use crate::posterior::Diagnostics;

/// A group is given up once its evidence must end this far behind the best: annealing it over data that it cannot
/// fit takes very long.
const DECISIVE: f64 = 30.0;
/// With a larger error on the leading hypothesis's ln evidence, the runs have not found the same posterior.
const MAX_EVIDENCE_SE: f64 = 0.7;
/// A run that falls this far short has missed the posterior, and how far says no more about the others.
const MAX_VARIANCE: f64 = 25.0;
/// The draws that all runs keep between them, unless that leaves each fewer than `LEAST_DRAWS`.
const DRAWS: usize = 8000;
const LEAST_DRAWS: usize = 128;

/// Independent runs on the same models, which all belong to one hypothesis.
pub(super) struct Group<S> {
    models: Range<usize>,
    pub runs: Vec<Run<S>>,
}

impl<S> Group<S> {
    pub fn ln_evidence(&self) -> f64 {
        ln_mean_exp(&self.ln_evidences())
    }

    pub fn is_given_up(&self) -> bool {
        self.runs.iter().all(|run| run.given_up)
    }

    fn ln_evidences(&self) -> Vec<f64> {
        self.runs.iter().map(|run| run.ln_evidence).collect()
    }

    fn eve_variance(&self) -> f64 {
        mean(&self.runs.iter().map(|run| run.eve_variance).collect::<Vec<_>>())
    }

    /// Of one run's ln evidence. Eve indices miss what no particle has found, and a few runs may agree by chance.
    fn variance(&self) -> f64 {
        let lineage = mean(&self.runs.iter().map(|run| run.lineage_variance).collect::<Vec<_>>());
        variance(&self.ln_evidences()).max(self.eve_variance()).max(lineage).min(MAX_VARIANCE)
    }
}

/// Shares `steps` equally among `repeats` runs on each group. Groups come in order and are of equal size within a
/// hypothesis.
pub(super) fn anneal_groups<P: Problem>(
    problem: &mut P,
    groups: Vec<Range<usize>>,
    repeats: usize,
    steps: f64,
    rng: &mut Random,
) -> Vec<Group<P::State>> {
    let runs = groups.len() * repeats;
    let mut plan = Plan::new(steps / runs as f64, (DRAWS / runs).max(LEAST_DRAWS));
    let mut groups: Vec<Group<_>> = groups.into_iter().map(|models| Group { models, runs: Vec::new() }).collect();
    // The richest models go first, so that there is a fit to measure the poorest against.
    for group in groups.iter_mut().rev() {
        for _ in 0..repeats {
            let run = anneal(problem, group.models.clone(), &mut plan, rng);
            plan.least_ln_evidence = plan.least_ln_evidence.max(run.ln_evidence - DECISIVE);
            group.runs.push(run);
        }
    }
    groups
}

/// The groups of the null hypothesis, and those of the alternative.
pub(super) fn by_hypothesis<'a, P: Problem>(problem: &P, groups: &'a [Group<P::State>]) -> [&'a [Group<P::State>]; 2] {
    let first_alternative = problem.hypotheses()[1].start;
    groups.split_at(groups.partition_point(|group| group.models.start < first_alternative)).into()
}

pub(super) fn join<P: Problem>(problem: &P, groups: Vec<Group<P::State>>) -> Outcome<P::State> {
    let sides = by_hypothesis(problem, &groups);
    let repeats = groups[0].runs.len();
    let pool = |ln_evidence: &dyn Fn(&Group<P::State>) -> f64| {
        sides.map(|side| ln_mean_exp(&side.iter().map(ln_evidence).collect::<Vec<_>>()))
    };
    let ln_evidence = pool(&Group::ln_evidence);
    // A sum over a hypothesis's groups, with each group's share of its evidence.
    let weighted = |side: usize, term: &dyn Fn(f64, &Group<P::State>) -> f64| -> f64 {
        let share = |group: &Group<_>| (group.ln_evidence() - ln_evidence[side]).exp() / sides[side].len() as f64;
        sides[side].iter().map(|group| term(share(group), group)).sum()
    };
    let errors = |variance: fn(&Group<P::State>) -> f64| {
        [0, 1].map(|side| weighted(side, &|share, group| share * share * variance(group) / repeats as f64).sqrt())
    };
    let (se, eve_se) = (errors(Group::variance), errors(Group::eve_variance));
    let ln = ln_evidence[1] - ln_evidence[0];
    let factor = Factor { ln, se: se[0].hypot(se[1]), is_lower_bound: sides[0].iter().all(Group::is_given_up) };
    let leader = usize::from(ln + problem.ln_prior_odds() > 0.0);
    let cut_short = (0..2).any(|side| {
        weighted(side, &|share, group| if group.runs.iter().any(|run| run.cut_short) { share } else { 0.0 }) > 0.1
    });
    let by_run = (0..repeats).map(|repeat| pool(&|group| group.runs[repeat].ln_evidence));
    let diagnostics = Diagnostics {
        ln_bfipd_by_run: by_run.map(|[null, alternative]| alternative - null).collect(),
        ln_bfipd_eve_se: Some(eve_se[0].hypot(eve_se[1])),
        ln_evidence: Some(ln_evidence),
        annealing: Some(mean_annealing(groups.iter().flat_map(|group| &group.runs).map(|run| &run.annealing))),
        ..Diagnostics::default()
    };
    let mut draws = Vec::new();
    for Group { models, runs } in groups {
        for run in runs {
            let ln_weight = run.ln_evidence + (models.len() as f64 / run.draws.len() as f64).ln();
            draws.extend(run.draws.into_iter().map(|state| (state, ln_weight)));
        }
    }
    Outcome { factor, unconverged: cut_short || se[leader] > MAX_EVIDENCE_SE, draws, diagnostics }
}
