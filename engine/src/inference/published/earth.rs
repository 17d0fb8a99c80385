//! One sounding over the decoupled layered earth, as a `Problem`. The rough likelihood only steers its paths.

use std::ops::Range;
use std::slice;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::problem::{Coordinates, Parent, Problem, Site, is_share};
use crate::Random;
use crate::earth::Model;
use crate::inference::likelihood::{Likelihood, RoughLikelihood};
use crate::inference::moves::{self, Hamiltonian, Move, Trajectory, chargeability, conductivity};

const CONDUCTIVITY: usize = 0;
/// What a step costs beside its likelihood, in the likelihood's unit of work.
const STEP_WORK: f64 = 10.0;
/// Stands in for a likelihood that overflowed.
const LEAST_LN_LIKELIHOOD: f64 = -1e30;

const CONDUCTIVITY_MOVES: [Move; 7] = [
    conductivity::shift_value,
    conductivity::shift_value,
    conductivity::shift_interface,
    conductivity::shift_interface,
    conductivity::squeeze_layer,
    conductivity::relocate,
    conductivity::relocate,
];
const CHARGEABILITY_MOVES: [Move; 3] =
    [chargeability::shift_value, chargeability::shift_base, chargeability::shift_dispersion];
const LEAPS: [Move; 6] = [
    conductivity::birth_or_death,
    conductivity::split_or_merge,
    conductivity::split_or_merge,
    chargeability::birth_or_death,
    chargeability::birth_or_death,
    chargeability::switch,
];
/// Of the moves within a model.
const PATH_SHARE: f64 = 0.12;
/// What Hamiltonian paths make of the mean cost of a proposal.
const PATH_COST: f64 = 1.2;
/// Each path takes this many steps, of a size drawn uniformly in its logarithm.
const PATH_STEPS: usize = 4;
const PATH_STEP: [f32; 2] = [0.15, 0.9];

pub(super) struct LayeredEarth {
    pub likelihood: Likelihood,
    rough: RoughLikelihood,
    hamiltonian: Hamiltonian,
    /// For each model, the part of the prior density that does not vary within it.
    ln_prior_constants: Vec<f64>,
}

impl LayeredEarth {
    pub fn new(likelihood: Likelihood, rough: RoughLikelihood) -> Self {
        let (ranges, nuisances) = (&likelihood.ranges, &likelihood.nuisances);
        let shapes = (0..nuisances.count()).map(|index| f64::from(nuisances.prior_shape(index)));
        let of_nuisances: f64 = shapes.map(|shape| libm::lgamma(2.0 * shape) - 2.0 * libm::lgamma(shape)).sum();
        let ln_orderings = |depths: usize| libm::lgamma(depths as f64 + 1.0);
        let row = |layers| (0..=ranges.max_interfaces).map(move |count| ln_orderings(count) + ln_orderings(layers));
        let constants = (0..=ranges.max_chargeable_layers).flat_map(row).map(|constant| constant + of_nuisances);
        Self { ln_prior_constants: constants.collect(), likelihood, rough, hamiltonian: Hamiltonian::default() }
    }

    /// The mean cost of a proposal, judged on draws from the prior.
    pub fn work_per_step(&mut self, rng: &mut Random) -> f64 {
        let before = self.likelihood.cost.work;
        for model in 0..self.models() {
            self.likelihood.exact(&self.draw(model, rng));
        }
        PATH_COST * (self.likelihood.cost.work - before) as f64 / self.models() as f64 + STEP_WORK
    }

    /// What the moves' ratios leave out of the prior.
    fn ln_tilt(&self, state: &Model) -> f32 {
        self.likelihood.ranges.prior_tilt() * self.likelihood.ranges.tilt(state)
    }

    fn columns(&self) -> usize {
        self.likelihood.ranges.max_interfaces + 1
    }

    /// `state` has the boundary already.
    fn site(state: &Model, family: usize, boundary: usize, rng: &mut Random) -> Site {
        if family == CONDUCTIVITY {
            return Site::beside(family, boundary, rng.random(), 0);
        }
        let first = 2 * state.interfaces_m.len() + 1;
        if boundary + 1 < state.bases_m.len() {
            return Site::beside(family, boundary, rng.random(), first);
        }
        // Below the deepest base the ground is plain.
        Site { parent: Parent::Fixed(0.0), ..Site::beside(family, boundary, false, first) }
    }
}

impl Problem for LayeredEarth {
    type State = Model;
    const FAMILIES: usize = 2;
    const STIFFNESS: f64 = 70.0;

    fn hypotheses(&self) -> [Range<usize>; 2] {
        [0..self.columns(), self.columns()..self.ln_prior_constants.len()]
    }

    fn model(&self, state: &Model) -> usize {
        state.bases_m.len() * self.columns() + state.interfaces_m.len()
    }

    fn draw(&self, model: usize, rng: &mut Random) -> Model {
        let mut state = Model::draw(&self.likelihood.ranges, model % self.columns(), model / self.columns(), rng);
        self.likelihood.nuisances.draw(&mut state, rng);
        state
    }

    fn ln_likelihood(&mut self, state: &Model) -> f64 {
        let constant = -0.5 * std::f64::consts::TAU.ln() * self.likelihood.gates.len() as f64;
        (f64::from(self.likelihood.exact(state).ln_likelihood) + constant).max(LEAST_LN_LIKELIHOOD)
    }

    fn ln_prior(&self, state: &Model) -> f64 {
        let bell = |(index, share): (usize, &f32)| {
            (self.likelihood.nuisances.prior_shape(index) - 1.0) * (share * (1.0 - share)).max(f32::MIN_POSITIVE).ln()
        };
        self.ln_prior_constants[self.model(state)]
            + f64::from(state.nuisances.iter().enumerate().map(bell).sum::<f32>())
    }

    fn coordinates(&self, state: &Model) -> Coordinates {
        let share = |&depth_m: &f32| self.likelihood.ranges.share_above(depth_m);
        let mut coordinates = Coordinates::new();
        for (values, depths_m) in
            [(&state.conductivity[..], &state.interfaces_m[..]), (&state.chargeability[..], &state.bases_m[..])]
        {
            coordinates.extend(values.iter().copied());
            coordinates.extend(depths_m.iter().map(share));
        }
        if state.is_chargeable() {
            coordinates.extend([state.time_constant, state.frequency_exponent]);
        }
        coordinates.extend(state.nuisances.iter().copied());
        coordinates
    }

    fn set_coordinates(&self, state: &mut Model, coordinates: &[f32]) -> Option<()> {
        coordinates.iter().all(is_share).then_some(())?;
        let mut shares = coordinates.iter().copied();
        let chargeable = state.is_chargeable();
        let mut fill =
            |values: &mut [f32]| values.iter_mut().zip(&mut shares).for_each(|(value, share)| *value = share);
        fill(&mut state.conductivity);
        fill(&mut state.interfaces_m);
        fill(&mut state.chargeability);
        fill(&mut state.bases_m);
        if chargeable {
            fill(std::slice::from_mut(&mut state.time_constant));
            fill(std::slice::from_mut(&mut state.frequency_exponent));
        }
        fill(&mut state.nuisances);
        let ranges = &self.likelihood.ranges;
        for depth in state.interfaces_m.iter_mut().chain(&mut state.bases_m) {
            *depth = ranges.depth_m(ranges.depth_scale, *depth);
        }
        (state.interfaces_m.is_sorted() && state.bases_m.is_sorted()).then_some(())
    }

    fn insert(&self, state: &mut Model, family: usize, rng: &mut Random) -> Option<Site> {
        let ranges = &self.likelihood.ranges;
        let depth_m = ranges.depth_m(ranges.depth_scale, rng.random());
        if family == CONDUCTIVITY {
            (state.interfaces_m.len() < ranges.max_interfaces).then_some(())?;
            let boundary = state.interfaces_m.partition_point(|&other| other < depth_m);
            state.interfaces_m.insert(boundary, depth_m);
            let site = Self::site(state, family, boundary, rng);
            state.conductivity.insert(site.value, rng.random());
            return Some(site);
        }
        (state.bases_m.len() < ranges.max_chargeable_layers).then_some(())?;
        if !state.is_chargeable() {
            (state.time_constant, state.frequency_exponent) = (rng.random(), rng.random());
        }
        let boundary = state.bases_m.partition_point(|&other| other < depth_m);
        state.bases_m.insert(boundary, depth_m);
        let site = Self::site(state, family, boundary, rng);
        state.chargeability.insert(site.value, rng.random());
        Some(site)
    }

    fn pick(&self, state: &Model, family: usize, rng: &mut Random) -> Option<Site> {
        let count = if family == CONDUCTIVITY { state.interfaces_m.len() } else { state.bases_m.len() };
        (count > 0).then(|| Self::site(state, family, rng.random_range(0..count), rng))
    }

    fn remove(&self, state: &mut Model, site: Site) {
        if site.family == CONDUCTIVITY {
            state.interfaces_m.remove(site.boundary);
            state.conductivity.remove(site.value);
        } else {
            state.bases_m.remove(site.boundary);
            state.chargeability.remove(site.value);
        }
    }

    /// The odds of each kind of move depend only on the model, which these moves keep.
    fn perturb(&mut self, state: &mut Model, power: f64, rng: &mut Random) -> Option<f64> {
        let before = self.ln_tilt(state);
        if rng.random_bool(PATH_SHARE) {
            let path = Trajectory {
                tilts: [self.likelihood.ranges.prior_tilt(), 0.0],
                precision: power as f32 * self.likelihood.nuisances.precision(state),
                leaps: PATH_STEPS,
            };
            let step = PATH_STEP[0] * (PATH_STEP[1] / PATH_STEP[0]).powf(rng.random());
            let ln_ratio = self.hamiltonian.propose(slice::from_mut(state), &[step], &mut self.rough, path, rng)[0]?;
            return Some(f64::from(ln_ratio + self.ln_tilt(state) - before));
        }
        let own = if state.is_chargeable() { &CHARGEABILITY_MOVES[..] } else { &[] };
        let choice = rng.random_range(0..CONDUCTIVITY_MOVES.len() + own.len() + state.nuisances.len().min(4));
        let ln_ratio = match CONDUCTIVITY_MOVES.iter().chain(own).nth(choice) {
            Some(step) => step(state, &self.likelihood.ranges, rng),
            None => moves::shift_nuisance(state, &self.likelihood.nuisances, rng),
        };
        Some(f64::from(ln_ratio? + self.ln_tilt(state) - before))
    }

    fn leap(&self, state: &mut Model, rng: &mut Random) -> Option<f64> {
        let before = self.ln_tilt(state);
        let ln_ratio = LEAPS.choose(rng)?(state, &self.likelihood.ranges, rng)?;
        Some(f64::from(ln_ratio + self.ln_tilt(state) - before))
    }
}
