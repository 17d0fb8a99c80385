//! Links, decimation, the scheduler and the flight folder.

pub mod folder;
pub mod link;
mod operator_cache;
mod pipeline;
mod recent;
mod source;
mod stack;
mod workers;

use aipwatch_engine::Invalid;

pub use folder::Results;
pub use link::{LinkCounts, LinkSettings};
pub use operator_cache::load_operator;
pub use pipeline::{Pipeline, Plan};
pub use source::{Samples, Stacks, settings_for};
pub use stack::{StackSettings, Stacker};

fn require_within(key: &str, value: f64, [least, most]: [f64; 2]) -> Result<(), Invalid> {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    Err(Invalid { key: key.to_owned(), cause: format!("must lie between {least} and {most}") })
}
