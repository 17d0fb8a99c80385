//! The frequencies and wavenumbers at which the kernel evaluates the earth, laid out in vectors.
//!
//! A vector is a tile of four neighbouring frequencies by four neighbouring wavenumbers, so its lanes reach about the
//! same depth and the kernel can skip the layers below for the whole tile.

use num_complex::Complex64;

use super::hankel::Node;
use super::{Ground, MU_0};
use crate::vector::{ComplexLanes, Lanes};

/// Frequencies, and wavenumbers, in a tile.
pub(super) const SIDE: usize = 4;
/// Two-way attenuation beyond which a tile ignores deeper layers.
const OPAQUE_NEPERS: f32 = 12.5;

/// Four frequencies, repeated across the wavenumbers of a tile.
pub(super) struct Band {
    pub omega_mu: Lanes,
    pub log2_omega: Lanes,
    /// Two-way attenuation of the lowest frequency in a metre of 1 S/m.
    nepers_per_m: f32,
}

/// Four wavenumbers, each repeated across the frequencies of a tile.
pub(super) struct Fan {
    pub wavenumber: ComplexLanes,
    pub half_square: ComplexLanes,
    pub weight: ComplexLanes,
    /// −1 / 2λ, which turns ∫ δk² E² dz into a change of the reflection coefficient.
    pub sensitivity: ComplexLanes,
    /// Two-way attenuation of the smallest wavenumber in a metre of anything.
    nepers_per_m: f32,
}

pub(super) struct Grid {
    pub bands: Vec<Band>,
    pub fans: Vec<Fan>,
}

/// The tiles that see a layer: those of the lowest `bands` and `fans`.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach {
    pub bands: usize,
    pub fans: usize,
}

impl Grid {
    /// Both lists ascend and fill whole tiles.
    pub fn new(angular_frequencies: &[f64], rule: &[Node]) -> Self {
        let band = |omegas: &[f64]| Band {
            omega_mu: Lanes::from_fn(|lane| (omegas[lane % SIDE] * MU_0) as f32),
            log2_omega: Lanes::from_fn(|lane| omegas[lane % SIDE].log2() as f32),
            nepers_per_m: (2.0 * omegas[0] * MU_0).sqrt() as f32,
        };
        let fan = |nodes: &[Node]| {
            let spread = |value: fn(&Node) -> Complex64| ComplexLanes::from_fn(|lane| value(&nodes[lane / SIDE]));
            Fan {
                wavenumber: spread(|node| node.wavenumber),
                half_square: spread(|node| 0.5 * node.wavenumber * node.wavenumber),
                weight: spread(|node| node.weight),
                sensitivity: spread(|node| -0.5 / node.wavenumber),
                nepers_per_m: 2.0 * nodes[0].wavenumber.re as f32,
            }
        };
        let bands: Vec<Band> = angular_frequencies.chunks_exact(SIDE).map(band).collect();
        let fans: Vec<Fan> = rule.chunks_exact(SIDE).map(fan).collect();
        Self { bands, fans }
    }

    /// Fills `reach` with the tiles that see each layer, and returns how many layers any tile sees.
    #[inline(always)]
    pub fn reach(&self, ground: &Ground, reach: &mut [Reach]) -> usize {
        let (mut diffusion, mut depth_m) = (0.0, 0.0);
        for (index, layer) in ground.layers.iter().enumerate() {
            let bands = self.bands.iter().filter(|band| band.nepers_per_m * diffusion < OPAQUE_NEPERS).count();
            let fans = self.fans.iter().filter(|fan| fan.nepers_per_m * depth_m < OPAQUE_NEPERS).count();
            reach[index] = Reach { bands, fans };
            if bands == 0 || fans == 0 {
                return index;
            }
            // Polarisation lowers the conductivity and turns attenuation into phase.
            diffusion += layer.thickness_m * (layer.conductivity_s_per_m * (1.0 - layer.chargeability)).sqrt();
            depth_m += layer.thickness_m * (1.0 - 0.5 * layer.chargeability * ground.frequency_exponent);
        }
        ground.layers.len()
    }
}
