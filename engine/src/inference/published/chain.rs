//! A state with its likelihood, the Metropolis-Hastings-Green step, and what the SMC samplers share.

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};

use super::problem::Problem;
use crate::Random;
use crate::posterior::workings::Annealing;

#[derive(Clone)]
pub(super) struct Particle<S> {
    pub state: S,
    pub ln_likelihood: f64,
}

impl<S: Clone> Particle<S> {
    pub fn draw<P: Problem<State = S>>(problem: &mut P, model: usize, rng: &mut Random) -> Self {
        let state = problem.draw(model, rng);
        Self { ln_likelihood: problem.ln_likelihood(&state), state }
    }

    /// One step on prior × likelihood^`power`. `propose` returns the rest of the log ratio, or `None` to reject.
    pub fn step<P: Problem<State = S>>(
        &mut self,
        problem: &mut P,
        power: f64,
        rng: &mut Random,
        propose: impl FnOnce(&mut P, &mut S, &mut Random) -> Option<f64>,
    ) -> bool {
        let mut state = self.state.clone();
        let Some(ln_ratio) = propose(problem, &mut state, rng) else { return false };
        let ln_likelihood = problem.ln_likelihood(&state);
        let accepted = accepts(ln_ratio + power * (ln_likelihood - self.ln_likelihood), rng);
        if accepted {
            *self = Self { state, ln_likelihood };
        }
        accepted
    }
}

pub(super) fn accepts(ln_ratio: f64, rng: &mut Random) -> bool {
    ln_ratio + rng.sample::<f64, _>(Exp1) > 0.0
}

pub(super) fn normal(rng: &mut Random) -> f32 {
    rng.sample(StandardNormal)
}

/// Changes the coordinates within their model, and returns the log ratio of the priors.
pub(super) fn displace<P: Problem>(problem: &P, state: &mut P::State, change: impl FnOnce(&mut [f32])) -> Option<f64> {
    let (mut coordinates, before) = (problem.coordinates(state), problem.ln_prior(state));
    change(&mut coordinates);
    problem.set_coordinates(state, &coordinates)?;
    Some(problem.ln_prior(state) - before)
}

/// The next power, up to 1: the largest whose step from `power` is `gentle`, by bisection on the step's logarithm.
pub(super) fn next_power(power: f64, gentle: impl Fn(f64) -> bool) -> f64 {
    if gentle(1.0 - power) {
        return 1.0;
    }
    let (mut low, mut high) = (1e-6 * power + 1e-32, 1.0 - power);
    while high > 1.01 * low {
        let middle = (low * high).sqrt();
        if gentle(middle) { low = middle } else { high = middle }
    }
    (power + low).min(1.0)
}

/// Counts of proposals.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    tried: u64,
    accepted: u64,
}

impl Tally {
    pub fn count(&mut self, accepted: bool) {
        self.tried += 1;
        self.accepted += u64::from(accepted);
    }

    pub fn rate(self) -> f64 {
        self.accepted as f64 / self.tried.max(1) as f64
    }
}

pub(super) fn mean_annealing<'a>(runs: impl Iterator<Item = &'a Annealing> + Clone) -> Annealing {
    let mean = |field: fn(&Annealing) -> f64| runs.clone().map(field).sum::<f64>() / runs.clone().count() as f64;
    Annealing {
        particles: mean(|run| run.particles),
        stages: mean(|run| run.stages),
        resamplings: mean(|run| run.resamplings),
        moves: mean(|run| run.moves),
        acceptance: mean(|run| run.acceptance),
    }
}
