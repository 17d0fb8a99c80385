//! The frequencies and wavenumbers at which the kernel evaluates the earth, laid out in vectors.
//!
//! A vector is a tile of four neighbouring frequencies by four neighbouring wavenumbers, so its lanes reach about the
//! same depth and the kernel can skip the layers below for the whole tile.

use num_complex::Complex64;

use super::hankel::{Extent, Node};
use super::medium::Frequencies;
use super::{Ground, SpectralNode};
use crate::vector::{ComplexLanes, LANES};

/// Frequencies, and wavenumbers, in a tile.
pub(super) const SIDE: usize = 4;
/// Two-way attenuation in the ground beyond which a band ignores deeper layers.
const OPAQUE_NEPERS: f32 = 12.5;
/// Likewise for a fan, with the way through the air. Its error is alike at all frequencies, so late gates do not amplify it.
const FADED_NEPERS: f64 = 14.0;

/// Four wavenumbers, each repeated across the frequencies of a tile.
pub(super) struct Fan {
    pub wavenumber: ComplexLanes,
    pub half_square: ComplexLanes,
    pub weight: ComplexLanes,
    /// The depth at which the smallest wavenumber has faded, whatever the ground.
    reach_m: f32,
}

pub(super) struct Grid {
    /// Four frequencies each, repeated across the wavenumbers of a tile.
    pub bands: Vec<Frequencies>,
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
    pub fn new(angular_frequencies: &[f64], rule: &[Node], extent: &Extent) -> Self {
        let band = |omegas: &[f64]| Frequencies::new(|lane| omegas[lane % SIDE]);
        let fan = |nodes: &[Node]| {
            let spread = |value: fn(&Node) -> Complex64| ComplexLanes::from_fn(|lane| value(&nodes[lane / SIDE]));
            let smallest = nodes[0].wavenumber;
            Fan {
                wavenumber: spread(|node| node.wavenumber),
                half_square: spread(|node| 0.5 * node.wavenumber * node.wavenumber),
                weight: spread(|node| node.weight),
                reach_m: ((FADED_NEPERS - extent.damping(smallest)).max(0.0) / (2.0 * smallest.re)) as f32,
            }
        };
        let bands: Vec<Frequencies> = angular_frequencies.chunks_exact(SIDE).map(band).collect();
        let fans: Vec<Fan> = rule.chunks_exact(SIDE).map(fan).collect();
        Self { bands, fans }
    }

    /// Every lane of every tile, band by band.
    pub fn nodes(&self) -> Vec<SpectralNode> {
        let tiles = self.bands.iter().flat_map(|band| self.fans.iter().map(move |fan| (band, fan)));
        let node = |band: &Frequencies, fan: &Fan, lane: usize| SpectralNode {
            angular_frequency: f64::from(band.log2_omega.0[lane]).exp2(),
            wavenumber: Complex64::new(fan.wavenumber.re.0[lane].into(), fan.wavenumber.im.0[lane].into()),
        };
        tiles.flat_map(|(band, fan)| (0..LANES).map(move |lane| node(band, fan, lane))).collect()
    }

    /// Fills `reach` with the tiles that see each layer, and returns how many layers any tile sees.
    #[inline(always)]
    pub fn reach(&self, ground: &Ground, reach: &mut [Reach]) -> usize {
        let (mut diffusion, mut depth_m) = (0.0, 0.0);
        for (index, layer) in ground.layers.iter().enumerate() {
            let bands = self.bands.iter().filter(|band| band.nepers_per_m * diffusion < OPAQUE_NEPERS).count();
            let fans = self.fans.iter().filter(|fan| depth_m <= fan.reach_m).count();
            reach[index] = Reach { bands, fans };
            if bands == 0 || fans == 0 {
                return index;
            }
            diffusion += layer.diffusion();
            depth_m += layer.thickness_m * (1.0 - 0.5 * layer.chargeability * ground.frequency_exponent);
        }
        ground.layers.len()
    }
}
