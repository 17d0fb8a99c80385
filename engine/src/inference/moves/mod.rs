//! Proposals on the decoupled model.
//!
//! A move changes a model in place and returns the logarithm of everything in the Metropolis-Hastings-Green ratio but
//! the likelihood: prior, proposal densities and Jacobian. `None` rejects at once and leaves the model in any state.
//!
//! The prior in that ratio has depths on the linear scale; callers add any power of `Ranges::tilt`. In it, a body and
//! viscous soil are each as likely as any one number of chargeable layers.

pub(crate) mod chargeability;
pub(crate) mod conductivity;
mod hamiltonian;
mod logits;
pub(crate) mod rival;
pub(crate) mod thinness;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::likelihood::Nuisances;
use crate::Random;
use crate::earth::{Model, Ranges};
pub(crate) use hamiltonian::{Hamiltonian, Trajectory};

/// A move that needs no likelihood.
pub(crate) type Move = fn(&mut Model, &Ranges, &mut Random) -> Option<f32>;

pub(crate) fn shift_nuisance(model: &mut Model, nuisances: &Nuisances, rng: &mut Random) -> Option<f32> {
    let index = pick(model.nuisances.len(), rng)?;
    let before = model.nuisances[index];
    let after = inside(before + any_scale([0.01, 0.3], rng) * normal(rng))?;
    model.nuisances[index] = after;
    Some((nuisances.prior_shape(index) - 1.0) * (after * (1.0 - after) / (before * (1.0 - before))).ln())
}

fn normal(rng: &mut Random) -> f32 {
    rng.sample(StandardNormal)
}

fn pick(count: usize, rng: &mut Random) -> Option<usize> {
    (count > 0).then(|| rng.random_range(0..count))
}

/// A step size, uniform in the logarithm: one layer is pinned to a per cent while its neighbour is free.
fn any_scale([least, most]: [f32; 2], rng: &mut Random) -> f32 {
    least * ((most / least).ln() * rng.random::<f32>()).exp()
}

fn inside(share: f32) -> Option<f32> {
    (share > 0.0 && share < 1.0).then_some(share)
}

fn shift_share(share: &mut f32, rng: &mut Random) -> Option<f32> {
    *share = inside(*share + any_scale([0.02, 0.7], rng) * normal(rng))?;
    Some(0.0)
}

/// Moves one depth between its neighbours, by a step in proportion to it.
fn shift_depth(depths_m: &mut [f32], index: usize, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let step = any_scale([0.02, 1.0], rng) * normal(rng);
    depths_m[index] *= step.exp();
    (depths_m[index] < ranges.max_depth_m && depths_m.is_sorted()).then_some(step)
}

/// How much of the data's sensitivity lies below a depth, up to a constant.
fn seen_below(depth_m: f32) -> f32 {
    (depth_m + 40.0).recip()
}

#[cfg(test)]
mod tests;
