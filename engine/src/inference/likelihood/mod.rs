//! How well a model explains one sounding: exactly, roughly, and with the rough misfit's derivatives.

mod digest;
mod gates;
mod nuisance;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use crate::earth::{MAX_MERGED_LAYERS, Model, Ranges};
use crate::forward::{Ground, Kernel, Layer, MappedRule, Operator, Projection, Sensitivities};
use crate::vector::{InstructionSet, LANES, Lanes};
use digest::Digest;
use gates::GaussianNoise;
pub(crate) use gates::{Fit, Gate};
pub(crate) use nuisance::Nuisances;

/// Work is counted in tiles climbed through a layer, so that it follows time yet is the same on every run. These are
/// the rest of an evaluation in that unit, and the cost of derivatives against the evaluation itself.
const OVERHEAD_WORK: u64 = 14;
const SLOPE_WORK_FACTOR: u64 = 3;

/// Evaluates models against one sounding. It owns its scratch space, so a call allocates nothing.
pub(crate) struct Likelihood {
    pub ranges: Ranges,
    pub nuisances: Nuisances,
    pub gates: Vec<Gate>,
    pub height_m: f32,
    pub level: Level,
    pub work: u64,
    pub evaluations: u64,
    accurate: Kernel,
    projection: Projection,
    every_gate: Projection,
    predicted: Vec<Lanes>,
    noise: GaussianNoise,
    draft: Kernel,
    digest: Digest,
    sensitivities: Sensitivities,
    layers: heapless::Vec<Layer, MAX_MERGED_LAYERS>,
}

/// Where `Likelihood::slopes` puts the derivative by each of a model's values.
pub(crate) struct Slopes<'a> {
    pub conductivity: &'a mut [Lanes],
    pub interfaces_m: &'a mut [Lanes],
    pub chargeability: &'a mut [Lanes],
    pub bases_m: &'a mut [Lanes],
    /// By τ and by c; empty for plain ground.
    pub dispersion: &'a mut [Lanes],
    /// Only those that move the prediction.
    pub nuisances: &'a mut [Lanes],
}

impl Likelihood {
    /// `gates` are those to use, in order, and at least one.
    pub fn new(operator: &Operator, ranges: Ranges, nuisances: Nuisances, height_m: f64, gates: Vec<Gate>) -> Self {
        let set = InstructionSet::best();
        let max_layers = ranges.max_interfaces + ranges.max_chargeable_layers + 1;
        let system = operator.system();
        let draft = operator.draft.kernel(system, &MappedRule::DRAFT, height_m, max_layers, set);
        let rows: Vec<Vec<f32>> = gates.iter().map(|gate| operator.accurate.rows[gate.index].clone()).collect();
        Self {
            height_m: height_m as f32,
            level: set.level,
            every_gate: Projection::new(&operator.accurate.rows),
            work: 0,
            evaluations: 0,
            accurate: operator.accurate.kernel(system, &MappedRule::ACCURATE, height_m, max_layers, set),
            projection: Projection::new(&rows),
            predicted: vec![Lanes::ZERO; gates.len().div_ceil(LANES)],
            noise: GaussianNoise::new(&gates),
            sensitivities: draft.new_sensitivities(),
            draft,
            digest: Digest::new(&gates, &operator.draft.rows, system.moments.len()),
            layers: heapless::Vec::new(),
            ranges,
            nuisances,
            gates,
        }
    }

    /// The likelihood that results are about.
    pub fn exact(&mut self, model: &Model) -> Fit {
        let ground = ground(model, &self.ranges, &self.nuisances, &mut self.layers);
        let spectrum = self.accurate.spectrum(&ground);
        let fit = dispatch!(self.level, simd => {
            for (block, predicted) in self.predicted.iter_mut().enumerate() {
                predicted.store(self.projection.apply(simd, spectrum, block));
            }
            for (moment, level) in self.nuisances.zero_levels(model).enumerate() {
                for (position, gate) in self.gates.iter().enumerate().filter(|(_, gate)| gate.moment == moment) {
                    self.predicted[position / LANES].0[position % LANES] += level * gate.additive;
                }
            }
            self.noise.fit(simd, &self.predicted)
        });
        self.spend(self.accurate.tiles_climbed() + OVERHEAD_WORK);
        if self.nuisances.shapes_noise() { self.noise.reshape(fit, &self.gates, &self.nuisances, model) } else { fit }
    }

    /// The mean and standard deviation of any of the system's gates, used or not.
    pub fn predict(&mut self, model: &Model, gates: &[Gate]) -> Vec<(f32, f32)> {
        let spectrum = self.accurate.spectrum(&ground(model, &self.ranges, &self.nuisances, &mut self.layers));
        let blocks = 0..gates.last().map_or(0, |gate| gate.index / LANES + 1);
        let signals: Vec<f32> = blocks
            .flat_map(|block| dispatch!(self.level, simd => self.every_gate.apply(simd, spectrum, block).to_array()))
            .collect();
        let predict = |gate: &Gate| {
            let mean =
                signals[gate.index] + self.nuisances.zero_levels(model).nth(gate.moment).unwrap_or(0.0) * gate.additive;
            (mean, gate.noise(mean) * self.nuisances.ln_scales(model).nth(gate.moment).map_or(1.0, f32::exp))
        };
        gates.iter().map(predict).collect()
    }

    /// Minus half the digest's misfit, on the draft kernel.
    pub fn rough(&mut self, model: &Model) -> f32 {
        let ground = ground(model, &self.ranges, &self.nuisances, &mut self.layers);
        let spectrum = self.draft.spectrum(&ground);
        let squares = dispatch!(self.level, simd => {
            let (residual, _) = self.digest.residual(simd, project(simd, &self.digest, spectrum, &self.nuisances, model));
            (residual * residual).reduce_sum()
        });
        self.spend(self.draft.tiles_climbed() + OVERHEAD_WORK);
        -0.5 * squares
    }

    /// The digest's residuals. `slopes`, which must come zeroed, gets the derivatives of its prediction.
    pub fn slopes(&mut self, model: &Model, slopes: Slopes) -> Lanes {
        let ground = ground(model, &self.ranges, &self.nuisances, &mut self.layers);
        let spectrum = self.draft.spectrum_keeping_fields(&ground);
        let (mut residuals, mut gain) = (Lanes::ZERO, Lanes::ZERO);
        dispatch!(self.level, simd => {
            let (residual, slope) = self.digest.residual(simd, project(simd, &self.digest, spectrum, &self.nuisances, model));
            residuals.store(residual);
            gain.store(slope);
        });
        self.draft.sensitivities(&ground, &self.digest.projection, &mut self.sensitivities);
        dispatch!(self.level, simd => self.gather(simd, model, gain.load(simd), slopes));
        self.spend(SLOPE_WORK_FACTOR * (self.draft.tiles_climbed() + OVERHEAD_WORK));
        residuals
    }

    /// From derivatives by the merged layers to derivatives by the model's own values.
    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, model: &Model, gain: f32x16<S>, slopes: Slopes) {
        let (found, ranges) = (&self.sensitivities, &self.ranges);
        for (slab, layer) in model.slabs().zip(&found.layers) {
            slopes.conductivity[slab.conductivity].add(
                simd,
                &layer.ln_conductivity,
                gain * ranges.ln_conductivity.width,
            );
            if let Some(slope) = slopes.chargeability.get_mut(slab.chargeability) {
                slope.add(simd, &layer.chargeability, gain * ranges.chargeability.width);
            }
            let boundary = match slab.ends_at_interface {
                true => slopes.interfaces_m.get_mut(slab.conductivity),
                false => slopes.bases_m.get_mut(slab.chargeability),
            };
            if let Some(slope) = boundary {
                slope.add(simd, &layer.base_depth_m, gain);
            }
        }
        if let [by_time_constant, by_exponent] = slopes.dispersion {
            by_time_constant.add(simd, &found.ln_time_constant, gain * ranges.ln_time_constant(model.time_constant).1);
            by_exponent.add(simd, &found.frequency_exponent, gain * ranges.frequency_exponent.width);
        }
        let height = self.nuisances.height_shift_and_slope_m(model).map(|(_, slope_m)| (&found.height_m, slope_m));
        let zero_levels = self.digest.zero_levels.iter().map(|level| (level, self.nuisances.zero_level_span()));
        for (slope, (source, span)) in slopes.nuisances.iter_mut().zip(height.into_iter().chain(zero_levels)) {
            slope.add(simd, source, gain * span);
        }
    }

    fn spend(&mut self, work: u64) {
        self.work += work;
        self.evaluations += 1;
    }
}

#[inline(always)]
fn project<S: Simd>(simd: S, digest: &Digest, spectrum: &[f32], nuisances: &Nuisances, model: &Model) -> f32x16<S> {
    let mut projected = digest.projection.apply(simd, spectrum, 0);
    for (shape, level) in digest.zero_levels.iter().zip(nuisances.zero_levels(model)) {
        projected = shape.load(simd).mul_add(level, projected);
    }
    projected
}

fn ground<'a>(
    model: &Model,
    ranges: &Ranges,
    nuisances: &Nuisances,
    layers: &'a mut heapless::Vec<Layer, MAX_MERGED_LAYERS>,
) -> Ground<'a> {
    layers.clear();
    layers.extend(model.slabs().map(|slab| Layer {
        conductivity_s_per_m: ranges.ln_conductivity.at(model.conductivity[slab.conductivity]).exp(),
        chargeability: model.chargeability_of(slab, ranges),
        thickness_m: slab.base_m - slab.top_m,
    }));
    Ground {
        layers,
        log2_time_constant_s: ranges.ln_time_constant(model.time_constant).0 * std::f32::consts::LOG2_E,
        frequency_exponent: ranges.frequency_exponent.at(model.frequency_exponent),
        height_shift_m: nuisances.height_shift_m(model).unwrap_or(0.0),
    }
}
