//! How loud a sample is, against the receiver's noise and against what any ground could give.
//!
//! Ground is a passive conductor, so its field can be no stronger than the loop's mirror image, and what decays as a
//! sum of exponentials can change no faster than 1/(e t) of that. These are the ceilings of B and of dB/dt.

use aipwatch_engine::{Component, Field, Moment, System};
use serde::{Deserialize, Serialize};

use crate::records::statistics::{greater, lesser};
use crate::records::{Point, Sample};
use crate::settings::Settings;

/// Multiples of the stacked noise beyond which a raw gate is signal. One sample of a stack of twelve has 3.5 times
/// the stack's noise, so this is about three of its standard deviations.
pub const SIGNAL: f64 = 10.0;
/// The first gates are the strongest, and the last that polarisation turns negative.
const EARLY_GATES: usize = 5;
/// Over resistive ground a bird's X is mostly what its pitch takes from Z, and has either sign. On GA-AEM's GeoTEM
/// example that reaches 0.002 of the ceiling, so X has a sign only above this share.
const LEAST_SIGNED_X: f64 = 0.01;
/// A gate under this share of its bias is in another unit than the bias, which is then not subtracted.
const BELOW_BIAS: f64 = 1e-3;

/// What one gate is measured against, in the unit of its field.
#[derive(Serialize, Deserialize)]
pub struct GateScale {
    /// Reciprocals, as every gate of every row is divided by them. The ceiling is for a loop 1 m up, and falls with the
    /// cube of the height.
    per_ceiling: f64,
    pub per_noise: f64,
    bias: f64,
}

impl GateScale {
    /// `value` against the noise and against the ceiling, at a height with this cube.
    #[inline]
    fn ratios(&self, value: f64, height_m3: f64) -> (f64, f64) {
        let value = if value.abs() < BELOW_BIAS * self.bias.abs() { value } else { value - self.bias };
        (value * self.per_noise, value * height_m3 * self.per_ceiling)
    }
}

/// What a whole sample is measured against.
#[derive(Serialize, Deserialize)]
pub struct Scales {
    pub gates: Vec<GateScale>,
    /// Added to the loop's height, to give the mean of its own and a towed bird's.
    lowering_m: f64,
    /// Gates whose sign is judged together. Ordinary ground gives the others either sign, and all below this height.
    sign_groups: [Vec<usize>; 2],
    signed_above_m: f64,
}

impl Scales {
    pub fn new(settings: &Settings) -> Self {
        let system = &settings.system;
        let gates = system.moments.iter().flat_map(ceilings).zip(system.noise()).zip(&settings.bias);
        let scale =
            |ceiling: f64, noise: f64, bias| GateScale { per_ceiling: ceiling.recip(), per_noise: noise.recip(), bias };
        let gates = gates.map(|((ceiling, (noise, _)), &bias)| scale(ceiling, noise, bias)).collect();
        let sign_groups = [0, 1].map(|group| {
            let moments = system.gate_ranges().enumerate();
            moments
                .filter(|&(moment, _)| sign_group(system, moment) == Some(group))
                .flat_map(|(_, gates)| gates)
                .collect()
        });
        let [forward_m, left_m, up_m] = if system.towed { system.receiver_offset_m } else { [0.0; 3] };
        // The image's vertical field reverses where it is 1.4 times as far across as down.
        Self { gates, lowering_m: 0.5 * up_m, sign_groups, signed_above_m: 0.5 * forward_m.hypot(left_m) }
    }

    /// The greatest ratios of a group's early gates, in the group where they are least.
    fn early_ratios(&self, values: &[f64], height_m3: f64) -> Option<(f64, f64)> {
        let greatest = self.sign_groups.iter().zip([0.0, LEAST_SIGNED_X]).filter_map(|(group, least)| {
            let early = group.iter().filter(|&&gate| values.get(gate).is_some_and(|value| value.is_finite()));
            let ratios = early.take(EARLY_GATES).map(|&gate| self.gates[gate].ratios(values[gate], height_m3));
            ratios
                .reduce(|kept, new| (greater(kept.0, new.0), greater(kept.1, new.1)))
                .filter(|ratios| ratios.1.abs() >= least)
        });
        greatest.min_by(|one, other| one.0.total_cmp(&other.0))
    }
}

/// The Z moments of a frame share one coil. A bird's components may differ in sign convention, and an X coil near the
/// loop reads mostly its tilt.
fn sign_group(system: &System, moment: usize) -> Option<usize> {
    match system.moments[moment].component {
        Component::Z => Some(0),
        Component::X => system.is_fixed_wing().then_some(1),
    }
}

#[derive(Serialize, Deserialize)]
pub struct SampleFigures {
    pub height_m: f64,
    pub point: Option<Point>,
    pub time_s: Option<f64>,
    /// The least and the greatest gate, and the greatest early one, in multiples of their noise.
    pub least_to_noise: f64,
    pub most_to_noise: f64,
    pub early_to_noise: f64,
    /// The greatest early gate, as a share of its ceiling.
    pub early_to_ceiling: f64,
    /// How near the ceiling the gates come. The two nearest may be faulty, so this is the third.
    pub strength: f64,
    /// The same among the gates that are signal, since noise alone can pass the ceiling of a late gate.
    pub signal_strength: f64,
}

impl SampleFigures {
    /// It runs on every gate of every row, so the loop is kept short.
    pub fn of(sample: &Sample, height_m: f64, scales: &Scales) -> Self {
        let mean_height_m = (height_m + scales.lowering_m).max(0.0);
        let height_m3 = mean_height_m.powi(3);
        let (mut least_to_noise, mut most_to_noise) = (f64::MAX, f64::MIN);
        let (mut strongest, mut strongest_signal) = ([0.0; 3], [0.0; 3]);
        for (&value, scale) in sample.gates.iter().zip(&scales.gates).filter(|(value, _)| value.is_finite()) {
            let (to_noise, to_ceiling) = scale.ratios(value, height_m3);
            (least_to_noise, most_to_noise) = (lesser(least_to_noise, to_noise), greater(most_to_noise, to_noise));
            keep_largest(&mut strongest, to_ceiling.abs());
            if to_noise.abs() > SIGNAL {
                keep_largest(&mut strongest_signal, to_ceiling.abs());
            }
        }
        let early = scales.early_ratios(&sample.gates, height_m3).filter(|_| mean_height_m > scales.signed_above_m);
        let (early_to_noise, early_to_ceiling) = early.unwrap_or_default();
        Self {
            height_m,
            point: sample.point,
            time_s: sample.time_s,
            least_to_noise,
            most_to_noise,
            early_to_noise,
            early_to_ceiling,
            strength: strongest[2],
            signal_strength: strongest_signal[2],
        }
    }
}

/// `largest` is in falling order.
fn keep_largest(largest: &mut [f64; 3], value: f64) {
    let [first, second, third] = *largest;
    if value > third {
        *largest = [greater(first, value), greater(second, lesser(first, value)), lesser(second, value)];
    }
}

/// For each gate, the ceiling summed over the steps by which the current falls.
fn ceilings(moment: &Moment) -> Vec<f64> {
    /// μ0 / (2π (2 m)³), in pT for each A m².
    const IMAGE_FIELD: f64 = 2e-7 / 8.0 * 1e12;
    // A square wave falls through zero to the opposite peak.
    let image =
        moment.gain * moment.field.per_picotesla() * IMAGE_FIELD * if moment.is_full_duty() { 2.0 } else { 1.0 };
    if moment.field == Field::B {
        return vec![image; moment.gates.len()];
    }
    let ceiling = |[open_s, close_s]: [f64; 2]| {
        let time_s = 0.5 * (open_s + close_s);
        let falls = moment.waveform.windows(2).filter(|pair| pair[1][0] < time_s).map(|pair| {
            let ([from_s, from], [to_s, to]) = (pair[0], pair[1]);
            (from.abs() - to.abs()).max(0.0) / (to_s - from_s) * ((time_s - from_s) / (time_s - to_s)).ln()
        });
        let abrupt = 1.0 / (time_s - moment.waveform[0][0]);
        image / std::f64::consts::E * falls.sum::<f64>().max(abrupt)
    };
    moment.shifted_gates().map(ceiling).collect()
}
