//! Draws a run towards the kinds of plain ground that imitate IP, and that ordinary runs miss.
//!
//! Such ground fits far better than its neighbours but is rare under the prior, so it wins late in the annealing, when
//! chains no longer wander into it. A lure keeps it in the population until then. The weights take the lure out again,
//! so every run estimates the same evidence.

use crate::earth::{Model, Ranges};

/// The depth below which an interface stops counting as shallow, and that above which all count alike.
const SHALLOW_M: [f32; 2] = [80.0, 3.0];
/// The lures multiply the density by these powers of the interfaces' shallowness, and of the whole conductance. Stronger
/// ones lose ordinary ground, and weaker ones miss the mode.
const SHALLOW_POWER: f32 = 0.7;
const CONDUCTANCE_POWER: f32 = 2.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Lure {
    /// Thin sheets near the surface, which bend the early gates.
    ShallowLayers,
    /// A deep, very strong conductor, which steepens the decay before its own response arrives.
    StrongConductor,
}

impl Lure {
    /// In the order in which a search tries them.
    pub const ALL: [Self; 2] = [Self::StrongConductor, Self::ShallowLayers];

    /// What it adds to the log density.
    pub fn pull(self, model: &Model, ranges: &Ranges) -> f32 {
        match self {
            Self::ShallowLayers => {
                let ([deep_m, least_m], depths_m) = (SHALLOW_M, model.interfaces_m.iter());
                SHALLOW_POWER
                    * depths_m.map(|depth_m| f64::from(deep_m / (depth_m + least_m))).product::<f64>().ln() as f32
            }
            Self::StrongConductor => {
                let (mut top_m, mut conductance_s) = (0.0, 0.0);
                for (&share, &base_m) in
                    model.conductivity.iter().zip(model.interfaces_m.iter().chain([&ranges.max_depth_m]))
                {
                    conductance_s += ranges.ln_conductivity.at(share).exp() * (base_m - top_m);
                    top_m = base_m;
                }
                CONDUCTANCE_POWER * conductance_s.ln()
            }
        }
    }
}
