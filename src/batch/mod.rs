//! Offline work on survey files and flight folders.

mod chain;
mod interleaved;
mod line_work;
mod logged_flight;
mod moment_files;
mod read_ahead;
mod runner;
mod source;
mod sources;
mod survey;

pub use line_work::judge_again;
pub use runner::{Choice, Consumer, run, run_checked};
pub use source::{Samples, Stacks};
pub use sources::Sources;
pub use survey::{Survey, settings_for};
