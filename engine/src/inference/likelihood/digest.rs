//! A sounding reduced to one vector, for annealing and for proposals.
//!
//! Neighbouring gates are averaged into at most sixteen bins, which loses little because decays are smooth. The misfit
//! is taken in asinh(bin / scale). Near a fit it equals the true one; far from it, it keeps a slope where the true
//! likelihood is flat, and it is nearly linear in the logarithms of conductivity and depth.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::Gate;
use crate::forward::Projection;
use crate::vector::{LANES, Lanes, ln};

/// Without a multiplicative part the transform would be linear, and as steep as the true likelihood.
const LEAST_SHARE: f32 = 0.01;

pub(super) struct Digest {
    /// From a spectrum to bins over their scales.
    pub projection: Projection,
    /// For each moment, the same for a zero level of one additive noise.
    pub zero_levels: Vec<Lanes>,
    /// Makes the transform's slope at the data one per standard deviation.
    gain: Lanes,
    observed: Lanes,
}

impl Digest {
    pub fn new(gates: &[Gate], rows: &[Vec<f32>], moments: usize) -> Self {
        let (mut gain, mut observed) = (Lanes::ZERO, Lanes::ZERO);
        let mut zero_levels = vec![Lanes::ZERO; moments];
        let mut bin_rows = Vec::new();
        for (lane, bin) in bins(gates).into_iter().enumerate() {
            let root = (bin.len() as f32).sqrt();
            let sum =
                |value: &dyn Fn(&Softened) -> f32| bin.iter().map(|gate| value(gate) / gate.noise).sum::<f32>() / root;
            let value = sum(&|gate| gate.gate.observed);
            let cancelled = (sum(&|gate| gate.gate.observed.abs()).powi(2) - value * value).max(0.0).sqrt();
            let scale = sum(&|gate| gate.scale).hypot(cancelled);
            gain.0[lane] = value.hypot(scale);
            observed.0[lane] = (value / scale).asinh();
            zero_levels[bin[0].gate.moment].0[lane] = sum(&|gate| gate.gate.additive) / scale;
            bin_rows.push((0..rows[0].len()).map(|entry| sum(&|gate| rows[gate.gate.index][entry]) / scale).collect());
        }
        Self { projection: Projection::new(&bin_rows), zero_levels, gain, observed }
    }

    /// Observed less predicted in standard deviations, and the prediction's slope by the projection's output.
    #[inline(always)]
    pub fn residual<S: Simd>(&self, simd: S, projected: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let root = projected.mul_add(projected, 1.0).sqrt();
        let transformed = ln(projected.abs() + root).copysign(projected);
        let gain = self.gain.load(simd);
        (gain * (self.observed.load(simd) - transformed), gain / root)
    }
}

#[derive(Clone, Copy)]
struct Softened {
    gate: Gate,
    noise: f32,
    /// Below this size the transform is linear.
    scale: f32,
}

/// Round a change of sign the true noise dips to its additive floor and the logarithm of the signal plunges. Both are
/// filled in with the size of the lobe that follows.
fn soften(moment: &[Gate]) -> Vec<Softened> {
    let soften = |(position, gate): (usize, &Gate)| {
        let lobe = moment[position..].iter().map(|later| -later.observed).fold(0.0, f32::max);
        let floor = gate.additive / gate.multiplicative.max(LEAST_SHARE);
        Softened { gate: *gate, noise: gate.noise(gate.observed.abs().max(lobe)), scale: floor.hypot(lobe) }
    };
    moment.iter().enumerate().map(soften).collect()
}

fn bins(gates: &[Gate]) -> Vec<Vec<Softened>> {
    let moments: Vec<Vec<Softened>> = gates.chunk_by(|a, b| a.moment == b.moment).map(soften).collect();
    let mut counts = vec![1; moments.len()];
    for _ in moments.len()..LANES.min(gates.len()) {
        let widest = (0..moments.len()).max_by_key(|&index| 1000 * moments[index].len() / counts[index]);
        counts[widest.unwrap_or(0)] += 1;
    }
    let split = |(moment, count): (&Vec<Softened>, usize)| {
        let edge = |bin: usize| bin * moment.len() / count;
        (0..count).map(|bin| moment[edge(bin)..edge(bin + 1)].to_vec()).collect::<Vec<_>>()
    };
    moments.iter().zip(counts).flat_map(split).collect()
}
