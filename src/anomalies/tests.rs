//! The stage's bookkeeping, the joining of crossings and the infill, from sightings made by hand.

use std::sync::Arc;

use aipwatch_engine::{Effect, Feature, Inversion, PlateEstimate, Quantiles, Source};
use proptest::prelude::*;

use super::sighting::Sighting;
use super::stop::Stop;
use super::*;
use crate::records::{
    Alert, AlertKind, Anomaly, AnomalyKind, CrewLog, Flag, Judgement, Mark, Place, SoundingResult, Station, Verdict,
    Waypoint, Whereabouts,
};
use crate::settings::Settings;

/// Pass `n` runs east, 200 m north of the one before, with a sounding every 30 m.
fn station(pass: u64, index: u64) -> Station {
    let (sounding, distance_m) = (1000 * pass + index, 30.0 * index as f64);
    let (easting, northing) = (Some(distance_m), Some(200.0 * pass as f64));
    let (line, fiducial) = (pass.to_string(), sounding as f64);
    Station {
        sounding,
        line,
        fiducial,
        pass,
        distance_m,
        easting,
        northing,
        height_m: Some(35.0),
        ..Station::default()
    }
}

fn plate(depth_m: f64) -> Source {
    let about = |p50: f64| Quantiles { p05: 0.9 * p50, p50, p95: 1.1 * p50 };
    Source::Plate(PlateEstimate {
        depth_m: about(depth_m),
        dip_deg: about(70.0),
        dip_azimuth_deg: 90.0,
        conductance_s: about(50.0),
        length_m: about(300.0),
        width_m: about(100.0),
        across_strike_within_m: 7.0,
        along_strike_within_m: None,
        azimuth_within_deg: None,
    })
}

/// Seen by the seven soundings round `easting`.
fn sighting(pass: u64, easting: f64, source: Source, has_mains: bool) -> Arc<Sighting> {
    let indices = (easting / 30.0) as u64 - 8..=(easting / 30.0) as u64 + 8;
    let stops: Vec<_> =
        indices.map(|index| Arc::new(Stop::new(&station(pass, index), &[], &[], 30.0).unwrap())).collect();
    let effects = (0..17).map(|at| Effect { is_seen: (5..12).contains(&at), is_negative_without: at == 8 }).collect();
    let feature =
        Feature { source, easting, northing: 200.0 * pass as f64, contrast: 3.0, effects, profiles: vec![Vec::new()] };
    Arc::new(Sighting::new(&pass.to_string(), pass, &stops, feature, has_mains).unwrap())
}

fn entries_of(sightings: &[Arc<Sighting>]) -> Vec<Anomaly> {
    entries::things(sightings).iter().map(|thing| entries::of_thing(thing, None)).collect()
}

fn alert(flag: Flag, pass: u64, [first, last]: [u64; 2]) -> Alert {
    let [start, peak, end] = [first, first.midpoint(last), last].map(|index| Place::of(&station(pass, index)));
    let (rests_on, reason, value, limit, reflown) = Default::default();
    let (kind, priority, line, soundings) =
        (AlertKind::Anomaly, flag.priority(), pass.to_string(), (last - first + 1) as usize);
    Alert { flag, kind, priority, rests_on, line, pass, start, end, peak, soundings, reason, value, limit, reflown }
}

fn listed(sighted: &[Anomaly], alerts: &[Alert]) -> (Vec<Anomaly>, Vec<Option<usize>>) {
    list(sighted, &alerts.iter().map(|alert| Flagged { alert, track: None }).collect::<Vec<_>>(), 90.0)
}

fn outline(anomalies: &[Anomaly]) -> Vec<(AnomalyKind, Vec<&str>)> {
    anomalies.iter().map(|anomaly| (anomaly.kind, anomaly.lines())).collect()
}

#[test]
fn what_could_be_a_wire_is_culture_only_in_line_with_one_or_under_the_mains() {
    use AnomalyKind::{Culture, Plate, Unexplained};
    let wires = [sighting(0, 600.0, Source::Wire, false), sighting(1, 650.0, Source::RingingCable, false)];
    let with = |easting: f64, source, has_mains| {
        entries_of(&[&wires[..], &[sighting(2, easting, source, has_mains)]].concat())
    };
    assert_eq!(outline(&with(705.0, Source::WireOrGround, false)), [(Culture, vec!["0", "1", "2"])]);
    assert_eq!(
        outline(&with(650.0, Source::WireOrGround, false)),
        [(Culture, vec!["0", "1"]), (Unexplained, vec!["2"])]
    );
    assert_eq!(outline(&with(650.0, Source::WireOrGround, true)), [(Culture, vec!["0", "1", "2"])]);
    // A power line over a plate hides nothing.
    assert_eq!(outline(&with(700.0, plate(60.0), true))[1], (Plate, vec!["2"]));
    assert_eq!(outline(&with(700.0, plate(8.0), true))[1], (Unexplained, vec!["2"]));
}

#[test]
fn what_is_cut_by_an_end_or_a_gap_is_neither_a_plate_nor_culture() {
    // The thing lies under sounding 20, and shows in four on either side.
    let judged = |source: &Source, indices: &mut dyn Iterator<Item = u64>| {
        let stops: Vec<_> = indices.map(|at| Arc::new(Stop::new(&station(0, at), &[], &[], 30.0).unwrap())).collect();
        let effect =
            |stop: &Arc<Stop>| Effect { is_seen: stop.place.sounding.abs_diff(20) <= 4, is_negative_without: false };
        let (source, effects) = (source.clone(), stops.iter().map(effect).collect());
        let feature = Feature { source, easting: 600.0, northing: 0.0, contrast: 3.0, effects, profiles: Vec::new() };
        reader::as_far_as_seen(feature, &stops).unwrap().source
    };
    for source in [plate(60.0), Source::Wire, Source::WireOrGround] {
        assert_eq!(judged(&source, &mut (10..30)), source);
        let parts = [
            judged(&source, &mut (10..21)),
            judged(&source, &mut (19..30)),
            judged(&source, &mut (10..17).chain(23..30)),
        ];
        assert!(parts.iter().all(|part| *part == Source::SeenInPart), "{parts:?}");
    }
    let under_the_mains = entries_of(&[sighting(0, 600.0, Source::SeenInPart, true)]);
    assert_eq!((under_the_mains[0].kind, under_the_mains[0].priority), (AnomalyKind::Unexplained, Some(2)));
}

#[test]
fn a_plate_takes_in_its_flags_and_its_flanks_but_not_its_cover() {
    let sighted = entries_of(&[sighting(0, 600.0, plate(60.0), false), sighting(1, 630.0, plate(60.0), false)]);
    let alerts = [
        alert(Flag::Ip, 0, [0, 60]),
        alert(Flag::Body, 1, [16, 27]),
        alert(Flag::Body, 2, [19, 21]),
        alert(Flag::Body, 2, [70, 71]),
        alert(Flag::Body, 3, [80, 85]),
    ];
    let (anomalies, numbers) = listed(&sighted, &alerts);
    let wanted = [
        (AnomalyKind::Chargeable, vec!["0"]),
        (AnomalyKind::Plate, vec!["0", "1", "2"]),
        (AnomalyKind::Unexplained, vec!["3"]),
    ];
    assert_eq!((outline(&anomalies), numbers), (wanted.to_vec(), vec![Some(1), Some(2), Some(2), None, Some(3)]));
    // `view` starts again from the stored entry.
    assert_eq!(listed(&anomalies[1..2], &alerts).0, anomalies);
}

#[test]
fn a_body_is_one_with_chargeable_ground_over_it_but_not_beside_it() {
    // The body reaches from sounding 16 to 24.
    let sighted = entries_of(&[sighting(0, 600.0, Source::RoundBody, false)]);
    assert_eq!([22, 26].map(|first| listed(&sighted, &[alert(Flag::Ip, 0, [first, first + 8])]).0.len()), [1, 2]);
}

#[test]
fn a_conductor_that_the_line_shows_gives_way_to_ip_that_is_proven_or_reaches_beyond_it() {
    let sighted = entries_of(&[sighting(0, 600.0, Source::Layers, false)]);
    let kind = |flag: Flag, last: u64| listed(&sighted, &[alert(flag, 0, [18, last])]).0[0].kind;
    assert_eq!([20, 23].map(|last| kind(Flag::IpIfLayered, last)), [AnomalyKind::Conductor; 2]);
    assert_eq!([kind(Flag::Ip, 20), kind(Flag::IpIfLayered, 32)], [AnomalyKind::Chargeable; 2]);
}

#[test]
fn a_stored_entry_keeps_a_conductor_that_it_took_in_when_it_was_shorter() {
    let sighted = entries_of(&[sighting(0, 600.0, Source::RoundBody, false)]);
    let alerts = [alert(Flag::Ip, 0, [10, 19]), alert(Flag::Conductor, 0, [20, 24]), alert(Flag::Ip, 0, [24, 34])];
    let entries = listed(&sighted, &alerts).0;
    assert_eq!((entries.len(), &listed(&entries, &alerts).0), (1, &entries));
}

#[test]
fn chargeable_ground_tells_of_the_conductor_in_it_and_stored_entries_repeat_no_reason() {
    let conductor = |pass: u64| entries_of(&[sighting(pass, 600.0, Source::Layers, false)]);
    let with = |flag: Flag| listed(&conductor(1), &[Alert { reason: "IP".to_owned(), ..alert(flag, 1, [18, 22]) }]).0;
    let layers = &conductor(0)[0].reason;
    assert_eq!(with(Flag::Ip)[0].reason, format!("IP; also {layers}"));
    let stored = [conductor(0), with(Flag::IpIfLayered)].concat();
    assert_eq!(listed(&stored, &[]).0[0].reason, format!("{layers}; also IP"));
}

#[test]
fn an_entry_gives_the_reason_of_a_part_that_shows_ip_or_raises_its_priority_and_gives_it_once() {
    let added = |source: Source, flag: Flag, last: u64| {
        let sighted = entries_of(&[sighting(0, 600.0, source, false)]);
        let alerts = [Alert { reason: "this".to_owned(), priority: flag.priority(), ..alert(flag, 0, [18, last]) }];
        let entries = listed(&sighted, &alerts).0;
        assert_eq!(listed(&entries, &alerts).0, entries);
        (entries[0].priority, entries[0].reason.strip_prefix(&sighted[0].reason).unwrap().to_owned())
    };
    assert_eq!(added(Source::Layers, Flag::IpIfLayered, 19), (Some(2), "; also this".to_owned()));
    assert_eq!(added(Source::Layers, Flag::Conductor, 23), (Some(2), String::new()));
    assert_eq!(added(Source::WireOrGround, Flag::Body, 23), (Some(Flag::Body.priority()), "; also this".to_owned()));
    assert_eq!(added(Source::WireOrGround, Flag::Body, 19), (Some(3), String::new()));
}

#[test]
fn a_sounding_whose_negative_gates_are_its_own_is_not_marked() {
    let marked: Vec<u64> = sighting(0, 600.0, plate(60.0), false).marks().map(|(sounding, _)| sounding).collect();
    assert_eq!(marked, [16, 17, 18, 19, 21, 22, 23, 24]);
    assert_eq!(sighting(0, 600.0, Source::RoundBody, false).marks().count(), 0);
}

#[test]
fn infill_lies_between_and_beside_the_flown_lines_and_culture_earns_none() {
    let sightings =
        [(0, 600.0, plate(60.0)), (0, 1200.0, plate(90.0)), (0, 2400.0, Source::Wire), (1, 600.0, plate(60.0))];
    let (anomalies, _) =
        listed(&entries_of(&sightings.map(|(pass, easting, source)| sighting(pass, easting, source, false))), &[]);
    let metres = |at: Waypoint| [at.easting, at.northing].map(|part| part.unwrap().round());
    let lines =
        |run_in_m: f64| joined_up(anomalies.iter().flat_map(|anomaly| infill(anomaly, run_in_m).unwrap()).collect());
    let ends: Vec<_> =
        lines(100.0).iter().map(|line| (line.anomalies[0], metres(line.start), metres(line.end)[0])).collect();
    let first = [-100.0, 100.0, 300.0].map(|northing| (1, [380.0, northing], 820.0));
    assert_eq!(ends, [&first[..], &[-50.0, 50.0].map(|northing| (2, [980.0, northing], 1420.0))].concat());
    assert!(lines(100.0)[0].reason.starts_with("a new line 100 m south of this one, over target 1: a thin plate"));
}

#[test]
fn infill_beside_a_repeated_line_has_the_fiducials_of_one_pass() {
    let seen = |easting: f64, passes: &[(u64, f64)]| {
        let mut anomaly = entries_of(&[sighting(0, easting, plate(60.0), false)]).remove(0);
        let flown = anomaly.crossings.remove(0);
        for &(pass, northing) in passes {
            let mut crossing = flown.clone();
            (crossing.pass, crossing.northing) = (pass, Some(northing));
            crossing.first_fiducial += 1000.0 * pass as f64;
            crossing.last_fiducial += 1000.0 * pass as f64;
            anomaly.crossings.push(crossing);
        }
        infill(&anomaly, 300.0).unwrap()
    };
    let named = |second: &[(u64, f64)]| {
        let runs = joined_up([seen(600.0, &[(0, 0.0), (1, 2.0)]), seen(1200.0, second)].concat());
        runs.iter().map(|run| (run.pass, run.first_fiducial, run.last_fiducial)).collect::<Vec<_>>()
    };
    assert_eq!(named(&[(0, 0.0), (1, -2.0)]), [(0, 16.0, 44.0); 2]);
    assert_eq!(named(&[(1, 0.0)]), [(0, 16.0, 24.0); 2]);
}

#[test]
fn a_crews_mark_settles_what_could_be_a_wire_and_only_annotates_a_plate() {
    let heeding = |source: Source, easting: f64, note: &str| {
        let position = Waypoint { easting: Some(easting), northing: Some(0.0), ..Waypoint::default() };
        let mark =
            Mark { at: Some(Whereabouts { position, ..Whereabouts::default() }), note: note.into(), ..Mark::default() };
        let log = CrewLog { marks: vec![mark], ..CrewLog::default() };
        let anomaly = heeding_marks(&entries_of(&[sighting(0, 600.0, source, false)])[0], &log);
        (anomaly.kind, anomaly.crew_note.is_some())
    };
    assert_eq!(heeding(Source::WireOrGround, 700.0, "Fence or pipe"), (AnomalyKind::Culture, true));
    assert_eq!(heeding(Source::WireOrGround, 900.0, "Fence or pipe"), (AnomalyKind::Unexplained, false));
    assert_eq!(heeding(Source::WireOrGround, 700.0, "Turbulence"), (AnomalyKind::Unexplained, false));
    assert_eq!(heeding(plate(60.0), 700.0, "Power line"), (AnomalyKind::Plate, true));
}

/// Flies `count` soundings of a pass, each with the ln BFIPD and the verdict that `ground` gives, and reads the tiles.
fn flown(count: u64, ends: bool, ground: impl Fn(u64) -> (f64, Verdict)) -> LineStage {
    let mut stage = LineStage::new(&Settings::vtem());
    for index in 0..count {
        let ((ln_bfipd, verdict), station) = (ground(index), station(0, index));
        let (is_open, has_converged, decays_slowly, plain_fits, rests_on_plain, conductance_s) = Default::default();
        let judgement = Some(Judgement {
            verdict,
            is_open,
            has_converged,
            decays_slowly,
            plain_fits,
            rests_on_plain,
            conductance_s,
        });
        let inversion = Some(Inversion { ln_bfipd, ..Inversion::default() });
        stage.add(&station, &[], &[]);
        stage.answer(&SoundingResult { station, inversion, judgement, ..SoundingResult::default() });
    }
    if ends {
        stage.end_pass();
    }
    while let Some(LineTask::Read { id, tile, .. }) = stage.next_task(Looks::Early, 1) {
        let read = (tile.stops.len(), tile.is_whole);
        stage.accept(LineDone::Read { id, read, examined: Vec::new(), zero_levels: Vec::new() });
    }
    stage
}

fn hinting(within: std::ops::Range<u64>) -> impl Fn(u64) -> (f64, Verdict) {
    move |index| (if within.contains(&index) { 0.0 } else { -2.0 }, Verdict::Clear)
}

/// Does all the pooling as if no mean were chargeable. Returns the runs that needed it, and the last entries.
fn pool_all(stage: &mut LineStage) -> (Vec<[u64; 2]>, Option<Vec<Anomaly>>) {
    let (mut inverted, mut entries) = (Vec::new(), None);
    while let Some(LineTask::Pool { id, tile, known }) = stage.next_pooling(Looks::Early, 1) {
        let cover = |run: &cover::Run| {
            run.settled(&tile, &known).unwrap_or_else(|| {
                inverted.push(run.key().0);
                run.pooled(&tile, None)
            })
        };
        let cover = cover::runs(&tile).iter().map(cover).collect();
        entries = stage.accept(LineDone::Pooled { id, cover }).1.or(entries);
    }
    (inverted, entries)
}

fn extents(entries: &[Anomaly]) -> Vec<(AnomalyKind, [u64; 2])> {
    let extent = |entry: &Anomaly| [entry.crossings[0].start.sounding, entry.crossings[0].end.sounding];
    entries.iter().map(|entry| (entry.kind, extent(entry))).collect()
}

#[test]
fn cover_is_pooled_whole_across_the_edge_of_a_tile() {
    // The edge is at sounding 100.
    assert_eq!(pool_all(&mut flown(160, true, hinting(94..106))).0, [[94, 105]; 2]);
    assert_eq!(pool_all(&mut flown(160, true, hinting(10..40))).0, [[10, 35], [14, 39]]);
    assert_eq!(pool_all(&mut flown(160, true, hinting(10..19))), (Vec::new(), None));
}

#[test]
fn soundings_that_are_chargeable_alone_vouch_for_a_confined_run_and_bodies_are_no_part_of_one() {
    let with = |odd: &[u64], verdict| {
        let ground = |index| if odd.contains(&index) { (8.0, verdict) } else { hinting(10..30)(index) };
        let (inverted, entries) = pool_all(&mut flown(45, true, ground));
        (inverted, extents(&entries.unwrap_or_default()))
    };
    assert_eq!(with(&[19, 20], Verdict::IpIfLayered), (Vec::new(), vec![(AnomalyKind::Chargeable, [10, 29])]));
    assert_eq!(with(&[15, 20], Verdict::IpIfLayered), (vec![[10, 29]], Vec::new()));
    assert_eq!(with(&[19, 20], Verdict::IpDoubt), (vec![[10, 29]], Vec::new()));
    assert_eq!(with(&[19, 20], Verdict::Body), (Vec::new(), Vec::new()));
    let far_and_wide =
        |index| if (19..=20).contains(&index) { (8.0, Verdict::IpIfLayered) } else { hinting(5..42)(index) };
    assert_eq!(pool_all(&mut flown(45, true, far_and_wide)), (vec![[5, 30], [16, 41]], None));
}

#[test]
fn a_run_is_pooled_once_it_has_closed_and_a_stop_lists_the_rest_as_open_until_a_resume() {
    let mut stage = flown(45, false, hinting(5..45));
    assert_eq!(pool_all(&mut stage).0, [[5, 30]]);
    stage.end_pass();
    let Some(LineTask::Read { id, tile, .. }) = stage.next_task(Looks::Early, 1) else { panic!("no last look") };
    stage.accept(LineDone::Read { id, read: (tile.stops.len(), true), examined: Vec::new(), zero_levels: Vec::new() });
    assert!(stage.next_pooling(Looks::Early, 1).is_some());
    assert_eq!(extents(&stage.leave_pooling().unwrap()), [(AnomalyKind::Unexplained, [19, 44])]);
    assert_eq!(stage.leave_pooling(), None);

    let mut resumed: LineStage = serde_json::from_str(&serde_json::to_string(&stage).unwrap()).unwrap();
    assert_eq!(pool_all(&mut resumed), (vec![[19, 44]], Some(Vec::new())));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(32))]

    /// Steps of 0 are a hover, and those of some kilometres a gap.
    #[test]
    fn every_stop_is_in_the_core_of_one_tile_and_every_sounding_comes_to_be_read(
        steps in prop::collection::vec((prop_oneof![8 => 0.0..400.0, 1 => Just(0.0), 1 => 0.0..8000.0], prop::bool::weighted(0.03)), 1..200),
        looks in prop_oneof![Just(Looks::Whole), Just(Looks::Early)],
    ) {
        let (mut stage, mut cores, mut wanted) = (LineStage::new(&Settings::vtem()), Vec::new(), Vec::new());
        let mut read_all = |stage: &mut LineStage| {
            while let Some(LineTask::Read { id, tile, .. }) = stage.next_task(looks, 1) {
                cores.extend(tile.core().iter().filter(|_| tile.is_whole).map(|stop| stop.place.sounding));
                stage.accept(LineDone::Read { id, read: (tile.stops.len(), tile.is_whole), examined: Vec::new(), zero_levels: Vec::new() });
            }
        };
        let (mut pass, mut distance_m) = (0, 0.0);
        for (sounding, &(step_m, is_new_pass)) in (0..).zip(&steps) {
            (pass, distance_m) = if is_new_pass { (pass + 1, 0.0) } else { (pass, distance_m + step_m) };
            wanted.extend((step_m >= 4.0).then_some(sounding));
            stage.add(&Station { sounding, distance_m, ..station(pass, 0) }, &[], &[]);
            read_all(&mut stage);
            prop_assert!(stage.has_read(sounding) != stage.awaits_stacks_after(sounding));
        }
        stage.end_pass();
        read_all(&mut stage);
        cores.sort_unstable();
        prop_assert!(cores.windows(2).all(|pair| pair[0] < pair[1]) && wanted.iter().all(|sounding| cores.contains(sounding)));
        prop_assert!(stage.has_read(u64::MAX) && !stage.has_tasks_out());
    }
}
