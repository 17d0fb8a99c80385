//! Threads that turn stacks into results, live and offline.

use std::sync::Arc;
use std::time::{Duration, Instant};

use aipwatch_engine::Request;
use crossbeam_channel::{Sender, select_biased};

use super::{Job, Solver, auto_effort};
use crate::anomalies::{LineDone, LineReader, LineTask};
use crate::platform;
use crate::records::SoundingResult;
use crate::verdict::Policy;

/// How to invert. The results do not depend on `threads`.
#[derive(Debug, Clone, Copy)]
pub struct SolveOptions {
    pub request: Request,
    /// Offline, each sounding gets the effort that it needs. In flight the scheduler sees to that anyway.
    pub is_auto: bool,
    pub threads: usize,
}

/// A job with what its owner needs to know it again.
pub struct Task {
    pub ticket: u64,
    pub job: Job,
    pub request: Request,
    /// Takes the place of the request's effort, which then rises until this policy is satisfied.
    pub auto_effort: Option<Policy>,
}

pub struct Done {
    /// That of the task.
    pub ticket: u64,
    pub result: SoundingResult,
    /// By the wall clock.
    pub took: Duration,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Priority {
    Normal,
    /// Gives way to every normal thread, where the system allows.
    Background,
}

/// Dropping the pool lets its threads end once they have finished what they hold; nothing waits for them.
pub struct Pool {
    tasks: Sender<Task>,
    /// These go first, since results wait for them.
    line_tasks: Sender<(Arc<LineReader>, LineTask, Sender<LineDone>)>,
}

impl Pool {
    pub fn start(solver: &Solver, threads: usize, priority: Priority, done: &Sender<Done>) -> std::io::Result<Self> {
        let (tasks, queue) = crossbeam_channel::unbounded::<Task>();
        let (line_tasks, line_queue) = crossbeam_channel::unbounded::<(Arc<LineReader>, LineTask, Sender<LineDone>)>();
        for _ in 0..threads {
            let (solver, queue, line_queue, done) = (solver.clone(), queue.clone(), line_queue.clone(), done.clone());
            std::thread::Builder::new().name("worker".into()).stack_size(8 << 20).spawn(move || {
                if priority == Priority::Background {
                    platform::lower_thread_priority();
                }
                let solve = |Task { ticket, job, request, auto_effort }| {
                    let start = Instant::now();
                    let result = match auto_effort {
Some(policy) => auto_effort::solve(job, &solver, request, &policy),
None => job.solve(&solver, request),
};
                    done.send(Done { ticket, result, took: start.elapsed() }).is_ok()
                };
                let mut is_wanted = true;
                while is_wanted {
                    is_wanted = select_biased! {
                        recv(line_queue) -> next => next.is_ok_and(|(reader, task, done)| done.send(reader.run(task)).is_ok()),
                        recv(queue) -> next => next.is_ok_and(solve),
                    };
                }
            })?;
        }
        Ok(Self { tasks, line_tasks })
    }

    pub fn read_line(&self, reader: &Arc<LineReader>, task: LineTask, done: &Sender<LineDone>) {
        self.line_tasks.send((reader.clone(), task, done.clone())).expect("workers outlive the pool");
    }

    /// The caller bounds how many tasks are out at once.
    pub fn submit(&self, task: Task) {
        self.tasks.send(task).expect("workers outlive the pool");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::Station;

    #[test]
    fn a_panic_costs_one_sounding() {
        let solver: Solver = Arc::new(|sounding, _, _| {
            assert!(sounding.height_m != 31.0, "a fault in the sampler");
            Ok(Default::default())
        });
        let (done, finished) = crossbeam_channel::unbounded();
        let pool = Pool::start(&solver, 1, Priority::Normal, &done).unwrap();
        for height_m in [30.0, 31.0, 32.0] {
            let station = Station { height_m: Some(height_m), ..Station::default() };
            let job = Job { station, ..Job::default() };
            pool.submit(Task { ticket: 0, job, request: Request::new(1, 1.0), auto_effort: None });
        }
        let results: Vec<_> = finished.iter().take(3).map(|done| done.result).collect();
        assert_eq!(results.iter().map(|result| result.quality().is_sound()).collect::<Vec<_>>(), [true, false, true]);
        let reasons: Vec<_> = results.into_iter().map(|result| result.not_inverted).collect();
        assert_eq!(reasons, [None, Some("the inversion failed with an internal error".into()), None]);
    }
}
