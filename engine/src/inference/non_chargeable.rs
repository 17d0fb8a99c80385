//! How well any non-chargeable ground can fit a sounding, whatever its shape.
//!
//! Under a coincident loop the response of such ground is a sum of decaying modes with positive strengths (Weidelt
//! 1982), and the strengths sum to no more than the response of a perfect conductor. That is a linear problem.

use nalgebra::{DMatrix, DVector};

use super::{Gate, MIN_GATES, NoiseSettings};
use crate::forward::{Coupling, Moment, Operator, Pose};

/// Eight modes a decade stand for those between them to a few tenths of a per cent.
const MODE_STRIDE: usize = 3;
/// The strengths may sum to this many times the inductive limit, which leaves room for a wrong height and for hills.
/// Without a bound, modes too fast for any gate could fit the data with their rounding errors.
const MOST_STRENGTH: f64 = 3.0;
/// Makes passing that bound by 1% cost as much as missing a gate by one standard deviation.
const BOUND_WEIGHT: f64 = 100.0;

/// The least χ² per used gate, with the zero levels, gains and primary field of `noise` as unknowns.
///
/// Only the gates of one nearly coincident coil are held to the theorem, and all others count as fitted. Without such a
/// coil it is `None`: a towed bird and an X coil see either sign over ground that is not chargeable.
pub(super) fn misfit(operator: &Operator, pose: Pose, gates: &[Gate], noise: &NoiseSettings) -> Option<f64> {
    let (system, moments) = (operator.system(), operator.system().moments.len());
    let coupling = |moment: &Moment| Coupling::new(system, moment, pose);
    let first = system.moments.iter().find(|moment| !system.may_reverse(moment))?;
    let is_held: Vec<bool> = system.moments.iter().map(|moment| coupling(moment) == coupling(first)).collect();
    let all_used = gates.iter().filter(|gate| gate.is_used()).count();
    let used: Vec<&Gate> = gates.iter().filter(|gate| gate.is_used() && is_held[gate.moment]).collect();
    if !coupling(first).is_nearly_coincident() || used.len() < MIN_GATES {
        return None;
    }
    let standardised = |value: &dyn Fn(&Gate) -> f64| -> Vec<f64> {
        used.iter().map(|gate| value(gate) / f64::from(gate.noise(gate.observed))).collect()
    };
    let of_moment = |moment: usize, sd: f64, shape: fn(&Gate) -> f32| {
        standardised(&|gate| if gate.moment == moment { sd * f64::from(shape(gate)) } else { 0.0 })
    };
    let zero_levels = (0..moments).map(|moment| of_moment(moment, noise.zero_level_sd, |gate| gate.additive));
    let gains = (1..moments).map(|moment| of_moment(moment, noise.gain_sd, |gate| gate.observed));
    let primaries = system.moments.iter().enumerate().filter(|(_, moment)| moment.holds_primary());
    let primaries = primaries
        .map(|(index, moment)| of_moment(index, noise.primary_sd * system.primary_in_gates(moment, pose), |_| 1.0));
    let faults: Vec<Vec<f64>> = zero_levels.chain(gains).chain(primaries).collect();

    // The rows are the gates, the bound on the strengths, and the prior of each fault.
    let (bound_row, rows) = (used.len(), used.len() + 1 + faults.len());
    let column = |gates: &[f64], sign: f64, row: usize, entry: f64| {
        DVector::from_fn(
            rows,
            |index, _| if index == row { entry } else { gates.get(index).map_or(0.0, |gate| sign * gate) },
        )
    };
    let most = MOST_STRENGTH * operator.inductive_limit(first, pose);
    let mut columns = vec![column(&[], 1.0, bound_row, BOUND_WEIGHT)];
    for mode in operator.modes.gates.iter().step_by(MODE_STRIDE) {
        columns.push(column(&standardised(&|gate| f64::from(mode[gate.index])), most, bound_row, BOUND_WEIGHT));
    }
    for (row, fault) in (bound_row + 1..).zip(&faults) {
        columns.extend([1.0, -1.0].map(|sign| column(fault, sign, row, 1.0)));
    }
    let observed = column(&standardised(&|gate| gate.observed.into()), 1.0, bound_row, BOUND_WEIGHT);
    Some(least_squares_left(columns, &observed) / all_used as f64).filter(|misfit| misfit.is_finite())
}

/// The least sum of squares of `target` less a sum of `columns` with positive weights (Lawson and Hanson 1974).
fn least_squares_left(columns: Vec<DVector<f64>>, target: &DVector<f64>) -> f64 {
    let mut unused: Vec<DVector<f64>> = columns.iter().filter_map(|column| column.try_normalize(0.0)).collect();
    let mut fit: Vec<(DVector<f64>, f64)> = Vec::new();
    let mut left = target.clone();
    for _ in 0..10 * columns.len() {
        let slopes = unused.iter().map(|column| column.dot(&left)).enumerate();
        let Some((steepest, _)) =
            slopes.filter(|slope| slope.1 > 1e-10 * left.norm()).max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            break;
        };
        fit.push((unused.swap_remove(steepest), 0.0));
        // Moves towards the free solution, and drops each column whose weight reaches zero on the way.
        while let Some(free) = free_weights(&fit, target) {
            let stops = fit.iter().zip(&free).enumerate().filter(|(_, (_, free))| **free <= 0.0);
            let stop =
                stops.map(|(index, ((_, now), free))| (index, now / (now - free))).min_by(|a, b| a.1.total_cmp(&b.1));
            let step = stop.map_or(1.0, |stop| stop.1.max(0.0));
            fit.iter_mut().zip(&free).for_each(|((_, now), free)| *now += step * (free - *now));
            let Some((index, _)) = stop else { break };
            let (dropped, _) = fit.swap_remove(index);
            // One that is dropped as soon as it is taken adds only rounding, and would be taken for ever.
            if step > 0.0 {
                unused.push(dropped);
            }
        }
        left = fit.iter().fold(target.clone(), |left, (column, weight)| left - column * *weight);
    }
    left.norm_squared()
}

fn free_weights(fit: &[(DVector<f64>, f64)], target: &DVector<f64>) -> Option<DVector<f64>> {
    (1..=target.len()).contains(&fit.len()).then_some(())?;
    let factors = DMatrix::from_fn(target.len(), fit.len(), |row, column| fit[column].0[row]).qr();
    let mut rotated = target.clone();
    factors.q_tr_mul(&mut rotated);
    factors.r().solve_upper_triangular(&rotated.rows(0, fit.len()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::earth::Earth;
    use crate::inference::{Sounding, testing};

    fn misfit_of(sounding: &Sounding, zero_level_sd: f64) -> f64 {
        let (operator, noise) = (testing::operator(), NoiseSettings { zero_level_sd, ..NoiseSettings::default() });
        misfit(operator, sounding.pose(), &Gate::all(operator.system(), sounding), &noise).unwrap()
    }

    #[test]
    fn plain_layers_fit_and_a_reversed_decay_does_not() {
        for conductivity in [[1e-4, 1e-3], [0.01, 3.0], [30.0, 0.01]] {
            assert!(misfit_of(&testing::sounding(&Earth::plain(&conductivity, &[25.0])), 0.0) < 0.01);
        }
        let chargeable = Earth::plain(&[0.05, 0.001], &[20.0]).chargeable(&[0.5, 0.0], 2e-3, 0.6);
        assert!(misfit_of(&testing::sounding(&chargeable), 2.0) > 10.0);
    }

    #[test]
    fn a_zero_level_alone_costs_what_its_prior_says() {
        let gates = testing::operator().system().noise().map(|(additive, _)| -3.0 * additive).collect();
        let sounding = Sounding::at(35.0, gates);
        // Each of 21 gates is 3 standard deviations off, less the little that the 3% of noise adds.
        assert!((misfit_of(&sounding, 0.0) - 9.0 / 1.0081).abs() < 0.01);
        assert!((misfit_of(&sounding, 2.0) - 9.0 / (1.0081 + 21.0 * 4.0)).abs() < 0.001);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn the_fit_is_the_best_of_all_subsets_with_positive_weights(entries in prop::collection::vec(-1.0..1.0_f64, 7 * 6)) {
            let mut columns: Vec<DVector<f64>> = entries.chunks(7).map(DVector::from_column_slice).collect();
            let target = columns.pop().unwrap();
            let of_subset = |members: u32| {
                let chosen: Vec<_> = (0..5).filter(|index| members >> index & 1 == 1).map(|index| columns[index].clone()).collect();
                let matrix = DMatrix::from_columns(&chosen);
                let weights = (matrix.transpose() * &matrix).lu().solve(&(matrix.transpose() * &target))?;
                (weights.min() >= 0.0).then(|| (&target - matrix * weights).norm_squared())
            };
            let best = (1..32).filter_map(of_subset).fold(target.norm_squared(), f64::min);
            prop_assert!((least_squares_left(columns, &target) - best).abs() < 1e-9);
        }
    }
}
