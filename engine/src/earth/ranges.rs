//! The prior in the form that the samplers use: maps from shares to values.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::{DepthScale, Model, Prior, TimeConstantScale};
use crate::vector::ln;

/// On the logarithmic scale, depths are uniform in ln(depth + offset). This is the offset as a share of the maximum
/// depth, and ln(1 + 1 / offset).
const DEPTH_OFFSET: f32 = 0.052_395_7;
const LN_DEPTH_SPAN: f32 = 3.0;
/// Ground that holds a body seldom has level cover. A patch of it is one fast mode, from invisible to the whole
/// response of a perfect conductor.
const PATCH_STRENGTH: [f64; 2] = [1e-6, 1.0];
const PATCH_DECAY_S: [f64; 2] = [2e-5, 1e-4];
/// Stands in for a time constant of 0.
const SHORTEST_S: f32 = 1e-12;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    pub low: f32,
    pub width: f32,
}

impl Span {
    pub fn new([low, high]: [f64; 2]) -> Self {
        Self { low: low as f32, width: (high - low) as f32 }
    }

    pub fn at(self, share: f32) -> f32 {
        self.low + self.width * share
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Ranges {
    pub max_interfaces: usize,
    pub max_chargeable_layers: usize,
    pub max_depth_m: f32,
    pub depth_scale: DepthScale,
    pub ln_conductivity: Span,
    pub chargeability: Span,
    pub frequency_exponent: Span,
    pub ln_body_strength: Span,
    pub ln_body_decay_s: Span,
    pub ln_patch_strength: Span,
    pub ln_patch_decay_s: Span,
    pub ln_viscosity: Span,
    time_constant: Span,
    time_constant_scale: TimeConstantScale,
}

impl Ranges {
    pub fn new(prior: &Prior) -> Self {
        Self {
            max_interfaces: prior.max_conductivity_interfaces,
            max_chargeable_layers: prior.max_chargeable_layers,
            max_depth_m: prior.max_depth_m as f32,
            depth_scale: prior.depth_scale,
            ln_body_strength: Span::new(prior.body_strength.map(f64::ln)),
            ln_body_decay_s: Span::new(prior.body_decay_constant_s.map(f64::ln)),
            ln_patch_strength: Span::new(PATCH_STRENGTH.map(f64::ln)),
            ln_patch_decay_s: Span::new(PATCH_DECAY_S.map(f64::ln)),
            ln_viscosity: Span::new(prior.viscous_strength.map(f64::ln)),
            ln_conductivity: Span::new(prior.log10_conductivity.map(|bound| bound * std::f64::consts::LN_10)),
            chargeability: Span::new(prior.chargeability),
            frequency_exponent: Span::new(prior.frequency_exponent),
            time_constant: Span::new(match prior.time_constant_scale {
                TimeConstantScale::Log => prior.time_constant_s.map(f64::ln),
                TimeConstantScale::Linear => prior.time_constant_s,
            }),
            time_constant_scale: prior.time_constant_scale,
        }
    }

    /// The depth above which `share` of the interfaces lie.
    pub fn depth_m(&self, scale: DepthScale, share: f32) -> f32 {
        self.max_depth_m
            * match scale {
                DepthScale::Linear => share,
                DepthScale::Log => (DEPTH_OFFSET * ((LN_DEPTH_SPAN * share).exp() - 1.0)).min(1.0),
            }
    }

    /// The share of the prior's interfaces that lie above a depth.
    pub fn share_above(&self, depth_m: f32) -> f32 {
        match self.depth_scale {
            DepthScale::Linear => depth_m / self.max_depth_m,
            DepthScale::Log => (depth_m / (DEPTH_OFFSET * self.max_depth_m)).ln_1p() / LN_DEPTH_SPAN,
        }
    }

    /// The density of a depth on the linear scale, against that on the logarithmic one.
    pub fn linear_over_log(&self, depth_m: f32) -> f32 {
        (depth_m + DEPTH_OFFSET * self.max_depth_m) * (LN_DEPTH_SPAN / self.max_depth_m)
    }

    /// The tilt: ln of the density of a model's depths on the logarithmic scale, against that on the linear one.
    pub fn tilt(&self, model: &Model) -> f32 {
        let product = |depths_m: &[f32]| depths_m.iter().map(|&depth_m| self.linear_over_log(depth_m)).product::<f32>();
        -(product(&model.interfaces_m) * product(&model.bases_m)).ln()
    }

    /// The tilt's derivative by one depth.
    #[inline(always)]
    pub fn tilt_slopes<S: Simd>(&self, depths_m: f32x16<S>) -> f32x16<S> {
        -(depths_m + DEPTH_OFFSET * self.max_depth_m).recip()
    }

    /// The power of the tilt that turns linear depths into the prior's.
    pub fn prior_tilt(&self) -> f32 {
        f32::from(self.depth_scale == DepthScale::Log)
    }

    /// ln τ at a share of its range.
    pub fn ln_time_constant(&self, share: f32) -> f32 {
        let value = self.time_constant.at(share);
        match self.time_constant_scale {
            TimeConstantScale::Log => value,
            TimeConstantScale::Linear => value.max(SHORTEST_S).ln(),
        }
    }

    /// The same for sixteen shares, with the derivatives by them.
    #[inline(always)]
    pub fn ln_time_constants<S: Simd>(&self, shares: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let width = f32x16::splat(shares.simd, self.time_constant.width);
        let values = shares.mul_add(width, self.time_constant.low);
        match self.time_constant_scale {
            TimeConstantScale::Log => (values, width),
            TimeConstantScale::Linear => (ln(values.max(SHORTEST_S)), width / values.max(SHORTEST_S)),
        }
    }
}
