//! The gates that alone keep non-chargeable ground from fitting.
//!
//! Strongly chargeable layers can ring, and so follow a spike where there are fewer than about ten gates a decade.

use crate::inference::Gate;

/// The χ² that a gate must add to be a stray: four standard deviations.
const STRAY_CHI_SQUARE: f64 = 16.0;

/// Leaves the worst of `gates` out, one by one, and returns them once the rest `fits`. IP spoils neighbouring gates, so
/// there are none if two of them are neighbours. `misfit` is the χ² per used gate.
pub(super) fn find(
    gates: &[Gate],
    misfit: impl Fn(&[Gate]) -> Option<f64>,
    fits: impl Fn(f64) -> bool,
) -> Option<Vec<Gate>> {
    let used: Vec<Gate> = gates.iter().copied().filter(Gate::is_used).collect();
    let chi_square_without = |strays: &[usize]| {
        let rest = (0..used.len()).filter(|place| !strays.contains(place)).map(|place| used[place]);
        Some(misfit(&Vec::from_iter(rest))? * (used.len() - strays.len()) as f64)
    };
    let (mut strays, mut chi_square) = (Vec::new(), chi_square_without(&[])?);
    while !fits(chi_square / (used.len() - strays.len()) as f64) {
        let left_without = |place| Some((place, chi_square_without(&[&strays[..], &[place]].concat())?));
        let others = (0..used.len()).filter(|place| !strays.contains(place));
        let (worst, left) = others.filter_map(left_without).min_by(|a, b| a.1.total_cmp(&b.1))?;
        let is_neighbour = |&stray: &usize| stray.abs_diff(worst) == 1 && used[stray].moment == used[worst].moment;
        if chi_square - left < STRAY_CHI_SQUARE || strays.iter().any(is_neighbour) {
            return None;
        }
        strays.push(worst);
        chi_square = left;
    }
    strays.sort_unstable();
    Some(strays.into_iter().map(|place| used[place]).collect())
}

/// As a fault, with the gates numbered among all `count` of the system's.
pub(super) fn in_words(strays: &[Gate], count: usize) -> Option<String> {
    let numbers: Vec<String> = strays.iter().map(|gate| (gate.index + 1).to_string()).collect();
    match numbers.split_last()? {
        (only, []) => Some(format!("a spike in gate {only} of {count}")),
        (last, others) => Some(format!("spikes in gates {} and {last} of {count}", others.join(", "))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where the ground is 0, and each gate's noise is 1.
    fn strays(observed: &[f32]) -> Option<Vec<usize>> {
        let gate =
            |(index, &observed)| Gate { index, moment: 0, delay_s: 1e-3, observed, additive: 1.0, multiplicative: 0.0 };
        let squares = |gates: &[Gate]| gates.iter().map(|gate| f64::from(gate.observed).powi(2)).sum::<f64>();
        let misfit = |gates: &[Gate]| Some(squares(gates) / gates.len() as f64);
        let found = find(&Vec::from_iter(observed.iter().enumerate().map(gate)), misfit, |misfit| misfit < 2.0)?;
        Some(found.iter().map(|gate| gate.index).collect())
    }

    #[test]
    fn only_large_misses_that_stand_alone_are_strays() {
        assert_eq!(strays(&[1.0, -1.0, 0.0, 2.0, 0.0, 1.0]), Some(vec![]));
        assert_eq!(strays(&[f32::NAN, 6.0, 0.0, 1.0, -9.0, 1.0]), Some(vec![1, 4]));
        assert_eq!(strays(&[0.0, 0.0, 1.0, -6.0, -9.0, 1.0]), None, "neighbours");
        assert_eq!(strays(&[0.0, 0.0, -6.0, f32::NAN, -9.0, 1.0]), None, "neighbours across an unused gate");
        assert_eq!(strays(&[3.0, 0.0, 3.0, 0.0, 9.0, 0.0]), None, "the rest misses too");
    }
}
