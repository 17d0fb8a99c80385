//! A `Problem` of one family of components, under any likelihood.

use std::ops::Range;

use rand::RngExt;

use crate::Random;
use crate::inference::published::chain::{displace, normal};
use crate::inference::published::problem::{Coordinates, Parent, Problem, Site, is_share};

/// All as shares of their range.
#[derive(Debug, Clone)]
pub struct State {
    pub values: heapless::Vec<f32, 8>,
    pub boundaries: heapless::Vec<f32, 8>,
    pub noise: Option<f32>,
}

/// Model k has k + 1 values.
pub struct Components {
    pub models: usize,
    pub first_alternative: usize,
    /// Values lie between ordered boundaries, and the noise is unknown. Otherwise only the last value comes and goes.
    pub partitioned: bool,
    pub ln_likelihood: Box<dyn Fn(&State) -> f64>,
}

impl Components {
    fn site(&self, boundary: usize, rng: &mut Random) -> Site {
        match self.partitioned {
            true => Site::beside(0, boundary, rng.random(), 0),
            false => Site { parent: Parent::Fixed(0.5), ..Site::beside(0, boundary, true, 0) },
        }
    }
}

impl Problem for Components {
    type State = State;
    const FAMILIES: usize = 1;
    const STIFFNESS: f64 = 4.0;

    fn hypotheses(&self) -> [Range<usize>; 2] {
        [0..self.first_alternative, self.first_alternative..self.models]
    }

    fn model(&self, state: &State) -> usize {
        state.values.len() - 1
    }

    fn draw(&self, model: usize, rng: &mut Random) -> State {
        let mut state = State {
            values: (0..=model).map(|_| rng.random()).collect(),
            boundaries: (0..model * usize::from(self.partitioned)).map(|_| rng.random()).collect(),
            noise: self.partitioned.then(|| rng.random()),
        };
        state.boundaries.sort_unstable_by(f32::total_cmp);
        state
    }

    fn ln_likelihood(&mut self, state: &State) -> f64 {
        (self.ln_likelihood)(state)
    }

    fn ln_prior(&self, state: &State) -> f64 {
        ((1..=state.boundaries.len()).product::<usize>() as f64).ln()
    }

    fn coordinates(&self, state: &State) -> Coordinates {
        state.values.iter().chain(&state.boundaries).chain(&state.noise).copied().collect()
    }

    fn set_coordinates(&self, state: &mut State, coordinates: &[f32]) -> Option<()> {
        let slots = state.values.iter_mut().chain(&mut state.boundaries).chain(&mut state.noise);
        slots.zip(coordinates).for_each(|(slot, share)| *slot = *share);
        (coordinates.iter().all(is_share) && state.boundaries.is_sorted()).then_some(())
    }

    fn insert(&self, state: &mut State, _: usize, rng: &mut Random) -> Option<Site> {
        (state.values.len() < self.models).then_some(())?;
        let mut boundary = self.model(state);
        if self.partitioned {
            let position = rng.random();
            boundary = state.boundaries.partition_point(|&other| other < position);
            state.boundaries.insert(boundary, position).ok()?;
        }
        let site = self.site(boundary, rng);
        state.values.insert(site.value, rng.random()).ok().map(|()| site)
    }

    fn pick(&self, state: &State, _: usize, rng: &mut Random) -> Option<Site> {
        let last = self.model(state).checked_sub(1)?;
        Some(self.site(if self.partitioned { rng.random_range(0..=last) } else { last }, rng))
    }

    fn remove(&self, state: &mut State, site: Site) {
        state.values.remove(site.value);
        if self.partitioned {
            state.boundaries.remove(site.boundary);
        }
    }

    fn perturb(&mut self, state: &mut State, _: f64, rng: &mut Random) -> Option<f64> {
        displace(self, state, |coordinates| {
            coordinates[rng.random_range(0..coordinates.len())] += 0.3 * 0.05_f32.powf(rng.random()) * normal(rng);
        })
    }

    fn leap(&self, state: &mut State, rng: &mut Random) -> Option<f64> {
        if rng.random() {
            self.insert(state, 0, rng)?;
        } else {
            self.remove(state, self.pick(state, 0, rng)?);
        }
        Some(0.0)
    }
}
