//! Chains at a ladder of temperatures that swap their states (Blatter et al. 2018, appendix B).

use rand::RngExt;

use crate::Random;
use crate::inference::published::chain::{Particle, Tally, accepts};
use crate::inference::published::jump;
use crate::inference::published::problem::{Coordinates, Problem};

/// The paper's ladder.
pub(super) const TEMPERATURES: [f64; 8] = [1.0, 1.0, 1.0, 1.15, 1.32, 1.52, 1.74, 2.0];
pub(super) const COLD_CHAINS: usize = 3;
/// Births and deaths together; the rest update a value or move a boundary.
const JUMP_SHARE: f64 = 10.0 / 32.0;
/// Of those, the problem's own; the rest are the paper's.
const LEAP_SHARE: f64 = 0.7;
/// The paper leaves the width of a birth to be tuned by hand. Here each draws one, as a share of the prior's range.
const BIRTH_SPREADS: [f32; 3] = [0.03, 0.1, 0.3];

pub(super) struct Ladder<S> {
    chains: Vec<Particle<S>>,
    /// For each chain, the one in which its present state began.
    walkers: [usize; TEMPERATURES.len()],
}

impl<S: Clone> Ladder<S> {
    /// Starts from the prior of both hypotheses in turn.
    pub fn new<P: Problem<State = S>>(problem: &mut P, rng: &mut Random) -> Self {
        let hypotheses = problem.hypotheses();
        let draw = |chain: usize| Particle::draw(problem, rng.random_range(hypotheses[chain % 2].clone()), rng);
        Self { chains: (0..TEMPERATURES.len()).map(draw).collect(), walkers: std::array::from_fn(|chain| chain) }
    }

    pub fn cold(&self) -> &[Particle<S>] {
        &self.chains[..COLD_CHAINS]
    }

    /// Each state with its number, which follows it through the swaps.
    pub fn walkers(&self) -> impl Iterator<Item = (usize, &S)> {
        self.walkers.into_iter().zip(self.chains.iter().map(|chain| &chain.state))
    }

    /// One step of each chain with the likelihood to the power `power` / T, then as many swaps between any two.
    pub fn sweep<P: Problem<State = S>>(&mut self, problem: &mut P, power: f64, swaps: &mut [Tally], rng: &mut Random) {
        for (chain, temperature) in self.chains.iter_mut().zip(TEMPERATURES) {
            let power = power / temperature;
            chain.step(problem, power, rng, |problem, state, rng| propose(problem, state, power, rng));
        }
        let count = self.chains.len();
        for _ in 0..count {
            let one = rng.random_range(0..count);
            let other = (one + rng.random_range(1..count)) % count;
            let contrast = power / TEMPERATURES[one] - power / TEMPERATURES[other];
            if contrast == 0.0 {
                continue;
            }
            let accepted = accepts(contrast * (self.chains[other].ln_likelihood - self.chains[one].ln_likelihood), rng);
            if accepted {
                self.chains.swap(one, other);
                self.walkers.swap(one, other);
            }
            swaps[one].count(accepted);
            swaps[other].count(accepted);
        }
    }
}

fn propose<P: Problem>(problem: &mut P, state: &mut P::State, power: f64, rng: &mut Random) -> Option<f64> {
    if !rng.random_bool(JUMP_SHARE) {
        return problem.perturb(state, power, rng);
    }
    if rng.random_bool(LEAP_SHARE) {
        return problem.leap(state, rng);
    }
    let spread = BIRTH_SPREADS[rng.random_range(0..BIRTH_SPREADS.len())];
    let only_the_new_value = |_, new| std::iter::repeat_n(0.0, new).chain([spread]).collect::<Coordinates>();
    jump::from_parent(problem, state, rng.random_range(0..P::FAMILIES), only_the_new_value, rng)
}
