//! What the ledger accepts of simulated flights with one thing wrong.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{fly, measure};
use crate::records::{Flag, Point, RemainingState, Sample};
use crate::settings::Settings;
use crate::simulate::{Fault, Scenario};
use crate::store::report::{Banner, Report};

const LINE_M: f64 = 2400.0;
/// Fiducials are seconds, so this is 500 m of the first line.
const SPOILT_S: Range<f64> = 65.0..85.0;

fn scenario(repeats: u32) -> Scenario {
    Scenario {
        lines: 1,
        line_length_m: LINE_M,
        repeats,
        calibration_s: 0.0,
        sample_rate_hz: 5.0,
        ..Scenario::default()
    }
}

fn report_of(scenario: &Scenario, change: impl FnOnce(&mut Settings), spoil: impl FnMut(&mut Sample)) -> Report {
    let mut settings = Settings::vtem();
    let (samples, _) = fly(scenario, &mut settings, spoil);
    change(&mut settings);
    measure(samples, None, &settings).report("", None)
}

fn without_plan(settings: &mut Settings) {
    settings.flags.plan.clear();
}

fn flags(report: &Report) -> Vec<Flag> {
    report.lists.alerts.iter().map(|alert| alert.flag).collect()
}

#[track_caller]
fn assert_lengths(report: &Report, [accepted_m, to_fly_again_m]: [f64; 2]) {
    let lengths = report.lists.ledger.lengths;
    let is_close =
        (lengths.accepted_m - accepted_m).abs() < 70.0 && (lengths.to_fly_again_m - to_fly_again_m).abs() < 70.0;
    assert!(is_close, "{lengths:?} with {:?}", report.lists.alerts);
    assert_eq!(report.lists.reflights.is_empty(), to_fly_again_m == 0.0);
    assert_eq!(report.complete, to_fly_again_m + lengths.remaining_m == 0.0);
}

#[test]
fn track_that_cannot_be_believed_is_flown_again_and_a_repeat_earns_it() {
    type Spoil = fn(&mut Sample);
    let cases: [(Flag, Spoil); 7] = [
        (Flag::Unusable, |sample| sample.gates.fill(f64::NAN)),
        (Flag::Unusable, |sample| (sample.pitch_deg, sample.roll_deg) = (Some(60.0), Some(0.0))),
        (Flag::Altimeter, |sample| sample.height_m = sample.height_m.map(|height_m| height_m - 18.0)),
        (Flag::Altimeter, |sample| sample.height_m = sample.height_m.map(|height_m| height_m + 400.0)),
        (Flag::Reversed, |sample| sample.gates.iter_mut().for_each(|gate| *gate = -*gate)),
        (Flag::Current, |sample| sample.current_a = Some(0.0)),
        (Flag::Gps, |sample| (sample.point, sample.geographic) = (None, None)),
    ];
    for (index, (flag, spoil)) in cases.into_iter().enumerate() {
        let change: fn(&mut Settings) = if index % 2 == 0 { without_plan } else { |_| {} };
        let spoil = |sample: &mut Sample| _ = SPOILT_S.contains(&sample.fiducial).then(|| spoil(sample));
        let once = report_of(&scenario(0), change, spoil);
        assert!(flags(&once).contains(&flag) && once.banner() == Banner::Fail, "{flag}: {:?}", flags(&once));
        assert_lengths(&once, [LINE_M - 530.0, 530.0]);
        let twice = report_of(&scenario(1), |_| {}, spoil);
        assert!(twice.lists.alerts.iter().all(|alert| alert.reflown), "{flag}");
        assert_lengths(&twice, [LINE_M, 0.0]);
    }
}

#[test]
fn a_little_more_than_a_gap_without_gates_raises_no_alert_and_is_not_accepted() {
    let lose = |sample: &mut Sample| _ = (70.0..72.7).contains(&sample.fiducial).then(|| sample.gates.fill(f64::NAN));
    let report = report_of(&scenario(0), |_| {}, lose);
    assert_eq!((flags(&report), report.banner()), (vec![], Banner::Incomplete));
    assert_lengths(&report, [LINE_M - 75.0, 75.0]);
}

#[test]
fn dropouts_too_short_for_an_alert_are_not_accepted() {
    let drop_out = |sample: &mut Sample| _ = (sample.fiducial % 12.0 < 2.4).then(|| sample.current_a = Some(0.0));
    let report = report_of(&scenario(0), |_| {}, drop_out);
    assert!(report.lists.ledger.lengths.accepted_m < 0.8 * LINE_M && report.banner() == Banner::Incomplete);
    assert!(report.lists.reflights.iter().all(|entry| entry.flags == [Flag::Current]));
}

#[test]
fn a_gain_that_changes_part_way_along_a_repeat_is_disputed_there() {
    let step_up = |sample: &mut Sample| {
        // The repeat begins after 125 s, and runs west.
        if sample.fiducial > 200.0 {
            sample.gates.iter_mut().for_each(|gate| *gate *= 1.5);
        }
    };
    let report = report_of(&Scenario { barren: true, ..scenario(1) }, |_| {}, step_up);
    assert_eq!(flags(&report), [Flag::RepeatLevel; 2]);
    assert!((600.0..1500.0).contains(&report.lists.ledger.lengths.to_fly_again_m), "{:?}", report.lists.ledger.lengths);
}

#[test]
fn a_bent_line_is_flown_again_in_straight_runs_that_keep_to_it() {
    let bent = |[easting, northing]: [f64; 2]| [easting, northing + 0.2 * (easting - 501_200.0).max(0.0)];
    let bend_plan = |settings: &mut Settings| {
        let line = settings.flags.plan.get_mut("1001").unwrap();
        *line = [line[0], [501_200.0, line[0][1]], line[1]].map(bent).into();
    };
    let bend = |sample: &mut Sample| {
        let [easting, northing] = bent(sample.point.map(|point| [point.easting, point.northing]).unwrap());
        (sample.point, sample.geographic, sample.current_a) = (Some(Point { easting, northing }), None, Some(0.0));
    };
    let report = report_of(&scenario(0), bend_plan, bend);
    assert_eq!(report.lists.reflights.len(), 2, "{:?}", report.lists.reflights);
    for middle in report.lists.reflights.iter().map(|entry| entry.middle().unwrap()) {
        assert!((middle.northing - bent([middle.easting, 6.5e6])[1]).abs() < 10.0, "{middle:?}");
    }
}

#[test]
fn an_instrument_that_is_dead_throughout_fails_the_flight() {
    let no_current = report_of(&scenario(0), |_| {}, |sample| sample.current_a = Some(0.0));
    assert_eq!((flags(&no_current), no_current.banner()), (vec![Flag::Current], Banner::Fail));
    assert_lengths(&no_current, [0.0, LINE_M]);
    let one_height = report_of(&scenario(0), |_| {}, |sample| sample.height_m = Some(40.0));
    assert_eq!((flags(&one_height), one_height.banner()), (vec![Flag::Altimeter], Banner::Fail));
}

#[test]
fn a_dead_receiver_is_not_accepted_though_the_current_is_right() {
    let noise: Vec<f64> = Settings::vtem().system.noise().map(|(additive, _)| additive).collect();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let deafen = |sample: &mut Sample| {
        if SPOILT_S.contains(&sample.fiducial) {
            sample.gates = noise.iter().map(|noise| noise * rng.sample::<f64, _>(StandardNormal)).collect();
        }
    };
    let report = report_of(&scenario(0), |_| {}, deafen);
    assert_eq!((flags(&report), report.banner()), (vec![Flag::NoSignal], Banner::Fail));
    assert_lengths(&report, [LINE_M - 530.0, 530.0]);
}

#[test]
fn a_lost_moment_is_a_fault() {
    let mut settings = Settings::skytem();
    let high = settings.system.gate_ranges().last().unwrap();
    let lose = |sample: &mut Sample| {
        _ = SPOILT_S.contains(&sample.fiducial).then(|| sample.gates[high.clone()].fill(f64::NAN))
    };
    let (samples, _) = fly(&scenario(0), &mut settings, lose);
    assert_eq!(flags(&measure(samples, None, &settings).report("", None)), [Flag::MomentLost]);
}

#[test]
fn a_repeat_that_reads_high_clears_nothing() {
    let spoilt = Scenario { faults: vec![Fault::Current, Fault::RepeatGain], line_length_m: 3000.0, ..scenario(1) };
    let report = report_of(&spoilt, |_| {}, |_| {});
    assert_eq!(flags(&report), [Flag::RepeatLevel, Flag::Current, Flag::RepeatLevel]);
    assert!(report.lists.alerts[2].reason.starts_with("reads 15% higher"), "{:?}", report.lists.alerts[2]);
    assert_lengths(&report, [0.0, 3000.0]);
}

#[test]
fn a_calibration_withdraws_only_the_alerts_of_its_own_climb() {
    let calibrated = Scenario { calibration_s: 20.0, ..scenario(0) };
    for has_names in [true, false] {
        let tilt = |sample: &mut Sample| {
            sample.roll_deg = Some(if sample.line == "1001" { 22.0 } else { 0.0 });
            sample.line.retain(|_| has_names);
        };
        let report = report_of(&calibrated, |_| {}, tilt);
        assert_eq!(flags(&report), [Flag::Tilt]);
        assert!(report.lists.ledger.lengths.to_fly_again_m > LINE_M - 200.0, "{:?}", report.lists.ledger.lengths);
    }
}

#[test]
fn turns_and_legs_off_the_plan_are_no_survey_and_a_repeat_counts_once() {
    for has_names in [true, false] {
        let report =
            report_of(&Scenario { lines: 3, ..scenario(1) }, |_| {}, |sample| sample.line.retain(|_| has_names));
        assert_lengths(&report, [3.0 * LINE_M, 0.0]);
        assert!(
            (report.lists.ledger.lengths.survey_m - 4.0 * LINE_M).abs() < 100.0,
            "{:?}",
            report.lists.ledger.lengths
        );
        assert_eq!(report.banner(), Banner::Pass);
    }
}

#[test]
fn a_test_line_off_the_plan_is_still_a_repeat() {
    let elsewhere =
        |settings: &mut Settings| settings.flags.plan = [("1".into(), vec![[5e5, 6.51e6], [5.1e5, 6.51e6]])].into();
    let report = report_of(&Scenario { faults: vec![Fault::RepeatGain], ..scenario(1) }, elsewhere, |_| {});
    assert!(report.repeats[0].fails);
}

#[test]
fn two_climbs_to_a_calibration_over_the_same_ground_are_no_repeat() {
    let scenario = Scenario { calibration_s: 20.0, ..scenario(0) };
    for change in [|_: &mut Settings| {}, without_plan] {
        let mut settings = Settings::vtem();
        let (mut samples, _) = fly(&scenario, &mut settings, |_| {});
        change(&mut settings);
        let leaves_line = samples.iter().rposition(|sample| sample.line == "1001").unwrap();
        let later_s = samples.last().unwrap().fiducial;
        let again = samples[leaves_line + 1..].iter().map(|sample| Sample {
            line: format!("{} again", sample.line),
            fiducial: sample.fiducial + later_s,
            time_s: sample.time_s.map(|time_s| time_s + later_s),
            ..sample.clone()
        });
        samples.extend(again.collect::<Vec<_>>());
        assert_eq!(measure(samples, None, &settings).report("", None).repeats.len(), 0);
    }
}

#[test]
fn a_wiggle_along_a_line_is_no_turn() {
    let wiggle = |sample: &mut Sample| {
        let bump_m = 25.0 * (-((sample.fiducial - 50.0) / 2.0).powi(2)).exp();
        sample.point = sample.point.map(|point| Point { northing: point.northing + bump_m, ..point });
    };
    let report = report_of(&scenario(0), without_plan, wiggle);
    assert!(report.track.iter().any(|point| point.readings.off_survey) && report.turns_m < 1.0, "{}", report.turns_m);
}

#[test]
fn a_planned_line_that_was_never_flown_keeps_the_survey_incomplete() {
    let add_line = |settings: &mut Settings| {
        let line = settings.flags.plan["1001"].iter().map(|[east, north]| [*east, north + 200.0]).collect();
        settings.flags.plan.insert("1002".into(), line);
    };
    let report = report_of(&scenario(0), add_line, |_| {});
    let [left] = report.lists.ledger.remaining.as_slice() else { panic!("{:?}", report.lists.ledger) };
    assert_eq!((&*left.line, left.state, left.length_m), ("1002", RemainingState::NotBegun, LINE_M));
    assert!(left.start.latitude.is_some() && report.passed && report.banner() == Banner::Incomplete);
}

#[test]
fn a_plan_in_other_coordinates_is_named_and_silences_nothing() {
    let in_degrees =
        |settings: &mut Settings| _ = settings.flags.plan.insert("1001".into(), vec![[141.0, -31.6], [141.05, -31.6]]);
    let report =
        report_of(&Scenario { faults: vec![Fault::Speed], line_length_m: 3000.0, ..scenario(0) }, in_degrees, |_| {});
    assert_eq!((flags(&report), report.banner()), (vec![Flag::OffLine, Flag::Speed], Banner::Fail));
    assert!(report.lists.alerts[0].reason.contains("[flags.plan]"));
}
