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

use super::logits::Logits;
use super::{chargeability, normal};
use crate::Random;
use crate::earth::Model;
use crate::inference::likelihood::{BINS, BinLanes, BySize, RoughLikelihood};
use crate::vector::{Lanes, solve_damped};

/// Scratch space for the moves.
#[derive(Default)]
pub(crate) struct Hamiltonian {
    logits: Logits,
    matrix: Box<[BinLanes; BINS]>,
    by_size: BySize,
}

/// What the paths of one call share.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Trajectory {
    /// The power on the likelihood.
    pub precision: f32,
    /// The powers on `Ranges::tilt` and on `thinness::tilt`. They only steer: the ratio that a move returns leaves
    /// them out.
    pub tilts: [f32; 2],
    pub leaps: usize,
}

/// The share of a model's chargeability that the forces see, at the start of its path and at the end.
type Fade = [f32; 2];

impl Hamiltonian {
    /// Moves each model along a path, with leaps of its own size in `steps`. Returns what a move does, for each.
    pub fn propose(
        &mut self,
        models: &mut [Model],
        steps: &[f32],
        likelihood: &mut RoughLikelihood,
        trajectory: Trajectory,
        rng: &mut Random,
    ) -> Vec<Option<f32>> {
        self.follow(models, steps, &vec![Some([1.0; 2]); models.len()], likelihood, trajectory, rng)
    }

    /// As `chargeability::switch`, but gradually.
    pub fn switch(
        &mut self,
        models: &mut [Model],
        steps: &[f32],
        likelihood: &mut RoughLikelihood,
        trajectory: Trajectory,
        rng: &mut Random,
    ) -> Vec<Option<f32>> {
        const IN: Option<Fade> = Some([0.0, 1.0]);
        const OUT: Option<Fade> = Some([1.0, 0.0]);
        let can_switch = |model: &Model| model.rival.is_empty() && likelihood.ranges.max_chargeable_layers > 0;
        let fade = |model: &Model| if model.is_chargeable() { OUT } else { IN }.filter(|_| can_switch(model));
        let fades: Vec<Option<Fade>> = models.iter().map(fade).collect();
        let mut jumps = vec![0.0; models.len()];
        let mut jump = |models: &mut [Model], which: Option<Fade>, likelihood: &RoughLikelihood, rng: &mut Random| {
            for index in (0..models.len()).filter(|&index| fades[index] == which) {
                jumps[index] = chargeability::add_or_remove_all(&mut models[index], &likelihood.ranges, rng);
            }
        };
        jump(models, IN, likelihood, rng);
        let ln_ratios = self.follow(models, steps, &fades, likelihood, trajectory, rng);
        jump(models, OUT, likelihood, rng);
        ln_ratios.into_iter().zip(jumps).map(|(ln_ratio, jump)| Some(ln_ratio? + jump)).collect()
    }

    /// A model without a fade stays behind.
    fn follow(
        &mut self,
        models: &mut [Model],
        steps: &[f32],
        fades: &[Option<Fade>],
        likelihood: &mut RoughLikelihood,
        trajectory: Trajectory,
        rng: &mut Random,
    ) -> Vec<Option<f32>> {
        let mut ln_ratios = vec![None; models.len()];
        let chosen: Vec<usize> = (0..models.len()).filter(|&index| fades[index].is_some()).collect();
        let mut by_size = std::mem::take(&mut self.by_size);
        for chosen in by_size.batches(models, &chosen) {
            let lanes =
                |of: &dyn Fn(usize) -> f32| Lanes::from_fn(|lane| chosen.get(lane).map_or(0.0, |&index| of(index)));
            let step = lanes(&|index| steps[index]);
            let fade = [0, 1].map(|end| lanes(&|index| fades[index].map_or(0.0, |fade| fade[end])));
            likelihood.take(models, chosen);
            let changes =
                dispatch!(likelihood.level, simd => self.integrate(simd, likelihood, trajectory, &step, &fade, rng));
            for (lane, &index) in chosen.iter().enumerate().filter(|&(lane, _)| self.logits.strayed.0[lane] == 0.0) {
                likelihood.batch.write(lane, &mut models[index]);
                ln_ratios[index] = Some(changes[lane]);
            }
        }
        self.by_size = by_size;
        ln_ratios
    }

    /// Moves the likelihood's batch, and returns the changes in the log prior less those in kinetic energy.
    #[inline(always)]
    fn integrate<S: Simd>(
        &mut self,
        simd: S,
        likelihood: &mut RoughLikelihood,
        trajectory: Trajectory,
        step: &Lanes,
        [first, last]: &[Lanes; 2],
        rng: &mut Random,
    ) -> [f32; 16] {
        let (step, first, last, max_depth_m) =
            (step.load(simd), first.load(simd), last.load(simd), likelihood.ranges.max_depth_m);
        self.logits.enter(simd, likelihood);
        for coordinate in &mut self.logits.coordinates {
            coordinate.velocity = Lanes::ZERO;
            coordinate.velocity.0[..likelihood.batch.explanations.len()].fill_with(|| normal(rng));
        }
        let start = self.logits.ln_prior(simd) - self.kinetic_energy(simd);
        for leap in 0..=trajectory.leaps {
            self.drift(if leap == 0 || leap == trajectory.leaps { step * 0.5 } else { step });
            self.logits.leave(simd, &mut likelihood.batch, max_depth_m);
            if leap < trajectory.leaps {
                let fade = (last - first).mul_add((leap as f32 + 0.5) / trajectory.leaps as f32, first);
                let residuals = self.logits.slopes(simd, likelihood, trajectory.tilts, fade);
                self.kick(residuals, step, trajectory.precision);
            }
        }
        (self.logits.ln_prior(simd) - self.kinetic_energy(simd) - start).to_array()
    }

    #[inline(always)]
    fn kinetic_energy<S: Simd>(&self, simd: S) -> f32x16<S> {
        let mut squares = f32x16::splat(simd, 0.0);
        for coordinate in &self.logits.coordinates {
            squares = coordinate.velocity.load(simd).mul_add(coordinate.velocity.load(simd), squares);
        }
        squares * 0.5
    }

    #[inline(always)]
    fn drift<S: Simd>(&mut self, time: f32x16<S>) {
        for coordinate in &mut self.logits.coordinates {
            let pace = coordinate.stride.load(time.simd) * coordinate.velocity.load(time.simd);
            coordinate.logit.store(pace.mul_add(time, coordinate.logit.load(time.simd)));
        }
    }

    /// Δv = h (I + h² H / 4)⁻¹ ∇ln π, solved among the bins rather than among the parameters.
    #[inline(always)]
    fn kick<S: Simd>(&mut self, mut pull: BinLanes, step: f32x16<S>, precision: f32) {
        let (Logits { coordinates, columns, prior_slopes, .. }, simd) = (&mut self.logits, step.simd);
        let weight = step * step * (0.25 * precision);
        for (bin, pull) in pull.iter_mut().enumerate() {
            let mut sum = f32x16::splat(simd, 0.0);
            for (column, slope) in columns.iter().zip(&*prior_slopes) {
                sum = column[bin].load(simd).mul_add(slope.load(simd), sum);
            }
            pull.store(pull.load(simd).mul_sub(precision, weight * sum));
        }
        solve_damped(simd, columns, weight, &mut self.matrix, &mut pull);
        for ((coordinate, column), slope) in coordinates.iter_mut().zip(&*columns).zip(&*prior_slopes) {
            let mut force = slope.load(simd);
            for (entry, pull) in column.iter().zip(&pull) {
                force = entry.load(simd).mul_add(pull.load(simd), force);
            }
            coordinate.velocity.store(force.mul_add(step, coordinate.velocity.load(simd)));
        }
    }
}
