//! A sounding's usable gates, and the Gaussian noise of Green and Lane (2003) round a prediction of them.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::Nuisances;
use crate::earth::Model;
use crate::forward::{Moment, System};
use crate::inference::Sounding;
use crate::vector::{LANES, Lanes, ln};

/// Far above any real signal; keeps squares of corrupt values finite in f32.
const MAX_SIGNAL: f64 = 1e9;

/// One gate that enters the likelihood.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gate {
    /// Among all the system's gates.
    pub index: usize,
    pub moment: usize,
    /// Of its centre, after the turn-off.
    pub delay_s: f32,
    pub observed: f32,
    pub additive: f32,
    pub multiplicative: f32,
}

impl Gate {
    /// Every gate of the system; `observed` is NaN where the sounding has none.
    pub fn all(system: &System, sounding: &Sounding) -> Vec<Self> {
        let moments = system.moments.iter().map(Moment::gate_delays_s).enumerate();
        let moments =
            moments.flat_map(|(moment, delays_s)| delays_s.into_iter().map(move |delay_s| (moment, delay_s as f32)));
        let gate = |(index, ((moment, delay_s), (additive, multiplicative))): (usize, (_, (f64, f64)))| {
            let own = sounding
                .additive_noise
                .as_ref()
                .and_then(|noise| noise.get(index))
                .filter(|noise| noise.is_finite() && **noise > 0.0);
            let observed = sounding.gates.get(index).copied().filter(|value| value.is_finite()).unwrap_or(f64::NAN);
            Self {
                index,
                moment,
                delay_s,
                observed: observed.clamp(-MAX_SIGNAL, MAX_SIGNAL) as f32,
                additive: own.map_or(additive, |noise| noise.clamp(1e-9, MAX_SIGNAL)) as f32,
                multiplicative: multiplicative as f32,
            }
        };
        moments.zip(system.noise()).enumerate().map(gate).collect()
    }

    pub fn is_used(&self) -> bool {
        self.observed.is_finite()
    }

    pub fn noise(&self, predicted: f32) -> f32 {
        self.additive.hypot(self.multiplicative * predicted)
    }
}

/// How well a prediction fits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fit {
    /// Without the constant in 2π.
    pub ln_likelihood: f32,
    /// Against the stated noise, whatever scale and correlation the model infers.
    pub chi_square: f32,
}

pub(super) struct GaussianNoise {
    /// Observed value, additive variance, multiplicative share, and 1 where a gate is used. Other lanes add nothing.
    blocks: Vec<[Lanes; 4]>,
    standardised: Vec<Lanes>,
}

impl GaussianNoise {
    /// Of all the system's gates.
    pub fn new(gates: &[Gate]) -> Self {
        let block = |gates: &[Gate]| {
            let lanes = |value: fn(&Gate) -> f32, padding| {
                Lanes::from_fn(|lane| gates.get(lane).filter(|gate| gate.is_used()).map_or(padding, value))
            };
            [
                lanes(|gate| gate.observed, 0.0),
                lanes(|gate| gate.additive.powi(2), 1.0),
                lanes(|gate| gate.multiplicative, 0.0),
                lanes(|_| 1.0, 0.0),
            ]
        };
        let blocks: Vec<_> = gates.chunks(LANES).map(block).collect();
        Self { standardised: vec![Lanes::ZERO; blocks.len()], blocks }
    }

    /// The variance depends on the prediction, so its log-determinant stays in.
    #[inline(always)]
    pub fn fit<S: Simd>(&mut self, simd: S, predicted: &[Lanes]) -> Fit {
        let (mut squares, mut logarithms) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
        for (([observed, additive, share, used], predicted), kept) in
            self.blocks.iter().zip(predicted).zip(&mut self.standardised)
        {
            let relative = share.load(simd) * predicted.load(simd);
            let variance = relative.mul_add(relative, additive.load(simd));
            let standardised = used.load(simd) * (observed.load(simd) - predicted.load(simd)) / variance.sqrt();
            kept.store(standardised);
            squares = standardised.mul_add(standardised, squares);
            logarithms += ln(variance);
        }
        let chi_square = squares.reduce_sum();
        Fit { ln_likelihood: -0.5 * (chi_square + logarithms.reduce_sum()), chi_square }
    }

    /// Turns the last `fit` into that of scaled errors which correlate as ρ^|i − j| within a moment (Sambridge et al.
    /// 2013). The inverse of that matrix is tridiagonal, so each error is judged given the one before.
    pub fn reshape(&self, fit: Fit, gates: &[Gate], nuisances: &Nuisances, model: &Model) -> Fit {
        let correlation = nuisances.correlation(model).unwrap_or(0.0);
        let mut ln_scales = nuisances.ln_scales(model);
        let (mut ln_likelihood, mut moment) = (fit.ln_likelihood + 0.5 * fit.chi_square, 0);
        for run in gates.chunk_by(|a, b| a.moment == b.moment) {
            let ln_scale = ln_scales.nth(run[0].moment - moment).unwrap_or(0.0);
            moment = run[0].moment + 1;
            let (mut squares, mut determinant, mut before) = (0.0, 1.0_f64, None);
            for gate in run {
                let error = self.standardised[gate.index / LANES].0[gate.index % LANES];
                let (link, last) =
                    before.map_or((0.0, 0.0), |(index, last)| (correlation.powi((gate.index - index) as i32), last));
                squares += (error - link * last).powi(2) / (1.0 - link * link);
                determinant *= f64::from(1.0 - link * link);
                before = Some((gate.index, error));
            }
            ln_likelihood -=
                0.5 * (squares * (-2.0 * ln_scale).exp() + determinant.ln() as f32) + run.len() as f32 * ln_scale;
        }
        Fit { ln_likelihood, ..fit }
    }
}
