//! Acquisition rules, ground flags, alerts and the reflight list.

mod alert_list;
mod bad_gate;
mod climb;
pub mod comparable;
mod conductor;
mod course;
mod depth_lost;
mod flagged;
mod gates;
mod plausibility;
mod reflight;
mod residual_watch;
mod roughness;
mod rules;
mod stretch;
mod stretches;
#[cfg(test)]
mod tests;
mod to_fly;
mod tracker;

pub use alert_list::{AlertList, JudgedSounding};
pub use gates::{Gates, value_of};
pub use plausibility::{Plausibility, Suspicion};
pub use residual_watch::CALL_FOR_CALIBRATION;
pub use roughness::Roughness;
pub use rules::{MIN_CURRENTS, Rules};
pub use tracker::{Change, FlagTracker};
