//! The normal distribution that has the covariance of a weighted sample.

use nalgebra::{DMatrix, DVector};

use super::problem::Coordinates;
use crate::inference::weights::ln_sum_exp;

/// A sample of one gets this standard deviation in every direction, and larger samples less in proportion.
const LEAST_SPREAD: f64 = 0.03;

pub(super) struct Gaussian {
    /// Unit vectors, in columns.
    axes: DMatrix<f64>,
    /// The standard deviation along each axis: the root of its eigenvalue.
    spreads: DVector<f64>,
}

impl Gaussian {
    /// There must be at least one point.
    pub fn fit(points: &[&[f32]], ln_weights: &[f64]) -> Self {
        let ln_total = ln_sum_exp(ln_weights);
        let weights = DVector::from_iterator(points.len(), ln_weights.iter().map(|value| (value - ln_total).exp()));
        let mut centred = DMatrix::from_fn(points[0].len(), points.len(), |row, point| f64::from(points[point][row]));
        let mean = &centred * &weights;
        for (mut column, weight) in centred.column_iter_mut().zip(&weights) {
            column -= &mean;
            column *= weight.sqrt();
        }
        let eigen = (&centred * centred.transpose()).symmetric_eigen();
        let least = LEAST_SPREAD * weights.norm_squared();
        Self { axes: eigen.eigenvectors, spreads: eigen.eigenvalues.map(|value| value.max(0.0).sqrt().hypot(least)) }
    }

    pub fn dimension(&self) -> usize {
        self.spreads.len()
    }

    /// One standard deviation along a principal component.
    pub fn component(&self, axis: usize) -> impl Iterator<Item = f32> {
        (0..self.dimension()).map(move |row| (self.axes[(row, axis)] * self.spreads[axis]) as f32)
    }

    /// A row of the symmetric square root of the covariance, the ZCA colouring matrix.
    pub fn colouring(&self, row: usize) -> Coordinates {
        let mut sum: Coordinates = std::iter::repeat_n(0.0, self.dimension()).collect();
        for axis in 0..self.dimension() {
            let share = self.axes[(row, axis)] as f32;
            sum.iter_mut().zip(self.component(axis)).for_each(|(sum, step)| *sum += share * step);
        }
        sum
    }

    /// ln of the volume that, times the density at the peak, gives the whole mass.
    pub fn ln_volume(&self) -> f64 {
        self.spreads.iter().map(|spread| (spread * std::f64::consts::TAU.sqrt()).ln()).sum()
    }
}
