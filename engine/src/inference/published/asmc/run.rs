//! One run of Algorithm 1 of Amaya et al., over a range of models.

use std::ops::Range;

use rand::RngExt;

use super::evolution::Evolution;
use crate::Random;
use crate::inference::published::chain::{Particle, Tally, next_power};
use crate::inference::published::factor::mean;
use crate::inference::published::gaussian::Gaussian;
use crate::inference::published::problem::Problem;
use crate::inference::weights::{effective_share, ln_sum_exp, systematic};
use crate::posterior::workings::Annealing;

/// Particles are resampled once their effective share falls below this.
const LEAST_EFFECTIVE_SHARE: f64 = 0.5;
/// The rest of the proposals are the problem's own, which alone can change the model.
const EVOLUTION_SHARE: f64 = 0.25;
const LEAP_SHARE: f64 = 0.3;
/// Stages at the full likelihood, each of which adds its particles to the draws.
const FINAL_STAGES: usize = 4;
/// A run that has overrun its plan takes the boldest steps for this many stages, and then jumps to the end.
const SPARE_STAGES: usize = 100;

/// The size of a run, and what earlier runs on the same data have taught.
pub(in crate::inference::published) struct Plan {
    particles: usize,
    moves: usize,
    stages: usize,
    draws: usize,
    /// Of the path from prior to posterior: the sum over stages of the weights' relative spread, whatever their number.
    length: f64,
    best_ln_likelihood: f64,
    /// A run is given up once its evidence must end below this.
    pub least_ln_evidence: f64,
}

impl Plan {
    pub fn new(steps: f64, draws: usize) -> Self {
        let particles = (0.4 * steps.sqrt()).clamp(8.0, 4000.0);
        let moves = (steps / particles / 8.0).sqrt().max(2.0);
        Self {
            particles: particles as usize,
            moves: moves as usize,
            stages: (steps / particles / moves) as usize + 1,
            draws,
            length: 15.0,
            best_ln_likelihood: f64::NEG_INFINITY,
            least_ln_evidence: f64::NEG_INFINITY,
        }
    }

    /// The spread of incremental weights that fits the path into the planned stages; CESS / N is 1 / (1 + spread²).
    fn spread(&self, stage: usize) -> f64 {
        let overrun = stage.saturating_sub(self.stages * 3 / 2) as f64;
        (self.length / self.stages as f64 * 1.1_f64.powf(overrun)).min(1.0)
    }
}

pub(in crate::inference::published) struct Run<S> {
    /// An upper bound if the run was given up.
    pub ln_evidence: f64,
    /// The variance of `ln_evidence`, from this run alone.
    pub eve_variance: f64,
    /// The same, without the paper's assumption that particles forget their ancestors between resamplings.
    pub lineage_variance: f64,
    /// Of a finished run on one model.
    pub ln_laplace: Option<f64>,
    /// Equally likely; none if the run was given up.
    pub draws: Vec<S>,
    pub given_up: bool,
    pub cut_short: bool,
    pub annealing: Annealing,
}

struct Cloud<S> {
    particles: Vec<Particle<S>>,
    /// Normalised.
    ln_weights: Vec<f64>,
    /// The first particle from which each descends.
    eves: Vec<usize>,
    resamplings: usize,
    power: f64,
    evolution: Evolution,
    evolved: Tally,
}

pub(in crate::inference::published) fn anneal<P: Problem>(
    problem: &mut P,
    models: Range<usize>,
    plan: &mut Plan,
    rng: &mut Random,
) -> Run<P::State> {
    let mut cloud = Cloud::draw(problem, &models, plan.particles, rng);
    let (mut ln_evidence, mut eve_variance, mut length, mut stages) = (0.0, 0.0, 0.0, 0);
    let (mut given_up, mut cut_short) = (false, false);
    while cloud.power < 1.0 && !given_up {
        stages += 1;
        cut_short = stages > 2 * plan.stages + SPARE_STAGES;
        let spread = if cut_short { f64::INFINITY } else { plan.spread(stages) };
        length += spread.min(1.0);
        ln_evidence += cloud.heat(spread);
        if cloud.power < 1.0 && effective_share(&cloud.ln_weights, 1.0) < LEAST_EFFECTIVE_SHARE {
            eve_variance += cloud.eve_variance();
            cloud.resample(rng);
        }
        cloud.mutate(problem, &models, plan.moves, rng);
        let likelihoods = cloud.particles.iter().map(|particle| particle.ln_likelihood);
        plan.best_ln_likelihood = likelihoods.fold(plan.best_ln_likelihood, f64::max);
        let at_most = ln_evidence + (1.0 - cloud.power) * plan.best_ln_likelihood;
        if at_most < plan.least_ln_evidence {
            (ln_evidence, given_up) = (plan.least_ln_evidence, true);
        }
    }
    eve_variance += cloud.eve_variance();
    let (lineage_variance, mut posterior) = (cloud.lineage_variance(), Vec::new());
    if !given_up {
        plan.length = length.max(1.0);
        cloud.resample(rng);
        for _ in 0..FINAL_STAGES {
            cloud.mutate(problem, &models, plan.moves, rng);
            posterior.extend_from_slice(&cloud.particles);
        }
    }
    Run {
        ln_evidence,
        eve_variance,
        lineage_variance,
        ln_laplace: (models.len() == 1 && !given_up).then(|| ln_laplace(problem, &posterior)),
        draws: posterior.iter().step_by(posterior.len() / plan.draws + 1).map(|draw| draw.state.clone()).collect(),
        given_up,
        cut_short: cut_short && !given_up,
        annealing: Annealing {
            particles: plan.particles as f64,
            stages: stages as f64,
            resamplings: cloud.resamplings as f64,
            moves: plan.moves as f64,
            acceptance: cloud.evolved.rate(),
        },
    }
}

impl<S: Clone> Cloud<S> {
    fn draw<P: Problem<State = S>>(problem: &mut P, models: &Range<usize>, count: usize, rng: &mut Random) -> Self {
        let draw = |_| Particle::draw(problem, rng.random_range(models.clone()), rng);
        Self {
            particles: (0..count).map(draw).collect(),
            ln_weights: vec![-(count as f64).ln(); count],
            eves: (0..count).collect(),
            resamplings: 0,
            power: 0.0,
            evolution: Evolution::new(problem.models()),
            evolved: Tally::default(),
        }
    }

    /// Raises the power as far as the conditional effective sample size allows (equation 13), and returns the
    /// logarithm of the ratio of evidences (equation 11).
    fn heat(&mut self, spread: f64) -> f64 {
        let weights: Vec<f64> = self.ln_weights.iter().map(|ln_weight| ln_weight.exp()).collect();
        let peak = self.particles.iter().map(|particle| particle.ln_likelihood).fold(f64::NEG_INFINITY, f64::max);
        let power = next_power(self.power, |step| {
            let (mut sum, mut squares) = (0.0, 0.0);
            for (particle, weight) in self.particles.iter().zip(&weights) {
                let increment = (step * (particle.ln_likelihood - peak)).exp();
                sum += weight * increment;
                squares += weight * increment * increment;
            }
            spread.is_infinite() || sum * sum * (1.0 + spread * spread) >= squares
        });
        for (ln_weight, particle) in self.ln_weights.iter_mut().zip(&self.particles) {
            *ln_weight += (power - self.power) * particle.ln_likelihood;
        }
        let ln_ratio = ln_sum_exp(&self.ln_weights);
        self.ln_weights.iter_mut().for_each(|ln_weight| *ln_weight -= ln_ratio);
        self.power = power;
        ln_ratio
    }

    /// What the stages since the last resampling add to the evidence's relative variance (equation 15).
    fn eve_variance(&self) -> f64 {
        let count = self.particles.len() as f64;
        let mut families = vec![0.0; self.particles.len()];
        for (&eve, ln_weight) in self.eves.iter().zip(&self.ln_weights) {
            families[eve] += count * ln_weight.exp() - 1.0;
        }
        let squares: f64 = families.iter().map(|excess| excess * excess).sum();
        (count / (count - 1.0)).powf(self.resamplings as f64) * squares / (count * (count - 1.0))
    }

    /// From the chance that two particles descend from the same first one (Lee and Whiteley 2018).
    fn lineage_variance(&self) -> f64 {
        let mut families = vec![0.0; self.particles.len()];
        self.eves.iter().zip(&self.ln_weights).for_each(|(&eve, ln_weight)| families[eve] += ln_weight.exp());
        let related: f64 = families.iter().map(|weight| weight * weight).sum();
        -(-related.min(0.95)).ln_1p()
    }

    fn resample(&mut self, rng: &mut Random) {
        let count = self.particles.len();
        let picked = systematic(&self.ln_weights, count, rng);
        (self.particles, self.eves) = picked.map(|index| (self.particles[index].clone(), self.eves[index])).unzip();
        self.ln_weights.fill(-(count as f64).ln());
        self.resamplings += 1;
    }

    fn mutate<P: Problem<State = S>>(
        &mut self,
        problem: &mut P,
        models: &Range<usize>,
        moves: usize,
        rng: &mut Random,
    ) {
        self.particles.iter().for_each(|particle| self.evolution.remember(problem, &particle.state));
        let leap_share = if models.len() > 1 { LEAP_SHARE } else { 0.0 };
        let mut evolved = Tally::default();
        for particle in &mut self.particles {
            for _ in 0..moves {
                let choice: f64 = rng.random();
                let accepted = particle.step(problem, self.power, rng, |problem, state, rng| {
                    if choice < EVOLUTION_SHARE {
                        self.evolution.propose(problem, state, rng)
                    } else if choice < EVOLUTION_SHARE + leap_share {
                        problem.leap(state, rng).filter(|_| models.contains(&problem.model(state)))
                    } else {
                        problem.perturb(state, self.power, rng)
                    }
                });
                if choice < EVOLUTION_SHARE {
                    evolved.count(accepted);
                    self.evolved.count(accepted);
                }
            }
        }
        self.evolution.tune(evolved.rate());
    }
}

/// The Laplace estimate of the evidence: the posterior's peak times its Gaussian volume, both from the draws. A normal
/// density peaks half a unit an unknown above its mean logarithm. No shape has more entropy than a normal one of the
/// same covariance, so with enough draws the estimate can only be too high.
fn ln_laplace<P: Problem>(problem: &P, draws: &[Particle<P::State>]) -> f64 {
    let coordinates: Vec<_> = draws.iter().map(|draw| problem.coordinates(&draw.state)).collect();
    let points: Vec<&[f32]> = coordinates.iter().map(|point| &point[..]).collect();
    let gaussian = Gaussian::fit(&points, &vec![0.0; points.len()]);
    let ln_densities: Vec<f64> = draws.iter().map(|draw| draw.ln_likelihood + problem.ln_prior(&draw.state)).collect();
    mean(&ln_densities) + 0.5 * gaussian.dimension() as f64 + gaussian.ln_volume()
}
