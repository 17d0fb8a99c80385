//! Acquisition rules, flags, reflight lists and hardware checks.

mod alert;
mod flag;
mod gates;
mod ground;
mod hardware;
mod monitor;
mod reflight;
pub mod report;
mod roughness;
mod rules;
mod settings;
mod statistics;
mod stretch;
#[cfg(test)]
mod tests;

pub use alert::{Alert, Kind, Place, Reflight, Waypoint};
pub use hardware::{Audit, Earlier, Evidence};
pub use monitor::Monitor;
pub use rules::reason_not_to_invert;
pub use settings::{FlagSettings, QaSettings};
