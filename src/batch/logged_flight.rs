//! The sample log of a flight folder, read from its start.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};

use crate::records::LogEntry;
use crate::settings::Settings;
use crate::store::SAMPLES;
use crate::store::sample_log::{self, Entries};

pub struct LoggedFlight {
    path: PathBuf,
    /// `None` once the disk has failed.
    entries: Option<Entries<File>>,
    /// Read while reporting the damage before it.
    held: Option<LogEntry>,
    read_bytes: u64,
    total_bytes: u64,
    has_unknown: bool,
    gate_count: usize,
}

impl LoggedFlight {
    pub fn open(folder: &Path, settings: &Settings) -> anyhow::Result<Self> {
        let path = folder.join(SAMPLES);
        ensure!(
            path.exists(),
            "{} is not a flight folder: it has no {SAMPLES}; give a folder of `run`, or a survey file with --config",
            folder.display()
        );
        let read = || sample_log::entries(File::open(&path)?, 0);
        let mut entries = read().with_context(|| path.display().to_string())?.map_while(|read| Some(read.ok()?.record));
        if let Some(LogEntry::Sample(first)) = entries.find(LogEntry::is_sample) {
            sample_log::check_gates(&first, &path, settings.system.gate_count())?;
        }
        Ok(Self {
            entries: Some(read()?),
            held: None,
            read_bytes: sample_log::HEADER.len() as u64,
            total_bytes: path.metadata()?.len(),
            has_unknown: false,
            gate_count: settings.system.gate_count(),
            path,
        })
    }

    /// Share read so far.
    pub fn progress(&self) -> f64 {
        self.read_bytes as f64 / self.total_bytes.max(self.read_bytes) as f64
    }

    pub fn next_entry(&mut self) -> Option<anyhow::Result<LogEntry>> {
        if let Some(entry) = self.held.take() {
            return Some(Ok(entry));
        }
        let located = match self.entries.as_mut()?.next()? {
            Ok(located) => located,
            Err(error) => {
                self.entries = None;
                return Some(Err(anyhow!("{}, byte {}: {error}", self.path.display(), self.read_bytes)));
            }
        };
        if matches!(located.record, LogEntry::Unknown) && !std::mem::replace(&mut self.has_unknown, true) {
            tracing::warn!("{}: {}", self.path.display(), sample_log::UNKNOWN_ENTRIES);
        }
        let damage = std::mem::replace(&mut self.read_bytes, located.span.end)..located.span.start;
        if let LogEntry::Sample(sample) = &located.record
            && let Err(error) = sample_log::check_gates(sample, &self.path, self.gate_count)
        {
            return Some(Err(error));
        }
        if damage.is_empty() {
            return Some(Ok(located.record));
        }
        self.held = Some(located.record);
        Some(Err(anyhow!("{}: bytes {} to {} are damaged", self.path.display(), damage.start, damage.end)))
    }
}
