//! Tie lines and lag, over ground whose response is given in closed form.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{fly, measure};
use crate::records::{Point, Sample};
use crate::settings::Settings;
use crate::simulate::Scenario;
use crate::store::report::{Check, Outcome, Report};

const SPEED_M_PER_S: f64 = 25.0;
const STEP_M: f64 = 7.5;

/// Its name, its ends, and the factor by which it reads wrong.
type Line = (u32, [[f64; 2]; 2], f64);

/// The ground is the logarithm of the signal at a place. The gates are those of `lag_m` back along the track.
fn report(lines: &[Line], ground: fn(Point) -> f64, lag_m: f64) -> Report {
    let (settings, mut rng) = (Settings::vtem(), Xoshiro256PlusPlus::seed_from_u64(3));
    let quiet = Scenario { noise_scale: 0.01, line_length_m: 300.0, barren: true, ..Scenario::one_line() };
    let decay = fly(&quiet, &mut settings.clone(), |_| {}).0.swap_remove(0).gates;
    let (mut samples, mut time_s) = (Vec::new(), 0.0);
    for &(name, ends, gain) in lines {
        let [from, to] = ends.map(|[easting, northing]| Point { easting, northing });
        let length_m = from.distance_m(to);
        for step in 0..(length_m / STEP_M) as u32 {
            let along_m = STEP_M * f64::from(step);
            time_s += STEP_M / SPEED_M_PER_S;
            let height_m = 40.0 + 5.0 * (time_s / 7.0).sin();
            let factor =
                gain * ground(from.towards(to, (along_m - lag_m) / length_m)).exp() * (height_m / 40.0).powf(-2.0);
            // Four samples make a stack.
            let noisy = |(gate, (additive, share)): (&f64, (f64, f64))| {
                factor * gate + 2.0 * additive.hypot(share * factor * gate) * rng.sample::<f64, _>(StandardNormal)
            };
            samples.push(Sample {
                line: name.to_string(),
                fiducial: time_s,
                time_s: Some(time_s),
                point: Some(from.towards(to, along_m / length_m)),
                height_m: Some(height_m),
                gates: decay.iter().zip(settings.system.noise()).map(noisy).collect(),
                ..Sample::default()
            });
        }
    }
    measure(samples, None, &settings).report("", None)
}

fn check<'a>(report: &'a Report, name: &str) -> &'a Check {
    report.checks.iter().find(|check| check.name == name).unwrap()
}

/// 3 km long and 200 m apart, flown to and fro.
fn lines(count: u32) -> Vec<Line> {
    let line = |row: u32| {
        let ends_m = if row.is_multiple_of(2) { [0.0, 3000.0] } else { [3000.0, 0.0] };
        (row, ends_m.map(|east_m| [east_m, 200.0 * f64::from(row)]), 1.0)
    };
    (0..count).map(line).collect()
}

/// Its strike is 11° from square to the lines.
fn banded(at: Point) -> f64 {
    let across_m = at.easting - 0.2 * at.northing;
    0.3 * (across_m / 110.0).sin() + 0.2 * (across_m / 47.0).cos()
}

#[test]
fn a_lag_is_found_to_a_fifth_from_a_repeat_and_from_neighbours_across_an_oblique_strike() {
    let repeat = [(1, [[0.0, 0.0], [3000.0, 0.0]], 1.0), (2, [[3000.0, 0.0], [0.0, 0.0]], 1.0)];
    for (lines, lag_m) in [(repeat.to_vec(), 25.0), (repeat.to_vec(), -10.0), (lines(5), 25.0), (lines(5), 0.0)] {
        let report = report(&lines, banded, lag_m);
        let lag = report.lag.unwrap();
        assert!((lag.lag_m - lag_m).abs() < (0.2 * lag_m.abs()).max(2.0), "{lag:?} for {lag_m}");
        assert!((lag.lag_s.unwrap() * SPEED_M_PER_S - lag.lag_m).abs() < 0.5);
        assert_eq!(check(&report, "lag").outcome, if lag_m > 15.0 { Outcome::Warn } else { Outcome::Pass });
    }
}

#[test]
fn what_cannot_be_measured_is_skipped() {
    let featureless = report(&lines(5), |_| 0.0, 25.0);
    assert_eq!(["lag", "tie_lines"].map(|name| check(&featureless, name).outcome), [Outcome::Skipped; 2]);
    assert_eq!(check(&report(&lines(2), banded, 25.0), "lag").outcome, Outcome::Skipped);
}

#[test]
fn the_line_that_reads_wrong_is_named_with_its_level_to_a_fifth() {
    let rolling = |at: Point| 0.4 * (at.easting / 400.0).sin() + 0.3 * (at.northing / 300.0).cos();
    let mut lines = lines(8);
    lines
        .extend((1..=5).map(|tie| (900 + tie, [-150.0, 1550.0].map(|north_m| [500.0 * f64::from(tie), north_m]), 1.0)));
    assert_eq!(check(&report(&lines, rolling, 0.0), "tie_lines").outcome, Outcome::Pass);
    (lines[3].2, lines[9].2) = (1.2, 0.85);
    let report = report(&lines, rolling, 0.0);
    let off: Vec<_> = report.ties.levels.iter().filter(|level| level.is_off).collect();
    assert_eq!(off.iter().map(|level| level.line.as_str()).collect::<Vec<_>>(), ["3", "902"]);
    assert!((off[0].level / 0.2 - 1.0).abs() < 0.2 && (off[1].level / -0.15 - 1.0).abs() < 0.2, "{off:?}");
    assert_eq!((report.ties.crossings.len(), check(&report, "tie_lines").outcome), (40, Outcome::Warn));
}
