//! A height that the gates do not bear out, as when a laser reads the treetops.

use aipwatch_engine::{Field, System};
use serde::{Deserialize, Serialize};

use crate::flags::{Gates, value_of};
use crate::records::{Finding, Flag, Stack};

/// Smaller changes of height, and of the logarithm of the signal that should follow, are within ordinary flying.
const LEAST_STEP_M: f64 = 6.0;
const LEAST_EXPECTED: f64 = 0.25;
/// The expectation is rough, so the gates need show only this share of it.
const BORNE_OUT: f64 = 0.25;
const SIGNAL_SIGMAS: f64 = 10.0;
/// Over more track than this the ground may have changed as much as the height.
const NEIGHBOUR_M: f64 = 100.0;
/// Either side of a step may be the wrong one, so the doubt ends after this much track.
const LONGEST_DOUBT_M: f64 = 2000.0;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Seen {
    pass: u64,
    distance_m: f64,
    height_m: f64,
    ln_signal: f64,
    /// Of height, by which that signal falls.
    power: f64,
}

#[derive(Serialize, Deserialize)]
pub struct HeightAgainstGates {
    /// Early gates of dB/dt, with the logarithms of their delays. The first gate may hold the system's own response.
    gates: Option<[(usize, f64); 3]>,
    /// The last two stacks that were believed, the older first. A step may fall within a stack.
    believed: [Option<Seen>; 2],
    /// The stack before the step that is in doubt.
    before_step: Option<Seen>,
}

impl HeightAgainstGates {
    pub fn new(system: &System) -> Self {
        let mut moments = system.moments.iter().zip(system.gate_ranges());
        let usable =
            moments.find(|(moment, range)| moment.field == Field::DbDt && !moment.holds_primary() && range.len() > 3);
        let gates =
            usable.map(|(moment, range)| [1, 2, 3].map(|gate| (range.start + gate, moment.gate_delays_s()[gate].ln())));
        Self { gates, believed: [None; 2], before_step: None }
    }

    pub fn check(&mut self, stack: &Stack, gates: &Gates) -> Option<Finding> {
        let now = self.seen(stack, gates)?;
        let contradicts = |then: &Seen, within_m: f64| {
            let expected = then.power * (now.height_m / then.height_m).ln();
            then.pass == now.pass
                && now.distance_m - then.distance_m <= within_m
                && (now.height_m - then.height_m).abs() >= LEAST_STEP_M
                && expected.abs() >= LEAST_EXPECTED
                && (now.ln_signal - then.ln_signal).abs() < BORNE_OUT * expected.abs()
        };
        self.before_step = match self.before_step {
            Some(then) => Some(then).filter(|then| contradicts(then, LONGEST_DOUBT_M)),
            None => self.believed.into_iter().flatten().find(|then| contradicts(then, NEIGHBOUR_M)),
        };
        self.believed = if self.before_step.is_some() { [None; 2] } else { [self.believed[1], Some(now)] };
        let (then_m, now_m) = (self.before_step?.height_m, now.height_m);
        let cause = if now_m < then_m { ": the altimeter may be reading trees" } else { "" };
        let reason = format!("the height went from {then_m:.0} to {now_m:.0} m and the gates did not follow{cause}");
        Some(Flag::Altimeter.finding(reason, now_m, then_m))
    }

    fn seen(&self, stack: &Stack, gates: &Gates) -> Option<Seen> {
        let strong = |(gate, ln_delay): (usize, f64)| {
            let value =
                value_of(&stack.gates, gate).filter(|&value| value > SIGNAL_SIGMAS * gates.additive_noise[gate]);
            Some((value?.ln(), ln_delay))
        };
        let [early, middle, late] = self.gates?.map(strong);
        let (early, middle, late) = (early?, middle?, late?);
        // Over a half-space dB/dt is a function of time over height squared, divided by time and by height cubed.
        let slope = (late.0 - early.0) / (late.1 - early.1);
        let station = &stack.station;
        Some(Seen {
            pass: station.pass,
            distance_m: station.distance_m,
            height_m: station.height_m.filter(|&height_m| height_m > 0.0)?,
            ln_signal: (early.0 + middle.0 + late.0) / 3.0,
            power: -(5.0 + 2.0 * slope).clamp(0.0, 3.0),
        })
    }
}
