//! Stacks that lack what an inversion needs, or one of their moments.

use aipwatch_engine::{Refusal, System};
use serde::{Deserialize, Serialize};

use crate::flags::value_of;
use crate::records::{Finding, Flag, Stack};
use crate::settings::FlagSettings;

#[derive(Serialize, Deserialize)]
pub struct Usable {
    /// Of each moment, whether the flight has had it.
    had: Vec<bool>,
    /// Track since the last sample with gates. `None` once a stack has been refused for it.
    without_gates_m: Option<f64>,
}

impl Usable {
    pub fn new(system: &System) -> Self {
        Self { had: vec![false; system.moments.len()], without_gates_m: Some(0.0) }
    }

    /// A stack without a height is the altimeter's fault, and not this rule's.
    pub fn check(&mut self, stack: &Stack, system: &System, limits: &FlagSettings) -> Option<Finding> {
        let mut lost = Vec::new();
        for ((moment, mut range), had) in system.moments.iter().zip(system.gate_ranges()).zip(&mut self.had) {
            let has = range.any(|gate| value_of(&stack.gates, gate).is_some());
            lost.extend((*had && !has).then_some(moment.name.as_str()));
            *had |= has;
        }
        let pose = || stack.station.pose().map_or(Ok(()), |pose| Refusal::check(system, pose));
        let blank_m = self.longest_blank_m(stack);
        let refusal = Refusal::check_gates(stack.gates.iter().copied()).and_then(|()| pose()).err();
        // A stack waits for its gates, so it may span more track without any than a gap may.
        let blank = || (blank_m > limits.gap_m).then(|| format!("no gates for {blank_m:.0} m"));
        if let Some(reason) = refusal.map(|refusal| refusal.to_string()).or_else(blank) {
            self.without_gates_m = None;
            return Some(Finding::unusable(reason));
        }
        (!lost.is_empty()).then(|| Flag::MomentLost.finding(format!("no gates of {}", lost.join(" or ")), 1.0, 0.0))
    }

    fn longest_blank_m(&mut self, stack: &Stack) -> f64 {
        let (step_m, mut longest_m) = (stack.length_m / stack.members.len().max(1) as f64, 0.0_f64);
        for sample in &stack.members {
            let has_gates = sample.has_gates(&(0..sample.gates.len()));
            self.without_gates_m =
                if has_gates { Some(0.0) } else { self.without_gates_m.map(|metres| metres + step_m) };
            longest_m = longest_m.max(self.without_gates_m.unwrap_or(0.0));
        }
        longest_m
    }
}
