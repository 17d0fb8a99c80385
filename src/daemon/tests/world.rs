//! One seeded flight: its sender, the daemons that record it, and all that goes wrong.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aipwatch_engine::Request;
use rand::{RngExt, SeedableRng};

use self::Mishap::*;
use super::fake_disk::FakeDisk;
use super::made_up::{self, Random, SETTINGS};
use super::{entries_of, results_of};
use crate::daemon::session::{Session, Totals, Update};
use crate::flags::AlertList;
use crate::records::{LogEntry, Sample};
use crate::solve::{Done, SolveOptions, Task};
use crate::store::{
    self, FolderLimits, FolderSetup, JournalLimits, RESULTS, SAMPLES, SyncReport, SyncRound, sample_log,
};

const FILES: [&str; 6] = [SAMPLES, RESULTS, store::STACKS, store::CHECKPOINT, store::SETTINGS, "reflight.csv"];
/// Far more than any schedule takes.
const MAX_STEPS: u32 = 20_000;

#[derive(Debug, Clone, Copy)]
enum Mishap {
    /// In the middle of one of the next few changes to the disk, and half the time with a power cut.
    Kill,
    Stop,
    Full,
    FailingSyncs,
    /// What the folder holds now may come back later.
    CopyTaken,
    Unplugged,
    FileCut,
    FileRemoved,
    FileReplaced,
    FolderReplaced,
    BlankDrive,
}

const MISHAPS: [Mishap; 14] = [
    Kill,
    Kill,
    Kill,
    Stop,
    Full,
    Full,
    FailingSyncs,
    CopyTaken,
    Unplugged,
    FileCut,
    FileRemoved,
    FileReplaced,
    FolderReplaced,
    BlankDrive,
];

/// One run of the daemon, with what its other threads hold.
struct Process {
    session: Session<'static>,
    tasks: Vec<Task>,
    round: Option<SyncRound>,
    report: Option<SyncReport>,
    /// The samples that it found in the log or was sent.
    given: BTreeSet<usize>,
}

pub struct World {
    random: Random,
    pub flight: Vec<Sample>,
    sent: usize,
    now: Instant,
    pub disk: FakeDisk,
    pub limits: FolderLimits,
    /// Memory holds so little that a mishap of the disk may cost samples.
    is_cramped: bool,
    build: u32,
    process: Option<Process>,
    /// How often a step is a mishap.
    mishap_rate: f64,
    /// An earlier state of the folder, to put in its place.
    copy: BTreeMap<String, Vec<u8>>,
    pub shown_alerts: Arc<AlertList>,
    /// Every sample that has ever been safe in the log.
    pub synced: BTreeSet<usize>,
    /// The disk has destroyed synced data, which only the running process can put back.
    is_damaged: bool,
    /// A sync has failed, so the cache holds more than the disk ever will.
    is_cache_false: bool,
    /// Synced samples may be gone for good, or results may have outlived theirs.
    pub may_have_lost: bool,
    /// A power cut has left a hole among samples that were not synced.
    pub has_hole: bool,
    /// Where the log has holes, by byte.
    holes: BTreeSet<u64>,
    /// A hole has appeared among samples that have results. No replay can then find the stacks of those results,
    /// which docs/reliability.md states as a limit.
    pub has_lost_its_stacks: bool,
}

pub fn samples_in(log: Vec<u8>) -> BTreeSet<usize> {
    let index = |entry| if let LogEntry::Sample(sample) = entry { Some(sample.fiducial as usize) } else { None };
    entries_of(log).into_iter().filter_map(index).collect()
}

impl World {
    pub fn new(seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let is_cramped = random.random_bool(0.3);
        let mut journal = || match is_cramped {
            true => JournalLimits {
                kept_bytes: random.random_range(300..6000),
                held_bytes: random.random_range(4000..20_000),
            },
            false => JournalLimits { kept_bytes: 1 << 19, held_bytes: 1 << 20 },
        };
        let limits = FolderLimits {
            log: journal(),
            stacks: journal(),
            results: journal(),
            waiting_bytes: if is_cramped { 2000 } else { 1 << 20 },
            checkpoint_bytes: random.random_range(0..20_000),
            window: [0, 5, 20, 1000][random.random_range(0..4)],
        };
        Self {
            flight: made_up::flight(random.random_range(60..240), &mut random),
            mishap_rate: random.random_range(0.005..0.06),
            random,
            sent: 0,
            now: Instant::now(),
            disk: FakeDisk::default(),
            limits,
            is_cramped,
            build: 0,
            process: None,
            copy: BTreeMap::new(),
            shown_alerts: Arc::default(),
            synced: BTreeSet::new(),
            is_damaged: false,
            is_cache_false: false,
            may_have_lost: is_cramped,
            has_hole: false,
            holes: BTreeSet::new(),
            has_lost_its_stacks: false,
        }
    }

    /// Until all is sent and a daemon has ended well on a sound disk.
    pub fn fly(&mut self) -> Totals {
        for _ in 0..MAX_STEPS {
            self.now += Duration::from_millis(self.random.random_range(0..200));
            let is_landing = self.sent == self.flight.len() && self.random.random_bool(0.05);
            if is_landing {
                self.mishap_rate = 0.0;
                self.disk.state().changes_to_live = None;
            }
            if is_landing || self.random.random_bool(0.03) {
                self.mend_disk();
            }
            if self.random.random_bool(self.mishap_rate) {
                self.mishap();
            }
            let ended = if self.process.is_some() { self.step(is_landing) } else { self.start().and(None) };
            if self.disk.state().has_died() {
                self.kill();
            } else if let Some(totals) = ended.and_then(|outcome| self.end(outcome))
                && self.mishap_rate == 0.0
                && self.sent == self.flight.len()
            {
                return totals;
            }
        }
        panic!("the flight does not end");
    }

    /// The sender goes on after the last sample that the folder knows of.
    fn start(&mut self) -> Option<()> {
        self.build += u32::from(self.random.random_bool(0.2));
        let setup =
            FolderSetup { directory: Arc::new(self.disk.clone()), limits: self.limits, build: Some(self.build) };
        let threads = [1, 2, 3, 8, 64][self.random.random_range(0..5)];
        let solving = SolveOptions { request: Request::new(1, 1.0), is_auto: false, threads };
        let given = samples_in(self.disk.state().read(SAMPLES));
        let answered =
            results_of(&self.disk.state().read(RESULTS)).last().map(|last| last.station.last_fiducial as usize);
        self.note_holes(answered);
        self.sent = given.last().copied().max(answered).map_or(0, |last| last + 1);
        let session = Session::resume(&SETTINGS, solving, setup, self.now, |_| ());
        assert!(session.is_ok() || self.disk.state().is_unplugged, "{:#}", session.as_ref().err()?);
        self.process = Some(Process { session: session.ok()?, tasks: Vec::new(), round: None, report: None, given });
        Some(())
    }

    /// `answered` is the last sample that a stored result holds.
    fn note_holes(&mut self, answered: Option<usize>) {
        let (mut end, mut last_sample) = (sample_log::HEADER.len() as u64, None);
        for located in sample_log::entries(Cursor::new(self.disk.state().read(SAMPLES)), 0).unwrap().flatten() {
            if located.span.start > end && self.holes.insert(end) && answered > last_sample {
                assert!(self.may_have_lost, "a result reached the disk before its samples");
                self.has_lost_its_stacks = true;
            }
            end = located.span.end;
            if let LogEntry::Sample(sample) = located.record {
                last_sample = Some(sample.fiducial as usize);
            }
        }
    }

    /// One thing that a thread of the daemon could do next.
    fn step(&mut self, is_landing: bool) -> Option<anyhow::Result<Totals>> {
        let (Process { session, tasks, round, report, given }, now) = (self.process.as_mut()?, self.now);
        if is_landing && !session.is_stopping() {
            session.stop(now);
        }
        match self.random.random_range(0..10) {
            0..3 if !session.is_stopping() => {
                let batch = self.sent..(self.sent + self.random.random_range(1..8)).min(self.flight.len());
                self.sent = batch.end;
                given.extend(batch.clone());
                session.take(self.flight[batch].iter().cloned().map(LogEntry::Sample).collect(), now);
            }
            0..7 if !tasks.is_empty() => {
                let Task { ticket, job, request, .. } = tasks.swap_remove(self.random.random_range(0..tasks.len()));
                let took = Duration::from_secs_f64(request.effort * self.random.random_range(0.1..8.0));
                session.accept(Done { ticket, result: job.solve(&made_up::solver(), request), took }, now);
            }
            0..8 => {
                session.tick(self.random.random_bool(0.5), now);
                *round = round.take().or_else(|| session.start_sync(now));
            }
            _ => match report.take() {
                Some(report) => session.finish_sync(report, now),
                None => *report = round.take().map(SyncRound::run),
            },
        }
        let ended = session.finish(now);
        tasks.extend(std::iter::from_fn(|| session.next_task(now)).map(|(task, _)| task));
        for update in session.take_updates() {
            match update {
                Update::Alerts(list) => self.shown_alerts = list,
                // The flight may have gone another way than an earlier copy did, which would mix two recordings.
                Update::Reload { .. } => self.copy.clear(),
                Update::Result { .. } => {}
            }
        }
        ended
    }

    fn mishap(&mut self) {
        self.note_synced();
        let name = FILES[self.random.random_range(0..FILES.len())];
        let (kind, disk) = (MISHAPS[self.random.random_range(0..MISHAPS.len())], self.disk.clone());
        tracing::info!("after {} samples: {kind:?} ({name})", self.sent);
        let mut disk = disk.state();
        match kind {
            Kill => disk.changes_to_live = Some(self.random.random_range(0..8)),
            Stop => {
                drop(disk);
                self.process.iter_mut().for_each(|process| process.session.stop(self.now));
            }
            Full => disk.room = Some(self.random.random_range(0..3000)),
            FailingSyncs => (disk.syncs_fail, self.is_cache_false) = (true, true),
            CopyTaken => self.copy = disk.copy(),
            Unplugged => {
                self.has_hole |= disk.lose_power(&mut self.random);
                disk.is_unplugged = true;
            }
            FileCut => disk.cut(name, 1 << self.random.random_range(0..15)),
            FileRemoved => disk.put(name, None),
            FileReplaced => disk.put(name, self.copy.get(name).cloned()),
            FolderReplaced => FILES.iter().for_each(|name| disk.put(name, self.copy.get(*name).cloned())),
            BlankDrive => {
                disk.lose_power(&mut self.random);
                FILES.iter().for_each(|name| disk.put(name, None));
            }
        }
        self.is_damaged |=
            matches!((kind, name), (FolderReplaced | BlankDrive, _) | (FileCut | FileRemoved | FileReplaced, SAMPLES));
    }

    fn mend_disk(&mut self) {
        let mut disk = self.disk.state();
        (disk.room, disk.syncs_fail, disk.is_unplugged) = (None, false, false);
    }

    fn note_synced(&mut self) {
        let durable = samples_in(self.disk.state().read_synced(SAMPLES));
        self.is_damaged &= !self.synced.is_subset(&durable);
        self.synced.extend(durable);
    }

    fn kill(&mut self) {
        self.note_synced();
        tracing::info!("the process ends after {} samples", self.sent);
        self.process = None;
        self.may_have_lost |= self.is_damaged;
        self.copy.clear();
        let mut disk = self.disk.state();
        disk.changes_to_live = None;
        if self.random.random_bool(0.5) || self.is_cache_false {
            self.has_hole |= disk.lose_power(&mut self.random);
        }
        self.is_cache_false = disk.syncs_fail;
    }

    /// A daemon that claims to have saved the flight has saved all that it was given, or says how much is lost.
    fn end(&mut self, outcome: anyhow::Result<Totals>) -> Option<Totals> {
        let given = self.process.take()?.given;
        match &outcome {
            Ok(totals) => {
                let saved = samples_in(self.disk.state().read_synced(SAMPLES));
                assert_eq!(totals.lost_samples as usize, given.difference(&saved).count(), "a loss is not reported");
                assert!(totals.lost_samples == 0 || self.is_cramped, "memory had all that was lost");
            }
            Err(_) => self.may_have_lost = true,
        }
        self.kill();
        outcome.ok()
    }
}
