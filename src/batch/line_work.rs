//! The line stage's work, offline: a result is judged only once its line has been read round it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, select};

use crate::anomalies::{LineDone, LineReader, Looks};
use crate::pipeline::Pipeline;
use crate::records::SoundingResult;
use crate::settings::Settings;
use crate::solve::{Done, Pool, Priority, solver};
use crate::store::load_operator;

/// `judge_again` reads this far ahead of a result that waits, so that every thread has a tile.
const LEAD_PER_THREAD: usize = 200;
/// Whoever waits for the workers gets a chance to give up this often.
pub(super) const WAIT: Duration = Duration::from_millis(100);

/// The threads of an offline run, which read lines before they invert soundings.
pub(super) struct Workers {
    pub pool: Pool,
    pub threads: usize,
    pub inverted: Receiver<Done>,
    pub read: Receiver<LineDone>,
    reader: Arc<LineReader>,
    done: Sender<LineDone>,
}

impl Workers {
    pub fn start(settings: &Settings, threads: usize) -> std::io::Result<Self> {
        let ((results, inverted), (done, read)) = (crossbeam_channel::unbounded(), crossbeam_channel::unbounded());
        let operator = load_operator(&settings.system);
        let pool = Pool::start(&solver(operator.clone(), settings), threads, Priority::Normal, &results)?;
        Ok(Self { pool, threads, inverted, read, reader: Arc::new(LineReader::new(operator, settings)), done })
    }

    /// Takes in what has been read, and starts what can be.
    pub fn read_lines(&self, pipeline: &mut Pipeline) {
        self.read.try_iter().for_each(|done| pipeline.accept_line(done));
        let (lines, most) = (&mut pipeline.lines, self.threads);
        while let Some(task) = lines.next_task(Looks::Whole, most).or_else(|| lines.next_pooling(Looks::Whole, most)) {
            self.pool.read_line(&self.reader, task, &self.done);
        }
    }

    /// Returns once the line stage has nothing left that it can do.
    pub fn finish_lines(
        &self,
        pipeline: &mut Pipeline,
        mut wait: impl FnMut() -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.read_lines(pipeline);
        while pipeline.lines.has_tasks_out() {
            select! {
                recv(self.read) -> done => pipeline.accept_line(done?),
                default(WAIT) => wait()?,
            }
            self.read_lines(pipeline);
        }
        Ok(())
    }
}

/// Puts results that are in flight order through the line stage and the flags, as if they had come from one run.
pub fn judge_again(
    mut results: impl Iterator<Item = anyhow::Result<SoundingResult>>,
    settings: &Settings,
    threads: usize,
    mut take: impl FnMut(SoundingResult) -> anyhow::Result<()>,
) -> anyhow::Result<Pipeline> {
    let (workers, mut pipeline, mut held) =
        (Workers::start(settings, threads)?, Pipeline::new(settings, 0), VecDeque::new());
    let mut has_more = true;
    while has_more {
        match results.next().transpose()? {
            Some(result) => {
                pipeline.flags.add_stack(&result.station, &[]);
                pipeline.lines.add(&result.station, &result.gates, &result.findings);
                held.push_back(result);
            }
            None => {
                pipeline.lines.end_pass();
                has_more = false;
            }
        }
        workers.read_lines(&mut pipeline);
        while let Some(next) = held.front().map(|result| result.station.sounding) {
            if let Some(mut result) = pipeline.lines.has_read(next).then(|| held.pop_front()).flatten() {
                pipeline.judge(&mut result);
                take(result)?;
            } else if has_more && (held.len() < threads * LEAD_PER_THREAD || pipeline.lines.awaits_stacks_after(next)) {
                break;
            } else {
                pipeline.accept_line(workers.read.recv()?);
                workers.read_lines(&mut pipeline);
            }
        }
    }
    workers.finish_lines(&mut pipeline, || Ok(()))?;
    Ok(pipeline)
}
