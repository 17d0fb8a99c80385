//! The mean of a stack's gates without its sferic spikes.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::records::Sample;
use crate::records::statistics::median_in_place;

/// The standard deviation of a normal distribution, in median absolute deviations.
const SD_PER_MAD: f64 = 1.4826;
/// Ground and height change at least this much within a stack, whatever the noise.
const LEAST_RELATIVE_SPREAD: f64 = 0.08;

/// Reduces samples to one value a gate.
#[derive(Serialize, Deserialize)]
pub struct Reducer {
    pub moments: Vec<Range<usize>>,
    /// Additive and multiplicative noise of a stacked gate.
    pub noise: Vec<(f64, f64)>,
    pub spike_sigmas: f64,
}

pub struct Reduced {
    pub gates: Vec<f64>,
    /// How many samples each gate is the mean of.
    pub counts: Vec<usize>,
    /// NaN where not every sample had a noise value.
    pub noise: Vec<f64>,
    pub spikes: usize,
}

impl Reducer {
    /// A spike costs its sample the whole moment, so that the stack stays a mean of decays and gains no kink.
    /// Half of the samples cannot outvote the other half, so `neighbour`, the stack before, has the casting vote.
    pub fn reduce(&self, samples: &[Sample], neighbour: &[f64]) -> Reduced {
        let mut reduced = Reduced { gates: Vec::new(), counts: Vec::new(), noise: Vec::new(), spikes: 0 };
        let mut spiked = vec![false; samples.len()];
        let mut scratch = Vec::with_capacity(samples.len() + 1);
        for moment in &self.moments {
            let bands: Vec<_> =
                moment.clone().map(|gate| self.band(samples, gate, neighbour.get(gate), &mut scratch)).collect();
            let is_outside = |value: f64, [low, high]: [f64; 2]| value < low || value > high;
            let (mut present, mut clean) = (Vec::new(), Vec::new());
            for (sample, spiked) in samples.iter().zip(&mut spiked) {
                let values = &sample.gates[moment.clone()];
                if sample.has_gates(moment) {
                    present.push(sample);
                    if values.iter().zip(&bands).any(|(&value, &band)| is_outside(value, band)) {
                        *spiked = true;
                    } else {
                        clean.push(sample);
                    }
                }
            }
            // In a storm few samples are clean all through, and each gate keeps what it can.
            let used = if 2 * clean.len() >= present.len() { &clean } else { &present };
            for (gate, &band) in moment.clone().zip(&bands) {
                let (mut count, mut sum, mut variance) = (0, 0.0, 0.0);
                for sample in used.iter().filter(|s| s.gates[gate].is_finite() && !is_outside(s.gates[gate], band)) {
                    count += 1;
                    sum += sample.gates[gate];
                    variance += own_noise(sample, gate).map_or(f64::NAN, |noise| noise * noise);
                }
                reduced.gates.push(sum / count as f64);
                reduced.noise.push(variance.sqrt() / count as f64);
                reduced.counts.push(count);
            }
        }
        reduced.spikes = spiked.iter().filter(|&&spiked| spiked).count();
        reduced
    }

    /// The values of one gate that are not spikes.
    fn band(&self, samples: &[Sample], gate: usize, neighbour: Option<&f64>, votes: &mut Vec<f64>) -> [f64; 2] {
        const ANYTHING: [f64; 2] = [f64::MIN, f64::MAX];
        votes.clear();
        votes.extend(samples.iter().map(|sample| sample.gates[gate]).filter(|value| value.is_finite()));
        let count = votes.len() as f64;
        if votes.len().is_multiple_of(2) {
            votes.extend(neighbour.filter(|value| value.is_finite()));
        }
        if votes.len() < 3 {
            return ANYTHING;
        }
        let (additive, multiplicative) = self.noise[gate];
        let additive = own_noise(&samples[0], gate).unwrap_or(additive * count.sqrt());
        let relative = (multiplicative * count.sqrt()).max(LEAST_RELATIVE_SPREAD);
        let expected_sd = |level: f64| (additive * additive + (relative * level).powi(2)).sqrt();

        // Most gates spread too little to hold a spike, and need no median.
        let (low, high) = votes.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)));
        if high - low <= self.spike_sigmas * expected_sd(0.0_f64.clamp(low, high)) {
            return ANYTHING;
        }
        let centre = median_in_place(votes).unwrap_or(0.0);
        votes.iter_mut().for_each(|value| *value = (*value - centre).abs());
        let seen_sd = SD_PER_MAD * median_in_place(votes).unwrap_or(0.0);
        let reach = self.spike_sigmas * seen_sd.max(expected_sd(centre));
        [centre - reach, centre + reach]
    }
}

fn own_noise(sample: &Sample, gate: usize) -> Option<f64> {
    sample.noise.as_ref()?.get(gate).copied().filter(|noise| noise.is_finite() && *noise > 0.0)
}
