//! Descriptions of acquisition systems that other programs keep.

mod gex;
mod pulse;
mod stm;
#[cfg(test)]
mod tests;

use aipwatch_engine::{Component, Field, LowPass, Moment, Normalisation, WindowShape};

use crate::records::printable;
pub use gex::{read_gex, read_gex_channels};
pub use stm::read_stm;

/// What a system file says of one moment.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Channel {
    pub name: String,
    /// `None` if the file serves for either.
    pub component: Option<Component>,
    pub field: Field,
    pub normalisation: Option<Normalisation>,
    /// In A m², where the file gives that for which its output is.
    pub peak_moment: Option<f64>,
    pub base_frequency_hz: f64,
    /// One pulse, with a peak near +1.
    pub waveform: Vec<[f64; 2]>,
    pub gates: Vec<[f64; 2]>,
    /// Of the gates, where the file gives them apart from the edges.
    pub centres_s: Vec<f64>,
    /// How many of the first gates the file says to leave out, and how many of the last. Some remain.
    pub unusable_gates: usize,
    pub unusable_late_gates: usize,
    /// What the file says to multiply measured gates by, unless that is 1.
    pub gate_factor: Option<f64>,
    pub window: WindowShape,
    pub low_pass: Vec<LowPass>,
    pub loop_radius_m: Option<f64>,
    pub receiver_offset_m: Option<[f64; 3]>,
    pub multiplicative_noise: Option<f64>,
}

impl Channel {
    /// The gates that lie between one change of the current and the next, once `shift_s` is added to them.
    pub fn off_time_gates(&self, shift_s: f64) -> std::ops::Range<usize> {
        let [first_s, last_s] = self.pulse().measuring_time_s();
        let early = self.gates.iter().take_while(|gate| gate[0] + shift_s < first_s - 1e-12).count();
        early..self.gates.iter().rposition(|gate| gate[1] + shift_s <= last_s + 1e-9).map_or(0, |last| last + 1)
    }

    fn pulse(&self) -> Moment {
        let (field, base_frequency_hz, waveform) = (self.field, self.base_frequency_hz, self.waveform.clone());
        Moment { field, base_frequency_hz, waveform, ..Moment::default() }
    }

    pub fn usable_gates(&self) -> std::ops::Range<usize> {
        self.unusable_gates..self.gates.len() - self.unusable_late_gates
    }
}

/// A value of a system file, with where it stands.
struct Entry {
    line: usize,
    key: String,
    value: String,
}

impl Entry {
    fn fault(&self, cause: impl std::fmt::Display) -> anyhow::Error {
        anyhow::anyhow!("line {}: {}: {cause}", self.line, printable(&self.key))
    }

    /// Refuses the value, which is a word.
    fn unmodelled(&self, cause: &str) -> anyhow::Error {
        self.fault(format!("is `{}`; {cause}", printable(&self.value)))
    }

    fn is(&self, word: &str) -> bool {
        self.value.eq_ignore_ascii_case(word)
    }

    fn list(&self) -> anyhow::Result<Vec<f64>> {
        let words = self.value.split([' ', '\t', ',']).filter(|word| !word.is_empty());
        let number = |word: &str| {
            let value = word.replace(['d', 'D'], "e").replace('−', "-").parse::<f64>().ok();
            value
                .filter(|value| value.is_finite())
                .ok_or_else(|| self.fault(format!("`{}` is not a number", printable(word))))
        };
        words.map(number).collect()
    }

    fn numbers<const N: usize>(&self) -> anyhow::Result<[f64; N]> {
        self.list()?.try_into().map_err(|found: Vec<f64>| {
            let advice = if self.value.contains(',') { "; write decimals with a point" } else { "" };
            self.fault(format!("has {} numbers where {N} belong{advice}", found.len()))
        })
    }

    /// A lone number, which a unit or a remark may follow.
    fn number(&self) -> anyhow::Result<f64> {
        let value = self.value.split_whitespace().next().unwrap_or_default().to_owned();
        Self { line: self.line, key: self.key.clone(), value }.numbers().map(|[number]| number)
    }

    fn base_frequency_hz(&self) -> anyhow::Result<f64> {
        let hertz = self.number()?;
        if (1.0..=1e4).contains(&hertz) { Ok(hertz) } else { Err(self.fault("must lie between 1 and 10000 Hz")) }
    }
}
