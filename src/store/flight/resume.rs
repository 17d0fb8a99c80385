//! Takes up whatever a flight folder holds: from its checkpoint if that fits, and otherwise from the first sample.

use std::collections::BTreeMap;
use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::Context;

use super::checkpoint::{self, Checkpoint, Checkpoints, Seal};
use super::{FlightFolder, FolderLimits};
use crate::pipeline::Pipeline;
use crate::records::{LogEntry, Sample};
use crate::settings::Settings;
use crate::store::directory::{DataFile, Directory, FileReader, LockedDirectory};
use crate::store::journal::Journal;
use crate::store::results::{self, ResultLines};
use crate::store::sample_log::{self, Entries};
use crate::store::{RESULTS, SAMPLES, SETTINGS, STACKS, check_settings, settings_text};

/// What follows it is read only through a checkpoint.
const STACKS_HEADER: &[u8] = b"aipwatch stacks 2\n";
/// This much of the log's end is searched for samples that a sender might repeat.
const RECALL_BYTES: u64 = 16 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// Where there is one that fits.
    Checkpoint,
    Replay,
}

#[derive(Clone)]
pub struct FolderSetup {
    pub directory: Arc<dyn Directory>,
    pub limits: FolderLimits,
    /// Tells this program from any other, whose checkpoints it cannot read.
    pub build: Option<u32>,
}

impl FolderSetup {
    /// Locks the folder, which is made if need be. A flight with other settings is refused and left as it is.
    pub fn lock(folder: &Path, settings: &Settings) -> anyhow::Result<Self> {
        let directory = Arc::new(LockedDirectory::take(folder)?);
        // A flight may change its settings until it has something to show.
        let has_results = folder.join(RESULTS).metadata().is_ok_and(|results| results.len() > 0);
        let entries = File::open(folder.join(SAMPLES)).ok().and_then(|log| sample_log::entries(log, 0).ok());
        if has_results || entries.into_iter().flatten().map_while(Result::ok).any(|entry| entry.record.is_sample()) {
            check_settings(folder, settings)?;
        }
        Ok(Self { directory, limits: FolderLimits::default(), build: checkpoint::this_build() })
    }
}

impl FlightFolder {
    /// Returns the pipeline as it was when the files ended, and shows `recall` the last samples.
    pub fn resume(
        setup: &FolderSetup,
        settings: &Settings,
        start: Start,
        recall: impl FnMut(&Sample),
    ) -> anyhow::Result<(Self, Pipeline)> {
        let FolderSetup { directory, limits, build } = setup.clone();
        let cannot_resume = |name: &str| format!("cannot resume from {}", directory.path().join(name).display());
        let log = SoundPart::of_log(&*directory, settings, recall).with_context(|| cannot_resume(SAMPLES))?;
        let results = SoundPart::of_results(&*directory).with_context(|| cannot_resume(RESULTS))?;

        let mut checkpoints = Checkpoints::new(build, settings);
        let saved = (start == Start::Checkpoint).then(|| checkpoints.read(&*directory)).flatten();
        let from = saved.unwrap_or_else(|| {
            let (seal, pipeline) = (Seal::default(), Pipeline::new(settings, limits.window));
            Checkpoint { log: seal, stacks: seal, results: seal, places: BTreeMap::new(), pipeline }
        });
        let journal =
            |name, bytes, limits| Journal::open(&directory, name, bytes, limits).with_context(|| cannot_resume(name));
        let mut folder = Self {
            log: journal(SAMPLES, log.bytes, limits.log)?,
            stacks: journal(STACKS, from.stacks.bytes, limits.stacks)?,
            results: journal(RESULTS, results.bytes, limits.results)?,
            results_crc: from.results.crc,
            released_bytes: results.bytes,
            places: from.places,
            small_files: BTreeMap::new(),
            has_overflowed: false,
            is_damaged: false,
            sync_fault: None,
            free_bytes: directory.free_bytes(),
            directory: directory.clone(),
            limits,
            checkpoints,
        };
        folder.stacks.is_derived = true;
        for (journal, header) in [(&mut folder.log, sample_log::HEADER), (&mut folder.stacks, STACKS_HEADER)] {
            if journal.end() == 0 {
                journal.append(header);
            }
        }
        folder.check();
        folder.keep_file(SETTINGS, settings_text(settings).into_bytes());

        let read_bytes = from.log.bytes.max(sample_log::HEADER.len() as u64);
        let entries = log.file.map(|file| sample_log::entries(FileReader::new(&file, 0), read_bytes)).transpose()?;
        let mut replay = Replay { folder, pipeline: from.pipeline, entries, read_bytes, has_unknown: false };
        let outlived = match &results.file {
            Some(file) => replay.results(file, from.results.bytes).with_context(|| cannot_resume(RESULTS))?,
            None => None,
        };
        replay.log_through(u64::MAX)?;
        let Replay { mut folder, mut pipeline, .. } = replay;
        // Or memory would still hold the stacks of a long replay while the daemon starts.
        if folder.stacks.end() > from.stacks.bytes + limits.stacks.kept_bytes as u64 {
            folder.stacks.sync_now();
        }
        if let Some([first, last]) = outlived {
            tracing::warn!("the raw samples of soundings {first} to {last} are lost; their results are kept");
            folder.record(vec![LogEntry::SkipTo(last.saturating_add(1))], &mut pipeline);
        }
        Ok((folder, pipeline))
    }
}

/// A file that has anything to read, and its length without a torn end.
#[derive(Default)]
struct SoundPart {
    file: Option<Arc<dyn DataFile>>,
    bytes: u64,
}

impl SoundPart {
    /// Damage that is longer than a record stays, and readers pass over it.
    fn of_log(directory: &dyn Directory, settings: &Settings, mut recall: impl FnMut(&Sample)) -> anyhow::Result<Self> {
        let (path, mut end) = (directory.path().join(SAMPLES), sample_log::HEADER.len() as u64);
        let Some(file) = directory.open_to_read(SAMPLES)? else { return Ok(Self::default()) };
        let bytes = file.stamp()?.bytes;
        if bytes < end {
            return Ok(Self::default());
        }
        for located in sample_log::entries(FileReader::new(&file, 0), bytes.saturating_sub(RECALL_BYTES))? {
            let located = located?;
            end = located.span.end;
            if let LogEntry::Sample(sample) | LogEntry::Late(sample) = located.record {
                sample_log::check_gates(&sample, &path, settings.system.gate_count())?;
                recall(&sample);
            }
        }
        let torn = Some(bytes - end).filter(|&torn| torn <= sample_log::MAX_RECORD_BYTES as u64).unwrap_or(0);
        if torn > 0 {
            tracing::warn!("{} ends in {torn} bytes of a torn record, which are dropped", path.display());
        }
        Ok(Self { file: Some(file), bytes: bytes - torn })
    }

    fn of_results(directory: &dyn Directory) -> anyhow::Result<Self> {
        let Some(file) = directory.open_to_read(RESULTS)? else { return Ok(Self::default()) };
        let bytes = results::whole_bytes(&file)?;
        if bytes < file.stamp()?.bytes {
            let path = directory.path().join(RESULTS);
            tracing::warn!("{} ends in a torn line; that result will be found again", path.display());
        }
        Ok(Self { file: Some(file), bytes })
    }
}

/// Gives the pipeline the log and the results in step, much as they came in flight, so that its memory stays bounded.
struct Replay {
    folder: FlightFolder,
    pipeline: Pipeline,
    /// `None` once the log has ended.
    entries: Option<Entries<FileReader>>,
    read_bytes: u64,
    has_unknown: bool,
}

impl Replay {
    /// Returns the first and the last sounding that the log falls short of, if results go on beyond it.
    fn results(&mut self, file: &Arc<dyn DataFile>, start: u64) -> anyhow::Result<Option<[u64; 2]>> {
        let (span, mut outlived) = (start..self.folder.results.end(), None);
        self.folder.results_crc = checkpoint::crc_of(file, span.clone(), self.folder.results_crc)?;
        for line in ResultLines::new(file, span) {
            let line = line?;
            let (span, named, is_blank) = (line.span.clone(), line.sounding(), line.is_blank());
            let mut result = match line.parse_without_densities() {
                Ok(result) => result,
                Err(_) if is_blank => continue,
                Err(error) => {
                    tracing::warn!("{}, byte {}: {error:#}", self.folder.results.path().display(), span.start);
                    named.into_iter().for_each(|sounding| self.pipeline.flags.await_again(sounding));
                    continue;
                }
            };
            let sounding = result.station.sounding;
            self.log_through(sounding)?;
            if sounding >= self.pipeline.next_sounding() && self.pipeline.has_open_stack() {
                // The log ends within a stack that was closed in flight.
                self.folder.record(vec![LogEntry::Close], &mut self.pipeline);
            }
            if sounding >= self.pipeline.next_sounding() {
                let [first, last] = outlived.unwrap_or([self.pipeline.next_sounding(); 2]);
                outlived = Some([first, last.max(sounding)]);
            }
            self.pipeline.flags.judge_stored(&mut result);
            self.pipeline.lines.answer(&result);
            self.folder.places.entry(sounding).or_default().result = Some(span);
            self.folder.forget_settled(&self.pipeline);
        }
        Ok(outlived)
    }

    /// Goes on until `sounding` is stacked or the log ends.
    fn log_through(&mut self, sounding: u64) -> anyhow::Result<()> {
        let path = self.folder.log.path();
        while self.pipeline.next_sounding() <= sounding {
            let Some(located) = self.entries.as_mut().and_then(Iterator::next) else {
                self.entries = None;
                break;
            };
            let located = located.with_context(|| format!("cannot read {}", path.display()))?;
            let damage = std::mem::replace(&mut self.read_bytes, located.span.end)..located.span.start;
            if !damage.is_empty() {
                let (name, Range { start, end }) = (path.display(), damage);
                tracing::warn!(
                    "{name}: bytes {start} to {end} are damaged; if results were made of them, later stacks may not \
                     match the stored results, and `aipwatch invert` of the folder gives a set that does"
                );
            }
            if matches!(located.record, LogEntry::Unknown) && !std::mem::replace(&mut self.has_unknown, true) {
                tracing::warn!("{}: {}", path.display(), sample_log::UNKNOWN_ENTRIES);
            }
            self.folder.stack(located.record, &mut self.pipeline);
            self.folder.stacks.flush(self.folder.stacks.end());
        }
        Ok(())
    }
}
