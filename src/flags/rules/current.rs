//! The transmitter current, against its nominal value or the flight's own median.

use serde::{Deserialize, Serialize};

use crate::flags::Gates;
use crate::records::statistics::{Thinned, median};
use crate::records::{Finding, Flag, Readings, Stack};
use crate::settings::FlagSettings;

/// Stacks needed before their median is a reference.
pub const MIN_CURRENTS: usize = 5;
/// Far below that of any low moment, and of a column in kiloamperes too.
const LEAST_CURRENT_A: f64 = 1e-3;

#[derive(Serialize, Deserialize)]
pub struct Current {
    /// Each stack's current, by moment.
    history: Vec<Thinned<f64>>,
}

impl Current {
    pub fn new(gates: &Gates) -> Self {
        Self { history: vec![Thinned::new(64); gates.moments.len()] }
    }

    pub fn check(
        &mut self,
        stack: &Stack,
        gates: &Gates,
        limits: &FlagSettings,
        readings: &mut Readings,
    ) -> Option<Finding> {
        let mut finding = None;
        for (moment, history) in self.history.iter_mut().enumerate() {
            let own = stack
                .members
                .iter()
                .filter(|sample| sample.current_a.is_some() && gates.last_moment(&sample.gates) == Some(moment));
            let current_a = median(own.filter_map(|sample| sample.current_a.map(f64::abs)));
            readings.current_a.push(current_a);
            let Some(current_a) = current_a else { continue };
            // No flight's own median may make this usual.
            if current_a < LEAST_CURRENT_A {
                finding =
                    Some(Flag::Current.finding("no current in the transmitter".to_owned(), current_a, LEAST_CURRENT_A));
                continue;
            }
            let usual_a = || median(history.items.iter().copied()).filter(|_| history.items.len() >= MIN_CURRENTS);
            let reference =
                limits.current_a.get(moment).map(|&amps| ("nominal", amps)).or_else(|| Some(("usual", usual_a()?)));
            history.offer(|| current_a);
            let Some((word, reference_a)) = reference else { continue };
            let allowed_a = limits.current_tolerance * reference_a;
            if (current_a - reference_a).abs() > allowed_a {
                let percent = 100.0 * limits.current_tolerance;
                let reason =
                    format!("current {current_a:.1} A is more than {percent:.0}% from the {word} {reference_a:.1} A");
                let limit_a = reference_a + allowed_a.copysign(current_a - reference_a);
                finding = Some(Flag::Current.finding(reason, current_a, limit_a));
            }
        }
        finding
    }
}
