//! From a layered earth to gates: an exact model, and a fast operator fitted to it.

mod exact;
mod fit;
mod grid;
mod hankel;
mod kernel;
mod operator;
mod sensitivity;
mod system;
mod transient;

pub use exact::ExactModel;
pub(crate) use hankel::MappedRule;
pub(crate) use kernel::{Kernel, Projection};
pub use operator::{FastModel, Operator};
pub(crate) use sensitivity::Sensitivities;
pub use system::{HEIGHT_RANGE_M, LowPass, MAX_GATES, Moment, System, WindowShape};

const MU_0: f64 = 4e-7 * std::f64::consts::PI;

/// A layer as the kernel takes it. The last layer's thickness is ignored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Layer {
    pub conductivity_s_per_m: f32,
    pub chargeability: f32,
    pub thickness_m: f32,
}

impl Layer {
    const AIR: Self = Self { conductivity_s_per_m: 0.0, chargeability: 0.0, thickness_m: 0.0 };
}

/// An earth as the kernel takes it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ground<'a> {
    pub layers: &'a [Layer],
    pub log2_time_constant_s: f32,
    pub frequency_exponent: f32,
    /// How far the loop is above the height that the kernel was made for; a few metres at most.
    pub height_shift_m: f32,
}
