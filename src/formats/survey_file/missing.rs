//! Numbers that stand for "no value".

use std::ops::Range;

use crate::formats::text::{NEAREST_DUMMIES, is_dummy};

/// Programs mark a missing value with a huge one, such as −1e32.
pub const LARGEST_VALUE: f64 = 1e29;
/// A null may be declared with more digits than its field can hold.
const NULL_PRECISION: f64 = 1e-7;

/// Whether a measurement stands for "no value" in a column with this declared null.
pub fn is_missing(value: f64, null: Option<f64>) -> bool {
    value.is_nan()
        || value.abs() >= LARGEST_VALUE
        || is_dummy(value)
        || null.is_some_and(|null| equals_null(value, null))
}

pub fn equals_null(value: f64, null: f64) -> bool {
    (value - null).abs() <= NULL_PRECISION * null.abs()
}

/// The run of nines from −9.9 to −9.99999 that `value` is. It may be a null, or a real gate; longer runs are always nulls.
pub fn short_run_of_nines(value: f64) -> Option<f64> {
    [-9.9, -9.99, -9.999, -9.9999, -9.99999].into_iter().find(|run| (value - run).abs() < 2e-6)
}

/// The values round zero that are data under all these nulls. Nearly every gate is one, and so needs no other test.
pub fn never_missing(nulls: impl Iterator<Item = f64>) -> Range<f64> {
    let edges = nulls.chain(NEAREST_DUMMIES).map(|null| null * (1.0 - 2.0 * NULL_PRECISION));
    edges.fold(f64::MIN..f64::MAX, |values, edge| {
        if edge < 0.0 { values.start.max(edge)..values.end } else { values.start..values.end.min(edge) }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_null_or_dummy_is_among_the_values_that_are_never_missing() {
        for null in [-1e32, -9999.0, -1.0, 0.0, -0.0, 1e-30, 99.0, f64::NAN] {
            let values = never_missing([null].into_iter());
            let near = [null, -99.0, 9999.0].into_iter().flat_map(|at| [1.0 - 9e-8, 1.0, 1.0 + 9e-8].map(|by| at * by));
            assert!(near.filter(|value| values.contains(value)).all(|value| !is_missing(value, Some(null))), "{null}");
            assert!(values.contains(&-0.5), "{null}");
        }
    }
}
