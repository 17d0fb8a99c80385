//! Whether a sounding holds anything but noise.

use crate::posterior::sorted;

/// Fewer neighbouring gates could be a spike.
const LEAST_GATES: usize = 3;
/// The median size of a second difference of independent standard normal values.
const MEDIAN_SECOND_DIFFERENCE: f64 = 1.652;
/// Gates that are rougher than this many times their stated noise hold something, if only interference.
const MOST_NOISE_RATIO: f64 = 3.0;

/// By how many standard deviations the sum of any run of neighbouring gates stands out of the noise.
///
/// Each of `moments` has its usable gates, divided by their additive noise. Where they are rougher than that noise, their
/// roughness counts as the noise. Noise alone seldom gives more than 4.
pub fn signal_sds(moments: impl IntoIterator<Item = Vec<f64>>) -> f64 {
    let of_moment = |gates: Vec<f64>| {
        let bends = sorted(gates.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()));
        let noise = bends.get(bends.len() / 2).map_or(1.0, |median| median / MEDIAN_SECOND_DIFFERENCE);
        let mut strongest = 0.0_f64;
        for start in 0..gates.len() {
            let mut sum = 0.0;
            for (count, gate) in (1..).zip(&gates[start..]) {
                sum += gate;
                if count >= LEAST_GATES.min(gates.len()) {
                    strongest = strongest.max(sum.abs() / (count as f64).sqrt());
                }
            }
        }
        strongest / noise.clamp(1.0, MOST_NOISE_RATIO)
    };
    moments.into_iter().map(of_moment).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;
    use crate::Random;

    /// Of 1,000 soundings of 45 gates, how many stand out by five standard deviations.
    fn standing_out(noise: f64, signal: fn(usize) -> f64) -> usize {
        let mut rng = Random::seed_from_u64(1);
        let mut sounding = || (0..45).map(|gate| signal(gate) + noise * rng.sample::<f64, _>(StandardNormal)).collect();
        (0..1000).filter(|_| signal_sds([sounding()]) >= 5.0).count()
    }

    #[test]
    fn noise_is_no_signal_even_where_it_is_more_than_stated() {
        assert_eq!(standing_out(1.0, |_| 0.0), 0);
        assert!(standing_out(2.5, |_| 0.0) <= 30);
    }

    #[test]
    fn a_signal_may_be_weak_and_long_or_strong_and_short() {
        assert!(standing_out(1.0, |gate| if gate < 25 { -2.0 } else { 0.0 }) >= 990);
        assert!(standing_out(1.0, |gate| 20.0 * 0.4_f64.powi(gate as i32)) >= 990);
    }
}
