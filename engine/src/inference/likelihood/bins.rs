//! A sounding reduced to one vector, for annealing and for proposals.
//!
//! Neighbouring gates are averaged into at most twelve overlapping bins, which loses little because decays are smooth.
//! The misfit is taken in asinh(bin / scale). Near a fit it equals the true one; far from it, it keeps a slope where
//! the true likelihood is flat, and it is nearly linear in the logarithms of conductivity and depth.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};
use nalgebra::DMatrix;

use super::Gate;
use crate::forward::Projection;
use crate::vector::{LANES, Lanes, ln};

/// The most bins.
pub(crate) const BINS: usize = 12;
/// Without a multiplicative part the transform would be linear, and as steep as the true likelihood.
const LEAST_SHARE: f32 = 0.01;
/// Below this share of the data the transform is linear too, since the reduced model's errors do not shrink further.
const LINEAR_SHARE: f32 = 0.2;

/// The least and the most room that the step from one gate to the next gets, in ln time. A gate at the very turn-off
/// has no useful logarithm.
const STEP_RANGE: [f64; 2] = [0.05, 1.0];

pub(super) struct Bins {
    /// From all the system's gates to bins over their scales.
    projection: Projection,
    /// Makes the transform's slope at the data one per standard deviation.
    gain: Lanes,
    /// √(1 + bin²) of the data.
    root: Lanes,
    /// Transformed.
    pub observed: Lanes,
}

impl Bins {
    /// `gates` are those that are used, of a system whose gates fill `vectors`.
    pub fn new(gates: &[Gate], vectors: usize) -> Self {
        let (mut gain, mut root, mut observed) = (Lanes::ZERO, Lanes([1.0; LANES]), Lanes::ZERO);
        let mut columns = vec![Lanes::ZERO; vectors * LANES];
        let softened: Vec<Vec<Softened>> = gates.chunk_by(|a, b| a.moment == b.moment).map(soften).collect();
        for (lane, (moment, weights)) in bins(&softened).into_iter().enumerate() {
            let weighted = || moment.iter().zip(&weights).map(|(gate, weight)| (gate, weight / gate.noise));
            let sum =
                |value: &dyn Fn(&Gate) -> f32| weighted().map(|(gate, weight)| weight * value(&gate.gate)).sum::<f32>();
            let value = sum(&|gate| gate.observed);
            let cancelled = (sum(&|gate| gate.observed.abs()).powi(2) - value * value).max(0.0).sqrt();
            let scale = weighted().map(|(gate, weight)| weight.abs() * gate.scale).sum::<f32>().hypot(cancelled);
            gain.0[lane] = value.hypot(scale);
            root.0[lane] = gain.0[lane] / scale;
            observed.0[lane] = gain.0[lane] * (value / scale).asinh();
            weighted().for_each(|(gate, weight)| columns[gate.gate.index].0[lane] = weight / scale);
        }
        Self { projection: Projection::from_columns(columns), gain, root, observed }
    }

    pub fn of(&self, level: Level, gates: &[Lanes]) -> Lanes {
        let mut bins = Lanes::ZERO;
        dispatch!(level, simd => bins.store(self.projection.apply_to_vectors(simd, gates)));
        bins
    }

    /// Values of one bin, transformed to standard deviations, and the transform's slopes there.
    #[inline(always)]
    pub fn transform<S: Simd>(&self, bin: usize, values: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let (root, gain) = (values.mul_add(values, 1.0).sqrt(), f32x16::splat(values.simd, self.gain.0[bin]));
        (gain * ln(values.abs() + root).copysign(values), gain / root)
    }

    /// The same for one value of each bin.
    pub fn transformed(&self, bins: &Lanes) -> Lanes {
        Lanes::from_fn(|bin| self.gain.0[bin] * bins.0[bin].asinh())
    }

    pub fn slopes_at_data(&self) -> Lanes {
        Lanes::from_fn(|lane| self.gain.0[lane] / self.root.0[lane])
    }

    /// The largest factor by which a bin exceeds the data's, or 1.
    pub fn excess(&self, bins: &Lanes) -> f32 {
        bins.0.iter().zip(self.root.0).map(|(bin, root)| bin.abs() / root).fold(1.0, f32::max)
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
        let scale = floor.hypot(lobe).max(LINEAR_SHARE * gate.observed.abs());
        Softened { gate: *gate, noise: gate.noise(gate.observed.abs().max(lobe)), scale }
    };
    moment.iter().enumerate().map(soften).collect()
}

/// For each bin, its moment and its weights on that moment's gates. Layers shape a decay evenly in ln time, so the bins
/// are spread evenly in that.
fn bins(moments: &[Vec<Softened>]) -> Vec<(&[Softened], Vec<f32>)> {
    let step = |pair: &[Softened]| {
        let [before, after] = [0, 1].map(|index| f64::from(pair[index].gate.delay_s).max(f64::MIN_POSITIVE).ln());
        let gates = (pair[1].gate.index - pair[0].gate.index) as f64;
        (after - before).clamp(gates * STEP_RANGE[0], gates * STEP_RANGE[1])
    };
    let steps: Vec<Vec<f64>> = moments.iter().map(|moment| moment.windows(2).map(step).collect()).collect();
    let mut counts = vec![1; moments.len()];
    for _ in moments.len()..BINS {
        let width = |&index: &usize| steps[index].iter().sum::<f64>() / counts[index] as f64;
        let open = (0..moments.len()).filter(|&index| counts[index] < moments[index].len());
        let Some(widest) = open.max_by(|a, b| width(a).total_cmp(&width(b))) else { break };
        counts[widest] += 1;
    }
    let windows = steps.iter().zip(counts).map(|(steps, count)| windows(steps, count));
    let of_moments = moments.iter().zip(windows);
    of_moments.flat_map(|(moment, windows)| windows.into_iter().map(move |weights| (&moment[..], weights))).collect()
}

/// The orthonormal windows that lie nearest to `count` overlapping triangles. Unlike boxes they keep a misfit's slope
/// within a bin, and being orthonormal they keep the bins' errors independent.
fn windows(steps: &[f64], count: usize) -> Vec<Vec<f32>> {
    let places = places(steps, count);
    let triangle = |gate: usize, bin: usize| (1.0 - (places[gate] - bin as f64).abs()).max(0.0);
    let parts = DMatrix::from_fn(places.len(), count, triangle).svd(true, true);
    let (left, right) = parts.u.zip(parts.v_t).expect("both factors were asked for");
    (left * right).column_iter().map(|window| window.iter().map(|&weight| weight as f32).collect()).collect()
}

/// Where each gate lies, from bin 0 to the last of `count`, given the `steps` between them. A smooth misfit jumps where
/// gates are missing, so the gap is kept, but no wider than a bin, which would leave one empty.
fn places(steps: &[f64], count: usize) -> Vec<f64> {
    let (mut sorted, spans) = (steps.to_vec(), (count - 1) as f64);
    sorted.sort_by(|a, b| b.total_cmp(a));
    // Each step that is cut down takes one span, and the rest share what is left.
    let width_without = |cut: usize| sorted[cut..].iter().sum::<f64>() / (spans - cut as f64);
    let width = (0..count - 1).map(width_without).fold(f64::INFINITY, f64::min);
    let mut places = vec![0.0];
    for (gate, step) in steps.iter().enumerate() {
        places.push(places[gate] + (step / width).min(1.0));
    }
    places
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of the squares of `misfit`, a function of a gate's index, that `count` bins keep.
    fn kept(indices: &[usize], count: usize, misfit: impl Fn(f32) -> f32) -> f32 {
        let values: Vec<f32> = indices.iter().map(|&index| misfit(index as f32)).collect();
        let binned = |window: Vec<f32>| window.iter().zip(&values).map(|(a, b)| a * b).sum::<f32>().powi(2);
        let steps: Vec<f64> = indices.windows(2).map(|pair| (pair[1] - pair[0]) as f64).collect();
        windows(&steps, count).into_iter().map(binned).sum::<f32>() / values.iter().map(|a| a * a).sum::<f32>()
    }

    #[test]
    fn windows_keep_all_of_a_straight_misfit_and_nearly_all_of_a_wave() {
        for (gates, count) in [(45, 16), (18, 7), (17, 16), (5, 5), (256, 16), (2, 2)] {
            let indices: Vec<usize> = (0..gates).collect();
            let kept = |misfit: fn(f32) -> f32| kept(&indices, count, |index| misfit(index / gates as f32));
            assert!((kept(|along| along - 0.4) - 1.0).abs() < 1e-5, "{gates} gates");
            assert!((0.99..1.0001).contains(&kept(|along| (6.0 * along).sin())), "{gates} gates");
        }
        assert_eq!(windows(&[1.0; 3], 1), [[0.5; 4]]);
        assert_eq!(windows(&[], 1), [[1.0]]);
    }

    #[test]
    fn windows_keep_a_wave_across_missing_gates() {
        for missing in [26..29, 10..16, 1..5, 5..24] {
            let indices: Vec<usize> = (0..30).filter(|index| !missing.contains(index)).collect();
            let late_wave = |index: f32| (0.08 * index).exp() * (0.35 * index).cos();
            let share = kept(&indices, 10, late_wave);
            assert!((0.97..1.0001).contains(&share), "{share} without {missing:?}");
        }
    }
}
