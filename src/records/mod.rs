//! What the parts hand each other: samples, stacks, results and alerts. Plain values, and small statistics.

mod alert;
mod anomaly;
mod attitude;
mod crew_log;
mod flag;
mod link_counts;
mod log_entry;
mod position;
mod quality;
mod readings;
mod result;
mod running_median;
mod sample;
mod stack;
pub mod statistics;
mod text;
mod utm;
mod verdict;

pub use alert::{Alert, AlertKind, Decision, Place, Reflight, Remaining, RemainingState, Waypoint};
pub use anomaly::{Anomaly, AnomalyKind, Basis, Crossing, Profile};
pub use attitude::signed_deg;
pub use crew_log::{Acknowledgement, CrewLog, LinePart, Mark, RaisedAlarm, Whereabouts};
pub use flag::{Flag, spelt};
pub use link_counts::{LinkCounts, describe_errors};
pub use log_entry::LogEntry;
pub use position::{Geographic, Point, wrap_deg};
pub use quality::Quality;
pub use readings::Readings;
pub use result::{DepthSeen, Finding, RESULT_VERSION, SoundingResult};
pub use running_median::RunningMedian;
pub use sample::{ReceiverReading, SURVEY_SPEED_M_PER_S, Sample};
pub use stack::{Stack, Station};
pub use text::{closest, printable, spreadsheet_cell};
pub use utm::UtmZone;
pub use verdict::{Judgement, Verdict};

/// The version of this program, with its commit where the build knew it.
pub const RELEASE: &str = env!("AIPWATCH_RELEASE");
