//! Proposals on the decoupled model.
//!
//! A move changes a model in place and returns the logarithm of everything in the Metropolis-Hastings-Green ratio but
//! the likelihood: prior, proposal densities and Jacobian. `None` rejects at once and leaves the model in any state.

pub(crate) mod chargeability;
mod chart;
pub(crate) mod conductivity;
mod glide;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::likelihood::Nuisances;
use crate::Random;
use crate::earth::{Model, Ranges};
pub(crate) use glide::{Glider, Path};

/// ln(1 + 1 / offset), and the offset as a share of the maximum depth.
const LN_DEPTH_SPAN: f32 = 3.0;
const DEPTH_OFFSET: f32 = 0.052_395_7;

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

/// Takes a share that is uniform under the prior to a depth that favours shallow ground, where layers matter and the
/// prior seldom puts one: uniform in ln(depth + offset).
pub(crate) fn shallow_depth_m(share: f32, ranges: &Ranges) -> f32 {
    ranges.max_depth_m * (DEPTH_OFFSET * (LN_DEPTH_SPAN * share).exp_m1()).min(1.0)
}

/// The density of `shallow_depth_m` against the prior's.
pub(crate) fn depth_preference(depth_m: f32, ranges: &Ranges) -> f32 {
    ((depth_m / ranges.max_depth_m + DEPTH_OFFSET) * LN_DEPTH_SPAN).recip()
}

/// The derivative of ln `depth_preference` by depth.
fn depth_preference_slope(depth_m: f32, ranges: &Ranges) -> f32 {
    -(depth_m + DEPTH_OFFSET * ranges.max_depth_m).recip()
}

#[cfg(test)]
mod tests;
