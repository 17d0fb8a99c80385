//! The slow part of writing a folder: syncing the journals and replacing the small files.
//!
//! A round carries all that it needs, so another thread can make it while intake goes on.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use anyhow::Context;

use super::FlightFolder;
use crate::pipeline::Pipeline;
use crate::platform::FileStamp;
use crate::store::directory::{DataFile, Directory};
use crate::store::journal::{Extent, Journal};
use crate::store::{CHECKPOINT, SAMPLES};

/// A file that is replaced whole, and put back if it is lost.
#[derive(Clone)]
pub struct SmallFile {
    /// Called in the round, since a long list takes a while to lay out.
    render: Arc<dyn Fn() -> Vec<u8> + Send + Sync>,
    /// As it was written; `None` while it is due.
    stamp: Option<FileStamp>,
    /// The warning, while another program holds the file. It stays due, and is tried in each round.
    held: Option<String>,
}

pub struct SyncRound {
    directory: Arc<dyn Directory>,
    /// The log, the stacks and the results, where they are open and have anything to sync.
    journals: [Option<(Arc<dyn DataFile>, Extent)>; 3],
    has_new_names: bool,
    /// The open log, which shows the folder to be ours.
    log: Option<Arc<dyn DataFile>>,
    /// The results up to this byte have all their samples in what is written of the log.
    covered_result_bytes: Option<u64>,
    small_files: BTreeMap<String, SmallFile>,
    checkpoint: Option<Vec<u8>>,
}

pub struct SyncReport {
    round: SyncRound,
    synced: [Option<io::Result<()>>; 3],
    replaced: anyhow::Result<()>,
    free_bytes: Option<u64>,
}

impl SyncRound {
    /// Blocks for as long as the disk takes.
    pub fn run(mut self) -> SyncReport {
        let synced = self.journals.each_ref().map(|journal| journal.as_ref().map(|(file, _)| file.sync()));
        if self.has_new_names {
            self.directory.sync();
        }
        // The next check deals with a folder or a log that has gone or been replaced.
        let is_in_place = self.is_log_in_place();
        self.covered_result_bytes = self.covered_result_bytes.filter(|_| is_in_place);
        let replaced =
            if is_in_place { self.replace_files(synced.iter().flatten().all(Result::is_ok)) } else { Ok(()) };
        SyncReport { free_bytes: self.directory.free_bytes(), round: self, synced, replaced }
    }

    fn is_log_in_place(&self) -> bool {
        let identity = |stamp: io::Result<FileStamp>| Some(stamp.ok()?.identity);
        let ours = self.log.as_ref().and_then(|log| identity(log.stamp()));
        ours.is_some() && ours == identity(self.directory.stamp(SAMPLES))
    }

    fn replace_files(&mut self, are_synced: bool) -> anyhow::Result<()> {
        let directory = &self.directory;
        let replace =
            |name: &str, content: &[u8]| directory.replace(name, content).and_then(|()| directory.stamp(name));
        let cannot_write = |name: &str| format!("cannot write {}", directory.path().join(name).display());
        let mut outcome = Ok(());
        for (name, file) in &mut self.small_files {
            if file.stamp.is_none() || file.stamp != directory.stamp(name).ok() {
                let replaced = replace(name, &(file.render)());
                file.stamp = replaced.as_ref().ok().copied();
                file.held = None;
                match replaced {
                    Err(held) if held.kind() == io::ErrorKind::ResourceBusy => file.held = Some(held.to_string()),
                    replaced => outcome = outcome.and(replaced.map(drop).with_context(|| cannot_write(name))),
                }
            }
        }
        // A checkpoint only saves time, so one that finds no room is no fault.
        if let Some(Err(error)) =
            self.checkpoint.as_ref().filter(|_| are_synced).map(|bytes| replace(CHECKPOINT, bytes))
        {
            tracing::debug!("{}: {error}", cannot_write(CHECKPOINT));
        }
        outcome
    }
}

impl FlightFolder {
    /// Has the next round write a small file, and later ones keep it in place.
    pub fn keep_file(&mut self, name: &str, content: Vec<u8>) {
        self.keep_rendered(name, move || content.clone());
    }

    pub fn keep_rendered(&mut self, name: &str, render: impl Fn() -> Vec<u8> + Send + Sync + 'static) {
        let held = self.small_files.remove(name).and_then(|before| before.held);
        self.small_files.insert(name.to_owned(), SmallFile { render: Arc::new(render), stamp: None, held });
    }

    /// Whether the folder holds what the small file was last given.
    pub fn has_written(&self, name: &str) -> bool {
        self.fault().is_none() && self.small_files.get(name).is_none_or(|file| file.stamp.is_some())
    }

    /// A warning for each small file that is out of date because another program holds it.
    pub fn held_files(&self) -> impl Iterator<Item = String> {
        self.small_files.values().filter_map(|file| file.held.clone())
    }

    /// Takes over what the same folder still had to write before a restart.
    pub fn take_over_from(&mut self, before: &Self) {
        self.log.take_over_from(&before.log);
        self.stacks.take_over_from(&before.stacks);
        self.results.take_over_from(&before.results);
        self.small_files.clone_from(&before.small_files);
        self.check();
    }

    /// One round at a time; each ends in `finish_sync`. The rounds that end a flight are `is_final`.
    pub fn start_sync(&mut self, pipeline: &Pipeline, is_final: bool) -> SyncRound {
        self.consider_checkpoint(pipeline, is_final);
        let written = self.journals().map(Journal::written_bytes);
        let is_sound = self.journals().iter().all(|journal| journal.fault().is_none());
        let is_reached =
            |ends: &mut [u64; 3]| is_sound && written.iter().zip(ends).all(|(written, end)| written >= end);
        let checkpoint =
            self.checkpoints.waits_for.take_if(is_reached).map(|_| std::mem::take(&mut self.checkpoints.encoded));
        let is_logged =
            self.log.fault().is_none() && self.log.written_bytes() == self.log.end() && !self.has_overflowed;
        if is_final && !is_logged {
            // Nothing more will come of waiting, and a result without its samples is better than neither.
            self.release_results(self.results.end());
        }
        SyncRound {
            directory: self.directory.clone(),
            journals: self.journals().map(|journal| journal.to_sync().filter(|_| !journal.is_synced())),
            has_new_names: self.journals().into_iter().any(Journal::is_newly_opened),
            log: self.log.to_sync().map(|(file, _)| file),
            covered_result_bytes: is_logged.then(|| self.results.end()),
            small_files: self.small_files.clone(),
            checkpoint,
        }
    }

    pub fn finish_sync(&mut self, SyncReport { round, synced, replaced, free_bytes }: SyncReport) {
        let (mut fault, mut counted) = (None, [true; 3]);
        let journals = [&mut self.log, &mut self.stacks, &mut self.results];
        for (((journal, due), outcome), counted) in
            journals.into_iter().zip(round.journals).zip(synced).zip(&mut counted)
        {
            let Some(((_, extent), outcome)) = due.zip(outcome) else { continue };
            if let Err(error) = &outcome {
                fault.get_or_insert_with(|| format!("cannot sync {}: {error}", journal.path().display()));
            }
            *counted = journal.note_sync(extent, outcome);
        }
        if let (Some(end), [true, ..]) = (round.covered_result_bytes, counted) {
            self.release_results(end);
        }
        for (name, written) in round.small_files {
            if let Some(file) =
                self.small_files.get_mut(&name).filter(|file| Arc::ptr_eq(&file.render, &written.render))
            {
                *file = written;
            }
        }
        if let Some(encoded) = round.checkpoint {
            self.checkpoints.encoded = encoded;
        }
        self.sync_fault = fault.or(replaced.err().map(|error| format!("{error:#}")));
        self.free_bytes = free_bytes;
    }

    /// Whether all of the flight so far would survive a power cut.
    pub fn is_saved(&self) -> bool {
        let is_saved = |journal: &Journal| journal.is_synced() && journal.written_bytes() == journal.end();
        self.fault().is_none()
            && self.journals().into_iter().all(is_saved)
            && self.small_files.values().all(|file| file.stamp.is_some() || file.held.is_some())
    }
}
