//! The reflection coefficient of sixteen earths at a few scattered nodes, with its derivatives.
//!
//! Each earth has a lane. One earth has too few nodes to keep a vector unit busy, and sixteen do not wait on each other.
//! Derivatives come by reciprocity: δr = −∫ δk² E² dz / 2λ, with E the field of a unit incident wave.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use num_complex::Complex64;

use super::medium::{contrast, plain_contrast, polarisation, relaxation};
use super::{MU_0, SpectralNode};
use crate::earth::MAX_MERGED_LAYERS;
use crate::vector::{Complex, ComplexLanes, Lanes, turn};

/// Nodes that go through the layers together.
pub(crate) const GROUP: usize = 4;
/// Two-way attenuation beyond which a group ignores deeper layers.
const OPAQUE_NEPERS: f32 = 8.0;
/// Adding this and taking it away clears a field that has died out, before it becomes a slow subnormal number.
const FLUSH: f32 = 1e-4;

/// One layer of sixteen earths. The last layer's thickness is ignored.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LayerLanes {
    pub conductivity_s_per_m: Lanes,
    /// Conductivity times chargeability.
    pub polarised_s_per_m: Lanes,
    pub thickness_m: Lanes,
}

/// Sixteen earths. Those with fewer layers repeat their last.
#[derive(Clone, Default)]
pub(crate) struct Earths {
    pub layers: Vec<LayerLanes>,
    /// For each layer, the least sum of thickness × √σ that lies above it in any earth.
    pub least_diffusions: Vec<f32>,
    /// log₂ τ and c, unless all are plain.
    pub dispersion: Option<[Lanes; 2]>,
}

/// The derivatives of a reflection by what lies in one layer.
pub(crate) struct LayerSlopes<S: Simd> {
    pub ln_conductivity: Complex<S>,
    pub chargeability: Complex<S>,
    pub base_depth: Complex<S>,
}

#[derive(Clone, Copy)]
struct Node {
    omega_mu: f32,
    log2_omega: f32,
    wavenumber: [f32; 2],
    half_square: [f32; 2],
    /// −1 / 2λ.
    sensitivity: [f32; 2],
}

/// One node in one layer.
#[derive(Clone, Copy, Default)]
struct Cell {
    /// u = √(λ² + k²).
    vertical: ComplexLanes,
    /// The reflection coefficient of the layer's top, as if nothing lay below.
    contrast: ComplexLanes,
    /// e^(−2ut).
    decay: ComplexLanes,
    /// The reflection from the layer's base is numerator / denominator; keeping them apart saves a division.
    numerator: ComplexLanes,
    denominator: ComplexLanes,
}

/// One node at the surface.
#[derive(Clone, Copy, Default)]
struct Surface {
    relaxation: ComplexLanes,
    polarisation: ComplexLanes,
    /// The reciprocal of the reflection's denominator.
    inverse: ComplexLanes,
}

#[derive(Clone, Default)]
pub(crate) struct SparseKernel {
    groups: Vec<[Node; GROUP]>,
    /// The fields of the last group, in the layers that it saw.
    cells: Vec<[Cell; GROUP]>,
    layers_seen: usize,
    surfaces: [Surface; GROUP],
}

impl SparseKernel {
    /// `nodes` fill whole groups. In order of frequency they are faster, as the higher groups see fewer layers.
    pub fn new(nodes: &[SpectralNode]) -> Self {
        let parts = |value: Complex64| [value.re as f32, value.im as f32];
        let node = |SpectralNode { angular_frequency, wavenumber }| Node {
            omega_mu: (angular_frequency * MU_0) as f32,
            log2_omega: angular_frequency.log2() as f32,
            wavenumber: parts(wavenumber),
            half_square: parts(0.5 * wavenumber * wavenumber),
            sensitivity: parts(-0.5 / wavenumber),
        };
        Self {
            groups: nodes.as_chunks().0.iter().map(|group| group.map(node)).collect(),
            cells: vec![Default::default(); MAX_MERGED_LAYERS],
            ..Self::default()
        }
    }

    pub fn groups(&self) -> usize {
        self.groups.len()
    }

    /// How many layers the last group saw.
    pub fn layers_seen(&self) -> usize {
        self.layers_seen
    }

    /// The real and the imaginary part for each node of a group. With `KEEP`, `descent` may follow.
    #[inline(always)]
    pub fn reflections<S: Simd, const KEEP: bool>(
        &mut self,
        simd: S,
        earths: &Earths,
        group: usize,
    ) -> [Lanes; 2 * GROUP] {
        let nodes = &self.groups[group];
        let lowest = nodes.iter().map(|node| node.omega_mu).fold(f32::INFINITY, f32::min);
        let opaque = OPAQUE_NEPERS / (2.0 * lowest).sqrt();
        self.layers_seen = earths.least_diffusions.iter().filter(|&&diffusion| diffusion <= opaque).count().max(1);
        let layers = &earths.layers[..self.layers_seen];
        if let Some(dispersion) = &earths.dispersion {
            self.polarise(simd, dispersion, group);
            self.fill_cells::<S, true>(simd, layers, group);
        } else {
            self.fill_cells::<S, false>(simd, layers, group);
        }
        let (cells, nothing) = (&mut self.cells[..self.layers_seen], Complex::real(simd, 0.0));
        let mut reflections = [Lanes::ZERO; 2 * GROUP];
        for (member, surface) in self.surfaces.iter_mut().enumerate() {
            let (mut echo, mut denominator) = (nothing, Complex::real(simd, 1.0));
            for lower in (1..cells.len()).rev() {
                let contrast = cells[lower][member].contrast.load(simd);
                let upper = &mut cells[lower - 1][member];
                let numerator = contrast.mul_add(denominator, echo);
                denominator = contrast.mul_add(echo, denominator);
                echo = upper.decay.load(simd) * numerator;
                if KEEP {
                    upper.numerator.store(numerator);
                    upper.denominator.store(denominator);
                }
            }
            let contrast = cells[0][member].contrast.load(simd);
            let inverse = contrast.mul_add(echo, denominator).recip();
            if KEEP {
                surface.inverse.store(inverse);
            }
            let reflection = contrast.mul_add(denominator, echo) * inverse;
            reflections[2 * member].store(reflection.re);
            reflections[2 * member + 1].store(reflection.im);
        }
        reflections
    }

    #[inline(always)]
    fn polarise<S: Simd>(&mut self, simd: S, [log2_time_constant_s, exponent]: &[Lanes; 2], group: usize) {
        let phase = turn(exponent.load(simd) * 0.5, f32x16::splat(simd, 1.0));
        for (node, surface) in self.groups[group].iter().zip(&mut self.surfaces) {
            let term = relaxation(log2_time_constant_s.load(simd) + node.log2_omega, exponent.load(simd), phase);
            surface.relaxation.store(term);
            surface.polarisation.store(polarisation(term, node.omega_mu));
        }
    }

    /// Finds each cell's u, decay and contrast. A layer's root is taken beside the decay of the layer above.
    #[inline(always)]
    fn fill_cells<S: Simd, const CHARGEABLE: bool>(&mut self, simd: S, layers: &[LayerLanes], group: usize) {
        let (cells, nodes, surfaces) = (&mut self.cells[..layers.len()], &self.groups[group], &self.surfaces);
        for ((cell, node), surface) in cells[0].iter_mut().zip(nodes).zip(surfaces) {
            let half_square = layers[0].medium(simd).half_square::<CHARGEABLE>(node, surface);
            cell.vertical.store(half_square.begin_root_of_double().finish_root());
        }
        for lower in 1..layers.len() {
            let (medium, both_ways_m) = (layers[lower].medium(simd), layers[lower - 1].thickness_m.load(simd) * 2.0);
            let (above, below) = cells.split_at_mut(lower);
            let (above, below) = (&mut above[lower - 1], &mut below[0]);
            for member in 0..GROUP {
                let half_square = medium.half_square::<CHARGEABLE>(&nodes[member], &surfaces[member]);
                below[member].vertical.store(half_square.begin_root_of_double());
                // The size waits here for the second half.
                above[member].decay.re.store(above[member].vertical.load(simd).begin_decay(both_ways_m));
            }
            for (above, below) in above.iter_mut().zip(below) {
                below.vertical.store(below.vertical.load(simd).finish_root());
                above.decay.store(above.vertical.load(simd).finish_decay(both_ways_m, above.decay.re.load(simd)));
            }
        }
        for index in 0..cells.len() {
            let step = step(simd, layers, index);
            for (member, (node, surface)) in nodes.iter().zip(surfaces).enumerate() {
                let above = match index {
                    0 => Complex::splat(simd, node.wavenumber),
                    _ => cells[index - 1][member].vertical.load(simd),
                };
                let cell = &mut cells[index][member];
                cell.contrast.store(match CHARGEABLE {
                    true => contrast(step.induction(node, surface), above, cell.vertical.load(simd)),
                    false => plain_contrast(step.conductivity * node.omega_mu, above, cell.vertical.load(simd)),
                });
            }
        }
    }

    /// The derivatives at one node of the last group, which was `group`.
    #[inline(always)]
    pub fn descent<'a, S: Simd>(&'a self, simd: S, earths: &'a Earths, group: usize, member: usize) -> Descent<'a, S> {
        let (node, surface) = (&self.groups[group][member], &self.surfaces[member]);
        Descent {
            cells: &self.cells[..self.layers_seen],
            earths,
            member,
            node,
            surface,
            intensity: Complex::splat(simd, node.sensitivity) * surface.inverse.load(simd).square(),
            by_polarisation: Complex::real(simd, 0.0),
        }
    }
}

/// Follows the field of one node down through the layers.
pub(crate) struct Descent<'a, S: Simd> {
    cells: &'a [[Cell; GROUP]],
    earths: &'a Earths,
    member: usize,
    node: &'a Node,
    surface: &'a Surface,
    /// The weighted square of the downgoing amplitude, over that of the layer's denominator.
    intensity: Complex<S>,
    /// Summed over the layers so far.
    by_polarisation: Complex<S>,
}

impl<S: Simd> Descent<'_, S> {
    /// To be called for each layer that was seen, from the top.
    #[inline(always)]
    pub fn through<const CHARGEABLE: bool>(&mut self, simd: S, index: usize) -> LayerSlopes<S> {
        let (cell, layer, one) =
            (&self.cells[index][self.member], &self.earths.layers[index], Complex::real(simd, 1.0));
        let entered = self.intensity * (one + cell.contrast.load(simd)).square();
        let vertical = cell.vertical.load(simd);
        let mut depth =
            Complex { re: vertical.re, im: -vertical.im }.scale(f32x16::splat(simd, 0.5) / vertical.norm_sqr());
        let mut base_depth = Complex::real(simd, 0.0);
        if index + 1 < self.cells.len() {
            let (decay, up, down) = (cell.decay.load(simd), cell.numerator.load(simd), cell.denominator.load(simd));
            let echo = decay * up;
            let crossed = (echo * down).scale(layer.thickness_m.load(simd) * 2.0);
            depth = echo.mul_add(up, down.square()).mul_add((one - decay) * depth, crossed);
            let flush = Complex::splat(simd, [FLUSH; 2]);
            self.intensity = entered.mul_add(decay, flush) - flush;
            let step = step(simd, &self.earths.layers, index + 1);
            base_depth =
                step.times_induction::<CHARGEABLE>(self.node, self.surface, self.intensity * (down + up).square());
        }
        let (within, medium) = (entered * depth, layer.medium(simd));
        self.by_polarisation = within.scale_add(medium.polarised, self.by_polarisation);
        LayerSlopes {
            ln_conductivity: medium.times_induction::<CHARGEABLE>(self.node, self.surface, within),
            chargeability: (within * self.surface.polarisation.load(simd)).scale(medium.conductivity),
            base_depth,
        }
    }

    /// After the last layer: the derivatives by ln τ and by c, unless all the earths are plain.
    #[inline(always)]
    pub fn dispersion(&self, simd: S) -> Option<[Complex<S>; 2]> {
        let [log2_time_constant_s, exponent] = self.earths.dispersion.as_ref()?;
        // d ln g = −(1 − g) d[c ln(iωτ)].
        let relaxed = self.surface.relaxation.load(simd) - Complex::real(simd, 1.0);
        let by_power = self.by_polarisation * self.surface.polarisation.load(simd) * relaxed;
        let logarithm = Complex {
            re: (log2_time_constant_s.load(simd) + self.node.log2_omega) * std::f32::consts::LN_2,
            im: std::f32::consts::FRAC_PI_2.simd_into(simd),
        };
        Some([by_power.scale(exponent.load(simd)), by_power * logarithm])
    }
}

/// σ and σm, in which k² is linear.
#[derive(Clone, Copy)]
struct Medium<S: Simd> {
    conductivity: f32x16<S>,
    polarised: f32x16<S>,
}

impl LayerLanes {
    #[inline(always)]
    fn medium<S: Simd>(&self, simd: S) -> Medium<S> {
        Medium { conductivity: self.conductivity_s_per_m.load(simd), polarised: self.polarised_s_per_m.load(simd) }
    }
}

/// What lies above layer `index`, less that layer.
#[inline(always)]
fn step<S: Simd>(simd: S, layers: &[LayerLanes], index: usize) -> Medium<S> {
    const AIR: LayerLanes =
        LayerLanes { conductivity_s_per_m: Lanes::ZERO, polarised_s_per_m: Lanes::ZERO, thickness_m: Lanes::ZERO };
    let (above, own) = (layers.get(index.wrapping_sub(1)).unwrap_or(&AIR).medium(simd), layers[index].medium(simd));
    Medium { conductivity: above.conductivity - own.conductivity, polarised: above.polarised - own.polarised }
}

impl<S: Simd> Medium<S> {
    /// k².
    #[inline(always)]
    fn induction(self, node: &Node, surface: &Surface) -> Complex<S> {
        let term = surface.polarisation.load(self.polarised.simd).scale(self.polarised);
        Complex { re: term.re, im: self.conductivity.mul_add(node.omega_mu, term.im) }
    }

    #[inline(always)]
    fn times_induction<const CHARGEABLE: bool>(self, node: &Node, surface: &Surface, factor: Complex<S>) -> Complex<S> {
        match CHARGEABLE {
            true => factor * self.induction(node, surface),
            false => factor.times_i().scale(self.conductivity * node.omega_mu),
        }
    }

    /// u² / 2.
    #[inline(always)]
    fn half_square<const CHARGEABLE: bool>(self, node: &Node, surface: &Surface) -> Complex<S> {
        let (simd, mut sum) = (self.polarised.simd, Complex::splat(self.polarised.simd, node.half_square));
        sum.im = (self.conductivity * 0.5).mul_add(node.omega_mu, sum.im);
        if CHARGEABLE { surface.polarisation.load(simd).scale_add(self.polarised * 0.5, sum) } else { sum }
    }
}
