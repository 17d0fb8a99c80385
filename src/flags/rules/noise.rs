//! Noise in the late gates, from the roughness of the samples along the line.

use serde::{Deserialize, Serialize};

use crate::flags::{Gates, Roughness, value_of};
use crate::records::statistics::SD_PER_MEDIAN_DEVIATION;
use crate::records::{Finding, Flag, Stack};
use crate::settings::FlagSettings;

/// Differences that an estimate rests on. Fewer would raise false flags; more would smear a fault along the line.
const WINDOW: usize = 24;
/// Of a standard deviation from the median of overlapping second differences, times the root of their number.
const RELATIVE_ERROR: f64 = 1.35;
/// Over a plate, a gate that is this far clear of the noise can change by its own size in this much track. Samples that
/// lie far apart see that bend as roughness.
const CLEAR_SDS: f64 = 10.0;
const SHARPEST_M: f64 = 45.0;

#[derive(Serialize, Deserialize)]
pub struct LateNoise {
    /// The last third of each moment.
    gates: Vec<LateGate>,
    roughness: Roughness,
    pass: u64,
    /// The ratio to the specification that the noisiest share of the late gates reach.
    pub ratio: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct LateGate {
    gate: usize,
    /// The newest deviations, over the specified noise.
    recent: Vec<f32>,
}

impl LateNoise {
    pub fn new(gates: &Gates) -> Self {
        let late = gates.moments.iter().flat_map(|range| range.start + range.len() * 2 / 3..range.end);
        Self {
            gates: late.map(|gate| LateGate { gate, recent: Vec::new() }).collect(),
            roughness: Roughness::new(gates.count()),
            pass: 0,
            ratio: None,
        }
    }

    pub fn check(&mut self, stack: &Stack, gates: &Gates, limits: &FlagSettings) -> Option<Finding> {
        self.roughness.advance(stack);
        if std::mem::replace(&mut self.pass, stack.station.pass) != stack.station.pass {
            self.gates.iter_mut().for_each(|late| late.recent.clear());
        }
        let mut ratios = Vec::with_capacity(self.gates.len());
        let mut sorted = Vec::new();
        let samples = stack.station.samples.max(1) as f64;
        let bend = (stack.length_m / samples / SHARPEST_M).min(1.0).powi(2) / (6.0 * samples).sqrt();
        for LateGate { gate, recent } in &mut self.gates {
            let deviations = self.roughness.deviations(stack, *gate);
            let Some(value) = value_of(&stack.gates, *gate) else { continue };
            let stated = stack.noise.as_deref().and_then(|noise| value_of(noise, *gate)).filter(|&noise| noise > 0.0);
            let specified = stated
                .map_or_else(|| gates.noise(*gate, value), |own| own.hypot(gates.multiplicative_noise[*gate] * value));
            let specified = specified.hypot(bend * (value.abs() - CLEAR_SDS * gates.noise(*gate, 0.0)).max(0.0));
            recent.extend(deviations.iter().map(|deviation| (deviation.abs() / specified) as f32));
            recent.drain(..recent.len().saturating_sub(WINDOW.max(deviations.len())));
            if recent.len() >= WINDOW && !deviations.is_empty() {
                // Positive floats sort as their bits do, and integers sort several times as fast.
                sorted.clear();
                sorted.extend(recent.iter().map(|deviation| deviation.to_bits()));
                sorted.sort_unstable();
                let middle =
                    f32::from_bits(sorted[sorted.len() / 2]).midpoint(f32::from_bits(sorted[(sorted.len() - 1) / 2]));
                // The noisiest gates are partly so by chance, so each is credited one standard error.
                let scale = SD_PER_MEDIAN_DEVIATION / (1.0 + RELATIVE_ERROR / (recent.len() as f64).sqrt());
                ratios.push(scale * f64::from(middle));
            }
        }
        ratios.sort_unstable_by(|one, other| other.total_cmp(one));
        let needed = (limits.noise_gate_share * ratios.len() as f64).ceil() as usize;
        self.ratio = ratios.get(needed.saturating_sub(1)).copied();
        let (ratio, limit) = (self.ratio?, limits.noise_ratio);
        (ratio > limit).then(|| {
            let count = ratios.len();
            let reason = format!(
                "noise is {ratio:.1} times the specification or more in {needed} of {count} late gates; the limit is {limit}"
            );
            Flag::Noise.finding(reason, ratio, limit)
        })
    }
}
