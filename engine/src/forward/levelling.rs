//! What a sounding would have read with the system level, found without inverting it.
//!
//! At each gate the ground's currents look like an image of the loop, which sinks with time (Maxwell's receding image).
//! The gate's strength and the decay's slope tell how far the image has sunk, and its field is known for any geometry.

use super::geometry::Coupling;
use super::{Field, Pose, System};

/// The depths of the image that are tried, as shares of its first distance: from the least, each this many times the last.
const LEAST_RECESSION: f64 = 0.05;
const RECESSION_RATIO: f64 = 1.25;
const RECESSIONS: usize = 28;
/// The powers of time by which it may sink: 1 over a thin sheet, a half over a half-space, less over a conductor.
const PACES: [f64; 5] = [0.3, 0.4, 0.55, 0.75, 1.0];
/// Noise, or a missing neighbour, can give any slope.
const MOST_SLOPE_MISFIT: f64 = 9.0;
/// A larger correction than by this factor would rest too much on the image.
const LARGEST_FACTOR: f64 = 2.0;

impl System {
    /// `gates`, measured at `pose`, as a level system with its receiver in the nominal place would have measured them
    /// at that height. NaN where they cannot be corrected.
    pub fn levelled(&self, pose: Pose, gates: &[f64]) -> Vec<f64> {
        let mut levelled = Vec::with_capacity(gates.len());
        for (moment, range) in self.moments.iter().zip(self.gate_ranges()) {
            let couplings = [pose, pose.height_m.into()].map(|pose| Coupling::new(self, moment, pose));
            let switched = moment.gain * moment.field.per_picotesla() * if moment.is_full_duty() { 2.0 } else { 1.0 };
            // As flown and level: B, or dB/dt times the time that the image has taken to sink.
            let images: [[f64; 2]; RECESSIONS] = std::array::from_fn(|step| {
                let sunk_m = couplings[1].path_m() * LEAST_RECESSION * RECESSION_RATIO.powi(step as i32);
                couplings.each_ref().map(|coupling| match moment.field {
                    Field::B => switched * coupling.image_field(sunk_m),
                    Field::DbDt => {
                        switched * sunk_m * (coupling.image_field(sunk_m) - coupling.image_field(sunk_m + 1.0))
                    }
                })
            });
            let depths =
                with_slopes(&images.map(|[flown, _]| flown.abs().ln()), |step| RECESSION_RATIO.ln() * step as f64);
            let delays_s = moment.gate_delays_s();
            let strength = |(gate, delay_s): (&f64, &f64)| {
                (gate * if moment.field == Field::B { 1.0 } else { *delay_s }).abs().ln()
            };
            let strengths: Vec<f64> = gates[range.clone()].iter().zip(&delays_s).map(strength).collect();
            let paces = PACES.map(|pace| (pace, if moment.field == Field::B { 0.0 } else { pace.ln() }));
            let seen = with_slopes(&strengths, |gate| delays_s[gate].ln());
            levelled.extend(gates[range].iter().zip(seen).map(|(gate, [strength, slope])| {
                // Strength alone would not do: two depths give each strength of dB/dt.
                let misfit = |[own, own_slope]: [f64; 2], (pace, ln_factor): (f64, f64)| {
                    (own + ln_factor - strength).powi(2) + (pace * own_slope - slope).powi(2).min(MOST_SLOPE_MISFIT)
                };
                let least = |&depth: &[f64; 2]| paces.iter().map(|&pace| misfit(depth, pace)).fold(f64::MAX, f64::min);
                let best = depths.iter().map(least).zip(&images).min_by(|a, b| a.0.total_cmp(&b.0));
                let [flown, level] = best.map_or(images[0], |best| *best.1);
                let is_modest = (LARGEST_FACTOR.recip()..=LARGEST_FACTOR).contains(&(level / flown));
                if is_modest { gate * level / flown } else { f64::NAN }
            }));
        }
        levelled
    }
}

/// Each value with its slope against `position`, from its neighbours.
fn with_slopes(values: &[f64], position: impl Fn(usize) -> f64) -> Vec<[f64; 2]> {
    let slope = |index: usize| {
        let (before, after) = (index.saturating_sub(1), (index + 1).min(values.len() - 1));
        (values[after] - values[before]) / (position(after) - position(before))
    };
    values.iter().enumerate().map(|(index, &value)| [value, slope(index)]).collect()
}
