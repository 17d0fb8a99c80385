//! The most probable values of a few bounded unknowns, by damped Gauss-Newton steps from several starts.

use nalgebra::{DMatrix, DVector};

use super::window::Gates;
use crate::vector::LANES;

const MOST_STEPS: usize = 30;
/// A step that lowers the cost by less ends the descent.
const CONVERGED: f64 = 0.2;

/// Its prior is a normal distribution, cut off at the ends of `range`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Unknown {
    pub mean: f64,
    pub sd: f64,
    pub range: [f64; 2],
    /// For derivatives; well clear of the rounding of an f32.
    pub step: f64,
}

impl Unknown {
    pub fn normal(mean: f64, sd: f64, step: f64) -> Self {
        Self { mean, sd, range: [mean - 3.0 * sd, mean + 3.0 * sd], step }
    }

    /// Nearly uniform.
    pub fn between(low: f64, high: f64, step: f64) -> Self {
        Self { mean: 0.5 * (low + high), sd: high - low, range: [low, high], step }
    }

    pub fn ln_between(low: f64, high: f64) -> Self {
        Self::between(low.ln(), high.ln(), 0.01)
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Point<const N: usize> {
    pub values: [f64; N],
    /// −2 ln of the likelihood times the prior, but for a constant.
    pub cost: f64,
}

pub(super) trait Problem<const N: usize> {
    fn unknowns(&self) -> &[Unknown; N];

    /// Fills in the residuals, and returns the sum of their squares.
    fn residuals(&self, values: &[f64; N], residuals: &mut Gates) -> f64;

    fn at(&self, values: [f64; N], residuals: &mut Gates) -> Point<N> {
        let unknowns = self.unknowns();
        let values =
            std::array::from_fn(|index| values[index].max(unknowns[index].range[0]).min(unknowns[index].range[1]));
        Point { values, cost: self.prior_cost(&values) + self.residuals(&values, residuals) }
    }

    fn prior_cost(&self, values: &[f64; N]) -> f64 {
        self.unknowns().iter().zip(values).map(|(unknown, value)| ((value - unknown.mean) / unknown.sd).powi(2)).sum()
    }

    /// The start that costs least, as it is.
    fn best_of(&self, starts: impl IntoIterator<Item = [f64; N]>) -> Point<N> {
        let mut residuals = Vec::new();
        lowest(starts.into_iter().map(|start| self.at(start, &mut residuals)))
    }

    /// Half the second derivatives of the cost, and minus half its gradient.
    fn linearise(&self, values: &[f64; N]) -> (DMatrix<f64>, DVector<f64>) {
        let (mut here, mut there) = (Vec::new(), Vec::new());
        self.residuals(values, &mut here);
        // The last column is the residuals themselves.
        let mut slopes = DMatrix::<f64>::zeros(here.len() * LANES, N + 1);
        for (index, column) in slopes.as_mut_slice().chunks_exact_mut(here.len() * LANES).enumerate() {
            let (columns, Some(unknown)) = (column.chunks_exact_mut(LANES).zip(&here), self.unknowns().get(index))
            else {
                column.iter_mut().zip(here.iter().flat_map(|lanes| lanes.0)).for_each(|(to, from)| *to = from.into());
                break;
            };
            let mut moved = *values;
            moved[index] += unknown.step;
            self.residuals(&moved, &mut there);
            for ((slopes, here), there) in columns.zip(&there) {
                (0..LANES).for_each(|lane| slopes[lane] = f64::from(here.0[lane] - there.0[lane]) / unknown.step);
            }
        }
        let gram = slopes.tr_mul(&slopes);
        let (mut curvature, mut descent) =
            (gram.view((0, 0), (N, N)).into_owned(), gram.column(N).rows(0, N).into_owned());
        for (index, Unknown { mean, sd, .. }) in self.unknowns().iter().enumerate() {
            curvature[(index, index)] += sd.powi(-2);
            descent[index] -= (values[index] - mean) / (sd * sd);
        }
        (curvature, descent)
    }

    fn descend(&self, mut point: Point<N>) -> Point<N> {
        let (mut damping, mut residuals) = (0.01, Vec::new());
        for _ in 0..MOST_STEPS {
            let (mut curvature, descent) = self.linearise(&point.values);
            for (index, Unknown { range, .. }) in self.unknowns().iter().enumerate() {
                // One that presses on its bound stays there, and the others move as if it were known.
                if point.values[index] == range[usize::from(descent[index] > 0.0)] {
                    curvature[(index, index)] *= 1e6;
                }
            }
            let lower = (0..7).find_map(|_| {
                let step =
                    (&curvature + DMatrix::from_diagonal(&curvature.diagonal()) * damping).cholesky()?.solve(&descent);
                let trial = self.at(std::array::from_fn(|index| point.values[index] + step[index]), &mut residuals);
                damping *= if trial.cost < point.cost { 0.2 } else { 6.0 };
                (trial.cost < point.cost).then_some(trial)
            });
            let Some(lower) = lower else { break };
            let gained = point.cost - lower.cost;
            point = lower;
            if gained < CONVERGED {
                break;
            }
        }
        point
    }
}

pub(super) fn lowest<const N: usize>(points: impl IntoIterator<Item = Point<N>>) -> Point<N> {
    let none = Point { values: [0.0; N], cost: f64::INFINITY };
    points.into_iter().min_by(|one, other| one.cost.total_cmp(&other.cost)).unwrap_or(none)
}
