//! Hamiltonian moves along the posterior's ridge.
//!
//! The data pin a few combinations of the parameters a hundred times more tightly than the rest, which would hold a
//! leapfrog step to the ridge's width. The linearly implicit midpoint rule (Zhang and Skeel 1997) is exact in energy
//! for a quadratic of any stiffness, so its step is limited only by the ridge's curvature. Its kick depends on position
//! alone, so the path is reversible and keeps volume however rough the Gauss-Newton model is.
//!
//! The same holds while the forces change along the path. So a path can fade chargeability in or out while the other
//! values keep the fit, and land on the other hypothesis's ridge (Nilmeier et al. 2011).

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use super::logits::{CAPACITY, Logits};
use super::{chargeability, normal};
use crate::Random;
use crate::earth::Model;
use crate::inference::likelihood::RoughLikelihood;
use crate::vector::solve_damped;

/// Scratch space for the moves.
pub(crate) struct Hamiltonian {
    logits: Logits,
    velocity: [f32; CAPACITY],
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Trajectory {
    /// The power on the likelihood.
    pub precision: f32,
    /// The power on `Ranges::tilt`. It only steers: the ratio that a move returns leaves it out.
    pub tilt: f32,
    pub step: f32,
    pub steps: usize,
}

impl Hamiltonian {
    pub fn new() -> Self {
        Self { logits: Logits::new(), velocity: [0.0; CAPACITY] }
    }

    pub fn propose(
        &mut self,
        model: &mut Model,
        likelihood: &mut RoughLikelihood,
        trajectory: Trajectory,
        rng: &mut Random,
    ) -> Option<f32> {
        self.follow(model, likelihood, trajectory, [1.0; 2], rng)
    }

    /// As `chargeability::switch`, but gradually.
    pub fn switch(
        &mut self,
        model: &mut Model,
        likelihood: &mut RoughLikelihood,
        trajectory: Trajectory,
        rng: &mut Random,
    ) -> Option<f32> {
        (model.rival.is_empty() && likelihood.ranges.max_chargeable_layers > 0).then_some(())?;
        if model.is_chargeable() {
            let ln_ratio = self.follow(model, likelihood, trajectory, [1.0, 0.0], rng)?;
            return Some(ln_ratio + chargeability::add_or_remove_all(model, &likelihood.ranges, rng));
        }
        let ln_ratio = chargeability::add_or_remove_all(model, &likelihood.ranges, rng);
        Some(ln_ratio + self.follow(model, likelihood, trajectory, [0.0, 1.0], rng)?)
    }

    /// `fade` is the share of the model's chargeability that the forces see, at the start and at the end.
    fn follow(
        &mut self,
        model: &mut Model,
        likelihood: &mut RoughLikelihood,
        trajectory: Trajectory,
        fade: [f32; 2],
        rng: &mut Random,
    ) -> Option<f32> {
        dispatch!(likelihood.level, simd => self.integrate(simd, model, likelihood, trajectory, fade, rng))
    }

    #[inline(always)]
    fn integrate<S: Simd>(
        &mut self,
        simd: S,
        model: &mut Model,
        likelihood: &mut RoughLikelihood,
        trajectory: Trajectory,
        [first, last]: [f32; 2],
        rng: &mut Random,
    ) -> Option<f32> {
        self.logits.enter(simd, model, likelihood)?;
        self.velocity[..self.logits.len].fill_with(|| normal(rng));
        let start = self.logits.ln_prior(simd) - self.kinetic_energy();
        for step in 0..trajectory.steps {
            self.drift(if step == 0 { 0.5 * trajectory.step } else { trajectory.step });
            self.logits.leave(simd, model, likelihood)?;
            let seen = first + (last - first) * (step as f32 + 0.5) / trajectory.steps as f32;
            let residuals = self.logits.slopes(simd, model, likelihood, trajectory.tilt, seen);
            self.kick(simd, residuals, trajectory);
        }
        self.drift(0.5 * trajectory.step);
        self.logits.leave(simd, model, likelihood)?;
        Some(self.logits.ln_prior(simd) - self.kinetic_energy() - start)
    }

    fn kinetic_energy(&self) -> f32 {
        0.5 * self.velocity[..self.logits.len].iter().map(|speed| speed * speed).sum::<f32>()
    }

    #[inline(always)]
    fn drift(&mut self, time: f32) {
        let logits = &mut self.logits;
        for ((logit, stride), speed) in logits.values[..logits.len].iter_mut().zip(&logits.strides).zip(&self.velocity)
        {
            *logit += time * stride * speed;
        }
    }

    /// Δv = h (I + h² H / 4)⁻¹ ∇ln π, solved among the sixteen bins rather than among the parameters.
    #[inline(always)]
    fn kick<S: Simd>(&mut self, simd: S, residuals: f32x16<S>, trajectory: Trajectory) {
        let columns = &self.logits.columns[..self.logits.len];
        let weight = 0.25 * trajectory.step * trajectory.step * trajectory.precision;
        let mut right = residuals * trajectory.precision;
        for (column, slope) in columns.iter().zip(&self.logits.prior_slopes) {
            right = column.load(simd).mul_add(-weight * slope, right);
        }
        let pull = solve_damped(simd, columns, weight, right);
        for ((speed, column), slope) in self.velocity.iter_mut().zip(columns).zip(&self.logits.prior_slopes) {
            *speed += trajectory.step * (slope + (column.load(simd) * pull).reduce_sum());
        }
    }
}
