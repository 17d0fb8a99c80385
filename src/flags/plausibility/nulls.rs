//! A number such as −9.99 that stands for "no value" without being declared. As a gate it would imitate IP.

use super::Suspicion;
use crate::formats::short_run_of_nines;

/// Seen this often in a window, it is no chance.
const LEAST_COUNT: usize = 2;
/// Within a real decay, a negative gate has a neighbour of at least this share of its own value.
const NEIGHBOUR_SHARE: f64 = 0.2;

/// `samples` are the gates of each, and `as_written` turns each back into the source's number. Noise takes every value
/// sooner or later, so only a gate that `is_loud` at its index counts.
pub fn undeclared_null<'a>(
    samples: impl Iterator<Item = &'a [f64]>,
    as_written: &[f64],
    is_loud: impl Fn(usize, f64) -> bool + Copy,
) -> Option<Suspicion> {
    let in_sample = |gates: &'a [f64]| {
        gates.iter().zip(as_written).enumerate().filter_map(move |(index, (&gate, factor))| {
            // A file may declare volts where the settings name no unit.
            let written = Some(gate * factor).filter(|&written| written < -9.0 && is_loud(index, gate))?;
            let written = short_run_of_nines(written).or(short_run_of_nines(1e-12 * written))?;
            let neighbours = [index.checked_sub(1), Some(index + 1)].into_iter().filter_map(|at| gates.get(at?));
            let mut shares = neighbours.map(|neighbour| neighbour / gate);
            (!shares.any(|share| share != 1.0 && (NEIGHBOUR_SHARE..=1.0 / NEIGHBOUR_SHARE).contains(&share)))
                .then_some(written)
        })
    };
    let mut found: Vec<_> = samples.flat_map(in_sample).collect();
    found.sort_by(f64::total_cmp);
    let (count, null) = found.chunk_by(f64::eq).map(|same| (same.len(), same[0])).max_by_key(|&(count, _)| count)?;
    let seen = match count {
        LEAST_COUNT.. => format!("gates are exactly {null} again and again, apart from their decays"),
        _ => format!("a gate is exactly {null}, apart from its decay"),
    };
    let message = format!("{seen}; if that marks a missing value, set nulls = [{null}] under [input]");
    // Noisy gates that are written with one decimal can be −9.9.
    Some(Suspicion { message, certain: count >= LEAST_COUNT && null < -9.95 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nines_are_a_null_only_where_they_stand_apart_from_the_decay() {
        let judge = |gates: [f64; 4]| {
            undeclared_null([&gates.map(|gate| gate * 1e12)[..]; 2].into_iter(), &[1e-12; 4], |_, _| true)
        };
        for gates in [[50.0, 20.0, -9.99, 3.0], [50.0, 20.0, -9.99, -9.99], [-9.99, 2e-9, 1e-9, -1e-12]] {
            let suspicion = judge(gates).unwrap();
            assert!(suspicion.certain && suspicion.message.contains("nulls = [-9.99]"), "{gates:?}");
        }
        assert_eq!(judge([50.0, -12.1, -9.99, -6.5]), None);
    }

    #[test]
    fn nines_within_the_noise_are_none_and_a_single_one_is_a_doubt() {
        let judge = |count: usize, is_loud: bool| {
            undeclared_null(std::iter::repeat_n(&[50.0, 4.0, -9.99, 3.0][..], count), &[1.0; 4], |_, _| is_loud)
        };
        assert_eq!(judge(3, false), None);
        assert!(judge(1, true).is_some_and(|once| !once.certain && once.message.contains("nulls = [-9.99]")));
    }
}
