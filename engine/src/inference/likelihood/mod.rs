//! How well a model explains one sounding: exactly, and roughly by a reduced model that is learnt for that sounding.

mod batch;
mod bins;
mod gates;
mod layers;
mod nuisance;
mod offset;
mod reduction;
mod rivals;
mod rough;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use crate::earth::{Model, Ranges};
use crate::forward::{Coils, Kernel, Operator, Pose, Projection};
use crate::vector::{InstructionSet, LANES, Lanes};
pub(crate) use batch::{Batch, BySize};
pub(crate) use bins::BINS;
use bins::Bins;
use gates::GaussianNoise;
pub(crate) use gates::{Fit, Gate};
use layers::Layers;
use nuisance::Departures;
pub(crate) use nuisance::Nuisances;
use offset::OffsetEffects;
pub(crate) use reduction::Reduction;
use rivals::RivalResponses;
pub(crate) use rough::{BinLanes, RoughLikelihood};

/// Work is counted in vectors carried through a layer, so that it follows time yet is the same on every run. This is the
/// rest of an exact evaluation in that unit.
const OVERHEAD_WORK: u64 = 30;

/// What has been spent on a sounding.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cost {
    pub work: u64,
    pub evaluations: u64,
}

impl Cost {
    fn add(&mut self, work: u64, models: usize) {
        self.work += work;
        self.evaluations += models as u64;
    }
}

/// The likelihood that results are about. It owns its scratch space, so an evaluation allocates nothing.
pub(crate) struct Likelihood {
    pub ranges: Ranges,
    pub nuisances: Nuisances,
    /// Those that are used.
    pub gates: Vec<Gate>,
    pub height_m: f32,
    /// Metres forward, metres up and degrees of pitch, from which the receiver may be displaced.
    pub receiver: [f32; 3],
    pub level: Level,
    pub cost: Cost,
    kernel: Kernel,
    coils: Coils,
    projection: Projection,
    rivals: RivalResponses,
    offset: OffsetEffects,
    /// For each moment, where its gates are 1, and its gates' additive noise.
    moments: Vec<Vec<[Lanes; 2]>>,
    /// All the system's gates.
    predicted: Vec<Lanes>,
    noise: GaussianNoise,
    layers: Layers,
}

impl Likelihood {
    /// `gates` are all the system's. Those with a finite value are used, and there is at least one.
    pub fn new(operator: &Operator, ranges: Ranges, nuisances: Nuisances, pose: Pose, gates: &[Gate]) -> Self {
        let (system, set) = (operator.system(), InstructionSet::best());
        // One more than the prior allows, for the basement that finds how deep the signal reaches.
        let max_layers = ranges.max_interfaces + ranges.max_chargeable_layers + 2;
        let moment = |moment: usize| {
            let lanes = |gates: &[Gate], value: fn(&Gate) -> f32| {
                Lanes::from_fn(|lane| gates.get(lane).filter(|gate| gate.moment == moment).map_or(0.0, value))
            };
            gates.chunks(LANES).map(|gates| [lanes(gates, |_| 1.0), lanes(gates, |gate| gate.additive)]).collect()
        };
        let (kernel, coils) = operator.transform.kernel(system, pose, nuisances.displacement_sds, max_layers, set);
        let [forward_m, _, up_m] = system.receiver_position_m(&pose.geometry);
        Self {
            height_m: pose.height_m as f32,
            receiver: [forward_m, up_m, system.receiver_attitude_deg(&pose.geometry)[0]].map(|value| value as f32),
            level: set.level,
            cost: Cost::default(),
            kernel,
            coils,
            projection: Projection::new(&operator.transform.rows),
            rivals: RivalResponses::new(operator, pose, &ranges),
            offset: OffsetEffects::new(system, pose, &nuisances, gates),
            moments: (0..system.moments.len()).map(moment).collect(),
            predicted: vec![Lanes::ZERO; gates.len().div_ceil(LANES)],
            noise: GaussianNoise::new(gates),
            layers: Layers::new(),
            gates: gates.iter().copied().filter(Gate::is_used).collect(),
            ranges,
            nuisances,
        }
    }

    pub fn exact(&mut self, model: &Model) -> Fit {
        self.respond(model, &self.nuisances.departures(model));
        let fit = dispatch!(self.level, simd => self.noise.fit(simd, &self.predicted));
        if self.nuisances.shapes_noise() { self.noise.reshape(fit, &self.gates, &self.nuisances, model) } else { fit }
    }

    /// The mean and standard deviation of any of the system's gates, used or not.
    pub fn predict(&mut self, model: &Model, gates: &[Gate]) -> Vec<(f32, f32)> {
        self.respond(model, &self.nuisances.departures(model));
        let predict = |gate: &Gate| {
            let mean = self.predicted[gate.index / LANES].0[gate.index % LANES];
            (mean, gate.noise(mean) * self.nuisances.ln_scales(model).nth(gate.moment).map_or(1.0, f32::exp))
        };
        gates.iter().map(predict).collect()
    }

    /// Fills `predicted`.
    fn respond(&mut self, model: &Model, departures: &Departures) {
        let mut ground = dispatch!(self.level, simd => self.layers.ground(simd, model, &self.ranges));
        ground.height_shift_m = self.nuisances.height_shift_of_m(departures);
        let spectrum =
            self.coils.spectra(&mut self.kernel, &ground, self.nuisances.displacement_departures(departures));
        dispatch!(self.level, simd => {
            for (block, predicted) in self.predicted.iter_mut().enumerate() {
                let mut gates = self.projection.apply(simd, spectrum, block);
                if !model.rival.is_empty() {
                    let mut rival = self.rivals.response(simd, &model.rival, block).0;
                    if self.offset.scales(&model.rival) {
                        rival *= self.offset.body_factors(simd, &self.nuisances, |index| departures[index], block);
                    }
                    gates += rival;
                }
                gates = self.offset.with_additions(gates, &self.nuisances, |index| departures[index], block);
                for (moment, excess) in self.nuisances.gain_excesses(departures) {
                    gates = (gates * self.moments[moment][block][0].load(simd)).mul_add(excess, gates);
                }
                for (shapes, level) in self.moments.iter().zip(self.nuisances.zero_levels(departures)) {
                    gates = shapes[block][1].load(simd).mul_add(level, gates);
                }
                predicted.store(gates);
            }
        });
        self.cost.add(self.kernel.tiles_climbed() + OVERHEAD_WORK, 1);
    }
}
