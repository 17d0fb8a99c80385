//! The vector kernel: the spectrum of a layered earth in f32, with no allocation in a call.
//!
//! The reflection recursion climbs from the deepest layer, one pass over the tiles a layer. Each pass also takes the
//! square root that the next will need, so the divider works while the multipliers do and no chain waits on another.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use super::grid::{Grid, Reach, SIDE};
use super::medium::contrast;
use super::{Ground, Layer, SpectralNode};
use crate::vector::{Complex, ComplexLanes, Lanes};

/// The real parts and then the imaginary parts of a band's four frequencies.
pub(crate) type BandSpectrum = [f32; 2 * SIDE];

/// What a tile carries from one pass to the next.
#[derive(Clone, Copy, Default)]
struct Climb {
    /// u of the layer that the next pass handles, and of the one below it.
    vertical: ComplexLanes,
    vertical_below: ComplexLanes,
    /// The reflection from below, as it arrives at the top of that lower layer, is echo / denominator.
    echo: ComplexLanes,
    denominator: ComplexLanes,
    /// Between the two halves of a decay.
    decay_size: Lanes,
}

/// Evaluates earths under one loop height.
pub(crate) struct Kernel {
    pub(super) level: Level,
    pub(super) grid: Grid,
    pub(super) reach: Vec<Reach>,
    pub(super) layers_seen: usize,
    climbs: Vec<Climb>,
    /// −iωμg of each band, with g the Cole-Cole term: k² = σ (iωμ + m × this).
    polarisation: Vec<ComplexLanes>,
    /// Hankel weights at the ground's height.
    pub(super) weights: Vec<ComplexLanes>,
    reflections: Vec<ComplexLanes>,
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
            polarisation: vec![ComplexLanes::default(); bands],
            weights: vec![ComplexLanes::default(); fans],
            reflections: vec![ComplexLanes::default(); bands * fans],
            spectrum: vec![BandSpectrum::default(); bands],
        }
    }

    /// The secondary field at the grid's frequencies.
    pub fn spectrum(&mut self, ground: &Ground) -> &[f32] {
        dispatch!(self.level, simd => self.evaluate(simd, ground));
        self.spectrum.as_flattened()
    }

    /// What the last evaluation cost.
    pub fn tiles_climbed(&self) -> u64 {
        self.reach[..self.layers_seen].iter().map(|reach| (reach.bands * reach.fans) as u64).sum()
    }

    /// The last earth's reflection coefficient at each of `nodes`.
    pub fn reflections(&self) -> &[ComplexLanes] {
        &self.reflections
    }

    pub fn nodes(&self) -> Vec<SpectralNode> {
        self.grid.nodes()
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&mut self, simd: S, ground: &Ground) {
        self.layers_seen = self.grid.reach(ground, &mut self.reach);
        self.reach[self.layers_seen] = Reach::default();
        self.set_dispersion(simd, ground);
        self.set_weights(simd, ground.height_shift_m);
        for index in (0..=self.layers_seen).rev() {
            self.climb(simd, ground, index);
        }
        self.emerge(simd, ground.layers[0]);
    }

    /// Carries the reflection up through layer `index`, and prepares u of the layer above.
    #[inline(always)]
    fn climb<S: Simd>(&mut self, simd: S, ground: &Ground, index: usize) {
        let layer_at = |index: usize| ground.layers.get(index).copied().unwrap_or(Layer::AIR);
        let (upper, layer, lower) = (layer_at(index.wrapping_sub(1)), layer_at(index), layer_at(index + 1));
        let reach = self.reach[index.saturating_sub(1)];
        let [deeper, deepest] = [1, 2].map(|step| self.reach[(index + step).min(self.layers_seen)]);
        let (fan_count, both_ways_m) = (self.grid.fans.len(), f32x16::splat(simd, 2.0 * layer.thickness_m));
        for (row, (band, polarisation)) in self.grid.bands[..reach.bands].iter().zip(&self.polarisation).enumerate() {
            let half = band.induction(simd, polarisation.load(simd), upper, Layer::AIR, 0.5);
            let step = band.induction(simd, polarisation.load(simd), layer, lower, 1.0);
            let [layered, echoing] = [deeper, deepest].map(|reach| if row < reach.bands { reach.fans } else { 0 });
            let climbs = &mut self.climbs[row * fan_count..][..reach.fans];
            // In one loop with the rest, this would make chains too long for a processor to overlap.
            for climb in &mut climbs[..echoing] {
                let contrast = contrast(step, climb.vertical.load(simd), climb.vertical_below.load(simd));
                let (numerator, denominator) = climb.cross(simd, contrast);
                climb.echo.store(numerator);
                climb.denominator.store(denominator);
            }
            // For these tiles the lower layer is the last, so nothing comes back through it.
            for climb in &mut climbs[echoing..layered] {
                climb.echo.store(contrast(step, climb.vertical.load(simd), climb.vertical_below.load(simd)));
            }
            for (column, (fan, climb)) in self.grid.fans.iter().zip(&mut *climbs).enumerate() {
                let vertical = climb.vertical.load(simd);
                if index > 0 {
                    climb.vertical.store((fan.half_square.load(simd) + half).begin_root_of_double());
                }
                if column < layered {
                    climb.decay_size.store(vertical.begin_decay(both_ways_m));
                }
                climb.vertical_below.store(vertical);
            }
            for (column, climb) in climbs.iter_mut().enumerate() {
                if index > 0 {
                    climb.vertical.store(climb.vertical.load(simd).finish_root());
                }
                if column < layered {
                    let decay = climb.vertical_below.load(simd).finish_decay(both_ways_m, climb.decay_size.load(simd));
                    climb.echo.store(decay * climb.echo.load(simd));
                } else {
                    climb.echo.store(Complex::real(simd, 0.0));
                    climb.denominator.store(Complex::real(simd, 1.0));
                }
            }
        }
    }

    /// Crosses the surface and sums over wavenumbers.
    #[inline(always)]
    fn emerge<S: Simd>(&mut self, simd: S, top: Layer) {
        let fan_count = self.grid.fans.len();
        for (row, (band, polarisation)) in self.grid.bands.iter().zip(&self.polarisation).enumerate() {
            let step = band.induction(simd, polarisation.load(simd), Layer::AIR, top, 1.0);
            let mut sum = Complex::real(simd, 0.0);
            let climbs = &self.climbs[row * fan_count..][..fan_count];
            for (column, ((fan, weight), climb)) in self.grid.fans.iter().zip(&self.weights).zip(climbs).enumerate() {
                let contrast = contrast(step, fan.wavenumber.load(simd), climb.vertical_below.load(simd));
                let (numerator, denominator) = climb.cross(simd, contrast);
                let inverse = denominator.recip();
                let reflection = numerator * inverse;
                sum = reflection.mul_add(weight.load(simd), sum);
                self.reflections[row * fan_count + column].store(reflection);
            }
            self.spectrum[row] = fold(sum);
        }
    }

    #[inline(always)]
    fn set_dispersion<S: Simd>(&mut self, simd: S, ground: &Ground) {
        if !ground.is_chargeable() {
            return;
        }
        for (band, polarisation) in self.grid.bands.iter().zip(&mut self.polarisation) {
            polarisation.store(band.polarisation(simd, ground));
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
