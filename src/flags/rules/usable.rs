//! Stacks that lack what an inversion needs, or one of their moments.

use aipwatch_engine::{Refusal, System};
use serde::{Deserialize, Serialize};

use crate::flags::value_of;
use crate::records::{Finding, Flag, Stack};

#[derive(Serialize, Deserialize)]
pub struct Usable {
    /// Of each moment, whether the flight has had it.
    had: Vec<bool>,
}

impl Usable {
    pub fn new(system: &System) -> Self {
        Self { had: vec![false; system.moments.len()] }
    }

    /// A stack without a height is the altimeter's fault, and not this rule's.
    pub fn check(&mut self, stack: &Stack, system: &System) -> Option<Finding> {
        let mut lost = Vec::new();
        for ((moment, mut range), had) in system.moments.iter().zip(system.gate_ranges()).zip(&mut self.had) {
            let has = range.any(|gate| value_of(&stack.gates, gate).is_some());
            lost.extend((*had && !has).then_some(moment.name.as_str()));
            *had |= has;
        }
        let pose = || stack.station.pose().map_or(Ok(()), |pose| Refusal::check(system, pose));
        if let Err(refusal) = Refusal::check_gates(stack.gates.iter().copied()).and_then(|()| pose()) {
            return Some(Finding::unusable(refusal.to_string()));
        }
        (!lost.is_empty()).then(|| Flag::MomentLost.finding(format!("no gates of {}", lost.join(" or ")), 1.0, 0.0))
    }
}
