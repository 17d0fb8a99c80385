//! The reflection coefficient at a few scattered nodes, with its derivatives.
//!
//! Derivatives come by reciprocity: δr = −∫ δk² E² dz / 2λ, with E the field of a unit incident wave.

use fearless_simd::prelude::*;

use super::medium::{Frequencies, contrast};
use super::{Ground, Layer, SpectralNode};
use crate::earth::MAX_MERGED_LAYERS;
use crate::vector::{Complex, ComplexLanes, LANES, Lanes};

/// Two-way attenuation beyond which a vector ignores deeper layers.
const OPAQUE_NEPERS: f32 = 10.0;

/// What a derivative is by. Layers count from the surface.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Parameter {
    LnConductivity(usize),
    Chargeability(usize),
    BaseDepth(usize),
    LnTimeConstant,
    FrequencyExponent,
}

/// Sixteen nodes.
#[derive(Clone)]
struct NodeVector {
    frequencies: Frequencies,
    wavenumber: ComplexLanes,
    half_square: ComplexLanes,
    /// −1 / 2λ.
    sensitivity: ComplexLanes,
}

/// One vector of nodes in one layer.
#[derive(Clone, Copy, Default)]
struct Cell {
    /// u = √(λ² + k²).
    vertical: ComplexLanes,
    /// k² of the layer above, less its own.
    step: ComplexLanes,
    /// The reflection coefficient of the layer's top, as if nothing lay below.
    contrast: ComplexLanes,
    /// e^(−2ut).
    decay: ComplexLanes,
    /// The reflection from the layer's base is numerator / denominator; keeping them apart saves a division.
    numerator: ComplexLanes,
    denominator: ComplexLanes,
}

/// The fields of the last earth at one vector of nodes.
#[derive(Clone)]
struct Fields {
    layers_seen: usize,
    relaxation: ComplexLanes,
    /// The reciprocal of the surface reflection's denominator.
    inverse: ComplexLanes,
    cells: [Cell; MAX_MERGED_LAYERS],
}

#[derive(Clone, Default)]
pub(crate) struct SparseKernel {
    vectors: Vec<NodeVector>,
    fields: Vec<Fields>,
    /// For each vector of nodes, the real and then the imaginary parts.
    reflections: Vec<Lanes>,
}

impl SparseKernel {
    /// `nodes` fill whole vectors. In order of frequency they are faster, as the higher vectors see fewer layers.
    pub fn new(nodes: &[SpectralNode]) -> Self {
        let vector = |nodes: &[SpectralNode]| NodeVector {
            frequencies: Frequencies::new(|lane| nodes[lane].angular_frequency),
            wavenumber: ComplexLanes::from_fn(|lane| nodes[lane].wavenumber),
            half_square: ComplexLanes::from_fn(|lane| 0.5 * nodes[lane].wavenumber.powi(2)),
            sensitivity: ComplexLanes::from_fn(|lane| -0.5 / nodes[lane].wavenumber),
        };
        let vectors: Vec<NodeVector> = nodes.chunks_exact(LANES).map(vector).collect();
        let (relaxation, inverse) = Default::default();
        let fields = Fields { layers_seen: 0, relaxation, inverse, cells: [Cell::default(); MAX_MERGED_LAYERS] };
        Self { fields: vec![fields; vectors.len()], reflections: vec![Lanes::ZERO; 2 * vectors.len()], vectors }
    }

    pub fn vectors(&self) -> usize {
        self.vectors.len()
    }

    /// What the last evaluation cost, in vectors carried through a layer.
    pub fn layers_climbed(&self) -> u64 {
        self.fields.iter().map(|fields| fields.layers_seen as u64).sum()
    }

    /// For each vector of nodes, the real and then the imaginary parts. With `KEEP`, `derivatives` may follow.
    #[inline(always)]
    pub fn reflections<S: Simd, const KEEP: bool>(&mut self, simd: S, ground: &Ground) -> &[Lanes] {
        let is_chargeable = ground.is_chargeable();
        // Down to the top of each layer.
        let mut diffusions = [0.0; MAX_MERGED_LAYERS];
        for (index, layer) in ground.layers[..ground.layers.len() - 1].iter().enumerate() {
            diffusions[index + 1] = diffusions[index] + layer.diffusion();
        }
        for (nodes, fields) in self.vectors.iter().zip(&mut self.fields) {
            let is_seen = |diffusion: &&f32| **diffusion * nodes.frequencies.nepers_per_m <= OPAQUE_NEPERS;
            fields.layers_seen = diffusions[..ground.layers.len()].iter().filter(is_seen).count();
            let relaxation =
                if is_chargeable { nodes.frequencies.relaxation(simd, ground) } else { Complex::real(simd, 0.0) };
            fields.relaxation.store(relaxation);
        }
        for (nodes, fields) in self.vectors.iter().zip(&mut self.fields) {
            fields.find_roots(simd, nodes, ground);
        }
        for ((nodes, fields), out) in
            self.vectors.iter().zip(&mut self.fields).zip(self.reflections.chunks_exact_mut(2))
        {
            let reflection = fields.climb::<S, KEEP>(simd, nodes, ground);
            out[0].store(reflection.re);
            out[1].store(reflection.im);
        }
        &self.reflections
    }

    /// Gives `take` the derivatives of one vector's reflections, for the layers that it sees.
    #[inline(always)]
    pub fn derivatives<S: Simd>(
        &self,
        simd: S,
        ground: &Ground,
        vector: usize,
        mut take: impl FnMut(Parameter, Complex<S>),
    ) {
        let (NodeVector { frequencies, sensitivity, .. }, fields) = (&self.vectors[vector], &self.fields[vector]);
        let (one, relaxation) = (Complex::real(simd, 1.0), fields.relaxation.load(simd));
        let polarisation = frequencies.polarisation(simd, relaxation);
        // The weighted square of the downgoing amplitude, over that of the layer's denominator.
        let mut intensity = sensitivity.load(simd) * fields.inverse.load(simd).square();
        let mut by_ln_relaxation = Complex::real(simd, 0.0);
        for (index, (cell, &layer)) in fields.cells[..fields.layers_seen].iter().zip(ground.layers).enumerate() {
            let entered = intensity * (one + cell.contrast.load(simd)).square();
            let vertical = cell.vertical.load(simd);
            let mut depth = Complex { re: vertical.re, im: -vertical.im }.scale(vertical.norm_sqr().recip() * 0.5);
            if index + 1 < fields.layers_seen {
                let (decay, up, down) = (cell.decay.load(simd), cell.numerator.load(simd), cell.denominator.load(simd));
                let echo = decay * up;
                let crossed = (echo * down).scale(2.0 * layer.thickness_m);
                depth = echo.mul_add(up, down.square()).mul_add((one - decay) * depth, crossed);
                intensity = entered * decay;
                let step = fields.cells[index + 1].step.load(simd);
                take(Parameter::BaseDepth(index), intensity * step * (down + up).square());
            }
            let within = entered * depth;
            let induction = frequencies.induction(simd, polarisation, layer, Layer::AIR, 1.0);
            take(Parameter::LnConductivity(index), within * induction);
            if layer.chargeability > 0.0 {
                let by_chargeability = (within * polarisation).scale(layer.conductivity_s_per_m);
                take(Parameter::Chargeability(index), by_chargeability);
                by_ln_relaxation = by_ln_relaxation + by_chargeability.scale(layer.chargeability);
            }
        }
        if ground.is_chargeable() {
            // d ln g = −(1 − g) d[c ln(iωτ)].
            let by_power = by_ln_relaxation * (relaxation - one);
            let logarithm = Complex {
                re: (frequencies.log2_omega.load(simd) + ground.log2_time_constant_s) * std::f32::consts::LN_2,
                im: std::f32::consts::FRAC_PI_2.simd_into(simd),
            };
            take(Parameter::LnTimeConstant, by_power.scale(ground.frequency_exponent));
            take(Parameter::FrequencyExponent, by_power * logarithm);
        }
    }
}

impl Fields {
    /// The roots come first and together, so that the divider is kept busy.
    #[inline(always)]
    fn find_roots<S: Simd>(&mut self, simd: S, nodes: &NodeVector, ground: &Ground) {
        let polarisation = nodes.frequencies.polarisation(simd, self.relaxation.load(simd));
        let mut above = Complex::real(simd, 0.0);
        for (cell, &layer) in self.cells[..self.layers_seen].iter_mut().zip(ground.layers) {
            let half = nodes.frequencies.induction(simd, polarisation, layer, Layer::AIR, 0.5);
            cell.vertical.store((nodes.half_square.load(simd) + half).upper_root_of_double());
            cell.step.store((above - half).scale(2.0));
            above = half;
        }
    }

    #[inline(always)]
    fn climb<S: Simd, const KEEP: bool>(&mut self, simd: S, nodes: &NodeVector, ground: &Ground) -> Complex<S> {
        let cells = &mut self.cells[..self.layers_seen];
        let mut above = nodes.wavenumber.load(simd);
        for cell in cells.iter_mut() {
            let vertical = cell.vertical.load(simd);
            cell.contrast.store(contrast(cell.step.load(simd), above, vertical));
            above = vertical;
        }
        let (mut echo, mut denominator) = (Complex::real(simd, 0.0), Complex::real(simd, 1.0));
        for lower in (1..cells.len()).rev() {
            let contrast = cells[lower].contrast.load(simd);
            let decay = cells[lower - 1].vertical.load(simd).decay_over(2.0 * ground.layers[lower - 1].thickness_m);
            let numerator = contrast.mul_add(denominator, echo);
            denominator = contrast.mul_add(echo, denominator);
            echo = decay * numerator;
            if KEEP {
                cells[lower - 1].decay.store(decay);
                cells[lower - 1].numerator.store(numerator);
                cells[lower - 1].denominator.store(denominator);
            }
        }
        let contrast = cells[0].contrast.load(simd);
        let inverse = contrast.mul_add(echo, denominator).recip();
        if KEEP {
            self.inverse.store(inverse);
        }
        contrast.mul_add(denominator, echo) * inverse
    }
}
