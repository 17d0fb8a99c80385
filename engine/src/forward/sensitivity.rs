//! Derivatives of the kernel's spectrum by reciprocity: δr = −∫ δk² E² dz / 2λ, with E the field of a unit incident wave.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::grid::SIDE;
use super::kernel::{BandSpectrum, Kernel, Projection, fold, induction};
use super::{Ground, Layer};
use crate::vector::{Complex, ComplexLanes, Lanes};

/// Derivatives of the first sixteen outputs of a projection by one layer's parameters.
#[derive(Clone, Copy, Default)]
pub(crate) struct LayerSensitivity {
    pub ln_conductivity: Lanes,
    pub chargeability: Lanes,
    pub base_depth_m: Lanes,
}

/// Derivatives of the first sixteen outputs of a projection, with the scratch space to find them.
pub(crate) struct Sensitivities {
    /// Only the layers that some frequency reaches; deeper ones have none.
    pub layers: Vec<LayerSensitivity>,
    pub ln_time_constant: Lanes,
    pub frequency_exponent: Lanes,
    pub height_m: Lanes,
    /// For each tile, the weighted square of the downgoing amplitude, over that of the layer's denominator.
    intensity: Vec<ComplexLanes>,
    /// For each band, the derivative by the polarisation term.
    dispersion: Vec<ComplexLanes>,
    spectra: [Vec<BandSpectrum>; 3],
}

impl Kernel {
    pub fn new_sensitivities(&self) -> Sensitivities {
        let bands = self.grid.bands.len();
        Sensitivities {
            layers: Vec::with_capacity(self.reach.len()),
            ln_time_constant: Lanes::ZERO,
            frequency_exponent: Lanes::ZERO,
            height_m: Lanes::ZERO,
            intensity: vec![ComplexLanes::default(); self.surface.len()],
            dispersion: vec![ComplexLanes::default(); bands],
            spectra: std::array::from_fn(|_| vec![BandSpectrum::default(); bands]),
        }
    }

    /// Follows `spectrum_keeping_fields` on the same ground.
    pub fn sensitivities(&self, ground: &Ground, projection: &Projection, out: &mut Sensitivities) {
        dispatch!(self.level, simd => {
            self.enter(simd, projection, out);
            out.layers.clear();
            for index in 0..self.layers_seen {
                self.descend(simd, ground, index, projection, out);
            }
            self.disperse(simd, ground, projection, out);
        });
    }

    /// Starts the wave at the surface, and finds the derivative by height.
    #[inline(always)]
    fn enter<S: Simd>(&self, simd: S, projection: &Projection, out: &mut Sensitivities) {
        let fan_count = self.grid.fans.len();
        let rows = self.surface.chunks_exact(fan_count).zip(out.intensity.chunks_exact_mut(fan_count));
        for ((surface, intensities), by_height) in rows.zip(&mut out.spectra[0]) {
            let mut sum = Complex::real(simd, 0.0);
            for ((fan, weight), ([reflection, inverse], intensity)) in
                self.grid.fans.iter().zip(&self.weights).zip(surface.iter().zip(intensities))
            {
                let weight = weight.load(simd);
                intensity.store(weight * fan.sensitivity.load(simd) * inverse.load(simd).square());
                sum = (weight * fan.wavenumber.load(simd)).mul_add(reflection.load(simd), sum);
            }
            *by_height = fold(sum.scale(-2.0));
        }
        out.height_m.store(projection.apply(simd, out.spectra[0].as_flattened(), 0));
        out.dispersion.fill(ComplexLanes::default());
    }

    #[inline(always)]
    fn descend<S: Simd>(
        &self,
        simd: S,
        ground: &Ground,
        index: usize,
        projection: &Projection,
        out: &mut Sensitivities,
    ) {
        let fan_count = self.grid.fans.len();
        let (layer, reach, deeper) = (ground.layers[index], self.reach[index], self.reach[index + 1]);
        let lower = ground.layers.get(index + 1).copied().unwrap_or(layer);
        let one = Complex::real(simd, 1.0);
        let cells = self.cells[index * self.surface.len()..].chunks_exact(fan_count);
        for (band, (row, intensities)) in
            cells.zip(out.intensity.chunks_exact_mut(fan_count)).take(reach.bands).enumerate()
        {
            let layered = if band < deeper.bands { deeper.fans } else { 0 };
            let (mut within, mut at_base) = (Complex::real(simd, 0.0), Complex::real(simd, 0.0));
            for (fan, (cell, intensity)) in row.iter().zip(intensities).take(reach.fans).enumerate() {
                let entered = intensity.load(simd) * (one + cell.contrast.load(simd)).square();
                let vertical = cell.vertical.load(simd);
                let skin = Complex { re: vertical.re, im: -vertical.im }.scale(vertical.norm_sqr().recip() * 0.5);
                if fan >= layered {
                    within = entered.mul_add(skin, within);
                    continue;
                }
                let (decay, up, down) = (cell.decay.load(simd), cell.numerator.load(simd), cell.denominator.load(simd));
                let echo = decay * up;
                let crossed = (echo * down).scale(2.0 * layer.thickness_m);
                within =
                    entered.mul_add(echo.mul_add(up, down.square()).mul_add((one - decay) * skin, crossed), within);
                let leaving = entered * decay;
                at_base = leaving.mul_add((down + up).square(), at_base);
                intensity.store(leaving);
            }
            let (frequencies, polarisation) = (&self.grid.bands[band], &self.polarisation[band]);
            out.spectra[0][band] = fold(within * induction(simd, frequencies, polarisation, layer, Layer::AIR, 1.0));
            out.spectra[1][band] = fold(at_base * induction(simd, frequencies, polarisation, layer, lower, 1.0));
            if layer.chargeability > 0.0 {
                let by_chargeability = (within * polarisation.load(simd)).scale(layer.conductivity_s_per_m);
                out.spectra[2][band] = fold(by_chargeability);
                let sum = out.dispersion[band].load(simd) + by_chargeability.scale(layer.chargeability);
                out.dispersion[band].store(sum);
            }
        }
        let mut found = LayerSensitivity::default();
        let seen = reach.bands * 2 * SIDE;
        found.ln_conductivity.store(projection.apply(simd, &out.spectra[0].as_flattened()[..seen], 0));
        found.base_depth_m.store(projection.apply(simd, &out.spectra[1].as_flattened()[..seen], 0));
        if layer.chargeability > 0.0 {
            found.chargeability.store(projection.apply(simd, &out.spectra[2].as_flattened()[..seen], 0));
        }
        out.layers.push(found);
    }

    /// Derivatives by τ and c, through ln g: d ln g = −(1 − g) d[c ln(iωτ)].
    #[inline(always)]
    fn disperse<S: Simd>(&self, simd: S, ground: &Ground, projection: &Projection, out: &mut Sensitivities) {
        (out.ln_time_constant, out.frequency_exponent) = (Lanes::ZERO, Lanes::ZERO);
        if ground.layers.iter().all(|layer| layer.chargeability == 0.0) {
            return;
        }
        for (index, band) in self.grid.bands.iter().enumerate() {
            let by_power =
                out.dispersion[index].load(simd) * (self.relaxation[index].load(simd) - Complex::real(simd, 1.0));
            let logarithm = Complex {
                re: (band.log2_omega.load(simd) + ground.log2_time_constant_s) * std::f32::consts::LN_2,
                im: std::f32::consts::FRAC_PI_2.simd_into(simd),
            };
            out.spectra[0][index] = fold(by_power.scale(ground.frequency_exponent));
            out.spectra[1][index] = fold(by_power * logarithm);
        }
        out.ln_time_constant.store(projection.apply(simd, out.spectra[0].as_flattened(), 0));
        out.frequency_exponent.store(projection.apply(simd, out.spectra[1].as_flattened(), 0));
    }
}
