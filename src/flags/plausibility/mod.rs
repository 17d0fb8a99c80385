//! Notices data that the settings misdescribe: wrong units, a flipped sign, feet, milliseconds.

mod checks;
mod figures;
mod nulls;
mod signs;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::records::Sample;
use crate::settings::Settings;
use checks::Window;

/// Samples at survey height on which a verdict rests. At 10 Hz the operator hears within 10 s, and a
/// median over 250 m of track is not that of a spike or a power line.
const WINDOW: usize = 100;
/// Lower is on the ground. Higher, the system's own bias can outweigh the ground's response.
const HEIGHTS_M: RangeInclusive<f64> = 5.0..=250.0;
/// An aeroplane's, which take in its usual 120 m written as feet.
const FIXED_WING_HEIGHTS_M: RangeInclusive<f64> = 50.0..=500.0;
/// With no height to go by, only volts read as picovolts are plain to see: they leave 1e-12 of the signal, which
/// is under this share of the noise.
const SILENT: f64 = 1e-7;

/// What looks wrong, and the setting that mends it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Suspicion {
    pub message: String,
    /// No ground could give these data. Otherwise unusual ground or flying could.
    pub certain: bool,
}

/// Judges the samples a window at a time, so that its verdict follows the data.
#[derive(Serialize, Deserialize)]
pub struct Plausibility {
    window: Window,
    heights_m: RangeInclusive<f64>,
    /// Until the first verdict: the largest gate at any height, in multiples of its noise.
    loudest: f64,
    has_verdict: bool,
    /// Some window has raised no suspicion.
    were_sound: bool,
    suspicion: Option<Suspicion>,
}

impl Plausibility {
    pub fn new(settings: &Settings) -> Self {
        let heights_m = if settings.system.is_fixed_wing() { FIXED_WING_HEIGHTS_M } else { HEIGHTS_M };
        Self {
            window: Window::new(settings),
            heights_m,
            loudest: 0.0,
            has_verdict: false,
            were_sound: false,
            suspicion: None,
        }
    }

    /// What is certainly wrong with most of `samples`.
    pub fn of_most(settings: &Settings, samples: impl Iterator<Item = Sample>) -> Option<Suspicion> {
        let (mut plausibility, mut verdicts) = (Self::new(settings), Vec::new());
        for sample in samples {
            if plausibility.observe(&sample) {
                verdicts.push(plausibility.suspicion().cloned());
            }
        }
        if plausibility.finish() {
            verdicts.push(plausibility.suspicion().cloned());
        }
        let certain = || verdicts.iter().flatten().filter(|suspicion| suspicion.certain);
        certain().next().filter(|_| 2 * certain().count() > verdicts.len()).cloned()
    }

    /// Returns whether this sample brings a new verdict.
    pub fn observe(&mut self, sample: &Sample) -> bool {
        if !self.has_verdict {
            let loudness =
                sample.gates.iter().zip(&self.window.scales.gates).map(|(value, scale)| value.abs() * scale.per_noise);
            self.loudest = loudness.fold(self.loudest, f64::max);
        }
        if let Some(height_m) = sample.height_m.filter(|height_m| self.heights_m.contains(height_m))
            && sample.gates.iter().any(|value| value.abs() > 0.0)
        {
            self.window.push(sample, height_m);
        }
        let is_full = self.window.len() >= WINDOW;
        if is_full {
            self.judge();
        }
        is_full
    }

    /// Judges a source that has ended before it filled a window. Returns whether that brings a verdict.
    pub fn finish(&mut self) -> bool {
        if self.has_verdict {
            return false;
        }
        self.judge();
        true
    }

    /// The last verdict.
    pub fn suspicion(&self) -> Option<&Suspicion> {
        self.suspicion.as_ref()
    }

    fn judge(&mut self) {
        self.suspicion = if self.window.len() > 0 {
            self.window.suspicion(self.were_sound)
        } else {
            let message = "the gates are far below the receiver's noise; check `units` under [input]".to_owned();
            (self.loudest > 0.0 && self.loudest < SILENT).then_some(Suspicion { message, certain: true })
        };
        self.has_verdict = true;
        self.were_sound |= self.suspicion.is_none();
        self.window.clear();
    }
}
