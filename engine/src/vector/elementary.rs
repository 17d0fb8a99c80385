//! Elementary functions by minimax polynomials, each good to a few units in the last place of an f32.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x16};

use super::Complex;

/// Adding 1.5 × 2²³ rounds to an integer and leaves that integer in the low bits.
const ROUNDER: f32 = 12_582_912.0;

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f32x16<S>, rising: [f32; N]) -> f32x16<S> {
    let mut sum = f32x16::splat(x.simd, rising[N - 1]);
    for index in (0..N - 1).rev() {
        sum = sum.mul_add(x, rising[index]);
    }
    sum
}

/// 2^x for |x| under 126.
#[expect(clippy::approx_constant, reason = "a fitted coefficient, which only lies near ln 2")]
#[inline(always)]
pub(crate) fn exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let rounded = x + ROUNDER;
    let power = polynomial(
        x - (rounded - ROUNDER),
        [1.0, 0.693_147, 0.240_222_42, 0.055_507_34, 0.009_671_52, 0.001_326_474_6],
    );
    (power.bitcast::<u32x16<S>>() + (rounded.bitcast::<u32x16<S>>() << 23)).bitcast()
}

/// `size × e^(iπ × half_turns)`.
#[inline(always)]
pub(crate) fn turn<S: Simd>(half_turns: f32x16<S>, size: f32x16<S>) -> Complex<S> {
    let rounded = half_turns + ROUNDER;
    let rest = half_turns - (rounded - ROUNDER);
    let square = rest * rest;
    let signed: f32x16<S> = (size.bitcast::<u32x16<S>>() ^ (rounded.bitcast::<u32x16<S>>() << 31)).bitcast();
    Complex {
        re: signed * polynomial(square, [1.0, -4.934_795_4, 4.058_451, -1.332_093_6, 0.220_079_94]),
        im: signed * rest * polynomial(square, [3.141_582, -5.167_143, 2.541_898, -0.554_633_7]),
    }
}

/// The natural logarithm of positive normal numbers.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let bits: i32x16<S> = x.bitcast();
    let exponent = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa: f32x16<S> = (bits - (exponent << 23)).bitcast();
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let rest = ratio * polynomial(ratio * ratio, [2.000_000_7, 0.666_440_6, 0.415_183_4]);
    exponent.to_float::<f32x16<S>>().mul_add(std::f32::consts::LN_2, rest)
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::vector::InstructionSet;

    #[test]
    fn forward_polynomials_match_libm_on_every_instruction_set() {
        for set in InstructionSet::available() {
            for step in -400..400 {
                let x = step as f32 * 0.0731;
                let (power, cosine, sine, logarithm) = dispatch!(set.level, simd => {
                    let lanes = f32x16::splat(simd, x);
                    let turned = turn(lanes, f32x16::splat(simd, 1.0));
                    (exp2(lanes)[3], turned.re[7], turned.im[11], ln(f32x16::splat(simd, x.exp()))[15])
                });
                let angle = std::f64::consts::PI * f64::from(x);
                assert!((power / x.exp2() - 1.0).abs() < 5e-7, "{} exp2({x})", set.name);
                assert!((f64::from(cosine) - angle.cos()).abs() < 1e-6 && (f64::from(sine) - angle.sin()).abs() < 1e-6);
                assert!((logarithm - x).abs() < 4e-6, "{} ln(e^{x})", set.name);
            }
        }
    }
}
