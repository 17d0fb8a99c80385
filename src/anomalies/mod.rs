//! The line stage: what a line's soundings show together, and the list of anomalies.
//!
//! `stage.rs` cuts each pass into tiles and gives out tasks, which `reader.rs` does on a worker. `cover.rs` says
//! which soundings to pool. What the tasks sight is joined into entries by `entries.rs`, and with what single soundings
//! have flagged by `list.rs`.

mod cover;
mod entries;
mod infill;
mod list;
mod nearness;
mod reader;
mod sighting;
mod stage;
mod stop;
#[cfg(test)]
mod tests;
mod tile;
mod zero_level;

pub use infill::{infill, joined_up};
pub use list::{Flagged, heeding_marks, list};
pub use reader::{LineDone, LineReader, LineTask};
pub use stage::{LineStage, Looks, Mark};
