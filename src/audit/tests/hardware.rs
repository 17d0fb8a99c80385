//! The offline checks and the calibration, on simulated flights.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{fly, measure};
use crate::audit::Measurements;
use crate::ledger::LineKind;
use crate::records::{Flag, LinkCounts, Sample};
use crate::settings::Settings;
use crate::simulate::{Fault, Scenario};
use crate::store::report::{LineVerdict, Outcome, Report};

fn audit<'a>(scenario: &Scenario, settings: &'a Settings, spoil: impl FnMut(&mut Sample)) -> Measurements<'a> {
    measure(fly(scenario, &mut settings.clone(), spoil).0, None, settings)
}

fn measurements<'a>(scenario: &Scenario, settings: &'a Settings) -> Measurements<'a> {
    audit(scenario, settings, |_| {})
}

fn with_outcome(report: &Report, outcome: Outcome) -> Vec<&str> {
    report.checks.iter().filter(|check| check.outcome == outcome).map(|check| check.name).collect()
}

fn short(faults: &[Fault]) -> Scenario {
    Scenario {
        lines: 1,
        line_length_m: 2400.0,
        calibration_s: 40.0,
        sample_rate_hz: 5.0,
        faults: faults.into(),
        ..Scenario::default()
    }
}

#[test]
fn a_clean_flight_passes_every_check_that_can_run() {
    for settings in [Settings::vtem(), Settings::skytem()] {
        let report = measurements(&short(&[]), &settings).report("", None);
        assert!(report.passed && with_outcome(&report, Outcome::Warn).is_empty(), "{:#?}", report.checks);
        assert_eq!(with_outcome(&report, Outcome::Skipped), ["noise_growth", "tie_lines", "residuals"]);
    }
}

#[test]
fn each_hardware_fault_fails_its_own_check() {
    let settings = Settings::vtem();
    let cases: [(Fault, &[&str]); 13] = [
        (Fault::Current, &["current"]),
        (Fault::Noise, &["noise"]),
        (Fault::Spikes, &["spikes"]),
        (Fault::Saturated, &["saturated_gates"]),
        (Fault::Stuck, &["stuck_gates"]),
        (Fault::Dead, &["dead_gates"]),
        (Fault::Reversed, &["reversed_gates"]),
        (Fault::Gps, &["gps"]),
        (Fault::Altimeter, &["altimeter"]),
        (Fault::Gap, &["timing", "gaps"]),
        (Fault::Timing, &["timing"]),
        (Fault::Drift, &["drift"]),
        (Fault::RepeatGain, &["repeat_lines"]),
    ];
    for (fault, failed) in cases {
        let needs_more = matches!(fault, Fault::Drift | Fault::RepeatGain);
        let scenario = if needs_more {
            short(&[fault])
        } else {
            Scenario { line_length_m: 2400.0, body: true, faults: vec![fault], ..Scenario::one_line() }
        };
        let report = measurements(&scenario, &settings).report("", None);
        assert_eq!((with_outcome(&report, Outcome::Fail).as_slice(), report.passed), (failed, false), "{fault:?}");
    }
}

#[test]
fn a_noisy_receiver_and_a_reversed_moment_fail_without_a_calibration() {
    let settings = Settings::skytem();
    let report = measurements(&Scenario { noise_scale: 2.6, ..Scenario::one_line() }, &settings).report("", None);
    assert!(with_outcome(&report, Outcome::Fail).contains(&"noise"));
    let low = settings.system.gate_ranges().next().unwrap();
    let reverse = |sample: &mut Sample| sample.gates[low.clone()].iter_mut().for_each(|gate| *gate *= -1.0);
    let report = audit(&Scenario::one_line(), &settings, reverse).report("", None);
    assert_eq!(with_outcome(&report, Outcome::Fail), ["reversed_gates"]);
}

#[test]
fn a_check_passes_only_what_it_measured() {
    let (settings, scenario) = (Settings::vtem(), Scenario { sample_rate_hz: 25.0 / 30.0, ..Scenario::one_line() });
    let bare = |sample: &mut Sample| {
        *sample = Sample { height_m: sample.height_m, gates: std::mem::take(&mut sample.gates), ..Sample::default() };
    };
    let report = audit(&scenario, &settings, bare).report("", None);
    let passed =
        ["noise", "usable_data", "dead_gates", "stuck_gates", "saturated_gates", "reversed_gates", "altimeter", "link"];
    assert_eq!(with_outcome(&report, Outcome::Pass), passed);
    assert!(report.lines[0].height_m.is_some() && report.lines[0].tilt_deg.is_none());

    let flying = |spoil: fn(&mut Sample)| {
        let checks = audit(&scenario, &settings, spoil).report("", None).checks;
        checks.into_iter().find(|check| check.name == "flying").unwrap()
    };
    let half_read = flying(|sample| sample.roll_deg = None);
    assert!(half_read.outcome == Outcome::Skipped && half_read.summary.contains("not checked: roll;"), "{half_read:?}");
    let tilted = flying(|sample| (sample.pitch_deg, sample.roll_deg) = (Some(29.0), Some(0.0)));
    assert!(tilted.outcome == Outcome::Warn && tilted.summary.contains("tilt up to 29°"), "{tilted:?}");
}

#[test]
fn lines_are_measured_apart_from_turns_and_judged_by_their_own_faults() {
    let mut settings = Settings::vtem();
    let scenario = Scenario { lines: 2, ..short(&[]) };
    let mut on_second = 0;
    let (samples, _) = fly(&scenario, &mut settings, |sample| {
        on_second += usize::from(sample.line == "1002");
        if sample.line == "1002" && (200..260).contains(&on_second) {
            sample.gates[9] = 0.0;
        }
    });
    let report = measure(samples, None, &settings).report("", None);
    let survey = report.lines.iter().filter(|line| line.kind == LineKind::Survey);
    let judged: Vec<_> = survey.clone().map(|line| (line.line.as_str(), line.verdict.unwrap())).collect();
    assert_eq!(judged, [("1001", LineVerdict::Accept), ("1002", LineVerdict::Reject), ("1001", LineVerdict::Accept)]);
    for line in survey {
        let (speed, height_m) = (line.speed_m_per_s.unwrap().mean, line.height_m.unwrap().mean);
        assert!((line.survey_m - 2400.0).abs() < 40.0 && (speed - 25.0).abs() < 1.0, "{line:?}");
        assert!((height_m - settings.flags.height_m).abs() < 3.0, "{line:?}");
    }
    let parts_m = [report.lists.ledger.lengths.survey_m, report.turns_m, report.calibration_m];
    assert!(parts_m.iter().all(|&part| part > 300.0) && (parts_m.iter().sum::<f64>() - report.length_m).abs() < 1e-6);
    let excerpt = report.excerpts.iter().find(|excerpt| excerpt.fault == Flag::Dead).unwrap();
    assert!(excerpt.track[0].gates[9] != 0.0 && excerpt.track.iter().any(|point| point.gates[9] == 0.0));
    assert!(report.repeats[0].points.iter().all(|point| (point.later[0] / point.earlier[0] - 1.0).abs() < 0.5));

    let drifted = measurements(&short(&[Fault::Drift]), &Settings::vtem()).report("", None);
    assert!(drifted.lines.iter().filter_map(|line| line.verdict).eq([LineVerdict::Hold; 2]));
}

#[test]
fn a_few_link_errors_warn_and_many_fail() {
    let settings = Settings::vtem();
    let scenario = Scenario { line_length_m: 2500.0, ..Scenario::one_line() };
    for (missing, outcome) in [(5, Outcome::Warn), (15, Outcome::Fail)] {
        let link = LinkCounts { samples: 1000, missing, ..LinkCounts::default() };
        let report = measure(fly(&scenario, &mut settings.clone(), |_| {}).0, Some(link), &settings).report("", None);
        assert_eq!(with_outcome(&report, outcome), ["link"]);
    }
}

#[test]
fn a_repeat_flown_higher_is_not_taken_for_a_change_of_gain() {
    let settings = Settings::vtem();
    let mut higher = settings.clone();
    higher.flags.height_m += 5.0;
    let scenario = Scenario::one_line();
    let (first, _) = fly(&scenario, &mut settings.clone(), |_| {});
    let (mut second, _) = fly(&Scenario { seed: 2, ..scenario }, &mut higher, |_| {});
    second.iter_mut().for_each(|sample| sample.line.push('R'));
    let report = measure([first, second].concat(), None, &settings).report("", None);
    assert!(with_outcome(&report, Outcome::Pass).contains(&"repeat_lines"));
}

#[test]
fn calibration_recovers_noise_within_a_tenth_and_the_bias() {
    for settings in [Settings::vtem(), Settings::skytem()] {
        let scenario = Scenario { lines: 1, noise_scale: 1.6, zero_level: 3.0, ..Scenario::default() };
        let measurements = measurements(&scenario, &settings);
        let mut calibrated = measurements.calibrate_at_altitude(true);
        measurements.calibrate_from_repeats(&mut calibrated);
        let found = calibrated.settings;
        for ((found, truth), bias) in found.system.noise().zip(settings.system.noise()).zip(&found.bias) {
            let ratios = [found.0 / (1.6 * truth.0), found.1 / (1.6 * truth.1)];
            assert!(ratios.iter().all(|ratio| (0.9..1.1).contains(ratio)), "{ratios:?}");
            assert!((bias / truth.0 - 3.0).abs() < 0.5, "{bias} for noise {}", truth.0);
        }
    }
}

#[test]
fn calibration_sees_noise_that_stacking_does_not_reduce() {
    let settings = Settings::vtem();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut count, mut offsets) = (0, Vec::new());
    // Each offset lasts four stacks and has three times the configured noise, so the total is √10 times.
    let sway = |sample: &mut Sample| {
        if count % 48 == 0 {
            offsets =
                settings.system.noise().map(|noise| 3.0 * noise.0 * rng.sample::<f64, _>(StandardNormal)).collect();
        }
        count += 1;
        sample.gates.iter_mut().zip(&offsets).for_each(|(gate, offset)| *gate += offset);
    };
    let scenario = Scenario { line_length_m: 500.0, calibration_s: 120.0, ..Scenario::one_line() };
    let found = audit(&scenario, &settings, sway).calibrate_at_altitude(false).settings;
    let ratios = found.system.noise().zip(settings.system.noise()).map(|(found, white)| found.0 / white.0);
    let ratio = crate::records::statistics::median(ratios).unwrap();
    assert!((ratio / 10.0_f64.sqrt() - 1.0).abs() < 0.1, "{ratio}");
    assert_eq!(found.bias, settings.bias);
}
