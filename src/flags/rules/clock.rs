//! An acquisition clock that steps back within a line.

use serde::{Deserialize, Serialize};

use crate::flags::Gates;
use crate::records::{Finding, Flag, Stack};

const DAY_S: f64 = 86_400.0;
/// A clock that counts seconds of the day starts again at midnight, and the recording may pause for this long then.
const MIDNIGHT_S: f64 = 10.0;

#[derive(Serialize, Deserialize)]
pub struct Clock {
    /// The pass and the time of each moment's last sample. Moments may be logged out of turn.
    last: Vec<Option<(u64, f64)>>,
}

impl Clock {
    pub fn new(gates: &Gates) -> Self {
        Self { last: vec![None; gates.moments.len()] }
    }

    pub fn check(&mut self, stack: &Stack, gates: &Gates) -> Option<Finding> {
        let (pass, mut most_s) = (stack.station.pass, 0.0_f64);
        for sample in &stack.members {
            let (Some(time_s), Some(moment)) = (sample.time_s, gates.last_moment(&sample.gates)) else { continue };
            let last = self.last[moment].replace((pass, time_s)).filter(|last| last.0 == pass);
            let back_s = last.map(|(_, last_s)| last_s - time_s).filter(|back_s| (back_s - DAY_S).abs() > MIDNIGHT_S);
            most_s = most_s.max(back_s.unwrap_or(0.0));
        }
        (most_s > 0.0).then(|| Flag::Timing.finding(format!("the clock steps back {most_s:.2} s"), most_s, 0.0))
    }
}
