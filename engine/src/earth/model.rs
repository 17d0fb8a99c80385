//! One draw of the decoupled model: what a particle holds.

use rand::RngExt;
use tinyvec::ArrayVec;

use super::prior::{MAX_CHARGEABLE_LAYERS, MAX_INTERFACES};
use super::{DepthScale, Earth, Explanation, Ranges, RivalValues};
use crate::Random;
use crate::vector::LANES;

pub(crate) const MAX_MERGED_LAYERS: usize = MAX_INTERFACES + MAX_CHARGEABLE_LAYERS + 1;
/// The height, the gate correlation, and a zero level, a gain and a noise scale for each of eight moments.
/// Settings that ask for more are refused.
pub(crate) const MAX_NUISANCES: usize = 26;

/// Values are shares of their prior range, from 0 to 1, so each is uniform under the prior. `Ranges` gives them units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Model {
    /// One more value than interfaces.
    pub conductivity: ArrayVec<[f32; (MAX_INTERFACES + 1).next_multiple_of(LANES)]>,
    pub interfaces_m: ArrayVec<[f32; MAX_INTERFACES]>,
    /// Layer j lies above base j; below the last, the ground is plain.
    pub chargeability: ArrayVec<[f32; MAX_CHARGEABLE_LAYERS]>,
    pub bases_m: ArrayVec<[f32; MAX_CHARGEABLE_LAYERS]>,
    pub time_constant: f32,
    pub frequency_exponent: f32,
    /// Only plain layers have one.
    pub rival: RivalValues,
    /// Unknowns of the measurement rather than the ground.
    pub nuisances: ArrayVec<[f32; MAX_NUISANCES]>,
}

/// A slab in which neither conductivity nor chargeability changes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slab {
    /// Indices into the model's lists; `chargeability` is past its end in plain ground.
    pub conductivity: usize,
    pub chargeability: usize,
    pub top_m: f32,
    /// Infinite for the half-space.
    pub base_m: f32,
    pub ends_at_interface: bool,
}

impl Model {
    /// A draw from the prior, given the layer counts. It has no rival, and nuisances start empty.
    pub fn draw(ranges: &Ranges, interfaces: usize, chargeable_layers: usize, rng: &mut Random) -> Self {
        Self::draw_on(ranges.depth_scale, ranges, [interfaces, chargeable_layers], rng)
    }

    /// As `draw`, with depths from `scale`.
    pub fn draw_on(scale: DepthScale, ranges: &Ranges, counts: [usize; 2], rng: &mut Random) -> Self {
        let [interfaces, chargeable_layers] = counts;
        let mut model = Self {
            conductivity: (0..=interfaces).map(|_| rng.random()).collect(),
            interfaces_m: (0..interfaces).map(|_| ranges.depth_m(scale, rng.random())).collect(),
            chargeability: (0..chargeable_layers).map(|_| rng.random()).collect(),
            bases_m: (0..chargeable_layers).map(|_| ranges.depth_m(scale, rng.random())).collect(),
            time_constant: rng.random(),
            frequency_exponent: rng.random(),
            rival: RivalValues::None,
            nuisances: ArrayVec::new(),
        };
        model.interfaces_m.sort_unstable_by(f32::total_cmp);
        model.bases_m.sort_unstable_by(f32::total_cmp);
        model
    }

    pub fn is_chargeable(&self) -> bool {
        !self.bases_m.is_empty()
    }

    pub fn explanation(&self) -> Explanation {
        match self.rival {
            RivalValues::None if self.is_chargeable() => Explanation::Chargeable,
            RivalValues::None => Explanation::Plain,
            RivalValues::Viscous { .. } => Explanation::Viscous,
            RivalValues::Body(_) => Explanation::Body,
        }
    }

    /// The two sets of interfaces, merged from the surface down.
    pub fn slabs(&self) -> impl Iterator<Item = Slab> + '_ {
        let (mut conductivity, mut chargeability, mut top_m) = (0, 0, 0.0);
        (0..self.conductivity.len() + self.bases_m.len()).map(move |_| {
            let interface_m = self.interfaces_m.get(conductivity).copied().unwrap_or(f32::INFINITY);
            let base_m = self.bases_m.get(chargeability).copied().unwrap_or(f32::INFINITY);
            let ends_at_interface = interface_m < base_m;
            let slab = Slab { conductivity, chargeability, top_m, base_m: interface_m.min(base_m), ends_at_interface };
            conductivity += usize::from(ends_at_interface);
            chargeability += usize::from(!ends_at_interface);
            top_m = slab.base_m;
            slab
        })
    }

    pub fn earth(&self, ranges: &Ranges) -> Earth {
        let sigma = |slab: Slab| f64::from(ranges.ln_conductivity.at(self.conductivity[slab.conductivity])).exp();
        Earth {
            conductivity_s_per_m: self.slabs().map(sigma).collect(),
            thickness_m: self
                .slabs()
                .map(|slab| f64::from(slab.base_m - slab.top_m))
                .filter(|t| t.is_finite())
                .collect(),
            chargeability: self.slabs().map(|slab| f64::from(self.chargeability_of(slab, ranges))).collect(),
            time_constant_s: f64::from(ranges.ln_time_constant(self.time_constant)).exp(),
            frequency_exponent: f64::from(ranges.frequency_exponent.at(self.frequency_exponent)),
        }
    }

    pub fn chargeability_of(&self, slab: Slab, ranges: &Ranges) -> f32 {
        self.chargeability.get(slab.chargeability).map_or(0.0, |&share| ranges.chargeability.at(share))
    }
}
