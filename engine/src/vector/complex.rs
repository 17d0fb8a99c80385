//! Complex numbers with the real and imaginary parts in separate vectors.

use std::ops::{Add, Mul, Sub};

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use num_complex::Complex64;

use super::Lanes;

#[derive(Clone, Copy)]
pub(crate) struct Complex<S: Simd> {
    pub re: f32x16<S>,
    pub im: f32x16<S>,
}

/// A `Complex` in memory.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ComplexLanes {
    pub re: Lanes,
    pub im: Lanes,
}

impl ComplexLanes {
    pub fn from_fn(lane: impl Fn(usize) -> Complex64) -> Self {
        Self { re: Lanes::from_fn(|index| lane(index).re as f32), im: Lanes::from_fn(|index| lane(index).im as f32) }
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Complex<S> {
        Complex { re: self.re.load(simd), im: self.im.load(simd) }
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: Complex<S>) {
        self.re.store(value.re);
        self.im.store(value.im);
    }
}

impl<S: Simd> Complex<S> {
    #[inline(always)]
    pub fn real(simd: S, value: f32) -> Self {
        Self { re: f32x16::splat(simd, value), im: f32x16::splat(simd, 0.0) }
    }

    #[inline(always)]
    pub fn splat(simd: S, [re, im]: [f32; 2]) -> Self {
        Self { re: f32x16::splat(simd, re), im: f32x16::splat(simd, im) }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> f32x16<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        Self { re: self.re.mul_sub(self.re, self.im * self.im), im: (self.re + self.re) * self.im }
    }

    #[inline(always)]
    pub fn scale(self, factor: impl SimdInto<f32x16<S>, S>) -> Self {
        let factor = factor.simd_into(self.re.simd);
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self × other + sum`.
    #[inline(always)]
    pub fn mul_add(self, other: Self, sum: Self) -> Self {
        Self {
            re: self.re.mul_add(other.re, (-self.im).mul_add(other.im, sum.re)),
            im: self.re.mul_add(other.im, self.im.mul_add(other.re, sum.im)),
        }
    }

    /// `self × conj(other)`.
    #[inline(always)]
    pub fn mul_conj(self, other: Self) -> Self {
        Self { re: self.re.mul_add(other.re, self.im * other.im), im: self.im.mul_sub(other.re, self.re * other.im) }
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let scale = self.norm_sqr().recip();
        Self { re: self.re * scale, im: -self.im * scale }
    }

    /// `self × factor + sum`.
    #[inline(always)]
    pub fn scale_add(self, factor: f32x16<S>, sum: Self) -> Self {
        Self { re: self.re.mul_add(factor, sum.re), im: self.im.mul_add(factor, sum.im) }
    }

    #[inline(always)]
    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }

    /// The first half of the square root of twice this number, which must lie well above the positive real axis.
    ///
    /// Roots and decays come in halves. Half of each keeps the divider and the multipliers busy together, while whole
    /// ones make chains too long for a processor to overlap.
    #[inline(always)]
    pub fn begin_root_of_double(self) -> Self {
        Self { re: self.im, im: self.norm_sqr().sqrt() - self.re }
    }

    /// The root itself, from what `begin_root_of_double` gave.
    #[inline(always)]
    pub fn finish_root(self) -> Self {
        let im = self.im.sqrt();
        Self { re: self.re / im, im }
    }

    /// The size of e^(−self × length).
    #[inline(always)]
    pub fn begin_decay(self, length: f32x16<S>) -> f32x16<S> {
        // The floor keeps products of several decays clear of slow subnormal numbers.
        super::exp2((self.re * (length * -std::f32::consts::LOG2_E)).max(-30.0))
    }

    /// e^(−self × length), given its `size`.
    #[inline(always)]
    pub fn finish_decay(self, length: f32x16<S>, size: f32x16<S>) -> Self {
        super::turn(self.im * (length * -std::f32::consts::FRAC_1_PI), size)
    }

    /// e^(−self × length).
    #[inline(always)]
    pub fn decay_over(self, length: impl SimdInto<f32x16<S>, S>) -> Self {
        let length = length.simd_into(self.re.simd);
        self.finish_decay(length, self.begin_decay(length))
    }
}

impl<S: Simd> Add for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: self.re.mul_sub(other.re, self.im * other.im), im: self.re.mul_add(other.im, self.im * other.re) }
    }
}
