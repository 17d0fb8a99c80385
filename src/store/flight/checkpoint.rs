//! `checkpoint.bin`: the whole pipeline, and how far each file had come when it was so.
//!
//! Only the build that wrote it reads it, under the same settings. So the pipeline may gain any field, at the price
//! of one replay after an upgrade.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{FlightFolder, Places};
use crate::pipeline::Pipeline;
use crate::settings::Settings;
use crate::store::directory::{DataFile, Directory, FileReader};
use crate::store::journal::Journal;
use crate::store::{CHECKPOINT, RESULTS, SAMPLES, STACKS, framing, settings_text};

/// The log is too long to read at every start, so it and the stacks are known by this much of their ends.
const SEALED_BYTES: u64 = 256;
/// The files grow by at least this many times a checkpoint's size between two, so it adds little to the writing.
const GROWTH_PER_BYTE: u64 = 4;
const MAX_CHECKPOINT_BYTES: u64 = 1 << 30;

/// A length, and the checksum that shows a file to be the one that had it.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Seal {
    pub bytes: u64,
    pub crc: u32,
}

/// Generic, so that it can be written from borrowed parts and read into owned ones.
#[derive(Serialize, Deserialize)]
pub struct Checkpoint<P = Pipeline, L = BTreeMap<u64, Places>> {
    pub log: Seal,
    pub stacks: Seal,
    /// Over the whole file, so that a damaged result is noticed and found again.
    pub results: Seal,
    pub places: L,
    pub pipeline: P,
}

/// When the next checkpoint is due, and the one that is waiting to be written.
pub struct Checkpoints {
    /// `None` where the build is unknown, which leaves only the replay.
    header: Option<String>,
    /// Kept from one to the next, so that memory stays level.
    pub encoded: Vec<u8>,
    /// While `encoded` is waiting: the lengths that the log, the stacks and the results must first reach.
    pub waits_for: Option<[u64; 3]>,
    /// The sum of those lengths at the last checkpoint.
    last_total: u64,
}

impl Checkpoints {
    pub fn new(build: Option<u32>, settings: &Settings) -> Self {
        let settings = crc32fast::hash(settings_text(settings).as_bytes());
        let header =
            build.map(|build| format!("aipwatch checkpoint of build {build:08x} and settings {settings:08x}\n"));
        Self { header, encoded: Vec::new(), waits_for: None, last_total: 0 }
    }

    /// The folder's checkpoint, if it is this build's and the files bear it out.
    pub fn read(&mut self, directory: &dyn Directory) -> Option<Checkpoint> {
        let file = directory.open_to_read(CHECKPOINT).ok()??;
        let bytes = file.stamp().ok()?.bytes.min(MAX_CHECKPOINT_BYTES);
        self.encoded = FileReader::new(&file, 0).read_bytes(bytes).ok()?;
        let checkpoint: Checkpoint = framing::decode(self.encoded.strip_prefix(self.header.as_ref()?.as_bytes())?)?;
        for (name, seal, start) in [
            (SAMPLES, checkpoint.log, checkpoint.log.bytes.saturating_sub(SEALED_BYTES)),
            (RESULTS, checkpoint.results, 0),
            (STACKS, checkpoint.stacks, checkpoint.stacks.bytes.saturating_sub(SEALED_BYTES)),
        ] {
            let file = directory.open_to_read(name).ok().flatten();
            if file.and_then(|file| crc_of(&file, start..seal.bytes, 0).ok()) != Some(seal.crc) {
                let path = directory.path().join(name);
                tracing::warn!("{} has been cut or changed since the last run; replaying the flight", path.display());
                return None;
            }
        }
        self.last_total = checkpoint.log.bytes + checkpoint.stacks.bytes + checkpoint.results.bytes;
        Some(checkpoint)
    }
}

impl FlightFolder {
    /// Takes a checkpoint if the files have grown enough since the last, or with `is_final` at all.
    pub(super) fn consider_checkpoint(&mut self, pipeline: &Pipeline, is_final: bool) -> Option<()> {
        let ends = self.journals().map(Journal::end);
        let usual = self.limits.checkpoint_bytes.max(GROWTH_PER_BYTE * self.checkpoints.encoded.len() as u64);
        let growth = ends.iter().sum::<u64>() - self.checkpoints.last_total;
        let is_due = if is_final { growth > 0 } else { growth >= usual && self.checkpoints.waits_for.is_none() };
        if !is_due || self.is_damaged || self.fault().is_some() {
            return None;
        }
        let seal = |journal: &Journal| {
            let end = journal.read(journal.end().saturating_sub(SEALED_BYTES)..journal.end()).ok()?;
            Some(Seal { bytes: journal.end(), crc: crc32fast::hash(&end) })
        };
        let results = Seal { bytes: self.results.end(), crc: self.results_crc };
        let checkpoint =
            Checkpoint { log: seal(&self.log)?, stacks: seal(&self.stacks)?, results, places: &self.places, pipeline };
        let Checkpoints { header, encoded, waits_for, last_total } = &mut self.checkpoints;
        encoded.clear();
        encoded.extend(header.as_ref()?.bytes());
        *encoded = framing::encode_after(std::mem::take(encoded), &checkpoint);
        (*waits_for, *last_total) = (Some(ends), ends.iter().sum());
        Some(())
    }
}

/// The checksum of the running program.
pub fn this_build() -> Option<u32> {
    let program: Arc<dyn DataFile> = Arc::new(std::fs::File::open(crate::platform::program()?).ok()?);
    crc_of(&program, 0..program.stamp().ok()?.bytes, 0).ok()
}

pub fn extend_crc(crc: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(crc);
    hasher.update(bytes);
    hasher.finalize()
}

/// Goes on from `crc`. Fails if the file ends within `span`.
pub fn crc_of(file: &Arc<dyn DataFile>, span: Range<u64>, mut crc: u32) -> io::Result<u32> {
    let (mut reader, mut left) = (FileReader::new(file, span.start), span.end.saturating_sub(span.start));
    let mut buffer = vec![0; left.min(1 << 16) as usize];
    while left > 0 {
        buffer.truncate(left.min(1 << 16) as usize);
        reader.read_exact(&mut buffer)?;
        (crc, left) = (extend_crc(crc, &buffer), left - buffer.len() as u64);
    }
    Ok(crc)
}
