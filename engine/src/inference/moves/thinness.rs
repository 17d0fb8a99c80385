//! A tilt towards thin layers, by which paths can steer.
//!
//! A sheet of a metre or two bends the early gates much as IP does. It grows out of a sliver that the data cannot see,
//! and the prior has few slivers, so an untilted run finds it by luck or not at all.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use crate::earth::{Explanation, Model};

/// A layer of no thickness multiplies the density by 1 + BOOST. With much more, useless slivers crowd out the
/// layers that the data need.
const BOOST: f32 = 7.5;
/// The thickness at which the boost has fallen to half.
const THIN_M: f32 = 4.0;

/// Chargeable ground often wins by doing without thin layers, so it must keep such models too.
pub(super) fn strength(explanation: Explanation) -> f32 {
    if explanation == Explanation::Chargeable { 0.5 } else { 1.0 }
}

/// What it adds to the log density.
pub(crate) fn tilt(model: &Model) -> f32 {
    let (mut top_m, mut product) = (0.0, 1.0);
    for &base_m in &model.interfaces_m {
        product *= 1.0 + BOOST / (1.0 + ((base_m - top_m) / THIN_M).powi(2));
        top_m = base_m;
    }
    strength(model.explanation()) * product.ln()
}

/// Its derivative by the logarithm of one layer's thickness, at full strength.
#[inline(always)]
pub(super) fn slopes<S: Simd>(thicknesses_m: f32x16<S>) -> f32x16<S> {
    let squares = thicknesses_m * thicknesses_m * THIN_M.powi(-2);
    squares * (-2.0 * BOOST) / ((squares + 1.0) * (squares + (1.0 + BOOST)))
}
