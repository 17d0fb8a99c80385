//! The gates of a system, as the rules and checks need them.

use std::ops::Range;

use aipwatch_engine::{Field, System, signal_sds};
use serde::{Deserialize, Serialize};

use crate::records::{Finding, Flag, Stack};
use crate::verdict::Policy;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Gates {
    /// Such as `HM 12`, counting from 1 within the moment.
    names: Vec<String>,
    pub additive_noise: Vec<f64>,
    pub multiplicative_noise: Vec<f64>,
    pub fields: Vec<Field>,
    pub moments: Vec<Range<usize>>,
    /// For each moment, whether plain ground or a left-over primary field can turn its first or last gates negative.
    pub may_reverse: Vec<bool>,
}

impl Gates {
    pub fn new(system: &System) -> Self {
        let names = system
            .moments
            .iter()
            .flat_map(|moment| (1..=moment.gates.len()).map(|number| format!("{} {number}", moment.name)));
        let (additive_noise, multiplicative_noise) = system.noise().unzip();
        Self {
            names: names.collect(),
            additive_noise,
            multiplicative_noise,
            fields: system.moments.iter().flat_map(|moment| moment.gates.iter().map(|_| moment.field)).collect(),
            moments: system.gate_ranges().collect(),
            may_reverse: system
                .moments
                .iter()
                .map(|moment| system.may_reverse(moment) || moment.holds_primary())
                .collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// The specified standard deviation of a stacked `value`.
    pub fn noise(&self, gate: usize, value: f64) -> f64 {
        (self.additive_noise[gate].powi(2) + (self.multiplicative_noise[gate] * value).powi(2)).sqrt()
    }

    /// For a stack whose gates hold nothing but noise. Ice gives the same gates as a dead transmitter or receiver.
    pub fn no_signal(&self, stack: &Stack, policy: &Policy) -> Option<Finding> {
        let own_noise = |gate| value_of(stack.noise.as_ref()?, gate).filter(|&noise| noise > 0.0);
        let over_noise =
            |gate| Some(value_of(&stack.gates, gate)? / own_noise(gate).unwrap_or(self.additive_noise[gate]));
        // A decay that starts far above the noise settles it, which spares nearly every stack the search.
        let stands_out =
            |gate| (gate..gate + 3).all(|gate| over_noise(gate).is_some_and(|sds| sds > 3.0 * policy.signal_sds));
        if self.moments.iter().any(|gates| gates.len() >= 3 && stands_out(gates.start))
            || (0..self.count()).all(|gate| over_noise(gate).is_none())
        {
            return None;
        }
        let sds = signal_sds(self.moments.iter().map(|gates| gates.clone().filter_map(over_noise).collect()));
        let reason = "the gates hold nothing but noise: the transmitter or the receiver is off, or the ground is as \
                      resistive as ice";
        (sds < policy.signal_sds).then(|| Flag::NoSignal.finding(reason.to_owned(), sds, policy.signal_sds))
    }

    /// A sample has one time and one current. Where it holds several moments, they are taken to be the last one's.
    pub fn last_moment(&self, values: &[f64]) -> Option<usize> {
        self.moments.iter().rposition(|range| range.clone().any(|gate| value_of(values, gate).is_some()))
    }

    /// `gate HM 3`, or `gates HM 3, HM 4, HM 5 and 2 more`.
    pub fn list(&self, gates: &[usize]) -> String {
        const SHOWN: usize = 3;
        let names: Vec<&str> = gates.iter().take(SHOWN).map(|&gate| self.names[gate].as_str()).collect();
        let rest = if gates.len() > SHOWN { format!(" and {} more", gates.len() - SHOWN) } else { String::new() };
        format!("gate{} {}{rest}", if gates.len() == 1 { "" } else { "s" }, names.join(", "))
    }
}

/// A gate's value, where it has one.
pub fn value_of(values: &[f64], gate: usize) -> Option<f64> {
    values.get(gate).copied().filter(|value| value.is_finite())
}
