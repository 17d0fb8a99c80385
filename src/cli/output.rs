//! Where the results of an offline command go, and what it does about rows that it cannot read.

use std::collections::BTreeMap;
use std::io::Write;
use std::iter::Peekable;
use std::path::Path;
use std::process::ExitCode;

use crate::flags::AlertList;
use crate::formats::Overwrite;
use crate::records::{Finding, SoundingResult};
use crate::settings::Settings;
use crate::store::inversion_folder::{InversionFolder, Manifest};
use crate::terminal::{heading, sounding_line};

const NAMED_ERRORS: u64 = 20;

/// Counts what could not be read, and names the first few.
#[derive(Default)]
pub struct Skipped(u64);

impl Skipped {
    pub fn sift<T>(&mut self, read: anyhow::Result<T>) -> Option<T> {
        let note = |error: &anyhow::Error| {
            self.0 += 1;
            if self.0 <= NAMED_ERRORS {
                tracing::warn!("{error:#}");
            }
        };
        read.inspect_err(note).ok()
    }

    /// Status 1 says that the work is done but for what was skipped.
    pub fn status(&self) -> ExitCode {
        if self.0 == 0 {
            return ExitCode::SUCCESS;
        }
        tracing::warn!("unreadable records that were left out: {}", self.0);
        ExitCode::FAILURE
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Print {
    Json,
    Table,
    Nothing,
}

/// Takes results in order.
pub struct Output {
    print: Print,
    folder: Option<InversionFolder>,
    /// What the folder held at the start.
    known: Option<Peekable<Box<dyn Iterator<Item = SoundingResult>>>>,
    /// Soundings that `known` has given and that have not come back yet, with their stored findings. The releases
    /// stored no verdict, and their results are left as they are.
    saved: BTreeMap<u64, Option<Vec<Finding>>>,
    count: u64,
}

impl Output {
    pub fn new(print: Print) -> Self {
        Self { print, folder: None, known: None, saved: Default::default(), count: 0 }
    }

    pub fn save_in(
        &mut self,
        folder: &Path,
        settings: &Settings,
        manifest: Manifest,
        overwrite: Overwrite,
    ) -> anyhow::Result<()> {
        let (folder, known) = InversionFolder::open(folder, settings, manifest, overwrite)?;
        let redo = |error: &anyhow::Error| tracing::warn!("{error:#}; it will be found again");
        let known: Box<dyn Iterator<Item = _>> = Box::new(known.filter_map(move |read| read.inspect_err(redo).ok()));
        (self.folder, self.known) = (Some(folder), Some(known.peekable()));
        Ok(())
    }

    /// The result that an earlier run has left, if it is to stand. Ask in order.
    pub fn known(&mut self, sounding: u64, stands: impl Fn(&SoundingResult) -> bool) -> Option<SoundingResult> {
        let known = self.known.as_mut()?;
        while known.next_if(|result| result.station.sounding < sounding).is_some() {}
        let result = known.next_if(|result| result.station.sounding == sounding).filter(stands)?;
        self.saved.insert(sounding, result.judgement.map(|_| result.findings.clone()));
        Some(result)
    }

    pub fn put(&mut self, result: &SoundingResult) -> anyhow::Result<()> {
        // A neighbour that was found again can change the flags of a result that stands.
        let stored = self.saved.remove(&result.station.sounding);
        let is_saved = stored.is_some_and(|findings| findings.is_none_or(|findings| findings == result.findings));
        if let Some(folder) = self.folder.as_mut().filter(|_| !is_saved) {
            folder.append(result)?;
        }
        let text = match self.print {
            Print::Json => result.to_json_line(),
            Print::Table if self.count == 0 => format!("{}\n{}\n", heading(), sounding_line(result)).into_bytes(),
            Print::Table => format!("{}\n", sounding_line(result)).into_bytes(),
            Print::Nothing => Vec::new(),
        };
        self.count += 1;
        match std::io::stdout().write_all(&text) {
            // A folder is worth finishing when the reader of the table has gone.
            Err(error) if self.folder.is_some() && error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
            written => Ok(written?),
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn finish(self, lists: &AlertList) -> anyhow::Result<()> {
        self.folder.map_or(Ok(()), |folder| folder.finish(self.count, lists))
    }
}
