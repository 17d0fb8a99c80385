//! Ground flags, stretches and reflights, from results made by hand.

use std::sync::Arc;

use aipwatch_engine::{Disagreement, Explanation, Inversion, Products, Quantiles, Rival};
use proptest::prelude::*;

use super::FlagTracker;
use crate::records::{Alert, AlertKind, Flag, SoundingResult, Station, spelt};
use crate::settings::Settings;

const PER_PASS: u64 = 100;

/// Passes of 100 soundings, 30 m apart, all eastward along the same line over barren ground of 2 S.
fn barren(sounding: u64) -> SoundingResult {
    let distance_m = 30.0 * (sounding % PER_PASS) as f64;
    let station = Station {
        sounding,
        line: "7".to_owned(),
        fiducial: sounding as f64,
        easting: Some(distance_m),
        northing: Some(0.0),
        distance_m,
        pass: sounding / PER_PASS,
        ..Station::default()
    };
    let inversion = Inversion { ln_bfipd: -2.0, ln_bfipd_se: 0.5, misfit: 1.0, gates_used: 45, ..Inversion::default() };
    conducting(SoundingResult { station, inversion: Some(inversion), ..SoundingResult::default() }, 2.0)
}

fn with(mut result: SoundingResult, change: impl FnOnce(&mut Inversion)) -> SoundingResult {
    change(result.inversion.as_mut().unwrap());
    result
}

/// With a posterior spread evenly over 10% either side.
fn conducting(result: SoundingResult, siemens: f64) -> SoundingResult {
    with(result, |inversion| {
        inversion.conductance_s = Quantiles { p05: 0.91 * siemens, p50: siemens, p95: 1.09 * siemens };
        let ventiles = (0..20).map(|step| (siemens * (0.905 + 0.01 * f64::from(step))) as f32);
        inversion.products = Products { conductance_ventiles_s: ventiles.collect(), ..Products::default() };
    })
}

fn chargeable(sounding: u64) -> SoundingResult {
    with(barren(sounding), |inversion| (inversion.ln_bfipd, inversion.non_chargeable_misfit) = (10.0, Some(20.0)))
}

fn faulty(mut result: SoundingResult, flag: Flag) -> SoundingResult {
    result.findings.push(flag.finding(format!("bad {flag}"), 2.0, 1.0));
    result
}

fn tracker_of(results: impl IntoIterator<Item = SoundingResult>) -> FlagTracker {
    let mut tracker = FlagTracker::new(&Settings::vtem(), 1000);
    results.into_iter().for_each(|mut result| _ = tracker.judge(&mut result));
    tracker
}

fn flags_after(tracker: &mut FlagTracker, mut result: SoundingResult) -> Vec<String> {
    tracker.judge(&mut result);
    result.findings.into_iter().map(|finding| finding.flag.to_string()).collect()
}

fn name(flag: Flag) -> &'static str {
    flag.to_string().leak()
}

fn spans(tracker: &mut FlagTracker) -> Vec<(&'static str, u64, u64)> {
    let span = |alert: &Arc<Alert>| (name(alert.flag), alert.start.sounding, alert.end.sounding);
    tracker.alerts().alerts.iter().map(span).collect()
}

#[test]
fn ip_needs_the_threshold_by_two_errors_a_fit_and_sound_data() {
    let flags = |result| flags_after(&mut tracker_of([]), result);
    assert_eq!(flags(with(chargeable(0), |inversion| inversion.ln_bfipd = 4.0)), ["ip"]);
    assert_eq!(flags(with(chargeable(0), |inversion| inversion.ln_bfipd = 3.9)), [""; 0]);
    assert_eq!(flags(with(chargeable(0), |inversion| inversion.misfit = 2.1)), ["unexplained"]);
    assert_eq!(flags(with(chargeable(0), |inversion| (inversion.misfit, inversion.gates_used) = (2.1, 8))), ["ip"]);
    assert_eq!(flags(with(chargeable(0), |inversion| inversion.ip_doubt = Some("drift".into()))), ["ip_doubt"]);
    assert_eq!(flags(with(chargeable(0), |inversion| inversion.unconverged = true)), ["ip", "unconverged"]);
    assert_eq!(flags(faulty(chargeable(0), Flag::Stuck)), ["ip_doubt", "stuck"]);
    assert_eq!(flags(faulty(chargeable(0), Flag::Speed)), ["ip", "speed"]);
}

#[test]
fn a_tilt_casts_doubt_only_if_it_is_not_in_the_model() {
    let mut tilted = faulty(chargeable(0), Flag::Tilt);
    assert_eq!(flags_after(&mut tracker_of([]), tilted.clone()), ["ip_doubt", "tilt"]);
    tilted.station.geometry = Some(Box::default());
    assert_eq!(flags_after(&mut tracker_of([]), tilted), ["ip", "tilt"]);
}

#[test]
fn where_non_chargeable_ground_fits_the_likeliest_explanation_is_named() {
    let flags = |ln_bfipd: f64, non_chargeable_misfit: Option<f64>, rival: Option<(Explanation, f64)>| {
        let rival =
            rival.map(|(explanation, ln_factor)| Rival { explanation, ln_factor, ln_factor_se: 0.5, doubt: None });
        let result = with(barren(0), |inversion| {
            *inversion = Inversion { ln_bfipd, non_chargeable_misfit, rival, ..inversion.clone() }
        });
        flags_after(&mut tracker_of([]), result)
    };
    assert_eq!(flags(10.0, Some(1.5), None), ["ip"]);
    assert_eq!(flags(10.0, Some(1.4), None), ["ip_if_layered"]);
    assert_eq!(flags(10.0, None, None), ["ip_if_layered"], "the test does not apply to this geometry");
    assert_eq!(flags(10.0, Some(0.8), Some((Explanation::Body, 12.0))), ["body"]);
    assert_eq!(flags(4.0, Some(0.8), Some((Explanation::Body, 6.9))), ["ip_doubt"]);
    assert_eq!(flags(-1.0, Some(0.8), Some((Explanation::Body, 6.9))), [""; 0]);
    assert_eq!(flags(-1.0, Some(0.8), Some((Explanation::Viscous, 4.0))), ["viscous"]);
}

#[test]
fn unconverged_names_what_the_runs_disagree_on() {
    let mut result = with(barren(0), |inversion| {
        (inversion.unconverged, inversion.unconverged_on) = (true, vec![Disagreement::Conductance])
    });
    tracker_of([]).judge(&mut result);
    assert!(result.findings[0].reason.contains("conductances") && !result.findings[0].reason.contains("BFIPD"));
}

#[test]
fn a_conductor_stands_out_from_its_own_pass_or_passes_the_limit() {
    let mut tracker = tracker_of((0..20).map(barren));
    assert_eq!(flags_after(&mut tracker, conducting(barren(20), 7.0)), ["conductor"]);
    assert_eq!(flags_after(&mut tracker, conducting(barren(21), 6.2)), [""; 0], "only 65% of it is above 6 S");
    assert_eq!(flags_after(&mut tracker, conducting(barren(PER_PASS), 50.0)), [""; 0]);
    assert_eq!(flags_after(&mut tracker, conducting(barren(PER_PASS + 1), 120.0)), ["conductor"]);
}

#[test]
fn a_conductor_answered_before_its_background_is_offered_to_be_judged_again() {
    let result = |n| if (30..34).contains(&n) { conducting(barren(n), 16.0) } else { barren(n) };
    let mut tracker = tracker_of([]);
    for n in (0..60).rev() {
        tracker.judge(&mut result(n));
        while let Some(stale) = tracker.newest_stale() {
            tracker.judge(&mut result(stale));
        }
    }
    assert_eq!(spans(&mut tracker), [("conductor", 30, 33)]);
    assert!(tracker.newest_stale().is_none() && tracker_of((0..60).map(result)).newest_stale().is_none());
}

#[test]
fn a_flickering_anomaly_is_one_alert_and_a_lone_sounding_is_none() {
    let flagged = [10, 11, 14, 15, 19, 40, 60, 61];
    let mut tracker = tracker_of((0..PER_PASS).map(|n| if flagged.contains(&n) { chargeable(n) } else { barren(n) }));
    assert_eq!(spans(&mut tracker), [("ip", 10, 19), ("ip", 60, 61)]);
}

#[test]
fn a_refined_result_withdraws_its_flag_and_its_alert() {
    let mut tracker = tracker_of((0..400).map(|n| if (5..7).contains(&n) { chargeable(n) } else { barren(n) }));
    let before = tracker.alerts();
    tracker.judge(&mut barren(400));
    assert!(Arc::ptr_eq(&tracker.alerts(), &before));
    assert_eq!(spans(&mut tracker), [("ip", 5, 6)]);
    let mut refined = chargeable(6);
    tracker.judge(&mut refined);
    assert_eq!(flags_after(&mut tracker, with(refined, |inversion| inversion.ln_bfipd = 0.0)), [""; 0]);
    assert!(tracker.alerts().alerts.is_empty());
}

#[test]
fn a_poor_fit_is_an_anomaly_only_where_no_fault_accounts_for_it() {
    let unfitted = |n| with(barren(n), |inversion| inversion.misfit = 9.0);
    let mut tracker = tracker_of((0..PER_PASS).map(|n| match n {
        10..20 => faulty(unfitted(n), Flag::Noise),
        9 | 20 | 50..55 => unfitted(n),
        _ => barren(n),
    }));
    assert_eq!(spans(&mut tracker), [("noise", 10, 19), ("unexplained", 50, 54)]);
}

#[test]
fn a_poor_fit_that_reaches_well_beyond_its_faults_is_a_target() {
    let targets = |last: u64| {
        let unfitted = |n| with(barren(n), |inversion| inversion.misfit = 9.0);
        let mut tracker = tracker_of((0..PER_PASS).map(|n| match n {
            10..20 => faulty(unfitted(n), Flag::Noise),
            20..30 => faulty(unfitted(n), Flag::Stuck),
            _ if (30..=last).contains(&n) => unfitted(n),
            _ => barren(n),
        }));
        tracker.alerts().anomalies.len()
    };
    assert_eq!([targets(30), targets(45)], [0, 1]);
}

#[test]
fn a_long_poor_fit_between_two_faults_is_a_target() {
    let targets = |second: u64| {
        let unfitted = |n| with(barren(n), |inversion| inversion.misfit = 9.0);
        let mut tracker = tracker_of((0..PER_PASS).map(|n| match n {
            10..20 => faulty(unfitted(n), Flag::Noise),
            _ if (20..second).contains(&n) => unfitted(n),
            _ if (second..second + 10).contains(&n) => faulty(unfitted(n), Flag::Stuck),
            _ => barren(n),
        }));
        tracker.alerts().anomalies.len()
    };
    assert_eq!([targets(22), targets(50)], [0, 1]);
}

#[test]
fn near_faults_make_one_reflight_with_run_ins_apart_from_anomalies() {
    let mut tracker = tracker_of((0..PER_PASS).map(|n| match n {
        20..30 => faulty(barren(n), Flag::Spikes),
        35..40 => {
            let mut result = faulty(barren(n), Flag::Gps);
            (result.station.easting, result.station.northing) = (None, None);
            result
        }
        42..45 => chargeable(n),
        _ => barren(n),
    }));
    let metres = |easting: Option<f64>| easting.unwrap().round();
    let list = tracker.alerts();
    let listed = list.reflights.iter().map(|one| {
        (one.kind, one.priority, spelt(&one.flags, " "), metres(one.start.easting), metres(one.end.easting))
    });
    let wanted = [
        (AlertKind::Fault, 1, "gps spikes".into(), 300.0, 1470.0),
        // One on either side of the line.
        (AlertKind::Anomaly, 1, "ip".into(), 960.0, 1620.0),
        (AlertKind::Anomaly, 1, "ip".into(), 960.0, 1620.0),
    ];
    assert_eq!(listed.collect::<Vec<_>>(), wanted);
}

#[test]
fn a_fault_leaves_the_list_once_all_of_it_is_flown_again_cleanly() {
    let first = (0..PER_PASS).map(|n| if (20..40).contains(&n) { faulty(barren(n), Flag::Noise) } else { barren(n) });
    let next_line = (PER_PASS..2 * PER_PASS).map(|n| {
        let mut result = barren(n);
        (result.station.line, result.station.northing) = ("8".into(), Some(50.0));
        result
    });
    let mut tracker = tracker_of(first.chain(next_line).chain((200..230).map(barren)));
    assert_eq!(tracker.alerts().reflights.len(), 1);
    (230..245).for_each(|n| _ = tracker.judge(&mut barren(n)));
    assert!(tracker.alerts().reflights.is_empty() && tracker.alerts().alerts[0].reflown);
}

/// The flags, and the eastings of both ends.
fn runs(tracker: &mut FlagTracker) -> Vec<(String, f64, f64)> {
    let metres = |end: crate::records::Waypoint| end.easting.unwrap().round();
    tracker.alerts().reflights.iter().map(|one| (spelt(&one.flags, " "), metres(one.start), metres(one.end))).collect()
}

fn on_either_side(run: (String, f64, f64)) -> [(String, f64, f64); 2] {
    [run.clone(), run]
}

#[test]
fn pieces_whose_run_ins_overlap_make_one_run() {
    let result = |n| if [20, 21, 22, 41, 42, 43, 70, 71, 72].contains(&n) { chargeable(n) } else { barren(n) };
    let wanted = [("ip".into(), 300.0, 1590.0), ("ip".into(), 1800.0, 2460.0)];
    assert_eq!(runs(&mut tracker_of((0..PER_PASS).map(result))), wanted.map(on_either_side).concat());
}

#[test]
fn a_repeat_line_adds_no_twin_and_the_next_line_has_its_own_entry() {
    // The second pass flies back 10 m to the north under another name, and the third is the next line.
    let result = |n: u64| {
        let (pass, along) = (n / PER_PASS, n % PER_PASS);
        let east = if pass == 1 { PER_PASS - 1 - along } else { along };
        let mut result = if (20..24 + 2 * pass).contains(&east) { chargeable(n) } else { barren(n) };
        let (line, northing) = [("7", 0.0), ("7R", 10.0), ("8", 50.0)][pass as usize];
        (result.station.line, result.station.northing) = (line.into(), Some(northing));
        result.station.easting = Some(30.0 * east as f64);
        result
    };
    let mut tracker = tracker_of((0..3 * PER_PASS).map(result));
    assert_eq!(runs(&mut tracker), [("ip".into(), 300.0, 1050.0), ("ip".into(), 300.0, 1110.0)]);
    let list = tracker.alerts();
    assert_eq!(
        (list.alerts.len(), list.reflights[0].line.as_str(), list.reflights[0].length_m.round()),
        (3, "7", 750.0)
    );
}

#[test]
fn a_line_with_a_bad_gate_is_flown_again_and_not_filled_in() {
    let spoilt = |inversion: &mut Inversion| {
        inversion.misfit = 3.0;
        inversion.products.predictive.residuals = [0.5, -1.0, 9.0, -1.5, 0.0].map(Some).into();
    };
    let mut tracker = tracker_of((0..PER_PASS).map(|n| with(barren(n), spoilt)));
    assert_eq!(runs(&mut tracker), [("bad_gate".into(), -300.0, 3270.0)]);
    assert_eq!(tracker.alerts().reflights[0].kind, AlertKind::Fault);
}

#[test]
fn ground_that_conducts_throughout_alerts_but_only_what_stands_out_earns_infill() {
    let saline = |n: u64| conducting(barren(n), if (40..50).contains(&n) { 180.0 } else { 90.0 });
    let mut tracker = tracker_of((0..PER_PASS).map(saline));
    assert_eq!((spans(&mut tracker), runs(&mut tracker)), (vec![("conductor", 40, 49)], vec![]));
    // A line that starts over a body has no background there.
    let body_first = |n: u64| conducting(barren(n), if n < 60 { 180.0 } else { 2.0 });
    assert_eq!(
        runs(&mut tracker_of((0..PER_PASS).map(body_first))),
        on_either_side(("conductor".into(), -300.0, 2070.0))
    );
}

#[test]
fn a_sounding_that_awaits_its_result_is_never_forgotten() {
    let result = |n| if (12..16).contains(&n) { conducting(barren(n), 16.0) } else { barren(n) };
    let mut tracker = FlagTracker::new(&Settings::vtem(), 0);
    (0..1000).for_each(|n| tracker.add_stack(&result(n).station, &[]));
    (20..1000).chain(0..20).for_each(|n| _ = tracker.judge(&mut result(n)));
    assert_eq!(spans(&mut tracker), [("conductor", 12, 15)]);
    tracker.add_stack(&result(1000).station, &[]);
    tracker.judge(&mut result(1000));
    assert_eq!((tracker.first_unsettled(), tracker.results()), (1000, 1001));
}

fn mixed(sounding: u64, state: u8) -> SoundingResult {
    match state {
        0 => chargeable(sounding),
        1 => faulty(barren(sounding), Flag::Noise),
        2 => faulty(barren(sounding), Flag::Height),
        _ => barren(sounding),
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(16))]

    #[test]
    fn alerts_depend_on_neither_order_nor_memory_nor_when_they_are_read(
        runs in prop::collection::vec(0_u8..8, 100),
        order in Just((0..400_u64).collect::<Vec<_>>()).prop_shuffle(),
    ) {
        let result = |n: u64| mixed(n, runs[n as usize / 4]);
        let mut in_order = tracker_of((0..400).map(result));
        let mut shuffled = tracker_of([]);
        let mut forgetful = FlagTracker::new(&Settings::vtem(), 0);
        for (n, &any) in (0..).zip(&order) {
            shuffled.judge(&mut result(any));
            forgetful.add_stack(&result(n).station, &[]);
            forgetful.judge(&mut result(n));
            if n % 7 == 0 {
                shuffled.alerts();
                forgetful.alerts();
            }
        }
        for other in [&mut shuffled, &mut forgetful] {
            prop_assert_eq!(other.alerts(), in_order.alerts());
        }
    }
}

#[test]
fn depth_that_the_flying_lost_is_a_reflight_and_depth_that_the_ground_took_is_not() {
    let mut settings = Settings::vtem();
    settings.flags.required_depth_m = 100.0;
    let mut tracker = FlagTracker::new(&settings, 1000);
    for sounding in 0..PER_PASS {
        let (seen_m, planned_m) = match sounding {
            10..20 => (70.0, Some(120.0)),
            40..50 => (40.0, Some(80.0)),
            70..80 => (98.0, Some(103.0)),
            _ => (150.0, None),
        };
        let depth_seen = crate::records::DepthSeen { ip_depth_seen_m: Some(seen_m), ip_depth_as_planned_m: planned_m };
        let mut result = SoundingResult { depth_seen, ..barren(sounding) };
        result.station.height_m = Some(58.0);
        tracker.judge(&mut result);
    }
    assert_eq!(spans(&mut tracker), [("depth_lost", 10, 19)]);
    assert_eq!(tracker.alerts().reflights.iter().map(|one| one.kind).collect::<Vec<_>>(), [AlertKind::Fault]);
}

fn chargeable_if_layered(sounding: u64) -> SoundingResult {
    with(chargeable(sounding), |inversion| inversion.non_chargeable_misfit = Some(1.0))
}

fn body(sounding: u64, decay_s: f64) -> SoundingResult {
    with(chargeable_if_layered(sounding), |inversion| {
        inversion.rival =
            Some(Rival { explanation: Explanation::Body, ln_factor: 30.0, ln_factor_se: 0.5, doubt: None });
        inversion.body_decay_constant_s = Some(Quantiles { p05: 0.8 * decay_s, p50: decay_s, p95: 1.2 * decay_s });
    })
}

#[test]
fn an_alert_that_rests_on_bfipd_alone_needs_it_to_have_converged() {
    let alerts = |result: fn(u64) -> SoundingResult, disagreement: Disagreement| {
        let unconverged = |inversion: &mut Inversion| {
            (inversion.unconverged, inversion.unconverged_on) = (true, vec![disagreement]);
        };
        spans(&mut tracker_of(
            (0..30).map(|n| if (10..15).contains(&n) { with(result(n), unconverged) } else { barren(n) }),
        ))
    };
    assert_eq!(alerts(chargeable_if_layered, Disagreement::Bfipd), []);
    assert_eq!(alerts(chargeable_if_layered, Disagreement::Conductance), [("ip_if_layered", 10, 14)]);
    assert_eq!(alerts(chargeable, Disagreement::Bfipd), [("ip", 10, 14)]);
}

#[test]
fn flanks_belong_to_their_anomaly_and_each_alert_says_what_it_rests_on() {
    let result = |n| match n {
        2..4 | 8..10 | 30..32 | 35..37 | 91 => chargeable_if_layered(n),
        4..8 | 90 => chargeable(n),
        32..35 => body(n, 2e-3),
        60..63 => body(n, 1.1e-3),
        _ => barren(n),
    };
    let list = tracker_of((0..PER_PASS).map(result)).alerts();
    let alerts =
        list.alerts.iter().map(|alert| (name(alert.flag), alert.start.sounding, alert.priority, &*alert.rests_on));
    assert_eq!(
        alerts.collect::<Vec<_>>(),
        [
            ("ip", 4, 1, "non_chargeable_misfit"),
            ("body", 32, 1, "explanations"),
            ("body", 60, 2, "explanations"),
            ("ip_if_layered", 90, 2, "ln_bfipd"),
        ]
    );
    assert!(list.alerts[3].reason.starts_with("chargeable if the ground is layered"), "{list:?}");
    let reflights: Vec<_> = list.reflights.iter().map(|one| (spelt(&one.flags, " "), one.priority)).collect();
    // Proof of IP earns a new line on either side. The others are too short for that, and are flown again.
    assert_eq!(
        reflights,
        [("ip", 1), ("ip", 1), ("body", 1), ("body", 2), ("ip_if_layered", 2)].map(|(f, p)| (f.to_owned(), p))
    );
}
