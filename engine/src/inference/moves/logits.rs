//! Unbounded coordinates for a batch of models, in which the posterior's ridges are nearly straight.
//!
//! Every coordinate is the logit of a share with a beta prior. A depth's share is its layer's part of the ground that is
//! left above the maximum depth, so depths stay in order and shallow coordinates are logarithms of thickness.
//! Interfaces and bases each have their own order, and pass one another freely.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::thinness;
use crate::earth::{Explanation, MAX_RIVAL_VALUES};
use crate::inference::likelihood::{BINS, Batch, BinLanes, RoughLikelihood};
use crate::vector::{Lanes, exp2, ln};

/// Beyond this logit, f32 shares lose the digits that make a path reversible.
const MAX_LOGIT: f32 = 11.0;
/// Of a chargeability, and of its base.
const CHARGEABILITY_STRIDES: [f32; 2] = [1.5, 0.9];
const NUISANCE_STRIDE: f32 = 0.5;

/// One of the batch's columns. In a lane whose model lacks it, the stride and the shapes are 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Coordinate {
    pub logit: Lanes,
    pub velocity: Lanes,
    /// The step in the logit that changes the response about as much as any other's.
    pub stride: Lanes,
    share: Lanes,
    /// The two parameters of the share's prior.
    shapes: [Lanes; 2],
}

#[derive(Default)]
pub(super) struct Logits {
    pub coordinates: Vec<Coordinate>,
    /// After `slopes`: derivatives of the prediction, and of the log prior, by strides.
    pub columns: Vec<BinLanes>,
    pub prior_slopes: Vec<Lanes>,
    /// 1 where a model has come too near the prior's edge. Its coordinates then mean nothing.
    pub strayed: Lanes,
    scales: Vec<Lanes>,
}

/// Of the values that an explanation adds.
fn strides_of(explanation: Explanation) -> [f32; MAX_RIVAL_VALUES] {
    match explanation {
        Explanation::Plain => [0.0; MAX_RIVAL_VALUES],
        Explanation::Chargeable => [0.7, 1.0, 0.0, 0.0, 0.0],
        Explanation::Viscous => [0.5, 0.0, 0.0, 0.0, 0.0],
        Explanation::Body => [0.5, 0.5, 1.2, 0.5, 1.0],
    }
}

impl Logits {
    /// Takes its coordinates from the likelihood's batch.
    #[inline(always)]
    pub fn enter<S: Simd>(&mut self, simd: S, likelihood: &RoughLikelihood) {
        let RoughLikelihood { batch, ranges, nuisances, .. } = likelihood;
        let (columns, zero, one) = (batch.columns, f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
        self.coordinates.resize(columns.len, Coordinate::default());
        self.columns.resize(columns.len, [Lanes::ZERO; BINS]);
        self.prior_slopes.resize(columns.len, Lanes::ZERO);
        self.scales.resize(columns.len, Lanes::ZERO);
        let conductivity_stride = 4.7 / ranges.ln_conductivity.width.max(4.0);
        let (mut tops_m, mut left) = ([zero; 2], [zero; 2]);
        for boundary in 0..columns.boundaries {
            let [is_interface, is_base] = batch.kind(simd, boundary);
            left = [left[0] + is_interface, left[1] + is_base];
        }
        for (boundary, [value, depth]) in self.coordinates[..columns.basement].as_chunks_mut().0.iter_mut().enumerate()
        {
            let [is_interface, is_base] = batch.kind(simd, boundary);
            let (exists, stride) =
                (is_interface + is_base, is_interface * conductivity_stride + is_base * CHARGEABILITY_STRIDES[0]);
            value.set(batch.values[2 * boundary].load(simd), [exists; 2], stride);
            let (depth_m, top_m) =
                (batch.values[2 * boundary + 1].load(simd), is_interface * tops_m[0] + is_base * tops_m[1]);
            let share = exists.simd_gt(0.0).select((depth_m - top_m) / (-top_m + ranges.max_depth_m), one * 0.5);
            // The shallowest of n uniform depths has the share Beta(1, n).
            depth.set(
                share,
                [exists, is_interface * left[0] + is_base * left[1]],
                is_interface + is_base * CHARGEABILITY_STRIDES[1],
            );
            tops_m = [tops_m[0].max(is_interface * depth_m), tops_m[1].max(is_base * depth_m)];
            left = [left[0] - is_interface, left[1] - is_base];
        }
        for (index, (coordinate, share)) in
            self.coordinates.iter_mut().zip(&batch.values).enumerate().skip(columns.basement)
        {
            let (stride, shape) = if index == columns.basement {
                (one * conductivity_stride, one)
            } else if index < columns.nuisances {
                let stride = |lane| {
                    batch.explanations.get(lane).map_or(0.0, |&each| strides_of(each)[index - columns.additions])
                };
                let stride = Lanes::from_fn(stride).load(simd);
                (stride, stride.simd_gt(0.0).select(one, zero))
            } else {
                (one * NUISANCE_STRIDE, one * nuisances.prior_shape(index - columns.nuisances))
            };
            coordinate.set(share.load(simd), [shape; 2], stride);
        }
        self.strayed = Lanes::ZERO;
        self.keep_inside(simd);
    }

    #[inline(always)]
    fn keep_inside<S: Simd>(&mut self, simd: S) {
        let mut strayed = self.strayed.load(simd);
        for Coordinate { logit, .. } in &mut self.coordinates {
            let is_inside = logit.load(simd).abs().simd_lt(MAX_LOGIT);
            // Without the idle `min` this becomes a masked store, which is slow on AMD's processors.
            logit.store(is_inside.select(logit.load(simd).min(MAX_LOGIT), f32x16::splat(simd, 0.0)));
            strayed = is_inside.select(strayed, f32x16::splat(simd, 1.0));
        }
        self.strayed.store(strayed);
    }

    /// Writes the coordinates into `batch`.
    #[inline(always)]
    pub fn leave<S: Simd>(&mut self, simd: S, batch: &mut Batch, max_depth_m: f32) {
        self.keep_inside(simd);
        for (Coordinate { logit, share, .. }, value) in self.coordinates.iter_mut().zip(&mut batch.values) {
            share.store((exp2(logit.load(simd) * -std::f32::consts::LOG2_E) + 1.0).recip());
            *value = *share;
        }
        let (mut tops_m, deepest_m) = ([f32x16::splat(simd, 0.0); 2], f32x16::splat(simd, max_depth_m));
        for boundary in 0..batch.columns.boundaries {
            let ([is_interface, is_base], depth) = (batch.kind(simd, boundary), &mut batch.values[2 * boundary + 1]);
            let top_m = is_interface.mul_add(tops_m[0], is_base * tops_m[1]);
            let depth_m = depth.load(simd).mul_add(deepest_m - top_m, top_m).min(deepest_m);
            depth.store((is_interface + is_base).simd_gt(0.0).select(depth_m, deepest_m));
            tops_m = [tops_m[0].max(is_interface * depth_m), tops_m[1].max(is_base * depth_m)];
        }
        // An insertion sort, in the lanes where an interface and a base have passed each other.
        for last in 1..batch.columns.boundaries {
            for lower in (1..=last).rev() {
                let has_passed = batch.values[2 * lower + 1].load(simd).simd_lt(batch.values[2 * lower - 1].load(simd));
                if !has_passed.any_true() {
                    break;
                }
                let mut lanes = has_passed.to_bitmask();
                while lanes != 0 {
                    self.swap_with_above(batch, lower, lanes.trailing_zeros() as usize);
                    lanes &= lanes - 1;
                }
            }
        }
    }

    fn swap_with_above(&mut self, batch: &mut Batch, boundary: usize, lane: usize) {
        let swap = |one: &mut Lanes, other: &mut Lanes| std::mem::swap(&mut one.0[lane], &mut other.0[lane]);
        let (above, below) = batch.kinds.split_at_mut(boundary);
        swap(&mut above[boundary - 1], &mut below[0]);
        for offset in 0..2 {
            let (above, below) = batch.values.split_at_mut(2 * boundary);
            swap(&mut above[2 * boundary - 2 + offset], &mut below[offset]);
            let (above, below) = self.coordinates.split_at_mut(2 * boundary);
            for (one, other) in above[2 * boundary - 2 + offset].fields().into_iter().zip(below[offset].fields()) {
                swap(one, other);
            }
        }
    }

    /// The prior's log density in these coordinates, up to a constant, at the last `enter` or `leave`.
    #[inline(always)]
    pub fn ln_prior<S: Simd>(&self, simd: S) -> f32x16<S> {
        let mut sum = f32x16::splat(simd, 0.0);
        for Coordinate { logit, share, shapes: [low, high], .. } in &self.coordinates {
            let (low, high) = (low.load(simd), high.load(simd));
            sum += (low + high).mul_sub(ln(share.load(simd)), high * logit.load(simd));
        }
        sum
    }

    /// Linearises the rough likelihood at its batch, which `leave` has just written, and returns the residuals. The
    /// prior has the tilts of a `Trajectory`, and the likelihood sees the share `fade` of each chargeability.
    #[inline(always)]
    pub fn slopes<S: Simd>(
        &mut self,
        simd: S,
        likelihood: &mut RoughLikelihood,
        [tilt, thinning]: [f32; 2],
        fade: f32x16<S>,
    ) -> BinLanes {
        for ((coordinate, scale), prior_slope) in
            self.coordinates.iter().zip(&mut self.scales).zip(&mut self.prior_slopes)
        {
            let (share, stride) = (coordinate.share.load(simd), coordinate.stride.load(simd));
            let (low, high) = (coordinate.shapes[0].load(simd), coordinate.shapes[1].load(simd));
            scale.store(share * (-share + 1.0) * stride);
            prior_slope.store((low - (low + high) * share) * stride);
        }
        // A depth's share moves every deeper depth of its kind too, each by the ground left below it.
        let (boundaries, max_depth_m) = (likelihood.batch.columns.boundaries, likelihood.ranges.max_depth_m);
        for index in (0..boundaries).map(|boundary| 2 * boundary + 1) {
            self.scales[index].store(-likelihood.batch.values[index].load(simd) + max_depth_m);
        }
        let residuals = likelihood.linearise(simd, fade, &self.scales, &mut self.columns);
        let strength = |lane| likelihood.batch.explanations.get(lane).copied().map_or(0.0, thinness::strength);
        let thinning = Lanes::from_fn(strength).load(simd) * thinning;
        let (mut deeper, mut deeper_tilts) = ([[Lanes::ZERO; BINS]; 2], [f32x16::splat(simd, 0.0); 2]);
        for boundary in (0..boundaries).rev() {
            let (index, kinds) = (2 * boundary + 1, likelihood.batch.kind(simd, boundary));
            let (share, below_m) = (self.coordinates[index].share.load(simd), self.scales[index].load(simd));
            let by_thickness = kinds[0] * thinness::slopes(below_m * share / (-share + 1.0)) * thinning;
            let by_depth = likelihood.ranges.tilt_slopes(likelihood.batch.values[index].load(simd));
            let own_tilt = (below_m * tilt).mul_sub(by_depth, by_thickness);
            deeper_tilts = [kinds[0].mul_add(own_tilt, deeper_tilts[0]), kinds[1].mul_add(own_tilt, deeper_tilts[1])];
            let stride = self.coordinates[index].stride.load(simd);
            let (of_interface, of_base) = (kinds[0] * share * stride, kinds[1] * share * stride);
            let tilted = of_interface.mul_add(deeper_tilts[0], of_base * deeper_tilts[1]);
            let prior_slope = &mut self.prior_slopes[index];
            prior_slope.store(by_thickness.mul_add(stride, tilted) + prior_slope.load(simd));
            for (bin, entry) in self.columns[index].iter_mut().enumerate() {
                let interfaces = kinds[0].mul_add(entry.load(simd), deeper[0][bin].load(simd));
                let bases = kinds[1].mul_add(entry.load(simd), deeper[1][bin].load(simd));
                deeper[0][bin].store(interfaces);
                deeper[1][bin].store(bases);
                entry.store(of_interface.mul_add(interfaces, of_base * bases));
            }
        }
        residuals
    }
}

impl Coordinate {
    #[inline(always)]
    fn set<S: Simd>(&mut self, share: f32x16<S>, [low, high]: [f32x16<S>; 2], stride: f32x16<S>) {
        // Rounding can put a share on the edge. Its logit must then be finite, and too large.
        let share = share.max(1e-6).min(1.0 - 1e-6);
        self.share.store(share);
        self.logit.store(ln(share / (-share + 1.0)));
        self.shapes[0].store(low);
        self.shapes[1].store(high);
        self.stride.store(stride);
    }

    #[inline(always)]
    fn fields(&mut self) -> [&mut Lanes; 6] {
        let Self { logit, velocity, stride, share, shapes: [low, high] } = self;
        [logit, velocity, stride, share, low, high]
    }
}
