//! Tells a zero level from viscous soil. Both lift the last gates. Strong soil still falls with time, and weak soil
//! cannot be told that way; but soil comes and goes, while a zero level holds or creeps steadily along the whole line.

use std::sync::Arc;

use aipwatch_engine::{Field, Moment, System};

use super::stop::Stop;
use crate::records::{Finding, Flag};

/// Soundings that are averaged. Drift changes little over them, and a patch of soil fills a good part.
const BLOCK: usize = 16;
/// The gates after this are used, if a moment has this many.
const LATE_S: f64 = 2e-3;
const LEAST_GATES: usize = 5;
/// The powers of time by which plain ground, and viscous soil, may fall in those gates.
const GROUND_POWERS: [f64; 2] = [2.0, 4.0];
const POWER_STEPS: u32 = 20;
const SOIL_POWERS: [f64; 3] = [1.0, 1.3, 1.6];
/// Soil rules a zero level out where it lowers χ² by this much more.
const LEAD: f64 = 12.0;
/// In units of the noise: a level that matters, and how far from one straight line those of at least so many blocks lie.
const LEAST_LEVEL: f64 = 0.5;
const STEADY: f64 = 0.7;
const LEAST_BLOCKS: usize = 4;

/// The first and last sounding of each block of `stops` that a zero level explains, with the mark that says so.
pub fn zero_levels(system: &System, stops: &[Arc<Stop>]) -> Vec<([u64; 2], Finding)> {
    let count = stops.len() / BLOCK;
    let block = |index: usize| &stops[index * stops.len() / count..(index + 1) * stops.len() / count];
    let steady_levels = |(moment, gates): (&Moment, std::ops::Range<usize>)| {
        let levels: Vec<f64> =
            (0..count).map(|index| level_in(moment, gates.start, block(index))).collect::<Option<_>>()?;
        (count >= LEAST_BLOCKS && is_steady(&levels)).then_some(levels)
    };
    let levels = system.moments.iter().zip(system.gate_ranges()).find_map(steady_levels).unwrap_or_default();
    let marked = |(index, level): (usize, f64)| {
        let reason = format!(
            "a zero level of {level:+.1} times the noise, steady along the line, explains the late gates as well as viscous soil"
        );
        let block = block(index);
        (
            [block[0].place.sounding, block[block.len() - 1].place.sounding],
            Flag::ZeroLevel.finding(reason, level, LEAST_LEVEL),
        )
    };
    levels.into_iter().enumerate().filter(|&(_, level)| level >= LEAST_LEVEL).map(marked).collect()
}

fn is_steady(levels: &[f64]) -> bool {
    let centred =
        || levels.iter().zip(0..).map(|(&level, index)| (f64::from(index) - 0.5 * (levels.len() - 1) as f64, level));
    let mean = levels.iter().sum::<f64>() / levels.len() as f64;
    let slope = centred().map(|(x, level)| x * level).sum::<f64>() / centred().map(|(x, _)| x * x).sum::<f64>();
    centred().all(|(x, level)| (level - mean - slope * x).abs() <= STEADY)
}

/// In units of the additive noise, unless viscous soil explains the block's mean far better.
fn level_in(moment: &Moment, first_gate: usize, block: &[Arc<Stop>]) -> Option<f64> {
    let late = |(gate, (delay_s, &noise)): (usize, (f64, &f64))| {
        let values: Vec<f64> = block.iter().filter_map(|stop| stop.gate(first_gate + gate)).collect();
        let (count, mean) = (values.len() as f64, values.iter().sum::<f64>() / values.len() as f64);
        let sd = (noise / count.sqrt()).hypot(moment.multiplicative_noise * mean);
        (delay_s > LATE_S && mean.is_finite()).then_some(LateGate { time: delay_s / LATE_S, noise, mean, sd })
    };
    let gates: Vec<_> =
        moment.gate_delays_s().into_iter().zip(&moment.additive_noise).enumerate().filter_map(late).collect();
    // In B, viscous soil hardly falls at all.
    (moment.field == Field::DbDt && gates.len() >= LEAST_GATES).then_some(())?;
    let best = |shape: &dyn Fn(&LateGate) -> f64| {
        let [least, most] = GROUND_POWERS;
        let powers = (0..=POWER_STEPS).map(|step| least + (most - least) * f64::from(step) / f64::from(POWER_STEPS));
        powers.map(|power| fit(&gates, power, shape)).min_by(|one, other| one.0.total_cmp(&other.0))
    };
    let (misfit, level) = best(&|gate| gate.noise)?;
    SOIL_POWERS
        .iter()
        .all(|&power| best(&|gate| gate.time.powf(-power)).is_some_and(|soil| soil.0 + LEAD > misfit))
        .then_some(level)
}

struct LateGate {
    /// Over `LATE_S`.
    time: f64,
    noise: f64,
    mean: f64,
    sd: f64,
}

/// The least χ² of ground that falls by `power`, plus `shape`, neither of them negative; and the strength of `shape`.
fn fit(gates: &[LateGate], power: f64, shape: &dyn Fn(&LateGate) -> f64) -> (f64, f64) {
    let rows: Vec<[f64; 3]> = gates
        .iter()
        .map(|gate| [gate.time.powf(-power), shape(gate), gate.mean].map(|value| value / gate.sd))
        .collect();
    let sum = |one: usize, other: usize| rows.iter().map(|row| row[one] * row[other]).sum::<f64>();
    let both = (sum(0, 0) * sum(1, 2) - sum(0, 1) * sum(0, 2)) / (sum(0, 0) * sum(1, 1) - sum(0, 1).powi(2));
    let ground = ((sum(0, 2) - both.max(0.0) * sum(0, 1)) / sum(0, 0)).max(0.0);
    let strength = ((sum(1, 2) - ground * sum(0, 1)) / sum(1, 1)).max(0.0);
    (rows.iter().map(|row| (row[2] - ground * row[0] - strength * row[1]).powi(2)).sum(), strength)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::records::Station;
    use crate::settings::Settings;

    /// Of 96 noisy soundings over ground that falls as the cube of time. `added` takes the sounding, the time in ms and the noise.
    fn levels(added: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
        let (system, mut rng) = (Settings::vtem().system, Xoshiro256PlusPlus::seed_from_u64(1));
        let mut stop = |sounding: u64| {
            let gates =
                system.moments[0].gate_delays_s().into_iter().zip(system.noise()).map(|(delay_s, (noise, _))| {
                    0.02 * (1e3 * delay_s).powi(-3)
                        + added(sounding as f64, 1e3 * delay_s, noise)
                        + noise * rng.sample::<f64, _>(StandardNormal)
                });
            let station = Station {
                sounding,
                easting: Some(0.0),
                northing: Some(0.0),
                height_m: Some(35.0),
                ..Station::default()
            };
            Arc::new(Stop::new(&station, &gates.collect::<Vec<_>>(), &[], 30.0).unwrap())
        };
        zero_levels(&system, &(0..96).map(&mut stop).collect::<Vec<_>>())
            .into_iter()
            .map(|(_, mark)| mark.value)
            .collect()
    }

    #[test]
    fn drift_is_measured_and_strong_soil_or_a_patch_of_weak_soil_is_left_alone() {
        let found = levels(|sounding, _, noise| (2.0 + sounding / 32.0) * noise);
        let is_true = |(level, block): (&f64, u8)| (level - 2.25 - 0.5 * f64::from(block)).abs() < 0.6;
        assert!(found.len() == 6 && found.iter().zip(0..).all(is_true), "{found:?}");
        assert_eq!(levels(|_, time_ms, _| 0.1 / time_ms), [0.0; 0]);
        assert_eq!(
            levels(|sounding, time_ms, _| f64::from((32.0..48.0).contains(&sounding)) * 0.006 / time_ms),
            [0.0; 0]
        );
    }
}
