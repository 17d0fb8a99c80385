//! The fast forward operator: the kernel's spectrum times one fitted matrix.

use fearless_simd::dispatch;
use serde::{Deserialize, Serialize};

use super::grid::{Grid, SIDE};
use super::hankel::{self, Extent, MappedRule};
use super::{Coils, Coupling, Displacement, Ground, Kernel, Layer, Modes, Moment, Pose, Projection, System, fit};
use crate::earth::Earth;
use crate::vector::{InstructionSet, LANES, Lanes};

/// The fast f32 model, fitted to one system. Fitting takes seconds, so callers cache it with serde.
#[derive(Clone, Serialize, Deserialize)]
pub struct Operator {
    pub(super) system: System,
    pub(crate) transform: Transform,
    pub(crate) modes: Modes,
    pub(super) warnings: Vec<String>,
}

/// From the kernel's spectrum at some frequencies to gates.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Transform {
    pub angular_frequencies: Vec<f64>,
    /// For each gate, its weights on the spectra of all the coils.
    pub rows: Vec<Vec<f32>>,
}

impl Transform {
    /// `sds` are the standard deviations of the receiver's displacement from the pose.
    pub fn kernel(
        &self,
        system: &System,
        pose: Pose,
        sds: Displacement,
        max_layers: usize,
        set: InstructionSet,
    ) -> (Kernel, Coils) {
        let couplings = system.couplings(pose);
        let points = MappedRule::ACCURATE.points(&couplings, SIDE);
        let rule: Vec<_> = points.iter().map(|point| point.node(&couplings[0])).collect();
        let grid = Grid::new(&self.angular_frequencies, &rule, &Extent::of(&couplings));
        let kernel = Kernel::new(set.level, grid, max_layers);
        (kernel, Coils::new(&couplings, &points, self.angular_frequencies.len(), sds))
    }
}

impl Operator {
    /// Changes whenever `fit` would give another operator; part of any cache key.
    pub const VERSION: u32 = 5;

    /// `system` must have passed `validate`.
    pub fn fit(system: &System) -> Self {
        fit::fit(system)
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    /// For data whose noise is this multiple of the system's.
    pub(crate) fn with_noise_times(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        for moment in &mut scaled.system.moments {
            moment.additive_noise.iter_mut().for_each(|noise| *noise *= factor);
            moment.multiplicative_noise *= factor;
        }
        scaled
    }

    /// What the self-check against the exact model found, in words for the user.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    /// As `ExactModel::gates`, within `System::height_range_m`. For many earths at one pose, `at_height` is faster.
    pub fn gates(&self, earth: &Earth, pose: impl Into<Pose>) -> Vec<f64> {
        let mut model = self.at_height(pose, earth.conductivity_s_per_m.len(), InstructionSet::best());
        model.gates(earth).iter().map(|&gate| f64::from(gate)).collect()
    }

    /// The secondary field over a perfect conductor, in pT for a unit moment. No ground gives a coincident loop more.
    pub(crate) fn inductive_limit(&self, moment: &Moment, pose: Pose) -> f64 {
        hankel::inductive_limit(&Coupling::new(&self.system, moment, pose))
    }

    /// Prepares for earths of up to `max_layers` under one pose.
    pub fn at_height(&self, pose: impl Into<Pose>, max_layers: usize, set: InstructionSet) -> FastModel {
        let (kernel, coils) = self.transform.kernel(&self.system, pose.into(), [0.0; 3], max_layers, set);
        FastModel {
            kernel,
            coils,
            projection: Projection::new(&self.transform.rows),
            layers: Vec::with_capacity(max_layers),
            gates: vec![0.0; self.transform.rows.len().next_multiple_of(LANES)],
            gate_count: self.transform.rows.len(),
        }
    }
}

/// `earth` as the kernel takes it, with its layers in `layers`.
pub(super) fn ground<'a>(earth: &Earth, layers: &'a mut Vec<Layer>) -> Ground<'a> {
    layers.clear();
    layers.extend(earth.conductivity_s_per_m.iter().enumerate().map(|(index, &conductivity)| Layer {
        conductivity_s_per_m: conductivity as f32,
        chargeability: earth.chargeability_of(index) as f32,
        thickness_m: earth.thickness_m.get(index).copied().unwrap_or(0.0) as f32,
    }));
    Ground {
        layers,
        log2_time_constant_s: (earth.time_constant_s as f32).log2(),
        frequency_exponent: earth.frequency_exponent as f32,
        height_shift_m: 0.0,
    }
}

/// The operator under one pose. A call allocates nothing.
pub struct FastModel {
    kernel: Kernel,
    coils: Coils,
    projection: Projection,
    layers: Vec<Layer>,
    gates: Vec<f32>,
    gate_count: usize,
}

impl FastModel {
    /// All moments in order, each in the unit of its field.
    pub fn gates(&mut self, earth: &Earth) -> &[f32] {
        let level = self.kernel.level;
        let spectrum = self.coils.spectra(&mut self.kernel, &ground(earth, &mut self.layers), [0.0; 3]);
        dispatch!(level, simd => {
            for (block, gates) in self.gates.chunks_exact_mut(LANES).enumerate() {
                let mut lanes = Lanes::ZERO;
                lanes.store(self.projection.apply(simd, spectrum, block));
                gates.copy_from_slice(&lanes.0);
            }
        });
        &self.gates[..self.gate_count]
    }
}
