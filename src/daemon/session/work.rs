//! From a closed stack to its saved result.

use std::collections::BTreeMap;
use std::time::Instant;

use aipwatch_engine::Request;

use super::{Session, Update};
use crate::anomalies::{LineDone, LineTask, Looks};
use crate::flags::Change;
use crate::records::SoundingResult;
use crate::solve::{Assignment, Done, Job, Pace, Priority, Task, Timing};

const FRESH_JOBS: usize = 256;

/// The tasks that workers have.
#[derive(Default)]
pub struct Running {
    by_ticket: BTreeMap<u64, Assignment>,
    next_ticket: u64,
    /// Tasks before this were begun before a restart, so their numbers may now be those of other stacks.
    first_valid: u64,
    /// Those of the line stage, which has one task out at a time, and one pooling.
    pub(super) line_ticket: Option<u64>,
    pooling_ticket: Option<u64>,
}

impl Session<'_> {
    pub fn set_pace(&mut self, pace: Pace) {
        self.scheduler.set_pace(pace);
    }

    /// Soundings that have no answer yet.
    pub fn backlog(&self) -> usize {
        self.scheduler.backlog()
    }

    /// Work for a free worker. Call it until it has none, and hand each task's outcome to `accept`.
    pub fn next_task(&mut self, now: Instant) -> Option<(Task, Priority)> {
        loop {
            // A refinement that could not be saved would only have to be done again.
            let assignment = self.scheduler.next(now, !self.is_stopping && self.folder.fault().is_none())?;
            let Assignment { sounding, effort, is_refinement } = assignment;
            let Some(job) = (if is_refinement { self.job_to_refine(sounding) } else { self.job(sounding) }) else {
                self.postponed.extend((!is_refinement).then_some(sounding));
                self.scheduler.finish(assignment, None);
                continue;
            };
            let ticket = self.running.next_ticket;
            self.running.next_ticket += 1;
            self.running.by_ticket.insert(ticket, assignment);
            let task = Task { ticket, job, request: Request { effort, ..self.solving.request }, auto_effort: None };
            return Some((task, if is_refinement { Priority::Background } else { Priority::Normal }));
        }
    }

    pub fn accept(&mut self, Done { ticket, result, took }: Done, now: Instant) {
        let Some(assignment) = self.running.by_ticket.remove(&ticket) else { return };
        let timing = |likelihoods| Timing { effort: assignment.effort, seconds: took.as_secs_f64(), likelihoods };
        self.scheduler.finish(assignment, result.inversion.as_ref().map(|inversion| timing(inversion.likelihoods)));
        let is_wanted =
            ticket >= self.running.first_valid && assignment.sounding >= self.pipeline.flags.first_unsettled();
        if is_wanted && (result.inversion.is_some() || !assignment.is_refinement) {
            self.answer(result, now);
        }
    }

    /// Work on the lines, as for `next_task`. Hand each outcome to `accept_line`. Pooling takes as long as a refinement,
    /// so like one it makes neither a target nor a stop wait.
    pub fn next_line_task(&mut self) -> Option<(LineTask, Priority)> {
        let (Running { line_ticket, pooling_ticket, next_ticket, .. }, lines) =
            (&mut self.running, &mut self.pipeline.lines);
        let (task, ticket, priority) = match line_ticket.is_none().then(|| lines.next_task(Looks::Early, 1)).flatten() {
            Some(task) => (task, line_ticket, Priority::Normal),
            None if pooling_ticket.is_some() => return None,
            None => (lines.next_pooling(Looks::Early, 1)?, pooling_ticket, Priority::Background),
        };
        *ticket = Some(*next_ticket);
        *next_ticket += 1;
        Some((task, priority))
    }

    pub fn accept_line(&mut self, done: LineDone) {
        let Running { line_ticket, pooling_ticket, first_valid, .. } = &mut self.running;
        let ticket = if matches!(done, LineDone::Pooled { .. }) { pooling_ticket } else { line_ticket };
        if ticket.take().is_some_and(|ticket| ticket >= *first_valid) {
            self.pipeline.accept_line(done);
            self.revise_stale();
        }
    }

    pub(super) fn schedule(&mut self, job: Job, now: Instant) {
        let sounding = job.station.sounding;
        self.fresh.insert(sounding, (job.clone(), now));
        if self.fresh.len() > FRESH_JOBS {
            self.fresh.pop_first();
        }
        match job.refusal.clone() {
            Some(reason) => self.answer(job.without_inversion(&reason), now),
            None => self.scheduler.arrive(sounding, now),
        }
    }

    /// Starts afresh from what a resumed pipeline awaits, and from its answers that spare time could improve.
    pub(super) fn take_up_work(&mut self) {
        self.running.first_valid = self.running.next_ticket;
        self.scheduler.clear();
        self.fresh.clear();
        self.postponed.clear();
        let flags = &self.pipeline.flags;
        for &sounding in flags.awaited() {
            self.scheduler.enqueue(sounding);
        }
        for (sounding, answer) in flags.answers() {
            self.scheduler.consider(sounding, answer.effort, answer.is_open);
        }
        self.reload();
    }

    /// Has the page read the results again from the file.
    pub(super) fn reload(&mut self) {
        let latest = self.pipeline.flags.answers().next_back().map(|(sounding, _)| sounding);
        let latest_inverted = latest.and_then(|sounding| self.folder.result(sounding)).map(Box::new);
        self.updates.push(Update::Reload { result_bytes: self.folder.result_bytes(), latest_inverted });
    }

    /// Under overload a conductor is answered before the ground that it stands out from.
    pub(super) fn revise_stale(&mut self) {
        while let Some(mut result) = self.pipeline.flags.newest_stale().and_then(|stale| self.folder.result(stale)) {
            let flags = result.flags();
            if self.pipeline.flags.judge_again(&mut result) {
                let change = if result.flags() == flags { Change::Confirmed } else { Change::Revised };
                self.pipeline.lines.answer(&result);
                self.save(result, change);
            }
        }
    }

    fn job(&mut self, sounding: u64) -> Option<Job> {
        self.fresh.get(&sounding).map(|(job, _)| job.clone()).or_else(|| self.folder.job(sounding))
    }

    /// `None` where the log has lost some of the samples that gave the present result.
    fn job_to_refine(&mut self, sounding: u64) -> Option<Job> {
        let is_refinable = sounding >= self.pipeline.flags.first_unsettled() && self.folder.has_stack(sounding);
        let job = is_refinable.then(|| self.job(sounding))??;
        let present = self.folder.result(sounding)?.station;
        (present.samples == job.station.samples && present.first_fiducial == job.station.first_fiducial).then_some(job)
    }

    fn answer(&mut self, mut result: SoundingResult, now: Instant) {
        let sounding = result.station.sounding;
        let change = self.pipeline.judge(&mut result);
        self.postponed.remove(&sounding);
        self.save(result, change);
        if let Some(answer) = self.pipeline.flags.answer(sounding) {
            self.scheduler.consider(sounding, answer.effort, answer.is_open);
        }
        self.scheduler.forget_before(self.pipeline.flags.first_unsettled());
        self.revise_stale();
        if let Some(&(_, closed)) = self.fresh.get(&sounding)
            && self.times.delay.is_none_or(|(newest, _)| sounding > newest)
        {
            self.times.delay = Some((sounding, now.saturating_duration_since(closed)));
        }
    }

    fn save(&mut self, result: SoundingResult, change: Change) {
        let line = self.folder.save(&result);
        if line.end.is_none() {
            self.pipeline.flags.await_again(result.station.sounding);
            self.postponed.insert(result.station.sounding);
        }
        self.updates.push(Update::Result { result: Box::new(result), change, line });
    }
}
