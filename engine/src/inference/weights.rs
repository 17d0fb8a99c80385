//! Arithmetic on importance weights, which are held as logarithms.

use rand::RngExt;

use crate::Random;

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

pub(crate) fn ln_sum_exp(ln_values: &[f64]) -> f64 {
    let peak = largest(ln_values);
    peak + ln_values.iter().map(|value| (value - peak).exp()).sum::<f64>().ln()
}

/// Kish's effective sample size of the weights e^(`power` × value), as a share of their number.
pub(crate) fn effective_share(values: &[f64], power: f64) -> f64 {
    let peak = largest(values);
    let weights = values.iter().map(|value| f64::from(((power * (value - peak)) as f32).exp()));
    let (sum, squares) = weights.fold((0.0, 0.0), |(sum, squares), weight| (sum + weight, squares + weight * weight));
    sum * sum / (squares * values.len() as f64)
}

/// `count` indices by systematic resampling, in ascending order.
pub(crate) fn systematic<'a>(
    ln_weights: &'a [f64],
    count: usize,
    rng: &mut Random,
) -> impl Iterator<Item = usize> + use<'a> {
    let (ln_total, offset) = (ln_sum_exp(ln_weights), rng.random::<f64>());
    let (mut passed, mut reached) = (0, 0.0);
    (0..count).map(move |draw| {
        while passed == 0 || (passed < ln_weights.len() && reached < (draw as f64 + offset) / count as f64) {
            reached += (ln_weights[passed] - ln_total).exp();
            passed += 1;
        }
        passed - 1
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::SeedableRng;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn systematic_counts_are_within_one_of_their_expectation(
            ln_weights in prop::collection::vec(-30.0..30.0_f64, 1..40),
            count in 1..200_usize,
            seed: u64,
        ) {
            let picked: Vec<usize> = systematic(&ln_weights, count, &mut Random::seed_from_u64(seed)).collect();
            let total: f64 = ln_weights.iter().map(|ln_weight| ln_weight.exp()).sum();
            for (index, ln_weight) in ln_weights.iter().enumerate() {
                let found = picked.iter().filter(|&&pick| pick == index).count();
                prop_assert!((found as f64 - count as f64 * ln_weight.exp() / total).abs() < 1.0 + 1e-9);
            }
        }
    }
}
