//! Links, decimation, the scheduler and the flight folder.

pub mod daemon;
pub mod folder;
pub mod link;
mod operator_cache;
mod pace;
mod pipeline;
pub mod player;
mod read_ahead;
mod recent;
mod scheduler;
mod source;
mod stack;
mod workers;

use aipwatch_engine::Invalid;

pub use folder::Results;
pub use link::{LinkCounts, LinkSettings};
pub use operator_cache::load_operator;
pub use pace::{Pace, Timing};
pub use pipeline::{Pipeline, Plan};
pub use read_ahead::read_ahead;
pub use recent::median;
pub use scheduler::LEAST_EFFORT;
pub use source::{Samples, Stacks, check_plausible, settings_for};
pub use stack::{StackSettings, Stacker};
pub use workers::{Solver, solver};

fn require_within(key: &str, value: f64, [least, most]: [f64; 2]) -> Result<(), Invalid> {
    crate::settings::require((least..=most).contains(&value), key, format!("must lie between {least} and {most}"))
}
