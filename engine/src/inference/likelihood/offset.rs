//! The nuisances that can outweigh a gate, and so enter both likelihoods exactly: the primary field that is left, what
//! lateral change adds to X, and a body's coupling to a coil that is not coincident with the loop.
//!
//! Where the ground changes along the line, its currents drift to one side as they spread. That hardly changes Z, but
//! turns a growing share of it into X, of either sign. The share is a random walk in the logarithm of time.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::{Gate, Nuisances};
use crate::earth::RivalValues;
use crate::forward::{Pose, System};
use crate::vector::{LANES, Lanes};

/// The times after turn-off between which the share grows.
const LATERAL_GROWTH_S: [f32; 2] = [3e-5, 5e-3];

/// Each shape is a list of vectors: of gates, or one of bins.
#[derive(Clone)]
pub(super) struct OffsetEffects {
    /// For each of `Nuisances::primaries` and `laterals`, one standard deviation of it.
    pub additions: Vec<Vec<Lanes>>,
    /// For each of `Nuisances::couplings`, 1 where that component is measured and 0 elsewhere.
    pub components: Vec<Vec<Lanes>>,
}

impl OffsetEffects {
    /// `gates` are all the system's.
    pub fn new(system: &System, pose: Pose, nuisances: &Nuisances, gates: &[Gate]) -> Self {
        let shape = |value: &dyn Fn(&Gate) -> f32| -> Vec<Lanes> {
            gates.chunks(LANES).map(|gates| Lanes::from_fn(|lane| gates.get(lane).map_or(0.0, value))).collect()
        };
        let primary = |&moment: &usize| {
            let sd = nuisances.primary_sd * system.primary_in_gates(&system.moments[moment], pose) as f32;
            shape(&|gate| if gate.moment == moment { sd } else { 0.0 })
        };
        let beside = if nuisances.laterals > 0 { z_beside_x(system, gates) } else { Vec::new() };
        let lateral = |step: usize| {
            let (steps, [first_s, last_s]) = (nuisances.laterals as f32, LATERAL_GROWTH_S);
            shape(&|gate| {
                let (delay_s, z) = beside[gate.index];
                let grown = steps * (delay_s / first_s).max(1.0).ln() / (last_s / first_s).ln();
                nuisances.lateral_sd / steps.sqrt() * (grown - step as f32).clamp(0.0, 1.0) * z
            })
        };
        let component = |&component| shape(&|gate| f32::from(system.moments[gate.moment].component == component));
        Self {
            additions: nuisances.primaries.iter().map(primary).chain((0..nuisances.laterals).map(lateral)).collect(),
            components: nuisances.couplings.iter().map(component).collect(),
        }
    }

    /// No bin holds gates of two moments.
    pub fn binned(&self, bin: impl Fn(&[Lanes]) -> Lanes) -> Self {
        let mask = |gates: &Vec<Lanes>| vec![Lanes(bin(gates).0.map(|sum| f32::from(sum != 0.0)))];
        Self {
            additions: self.additions.iter().map(|gates| vec![bin(gates)]).collect(),
            components: self.components.iter().map(mask).collect(),
        }
    }

    /// One vector of `response` with the `additions`. `departure` gives a nuisance by its index.
    #[inline(always)]
    pub fn with_additions<S: Simd>(
        &self,
        mut response: f32x16<S>,
        nuisances: &Nuisances,
        departure: impl Fn(usize) -> f32,
        block: usize,
    ) -> f32x16<S> {
        for (index, shape) in self.additions.iter().enumerate() {
            response = shape[block].load(response.simd).mul_add(departure(nuisances.slight_count() + index), response);
        }
        response
    }

    /// One vector of the factors on a body's response.
    #[inline(always)]
    pub fn body_factors<S: Simd>(
        &self,
        simd: S,
        nuisances: &Nuisances,
        departure: impl Fn(usize) -> f32,
        block: usize,
    ) -> f32x16<S> {
        let mut factors = f32x16::splat(simd, 1.0);
        for (index, mask) in self.components.iter().enumerate() {
            let (coupling, _) = Nuisances::body_coupling(departure(nuisances.first_coupling() + index));
            factors = mask[block].load(simd).mul_add(coupling - 1.0, factors);
        }
        factors
    }

    /// Whether `rival` is a body whose coupling is an unknown.
    #[inline(always)]
    pub fn scales(&self, rival: &RivalValues) -> bool {
        !self.components.is_empty() && matches!(rival, RivalValues::Body(_))
    }
}

/// For each gate its delay, and for an X gate the Z that was measured nearest to that time; 0 for any other.
fn z_beside_x(system: &System, gates: &[Gate]) -> Vec<(f32, f32)> {
    let delays_s: Vec<f64> = system.moments.iter().flat_map(|moment| moment.gate_delays_s()).collect();
    let beside = |gate: &Gate| {
        let moment = system.z_beside(&system.moments[gate.moment]);
        let apart = |other: &Gate| (delays_s[other.index] / delays_s[gate.index]).ln().abs();
        let measured = gates.iter().filter(|other| Some(other.moment) == moment && other.is_used());
        let nearest = measured.min_by(|one, other| apart(one).total_cmp(&apart(other)));
        (delays_s[gate.index] as f32, nearest.map_or(0.0, |nearest| nearest.observed))
    };
    gates.iter().map(beside).collect()
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use rand::SeedableRng;

    use super::*;
    use crate::Random;
    use crate::earth::{Explanation, Model, Prior, Ranges};
    use crate::forward::{Component, Field, Geometry, Moment, Operator};
    use crate::inference::likelihood::{BINS, Likelihood, Reduction};
    use crate::inference::{NoiseSettings, Sounding, testing};

    fn bird() -> Operator {
        let z = Moment {
            field: Field::B,
            waveform: vec![[-0.02, 1.0], [0.0, 1.0]],
            gates: (0..8).map(|index| [5e-5, 1e-4].map(|edge_s| edge_s * 2.0_f64.powi(index))).collect(),
            additive_noise: vec![0.01; 8],
            ..Moment::default()
        };
        let moments = vec![Moment { name: "X".into(), component: Component::X, ..z.clone() }, z];
        Operator::fit(&System {
            name: String::new(),
            loop_radius_m: 0.0,
            receiver_offset_m: [-108.0, 0.0, -52.0],
            towed: true,
            moments,
        })
    }

    #[test]
    fn both_likelihoods_follow_the_unknowns_of_a_bird() {
        let (operator, mut rng) = (bird(), Random::seed_from_u64(1));
        let sounding = Sounding::at(120.0, operator.gates(&testing::mixed_earth(), 120.0));
        let gates = Gate::all(operator.system(), &sounding);
        let noise = NoiseSettings {
            height_sd_m: 2.0,
            receiver_offset_sd_m: 3.0,
            receiver_pitch_sd_deg: 3.0,
            ..NoiseSettings::default()
        };
        let nuisances = Nuisances::new(&noise, operator.system(), sounding.pose());
        let mut exact =
            Likelihood::new(&operator, Ranges::new(&Prior::default()), nuisances.clone(), sounding.pose(), &gates);
        let mut draw = |index: usize| {
            let mut model = Model::draw(&exact.ranges, index % 5, 0, &mut rng);
            model.rival = RivalValues::draw([Explanation::Plain, Explanation::Body][index % 2], &mut rng);
            nuisances.draw(&mut model, &mut rng);
            model
        };
        let models: Vec<Model> = (0..256).map(&mut draw).collect();

        // A displaced receiver gives what the operator gives for the pose to which it has moved.
        for mut model in models.iter().copied().step_by(2).take(20) {
            model.nuisances[nuisances.slight_count()..].fill(0.5);
            let [forward_m, up_m, pitch_deg] = nuisances.displacement(&model).map(|part| f64::from(part.unwrap()));
            let (receiver_offset_m, receiver_attitude_deg) =
                (Some([forward_m - 108.0, 0.0, up_m - 52.0]), Some([pitch_deg, 0.0, 0.0]));
            let geometry = Geometry { receiver_offset_m, receiver_attitude_deg, ..Geometry::default() };
            let pose = Pose { height_m: 120.0 + f64::from(nuisances.height_shift_m(&model).unwrap()), geometry };
            let wanted = operator.gates(&model.earth(&exact.ranges), pose);
            for ((found, sd), wanted) in exact.predict(&model, &gates).into_iter().zip(wanted) {
                assert!((found - wanted as f32).abs() < 0.1 * sd, "{found} against {wanted}");
            }
        }

        let mut rough = Reduction::new(&mut exact, &models, 1e-3, models.len()).1;
        for model in &models[..20] {
            let mut linearise = |index: usize, step: f32| {
                let mut model = *model;
                model.nuisances[index] += step;
                rough.take(&[model], &[0]);
                let columns = rough.batch.columns;
                let (scales, mut jacobian) =
                    (vec![Lanes([1.0; LANES]); columns.len], vec![[Lanes::ZERO; BINS]; columns.len]);
                let residuals = dispatch!(rough.level, simd => rough.linearise(simd, f32x16::splat(simd, 1.0), &scales, &mut jacobian));
                let [residuals, slopes] =
                    [residuals, jacobian[columns.nuisances + index]].map(|bins| bins.map(|bin| bin.0[0]));
                let squares: f32 = residuals.iter().map(|residual| residual * residual).sum();
                assert!((squares / rough.ln_likelihoods_of(&[model])[0] + 2.0).abs() < 1e-3);
                (residuals, slopes)
            };
            for index in 0..nuisances.count() {
                let [(below, _), (_, slopes), (above, _)] = [-5e-4, 0.0, 5e-4].map(|step| linearise(index, step));
                let error: f32 = (0..BINS).map(|bin| ((below[bin] - above[bin]) / 1e-3 - slopes[bin]).abs()).sum();
                assert!(error < 1.0 + 0.02 * slopes.iter().map(|slope| slope.abs()).sum::<f32>(), "{index}: {error}");
            }
        }
    }
}
