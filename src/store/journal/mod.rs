//! An append-only file that rides out a disk that is full, vanishes, or returns with less than it was given.
//!
//! All that is not synced stays in memory, and some of what is.

mod reopen;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::directory::{DataFile, Directory, FileReader};

/// The first bytes tell one recording from another: they hold its first sample or result.
const HEAD_BYTES: u64 = 256;

#[derive(Debug, Clone, Copy)]
pub struct JournalLimits {
    /// Synced bytes that stay in memory, in case the disk loses them all the same.
    pub kept_bytes: usize,
    /// Bytes that may wait to be written and synced.
    pub held_bytes: usize,
}

impl JournalLimits {
    /// With room for what comes between two syncs, so that memory is the same early and late in a flight.
    fn usual_room(self) -> usize {
        self.kept_bytes * 3 / 2
    }
}

#[derive(Debug, thiserror::Error)]
pub enum JournalFault {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it has been cut or replaced")]
    Changed,
    #[error("it holds another recording; move that away")]
    Foreign,
    #[error("it was replaced, and is being written again")]
    Copying,
    /// Only a resume from what the folder holds gets past this.
    #[error("it has lost more than memory can restore")]
    Gap,
}

/// How much of a file one opening of it had been given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Extent {
    opening: u64,
    /// What had been synced before.
    from: u64,
    bytes: u64,
}

pub struct Journal {
    directory: Arc<dyn Directory>,
    name: &'static str,
    limits: JournalLimits,
    /// Whatever stands under its name may be written over, since it can be made again.
    pub is_derived: bool,
    file: Option<Arc<dyn DataFile>>,
    /// The file that `file` has replaced, while what the new one lacks is copied from it.
    former: Option<Arc<dyn DataFile>>,
    /// Whether `file` was the one under our name when we last looked.
    is_in_place: bool,
    openings: u64,
    head: Vec<u8>,
    /// The bytes from `tail_start` to the end.
    tail: VecDeque<u8>,
    tail_start: u64,
    /// The length that we found. A file that is longer than this and than `end` has had another writer.
    found_bytes: u64,
    written_bytes: u64,
    /// The most that a disk has vouched for, and so the most of `head` that our own file is sure to have.
    safe_bytes: u64,
    synced_bytes: u64,
    /// The opening that was synced last.
    synced_opening: Option<u64>,
    /// A sync has failed, so what the file shows beyond `synced_bytes` may not be on the disk.
    must_rewrite: bool,
    fault: Option<JournalFault>,
}

impl Journal {
    /// Writes nothing until `check`, which cuts off whatever the file holds beyond `sound_bytes`.
    pub fn open(
        directory: &Arc<dyn Directory>,
        name: &'static str,
        sound_bytes: u64,
        limits: JournalLimits,
    ) -> io::Result<Self> {
        let tail_start = sound_bytes.saturating_sub(limits.kept_bytes as u64);
        let (mut tail, mut head, mut found_bytes) = (VecDeque::with_capacity(limits.usual_room()), Vec::new(), 0);
        let file = directory.open_to_read(name)?;
        match &file {
            Some(file) => {
                found_bytes = file.stamp()?.bytes;
                head = FileReader::new(file, 0).read_bytes(sound_bytes.min(HEAD_BYTES))?;
                tail.extend(FileReader::new(file, tail_start).read_bytes(sound_bytes - tail_start)?);
            }
            None if sound_bytes > 0 => return Err(io::ErrorKind::NotFound.into()),
            None => {}
        }
        Ok(Self {
            directory: directory.clone(),
            name,
            limits,
            is_derived: false,
            file,
            former: None,
            is_in_place: false,
            openings: 0,
            head,
            tail,
            tail_start,
            found_bytes,
            written_bytes: sound_bytes,
            safe_bytes: sound_bytes,
            // An earlier run may have been killed with this much unsynced.
            synced_bytes: sound_bytes.saturating_sub((limits.kept_bytes + limits.held_bytes) as u64),
            synced_opening: None,
            must_rewrite: false,
            fault: None,
        })
    }

    pub fn path(&self) -> PathBuf {
        self.directory.path().join(self.name)
    }

    /// Where the next bytes will go.
    pub fn end(&self) -> u64 {
        self.tail_start + self.tail.len() as u64
    }

    /// How much has been handed to the system.
    pub fn written_bytes(&self) -> u64 {
        self.written_bytes
    }

    /// Returns the place of the bytes in the file, or `None` if there is no room to hold them.
    pub fn append(&mut self, bytes: &[u8]) -> Option<Range<u64>> {
        let start = self.end();
        if self.tail.len() + bytes.len() > self.limits.kept_bytes + self.limits.held_bytes {
            return None;
        }
        self.tail.extend(bytes);
        self.head.extend(bytes.iter().take(HEAD_BYTES as usize - self.head.len()));
        Some(start..self.end())
    }

    /// Hands the bytes before `end` to the system, unless the disk is at fault.
    pub fn flush(&mut self, end: u64) {
        if self.fault.is_none() && self.is_in_place {
            self.fault = self.write(end).err();
            // Whoever writes faster than the disk syncs must wait for it.
            if self.fault.is_none() && self.unsynced_bytes() > (self.limits.held_bytes / 2) as u64 {
                self.sync_now();
            }
        }
    }

    pub fn unsynced_bytes(&self) -> u64 {
        self.written_bytes - self.synced_bytes
    }

    /// Takes over from the journal that had the same file, whose last sync may have failed.
    pub fn take_over_from(&mut self, before: &Self) {
        if before.must_rewrite {
            (self.must_rewrite, self.is_in_place) = (true, false);
            self.synced_bytes = self.synced_bytes.min(before.synced_bytes);
        }
    }

    /// Syncs on this thread.
    pub fn sync_now(&mut self) {
        let Some((file, extent)) = self.to_sync() else { return };
        let outcome = file.sync();
        if self.is_newly_opened() {
            self.directory.sync();
        }
        self.note_sync(extent, outcome);
    }

    /// Makes sure that the file under our name is ours and whole, and then flushes. Tries a faulty disk again.
    pub fn check(&mut self, end: u64) {
        let synced_before = self.synced_bytes;
        let is_whole = |file: &Arc<dyn DataFile>| {
            let stamps = file.stamp().and_then(|open| Ok((open, self.directory.stamp(self.name)?)));
            stamps.is_ok_and(|(open, named)| open == named && open.bytes == self.written_bytes)
        };
        if self.fault.is_some() || !self.is_in_place || !self.file.as_ref().is_some_and(is_whole) {
            self.fault = self.reopen().err();
            self.is_in_place = self.fault.is_none();
        }
        self.flush(end);
        // What was safe once, and has been written again, is made so at once: other files may rest on it.
        if self.fault.is_none() && self.synced_bytes < synced_before {
            self.sync_now();
        }
    }

    pub fn is_in_place(&self) -> bool {
        self.is_in_place
    }

    pub fn fault(&self) -> Option<&JournalFault> {
        self.fault.as_ref()
    }

    pub fn has_gap(&self) -> bool {
        matches!(self.fault, Some(JournalFault::Gap))
    }

    pub fn describe_fault(&self) -> Option<String> {
        self.fault.as_ref().map(|fault| format!("cannot write {}: {fault}", self.path().display()))
    }

    pub fn read(&self, span: Range<u64>) -> io::Result<Vec<u8>> {
        let on_disk = span.end.min(self.tail_start).saturating_sub(span.start);
        let mut bytes = match self.former.as_ref().or(self.file.as_ref()) {
            Some(file) => FileReader::new(file, span.start).read_bytes(on_disk)?,
            None => Vec::new(),
        };
        let in_tail = |offset: u64| offset.saturating_sub(self.tail_start) as usize;
        bytes.extend(self.tail.range(in_tail(span.start)..in_tail(span.end)));
        Ok(bytes)
    }

    /// All that is in memory. After a `Gap`, the file has none of it.
    pub fn tail(&self) -> Vec<u8> {
        self.tail.iter().copied().collect()
    }

    /// The open file, and what a sync of it now would cover.
    pub fn to_sync(&self) -> Option<(Arc<dyn DataFile>, Extent)> {
        Some((self.file.clone().filter(|_| self.is_in_place)?, self.extent()))
    }

    /// Returns whether the sync counts: one of a file that has since been opened again does not.
    pub fn note_sync(&mut self, extent: Extent, outcome: io::Result<()>) -> bool {
        if let Err(error) = outcome {
            // The system forgets which bytes it has not stored, so they must be written again.
            self.synced_bytes = self.synced_bytes.min(extent.from);
            self.must_rewrite = true;
            self.fault = self.fault.take().or(Some(error.into()));
            return false;
        }
        // A sync after one that failed finds nothing to store, and succeeds.
        let counts = extent.opening == self.openings && !self.must_rewrite;
        if counts {
            (self.synced_bytes, self.synced_opening) = (self.synced_bytes.max(extent.bytes), Some(extent.opening));
            self.safe_bytes = self.safe_bytes.max(extent.bytes);
            self.forget_synced();
        }
        counts
    }

    /// At once, since no more data may come to make up for a burst.
    fn forget_synced(&mut self) {
        let synced_in_tail = self.synced_bytes.saturating_sub(self.tail_start) as usize;
        let spare = synced_in_tail.saturating_sub(self.limits.kept_bytes);
        self.tail.drain(..spare);
        self.tail_start += spare as u64;
        if self.tail.len() <= self.limits.usual_room() {
            self.tail.shrink_to(self.limits.usual_room());
        }
    }

    /// Whether all that has been written would survive a power cut.
    pub fn is_synced(&self) -> bool {
        !self.is_newly_opened() && self.unsynced_bytes() == 0
    }

    /// Whether the file has been opened since the last sync, so that its name may be new.
    pub fn is_newly_opened(&self) -> bool {
        self.synced_opening != Some(self.openings)
    }

    fn extent(&self) -> Extent {
        Extent { opening: self.openings, from: self.synced_bytes, bytes: self.written_bytes }
    }

    fn write(&mut self, end: u64) -> Result<(), JournalFault> {
        let Some(file) = self.file.as_ref().filter(|_| self.written_bytes < end) else { return Ok(()) };
        // A write beyond the end of a file that has been cut would hide the cut behind zeros.
        if file.stamp()?.bytes != self.written_bytes {
            return Err(JournalFault::Changed);
        }
        while self.written_bytes < end {
            self.written_bytes += write_some(file, self.tail_slice(self.written_bytes..end), self.written_bytes)?;
        }
        Ok(())
    }

    /// The start of `span`, or all of it.
    fn tail_slice(&self, span: Range<u64>) -> &[u8] {
        let (skipped, (front, back)) = ((span.start - self.tail_start) as usize, self.tail.as_slices());
        let rest = if skipped < front.len() { &front[skipped..] } else { &back[skipped - front.len()..] };
        &rest[..rest.len().min((span.end - span.start) as usize)]
    }
}

fn write_some(file: &Arc<dyn DataFile>, bytes: &[u8], offset: u64) -> io::Result<u64> {
    match file.write_at(bytes, offset)? {
        0 => Err(io::ErrorKind::WriteZero.into()),
        count => Ok(count as u64),
    }
}
