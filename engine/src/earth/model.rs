//! One draw of the decoupled model: what a particle holds.

use heapless::Vec;
use rand::RngExt;

use super::prior::{MAX_CHARGEABLE_LAYERS, MAX_INTERFACES};
use super::{Earth, Prior, TimeConstantScale};
use crate::Random;

pub(crate) const MAX_MERGED_LAYERS: usize = MAX_INTERFACES + MAX_CHARGEABLE_LAYERS + 1;
/// The height, the gate correlation, and a zero level and a noise scale for each of eight moments.
pub(crate) const MAX_NUISANCES: usize = 18;

/// Values are shares of their prior range, from 0 to 1, so each is uniform under the prior. `Ranges` gives them units.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Model {
    /// One more value than interfaces.
    pub conductivity: Vec<f32, { MAX_INTERFACES + 1 }, u8>,
    pub interfaces_m: Vec<f32, MAX_INTERFACES, u8>,
    /// Layer j lies above base j; below the last, the ground is plain.
    pub chargeability: Vec<f32, MAX_CHARGEABLE_LAYERS, u8>,
    pub bases_m: Vec<f32, MAX_CHARGEABLE_LAYERS, u8>,
    pub time_constant: f32,
    pub frequency_exponent: f32,
    /// Unknowns of the measurement rather than the ground.
    pub nuisances: Vec<f32, MAX_NUISANCES, u8>,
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
    /// A draw from the prior, given the layer counts. Nuisances start empty.
    pub fn draw(ranges: &Ranges, interfaces: usize, chargeable_layers: usize, rng: &mut Random) -> Self {
        let mut model = Self {
            conductivity: (0..=interfaces).map(|_| rng.random()).collect(),
            interfaces_m: (0..interfaces).map(|_| ranges.max_depth_m * rng.random::<f32>()).collect(),
            chargeability: (0..chargeable_layers).map(|_| rng.random()).collect(),
            bases_m: (0..chargeable_layers).map(|_| ranges.max_depth_m * rng.random::<f32>()).collect(),
            time_constant: rng.random(),
            frequency_exponent: rng.random(),
            nuisances: Vec::new(),
        };
        model.interfaces_m.sort_unstable_by(f32::total_cmp);
        model.bases_m.sort_unstable_by(f32::total_cmp);
        model
    }

    pub fn is_chargeable(&self) -> bool {
        !self.bases_m.is_empty()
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
            time_constant_s: f64::from(ranges.ln_time_constant(self.time_constant).0).exp(),
            frequency_exponent: f64::from(ranges.frequency_exponent.at(self.frequency_exponent)),
        }
    }

    pub fn chargeability_of(&self, slab: Slab, ranges: &Ranges) -> f32 {
        self.chargeability.get(slab.chargeability).map_or(0.0, |&share| ranges.chargeability.at(share))
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    pub low: f32,
    pub width: f32,
}

impl Span {
    pub fn new([low, high]: [f64; 2]) -> Self {
        Self { low: low as f32, width: (high - low) as f32 }
    }

    pub fn at(self, share: f32) -> f32 {
        self.low + self.width * share
    }
}

/// The prior in the form that the samplers use.
#[derive(Debug, Clone)]
pub(crate) struct Ranges {
    pub max_interfaces: usize,
    pub max_chargeable_layers: usize,
    pub max_depth_m: f32,
    pub ln_conductivity: Span,
    pub chargeability: Span,
    pub frequency_exponent: Span,
    time_constant: Span,
    time_constant_scale: TimeConstantScale,
}

impl Ranges {
    pub fn new(prior: &Prior) -> Self {
        Self {
            max_interfaces: prior.max_conductivity_interfaces,
            max_chargeable_layers: prior.max_chargeable_layers,
            max_depth_m: prior.max_depth_m as f32,
            ln_conductivity: Span::new(prior.log10_conductivity.map(|bound| bound * std::f64::consts::LN_10)),
            chargeability: Span::new(prior.chargeability),
            frequency_exponent: Span::new(prior.frequency_exponent),
            time_constant: Span::new(match prior.time_constant_scale {
                TimeConstantScale::Log => prior.time_constant_s.map(f64::ln),
                TimeConstantScale::Linear => prior.time_constant_s,
            }),
            time_constant_scale: prior.time_constant_scale,
        }
    }

    /// ln τ at a share of its range, and its derivative by the share.
    pub fn ln_time_constant(&self, share: f32) -> (f32, f32) {
        let value = self.time_constant.at(share);
        match self.time_constant_scale {
            TimeConstantScale::Log => (value, self.time_constant.width),
            TimeConstantScale::Linear => (value.max(1e-12).ln(), self.time_constant.width / value.max(1e-12)),
        }
    }
}
