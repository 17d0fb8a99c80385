//! All that a published sampler knows of what it samples.

use std::ops::Range;

use crate::Random;
use crate::earth::{MAX_CHARGEABLE_LAYERS, MAX_INTERFACES, MAX_NUISANCES};

const MAX_UNKNOWNS: usize = 2 * MAX_INTERFACES + 2 * MAX_CHARGEABLE_LAYERS + 3 + MAX_NUISANCES;

/// A state's unknowns, each as a share of its prior range. Within a model they always come in the same order.
pub(super) type Coordinates = heapless::Vec<f32, MAX_UNKNOWNS>;

/// A transdimensional posterior. Its models are numbered from 0 and are equally likely beforehand. They differ in how
/// many components each family has: layers, terms of a series, parts of a mixture.
pub(super) trait Problem {
    type State: Clone;
    const FAMILIES: usize;
    /// How slowly chains mix: where work must be split, the proposals that each particle gets for each particle there is.
    const STIFFNESS: f64;

    /// The models of the null hypothesis, from 0, and then those of the alternative.
    fn hypotheses(&self) -> [Range<usize>; 2];
    fn model(&self, state: &Self::State) -> usize;
    /// From the prior of one model.
    fn draw(&self, model: usize, rng: &mut Random) -> Self::State;
    /// Always finite.
    fn ln_likelihood(&mut self, state: &Self::State) -> f64;
    /// The density of the coordinates within their model. It does not depend on the components' values.
    fn ln_prior(&self, state: &Self::State) -> f64;

    fn coordinates(&self, state: &Self::State) -> Coordinates;
    /// `None` outside the prior, with the state left in any condition.
    fn set_coordinates(&self, state: &mut Self::State, coordinates: &[f32]) -> Option<()>;

    /// Adds a component from the prior; `None` if the family is full.
    fn insert(&self, state: &mut Self::State, family: usize, rng: &mut Random) -> Option<Site>;
    /// Chooses a component so that removing it reverses `insert`; `None` if the family can lose none.
    fn pick(&self, state: &Self::State, family: usize, rng: &mut Random) -> Option<Site>;
    fn remove(&self, state: &mut Self::State, site: Site);

    /// One of the problem's own moves within a model, suited to the likelihood's `power`. Returns the log acceptance
    /// ratio without the likelihood.
    fn perturb(&mut self, state: &mut Self::State, power: f64, rng: &mut Random) -> Option<f64>;
    /// One of the problem's own moves between models, likewise.
    fn leap(&self, state: &mut Self::State, rng: &mut Random) -> Option<f64>;

    fn models(&self) -> usize {
        self.hypotheses()[1].end
    }

    fn is_alternative(&self, state: &Self::State) -> bool {
        self.hypotheses()[1].contains(&self.model(state))
    }

    /// Of the alternative against the null hypothesis.
    fn ln_prior_odds(&self) -> f64 {
        let [null, alternative] = self.hypotheses();
        (alternative.len() as f64 / null.len() as f64).ln()
    }
}

/// A component that has just been born, or is about to die.
#[derive(Debug, Clone, Copy)]
pub(super) struct Site {
    pub family: usize,
    /// Among the family's boundaries and among its values.
    pub boundary: usize,
    pub value: usize,
    /// Where its value lies among the coordinates.
    pub coordinate: usize,
    pub parent: Parent,
}

/// What holds the component's place when it is not there.
#[derive(Debug, Clone, Copy)]
pub(super) enum Parent {
    Coordinate(usize),
    Fixed(f32),
}

impl Site {
    /// The layer above or below a boundary, in a family whose values start at coordinate `first`.
    pub fn beside(family: usize, boundary: usize, below: bool, first: usize) -> Self {
        let (value, other) = (boundary + usize::from(below), boundary + usize::from(!below));
        Self { family, boundary, value, coordinate: first + value, parent: Parent::Coordinate(first + other) }
    }
}

pub(super) fn is_share(value: &f32) -> bool {
    *value > 0.0 && *value < 1.0
}
