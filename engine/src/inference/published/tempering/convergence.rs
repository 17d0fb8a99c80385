//! What independent chains say of each other. Each function takes the chains' series, end to end and equally long.

use crate::inference::published::factor::{mean, standard_error, variance};

/// Stands for chains that differ but never move, as JSON has no infinity.
const MAX_R_HAT: f64 = 100.0;

fn batch_means(series: &[f64], batches: usize) -> Vec<f64> {
    series.chunks_exact(series.len() / batches).map(mean).collect()
}

/// Gelman and Rubin's potential scale reduction, with each chain split in two so that drift counts as well.
pub(super) fn split_r_hat(series: &[f64], chains: usize) -> f64 {
    let length = series.len() / (2 * chains);
    let within = mean(&series.chunks_exact(length).map(variance).collect::<Vec<_>>());
    let between = variance(&batch_means(series, 2 * chains));
    if between == 0.0 {
        return 1.0;
    }
    (1.0 - 1.0 / length as f64 + between / within).sqrt().min(MAX_R_HAT)
}

/// The error of the mean. Long batches see slow drift, but are so few that they may agree by chance.
pub(super) fn batch_error(series: &[f64], chains: usize) -> f64 {
    [1, 2, 8].map(|parts| standard_error(&batch_means(series, parts * chains))).into_iter().fold(0.0, f64::max)
}

/// How many independent values would give a mean as good.
pub(super) fn effective_size(series: &[f64], chains: usize) -> f64 {
    (variance(series) / batch_error(series, chains).powi(2)).min(series.len() as f64)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::Random;
    use crate::inference::published::chain::normal;

    fn autoregression(link: f64, length: usize) -> Vec<f64> {
        let (mut rng, mut value) = (Random::seed_from_u64(1), 0.0);
        let next = |_| {
            value = link * value + (1.0 - link * link).sqrt() * f64::from(normal(&mut rng));
            value
        };
        (0..length).map(next).collect()
    }

    #[test]
    fn r_hat_is_one_for_like_chains_and_grows_with_an_offset() {
        let mut series = autoregression(0.0, 8000);
        assert!((split_r_hat(&series, 4) - 1.0).abs() < 0.005);
        // Two of eight half-chains lie 2 away, so the variance between them is 6 / 7.
        series[..2000].iter_mut().for_each(|value| *value += 2.0);
        assert!((split_r_hat(&series, 4) - (13.0_f64 / 7.0).sqrt()).abs() < 0.03);
    }

    #[test]
    fn the_effective_size_of_an_autoregression_is_not_overstated() {
        let known = 64_000.0 * (1.0 - 0.9) / (1.0 + 0.9);
        let found = effective_size(&autoregression(0.9, 64_000), 4);
        assert!((0.3 * known..1.4 * known).contains(&found), "{found} against {known}");
    }
}
