//! The currents that decay on their own in a thin rectangle (Annan 1974). They depend on its proportions alone.
//!
//! A current is the curl of a stream function that is 0 on the edge. The stream functions are products of integrated
//! Legendre polynomials, which resolve the crowding of current into the edges. Symmetry splits them into four classes.

use std::sync::{LazyLock, OnceLock};

use nalgebra::{DMatrix, DVector};

/// Polynomials along the strike, and down the dip.
pub const ALONG: usize = 12;
pub const DOWN: usize = 6;
pub const MODES: usize = ALONG * DOWN;
pub const CLASS_MODES: usize = MODES / 4;
/// The proportions are tabulated this far apart in ln(length / width), and this many steps either way from a square.
pub const LN_ASPECT_STEP: f64 = 0.02;
const STEPS: usize = 150;
const LAGS: usize = 40;

/// Of a plate with an area of 4, slowest first within each class.
pub struct Eigencurrents {
    /// Decay constants over μ0 / 4π, the conductance and half the root of the area.
    pub decays: [f64; MODES],
    /// Each mode's weights on the products of its class, for a self-inductance of μ0 / 4π.
    pub weights: [[f32; CLASS_MODES]; MODES],
}

/// Which polynomials, along and down, make a member of a class.
#[inline(always)]
pub const fn factors(class: usize, member: usize) -> (usize, usize) {
    (2 * (member / (DOWN / 2)) + class / 2, 2 * (member % (DOWN / 2)) + class % 2)
}

impl Eigencurrents {
    /// With the tabulated ratio of length to width that is nearest to `aspect`.
    pub fn nearest(aspect: f64) -> (f64, &'static Self) {
        static TABLE: [OnceLock<Eigencurrents>; 2 * STEPS + 1] = [const { OnceLock::new() }; 2 * STEPS + 1];
        let index = (((aspect.ln() / LN_ASPECT_STEP).round() + STEPS as f64) as usize).min(2 * STEPS);
        let aspect = (LN_ASPECT_STEP * (index as f64 - STEPS as f64)).exp();
        (aspect, TABLE[index].get_or_init(|| Self::new(aspect)))
    }

    fn new(aspect: f64) -> Self {
        static OVERLAPS: LazyLock<Vec<(f64, f64, Overlap)>> = LazyLock::new(|| {
            // The lags crowd towards 0, where 1 / distance is singular. Each stands for its negative too.
            let lag = |(x, weight): (f64, f64)| {
                let t = 0.5 * (x + 1.0);
                (2.0 * t.powi(3), 6.0 * t * t * weight, Overlap::at(2.0 * t.powi(3)))
            };
            gauss_legendre(LAGS).into_iter().map(lag).collect()
        });
        // For each lag along the strike, the overlaps down the dip summed over distance.
        let summed = |&(along, weight, _): &(f64, f64, Overlap)| {
            let mut sum = Overlap { values: DMatrix::zeros(ALONG, ALONG), slopes: DMatrix::zeros(ALONG, ALONG) };
            for (down, down_weight, overlap) in OVERLAPS.iter() {
                let share = weight * down_weight / (aspect * along * along + down * down / aspect).sqrt();
                sum.values.zip_apply(&overlap.values, |sum, value| *sum += share * value);
                sum.slopes.zip_apply(&overlap.slopes, |sum, value| *sum += share * value);
            }
            sum
        };
        let (downs, unshifted): (Vec<Overlap>, _) = (OVERLAPS.iter().map(summed).collect(), Overlap::at(0.0));
        let mut currents = Self { decays: [0.0; MODES], weights: [[0.0; CLASS_MODES]; MODES] };
        for class in 0..4 {
            let energy = |along: &Overlap, down: &Overlap| {
                DMatrix::from_fn(CLASS_MODES, CLASS_MODES, |row, column| {
                    let ((m, n), (p, q)) = (factors(class, row), factors(class, column));
                    along.slopes[(m, p)] * down.values[(n, q)] / aspect
                        + along.values[(m, p)] * down.slopes[(n, q)] * aspect
                })
            };
            let inductance: DMatrix<f64> = OVERLAPS.iter().zip(&downs).map(|(lag, down)| energy(&lag.2, down)).sum();
            let root = energy(&unshifted, &unshifted).cholesky().and_then(|resistance| resistance.l().try_inverse());
            let root = root.expect("every current dissipates");
            let eigen = (&root * inductance * root.transpose()).symmetric_eigen();
            let mut order: Vec<usize> = (0..CLASS_MODES).collect();
            order.sort_by(|&one, &other| eigen.eigenvalues[other].total_cmp(&eigen.eigenvalues[one]));
            for (mode, index) in (class * CLASS_MODES..).zip(order) {
                let weights = root.tr_mul(&eigen.eigenvectors.column(index)) / eigen.eigenvalues[index].sqrt();
                currents.decays[mode] = eigen.eigenvalues[index];
                currents.weights[mode] = std::array::from_fn(|member| weights[member] as f32);
            }
        }
        currents
    }
}

/// The integrals of each polynomial times each other one shifted, and the same of their slopes.
struct Overlap {
    values: DMatrix<f64>,
    slopes: DMatrix<f64>,
}

impl Overlap {
    fn at(lag: f64) -> Self {
        let mut sum = Self { values: DMatrix::zeros(ALONG, ALONG), slopes: DMatrix::zeros(ALONG, ALONG) };
        let half = 1.0 - 0.5 * lag;
        for (x, weight) in gauss_legendre(ALONG + 2) {
            let [here, there] = [0.5, -0.5].map(|side| half * x + side * lag);
            let all = |of: fn(usize, f64) -> f64, x| DVector::from_fn(ALONG, |index, _| of(index, x));
            let slope: fn(usize, f64) -> f64 = |index, x| legendre(index + 1, x);
            sum.values.ger(half * weight, &all(stream, here), &all(stream, there), 1.0);
            sum.slopes.ger(half * weight, &all(slope, here), &all(slope, there), 1.0);
        }
        sum
    }
}

/// The polynomial that is 0 at ±1 and whose slope is Legendre's of degree `index` + 1.
pub fn stream(index: usize, x: f64) -> f64 {
    (legendre(index + 2, x) - legendre(index, x)) / (2 * index + 3) as f64
}

pub fn legendre(degree: usize, x: f64) -> f64 {
    let next = |(before, now): (f64, f64), n: usize| {
        (now, ((2 * n + 1) as f64 * x * now - n as f64 * before) / (n + 1) as f64)
    };
    (0..degree).fold((0.0, 1.0), next).1
}

/// Nodes on −1 to 1, with their weights.
pub fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    let slope = |x: f64| count as f64 * (x * legendre(count, x) - legendre(count - 1, x)) / (x * x - 1.0);
    let node = |index: usize| {
        let guess = (std::f64::consts::PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
        let x = (0..5).fold(guess, |x, _| x - legendre(count, x) / slope(x));
        (x, 2.0 / ((1.0 - x * x) * slope(x).powi(2)))
    };
    (0..count).map(node).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figure is from another method: 16 by 16 cosines, with the inductance summed over wavenumbers. That method
    /// also gives a disc's known μ0 S a / 5.51.
    #[test]
    fn a_square_decays_as_a_sum_over_wavenumbers_says() {
        let over_mu0_conductance_side = Eigencurrents::nearest(1.0).1.decays[0] / (8.0 * std::f64::consts::PI);
        assert!((over_mu0_conductance_side / 0.09772 - 1.0).abs() < 1e-3, "{over_mu0_conductance_side}");
    }

    #[test]
    fn the_slowest_current_does_not_know_length_from_width() {
        let [long, wide] = [3.0, 1.0 / 3.0].map(|aspect| Eigencurrents::nearest(aspect).1.decays[0]);
        assert!((long / wide - 1.0).abs() < 2e-3, "{long} {wide}");
    }
}
