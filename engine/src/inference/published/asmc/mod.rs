//! Adaptive sequential Monte Carlo (Amaya, Linde and Laloy 2021), with plain and chargeable ground as its two
//! conceptual models.

mod evolution;
pub(super) mod run;

use super::Outcome;
use super::evidence::{anneal_groups, join};
use super::problem::Problem;
use crate::Random;

/// The paper found single-run errors up to four times too small in short runs, so they are checked against repeats.
const REPEATS: usize = 4;

pub(super) fn sample<P: Problem>(problem: &mut P, steps: f64, rng: &mut Random) -> Outcome<P::State> {
    let groups = anneal_groups(problem, problem.hypotheses().into(), REPEATS, steps, rng);
    join(problem, groups)
}
