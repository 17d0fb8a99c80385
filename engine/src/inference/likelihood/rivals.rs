//! The decays that a confined conductor and viscous soil add to that of the layers.
//!
//! A sphere's modes have decay constants τ / n² and strengths 1 / n² (Wait 1951). Other shapes and cover change the
//! faster modes, so their weight is an unknown. A patch of cover is one more
//! mode. Viscous soil is a sum of modes that are even in ln τ.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use crate::earth::{MAX_RIVAL_VALUES, Ranges, RivalValues, Span};
use crate::forward::{Coupling, Modes, Operator, Pose};
use crate::vector::{LANES, Lanes};

/// The faster modes weigh from nothing to this many times a sphere's.
const MAX_FASTER_WEIGHT: f32 = 2.0;
const SPHERE_MODES: u32 = 40;

/// Responses of unit strength. Each is a list of vectors: of gates, or one of bins.
#[derive(Clone)]
pub(super) struct RivalResponses {
    body: Conductor,
    patch: Conductor,
    viscous: Vec<Lanes>,
    ln_viscosity: Span,
}

#[derive(Clone)]
struct Conductor {
    /// By decay constant, the responses of the slowest mode and of all the faster.
    modes: Vec<[Vec<Lanes>; 2]>,
    /// Among `modes`.
    position: Span,
    ln_strength: Span,
}

impl RivalResponses {
    /// Of all the system's gates.
    pub fn new(operator: &Operator, pose: Pose, ranges: &Ranges) -> Self {
        let (system, modes) = (operator.system(), &operator.modes);
        // Viscous soil is a layer, so each coil sees it as it sees a perfect conductor. A body may lie anywhere.
        let of_soil: Vec<f64> = system.moments.iter().map(|moment| operator.inductive_limit(moment, pose)).collect();
        let of_body = system.moments.iter().zip(&of_soil).map(|(moment, &limit)| match system.may_reverse(moment) {
            true => Coupling::new(system, moment, pose).strongest_image_field(),
            false => limit,
        });
        let of_body: Vec<f64> = of_body.collect();
        let sum = |fields: &[f64], terms: &mut dyn Iterator<Item = (f64, f64)>| {
            let mut gates = vec![0.0; modes.gates[0].len()];
            for (position, weight) in terms.filter(|term| term.0 >= 0.0) {
                for (offset, share) in [1.0 - position.fract(), position.fract()].into_iter().enumerate() {
                    let Some(mode) = modes.gates.get(position as usize + offset) else { continue };
                    for (range, field) in system.gate_ranges().zip(fields) {
                        let factor = (field * weight * share) as f32;
                        gates[range.clone()].iter_mut().zip(&mode[range]).for_each(|(sum, gate)| *sum += factor * gate);
                    }
                }
            }
            let vector = |gates: &[f32]| Lanes::from_fn(|lane| gates.get(lane).copied().unwrap_or(0.0));
            gates.chunks(LANES).map(vector).collect::<Vec<_>>()
        };
        let body = |slowest: usize| {
            let mode =
                |order: u32| (slowest as f64 - 2.0 * f64::from(order).ln() / Modes::STEP, f64::from(order).powi(-2));
            [sum(&of_body, &mut (1..=1).map(mode)), sum(&of_body, &mut (2..=SPHERE_MODES).map(mode))]
        };
        let conductor = |ln_decay_s: Span, ln_strength: Span| {
            let [low, high] = [0.0, 1.0].map(|share| Modes::position(f64::from(ln_decay_s.at(share)).exp()));
            let modes = (low as usize..high as usize + 3).map(body).collect();
            Conductor { modes, position: Span::new([low.fract(), high - low.floor()]), ln_strength }
        };
        // A half-space reflects half its susceptibility.
        let viscous_weight = 0.5 * Modes::STEP / std::f64::consts::LN_10;
        Self {
            body: conductor(ranges.ln_body_decay_s, ranges.ln_body_strength),
            patch: conductor(ranges.ln_patch_decay_s, ranges.ln_patch_strength),
            viscous: sum(&of_soil, &mut (0..modes.gates.len()).map(|index| (index as f64, viscous_weight))),
            ln_viscosity: ranges.ln_viscosity,
        }
    }

    pub fn binned(&self, bin: impl Fn(&[Lanes]) -> Lanes) -> Self {
        let binned = |conductor: &Conductor| {
            let modes = conductor.modes.iter().map(|shapes| shapes.each_ref().map(|gates| vec![bin(gates)]));
            Conductor { modes: modes.collect(), ..*conductor }
        };
        Self { body: binned(&self.body), patch: binned(&self.patch), viscous: vec![bin(&self.viscous)], ..*self }
    }

    /// One vector of the response, and its derivatives by the rival's shares.
    #[inline(always)]
    pub fn response<S: Simd>(
        &self,
        simd: S,
        rival: &RivalValues,
        block: usize,
    ) -> (f32x16<S>, [f32x16<S>; MAX_RIVAL_VALUES]) {
        match *rival {
            RivalValues::None => (f32x16::splat(simd, 0.0), [f32x16::splat(simd, 0.0); MAX_RIVAL_VALUES]),
            RivalValues::Viscous { strength } => {
                let response = self.viscous[block].load(simd) * self.ln_viscosity.at(strength).exp();
                (response, [response * self.ln_viscosity.width; MAX_RIVAL_VALUES])
            }
            RivalValues::Body([strength, decay, faster, patch_strength, patch_decay]) => {
                let (body, of_body) = self.body.response(simd, [strength, decay, faster], block);
                let (patch, of_patch) = self.patch.response(simd, [patch_strength, patch_decay, 0.0], block);
                (body + patch, [of_body[0], of_body[1], of_body[2], of_patch[0], of_patch[1]])
            }
        }
    }
}

impl Conductor {
    #[inline(always)]
    fn response<S: Simd>(
        &self,
        simd: S,
        [strength, decay, faster]: [f32; 3],
        block: usize,
    ) -> (f32x16<S>, [f32x16<S>; 3]) {
        let (strength, position) = (self.ln_strength.at(strength).exp(), self.position.at(decay));
        let (index, weight) = (position as usize, MAX_FASTER_WEIGHT * faster);
        let part = position - index as f32;
        let (shorter, longer) = (&self.modes[index], &self.modes[index + 1]);
        let (faster_shorter, faster_longer) = (shorter[1][block].load(simd), longer[1][block].load(simd));
        let low = faster_shorter.mul_add(weight, shorter[0][block].load(simd)) * strength;
        let high = faster_longer.mul_add(weight, longer[0][block].load(simd)) * strength;
        let response = (high - low).mul_add(part, low);
        let by_faster = (faster_longer - faster_shorter).mul_add(part, faster_shorter) * (strength * MAX_FASTER_WEIGHT);
        (response, [response * self.ln_strength.width, (high - low) * self.position.width, by_faster])
    }
}
