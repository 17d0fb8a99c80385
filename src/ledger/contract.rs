//! What the survey asks for.

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::records::UtmZone;
use crate::settings::Settings;

/// The part of the settings that the ledger is held against.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Contract {
    pub plan: Plan,
    pub(super) off_line_m: f64,
    /// Unflown track that is no longer than this is no gap, and lines are told apart no more finely.
    pub(super) slack_m: f64,
    /// The share by which two passes may differ in level.
    pub(super) repeat_level: f64,
    pub(super) zone: Option<UtmZone>,
}

impl Contract {
    pub fn new(settings: &Settings) -> Self {
        Self {
            plan: Plan::new(&settings.flags),
            off_line_m: settings.flags.off_line_m,
            slack_m: settings.flags.gap_m.max(settings.stack.spacing_m),
            repeat_level: settings.qa.repeat_level,
            zone: settings.position.utm_zone,
        }
    }

    /// Of several flights: the limits of the last, and the planned lines of them all.
    pub fn followed_by(mut self, later: Self) -> Self {
        self.plan.lines.extend(later.plan.lines);
        Self { plan: self.plan, zone: self.zone.or(later.zone), ..later }
    }
}
