//! What both kernels know of a layer: its induction at sixteen frequencies, and the reflection at its top.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::{Ground, Layer, MU_0};
use crate::vector::{Complex, LANES, Lanes, exp2, turn};

/// One frequency a lane.
#[derive(Clone)]
pub(super) struct Frequencies {
    pub omega_mu: Lanes,
    pub log2_omega: Lanes,
    /// Two-way attenuation of the lowest in a metre of 1 S/m.
    pub nepers_per_m: f32,
}

impl Frequencies {
    pub fn new(angular_frequency: impl Fn(usize) -> f64) -> Self {
        let lowest = (0..LANES).map(&angular_frequency).fold(f64::INFINITY, f64::min);
        Self {
            omega_mu: Lanes::from_fn(|lane| (angular_frequency(lane) * MU_0) as f32),
            log2_omega: Lanes::from_fn(|lane| angular_frequency(lane).log2() as f32),
            nepers_per_m: (2.0 * lowest * MU_0).sqrt() as f32,
        }
    }

    /// −iωμg for the ground's dispersion.
    #[inline(always)]
    pub fn polarisation<S: Simd>(&self, simd: S, ground: &Ground) -> Complex<S> {
        let exponent = f32x16::splat(simd, ground.frequency_exponent);
        let phase = turn(exponent * 0.5, f32x16::splat(simd, 1.0));
        let term = relaxation(self.log2_omega.load(simd) + ground.log2_time_constant_s, exponent, phase);
        polarisation(term, self.omega_mu.load(simd))
    }

    /// `factor` × (k² of `layer` − k² of `other`).
    #[inline(always)]
    pub fn induction<S: Simd>(
        &self,
        simd: S,
        polarisation: Complex<S>,
        layer: Layer,
        other: Layer,
        factor: f32,
    ) -> Complex<S> {
        let polarised = |layer: Layer| layer.conductivity_s_per_m * layer.chargeability;
        let plain = factor * (layer.conductivity_s_per_m - other.conductivity_s_per_m);
        let term = polarisation.scale(factor * (polarised(layer) - polarised(other)));
        Complex { re: term.re, im: self.omega_mu.load(simd).mul_add(plain, term.im) }
    }
}

/// The Cole-Cole term g = 1 / (1 + (iωτ)^c). `phase` is i^c.
#[inline(always)]
pub(super) fn relaxation<S: Simd>(log2_omega_tau: f32x16<S>, exponent: f32x16<S>, phase: Complex<S>) -> Complex<S> {
    (phase.scale(exp2(log2_omega_tau * exponent)) + Complex::real(exponent.simd, 1.0)).recip()
}

/// −iωμg, so that k² = σ (iωμ + m × this).
#[inline(always)]
pub(super) fn polarisation<S: Simd>(relaxation: Complex<S>, omega_mu: impl SimdInto<f32x16<S>, S>) -> Complex<S> {
    Complex { re: relaxation.im, im: -relaxation.re }.scale(omega_mu)
}

/// (u₁ − u₂) / (u₁ + u₂) as (k₁² − k₂²) / (u₁ + u₂)², which does not cancel; late gates are a millionth of early ones.
#[inline(always)]
pub(super) fn contrast<S: Simd>(induction_step: Complex<S>, upper: Complex<S>, lower: Complex<S>) -> Complex<S> {
    let square = (upper + lower).square();
    induction_step.mul_conj(square).scale(square.norm_sqr().recip())
}

/// The same without IP, where k₁² − k₂² is i × `induction_step`.
#[inline(always)]
pub(super) fn plain_contrast<S: Simd>(induction_step: f32x16<S>, upper: Complex<S>, lower: Complex<S>) -> Complex<S> {
    let sum = upper + lower;
    let (square, size) = (sum.square(), sum.norm_sqr());
    Complex { re: square.im, im: square.re }.scale(induction_step / (size * size))
}
