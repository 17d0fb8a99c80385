//! Single cases that the schedules do not pin down.

use std::sync::Arc;
use std::time::{Duration, Instant};

use aipwatch_engine::Request;
use rand::SeedableRng;

use super::fake_disk::FakeDisk;
use super::made_up::{self, Random, SETTINGS};
use super::{entries_of, results_of};
use crate::daemon::session::{Session, Totals};
use crate::records::LogEntry;
use crate::settings::Settings;
use crate::solve::{Done, SolveOptions, Task};
use crate::store::{
    self, FolderLimits, FolderSetup, JournalLimits, RESULTS, SAMPLES, STACKS, check_settings, settings_text,
};

fn solving() -> SolveOptions {
    SolveOptions { request: Request::new(1, 1.0), is_auto: false, threads: 1 }
}

fn entries() -> Vec<LogEntry> {
    made_up::flight(600, &mut Random::seed_from_u64(1)).into_iter().map(LogEntry::Sample).collect()
}

fn resume(disk: &FakeDisk, limits: FolderLimits, build: u32) -> Session<'static> {
    let setup = FolderSetup { directory: Arc::new(disk.clone()), limits, build: Some(build) };
    Session::resume(&SETTINGS, solving(), setup, Instant::now(), |_| ()).unwrap()
}

/// Answers what is waiting, and makes a round.
fn work(session: &mut Session) {
    let now = Instant::now();
    while session.backlog() > 0
        && let Some((Task { ticket, job, request, .. }, _)) = session.next_task(now)
    {
        session.accept(
            Done { ticket, result: job.solve(&made_up::solver(), request), took: Duration::from_millis(1) },
            now,
        );
    }
    session.tick(false, now);
    let round = session.start_sync(now).unwrap();
    session.finish_sync(round.run(), now);
}

fn fly(session: &mut Session, entries: &[LogEntry]) {
    for batch in entries.chunks(10) {
        session.take(batch.to_vec(), Instant::now());
        work(session);
    }
}

fn land(mut session: Session) -> Totals {
    session.stop(Instant::now());
    let finished = (0..10).find_map(|_| {
        work(&mut session);
        session.finish(Instant::now())
    });
    finished.expect("it ends").unwrap()
}

fn samples_in_results(disk: &FakeDisk) -> usize {
    results_of(&disk.state().read_synced(RESULTS)).iter().map(|result| result.station.samples).sum()
}

fn cramped() -> FolderLimits {
    let journal = JournalLimits { kept_bytes: 2000, held_bytes: 20_000 };
    FolderLimits { log: journal, stacks: journal, results: journal, waiting_bytes: 10_000, ..FolderLimits::default() }
}

#[test]
fn only_the_build_that_wrote_a_checkpoint_skips_the_log_before_it() {
    for (build, samples) in [(1, 600), (2, 590)] {
        let disk = FakeDisk::default();
        let mut session = resume(&disk, FolderLimits::default(), 1);
        fly(&mut session, &entries());
        land(session);
        // Ten samples that only a replay can miss.
        let (mut log, record) = (disk.state().read(SAMPLES), |entry: &LogEntry| store::framing::encode(entry).len());
        let start = store::sample_log::HEADER.len();
        log[start..start + entries()[..10].iter().map(record).sum::<usize>()].fill(0);
        disk.state().put(SAMPLES, Some(log));
        assert_eq!(resume(&disk, FolderLimits::default(), build).counts().samples, samples);
    }
}

#[test]
fn a_result_or_a_stack_that_is_damaged_in_the_middle_of_its_file_is_made_again() {
    for name in [RESULTS, STACKS] {
        let disk = FakeDisk::default();
        let mut session = resume(&disk, FolderLimits { checkpoint_bytes: 0, ..cramped() }, 1);
        if name == RESULTS {
            fly(&mut session, &entries());
        } else {
            for batch in entries().chunks(10) {
                session.take(batch.to_vec(), Instant::now());
                let round = session.start_sync(Instant::now()).unwrap();
                session.finish_sync(round.run(), Instant::now());
            }
        }
        let mut bytes = disk.state().read(name);
        bytes[3000..3100].fill(0);
        disk.state().put(name, Some(bytes));
        assert_eq!(land(resume(&disk, cramped(), 1)).lost_samples, 0);
        assert_eq!(samples_in_results(&disk), 600, "{name}");
    }
}

#[test]
fn samples_that_overflow_a_dead_disk_are_reported_and_the_flight_goes_on() {
    let (disk, entries) = (FakeDisk::default(), entries());
    let mut session = resume(&disk, cramped(), 1);
    fly(&mut session, &entries[..100]);
    disk.state().room = Some(0);
    fly(&mut session, &entries[100..500]);
    assert!(session.status(Instant::now()).disk_fault.is_some());
    disk.state().room = None;
    work(&mut session);
    fly(&mut session, &entries[500..]);
    let status = session.status(Instant::now());
    assert!(status.disk_fault.is_none() && status.warnings[0].contains("has lost"), "{status:?}");

    let lost = land(session).lost_samples as usize;
    let logged = entries_of(disk.state().read_synced(SAMPLES)).iter().filter(|entry| entry.is_sample()).count();
    assert!((200..400).contains(&lost) && logged + lost == 600 && samples_in_results(&disk) >= logged, "{lost}");
    assert!(disk.state().copy().keys().any(|name| name.starts_with("reflight-until-") && name.ends_with(".gpx")));
}

#[test]
fn a_sync_that_does_not_return_raises_the_alarm() {
    let (mut session, now) = (resume(&FakeDisk::default(), FolderLimits::default(), 1), Instant::now());
    let round = session.start_sync(now).unwrap();
    let later = now + Duration::from_secs(11);
    assert!(session.status(now).disk_fault.is_none() && session.status(later).disk_fault.is_some());
    session.finish_sync(round.run(), later);
    assert_eq!(session.status(later).disk_fault, None);
}

#[test]
fn changed_settings_are_named_unless_they_shape_no_result() {
    let (folder, mut settings) = (tempfile::tempdir().unwrap(), Settings::vtem());
    std::fs::write(folder.path().join(store::SETTINGS), settings_text(&settings)).unwrap();
    settings.link.silence_s = 9.0;
    check_settings(folder.path(), &settings).unwrap();
    settings.prior.max_depth_m = 300.0;
    settings.system.moments[0].multiplicative_noise = 0.5;
    let refusal = check_settings(folder.path(), &settings).unwrap_err().to_string();
    assert!(refusal.contains("other settings (prior.max_depth_m, system.moment)"), "{refusal}");
}

#[test]
fn a_log_of_another_version_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(SAMPLES), b"aipwatch samples 2\nxyz").unwrap();
    let setup = FolderSetup::lock(folder.path(), &SETTINGS).unwrap();
    let refusal = Session::resume(&SETTINGS, solving(), setup, Instant::now(), |_| ()).err().unwrap();
    assert!(format!("{refusal:#}").contains("newer aipwatch"));
    assert_eq!(std::fs::read(folder.path().join(SAMPLES)).unwrap().len(), 22);
}
