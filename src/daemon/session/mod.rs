//! All that the daemon decides. It has no thread, socket or clock, and reaches the disk only through the folder.

mod aircraft;
mod disk;
mod work;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::flags::{AlertList, Change, Suspicion};
use crate::pipeline::Pipeline;
use crate::records::{CrewLog, LinkCounts, LogEntry, RemainingState, Sample, SoundingResult};
use crate::settings::Settings;
use crate::solve::{Job, Pace, Scheduler, SolveOptions};
use crate::store::flying_lists::{ListFile, REFLIGHT_FILES, REMAINING_FILES, TARGET_FILES};
use crate::store::{FlightFolder, FolderSetup, SavedLine, Start, TEXT_HEADER, crew_file};
use crate::web::live::Status;
use aircraft::AircraftTracker;
use disk::DiskState;
use work::Running;

/// What the operator should be shown.
pub enum Update {
    Result {
        result: Box<SoundingResult>,
        change: Change,
        line: SavedLine,
    },
    Alerts(Arc<AlertList>),
    /// Earlier results are to be read again from the file, which holds this many bytes of them.
    Reload {
        result_bytes: u64,
        latest_inverted: Option<Box<SoundingResult>>,
    },
}

/// Of the whole flight, earlier runs included.
#[derive(Debug)]
pub struct Totals {
    pub soundings: u64,
    pub counts: LinkCounts,
    /// Samples that this run took and that the disk has lost.
    pub lost_samples: u64,
}

pub struct Session<'a> {
    settings: &'a Settings,
    solving: SolveOptions,
    pipeline: Pipeline,
    folder: FlightFolder,
    disk: DiskState,
    scheduler: Scheduler,
    running: Running,
    /// The newest stacks and when each closed, so that live results need no disk.
    fresh: BTreeMap<u64, (Job, Instant)>,
    /// Soundings that wait for the disk: it did not give back their stack, or had no room for their result.
    postponed: BTreeSet<u64>,
    times: Times,
    is_stopping: bool,
    shown_alerts: Option<Arc<AlertList>>,
    aircraft: AircraftTracker,
    crew_log: Arc<CrewLog>,
    updates: Vec<Update>,
}

struct Times {
    started: Instant,
    last_sample: Option<Instant>,
    /// When the oldest sample that is in no stack yet came.
    opened: Instant,
    /// The newest sounding that was answered live, and how long that took.
    delay: Option<(u64, Duration)>,
}

impl<'a> Session<'a> {
    /// Takes up whatever flight the folder holds, and shows `recall` its last samples.
    pub fn resume(
        settings: &'a Settings,
        solving: SolveOptions,
        setup: FolderSetup,
        now: Instant,
        mut recall: impl FnMut(&Sample),
    ) -> anyhow::Result<Self> {
        let mut aircraft = AircraftTracker::default();
        let (folder, pipeline) = FlightFolder::resume(&setup, settings, Start::Checkpoint, |sample| {
            aircraft.take_sample(sample);
            recall(sample);
        })?;
        let mut session = Self {
            settings,
            solving,
            pipeline,
            folder,
            disk: DiskState::new(setup, now),
            scheduler: Scheduler::new(Pace::assumed(solving.threads), solving.request.effort),
            running: Running::default(),
            fresh: BTreeMap::new(),
            postponed: BTreeSet::new(),
            times: Times { started: now, last_sample: None, opened: now, delay: None },
            is_stopping: false,
            shown_alerts: None,
            aircraft,
            crew_log: Arc::default(),
            updates: Vec::new(),
        };
        session.take_up_work();
        if let samples @ 1.. = session.counts().samples {
            let (done, waiting) = (session.pipeline.flags.results(), session.scheduler.backlog());
            tracing::info!("resuming the flight: {samples} samples, {done} soundings done and {waiting} to do");
        }
        Ok(session)
    }

    /// Logs and stacks what the link has delivered.
    pub fn take(&mut self, entries: Vec<LogEntry>, now: Instant) {
        let was_open = self.pipeline.has_open_stack();
        if entries.iter().any(LogEntry::is_sample) {
            self.times.last_sample = Some(now);
        }
        self.aircraft.take_entries(&entries);
        let jobs = self.folder.record(entries, &mut self.pipeline);
        jobs.iter().for_each(|job| self.aircraft.take_stack(job, &self.settings.flags));
        if !was_open || !jobs.is_empty() {
            self.times.opened = now;
        }
        jobs.into_iter().for_each(|job| self.schedule(job, now));
    }

    /// Logs the link's counts if they have changed. The count of samples is the pipeline's own.
    pub fn take_counts(&mut self, link: LinkCounts, now: Instant) {
        let counts = LinkCounts { samples: self.counts().samples, ..link };
        if counts != self.counts() {
            self.take(vec![LogEntry::Counts(counts)], now);
        }
    }

    /// Keeps the row that names the columns of the text wire.
    pub fn keep_text_header(&mut self, row: Vec<u8>) {
        self.folder.keep_file(TEXT_HEADER, row);
    }

    /// Saves the crew's log if it is another, and has the reflight files follow its decisions.
    pub fn take_crew_log(&mut self, log: Arc<CrewLog>) {
        if !Arc::ptr_eq(&self.crew_log, &log) && self.crew_log != log {
            (self.crew_log, self.shown_alerts) = (log.clone(), None);
            self.folder.keep_rendered(crew_file::NAME, move || crew_file::encode(&log));
            self.show_alerts();
        }
    }

    /// The log that was last taken, once it is on the disk.
    pub fn saved_crew_log(&self) -> Option<&Arc<CrewLog>> {
        self.folder.has_written(crew_file::NAME).then_some(&self.crew_log)
    }

    /// Call it several times a second. The link `is_idle` if it has nothing queued.
    pub fn tick(&mut self, is_idle: bool, now: Instant) {
        // A stack that a crash left open stays so, since the data may go on where they stopped.
        let has_paused =
            seconds_since(self.times.last_sample.unwrap_or(self.times.started), now) > self.settings.link.silence_s;
        // Rows without a time cannot tell the stacker how long a hover has lasted.
        let has_hovered = seconds_since(self.times.opened, now) > self.settings.stack.max_duration_s;
        if is_idle && (has_paused || has_hovered) {
            self.close_stack(now);
        }
        self.check_disk(now);
        self.revise_stale();
        self.show_alerts();
    }

    /// No more samples will come. Every sounding still gets a first answer, and then `finish` ends the flight.
    pub fn stop(&mut self, now: Instant) {
        self.close_stack(now);
        self.pipeline.lines.end_pass();
        (self.is_stopping, self.shown_alerts) = (true, None);
    }

    pub fn is_stopping(&self) -> bool {
        self.is_stopping
    }

    /// Whether data have come, and then stopped.
    pub fn is_silent(&self, now: Instant) -> bool {
        self.times.last_sample.is_some_and(|then| seconds_since(then, now) > self.settings.link.silence_s)
    }

    pub fn take_updates(&mut self) -> Vec<Update> {
        std::mem::take(&mut self.updates)
    }

    pub fn counts(&self) -> LinkCounts {
        self.pipeline.counts()
    }

    pub fn suspicion(&self) -> Option<&Suspicion> {
        self.pipeline.suspicion()
    }

    /// All of it but what only the link knows.
    pub fn status(&self, now: Instant) -> Status {
        let doubt = self.suspicion().filter(|suspicion| !suspicion.certain).map(|suspicion| suspicion.message.clone());
        Status {
            link_errors: self.counts().errors(),
            samples: self.counts().samples,
            data_age_s: self.times.last_sample.map(|then| seconds_since(then, now)),
            running_s: seconds_since(self.times.started, now),
            allowed_silence_s: self.settings.link.silence_s,
            backlog: self.backlog(),
            delay_s: self.times.delay.map(|(_, delay)| delay.as_secs_f64()),
            effort: self.scheduler.effort(now),
            disk_free_bytes: self.folder.free_bytes(),
            disk_fault: self.disk_fault(now),
            warnings: self
                .disk
                .loss_warning()
                .into_iter()
                .chain(doubt)
                .chain(self.pipeline.warnings())
                .chain(self.folder.held_files())
                .collect(),
            aircraft: self.aircraft.aircraft(),
            ..Status::default()
        }
    }

    fn close_stack(&mut self, now: Instant) {
        if self.pipeline.has_open_stack() {
            self.take(vec![LogEntry::Close], now);
        }
    }

    fn show_alerts(&mut self) {
        let list = self.pipeline.flags.alerts();
        let shown = self.shown_alerts.replace(list.clone());
        if shown.as_ref().is_some_and(|shown| Arc::ptr_eq(shown, &list)) {
            return;
        }
        // The kilometres change with every sounding, and a memory card must not be written as often.
        if shown.as_ref().is_none_or(|shown| shown.reflights != list.reflights) {
            self.keep_lists(&REFLIGHT_FILES, &list, str::to_owned);
        }
        if shown.as_ref().is_none_or(|shown| shown.anomalies != list.anomalies) {
            self.keep_lists(&TARGET_FILES, &list, str::to_owned);
        }
        let settled = |list: &AlertList| {
            let pieces = list.ledger.remaining.iter().filter(|piece| piece.state != RemainingState::Ahead);
            (list.ledger.remaining.len(), pieces.cloned().collect::<Vec<_>>())
        };
        if list.ledger.lengths.planned_m.is_some()
            && shown.is_none_or(|shown| self.is_stopping || settled(&shown) != settled(&list))
        {
            self.keep_lists(&REMAINING_FILES, &list, str::to_owned);
        }
        self.updates.push(Update::Alerts(list));
    }

    /// `name` turns the usual name of each file into the one to use.
    fn keep_lists(&mut self, files: &[ListFile], list: &Arc<AlertList>, name: impl Fn(&str) -> String) {
        for &ListFile { name: usual, render, .. } in files {
            let (list, log) = (list.clone(), self.crew_log.clone());
            self.folder.keep_rendered(&name(usual), move || render(&list.decided_by(&log)).into_bytes());
        }
    }
}

fn seconds_since(then: Instant, now: Instant) -> f64 {
    now.saturating_duration_since(then).as_secs_f64()
}
