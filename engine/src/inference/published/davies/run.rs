//! One run of Algorithm 1 of Davies et al.

use super::mutation::Mutation;
use super::recycling::Recycler;
use crate::Random;
use crate::inference::published::chain::{Particle, next_power};
use crate::inference::published::factor::{ln_mean_exp, mean};
use crate::inference::published::problem::Problem;
use crate::inference::weights::{effective_share, systematic};
use crate::posterior::workings::Annealing;

/// The paper's α: each stage keeps this share of the particles as its total effective sample size.
const TESS_SHARE: f64 = 0.7;
/// A run jumps straight to the posterior, and says so, after the first number of stages if it has spent its steps twice
/// over, and after the second in any case.
const MAX_STAGES: [usize; 2] = [40, 300];
/// However far a run has overrun its plan, it keeps enough for this many more stages.
const STAGES_IN_RESERVE: usize = 5;
/// Of the steps, kept for the last stage.
const FINAL_SHARE: f64 = 0.5;

/// The size of a run.
#[derive(Debug, Clone, Copy)]
pub(super) struct Plan {
    /// No fewer than the models.
    pub particles: usize,
    pub steps: f64,
    pub expected_stages: usize,
}

pub(super) struct Run<S> {
    /// Equally weighted.
    pub particles: Vec<Particle<S>>,
    pub ln_model_evidence: Vec<f64>,
    /// The log Bayes factor by evidence, at the last stage at which the null hypothesis had particles.
    pub ln_factor: f64,
    /// For each particle, whether it was in the alternative before the last stage's moves.
    pub was_alternative: Vec<bool>,
    pub cut_short: bool,
    pub annealing: Annealing,
}

pub(super) fn run<P: Problem>(problem: &mut P, plan: Plan, rng: &mut Random) -> Run<P::State> {
    let models = problem.models();
    // Dealt out in turn, so that every model has particles to fit its first proposals to.
    let mut particles: Vec<_> = (0..plan.particles).map(|index| Particle::draw(problem, index % models, rng)).collect();
    let mut recyclers: Vec<Recycler> = (0..models).map(|_| Recycler::default()).collect();
    let mut ln_evidence = vec![0.0; models];
    // What each particle would weigh if the models, too, were resampled. These steer nothing.
    let dealt = |model: usize| (plan.particles - model).div_ceil(models) as f64;
    let mut ln_masses: Vec<f64> = (0..plan.particles)
        .map(|index| (plan.particles as f64 / (models as f64 * dealt(index % models))).ln())
        .collect();
    let (mut power, mut scale, mut steps, mut ln_factor, mut acceptances) = (0.0, 2.0, 0, 0.0, Vec::new());
    let (mut was_alternative, mut hurry) = (Vec::new(), false);
    while power < 1.0 {
        let mut members = vec![Vec::new(); models];
        let mut member_ln_masses = vec![Vec::new(); models];
        for (particle, ln_mass) in particles.drain(..).zip(ln_masses.drain(..)) {
            member_ln_masses[problem.model(&particle.state)].push(ln_mass);
            members[problem.model(&particle.state)].push(particle);
        }
        let ln_likelihoods: Vec<Vec<f64>> =
            members.iter().map(|members| members.iter().map(|particle| particle.ln_likelihood).collect()).collect();
        hurry = acceptances.len() >= MAX_STAGES[usize::from(steps as f64 <= 2.0 * plan.steps)];
        let next = next_power(power, |step| hurry || tess(&ln_likelihoods, step) >= TESS_SHARE * plan.particles as f64);
        for (model, members) in members.iter().enumerate() {
            if members.is_empty() {
                ln_evidence[model] += recyclers[model].ln_evidence_ratio(power, next);
                continue;
            }
            recyclers[model].remember(problem, members, power, ln_evidence[model]);
            let ln_weights: Vec<f64> = ln_likelihoods[model].iter().map(|value| (next - power) * value).collect();
            let ln_ratio = ln_mean_exp(&ln_weights);
            ln_evidence[model] += ln_ratio;
            for index in systematic(&ln_weights, members.len(), rng) {
                particles.push(members[index].clone());
                ln_masses.push(member_ln_masses[model][index] + ln_ratio);
            }
        }
        was_alternative = particles.iter().map(|particle| problem.is_alternative(&particle.state)).collect();
        if was_alternative.contains(&false) {
            let [null, alternative] = problem.hypotheses().map(|models| ln_mean_exp(&ln_evidence[models]));
            ln_factor = alternative - null;
        }
        power = next;
        let stages_left = plan.expected_stages.saturating_sub(acceptances.len()).max(STAGES_IN_RESERVE);
        let allowance = if power < 1.0 {
            ((1.0 - FINAL_SHARE) * plan.steps - steps as f64) / stages_left as f64
        } else {
            (plan.steps - steps as f64).max(FINAL_SHARE * plan.steps)
        };
        let mut mutation = Mutation::new(&recyclers, power, scale);
        mutation.run(problem, &mut particles, allowance, rng);
        (scale, steps) = (mutation.scale, steps + mutation.steps);
        acceptances.push(mutation.components.rate());
    }
    let (stages, count) = (acceptances.len() as f64, plan.particles as f64);
    let moves = steps as f64 / (stages * count);
    // Models that keep too many particles feed the others with poor states, so the paper's evidences run low together.
    let shortfall = ln_mean_exp(&ln_masses) - ln_mean_exp(&ln_evidence);
    Run {
        particles,
        ln_model_evidence: ln_evidence.iter().map(|ln_evidence| ln_evidence + shortfall).collect(),
        ln_factor,
        cut_short: hurry,
        was_alternative,
        annealing: Annealing { particles: count, stages, resamplings: stages, moves, acceptance: mean(&acceptances) },
    }
}

/// The total effective sample size after a step in the power: the sum of each model's own (appendix C).
fn tess(ln_likelihoods: &[Vec<f64>], step: f64) -> f64 {
    let occupied = ln_likelihoods.iter().filter(|values| !values.is_empty());
    occupied.map(|values| effective_share(values, step) * values.len() as f64).sum()
}
