//! The vector kernel: the spectrum of a layered earth in f32, with no allocation in a call.
//!
//! The reflection recursion climbs from the deepest layer, one pass over the tiles a layer. Each pass also takes the
//! square root that the next will need, so the divider works while the multipliers do and no chain waits on another.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use super::grid::{Band, Grid, Reach, SIDE};
use super::{Ground, Layer};
use crate::vector::{Complex, ComplexLanes, Lanes, exp2};

/// The real parts and then the imaginary parts of a band's four frequencies.
pub(crate) type BandSpectrum = [f32; 2 * SIDE];

/// One tile in one layer.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    /// u = √(λ² + k²).
    pub vertical: ComplexLanes,
    /// The reflection coefficient of the layer's top, as if nothing lay below.
    pub contrast: ComplexLanes,
    /// e^(−2ut).
    pub decay: ComplexLanes,
    /// The reflection from the layer's base is numerator / denominator; keeping them apart saves a division.
    pub numerator: ComplexLanes,
    pub denominator: ComplexLanes,
}

/// What a tile carries from one pass to the next.
#[derive(Clone, Copy, Default)]
struct Climb {
    /// u of the layer that the next pass handles, and of the one below it.
    vertical: ComplexLanes,
    vertical_below: ComplexLanes,
    /// The reflection from below, as it arrives at the top of that lower layer, is echo / denominator.
    echo: ComplexLanes,
    denominator: ComplexLanes,
}

/// Evaluates earths under one loop height.
pub(crate) struct Kernel {
    pub(super) level: Level,
    pub(super) grid: Grid,
    pub(super) reach: Vec<Reach>,
    pub(super) layers_seen: usize,
    climbs: Vec<Climb>,
    /// By layer, band and fan; filled only for sensitivities.
    pub(super) cells: Vec<Cell>,
    /// The Cole-Cole term g of each band, and −iωμg: k² = σ (iωμ + m × this).
    pub(super) relaxation: Vec<ComplexLanes>,
    pub(super) polarisation: Vec<ComplexLanes>,
    /// Hankel weights at the ground's height.
    pub(super) weights: Vec<ComplexLanes>,
    /// For each tile, the surface reflection coefficient and the reciprocal of its denominator.
    pub(super) surface: Vec<[ComplexLanes; 2]>,
    spectrum: Vec<BandSpectrum>,
}

impl Kernel {
    pub(super) fn new(level: Level, grid: Grid, max_layers: usize) -> Self {
        let (bands, fans) = (grid.bands.len(), grid.fans.len());
        Self {
            level,
            grid,
            reach: vec![Reach::default(); max_layers + 1],
            layers_seen: 0,
            climbs: vec![Climb::default(); bands * fans],
            cells: Vec::new(),
            relaxation: vec![ComplexLanes::default(); bands],
            polarisation: vec![ComplexLanes::default(); bands],
            weights: vec![ComplexLanes::default(); fans],
            surface: vec![Default::default(); bands * fans],
            spectrum: vec![BandSpectrum::default(); bands],
        }
    }

    /// The secondary field at the grid's frequencies.
    pub fn spectrum(&mut self, ground: &Ground) -> &[f32] {
        dispatch!(self.level, simd => self.evaluate::<_, false>(simd, ground));
        self.spectrum.as_flattened()
    }

    /// What the last evaluation cost.
    pub fn tiles_climbed(&self) -> u64 {
        self.reach[..self.layers_seen].iter().map(|reach| (reach.bands * reach.fans) as u64).sum()
    }

    /// As `spectrum`, but keeps every layer's fields for `sensitivities`.
    pub fn spectrum_keeping_fields(&mut self, ground: &Ground) -> &[f32] {
        if self.cells.is_empty() {
            self.cells.resize(self.reach.len() * self.climbs.len(), Cell::default());
        }
        dispatch!(self.level, simd => self.evaluate::<_, true>(simd, ground));
        self.spectrum.as_flattened()
    }

    #[inline(always)]
    fn evaluate<S: Simd, const KEEP: bool>(&mut self, simd: S, ground: &Ground) {
        self.layers_seen = self.grid.reach(ground, &mut self.reach);
        self.reach[self.layers_seen] = Reach::default();
        self.set_dispersion(simd, ground);
        self.set_weights(simd, ground.height_shift_m);
        for index in (0..=self.layers_seen).rev() {
            self.climb::<S, KEEP>(simd, ground, index);
        }
        self.emerge::<S, KEEP>(simd, ground.layers[0]);
    }

    /// Carries the reflection up through layer `index`, and prepares u of the layer above.
    #[inline(always)]
    fn climb<S: Simd, const KEEP: bool>(&mut self, simd: S, ground: &Ground, index: usize) {
        let layer_at = |index: usize| ground.layers.get(index).copied().unwrap_or(Layer::AIR);
        let (upper, layer, lower) = (layer_at(index.wrapping_sub(1)), layer_at(index), layer_at(index + 1));
        let reach = self.reach[index.saturating_sub(1)];
        let deeper = if index < self.layers_seen { self.reach[index + 1] } else { Reach::default() };
        let (fan_count, tiles) = (self.grid.fans.len(), self.climbs.len());
        for (row, (band, polarisation)) in self.grid.bands[..reach.bands].iter().zip(&self.polarisation).enumerate() {
            let half = induction(simd, band, polarisation, upper, Layer::AIR, 0.5);
            let step = induction(simd, band, polarisation, layer, lower, 1.0);
            let layered = if row < deeper.bands { deeper.fans } else { 0 };
            let climbs = &mut self.climbs[row * fan_count..][..reach.fans];
            for (column, (fan, climb)) in self.grid.fans.iter().zip(climbs).enumerate() {
                let vertical = climb.vertical.load(simd);
                let cell = index * tiles + row * fan_count + column;
                if index > 0 {
                    climb.vertical.store((fan.half_square.load(simd) + half).upper_root_of_double());
                }
                if column < layered {
                    let contrast = contrast(step, vertical, climb.vertical_below.load(simd));
                    let decay = vertical.decay_over(2.0 * layer.thickness_m);
                    let (numerator, denominator) = climb.cross(simd, contrast);
                    climb.echo.store(decay * numerator);
                    climb.denominator.store(denominator);
                    if KEEP {
                        self.cells[cell + tiles].contrast.store(contrast);
                        let kept = &mut self.cells[cell];
                        kept.decay.store(decay);
                        kept.numerator.store(numerator);
                        kept.denominator.store(denominator);
                    }
                } else {
                    climb.echo.store(Complex::real(simd, 0.0));
                    climb.denominator.store(Complex::real(simd, 1.0));
                }
                climb.vertical_below.store(vertical);
                if KEEP {
                    self.cells[cell].vertical.store(vertical);
                }
            }
        }
    }

    /// Crosses the surface and sums over wavenumbers.
    #[inline(always)]
    fn emerge<S: Simd, const KEEP: bool>(&mut self, simd: S, top: Layer) {
        let fan_count = self.grid.fans.len();
        for (row, (band, polarisation)) in self.grid.bands.iter().zip(&self.polarisation).enumerate() {
            let step = induction(simd, band, polarisation, Layer::AIR, top, 1.0);
            let mut sum = Complex::real(simd, 0.0);
            let climbs = &self.climbs[row * fan_count..][..fan_count];
            for (column, ((fan, weight), climb)) in self.grid.fans.iter().zip(&self.weights).zip(climbs).enumerate() {
                let contrast = contrast(step, fan.wavenumber.load(simd), climb.vertical_below.load(simd));
                let (numerator, denominator) = climb.cross(simd, contrast);
                let inverse = denominator.recip();
                let reflection = numerator * inverse;
                sum = reflection.mul_add(weight.load(simd), sum);
                if KEEP {
                    let tile = row * fan_count + column;
                    self.cells[tile].contrast.store(contrast);
                    self.surface[tile][0].store(reflection);
                    self.surface[tile][1].store(inverse);
                }
            }
            self.spectrum[row] = fold(sum);
        }
    }

    #[inline(always)]
    fn set_dispersion<S: Simd>(&mut self, simd: S, ground: &Ground) {
        if ground.layers.iter().all(|layer| layer.chargeability == 0.0) {
            return;
        }
        let exponent = ground.frequency_exponent;
        let phase = crate::vector::turn(f32x16::splat(simd, 0.5 * exponent), f32x16::splat(simd, 1.0));
        for ((band, relaxation), polarisation) in
            self.grid.bands.iter().zip(&mut self.relaxation).zip(&mut self.polarisation)
        {
            let size = exp2((band.log2_omega.load(simd) + ground.log2_time_constant_s) * exponent);
            let term = (phase.scale(size) + Complex::real(simd, 1.0)).recip();
            relaxation.store(term);
            polarisation.store(Complex { re: term.im, im: -term.re }.scale(band.omega_mu.load(simd)));
        }
    }

    #[inline(always)]
    fn set_weights<S: Simd>(&mut self, simd: S, height_shift_m: f32) {
        for (fan, weight) in self.grid.fans.iter().zip(&mut self.weights) {
            *weight = fan.weight;
            if height_shift_m != 0.0 {
                weight.store(fan.weight.load(simd) * fan.wavenumber.load(simd).decay_over(2.0 * height_shift_m));
            }
        }
    }
}

/// `factor` × (k² of `layer` − k² of `other`).
#[inline(always)]
pub(super) fn induction<S: Simd>(
    simd: S,
    band: &Band,
    polarisation: &ComplexLanes,
    layer: Layer,
    other: Layer,
    factor: f32,
) -> Complex<S> {
    let plain = factor * (layer.conductivity_s_per_m - other.conductivity_s_per_m);
    let polarised =
        factor * (layer.conductivity_s_per_m * layer.chargeability - other.conductivity_s_per_m * other.chargeability);
    let term = polarisation.load(simd).scale(polarised);
    Complex { re: term.re, im: band.omega_mu.load(simd).mul_add(plain, term.im) }
}

/// (u₁ − u₂) / (u₁ + u₂) as (k₁² − k₂²) / (u₁ + u₂)², which does not cancel; late gates are a millionth of early ones.
#[inline(always)]
fn contrast<S: Simd>(induction_step: Complex<S>, upper: Complex<S>, lower: Complex<S>) -> Complex<S> {
    let square = (upper + lower).square();
    induction_step.mul_conj(square).scale(square.norm_sqr().recip())
}

impl Climb {
    /// Numerator and denominator of the reflection just above an interface.
    #[inline(always)]
    fn cross<S: Simd>(&self, simd: S, contrast: Complex<S>) -> (Complex<S>, Complex<S>) {
        let (echo, denominator) = (self.echo.load(simd), self.denominator.load(simd));
        (contrast.mul_add(denominator, echo), contrast.mul_add(echo, denominator))
    }
}

/// Sums a tile over its wavenumbers.
#[inline(always)]
pub(super) fn fold<S: Simd>(tile: Complex<S>) -> BandSpectrum {
    let ((re_low, re_high), (im_low, im_high)) = (tile.re.split(), tile.im.split());
    let ((re_a, re_b), (im_a, im_b)) = ((re_low + re_high).split(), (im_low + im_high).split());
    (re_a + re_b).combine(im_a + im_b).to_array()
}

/// A linear map from a spectrum to whole vectors of gates.
#[derive(Clone)]
pub(crate) struct Projection {
    /// For each output vector, its weights on every entry of the spectrum.
    blocks: Vec<Lanes>,
}

impl Projection {
    /// From one row of weights an output.
    pub fn new(rows: &[Vec<f32>]) -> Self {
        let block = |rows: &[Vec<f32>]| {
            (0..rows[0].len())
                .map(|entry| Lanes::from_fn(|lane| rows.get(lane).map_or(0.0, |row| row[entry])))
                .collect::<Vec<_>>()
        };
        Self { blocks: rows.chunks(crate::vector::LANES).flat_map(block).collect() }
    }

    /// The outputs of vector `block`.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, spectrum: &[f32], block: usize) -> f32x16<S> {
        let weights = &self.blocks[block * spectrum.len()..][..spectrum.len()];
        let mut sums = [f32x16::splat(simd, 0.0); SIDE];
        for (weights, values) in weights.chunks_exact(SIDE).zip(spectrum.chunks_exact(SIDE)) {
            for index in 0..SIDE {
                sums[index] = weights[index].load(simd).mul_add(values[index], sums[index]);
            }
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }
}
