//! `samples.bin`: everything that the links delivered, in order. The rest of a flight folder follows from it.

use std::io::{Read, Seek};
use std::path::Path;

use anyhow::ensure;
use serde::{Deserialize, Serialize};

use super::records::RecordReader;
use crate::stream::{LinkCounts, Stacker};
use crate::survey::{Sample, Stack};

pub const HEADER: &[u8] = b"aipwatch samples 1\n";
pub const MAX_RECORD_BYTES: usize = 16_384;

/// New kinds go at the end, under a new version in `HEADER`.
#[derive(Debug, Serialize, Deserialize)]
pub enum Entry {
    Sample(Sample),
    /// Came after its stretch was stacked; kept, but in no stack.
    Late(Sample),
    /// The open stack ended here, because the data paused or the daemon stopped.
    Close,
    /// Samples were lost before they reached the disk, and the next sounding has this number.
    SkipTo(u64),
    /// Totals since the flight began.
    Counts(LinkCounts),
}

impl Entry {
    pub fn is_sample(&self) -> bool {
        matches!(self, Self::Sample(_))
    }

    pub fn tally(&self, counts: &mut LinkCounts) {
        match self {
            Self::Sample(_) => counts.samples = counts.samples.saturating_add(1),
            Self::Counts(totals) => *counts = *totals,
            Self::Late(_) | Self::Close | Self::SkipTo(_) => {}
        }
    }

    /// The one way in which entries become stacks, live and in replay.
    pub fn apply(self, stacker: &mut Stacker) -> Vec<Stack> {
        match self {
            Self::Sample(sample) => stacker.push(sample),
            Self::Close => stacker.close(),
            Self::SkipTo(sounding) => {
                let stacks = stacker.close();
                stacker.skip_to(sounding);
                stacks
            }
            Self::Late(_) | Self::Counts(_) => Vec::new(),
        }
    }
}

/// Refuses a logged sample of another system than the settings describe.
pub fn check_gates(sample: &Sample, log: &Path, expected: usize) -> anyhow::Result<()> {
    let logged = sample.gates.len();
    ensure!(
        logged == expected && sample.noise.as_ref().is_none_or(|noise| noise.len() == expected),
        "{} holds samples of {logged} gates, but the settings have {expected}",
        log.display()
    );
    Ok(())
}

pub type Entries<R> = RecordReader<R, Entry>;

/// Reads the entries from `offset` on. A file cut within its header is empty.
pub fn entries<R: Read + Seek>(mut input: R, offset: u64) -> anyhow::Result<Entries<R>> {
    let mut header = Vec::new();
    input.by_ref().take(HEADER.len() as u64).read_to_end(&mut header)?;
    // A power cut can leave zeros where nothing had been synced.
    let written = header.split(|&byte| byte == 0).next().unwrap_or_default();
    ensure!(HEADER.starts_with(written), "not a sample log of version 1; a newer aipwatch may read it");
    Ok(RecordReader::new(input, offset.max(HEADER.len() as u64), MAX_RECORD_BYTES)?)
}
