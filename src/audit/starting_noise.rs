//! Additive noise from ordinary survey lines, for first settings.

use std::ops::Range;

use aipwatch_engine::{Moment, System};

use crate::formats::{NoiseOrigin, Proposal, StartingNoise};
use crate::records::Stack;
use crate::records::statistics::median;

const MOST_STACKS: usize = 5000;
const FEWEST_VALUES: usize = 5;
/// The median size of a second difference of white noise, in standard deviations: 0.6745 √6.
const SECOND_DIFFERENCE_SDS: f64 = 1.652;
/// The noise of these last gates sets the bounds of all. There the ground adds least to the scatter.
const LATE_GATES: usize = 3;
/// Shares of the last gates' signal: the least noise that is believed, and that which is assumed with no estimate.
const LEAST_SHARE: f64 = 0.03;
const ASSUMED_SHARE: f64 = 0.3;

/// Second differences of white noise are the same at any lag. Those of filtered noise grow by more than this with each
/// doubling of it, until it passes the filter's width.
const GROWTH: f64 = 1.4;
/// In soundings. A filter is seldom wider than 16, or 500 m.
const LAGS: [usize; 6] = [1, 2, 4, 8, 16, 32];
/// Where they never stop growing, the ground hides the filter's width, and this is taken for it.
const USUAL_LAG: usize = 4;

/// How far apart soundings must be for their noise to be independent.
fn independent_lag(stacks: &[Stack], late_gates: Range<usize>) -> usize {
    let growth = |from: usize, to: usize| {
        let of_gate = |gate| Some(scatter(stacks, gate, to)? / scatter(stacks, gate, from)?);
        median(late_gates.clone().filter_map(of_gate).filter(|growth| growth.is_finite()))
    };
    let growths = LAGS.windows(2).map_while(|pair| Some((pair[0], growth(pair[0], pair[1])?)));
    let level = growths.into_iter().find(|&(_, growth)| growth < GROWTH).map(|(lag, _)| lag);
    level.or(growth(1, USUAL_LAG).map(|_| USUAL_LAG)).unwrap_or(1)
}

/// One for each moment. The stacks are made under a proposal's draft.
pub fn starting_noise(stacks: impl Iterator<Item = Stack>, system: &System) -> Vec<StartingNoise> {
    let stacks: Vec<_> = stacks.take(MOST_STACKS).map(|stack| Stack { members: Vec::new(), ..stack }).collect();
    system.moments.iter().zip(system.gate_ranges()).map(|(moment, gates)| of_moment(&stacks, moment, gates)).collect()
}

/// Smoothing is named only where allowing for it raises the noise.
fn of_moment(stacks: &[Stack], moment: &Moment, gates: Range<usize>) -> StartingNoise {
    let lag = independent_lag(stacks, late_among(&gates));
    let [near, far] = [1, lag].map(|lag| at_lag(stacks, moment, gates.clone(), lag));
    let late_factors = far.additive.iter().zip(&near.additive).rev().take(LATE_GATES).map(|(far, near)| far / near);
    match median(late_factors).filter(|&factor| far.origin == NoiseOrigin::Scatter && factor > 1.05) {
        Some(factor) => StartingNoise { origin: NoiseOrigin::SmoothedScatter(factor), ..far },
        None => near,
    }
}

fn late_among(gates: &Range<usize>) -> Range<usize> {
    gates.end - LATE_GATES.min(gates.len())..gates.end
}

fn at_lag(stacks: &[Stack], moment: &Moment, gates: Range<usize>, lag: usize) -> StartingNoise {
    let each = |estimate: &dyn Fn(usize) -> Option<f64>| gates.clone().map(estimate).collect::<Vec<_>>();
    let signal =
        each(&|gate| median(stacks.iter().map(|stack| stack.gates[gate].abs()).filter(|size| size.is_finite())));
    let share = moment.multiplicative_noise;
    // Between soundings that are further apart, the earlier gates show only the ground.
    let scattered = |gate| scatter(stacks, gate, lag).filter(|_| lag == 1 || late_among(&gates).contains(&gate));
    let estimates = [
        (NoiseOrigin::Columns, each(&|gate| stated(stacks, gate, share))),
        (NoiseOrigin::Scatter, each(&|gate| Some(less(scattered(gate)?, share * signal[gate - gates.start]?)))),
    ];
    let assumed = || (NoiseOrigin::Signal, signal.iter().map(|size| size.map(|size| ASSUMED_SHARE * size)).collect());
    let (origin, estimates) =
        estimates.into_iter().find(|(_, all)| all.iter().any(Option::is_some)).unwrap_or_else(assumed);

    let delays_s = moment.gate_delays_s();
    let late: Vec<_> = (0..estimates.len()).rev().filter(|&gate| estimates[gate].is_some()).take(LATE_GATES).collect();
    let late_of = |values: &[Option<f64>]| median(late.iter().filter_map(|&gate| values[gate])).unwrap_or(0.0);
    let late_noise = late_of(&estimates).max(LEAST_SHARE * late_of(&signal));
    let late_s = median(late.iter().map(|&gate| delays_s[gate])).unwrap_or(delays_s[delays_s.len() - 1]);
    // White noise in gates that widen with time falls as its square root. Early scatter far above that is the ground's.
    let bounded = estimates.iter().zip(&signal).zip(&delays_s).map(|((estimate, signal), delay_s)| {
        let earliness = late_s / delay_s;
        let [least, usual, most] = [0.7 * earliness.powf(0.25), earliness.sqrt(), 2.0 * earliness.max(1.0)];
        // Under the share of the signal, what remains of an estimate is chance.
        let clear = estimate.filter(|&estimate| Some(estimate) > signal.map(|signal| share * signal));
        clear.unwrap_or(usual * late_noise).min(most * late_noise).max(least * late_noise).clamp(1e-9, 1e9)
    });
    StartingNoise { additive: bounded.collect(), origin }
}

/// What the noise columns say, less the share of the signal that they include.
fn stated(stacks: &[Stack], gate: usize, multiplicative: f64) -> Option<f64> {
    median(stacks.iter().filter_map(|stack| {
        let own = Some(stack.noise.as_ref()?[gate]).filter(|&noise| noise < 0.1 * Proposal::DRAFT_NOISE)?;
        Some(less(own, multiplicative * stack.gates[gate]))
    }))
}

/// What is left of a standard deviation without an independent `part`.
fn less(whole: f64, part: f64) -> f64 {
    (whole.powi(2) - part.powi(2)).max(0.0).sqrt()
}

/// Second differences take out whatever changes evenly along a line.
fn scatter(stacks: &[Stack], gate: usize, lag: usize) -> Option<f64> {
    let on_one_line = stacks.windows(2 * lag + 1).filter(|run| run[0].station.pass == run[2 * lag].station.pass);
    let steps =
        on_one_line.map(|run| (run[0].gates[gate] - 2.0 * run[lag].gates[gate] + run[2 * lag].gates[gate]).abs());
    let steps: Vec<_> = steps.filter(|step| step.is_finite()).collect();
    (steps.len() >= FEWEST_VALUES).then(|| median(steps))?.map(|step| step / SECOND_DIFFERENCE_SDS)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::settings::Settings;

    #[test]
    fn known_noise_is_found_under_a_changing_signal_or_in_the_columns() {
        let system = Settings::vtem().system;
        let delays_s = system.moments[0].gate_delays_s();
        let truth: Vec<_> = delays_s.iter().map(|delay_s| 1e-4 / delay_s.sqrt()).collect();
        let share = system.moments[0].multiplicative_noise;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let stacks: Vec<_> = (0..2000)
            .map(|index| {
                let ground = 1.5 + (f64::from(index) / 300.0).sin();
                let gates = delays_s.iter().zip(&truth).map(|(delay_s, noise)| {
                    let signal = 1e-7 * ground / delay_s.powi(2);
                    signal + noise.hypot(share * signal) * random.sample::<f64, _>(StandardNormal)
                });
                Stack { gates: gates.collect(), ..Stack::default() }
            })
            .collect();
        let with_columns = stacks.iter().cloned().map(|stack| {
            let noise = stack.gates.iter().zip(&truth).map(|(gate, noise)| noise.hypot(share * gate)).collect();
            Stack { noise: Some(noise), ..stack }
        });
        let found = [starting_noise(stacks.iter().cloned(), &system), starting_noise(with_columns, &system)];
        for (found, origin) in found.iter().zip([NoiseOrigin::Scatter, NoiseOrigin::Columns]) {
            assert_eq!(found[0].origin, origin);
            assert!(found[0].additive.iter().zip(&truth).all(|(found, truth)| (found / truth - 1.0).abs() < 0.15));
        }
        // A mean over nine soundings leaves a third of the noise.
        let smoothed = stacks.windows(9).map(|run| {
            let mean = |gate: usize| run.iter().map(|stack| stack.gates[gate]).sum::<f64>() / 9.0;
            Stack { gates: (0..truth.len()).map(mean).collect(), ..Stack::default() }
        });
        let StartingNoise { additive, origin } = starting_noise(smoothed, &system).remove(0);
        let share_found = additive[truth.len() - 1] / (truth[truth.len() - 1] / 3.0);
        assert!(
            matches!(origin, NoiseOrigin::SmoothedScatter(_)) && (0.75..1.25).contains(&share_found),
            "{share_found}"
        );
        assert_eq!(starting_noise(stacks.into_iter().take(3), &system)[0].origin, NoiseOrigin::Signal);
    }

    #[test]
    fn gently_changing_ground_without_noise_is_not_called_smoothed() {
        let system = Settings::vtem().system;
        let stacks = (0..200).map(|index| {
            let gate = 1.5 + (f64::from(index) / 50.0).sin();
            Stack { gates: vec![gate; system.gate_count()], ..Stack::default() }
        });
        assert_eq!(starting_noise(stacks, &system)[0].origin, NoiseOrigin::Scatter);
    }
}
