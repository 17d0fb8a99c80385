//! A whole decay with the wrong sign, as after a connector has been put back the wrong way round.
//!
//! Chargeable ground turns the late gates negative first. It seldom reaches the earliest ones, and never in one step.

use serde::{Deserialize, Serialize};

use crate::flags::{Gates, value_of};
use crate::records::{Finding, Flag, Stack};

const SIGNAL_SIGMAS: f64 = 10.0;
const LEAST_STRONG_GATES: usize = 5;
/// A decay within this factor of the one before, with the other sign, is that decay turned over.
const SIZE_FACTOR: f64 = 2.0;
/// Without such a step, this much unbroken track is too much for chargeable ground.
const LONGEST_NEGATIVE_M: f64 = 500.0;

#[derive(Default, Serialize, Deserialize)]
pub struct TurnedOver {
    /// The first gate of the stack before.
    last: Option<f64>,
    /// Track over which every decay has been negative throughout, and whether that is called a fault.
    negative_m: f64,
    is_fault: bool,
}

impl TurnedOver {
    pub fn check(&mut self, stack: &Stack, gates: &Gates) -> Option<Finding> {
        let (first, value) = (0..gates.count()).find_map(|gate| Some((gate, value_of(&stack.gates, gate)?)))?;
        let before = self.last.replace(value);
        let sigmas = |gate: usize| value_of(&stack.gates, gate).map_or(0.0, |value| value / gates.additive_noise[gate]);
        let strong = || (0..gates.count()).map(sigmas).filter(|sigmas| sigmas.abs() > SIGNAL_SIGMAS);
        if sigmas(first) >= -SIGNAL_SIGMAS
            || strong().any(|sigmas| sigmas > 0.0)
            || strong().count() < LEAST_STRONG_GATES
        {
            (self.negative_m, self.is_fault) = (0.0, false);
            return None;
        }
        self.negative_m += stack.length_m;
        // Modelled soundings follow each other at random, but they have no clock.
        let has_turned = before.is_some_and(|before| (-before / value).ln().abs() < SIZE_FACTOR.ln());
        self.is_fault |= stack.station.time_s.is_some() && (has_turned || self.negative_m > LONGEST_NEGATIVE_M);
        let reason =
            || "every gate is negative from the first: check the receiver's wiring, and [input] sign".to_owned();
        self.is_fault.then(|| Flag::Reversed.finding(reason(), strong().count() as f64, 0.0))
    }
}
