//! Problems whose evidence is known without any of the samplers.

use std::f64::consts::{SQRT_2, TAU};

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};

use super::components::{Components, State};
use crate::Random;
use crate::inference::published::chain::normal;
use crate::inference::published::problem::Problem;

pub struct Known {
    pub problem: Components,
    /// Of each model.
    pub evidence: Vec<f64>,
}

fn ln_normal(squares: f64, count: usize, sd: f64) -> f64 {
    -0.5 * squares / (sd * sd) - count as f64 * (sd * TAU.sqrt()).ln()
}

fn at(share: f32, [low, high]: [f64; 2]) -> f64 {
    low + (high - low) * f64::from(share)
}

/// Sambridge et al. 2006, section 3.3.1: 20 points round a line, and polynomials of 1 to 4 terms. The bounds lie so
/// far out that the evidence is a whole Gaussian integral.
pub fn polynomial() -> Known {
    const REACH: [f64; 4] = [1.2, 3.0, 5.0, 20.0];
    const SD: f64 = 0.2;
    let mut rng = Random::seed_from_u64(1);
    let x: Vec<f64> = (0..20).map(|_| rng.random_range(-0.5..0.5)).collect();
    let y = DVector::from_iterator(20, x.iter().map(|x| 0.3 + 0.6 * x + SD * f64::from(normal(&mut rng))));
    let evidence = |terms: usize| {
        let design = DMatrix::from_fn(20, terms, |row, term| x[row].powi(term as i32));
        let gram = design.transpose() * &design;
        let best = gram.clone().try_inverse().unwrap() * design.transpose() * &y;
        let volume = (TAU * SD * SD).powf(terms as f64 / 2.0) / gram.determinant().sqrt();
        let prior_volume: f64 = REACH[..terms].iter().map(|reach| 2.0 * reach).product();
        ln_normal((&y - design * best).norm_squared(), 20, SD).exp() * volume / prior_volume
    };
    let evidence = (1..=4).map(evidence).collect();
    let ln_likelihood = move |state: &State| {
        let terms = state.values.iter().zip(REACH).rev();
        let curve = |x: f64| terms.clone().fold(0.0, |sum, (&share, reach)| sum * x + at(share, [-reach, reach]));
        ln_normal(x.iter().zip(&y).map(|(&x, y)| (y - curve(x)).powi(2)).sum(), 20, SD)
    };
    let problem =
        Components { models: 4, first_alternative: 2, partitioned: false, ln_likelihood: Box::new(ln_likelihood) };
    Known { problem, evidence }
}

/// Sambridge et al. 2006, section 3.3.2: ages from two populations, and mixtures of 1 to 7 equal parts with unknown
/// means. The evidence is the paper's, the mean likelihood over the prior, which few unknowns allow.
pub fn mixture() -> Known {
    const SD: f32 = 30.0;
    let mut rng = Random::seed_from_u64(2);
    let ages: Vec<f32> = (0..24).map(|index| [540.0, 590.0][index % 2] + SD * normal(&mut rng)).collect();
    let ln_likelihood = move |state: &State| {
        let density = |age: &f32| {
            let part = |share: &f32| (-0.5 * ((age - 460.0 - 210.0 * share) / SD).powi(2)).exp();
            f64::from(state.values.iter().map(part).sum::<f32>()) / state.values.len() as f64
        };
        ages.iter().map(density).product::<f64>().ln()
    };
    let mut problem =
        Components { models: 7, first_alternative: 2, partitioned: false, ln_likelihood: Box::new(ln_likelihood) };
    let mut likelihood = |model| problem.ln_likelihood(&problem.draw(model, &mut rng)).exp();
    let evidence = (0..7).map(|model| (0..40_000).map(|_| likelihood(model)).sum::<f64>() / 40_000.0).collect();
    Known { problem, evidence }
}

const POINTS: usize = 30;
const LEVELS: [f64; 2] = [-60.0, 60.0];
const MAX_CHANGES: usize = 6;
pub const NOISE: [f64; 2] = [1.0, 40.0];

/// Sambridge et al. 2013, section 3a: a step function under noise of unknown size. Also returns the posterior mean of
/// the noise.
pub fn change_points() -> (Known, f64) {
    let mut rng = Random::seed_from_u64(3);
    let level = |point: usize| [-20.0, 25.0, 5.0][point / 10];
    let y: Vec<f64> = (0..POINTS).map(|point| level(point) + 10.0 * f64::from(normal(&mut rng))).collect();
    let noises: Vec<f64> = (0..100).map(|index| at((index as f32 + 0.5) / 100.0, NOISE)).collect();
    let given_noise: Vec<_> = noises.iter().map(|&sd| partition_evidence(&y, sd)).collect();
    let evidence: Vec<f64> =
        (0..=MAX_CHANGES).map(|model| given_noise.iter().map(|row| row[model] / 100.0).sum()).collect();
    let moment: f64 = noises.iter().zip(&given_noise).map(|(sd, row)| sd * row.iter().sum::<f64>() / 100.0).sum();
    let mean_noise = moment / evidence.iter().sum::<f64>();
    let ln_likelihood = move |state: &State| {
        let residual = |(point, y): (usize, &f64)| {
            let position = point as f32 / (POINTS - 1) as f32;
            y - at(state.values[state.boundaries.partition_point(|&boundary| boundary < position)], LEVELS)
        };
        let squares = y.iter().enumerate().map(residual).map(|residual| residual * residual).sum();
        ln_normal(squares, POINTS, at(state.noise.unwrap(), NOISE))
    };
    let ln_likelihood = Box::new(ln_likelihood);
    let problem = Components { models: MAX_CHANGES + 1, first_alternative: 3, partitioned: true, ln_likelihood };
    (Known { problem, evidence }, mean_noise)
}

/// The exact evidence of each number of changes, by a recursion over the gaps between points. Several changes may
/// share a gap; the levels between them meet no data and integrate to 1.
fn partition_evidence(y: &[f64], sd: f64) -> [f64; MAX_CHANGES + 1] {
    let segment = |y: &[f64]| {
        let mean = y.iter().sum::<f64>() / y.len() as f64;
        let error = sd / (y.len() as f64).sqrt();
        let [low, high] = LEVELS.map(|bound| 0.5 * libm::erf((bound - mean) / (error * SQRT_2)));
        let peak = ln_normal(y.iter().map(|y| (y - mean).powi(2)).sum(), y.len(), sd).exp();
        peak * error * TAU.sqrt() * (high - low) / (LEVELS[1] - LEVELS[0])
    };
    let factorial = |count: usize| (1..=count).product::<usize>() as f64;
    let in_one_gap = |changes: usize| ((POINTS - 1) as f64).powi(-(changes as i32)) / factorial(changes);
    // For the points before each index, with a segment ending there: the sum over all ways to place each count.
    let mut sums = [[0.0; MAX_CHANGES + 1]; POINTS + 1];
    for end in 1..=POINTS {
        sums[end][0] = segment(&y[..end]);
        for start in 1..end {
            let last = segment(&y[start..end]);
            for total in 1..=MAX_CHANGES {
                sums[end][total] +=
                    last * (1..=total).map(|here| sums[start][total - here] * in_one_gap(here)).sum::<f64>();
            }
        }
    }
    std::array::from_fn(|changes| sums[POINTS][changes] * factorial(changes))
}
