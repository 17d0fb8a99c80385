//! Gates that have stopped varying: saturated, stuck or dead.

use serde::{Deserialize, Serialize};

use crate::flags::{Gates, value_of};
use crate::records::{Finding, Flag, Stack};
use crate::settings::FlagSettings;

/// A run of equal readings is a fault once it is this unlikely.
const CHANCE: f64 = 1e-9;

/// Spots a reading that repeats for too long. Coarsely rounded readings repeat when healthy, so it learns how often.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct FreezeDetector {
    last: Option<f64>,
    /// Repeats of `last` so far.
    run: u32,
    /// Changes and repeats in the healthy past.
    changes: f64,
    repeats: f64,
    /// Whether the present run has been called a fault, and so is kept out of that past.
    reported: bool,
}

impl FreezeDetector {
    /// The length of the run, if `readings` end in one that is a fault.
    pub fn follow(&mut self, readings: impl Iterator<Item = f64>, least: u32) -> Option<u32> {
        let mut any = false;
        for reading in readings {
            any = true;
            match self.last.replace(reading) {
                Some(last) if last == reading => self.run = self.run.saturating_add(1),
                Some(_) => {
                    self.repeats += if self.reported { 0.0 } else { f64::from(self.run) };
                    self.changes += 1.0;
                    (self.run, self.reported) = (0, false);
                }
                None => {}
            }
        }
        let samples = self.run.saturating_add(1);
        let chance_of_repeat = (self.repeats + 1.0) / (self.repeats + self.changes + 2.0);
        let is_fault = any && samples >= least && chance_of_repeat.powf(self.run.into()) < CHANCE;
        // A reading that has been constant from the start may simply be made so.
        self.reported |= is_fault && self.has_varied();
        is_fault.then_some(samples)
    }

    pub fn has_varied(&self) -> bool {
        self.changes > 0.0
    }
}

#[derive(Serialize, Deserialize)]
pub struct FrozenGates {
    detectors: Vec<FreezeDetector>,
    /// The largest magnitude of each gate so far.
    peaks: Vec<f64>,
}

impl FrozenGates {
    pub fn new(gates: &Gates) -> Self {
        Self { detectors: vec![FreezeDetector::default(); gates.count()], peaks: vec![0.0; gates.count()] }
    }

    pub fn check(&mut self, stack: &Stack, gates: &Gates, limits: &FlagSettings) -> Vec<Finding> {
        let mut frozen = Vec::new();
        for (gate, (detector, peak)) in self.detectors.iter_mut().zip(&mut self.peaks).enumerate() {
            let readings = stack.members.iter().filter_map(|sample| value_of(&sample.gates, gate));
            let readings = readings.inspect(|reading| *peak = peak.max(reading.abs()));
            frozen.extend(detector.follow(readings, limits.stuck_samples).map(|samples| (gate, samples)));
        }
        let mut findings = Vec::from_iter(over_full_scale(stack, gates, limits));
        for (flag, what) in
            [(Flag::Saturated, "clipped at one level"), (Flag::Stuck, "one value"), (Flag::Dead, "exactly zero")]
        {
            let (culprits, runs): (Vec<usize>, Vec<u32>) =
                frozen.iter().copied().filter(|&(gate, _)| self.diagnose(gate) == Some(flag)).unzip();
            let named = findings.iter().any(|finding| finding.flag == flag);
            if let Some(&samples) = runs.iter().max().filter(|_| !named) {
                let reason = format!("{}: {what} for {samples} samples", gates.list(&culprits));
                findings.push(flag.finding(reason, samples.into(), limits.stuck_samples.into()));
            }
        }
        findings
    }

    fn diagnose(&self, gate: usize) -> Option<Flag> {
        let held = |gate: usize| Some(self.detectors.get(gate)?.last?.abs());
        let level = held(gate)?;
        if level == 0.0 {
            return Some(Flag::Dead);
        }
        // Noise-free synthetic data are constant in every gate.
        if !self.detectors.iter().any(FreezeDetector::has_varied) {
            return None;
        }
        let shared = [gate.wrapping_sub(1), gate + 1].into_iter().any(|other| held(other) == Some(level));
        let at_its_peak = self.detectors[gate].has_varied() && level >= self.peaks[gate];
        Some(if shared || at_its_peak { Flag::Saturated } else { Flag::Stuck })
    }
}

fn over_full_scale(stack: &Stack, gates: &Gates, limits: &FlagSettings) -> Option<Finding> {
    gates.moments.iter().zip(&limits.saturation).find_map(|(range, &full_scale)| {
        let magnitude = |gate: usize| value_of(&stack.gates, gate).map_or(0.0, f64::abs);
        let culprits: Vec<usize> = range.clone().filter(|&gate| magnitude(gate) >= 0.98 * full_scale).collect();
        let value = culprits.iter().map(|&gate| magnitude(gate)).reduce(f64::max)?;
        let reason = format!(
            "{}: at the full scale of {full_scale} {}",
            gates.list(&culprits),
            gates.fields[culprits[0]].unit()
        );
        Some(Flag::Saturated.finding(reason, value, full_scale))
    })
}

#[cfg(test)]
mod tests {
    use std::iter::repeat_n;

    use super::*;

    #[test]
    fn a_lively_reading_is_frozen_after_the_least_run_and_recovers() {
        let mut detector = FreezeDetector::default();
        assert_eq!(detector.follow((0..100).map(f64::from), 8), None);
        assert_eq!(detector.follow(repeat_n(0.5, 7), 8), None);
        assert_eq!(detector.follow(repeat_n(0.5, 1), 8), Some(8));
        assert_eq!(detector.follow(repeat_n(0.5, 5000), 8), Some(5008));
        assert_eq!(detector.follow(repeat_n(0.6, 1), 8), None);
        assert_eq!(detector.follow(repeat_n(0.7, 8), 8), Some(8), "the first fault must not have become normal");
    }

    #[test]
    fn a_coarsely_rounded_reading_may_repeat_for_longer() {
        let mut detector = FreezeDetector::default();
        assert_eq!(detector.follow((0..300).map(|index| f64::from(index / 6)), 8), None);
        assert_eq!(detector.follow(repeat_n(0.5, 40), 8), None);
        assert_eq!(detector.follow(repeat_n(0.5, 160), 8), Some(200));
    }
}
