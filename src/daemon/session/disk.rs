//! Keeping the folder whole: syncs, the return of a faulty disk, and the end of the flight.

use std::time::{Duration, Instant};

use anyhow::{bail, ensure};

use super::{Session, Totals};
use crate::records::{LogEntry, Station};
use crate::store::flying_lists::REFLIGHT_FILES;
use crate::store::{FlightFolder, FolderSetup, Start, SyncReport, SyncRound};

/// A memory card can take some seconds over a sync. Beyond this it has hung.
const LONGEST_SYNC: Duration = Duration::from_secs(10);
/// The pause after a restart that failed or that had to replay. It doubles, so a bad sector cannot take all the time.
const RESTART_PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(600)];
/// The first round frees the last results, the second syncs them, and a fault that has just ended needs two more.
const FINAL_ROUNDS: u32 = 4;
/// Rescued entries are logged this many at a time, so that they fit the room that the log holds.
const RESCUE_BATCH: usize = 8;

pub struct DiskState {
    setup: FolderSetup,
    sync_started: Option<Instant>,
    was_at_fault: bool,
    /// Why the last restart failed.
    restart_fault: Option<String>,
    next_restart: Instant,
    restart_pause: Duration,
    lost_samples: u64,
}

impl DiskState {
    pub fn new(setup: FolderSetup, now: Instant) -> Self {
        Self {
            setup,
            sync_started: None,
            was_at_fault: false,
            restart_fault: None,
            next_restart: now,
            restart_pause: RESTART_PAUSES[0],
            lost_samples: 0,
        }
    }

    pub fn loss_warning(&self) -> Option<String> {
        let lost = Some(self.lost_samples).filter(|&lost| lost > 0)?;
        Some(format!("the disk has lost {lost} samples of this flight; reflight-until-*.csv has the list from before"))
    }
}

impl Session<'_> {
    /// A round for another thread to make, unless one is under way. Hand its report to `finish_sync`.
    pub fn start_sync(&mut self, now: Instant) -> Option<SyncRound> {
        if self.disk.sync_started.is_some() {
            return None;
        }
        self.disk.sync_started = Some(now);
        Some(self.folder.start_sync(&self.pipeline, false))
    }

    /// A restart waits for this, since a round must not outlive its folder.
    pub fn finish_sync(&mut self, report: SyncReport, now: Instant) {
        self.disk.sync_started = None;
        self.folder.finish_sync(report);
        self.restart_if_needed(now);
    }

    pub fn written_result_bytes(&self) -> u64 {
        self.folder.written_result_bytes()
    }

    /// Saves the end of a flight that has been stopped, on this thread. `None` while there is work left.
    pub fn finish(&mut self, now: Instant) -> Option<anyhow::Result<Totals>> {
        let mut rounds = 0;
        while self.is_stopping
            && self.backlog() == 0
            && self.disk.sync_started.is_none()
            && self.running.line_ticket.is_none()
        {
            self.pipeline.leave_pooling();
            self.tick(false, now);
            if self.backlog() > 0 {
                break;
            }
            if (rounds >= 2 && self.folder.is_saved()) || rounds == FINAL_ROUNDS {
                return Some(self.totals(now));
            }
            let round = self.folder.start_sync(&self.pipeline, true);
            self.folder.finish_sync(round.run());
            rounds += u32::from(!self.folder.is_copying());
        }
        None
    }

    pub(super) fn disk_fault(&self, now: Instant) -> Option<String> {
        let has_hung = self.disk.sync_started.is_some_and(|started| now > started + LONGEST_SYNC);
        let hung = || has_hung.then(|| format!("the disk has not answered for {} s", LONGEST_SYNC.as_secs()));
        self.disk.restart_fault.clone().or_else(|| self.folder.fault()).or_else(hung)
    }

    pub(super) fn check_disk(&mut self, now: Instant) {
        self.folder.check();
        if self.disk.sync_started.is_none() {
            self.restart_if_needed(now);
        }
        let is_at_fault = self.folder.fault().is_some();
        if std::mem::replace(&mut self.disk.was_at_fault, is_at_fault) && !is_at_fault {
            // A page that connected meanwhile could not read the earlier results.
            self.reload();
        }
        if !is_at_fault && self.folder.needed_restart().is_none() {
            std::mem::take(&mut self.postponed).into_iter().for_each(|sounding| self.scheduler.enqueue(sounding));
        }
    }

    fn totals(&self, now: Instant) -> anyhow::Result<Totals> {
        if let Some(fault) = self.disk_fault(now) {
            bail!("the end of the flight is not saved: {fault}");
        }
        let flags = &self.pipeline.flags;
        ensure!(
            self.folder.is_saved() && flags.awaited().is_empty() && flags.newest_stale().is_none(),
            "the end of the flight is not saved: the disk does not give back what it was given; run again here"
        );
        if let count @ 1.. = self.scheduler.improvable() {
            tracing::info!("answers that are open or of reduced effort: {count}; running again here refines them");
        }
        Ok(Totals { soundings: flags.results(), counts: self.counts(), lost_samples: self.disk.lost_samples })
    }

    fn restart_if_needed(&mut self, now: Instant) {
        let Some(start) = self.folder.needed_restart() else {
            self.disk.restart_fault = None;
            return;
        };
        if now < self.disk.next_restart {
            return;
        }
        self.disk.restart_fault = self.restart(start, now).err().map(|error| format!("{error:#}"));
        if start == Start::Replay || self.disk.restart_fault.is_some() {
            self.disk.next_restart = now + self.disk.restart_pause;
            self.disk.restart_pause = (2 * self.disk.restart_pause).min(RESTART_PAUSES[1]);
        }
    }

    /// The folder has lost more than memory can put back, so it is resumed as after a crash, and given what memory has.
    fn restart(&mut self, start: Start, now: Instant) -> anyhow::Result<()> {
        tracing::warn!("the flight folder lacks part of what it was given; resuming from what it holds");
        let rescued = self.folder.salvage();
        let (mut folder, pipeline) = FlightFolder::resume(&self.disk.setup, self.settings, start, |_| ())?;
        folder.take_over_from(&self.folder);
        self.folder = folder;
        let mut before = std::mem::replace(&mut self.pipeline, pipeline);
        self.take_up_work();
        if self.counts().samples >= before.counts().samples {
            return Ok(());
        }

        let last_sample = self.times.last_sample;
        let rescued = without_answered(rescued, self.folder.last_result().as_ref().map(|result| &result.station));
        // No number that the operator has seen is given to other ground.
        self.take(vec![LogEntry::SkipTo(before.next_sounding())], now);
        rescued.chunks(RESCUE_BATCH).for_each(|batch| self.take(batch.to_vec(), now));
        self.times.last_sample = last_sample;
        if self.is_stopping {
            self.close_stack(now);
            self.pipeline.lines.end_pass();
        }
        if let lost @ 1.. = before.counts().samples.saturating_sub(self.counts().samples) {
            self.disk.lost_samples += lost;
            let until = format!("reflight-until-{}", before.next_sounding());
            self.keep_lists(&REFLIGHT_FILES, &before.flags.alerts(), |name| name.replacen("reflight", &until, 1));
        }
        Ok(())
    }
}

/// Keeps the samples up to the end of the `last` stored result out of any stack, or they would count twice.
fn without_answered(mut entries: Vec<LogEntry>, last: Option<&Station>) -> Vec<LogEntry> {
    // These would count the lost samples.
    entries.retain(|entry| !matches!(entry, LogEntry::Counts(_)));
    // Any of its samples marks the place, since an earlier fault may have cost the log the very last.
    let is_in_last = |entry: &LogEntry| match (entry, last) {
        (LogEntry::Sample(sample), Some(last)) => {
            let (first, end) = (last.first_fiducial, last.last_fiducial);
            sample.line == last.line && (first.min(end)..=first.max(end)).contains(&sample.fiducial)
        }
        _ => false,
    };
    let answered = entries.iter().rposition(is_in_last).map_or(0, |at| at + 1);
    let set_aside = |(at, entry)| match entry {
        LogEntry::Sample(sample) if at < answered => LogEntry::Late(sample),
        entry => entry,
    };
    entries.into_iter().enumerate().map(set_aside).collect()
}
