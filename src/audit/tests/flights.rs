//! The acquisition rules on simulated flights.

use clap::ValueEnum;
use proptest::prelude::*;

use super::{fly, measure};
use crate::pipeline::Pipeline;
use crate::records::{Alert, LogEntry, Point, Sample};
use crate::settings::Settings;
use crate::simulate::{Fault, Feature, Scenario};
use crate::solve::Job;

fn run(samples: &[Sample], settings: &Settings) -> (Pipeline, Vec<Job>) {
    let mut pipeline = Pipeline::new(settings, 0);
    let entries = samples.iter().cloned().map(LogEntry::Sample).chain([LogEntry::Close]);
    let jobs = entries.flat_map(|entry| pipeline.push(entry)).map(|checked| checked.job).collect();
    (pipeline, jobs)
}

fn alerts_of(samples: &[Sample], settings: &Settings) -> Vec<Alert> {
    run(samples, settings).0.flags.alerts().alerts.iter().map(|alert| Alert::clone(alert)).collect()
}

fn flags_of(scenario: &Scenario, spoil: impl FnMut(&mut Sample)) -> Vec<String> {
    let mut settings = Settings::vtem();
    let (samples, _) = fly(scenario, &mut settings, spoil);
    alerts_of(&samples, &settings).into_iter().map(|alert| alert.flag.to_string()).collect()
}

#[test]
fn each_fault_raises_one_alert_of_its_own_name_in_its_place() {
    let faults: Vec<Fault> = Fault::value_variants().iter().copied().filter(|&fault| fault <= Fault::Gap).collect();
    for mut settings in [Settings::vtem(), Settings::skytem()] {
        let scenario = Scenario { faults: faults.clone(), calibration_s: 20.0, repeats: 0, ..Scenario::default() };
        let (samples, mut events) = fly(&scenario, &mut settings, |_| {});
        events.retain(|event| matches!(event.feature, Feature::Fault(_)));
        let alerts = alerts_of(&samples, &settings);
        let names: Vec<_> = events.iter().map(|event| serde_json::to_value(event.feature).unwrap()).collect();
        assert_eq!(names, alerts.iter().map(|alert| alert.flag.to_string()).collect::<Vec<_>>());
        for (alert, event) in alerts.iter().zip(&events) {
            // Height and track take 200 m to drift out of tolerance.
            let slack_s = if ["height", "off_line"].contains(&alert.flag.to_string().as_str()) { 8.0 } else { 3.5 };
            assert_eq!(alert.line, event.line);
            assert!((alert.start.fiducial - event.first_fiducial).abs() < slack_s, "{alert:?} for {event:?}");
            assert!((alert.end.fiducial - event.last_fiducial).abs() < slack_s, "{alert:?} for {event:?}");
        }
    }
}

#[test]
fn a_clean_hundred_kilometres_with_turns_and_climbs_raise_nothing() {
    let scenario = Scenario { lines: 10, line_length_m: 10_000.0, calibration_s: 20.0, ..Scenario::default() };
    let mut settings = Settings::vtem();
    let (samples, _) = fly(&scenario, &mut settings, |_| {});
    assert_eq!(alerts_of(&samples, &settings), []);
}

#[test]
fn slow_samples_missing_columns_and_unnamed_lines_raise_nothing() {
    let scenario = Scenario { lines: 3, calibration_s: 0.0, sample_rate_hz: 2.0, ..Scenario::default() };
    assert_eq!(flags_of(&scenario, |sample| sample.line.clear()), [""; 0]);
    let bare = |sample: &mut Sample| {
        *sample = Sample { height_m: Some(35.0), gates: std::mem::take(&mut sample.gates), ..Sample::default() };
    };
    // With nothing to measure distance by, each row is a sounding, and must have the noise of one.
    assert_eq!(flags_of(&Scenario { sample_rate_hz: 25.0 / 30.0, ..scenario }, bare), [""; 0]);
}

#[test]
fn gates_rounded_more_coarsely_than_their_noise_are_not_stuck() {
    let scenario = Scenario { sample_rate_hz: 1.0, ..Scenario::one_line() };
    let two_figures = |sample: &mut Sample| {
        sample.gates.iter_mut().for_each(|gate| *gate = format!("{gate:.1e}").parse().unwrap());
    };
    assert_eq!(flags_of(&scenario, two_figures), [""; 0]);
}

#[test]
fn a_few_rejected_spikes_are_neither_a_storm_nor_noise() {
    let mut count = 0;
    let sferic = |sample: &mut Sample| {
        count += 1;
        if count % 6 == 0 {
            sample.gates.iter_mut().for_each(|gate| *gate += 5.0);
        }
    };
    assert_eq!(flags_of(&Scenario::one_line(), sferic), [""; 0]);
}

#[test]
fn speed_comes_from_the_clock_where_it_has_no_column() {
    let scenario = Scenario { faults: vec![Fault::Speed], ..Scenario::one_line() };
    assert_eq!(flags_of(&scenario, |sample| sample.speed_m_per_s = None), ["speed"]);
}

#[test]
fn frozen_instruments_count_as_lost() {
    let mut held: Option<Sample> = None;
    let freeze = |sample: &mut Sample| {
        if (100.0..115.0).contains(&sample.fiducial) {
            sample.height_m = held.get_or_insert_with(|| sample.clone()).height_m;
        }
    };
    assert_eq!(flags_of(&Scenario::one_line(), freeze), ["altimeter"]);
    let mut held: Option<Sample> = None;
    let freeze = |sample: &mut Sample| {
        if (100.0..115.0).contains(&sample.fiducial) {
            let held = held.get_or_insert_with(|| sample.clone());
            (sample.point, sample.geographic) = (held.point, held.geographic);
        }
    };
    assert_eq!(flags_of(&Scenario::one_line(), freeze), ["gps"]);
}

#[test]
fn high_altitude_is_recognised_even_when_the_altimeter_loses_the_ground() {
    let mut settings = Settings::vtem();
    let scenario = Scenario { calibration_s: 30.0, line_length_m: 1000.0, ..Scenario::one_line() };
    let (samples, _) = fly(&scenario, &mut settings, |sample| sample.height_m = sample.height_m.filter(|&m| m < 150.0));
    assert_eq!(alerts_of(&samples, &settings), []);
    let (_, jobs) = run(&samples, &settings);
    let reason_at = |fiducial| jobs.iter().find(|job| job.station.fiducial > fiducial).unwrap().refusal.clone();
    assert!(reason_at(75.0).unwrap().starts_with("high altitude"));
    assert_eq!(reason_at(170.0), None);
}

fn wild() -> impl Strategy<Value = f64> {
    prop_oneof![8 => -300.0..300.0, 1 => prop::sample::select(vec![0.0, 1e300, -1e300, 1e-300, 5000.0])]
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn no_samples_make_the_rules_or_the_audit_panic(
        rows in prop::collection::vec((prop::array::uniform10(prop::option::weighted(0.9, wild())), 0..40), 1..200),
        spacing_m in prop::sample::select(vec![0.0, 30.0]),
    ) {
        let mut settings = Settings::skytem();
        settings.stack.spacing_m = spacing_m;
        let mut samples = Vec::new();
        let count = rows.len() as u64;
        for ([time_s, east, north, height_m, current_a, pitch_deg, roll_deg, speed_m_per_s, a, b], line) in rows {
            let gates = (0..settings.system.gate_count()).map(|gate| [a, b][gate % 2].unwrap_or(f64::NAN)).collect();
            let point = east.zip(north).map(|(easting, northing)| Point { easting, northing });
            let line = u8::from(line == 0).to_string();
            let sample = Sample { line, time_s, point, height_m, current_a, pitch_deg, roll_deg, speed_m_per_s, gates, ..Sample::default() };
            samples.push(sample);
        }
        let measurements = measure(samples, None, &settings);
        measurements.calibrate_from_repeats(&mut measurements.calibrate_at_altitude(true));
        prop_assert_eq!(measurements.report("", None).samples, count);
    }
}

#[test]
fn an_aeroplanes_faults_are_named_and_its_swinging_bird_is_none() {
    let faults: Vec<Fault> = Fault::value_variants().iter().copied().filter(|&fault| fault <= Fault::Gap).collect();
    let usual = Scenario { speed_m_per_s: 65.0, sample_rate_hz: 26.0, calibration_s: 20.0, ..Scenario::default() };
    let mut settings = Settings::tempest();
    let (samples, events) = fly(&Scenario { faults, repeats: 0, ..usual.clone() }, &mut settings, |_| {});
    let faults = events.iter().filter(|event| matches!(event.feature, Feature::Fault(_)));
    let names: Vec<_> = faults.map(|event| serde_json::to_value(event.feature).unwrap()).collect();
    assert_eq!(names, alerts_of(&samples, &settings).iter().map(|alert| alert.flag.to_string()).collect::<Vec<_>>());

    let repeated = Scenario { lines: 1, calibration_s: 0.0, ..usual };
    let scatters = |mut settings: Settings| {
        let (samples, _) = fly(&repeated, &mut settings, |_| {});
        assert_eq!(alerts_of(&samples, &settings), []);
        [true, false].map(|is_levelled| {
            settings.geometry.modelled = is_levelled;
            measure(samples.clone(), None, &settings).repeats.found.items[0].usual_scatter()
        })
    };
    let [levelled, as_flown] = scatters(settings.clone());
    assert!(levelled < as_flown, "{levelled} against {as_flown}");

    // No levelling can undo an error in the bird's readings. Without one, only the noise is left.
    (settings.noise.receiver_offset_sd_m, settings.noise.receiver_pitch_sd_deg) = (0.0, 0.0);
    let noise = settings.system.moments[0].multiplicative_noise;
    let [levelled, as_flown] = scatters(settings);
    assert!(levelled < 0.7 * as_flown && (levelled / noise - 1.0).abs() < 0.1, "{levelled} against {as_flown}");
}
