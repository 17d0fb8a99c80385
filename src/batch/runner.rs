//! Runs the pipeline over a whole source, on any number of threads. Results come out in order.

use std::collections::{HashMap, VecDeque};

use crossbeam_channel::select;

use super::line_work::{WAIT, Workers};
use super::read_ahead::read_ahead;
use crate::flags::Suspicion;
use crate::pipeline::{CheckedStack, Pipeline};
use crate::records::{Finding, LogEntry, SoundingResult, Stack, printable};
use crate::settings::Settings;
use crate::solve::{SolveOptions, Task};
use crate::verdict::Policy;

/// Quick soundings may run this far ahead of a slow one, for each thread.
const LEAD_PER_THREAD: usize = 64;
/// The pipeline remembers every sounding after one that it awaits, so reading waits at this many.
const MOST_REMEMBERED: u64 = 30_000;
const NAMED_SUSPICIONS: u32 = 20;

/// What is to become of a stack.
pub enum Choice {
    Solve,
    /// An earlier run has found its result.
    Known(Box<SoundingResult>),
    /// Only the acquisition rules see it.
    PassOver,
    /// The same, and it is left out of the lists too.
    LeaveOut,
}

/// The part of an offline command that is its own.
pub trait Consumer {
    /// Sees every stack, in order.
    fn choose(&mut self, checked: &CheckedStack) -> Choice;
    /// A shard has only a share of each line, so the line stage is left to `merge`.
    fn has_whole_lines(&self) -> bool {
        true
    }
    /// Gets the judged result of every stack that was not passed over, in order.
    fn take(&mut self, result: SoundingResult) -> anyhow::Result<()>;
    /// Is called several times a second while the workers are awaited. An error ends the run.
    fn wait(&mut self) -> anyhow::Result<()> {
        Ok(())
    }
    /// A row, or a stretch of a flight's log, could not be read.
    fn unreadable(&mut self, error: anyhow::Error);
    /// Some data do not look as the settings describe them. The message names the place, and has been logged.
    fn suspect(&mut self, suspicion: &Suspicion);
}

/// Without `options` only the acquisition rules run. Returns the pipeline, which has the alerts.
pub fn run(
    entries: impl Iterator<Item = anyhow::Result<LogEntry>> + Send,
    settings: &Settings,
    options: Option<SolveOptions>,
    consumer: &mut impl Consumer,
) -> anyhow::Result<Pipeline> {
    let mut runner = Runner::start(settings, options, consumer)?;
    if options.is_some() {
        entries.into_iter().try_for_each(|read| runner.push(read).map(drop))?;
    } else {
        read_ahead(entries, |read| runner.push(read))?;
    }
    runner.finish()
}

/// As `run`, for stacks in flight order that have been through the acquisition rules, each with its findings.
pub fn run_checked(
    stacks: Vec<(Stack, Vec<Finding>)>,
    settings: &Settings,
    options: SolveOptions,
    consumer: &mut impl Consumer,
) -> anyhow::Result<Pipeline> {
    let mut runner = Runner::start(settings, Some(options), consumer)?;
    for (stack, findings) in stacks {
        let checked = runner.pipeline.admit(stack, findings);
        runner.dispatch(vec![checked])?;
    }
    runner.finish()
}

struct Runner<'a, C> {
    pipeline: Pipeline,
    workers: Option<Workers>,
    options: Option<SolveOptions>,
    consumer: &'a mut C,
    /// Soundings whose results are still to be handed over, in order.
    owed: VecDeque<u64>,
    ready: HashMap<u64, SoundingResult>,
    /// The last that was reported, and how many have been.
    suspicion: Option<Suspicion>,
    suspicions: u32,
    /// Those of the pipeline that stand, and have been logged.
    warnings: Vec<String>,
}

impl<'a, C: Consumer> Runner<'a, C> {
    fn start(settings: &Settings, options: Option<SolveOptions>, consumer: &'a mut C) -> anyhow::Result<Self> {
        Ok(Self {
            // Results are judged in order and never again, so no sounding need stay open for a better one.
            pipeline: Pipeline::new(settings, 0),
            workers: options.map(|options| Workers::start(settings, options.threads)).transpose()?,
            options,
            consumer,
            owed: VecDeque::new(),
            ready: HashMap::new(),
            suspicion: None,
            suspicions: 0,
            warnings: Vec::new(),
        })
    }

    fn finish(mut self) -> anyhow::Result<Pipeline> {
        let last = self.pipeline.finish();
        self.dispatch(last)?;
        self.pipeline.lines.end_pass();
        self.hand_over(|_| true)?;
        self.workers
            .iter()
            .try_for_each(|workers| workers.finish_lines(&mut self.pipeline, || self.consumer.wait()))?;
        Ok(self.pipeline)
    }

    /// Returns the stacks that it has finished with.
    fn push(&mut self, read: anyhow::Result<LogEntry>) -> anyhow::Result<Vec<Stack>> {
        let checked = read.map(|entry| self.pipeline.push(entry)).map_err(|error| self.consumer.unreadable(error));
        checked.ok().filter(|checked| !checked.is_empty()).map_or(Ok(Vec::new()), |checked| self.dispatch(checked))
    }

    fn dispatch(&mut self, checked: Vec<CheckedStack>) -> anyhow::Result<Vec<Stack>> {
        self.report_suspicion(checked.last());
        let spent = checked.into_iter().map(|checked| self.assign(checked)).collect();
        let lead = self.workers.as_ref().map_or(0, |workers| workers.threads * LEAD_PER_THREAD);
        let oldest_allowed = self.pipeline.next_sounding().saturating_sub(MOST_REMEMBERED);
        self.hand_over(|owed| owed.len() > lead || owed[0] < oldest_allowed)?;
        Ok(spent)
    }

    fn assign(&mut self, checked: CheckedStack) -> Stack {
        let (choice, sounding) = (self.consumer.choose(&checked), checked.stack.station.sounding);
        let CheckedStack { stack, job, .. } = checked;
        if matches!(choice, Choice::Solve | Choice::Known(_))
            && self.workers.is_some()
            && self.consumer.has_whole_lines()
        {
            self.pipeline.lines.add(&job.station, &job.gates, &job.findings);
        }
        match (choice, self.workers.as_ref().zip(self.options)) {
            (Choice::PassOver, _) => {
                self.pipeline.flags.pass_over(sounding);
                return stack;
            }
            (Choice::LeaveOut, _) => {
                self.pipeline.flags.leave_out(sounding);
                return stack;
            }
            (Choice::Known(result), _) => drop(self.ready.insert(sounding, *result)),
            (Choice::Solve, Some((Workers { pool, .. }, options))) if job.refusal.is_none() => {
                let auto_effort = options.is_auto.then(|| Policy::new(self.pipeline.flags.limits()));
                pool.submit(Task { ticket: sounding, job, request: options.request, auto_effort });
            }
            (Choice::Solve, _) => drop(self.ready.insert(sounding, job.without_inversion("inversion was skipped"))),
        }
        self.owed.push_back(sounding);
        stack
    }

    /// Hands over the results whose turn has come, and waits for the next while `must_wait` for those that are owed.
    fn hand_over(&mut self, must_wait: impl Fn(&VecDeque<u64>) -> bool) -> anyhow::Result<()> {
        while let Some(&next) = self.owed.front() {
            self.workers.iter().for_each(|workers| workers.read_lines(&mut self.pipeline));
            if let Some(mut result) = self.pipeline.lines.has_read(next).then(|| self.ready.remove(&next)).flatten() {
                self.owed.pop_front();
                self.pipeline.judge(&mut result);
                self.report_warnings();
                self.consumer.take(result)?;
                continue;
            }
            let Some(Workers { inverted, read, .. }) = &self.workers else { break };
            let waits = must_wait(&self.owed) && !self.pipeline.lines.awaits_stacks_after(next);
            if !waits && inverted.is_empty() {
                break;
            }
            select! {
                recv(inverted) -> done => drop(done.map(|done| self.ready.insert(done.ticket, done.result))?),
                recv(read) -> done => self.pipeline.accept_line(done?),
                default(WAIT) => self.consumer.wait()?,
            }
        }
        Ok(())
    }

    fn report_warnings(&mut self) {
        let told = std::mem::replace(&mut self.warnings, self.pipeline.warnings());
        self.warnings.iter().filter(|warning| !told.contains(warning)).for_each(|warning| tracing::warn!("{warning}"));
    }

    fn report_suspicion(&mut self, near: Option<&CheckedStack>) {
        if self.pipeline.suspicion() == self.suspicion.as_ref() {
            return;
        }
        self.suspicion = self.pipeline.suspicion().cloned();
        let Some(suspicion) = &self.suspicion else { return };
        let station = near.map(|checked| &checked.stack.station);
        let place = station.map(|at| format!("near line {}, fiducial {}: ", printable(&at.line), at.last_fiducial));
        let located = Suspicion { message: place.unwrap_or_default() + &suspicion.message, ..*suspicion };
        self.suspicions += 1;
        if self.suspicions <= NAMED_SUSPICIONS {
            tracing::warn!("{}", located.message);
        }
        self.consumer.suspect(&located);
    }
}
