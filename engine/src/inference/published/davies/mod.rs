//! Adaptive reversible-jump SMC (Davies et al., Algorithm 1), repeated so that its error is known.
//!
//! As in the paper, the Bayes factor comes from how many particles each hypothesis ends with.

mod mutation;
mod recycling;
mod run;

use super::Outcome;
use super::chain::mean_annealing;
use super::factor::{Factor, SATURATED_SE, ln_mean_exp, mean, standard_error, variance};
use super::problem::Problem;
use crate::Random;
use crate::posterior::Diagnostics;
use run::{Plan, Run};

const RUNS: usize = 4;
const LEAST_PARTICLES: usize = 100;
const MAX_PARTICLES: usize = 5000;
/// Where every run's evidence is this far above the counts, the null hypothesis's particles are strays that are stuck.
const STRAY_GAP: f64 = 5.0;
/// Beyond this correlation between a particle's hypothesis before and after the last stage, the counts lag.
const MAX_MEMORY: f64 = 0.3;
/// Runs whose mean ln likelihood scatters by more than this have not found the same posterior.
const MAX_SCATTER: f64 = 1.5;

pub(super) fn sample<P: Problem>(problem: &mut P, steps: f64, rng: &mut Random) -> Outcome<P::State> {
    let steps = steps / RUNS as f64;
    // Counts are no better than each particle's chain, so long chains matter more than many.
    let particles =
        ((steps / P::STIFFNESS).sqrt() as usize).clamp((2 * problem.models()).max(LEAST_PARTICLES), MAX_PARTICLES);
    let mut plan = Plan { particles, steps, expected_stages: 25 };
    let run = |_| {
        let run = run::run(problem, plan, rng);
        plan.expected_stages = run.annealing.stages as usize;
        run
    };
    let runs: Vec<_> = (0..RUNS).map(run).collect();
    pool(problem, runs)
}

fn pool<P: Problem>(problem: &P, runs: Vec<Run<P::State>>) -> Outcome<P::State> {
    let particles = runs[0].particles.len();
    let ends = runs.iter().flat_map(|run| &run.particles);
    let ends: Vec<f64> = ends.map(|particle| problem.is_alternative(&particle.state).into()).collect();
    let starts: Vec<f64> = runs.iter().flat_map(|run| &run.was_alternative).map(|&was| was.into()).collect();
    let shares: Vec<f64> = ends.chunks(particles).map(mean).collect();
    let count = |share, se, particles: usize| Factor::from_share(share, se, particles as f64, problem.ln_prior_odds());
    let counted = count(mean(&shares), standard_error(&shares), ends.len());
    let by_evidence: Vec<f64> = runs.iter().map(|run| run.ln_factor).collect();

    let has_strays = counted.ln > 0.0 && by_evidence.iter().all(|&ln| ln > counted.ln + STRAY_GAP);
    let memory = if has_strays { 0.0 } else { correlation(&starts, &ends) };
    let factor = match has_strays {
        true => Factor { se: SATURATED_SE, is_lower_bound: true, ..counted },
        false => counted.allowing_for(memory),
    };

    let ln_model_evidence: Vec<f64> = (0..problem.models())
        .map(|model| ln_mean_exp(&runs.iter().map(|run| run.ln_model_evidence[model]).collect::<Vec<_>>()))
        .collect();
    let rows = ln_model_evidence.chunks(problem.hypotheses()[0].len());
    let ln_evidence = problem.hypotheses().map(|models| ln_mean_exp(&ln_model_evidence[models]));
    let diagnostics = Diagnostics {
        ln_bfipd_by_run: shares.iter().map(|&share| count(share, 0.0, particles).ln).collect(),
        ln_bfipd_from_counts: Some(counted.ln),
        // The evidence of models that have lost their particles is too low, without limit.
        ln_bfipd_from_evidence: Some(if factor.is_lower_bound {
            mean(&by_evidence)
        } else {
            ln_evidence[1] - ln_evidence[0]
        }),
        ln_evidence: Some(ln_evidence),
        ln_model_evidence: Some(rows.map(|row| row.iter().copied().map(Some).collect()).collect()),
        annealing: Some(mean_annealing(runs.iter().map(|run| &run.annealing))),
        ..Diagnostics::default()
    };

    let cut_short = runs.iter().any(|run| run.cut_short);
    let (mut draws, mut fits) = (Vec::new(), Vec::new());
    for Run { mut particles, .. } in runs {
        particles.retain(|particle| !has_strays || problem.is_alternative(&particle.state));
        fits.push(mean(&particles.iter().map(|particle| particle.ln_likelihood).collect::<Vec<_>>()));
        draws.extend(particles.into_iter().map(|particle| (particle.state, 0.0)));
    }
    let agree = variance(&fits).sqrt() <= MAX_SCATTER;
    Outcome { factor, unconverged: cut_short || memory > MAX_MEMORY || !agree, draws, diagnostics }
}

/// 0 if either series is constant.
fn correlation(one: &[f64], other: &[f64]) -> f64 {
    let sums: Vec<f64> = one.iter().zip(other).map(|(one, other)| one + other).collect();
    let (one, other) = (variance(one), variance(other));
    if one * other > 0.0 { 0.5 * (variance(&sums) - one - other) / (one * other).sqrt() } else { 0.0 }
}
