//! Moves on the chargeability model, jumps between plain and chargeable ground among them.

use rand::RngExt;

use super::{any_scale, depth_preference, inside, normal, pick, seen_below, shallow_depth_m};
use crate::Random;
use crate::earth::{Model, Ranges};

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
    let ln_choices = (ranges.max_chargeable_layers as f32).ln();
    keeping_response(model, ranges, rng, |model, rng| {
        let was_chargeable = model.is_chargeable();
        let layers = if was_chargeable { 0 } else { rng.random_range(1..=ranges.max_chargeable_layers) };
        let Model { chargeability, bases_m, time_constant, frequency_exponent, .. } =
            Model::draw(ranges, 0, layers, rng);
        (model.chargeability, model.bases_m) = (chargeability, bases_m);
        (model.time_constant, model.frequency_exponent) = (time_constant, frequency_exponent);
        Some(if was_chargeable { -ln_choices } else { ln_choices })
    })
}

fn birth(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    if !model.is_chargeable() {
        (model.time_constant, model.frequency_exponent) = (rng.random(), rng.random());
    }
    let base_m = shallow_depth_m(rng.random(), ranges);
    let index = model.bases_m.partition_point(|&other| other < base_m);
    // Below the deepest base there is no value to draw.
    let side = usize::from(index < model.bases_m.len() && rng.random());
    model.bases_m.insert(index, base_m).ok()?;
    model.chargeability.insert(index + side, rng.random()).ok()?;
    Some(-depth_preference(base_m, ranges).ln())
}

fn death(model: &mut Model, ranges: &Ranges, rng: &mut Random) -> Option<f32> {
    let index = pick(model.bases_m.len(), rng)?;
    let base_m = model.bases_m.remove(index);
    model.chargeability.remove(index + usize::from(index < model.bases_m.len() && rng.random()));
    Some(depth_preference(base_m, ranges).ln())
}

fn shift_share(share: &mut f32, rng: &mut Random) -> Option<f32> {
    *share = inside(*share + any_scale([0.02, 0.7], rng) * normal(rng))?;
    Some(0.0)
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
    let size = (exponent * (ln_omega + ranges.ln_time_constant(model.time_constant).0)).exp();
    let in_phase = size * (exponent * std::f32::consts::FRAC_PI_2).cos();
    let relaxed = (1.0 + in_phase) / (1.0 + 2.0 * in_phase + size * size);
    let mut shares = model.conductivity.clone();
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
