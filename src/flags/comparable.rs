//! Gates in the form in which two passes over the same ground can be compared.

use aipwatch_engine::System;

use super::gates::{Gates, value_of};
use crate::records::Stack;

/// Weaker gates show the additive noise and not the level.
const SIGNAL_SIGMAS: f64 = 15.0;

/// As a level system would have read them. What is left of the primary field differs from pass to pass, but is the same
/// in every gate, so where gates hold some, each is taken less the last.
pub fn comparable_gates(stack: &Stack, system: &System) -> Vec<f64> {
    let mut gates = stack.gates.clone();
    for (_, range) in system.moments.iter().zip(system.gate_ranges()).filter(|(moment, _)| moment.holds_primary()) {
        let last = gates[range.end - 1];
        gates[range].iter_mut().for_each(|gate| *gate -= last);
    }
    match stack.station.pose().filter(|pose| stack.station.geometry.is_some() && pose.height_m > 1.0) {
        Some(pose) => system.levelled(pose, &gates),
        None => gates,
    }
}

/// For each moment, the mean of three gates a quarter of the way through it. Those are late enough to be clear of the
/// system's own response, and early enough to be strong over most ground.
pub fn signal(comparable: &[f64], gates: &Gates) -> Vec<Option<f32>> {
    let strong =
        |gate: usize| value_of(comparable, gate).filter(|&value| value > SIGNAL_SIGMAS * gates.additive_noise[gate]);
    let mean = |moment: &std::ops::Range<usize>| {
        let chosen = moment.clone().skip((moment.len() / 4).saturating_sub(1)).take(3);
        Some((chosen.clone().map(strong).sum::<Option<f64>>()? / chosen.len() as f64) as f32)
    };
    gates.moments.iter().map(|moment| mean(moment).filter(|mean| mean.is_finite())).collect()
}
