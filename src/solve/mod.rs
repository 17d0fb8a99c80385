//! Inversions: the threads that run them, and the choice of which goes next and at what effort.

mod auto_effort;
mod depth_seen;
mod job;
mod pace;
mod scheduler;
mod workers;

pub use job::{Job, Solver, solver};
pub use pace::{Pace, Timing};
pub use scheduler::{Assignment, LEAST_EFFORT, Scheduler};
pub use workers::{Done, Pool, Priority, SolveOptions, Task};
