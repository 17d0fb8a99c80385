//! Draws a run towards a deep, very strong conductor, which steepens the decay before its own response arrives.
//!
//! Such plain ground imitates IP. It fits far better than its neighbours but is rare under the prior, so it wins late in
//! the annealing, when chains no longer wander into it. The lure keeps it in the population until then. The weights take
//! the lure out again, so every run estimates the same evidence.

use crate::earth::{Model, Ranges};

/// The lure multiplies the density by this power of the whole conductance. A stronger one loses ordinary ground, and a
/// weaker one misses the mode.
const CONDUCTANCE_POWER: f32 = 2.5;

/// What it adds to the log density.
pub(super) fn pull(model: &Model, ranges: &Ranges) -> f32 {
    let (mut top_m, mut conductance_s) = (0.0, 0.0);
    for (&share, &base_m) in model.conductivity.iter().zip(model.interfaces_m.iter().chain([&ranges.max_depth_m])) {
        conductance_s += ranges.ln_conductivity.at(share).exp() * (base_m - top_m);
        top_m = base_m;
    }
    CONDUCTANCE_POWER * conductance_s.ln()
}
