//! Acquisition rules, flags, reflight lists and hardware checks.

mod alert;
mod monitor;
pub mod report;
mod settings;

pub use alert::{Alert, Kind, Place, Reflight, Waypoint};
pub use monitor::{Monitor, reason_not_to_invert};
pub use settings::{FlagSettings, QaSettings};
