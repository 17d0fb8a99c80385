//! From a layered earth to gates: an exact model, and a fast operator fitted to it.

mod coils;
mod exact;
mod fit;
mod geometry;
mod grid;
mod hankel;
mod kernel;
mod levelling;
mod medium;
mod modes;
mod moment;
mod operator;
mod placement;
mod projection;
mod sparse;
mod system;
mod transient;

use num_complex::Complex64;

pub(crate) use coils::Coils;
pub use exact::ExactModel;
pub(crate) use geometry::{Coupling, Displacement, FIELD_SCALE};
pub use geometry::{Geometry, Pose};
pub(crate) use kernel::Kernel;
pub(crate) use modes::Modes;
pub use moment::{Component, Field, LowPass, Moment, Normalisation, WindowShape};
pub use operator::{FastModel, Operator};
pub(crate) use placement::{Antenna, Placement};
pub(crate) use projection::Projection;
pub(crate) use sparse::{Earths, GROUP, LayerLanes, SparseKernel};
pub use system::{HEIGHT_RANGE_M, MAX_GATES, System};

const MU_0: f64 = 4e-7 * std::f64::consts::PI;

/// A layer as the kernel takes it. The last layer's thickness is ignored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Layer {
    pub conductivity_s_per_m: f32,
    pub chargeability: f32,
    pub thickness_m: f32,
}

impl Layer {
    pub const AIR: Self = Self { conductivity_s_per_m: 0.0, chargeability: 0.0, thickness_m: 0.0 };

    /// Thickness × √σ, which attenuation follows. Polarisation lowers the conductivity and turns attenuation into phase.
    #[inline(always)]
    fn diffusion(self) -> f32 {
        self.thickness_m * (self.conductivity_s_per_m * (1.0 - self.chargeability)).sqrt()
    }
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

impl Ground<'_> {
    fn is_chargeable(&self) -> bool {
        self.layers.iter().any(|layer| layer.chargeability > 0.0)
    }
}

/// A point at which a kernel finds the earth's reflection coefficient.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SpectralNode {
    pub angular_frequency: f64,
    pub wavenumber: Complex64,
}
