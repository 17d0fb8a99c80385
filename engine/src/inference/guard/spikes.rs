//! The gates that alone keep non-chargeable ground from fitting.
//!
//! Strongly chargeable layers can ring, and so follow a spike where there are fewer than about ten gates a decade.

use crate::inference::Gate;
use crate::posterior::Spike;

/// The χ² that a gate must add to be a stray: four standard deviations.
const STRAY_CHI_SQUARE: f64 = 16.0;
/// Noise can tip a smaller difference either way.
const TIED_CHI_SQUARE: f64 = 4.0;

/// The spikes in `gates`, if the rest `fits`. `misfit` is the χ² per used gate.
pub(super) fn find(
    gates: &[Gate],
    misfit: impl Fn(&[Gate]) -> Option<f64>,
    fits: impl Fn(f64) -> bool,
) -> Option<Vec<Spike>> {
    let used: Vec<Gate> = gates.iter().copied().filter(Gate::is_used).collect();
    let chi_square_without = |strays: &[usize]| {
        let rest = (0..used.len()).filter(|place| !strays.contains(place)).map(|place| used[place]);
        Some(misfit(&Vec::from_iter(rest))? * (used.len() - strays.len()) as f64)
    };
    let strays = worst_places(&used, chi_square_without)?;
    let left = chi_square_without(&strays)?;
    fits(left / (used.len() - strays.len()) as f64).then_some(())?;

    let mut found = Vec::new();
    for &stray in &strays {
        let others: Vec<usize> = strays.iter().copied().filter(|&other| other != stray).collect();
        let sds = (chi_square_without(&others)? - left).max(0.0).sqrt();
        let does_as_well = |place: &usize| {
            chi_square_without(&[&others[..], &[*place]].concat()).is_some_and(|own| own < left + TIED_CHI_SQUARE)
        };
        let near = (0..used.len()).filter(|&place| place == stray || are_neighbours(&used, place, stray));
        found.push(Spike { gates: near.filter(does_as_well).map(|place| used[place].index + 1).collect(), sds });
    }
    Some(found)
}

/// Leaves out the worst gates for as long as that pays. IP spoils neighbouring gates, so it ends at a stray's neighbour.
fn worst_places(used: &[Gate], chi_square_without: impl Fn(&[usize]) -> Option<f64>) -> Option<Vec<usize>> {
    let cost = |strays: &[usize]| Some(chi_square_without(strays)? + STRAY_CHI_SQUARE * strays.len() as f64);
    let (mut strays, mut least) = (Vec::new(), cost(&[])?);
    loop {
        // Two dips make the good gate between them look like a spike, so they are also tried together.
        let steps = (0..used.len()).map(|place| vec![place]).chain((2..used.len()).map(|place| vec![place - 2, place]));
        let unused = steps.filter(|step| step.iter().all(|place| !strays.contains(place)));
        let tries = unused.map(|step| [&strays[..], &step].concat()).filter_map(|more| Some((cost(&more)?, more)));
        let Some((cost, mut more)) = tries.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        more.sort_unstable();
        if cost >= least || more.windows(2).any(|pair| are_neighbours(used, pair[0], pair[1])) {
            break;
        }
        (strays, least) = (more, cost);
    }
    Some(strays)
}

fn are_neighbours(used: &[Gate], one: usize, other: usize) -> bool {
    one.abs_diff(other) == 1 && used[one].moment == used[other].moment
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Counted from 0, where the ground is 0 and each gate's noise is 1.
    fn strays(observed: &[f32]) -> Option<Vec<usize>> {
        let gate =
            |(index, &observed)| Gate { index, moment: 0, delay_s: 1e-3, observed, additive: 1.0, multiplicative: 0.0 };
        let squares = |gates: &[Gate]| gates.iter().map(|gate| f64::from(gate.observed).powi(2)).sum::<f64>();
        let misfit = |gates: &[Gate]| Some(squares(gates) / gates.len() as f64);
        let found = find(&Vec::from_iter(observed.iter().enumerate().map(gate)), misfit, |misfit| misfit < 2.0)?;
        assert!(found.iter().all(|stray| (stray.sds - f64::from(observed[stray.gates[0] - 1].abs())).abs() < 1e-9));
        Some(found.iter().map(|stray| stray.gates[0] - 1).collect())
    }

    #[test]
    fn spikes_are_told_with_each_gate_that_they_could_be_in() {
        let spikes = [vec![2, 3], vec![9]].map(|gates| Spike { gates, sds: 5.0 });
        assert_eq!(Spike::in_words(&spikes[..1]).unwrap(), "a spike in gate 2 or 3");
        assert_eq!(Spike::in_words(&spikes).unwrap(), "spikes in gates 2 or 3 and 9");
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
