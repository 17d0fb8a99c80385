//! Moves on the chargeability model, jumps between plain and chargeable ground among them.

use rand::RngExt;

use super::{inside, pick, seen_below, shift_share};
use crate::Random;
use crate::earth::{DepthScale, Model, Ranges};

pub(crate) fn shift_value(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let layer = pick(model.chargeability.len(), rng)?;
    keeping_response(model, ranges, rng, |model, rng| shift_share(&mut model.chargeability[layer], rng))
}

pub(crate) fn shift_base(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let index = pick(model.bases_m.len(), rng)?;
    keeping_response(model, ranges, rng, |model, rng| super::shift_depth(&mut model.bases_m, index, ranges, rng))
}

pub(crate) fn shift_dispersion(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    model.is_chargeable().then_some(())?;
    keeping_response(model, ranges, rng, |model, rng| {
        shift_share(if rng.random() { &mut model.time_constant } else { &mut model.frequency_exponent }, rng)
    })
}

/// Adds or removes a chargeable layer. τ and c mean nothing to plain ground, so the first layer draws them afresh.
pub(crate) fn birth_or_death(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    model.rival.is_empty().then_some(())?;
    let grows: bool = rng.random();
    if grows { model.bases_m.len() < ranges.max_chargeable_layers } else { model.is_chargeable() }.then_some(())?;
    keeping_response(
        model,
        ranges,
        rng,
        |model, rng| if grows { birth(model, ranges, rng) } else { death(model, ranges, rng) },
    )
}

/// Removes all chargeable layers, or gives plain ground any number of them from the prior.
pub(crate) fn switch(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    (model.rival.is_empty() && ranges.max_chargeable_layers > 0).then_some(())?;
    keeping_response(model, ranges, rng, |model, rng| Some(add_or_remove_all(model, ranges, rng)))
}

pub(super) fn add_or_remove_all(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> f32 {
    let ln_choices = (ranges.max_chargeable_layers as f32).ln();
    let was_chargeable = model.is_chargeable();
    let layers = if was_chargeable { 0 } else { rng.random_range(1..=ranges.max_chargeable_layers) };
    let Model { chargeability, bases_m, time_constant, frequency_exponent, .. } =
        Model::draw_on(DepthScale::Linear, ranges, [0, layers], rng);
    (model.chargeability, model.bases_m) = (chargeability, bases_m);
    (model.time_constant, model.frequency_exponent) = (time_constant, frequency_exponent);
    if was_chargeable { -ln_choices } else { ln_choices }
}

fn birth(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    if !model.is_chargeable() {
        (model.time_constant, model.frequency_exponent) = (rng.random(), rng.random());
    }
    let base_m = ranges.depth_m(DepthScale::Log, rng.random());
    let index = model.bases_m.partition_point(|&other| other < base_m);
    // Below the deepest base there is no value to draw.
    let side = usize::from(index < model.bases_m.len() && rng.random());
    model.bases_m.insert(index, base_m);
    model.chargeability.insert(index + side, rng.random());
    Some(ranges.linear_over_log(base_m).ln())
}

fn death(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let index = pick(model.bases_m.len(), rng)?;
    let base_m = model.bases_m.remove(index);
    model.chargeability.remove(index + usize::from(index < model.bases_m.len() && rng.random()));
    Some(-ranges.linear_over_log(base_m).ln())
}

/// Applies `change`, and mostly rescales σ∞ so that each layer conducts as before at some frequency in the data's band.
/// Where dispersion is weak that keeps the response. The shift does not depend on σ∞, so its Jacobian is one.
fn keeping_response(
    model: &mut Model,
    ranges: &Ranges,
    rng: &mut Random,
    change: impl FnOnce(&mut Model, &mut Random) -> Option<f32>,
) -> Option<f32> {
    if rng.random::<f32>() < 0.25 {
        return change(model, rng);
    }
    let ln_omega = rng.random_range(7.0..11.0);
    rescale(model, ranges, ln_omega, 1.0);
    let ln_ratio = change(model, rng)?;
    rescale(model, ranges, ln_omega, -1.0);
    model.conductivity.iter().all(|&share| inside(share).is_some()).then_some(ln_ratio)
}

/// Multiplies each layer's conductivity by its mean Re σ(ω) / σ∞, to the power `sign`.
fn rescale(model: &mut Model, ranges: &Ranges, ln_omega: f32, sign: f32) {
    if !model.is_chargeable() {
        return;
    }
    let exponent = ranges.frequency_exponent.at(model.frequency_exponent);
    let size = (exponent * (ln_omega + ranges.ln_time_constant(model.time_constant))).exp();
    let in_phase = size * (exponent * std::f32::consts::FRAC_PI_2).cos();
    let relaxed = (1.0 + in_phase) / (1.0 + 2.0 * in_phase + size * size);
    let mut shares = model.conductivity;
    let (mut lost, mut seen) = (0.0, 0.0);
    for slab in model.slabs() {
        let weight = seen_below(slab.top_m) - seen_below(slab.base_m);
        lost += weight * relaxed * model.chargeability_of(slab, ranges);
        seen += weight;
        if slab.ends_at_interface || slab.base_m.is_infinite() {
            if lost > 0.0 {
                shares[slab.conductivity] += sign * (1.0 - lost / seen).max(1e-4).ln() / ranges.ln_conductivity.width;
            }
            (lost, seen) = (0.0, 0.0);
        }
    }
    model.conductivity = shares;
}
