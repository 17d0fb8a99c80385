//! From a model's two sets of interfaces to the layers that the kernels take.

use fearless_simd::prelude::*;

use crate::earth::{MAX_INTERFACES, MAX_MERGED_LAYERS, Model, Ranges};
use crate::forward::{Ground, Layer};
use crate::vector::{LANES, Lanes, exp2};

/// Scratch space.
#[derive(Clone)]
pub(super) struct Layers([Layer; MAX_MERGED_LAYERS]);

impl Layers {
    pub fn new() -> Self {
        Self([Layer::AIR; MAX_MERGED_LAYERS])
    }

    #[inline(always)]
    pub fn ground<S: Simd>(&mut self, simd: S, model: &Model, ranges: &Ranges) -> Ground<'_> {
        const LOG2_E: f32 = std::f32::consts::LOG2_E;
        let (shares, span) = (model.conductivity.into_inner(), ranges.ln_conductivity);
        let mut conductivities = [0.0; (MAX_INTERFACES + 1).next_multiple_of(LANES)];
        for start in (0..model.conductivity.len()).step_by(LANES) {
            let log2 = Lanes::read(simd, &shares[start..]).mul_add(span.width * LOG2_E, span.low * LOG2_E);
            exp2(log2).store_slice(&mut conductivities[start..start + LANES]);
        }
        let count = model.conductivity.len() + model.bases_m.len();
        for (layer, slab) in self.0.iter_mut().zip(model.slabs()) {
            *layer = Layer {
                conductivity_s_per_m: conductivities[slab.conductivity],
                chargeability: model.chargeability_of(slab, ranges),
                thickness_m: slab.base_m - slab.top_m,
            };
        }
        Ground {
            layers: &self.0[..count],
            log2_time_constant_s: ranges.ln_time_constant(model.time_constant) * LOG2_E,
            frequency_exponent: ranges.frequency_exponent.at(model.frequency_exponent),
            height_shift_m: 0.0,
        }
    }
}
