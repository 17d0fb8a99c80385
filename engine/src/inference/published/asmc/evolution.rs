//! Differential-evolution proposals from an archive of past states: DREAM(ZS), as in equation 17 of Amaya et al.

use std::collections::VecDeque;

use rand::RngExt;

use crate::Random;
use crate::inference::published::chain::{displace, normal};
use crate::inference::published::problem::Problem;

/// States kept for each model.
const ARCHIVE: usize = 256;
const MAX_PAIRS: usize = 3;
const LEAST_ACCEPTANCE: f64 = 0.25;
const SHRINK: f32 = 0.8;
const LEAST_SCALE: f32 = 1e-3;

pub(super) struct Evolution {
    /// States of different models have no difference, so each model has its own.
    archives: Vec<VecDeque<Vec<f32>>>,
    /// The paper's ε.
    scale: f32,
}

impl Evolution {
    pub fn new(models: usize) -> Self {
        Self { archives: vec![VecDeque::new(); models], scale: 1.0 }
    }

    /// Only between stages, so that the proposal is fixed while particles move.
    pub fn remember<P: Problem>(&mut self, problem: &P, state: &P::State) {
        let archive = &mut self.archives[problem.model(state)];
        archive.truncate(ARCHIVE - 1);
        archive.push_front(problem.coordinates(state).to_vec());
    }

    /// Likewise only between stages.
    pub fn tune(&mut self, acceptance: f64) {
        if acceptance < LEAST_ACCEPTANCE {
            self.scale = (self.scale * SHRINK).max(LEAST_SCALE);
        }
    }

    pub fn propose<P: Problem>(&self, problem: &P, state: &mut P::State, rng: &mut Random) -> Option<f64> {
        let archive = &self.archives[problem.model(state)];
        (archive.len() >= 2).then_some(())?;
        let pairs: heapless::Vec<[&[f32]; 2], MAX_PAIRS> = (0..rng.random_range(1..=MAX_PAIRS))
            .map(|_| {
                let first = rng.random_range(0..archive.len());
                [first, (first + rng.random_range(1..archive.len())) % archive.len()].map(|index| &archive[index][..])
            })
            .collect();
        let (dimension, crossover) = (archive[0].len(), f64::from(rng.random_range(1..=3_u8)) / 3.0);
        let subspace = (0..dimension).fold(1_u128 << rng.random_range(0..dimension), |chosen, index| {
            chosen | u128::from(rng.random_bool(crossover)) << index
        });
        let rate = self.scale * 2.38 / ((2 * pairs.len()) as f32 * subspace.count_ones() as f32).sqrt();
        displace(problem, state, |coordinates| {
            for (index, value) in coordinates.iter_mut().enumerate().filter(|(index, _)| subspace >> index & 1 == 1) {
                let difference: f32 = pairs.iter().map(|[one, other]| one[index] - other[index]).sum();
                *value += rng.random_range(0.95..1.05) * rate * difference + 1e-6 * normal(rng);
            }
        })
    }
}
