//! Hamiltonian moves along the posterior's ridge.
//!
//! The data pin a few combinations of the parameters a hundred times more tightly than the rest, which would hold a
//! leapfrog step to the ridge's width. The linearly implicit midpoint rule (Zhang and Skeel 1997) is exact in energy
//! for a quadratic of any stiffness, so its step is limited only by the ridge's curvature. Its kick depends on position
//! alone, so the path is reversible and keeps volume however rough the Gauss-Newton model is.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::chart::{CAPACITY, Chart};
use super::normal;
use crate::Random;
use crate::earth::Model;
use crate::inference::likelihood::Likelihood;
use crate::vector::{Lanes, solve_damped};

pub(crate) struct Glider {
    chart: Chart,
    velocity: [f32; CAPACITY],
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Path {
    /// The power on the likelihood.
    pub precision: f32,
    /// The power on the preference for shallow depths. It only steers: the ratio that a glide returns leaves it out.
    pub tilt: f32,
    pub step: f32,
    pub steps: usize,
}

impl Glider {
    pub fn new() -> Self {
        Self { chart: Chart::new(), velocity: [0.0; CAPACITY] }
    }

    pub fn glide(
        &mut self,
        model: &mut Model,
        likelihood: &mut Likelihood,
        path: Path,
        rng: &mut Random,
    ) -> Option<f32> {
        self.chart.enter(model, likelihood)?;
        self.velocity[..self.chart.len].fill_with(|| normal(rng));
        let start = self.chart.ln_prior(likelihood) - self.kinetic_energy();
        for step in 0..path.steps {
            self.drift(if step == 0 { 0.5 * path.step } else { path.step });
            self.chart.leave(model, likelihood)?;
            let residuals = self.chart.slopes(model, likelihood, path.tilt);
            dispatch!(likelihood.level, simd => self.kick(simd, &residuals, path));
        }
        self.drift(0.5 * path.step);
        self.chart.leave(model, likelihood)?;
        Some(self.chart.ln_prior(likelihood) - self.kinetic_energy() - start)
    }

    fn kinetic_energy(&self) -> f32 {
        0.5 * self.velocity[..self.chart.len].iter().map(|speed| speed * speed).sum::<f32>()
    }

    fn drift(&mut self, time: f32) {
        let chart = &mut self.chart;
        for ((logit, stride), speed) in chart.logits[..chart.len].iter_mut().zip(chart.strides).zip(self.velocity) {
            *logit += time * stride * speed;
        }
    }

    /// Δv = h (I + h² H / 4)⁻¹ ∇ln π, solved among the sixteen bins rather than among the parameters.
    #[inline(always)]
    fn kick<S: Simd>(&mut self, simd: S, residuals: &Lanes, path: Path) {
        let columns = &self.chart.columns[..self.chart.len];
        let weight = 0.25 * path.step * path.step * path.precision;
        let mut right = residuals.load(simd) * path.precision;
        for (column, slope) in columns.iter().zip(self.chart.prior_slopes) {
            right = column.load(simd).mul_add(-weight * slope, right);
        }
        let pull = solve_damped(simd, columns, weight, right);
        for ((speed, column), slope) in self.velocity.iter_mut().zip(columns).zip(self.chart.prior_slopes) {
            *speed += path.step * (slope + (column.load(simd) * pull).reduce_sum());
        }
    }
}
