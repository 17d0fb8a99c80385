//! A sounding reduced to one vector, for annealing and for proposals.
//!
//! Neighbouring gates are averaged into at most sixteen overlapping bins, which loses little because decays are smooth.
//! The misfit is taken in asinh(bin / scale). Near a fit it equals the true one; far from it, it keeps a slope where
//! the true likelihood is flat, and it is nearly linear in the logarithms of conductivity and depth.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use nalgebra::DMatrix;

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
        let softened: Vec<Vec<Softened>> = gates.chunk_by(|a, b| a.moment == b.moment).map(soften).collect();
        for (lane, (moment, weights)) in bins(&softened).into_iter().enumerate() {
            let weighted = || moment.iter().zip(&weights).map(|(gate, weight)| (gate, weight / gate.noise));
            let sum =
                |value: &dyn Fn(&Gate) -> f32| weighted().map(|(gate, weight)| weight * value(&gate.gate)).sum::<f32>();
            let value = sum(&|gate| gate.observed);
            let cancelled = (sum(&|gate| gate.observed.abs()).powi(2) - value * value).max(0.0).sqrt();
            let scale = weighted().map(|(gate, weight)| weight.abs() * gate.scale).sum::<f32>().hypot(cancelled);
            gain.0[lane] = value.hypot(scale);
            observed.0[lane] = (value / scale).asinh();
            zero_levels[moment[0].gate.moment].0[lane] = sum(&|gate| gate.additive) / scale;
            bin_rows.push((0..rows[0].len()).map(|entry| sum(&|gate| rows[gate.index][entry]) / scale).collect());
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

/// For each bin, its moment and its weights on that moment's gates.
fn bins(moments: &[Vec<Softened>]) -> Vec<(&[Softened], Vec<f32>)> {
    let mut counts = vec![1; moments.len()];
    for _ in moments.len()..LANES.min(moments.iter().map(Vec::len).sum()) {
        let widest = (0..moments.len()).max_by_key(|&index| 1000 * moments[index].len() / counts[index]);
        counts[widest.unwrap_or(0)] += 1;
    }
    let sized = moments.iter().zip(counts);
    sized
        .flat_map(|(moment, count)| windows(moment.len(), count).into_iter().map(|weights| (&moment[..], weights)))
        .collect()
}

/// The orthonormal windows that lie nearest to `count` overlapping triangles. Unlike boxes they keep a misfit's slope
/// within a bin, and being orthonormal they keep the bins' errors independent.
fn windows(gates: usize, count: usize) -> Vec<Vec<f32>> {
    let bins_a_gate = (count - 1) as f64 / (gates - 1).max(1) as f64;
    let triangle = |gate: usize, bin: usize| (1.0 - (gate as f64 * bins_a_gate - bin as f64).abs()).max(0.0);
    let parts = DMatrix::from_fn(gates, count, triangle).svd(true, true);
    let (left, right) = parts.u.zip(parts.v_t).expect("both factors were asked for");
    (left * right).column_iter().map(|window| window.iter().map(|&weight| weight as f32).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_keep_all_of_a_straight_misfit_and_nearly_all_of_a_wave() {
        for (gates, count) in [(45, 16), (18, 7), (17, 16), (5, 5), (256, 16), (2, 2)] {
            let kept = |misfit: fn(f32) -> f32| {
                let values: Vec<f32> = (0..gates).map(|gate| misfit(gate as f32 / gates as f32)).collect();
                let binned = |window: Vec<f32>| window.iter().zip(&values).map(|(a, b)| a * b).sum::<f32>().powi(2);
                windows(gates, count).into_iter().map(binned).sum::<f32>() / values.iter().map(|a| a * a).sum::<f32>()
            };
            assert!((kept(|along| along - 0.4) - 1.0).abs() < 1e-5, "{gates} gates");
            assert!((0.99..1.0001).contains(&kept(|along| (6.0 * along).sin())), "{gates} gates");
        }
        assert_eq!(windows(4, 1), [[0.5; 4]]);
    }
}
