//! Draws a run towards a deep, very strong conductor, which steepens the decay before its own response arrives.
//!
//! Such plain ground imitates IP. It fits far better than its neighbours but is rare under the prior, so it wins late in
//! the annealing, when chains no longer wander into it. The lure keeps it in the population until then. The weights take
//! the lure out again, so every run estimates the same evidence.

use std::ops::Range;

use rand::RngExt;

use crate::Random;
use crate::earth::{Model, Ranges};

/// The lure multiplies the density by this power of the whole conductance. A stronger one loses ordinary ground, and a
/// weaker one misses the mode.
const CONDUCTANCE_POWER: f32 = 2.5;
/// The top of such a conductor and its conductivity, as shares of the prior's ranges.
const TOPS: Range<f32> = 0.25..1.0;
const CONDUCTIVITIES: Range<f32> = 0.6..1.0;

/// What it adds to the log density.
pub(super) fn pull(model: &Model, ranges: &Ranges) -> f32 {
    let (mut top_m, mut conductance_s) = (0.0, 0.0);
    for (&share, &base_m) in model.conductivity.iter().zip(model.interfaces_m.iter().chain([&ranges.max_depth_m])) {
        conductance_s += ranges.ln_conductivity.at(share).exp() * (base_m - top_m);
        top_m = base_m;
    }
    CONDUCTANCE_POWER * conductance_s.ln()
}

/// `model` with such a conductor for its basement, if the prior allows an interface.
pub(super) fn over_a_conductor(mut model: Model, ranges: &Ranges, rng: &mut Random) -> Model {
    let Some(most_above) = ranges.max_interfaces.checked_sub(1) else { return model };
    let top_m = ranges.max_depth_m * rng.random_range(TOPS);
    let above = model.interfaces_m.partition_point(|&base_m| base_m < top_m).min(most_above);
    model.interfaces_m.truncate(above);
    model.conductivity.truncate(above + 1);
    model.interfaces_m.push(top_m);
    model.conductivity.push(rng.random_range(CONDUCTIVITIES));
    model
}
