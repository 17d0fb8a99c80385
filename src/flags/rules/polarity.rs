//! A gate with the wrong sign.
//!
//! Induced polarisation turns a run of gates negative, and passes through zero to do it. A reversed gate is alone,
//! and has just the size that its neighbours' decay calls for. Where geometry alone can change the sign, a first or
//! last gate may be the whole of such a run, so only those between are judged.

use crate::flags::{Gates, value_of};
use crate::records::{Finding, Flag, Stack};

const SIGNAL_SIGMAS: f64 = 5.0;
/// How closely the gate's size must continue the decay.
const SIZE_FACTOR: f64 = 1.3;
/// A decay that falls faster than this from gate to gate may be heading for a true change of sign.
const STEEPEST_FALL: f64 = 2.0;

pub fn check(stack: &Stack, gates: &Gates) -> Option<Finding> {
    let strong = |gate: usize| {
        value_of(&stack.gates, gate).filter(|value| value.abs() > SIGNAL_SIGMAS * gates.additive_noise[gate])
    };
    let mut culprits = Vec::new();
    for (range, &may_reverse) in gates.moments.iter().zip(&gates.may_reverse) {
        let at = |gate: usize, offset: isize| strong(gate.checked_add_signed(offset).filter(|g| range.contains(g))?);
        for gate in range.clone() {
            let Some(value) = strong(gate) else { continue };
            let opposite = |offset| at(gate, offset).filter(|other| other * value < 0.0).map(f64::abs);
            let onward = |step: isize| {
                let (near, far) = (opposite(step)?, opposite(2 * step)?);
                (near.max(far) < STEEPEST_FALL * near.min(far)).then_some(near * near / far)
            };
            let wanted = match (gate == range.start, gate + 1 == range.end) {
                (true, _) | (_, true) if may_reverse => None,
                (true, _) => onward(1),
                (_, true) => onward(-1),
                _ => opposite(-1).zip(opposite(1)).map(|(before, after)| (before * after).sqrt()),
            };
            culprits.extend(wanted.filter(|size| (value.abs() / size).ln().abs() < SIZE_FACTOR.ln()).map(|_| gate));
        }
    }
    let reason = || format!("{}: the size of the decay with the opposite sign", gates.list(&culprits));
    (!culprits.is_empty()).then(|| Flag::Reversed.finding(reason(), culprits.len() as f64, 0.0))
}
