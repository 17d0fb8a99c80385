//! Small statistics in bounded memory.

use serde::{Deserialize, Serialize};

/// The standard deviation of a Gaussian over the median of its absolute value.
pub const SD_PER_MEDIAN_DEVIATION: f64 = 1.4826;

/// `kept.min(new)` in one instruction, for a `kept` that is not NaN.
#[inline]
pub fn lesser(kept: f64, new: f64) -> f64 {
    if new < kept { new } else { kept }
}

/// `kept.max(new)`, likewise.
#[inline]
pub fn greater(kept: f64, new: f64) -> f64 {
    if new > kept { new } else { kept }
}

/// The median of the finite values.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    median_in_place(&mut values.into_iter().filter(|value| value.is_finite()).collect::<Vec<_>>())
}

/// The median, found by reordering `values`.
pub fn median_in_place(values: &mut [f64]) -> Option<f64> {
    let count = values.len();
    if count == 0 {
        return None;
    }
    let (below, &mut upper, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    let lower = if count.is_multiple_of(2) { below.iter().copied().fold(f64::MIN, f64::max) } else { upper };
    Some(lower.midpoint(upper))
}

/// Running mean and variance (Welford).
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Tally {
    pub count: f64,
    mean: f64,
    squares: f64,
}

impl Tally {
    /// Ignores a value that is not finite.
    pub fn add(&mut self, value: f64) {
        if value.is_finite() {
            self.count += 1.0;
            let step = value - self.mean;
            self.mean += step / self.count;
            self.squares += step * (value - self.mean);
        }
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0.0).then_some(self.mean)
    }

    pub fn variance(&self) -> Option<f64> {
        (self.count > 1.0).then(|| self.squares / (self.count - 1.0))
    }

    pub fn standard_error(&self) -> Option<f64> {
        Some((self.variance()? / self.count).sqrt())
    }
}

impl FromIterator<f64> for Tally {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut tally = Self::default();
        values.into_iter().for_each(|value| tally.add(value));
        tally
    }
}

/// The statistics of the values within four and a half standard deviations of the median, judged by the median deviation.
pub fn clipped(values: impl IntoIterator<Item = f64>) -> Tally {
    let values: Vec<f64> = values.into_iter().collect();
    let centre = median(values.iter().copied()).unwrap_or(0.0);
    let deviation = median(values.iter().map(|value| (value - centre).abs())).unwrap_or(0.0);
    // Coarse rounding can leave most values equal.
    let reach = if deviation > 0.0 { 4.5 * SD_PER_MEDIAN_DEVIATION * deviation } else { f64::INFINITY };
    values.into_iter().filter(|value| (value - centre).abs() <= reach).collect()
}

/// An even selection of a stream of unknown length: when it is full, every second item goes.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Thinned<T> {
    pub items: Vec<T>,
    capacity: usize,
    /// A power of two.
    stride: u64,
    offered: u64,
}

impl<T> Thinned<T> {
    pub fn new(capacity: usize) -> Self {
        Self { items: Vec::new(), capacity, stride: 1, offered: 0 }
    }

    /// `item` is called only where the item is kept.
    pub fn offer(&mut self, item: impl FnOnce() -> T) {
        if self.offered & (self.stride - 1) == 0 {
            self.items.push(item());
        }
        self.offered += 1;
        if self.items.len() > self.capacity {
            let mut keep = false;
            self.items.retain(|_| {
                keep = !keep;
                keep
            });
            self.stride *= 2;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn figures_match_those_worked_by_hand() {
        assert_eq!(median([4.0, f64::NAN, 1.0, 9.0, 2.0]), Some(3.0));
        assert_eq!(median([]), None);
        let tally = clipped([2.0, 4.0, f64::NAN, 6.0, 1000.0]);
        assert_eq!((tally.mean(), tally.variance()), (Some(4.0), Some(4.0)));
    }

    proptest! {
        #[test]
        fn thinning_is_even_bounded_and_reaches_the_end(count in 1_u64..2000, capacity in 2_usize..50) {
            let mut thinned = Thinned::new(capacity);
            (0..count).for_each(|index| thinned.offer(|| index));
            prop_assert!(thinned.items.len() <= capacity);
            prop_assert_eq!(thinned.items, (0..count).step_by(thinned.stride as usize).collect::<Vec<_>>());
        }
    }
}
