//! A flight folder while it is being recorded: the pipeline's input and output, and a checkpoint of its state.
//!
//! `samples.bin` is the flight, and `results.jsonl` what has been made of it. `stacks.bin` and `checkpoint.bin` only
//! save time: without them the two are replayed.

mod checkpoint;
mod resume;
mod sync;

use std::collections::BTreeMap;
use std::io::Cursor;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::directory::Directory;
use super::framing::{self, RecordReader};
use super::journal::{Journal, JournalFault, JournalLimits};
use super::{results, sample_log};
use crate::pipeline::Pipeline;
use crate::records::{LogEntry, SoundingResult};
use crate::solve::Job;
use checkpoint::Checkpoints;
pub use resume::{FolderSetup, Start};
use sync::SmallFile;
pub use sync::{SyncReport, SyncRound};

/// Every bound of a flight folder. Tests shrink them, to reach in seconds what takes hours in flight.
#[derive(Debug, Clone, Copy)]
pub struct FolderLimits {
    pub log: JournalLimits,
    pub stacks: JournalLimits,
    pub results: JournalLimits,
    /// Results wait until their samples are synced, unless more than this are waiting.
    pub waiting_bytes: u64,
    /// The least that the files grow by between checkpoints.
    pub checkpoint_bytes: u64,
    /// The newest soundings, which may still be refined.
    pub window: u64,
}

impl Default for FolderLimits {
    /// For VTEM at 10 Hz: memory keeps the last seven minutes of samples, and holds two hours of them, five of stacks
    /// and half an hour of results for a disk that refuses them. The window is ten hours of flight.
    fn default() -> Self {
        Self {
            log: JournalLimits { kept_bytes: 2 << 20, held_bytes: 32 << 20 },
            stacks: JournalLimits { kept_bytes: 1 << 20, held_bytes: 8 << 20 },
            results: JournalLimits { kept_bytes: 2 << 20, held_bytes: 16 << 20 },
            waiting_bytes: 512 << 10,
            checkpoint_bytes: 1 << 20,
            window: 30_000,
        }
    }
}

/// Where a sounding's stack and its newest result lie in their files.
#[derive(Default, Serialize, Deserialize)]
struct Places {
    stack: Option<Range<u64>>,
    result: Option<Range<u64>>,
}

/// A line of `results.jsonl`.
pub struct SavedLine {
    pub text: Arc<str>,
    /// Where it ends in the file; `None` if there was no room for it.
    pub end: Option<u64>,
}

pub struct FlightFolder {
    directory: Arc<dyn Directory>,
    limits: FolderLimits,
    log: Journal,
    stacks: Journal,
    results: Journal,
    /// Of the whole of `results`.
    results_crc: u32,
    /// The results before this byte may go to the file.
    released_bytes: u64,
    /// Of the soundings that are not settled.
    places: BTreeMap<u64, Places>,
    small_files: BTreeMap<String, SmallFile>,
    checkpoints: Checkpoints,
    /// The log has refused an entry, so the pipeline is no longer what a replay would give.
    has_overflowed: bool,
    /// A stack or a result cannot be read back from a disk that works.
    is_damaged: bool,
    sync_fault: Option<String>,
    free_bytes: Option<u64>,
}

impl FlightFolder {
    /// Logs the entries, and only then gives them to the pipeline.
    pub fn record(&mut self, entries: Vec<LogEntry>, pipeline: &mut Pipeline) -> Vec<Job> {
        for entry in &entries {
            self.has_overflowed = self.has_overflowed || self.log.append(&framing::encode(entry)).is_none();
        }
        self.log.flush(self.log.end());
        let jobs = entries.into_iter().flat_map(|entry| self.stack(entry, pipeline)).collect();
        self.stacks.flush(self.stacks.end());
        jobs
    }

    /// A result goes to the file after its samples are safe, so that no crash leaves a result without them.
    pub fn save(&mut self, result: &SoundingResult) -> SavedLine {
        let line = result.to_json_line();
        let span = self.results.append(&line);
        if span.is_some() {
            self.results_crc = checkpoint::extend_crc(self.results_crc, &line);
            self.places.entry(result.station.sounding).or_default().result.clone_from(&span);
        }
        if self.results.end() - self.released_bytes > self.limits.waiting_bytes {
            self.release_results(self.results.end());
        }
        SavedLine { text: String::from_utf8_lossy(&line).into(), end: span.map(|span| span.end) }
    }

    /// `None` if it cannot be read now.
    pub fn job(&mut self, sounding: u64) -> Option<Job> {
        self.read_back(|folder| {
            let bytes = folder.stacks.read(folder.places.get(&sounding)?.stack.clone()?).ok()?;
            framing::decode(&bytes).filter(|job: &Job| job.station.sounding == sounding)
        })
    }

    /// The newest result of a sounding that is not settled. `None` if it cannot be read now.
    pub fn result(&mut self, sounding: u64) -> Option<SoundingResult> {
        self.read_back(|folder| {
            let line = folder.results.read(folder.places.get(&sounding)?.result.clone()?).ok()?;
            results::parse(&line).ok().filter(|result| result.station.sounding == sounding)
        })
    }

    /// The result of the last sounding that has one.
    pub fn last_result(&mut self) -> Option<SoundingResult> {
        self.result(*self.places.iter().rev().find(|(_, places)| places.result.is_some())?.0)
    }

    /// False for a result that has outlived its samples.
    pub fn has_stack(&self, sounding: u64) -> bool {
        self.places.get(&sounding).is_some_and(|places| places.stack.is_some())
    }

    /// Notices files that were cut, removed or replaced, and tries a faulty disk again.
    pub fn check(&mut self) {
        self.log.check(self.log.end());
        // Without our log, the folder may be another flight's.
        if self.log.is_in_place() {
            self.stacks.check(self.stacks.end());
            self.results.check(self.released_bytes);
        }
    }

    /// Why the flight is not being saved.
    pub fn fault(&self) -> Option<String> {
        let overflow = || self.has_overflowed.then(|| "samples have found no room".to_owned());
        self.journals().into_iter().find_map(Journal::describe_fault).or(self.sync_fault.clone()).or_else(overflow)
    }

    pub fn free_bytes(&self) -> Option<u64> {
        self.free_bytes
    }

    /// The length of `results.jsonl` once the results that are waiting have been written.
    pub fn result_bytes(&self) -> u64 {
        self.results.end()
    }

    /// How much of `results.jsonl` a reader can find in the file.
    pub fn written_result_bytes(&self) -> u64 {
        self.results.written_bytes()
    }

    /// Whether a replaced file is being written again, which ends by itself.
    pub fn is_copying(&self) -> bool {
        self.journals().iter().any(|journal| matches!(journal.fault(), Some(JournalFault::Copying)))
    }

    /// How to resume from the folder, if it has lost what memory cannot put back and is ready to go on.
    pub fn needed_restart(&self) -> Option<Start> {
        let is_ready = self.log.has_gap() || self.journals().iter().all(|one| one.fault().is_none() || one.has_gap());
        let is_needed = self.has_overflowed || self.is_damaged || self.journals().into_iter().any(Journal::has_gap);
        (is_ready && is_needed).then_some(if self.is_damaged { Start::Replay } else { Start::Checkpoint })
    }

    /// Before a restart: writes out the results that fit the log, and returns the entries that only memory has.
    pub fn salvage(&mut self) -> Vec<LogEntry> {
        if !self.log.has_gap() {
            self.release_results(self.results.end());
            return Vec::new();
        }
        let entries = RecordReader::new(Cursor::new(self.log.tail()), 0, sample_log::MAX_RECORD_BYTES);
        entries.into_iter().flatten().flatten().map(|located| located.record).collect()
    }

    fn stack(&mut self, entry: LogEntry, pipeline: &mut Pipeline) -> Vec<Job> {
        let jobs: Vec<_> = pipeline.push(entry).into_iter().map(|checked| checked.job).collect();
        for job in &jobs {
            pipeline.lines.add(&job.station, &job.gates, &job.findings);
            self.places.entry(job.station.sounding).or_default().stack = self.stacks.append(&framing::encode(job));
        }
        self.forget_settled(pipeline);
        jobs
    }

    fn forget_settled(&mut self, pipeline: &Pipeline) {
        while let Some(oldest) = self.places.first_entry().filter(|one| *one.key() < pipeline.flags.first_unsettled()) {
            oldest.remove();
        }
    }

    fn release_results(&mut self, end: u64) {
        self.released_bytes = self.released_bytes.max(end);
        if self.log.is_in_place() {
            self.results.flush(self.released_bytes);
        }
    }

    fn read_back<T>(&mut self, read: impl Fn(&Self) -> Option<T>) -> Option<T> {
        read(self).or_else(|| {
            // The failed read may be the first sign of a fault, which explains it and may have been mended.
            self.fault().is_none().then(|| self.check())?;
            let found = read(self);
            self.is_damaged |= found.is_none() && self.fault().is_none();
            found
        })
    }

    fn journals(&self) -> [&Journal; 3] {
        [&self.log, &self.stacks, &self.results]
    }
}
