//! Acquisition rules, ground flags, alerts and the reflight list.

mod alert_list;
mod bad_gate;
mod conductor;
mod course;
mod depth_lost;
mod gates;
mod plausibility;
mod reflight;
mod residual_watch;
mod roughness;
mod rules;
mod stretch;
#[cfg(test)]
mod tests;
mod tracker;

pub use alert_list::{AlertList, JudgedSounding};
pub use gates::{Gates, value_of};
pub use plausibility::{Plausibility, Suspicion};
pub use roughness::Roughness;
pub use rules::{MIN_CURRENTS, Rules, along_and_beside_m, high_altitude, reason_not_to_invert};
pub use tracker::{Change, FlagTracker};
