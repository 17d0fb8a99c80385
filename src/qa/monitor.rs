//! Follows one flight: flags each sounding and keeps the alerts and the reflight list.

use super::{Alert, Reflight};
use crate::settings::Settings;
use crate::survey::{Finding, SoundingResult, Stack};

pub struct Monitor {
    alerts: Vec<Alert>,
    reflights: Vec<Reflight>,
}

impl Monitor {
    pub fn new(_settings: &Settings) -> Self {
        Self { alerts: Vec::new(), reflights: Vec::new() }
    }

    /// Runs the acquisition rules. Call it once a stack, in flight order.
    pub fn check(&mut self, _stack: &Stack) -> Vec<Finding> {
        Vec::new()
    }

    /// Replaces the ground findings of `result` and records it. Results may come in any order, or again.
    pub fn judge(&mut self, _result: &mut SoundingResult) {}

    /// Rises whenever the alerts or the reflights change.
    pub fn revision(&mut self) -> u64 {
        0
    }

    /// In flight order.
    pub fn alerts(&mut self) -> &[Alert] {
        &self.alerts
    }

    /// Faults before anomalies, and the most urgent first.
    pub fn reflights(&mut self) -> &[Reflight] {
        &self.reflights
    }
}

pub fn reason_not_to_invert(stack: &Stack, _settings: &Settings) -> Option<String> {
    stack.station.height_m.is_none().then(|| "no height".to_owned())
}
