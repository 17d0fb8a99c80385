//! Moves on the conductivity model.

use rand::RngExt;

use super::{any_scale, inside, normal, pick, seen_below};
use crate::Random;
use crate::earth::{DepthScale, Model, Ranges};

/// Standard deviations, in ln σ, of the contrast that a split may open.
const SPLIT_CONTRASTS: [f32; 3] = [0.4, 1.2, 3.5];

pub(crate) fn shift_value(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let layer = pick(model.conductivity.len(), rng)?;
    let step = any_scale([0.05, 8.0], rng) * normal(rng) / ranges.ln_conductivity.width;
    model.conductivity[layer] = inside(model.conductivity[layer] + step)?;
    Some(0.0)
}

/// Moves an interface, and half the time keeps the conductance of the layers on both sides.
pub(crate) fn shift_interface(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let index = pick(model.interfaces_m.len(), rng)?;
    let before = [thickness_m(model, index), thickness_m(model, index + 1)];
    let ln_ratio = super::shift_depth(&mut model.interfaces_m, index, ranges, rng)?;
    for (layer, before_m) in (index..).zip(before) {
        if let (Some(before_m), Some(after_m), true) = (before_m, thickness_m(model, layer), rng.random()) {
            let change = (before_m / after_m).ln() / ranges.ln_conductivity.width;
            model.conductivity[layer] = inside(model.conductivity[layer] + change)?;
        }
    }
    Some(ln_ratio)
}

/// Thins or thickens a layer about its middle, keeping its conductance: the best-known equivalence of EM data.
pub(crate) fn squeeze_layer(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let layer = 1 + pick(model.interfaces_m.len().saturating_sub(1), rng)?;
    let stretch = any_scale([0.2, 2.0], rng) * normal(rng);
    let growth_m = 0.5 * thickness_m(model, layer)? * stretch.exp_m1();
    model.interfaces_m[layer - 1] -= growth_m;
    model.interfaces_m[layer] += growth_m;
    model.conductivity[layer] = inside(model.conductivity[layer] - stretch / ranges.ln_conductivity.width)?;
    let depths = &model.interfaces_m;
    (depths[0] > 0.0 && depths.is_sorted() && depths[depths.len() - 1] < ranges.max_depth_m).then_some(stretch)
}

/// Adds or removes an interface, with the layer on one side of it drawn from the prior or forgotten.
pub(crate) fn birth_or_death(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    if rng.random() { birth(model, ranges, rng) } else { death(model, ranges, rng) }
}

/// Removes one interface and adds another, which reaches models that a full or costly dimension would shut off.
pub(crate) fn relocate(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let out = if rng.random() { death(model, ranges, rng) } else { merge(model, ranges, rng) }?;
    let back = if rng.random() { birth(model, ranges, rng) } else { split(model, ranges, rng) }?;
    Some(out + back)
}

/// Adds or removes an interface, keeping the conductance of the layer that it divides.
pub(crate) fn split_or_merge(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    if rng.random() { split(model, ranges, rng) } else { merge(model, ranges, rng) }
}

/// Returns the new interface's index and the move's ratio so far.
fn insert_interface(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<(usize, f32)> {
    (model.interfaces_m.len() < ranges.max_interfaces).then_some(())?;
    let depth_m = ranges.depth_m(DepthScale::Log, rng.random());
    let index = model.interfaces_m.partition_point(|&other| other < depth_m);
    model.interfaces_m.insert(index, depth_m);
    Some((index, ranges.linear_over_log(depth_m).ln()))
}

fn birth(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let (index, ln_ratio) = insert_interface(model, ranges, rng)?;
    model.conductivity.insert(index + usize::from(rng.random::<bool>()), rng.random());
    Some(ln_ratio)
}

fn death(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let index = pick(model.interfaces_m.len(), rng)?;
    model.conductivity.remove(index + usize::from(rng.random::<bool>()));
    Some(-ranges.linear_over_log(model.interfaces_m.remove(index)).ln())
}

fn split(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let (index, ln_ratio) = insert_interface(model, ranges, rng)?;
    let contrast = SPLIT_CONTRASTS[pick(SPLIT_CONTRASTS.len(), rng)?] * normal(rng);
    let width = ranges.ln_conductivity.width;
    let upper = model.conductivity[index] - ln_mean_over_upper(model, index, contrast) / width;
    model.conductivity[index] = inside(upper)?;
    model.conductivity.insert(index + 1, inside(upper + contrast / width)?);
    Some(ln_ratio - ln_contrast_density(contrast, width))
}

fn merge(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let index = pick(model.interfaces_m.len(), rng)?;
    let width = ranges.ln_conductivity.width;
    let contrast = width * (model.conductivity.remove(index + 1) - model.conductivity[index]);
    model.conductivity[index] += ln_mean_over_upper(model, index, contrast) / width;
    Some(-ranges.linear_over_log(model.interfaces_m.remove(index)).ln() + ln_contrast_density(contrast, width))
}

/// ln of the mean conductivity of the two layers at interface `index`, over the upper one's. Layers weigh as the data
/// see them, less with depth. The map from (mean, contrast) to the two logarithms has a unit Jacobian.
fn ln_mean_over_upper(model: &Model, index: usize, contrast: f32) -> f32 {
    let top = seen_below(index.checked_sub(1).map_or(0.0, |above| model.interfaces_m[above]));
    let base = model.interfaces_m.get(index + 1).map_or(0.0, |&depth_m| seen_below(depth_m));
    let lower = (seen_below(model.interfaces_m[index]) - base) / (top - base);
    (1.0 - lower + lower * contrast.exp()).ln()
}

/// The density of a split's contrast, against the prior's for a new value.
fn ln_contrast_density(contrast: f32, width: f32) -> f32 {
    let sum: f32 = SPLIT_CONTRASTS.iter().map(|sd| (-0.5 * (contrast / sd).powi(2)).exp() / sd).sum();
    (width * sum / (SPLIT_CONTRASTS.len() as f32 * std::f32::consts::TAU.sqrt())).ln()
}

/// `None` for the half-space.
fn thickness_m(model: &Model, layer: usize) -> Option<f32> {
    Some(model.interfaces_m.get(layer)? - layer.checked_sub(1).map_or(0.0, |above| model.interfaces_m[above]))
}
