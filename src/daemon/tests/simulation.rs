//! Flies seeded flights through seeded mishaps, and compares what is left on the disk with an unbroken run.
//!
//! `AIPWATCH_SCHEDULE=N cargo test --lib simulation::a_few` runs one schedule again, and tells what happens in it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use aipwatch_engine::Request;

use super::made_up::{self, SETTINGS};
use super::world::{World, samples_in};
use super::{entries_of, results_of};
use crate::flags::AlertList;
use crate::pipeline::Pipeline;
use crate::records::{LogEntry, SoundingResult};
use crate::store::{self, RESULTS, SAMPLES, flying_lists};

/// The results and alerts of a log that goes through the pipeline in order, at the efforts that `like` has.
fn unbroken(entries: Vec<LogEntry>, like: &[SoundingResult]) -> (Vec<SoundingResult>, Arc<AlertList>) {
    let efforts: BTreeMap<_, _> = like.iter().map(|result| (result.station.sounding, result.effort)).collect();
    let (mut pipeline, mut results) = (Pipeline::new(&SETTINGS, u64::MAX), Vec::new());
    for entry in entries {
        for checked in pipeline.push(entry) {
            let effort = efforts.get(&checked.job.station.sounding).copied().unwrap_or(1.0);
            let mut result = checked.job.solve(&made_up::solver(), Request::new(1, effort));
            pipeline.flags.judge(&mut result);
            results.push(result);
        }
    }
    (results, pipeline.flags.alerts())
}

/// How much of a schedule could be checked.
enum Held {
    /// Each sample is in one result, and flags and alerts are those of an unbroken run.
    AsUnbroken(Arc<AlertList>),
    /// Each logged sample is in one result, but the disk has destroyed others, so no unbroken run compares.
    WithLoss,
    /// The flight went on and ended, with the limit that `has_lost_its_stacks` describes.
    Ended,
}

fn run_schedule(seed: u64) -> Held {
    let mut world = World::new(seed);
    tracing::info!("{} samples; {:?}", world.flight.len(), world.limits);
    let totals = world.fly();
    if world.has_lost_its_stacks {
        return Held::Ended;
    }
    let disk = world.disk.state();
    let (logged, results) = (samples_in(disk.read_synced(SAMPLES)), results_of(&disk.read_synced(RESULTS)));

    let mut holders = vec![0; world.flight.len()];
    for station in results.iter().map(|result| &result.station) {
        tracing::info!(
            "sounding {}: samples {} to {}",
            station.sounding,
            station.first_fiducial,
            station.last_fiducial
        );
        (station.first_fiducial as usize..=station.last_fiducial as usize).for_each(|sample| holders[sample] += 1);
    }
    assert_eq!(holders.iter().position(|&count| count > 1), None, "a sample is in two results");
    assert_eq!(logged.iter().find(|&&sample| holders[sample] == 0), None, "a logged sample is in no result");
    assert_eq!(totals.soundings as usize, results.len());
    let reflights = &flying_lists::REFLIGHT_FILES[0];
    assert_eq!(disk.read_synced(reflights.name), (reflights.render)(&world.shown_alerts).into_bytes());
    assert!(!disk.read_synced(store::SETTINGS).is_empty());

    let (expected, alerts) = unbroken(entries_of(disk.read_synced(SAMPLES)), &results);
    let has_same_stacks =
        results.iter().map(|result| &result.station).eq(expected.iter().map(|result| &result.station));
    if !world.may_have_lost {
        assert!(world.synced.is_subset(&logged), "a synced sample is lost");
        assert!(world.has_hole || logged.len() == world.flight.len(), "the log lacks samples");
        assert!(has_same_stacks, "the stacks are not those of the log");
    }
    if !has_same_stacks {
        return Held::WithLoss;
    }
    for (result, expected) in results.iter().zip(&expected) {
        assert_eq!(result.flags(), expected.flags(), "sounding {}", result.station.sounding);
    }
    assert_eq!(world.shown_alerts, alerts);
    Held::AsUnbroken(alerts)
}

fn run_schedules(seeds: Range<u64>) {
    let (count, mut flags) = (seeds.end - seeds.start, BTreeSet::new());
    let (mut as_unbroken, mut with_loss, mut ended) = (0, 0, 0);
    for seed in seeds {
        match std::panic::catch_unwind(|| run_schedule(seed)).unwrap_or_else(|_| panic!("schedule {seed} fails")) {
            Held::AsUnbroken(list) => {
                as_unbroken += 1;
                flags.extend(list.alerts.iter().map(|alert| alert.flag.to_string()));
            }
            Held::WithLoss => with_loss += 1,
            Held::Ended => ended += 1,
        }
    }
    println!(
        "{as_unbroken} equal an unbroken run, {with_loss} hold with a loss and {ended} only end; alerts: {flags:?}"
    );
    let has_variety = ["ip", "conductor", "current", "gap"].iter().all(|flag| flags.contains(*flag));
    assert!(count == 1 || (10 * as_unbroken > 9 * count && has_variety), "the schedules prove too little");
}

#[test]
fn a_few_hundred_schedules() {
    let chosen = std::env::var("AIPWATCH_SCHEDULE").ok().map(|seed| seed.parse().unwrap());
    if chosen.is_some() {
        tracing_subscriber::fmt().without_time().with_target(false).with_test_writer().init();
    }
    run_schedules(chosen.map_or(0..200, |seed| seed..seed + 1));
}

/// The log is cut in flight, after an earlier fault has already left it short of its results.
#[test]
fn a_schedule_of_two_losses_stacks_no_sample_twice() {
    run_schedules(6297..6298);
}

#[test]
#[ignore = "takes minutes"]
fn ten_thousand_schedules() {
    run_schedules(0..10_000);
}
