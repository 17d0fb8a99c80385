//! One stage's adapted proposals, and the number of times to make them (Davies et al., sections 3.2.2 and 3.2.3).

use std::cell::OnceCell;

use rand::RngExt;

use super::recycling::Recycler;
use crate::Random;
use crate::inference::published::chain::{Particle, Tally, displace, normal};
use crate::inference::published::gaussian::Gaussian;
use crate::inference::published::jump;
use crate::inference::published::problem::Problem;

/// The best rate for one-dimensional random-walk steps.
const TARGET_ACCEPTANCE: f64 = 0.44;
/// The paper's c: the chance that some kind of proposal never moves a given particle.
const STAY_PROBABILITY: f64 = 0.01;
const BISECTIONS: usize = 5;
/// Each stage searches this factor either side of the last stage's scale.
const SCALE_REACH: f32 = 4.0;
const MAX_TRIALS: usize = 400;
/// Of each kind, in a round of proposals.
const OWN_MOVES: usize = 3;

#[derive(Debug, Clone, Copy)]
enum Kind {
    Component,
    /// Appendix E2, in one family.
    Jump(usize),
    /// The problem's own. The paper's two kinds assume a normal posterior, and alone they hardly move along a curved one.
    Perturbation,
    Leap,
}

pub(super) struct Mutation<'a> {
    recyclers: &'a [Recycler],
    /// Of each model, fitted when a proposal first needs it.
    gaussians: Vec<OnceCell<Gaussian>>,
    power: f64,
    /// Of principal-component steps, in standard deviations.
    pub scale: f32,
    pub components: Tally,
    pub steps: u64,
}

impl<'a> Mutation<'a> {
    pub fn new(recyclers: &'a [Recycler], power: f64, scale: f32) -> Self {
        let gaussians = recyclers.iter().map(|_| OnceCell::new()).collect();
        Self { recyclers, gaussians, power, scale, components: Tally::default(), steps: 0 }
    }

    /// Tunes, and then makes every kind of proposal R times on each particle. R has no bound as a kind's acceptance
    /// falls to 0, so it is held to what `steps` pay for. At the last stage all of them are spent: only jumps move
    /// particles between models, and R jumps leave the counts near where they were.
    pub fn run<P: Problem>(
        &mut self,
        problem: &mut P,
        particles: &mut [Particle<P::State>],
        steps: f64,
        rng: &mut Random,
    ) {
        let mut kinds = vec![Kind::Component, Kind::Perturbation, Kind::Leap];
        kinds.extend((0..P::FAMILIES).map(Kind::Jump));
        self.tune(problem, particles, rng);
        let least = kinds.iter().map(|&kind| self.trial(problem, particles, kind, rng)).fold(1.0, f64::min);
        let wanted = if self.power < 1.0 {
            (STAY_PROBABILITY.ln() / (-least.clamp(1e-9, 0.99)).ln_1p()).ceil()
        } else {
            f64::INFINITY
        };
        kinds.extend([Kind::Perturbation, Kind::Leap].repeat(OWN_MOVES - 1));
        let affordable = (steps - self.steps as f64) / (kinds.len() * particles.len()) as f64;
        for particle in particles {
            for _ in 0..wanted.min(affordable).max(1.0) as usize {
                for &kind in &kinds {
                    let accepted = self.step(problem, particle, kind, rng);
                    if matches!(kind, Kind::Component) {
                        self.components.count(accepted);
                    }
                }
            }
        }
    }

    fn tune<P: Problem>(&mut self, problem: &mut P, particles: &[Particle<P::State>], rng: &mut Random) {
        let mut reach = SCALE_REACH;
        for _ in 0..BISECTIONS {
            reach = reach.sqrt();
            let too_timid = self.trial(problem, particles, Kind::Component, rng) > TARGET_ACCEPTANCE;
            self.scale = (if too_timid { self.scale * reach } else { self.scale / reach }).clamp(1e-4, 10.0);
        }
    }

    /// The acceptance rate on copies of some particles.
    fn trial<P: Problem>(
        &mut self,
        problem: &mut P,
        particles: &[Particle<P::State>],
        kind: Kind,
        rng: &mut Random,
    ) -> f64 {
        let mut tally = Tally::default();
        for particle in particles.iter().step_by((particles.len() / MAX_TRIALS).max(2)) {
            tally.count(self.step(problem, &mut particle.clone(), kind, rng));
        }
        tally.rate()
    }

    fn step<P: Problem>(
        &mut self,
        problem: &mut P,
        particle: &mut Particle<P::State>,
        kind: Kind,
        rng: &mut Random,
    ) -> bool {
        self.steps += 1;
        let gaussian = |model: usize| self.gaussians[model].get_or_init(|| self.recyclers[model].gaussian(self.power));
        particle.step(problem, self.power, rng, |problem, state, rng| match kind {
            Kind::Component => {
                let gaussian = gaussian(problem.model(state));
                let component = gaussian.component(rng.random_range(0..gaussian.dimension()));
                let distance = self.scale * normal(rng);
                displace(problem, state, |coordinates| {
                    coordinates.iter_mut().zip(component).for_each(|(value, step)| *value += distance * step);
                })
            }
            Kind::Jump(family) => {
                jump::from_parent(problem, state, family, |model, row| gaussian(model).colouring(row), rng)
            }
            Kind::Perturbation => problem.perturb(state, self.power, rng),
            Kind::Leap => problem.leap(state, rng),
        })
    }
}
