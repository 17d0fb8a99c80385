//! The misfit of sixteen bins under a reduced forward model, with its derivatives. Annealing and proposals use it.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use super::{Bins, Cost, Layers, Likelihood, Nuisances, OffsetEffects, RivalResponses};
use crate::earth::{MAX_MERGED_LAYERS, Model, Ranges};
use crate::forward::{Parameter, Projection, SparseKernel};
use crate::vector::{Complex, Lanes};

/// The rest of an evaluation in the unit of work, and the cost of derivatives against the evaluation itself.
const OVERHEAD_WORK: u64 = 8;
const SLOPE_WORK_FACTOR: u64 = 4;

/// Where each kind of a model's values starts, among the columns of its Jacobian. Conductivities come first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Columns {
    pub interfaces: usize,
    pub chargeability: usize,
    pub bases: usize,
    /// τ and c; none for plain ground.
    pub dispersion: usize,
    pub rival: usize,
    /// Only those that move the prediction.
    pub nuisances: usize,
}

impl Columns {
    pub fn of(model: &Model) -> Self {
        let interfaces = model.conductivity.len();
        let chargeability = interfaces + model.interfaces_m.len();
        let bases = chargeability + model.bases_m.len();
        let dispersion = bases + model.bases_m.len();
        let rival = dispersion + 2 * usize::from(model.is_chargeable());
        Self { interfaces, chargeability, bases, dispersion, rival, nuisances: rival + model.rival.len() }
    }
}

pub(crate) struct RoughLikelihood {
    pub ranges: Ranges,
    pub nuisances: Nuisances,
    pub level: Level,
    pub cost: Cost,
    pub(super) bins: Bins,
    pub(super) kernel: SparseKernel,
    /// From the kernel's reflections to bins.
    pub(super) projection: Projection,
    /// For each nuisance that moves the prediction slightly, the first and second order of its effect on the transformed bins.
    pub(super) effects: Vec<[Lanes; 2]>,
    /// The receiver's pitch is not among them. It trades against what `offset` adds, so it too acts on the plain bins.
    pub(super) pitch_effect: Option<[Lanes; 2]>,
    rivals: RivalResponses,
    offset: OffsetEffects,
    pub(super) layers: Layers,
    /// For each column of the Jacobian, the derivatives of the reflections.
    by_column: Vec<Lanes>,
}

impl RoughLikelihood {
    /// It predicts nothing until a `Reduction` has taught it.
    pub(super) fn new(exact: &Likelihood) -> Self {
        let bins = Bins::new(&exact.gates, exact.predicted.len());
        Self {
            ranges: exact.ranges.clone(),
            nuisances: exact.nuisances.clone(),
            level: exact.level,
            cost: Cost::default(),
            rivals: exact.rivals.binned(|gates| bins.of(exact.level, gates)),
            offset: exact.offset.binned(|gates| bins.of(exact.level, gates)),
            bins,
            kernel: SparseKernel::default(),
            projection: Projection::default(),
            effects: Vec::new(),
            pitch_effect: None,
            layers: Layers::new(),
            by_column: Vec::new(),
        }
    }

    /// Minus half the bins' misfit, so never above 0.
    pub fn ln_likelihood(&mut self, model: &Model) -> f32 {
        let squares = dispatch!(self.level, simd => {
            let ground = self.layers.ground(simd, model, &self.ranges);
            let mut binned = self.projection.apply_to_vectors(simd, self.kernel.reflections::<_, false>(simd, &ground));
            let departure = |index| self.nuisances.departure(model, index).0;
            if model.rival.is_some() {
                let mut rival = self.rivals.response(simd, &model.rival, 0).0;
                if self.offset.scales(&model.rival) {
                    rival *= self.offset.body_factors(simd, &self.nuisances, departure, 0);
                }
                binned += rival;
            }
            if let Some(effect) = &self.pitch_effect {
                binned = with_effect(simd, binned, effect, departure(self.effects.len()));
            }
            binned = self.offset.with_additions(binned, &self.nuisances, departure, 0);
            let residuals = self.residuals(simd, model, self.bins.transform(simd, binned).0);
            (residuals * residuals).reduce_sum()
        });
        self.cost.add(self.kernel.layers_climbed() + OVERHEAD_WORK);
        -0.5 * squares
    }

    /// Observed less predicted, in standard deviations.
    #[inline(always)]
    fn residuals<S: Simd>(&self, simd: S, model: &Model, mut predicted: f32x16<S>) -> f32x16<S> {
        for (index, effect) in self.effects.iter().enumerate() {
            predicted = with_effect(simd, predicted, effect, self.nuisances.departure(model, index).0);
        }
        self.bins.observed.load(simd) - predicted
    }

    /// The residuals. `jacobian` gets the prediction's derivatives by each share, and by each depth in metres.
    #[inline(always)]
    pub fn linearise<S: Simd>(&mut self, simd: S, model: &Model, jacobian: &mut [Lanes]) -> f32x16<S> {
        let (columns, width) = (Columns::of(model), 2 * self.kernel.vectors());
        let ground = self.layers.ground(simd, model, &self.ranges);
        let mut binned = self.projection.apply_to_vectors(simd, self.kernel.reflections::<_, true>(simd, &ground));
        let (mut by_rival, mut uncoupled_body) = ([binned; _], f32x16::splat(simd, 0.0));
        let departure = |index| self.nuisances.departure(model, index).0;
        if model.rival.is_some() {
            let mut response;
            (response, by_rival) = self.rivals.response(simd, &model.rival, 0);
            if self.offset.scales(&model.rival) {
                let factors = self.offset.body_factors(simd, &self.nuisances, departure, 0);
                (uncoupled_body, response) = (response, response * factors);
                for slope in &mut by_rival {
                    *slope *= factors;
                }
            }
            binned += response;
        }
        if let Some(effect) = &self.pitch_effect {
            binned = with_effect(simd, binned, effect, departure(self.effects.len()));
        }
        binned = self.offset.with_additions(binned, &self.nuisances, departure, 0);
        let (predicted, gain) = self.bins.transform(simd, binned);

        let mut slabs = [[0_u8; 3]; MAX_MERGED_LAYERS];
        for (targets, slab) in slabs.iter_mut().zip(model.slabs()) {
            let base = match slab.ends_at_interface {
                true => columns.interfaces + slab.conductivity,
                false => columns.bases + slab.chargeability,
            };
            *targets = [slab.conductivity, columns.chargeability + slab.chargeability, base].map(|index| index as u8);
        }
        self.by_column.clear();
        self.by_column.resize(columns.rival.next_multiple_of(Projection::TOGETHER) * width, Lanes::ZERO);
        for vector in 0..self.kernel.vectors() {
            self.kernel.derivatives(
                simd,
                &ground,
                vector,
                #[inline(always)]
                |parameter, derivative: Complex<S>| {
                    let column = match parameter {
                        Parameter::LnConductivity(layer) => usize::from(slabs[layer][0]),
                        Parameter::Chargeability(layer) => usize::from(slabs[layer][1]),
                        Parameter::BaseDepth(layer) => usize::from(slabs[layer][2]),
                        Parameter::LnTimeConstant => columns.dispersion,
                        Parameter::FrequencyExponent => columns.dispersion + 1,
                    };
                    let sums = &mut self.by_column[column * width + 2 * vector..][..2];
                    let (re, im) = (sums[0].load(simd) + derivative.re, sums[1].load(simd) + derivative.im);
                    sums[0].store(re);
                    sums[1].store(im);
                },
            );
        }

        let ranges = &self.ranges;
        let groups = jacobian[..columns.rival].chunks_mut(Projection::TOGETHER);
        for (group, derivatives) in groups.zip(self.by_column.chunks_exact(Projection::TOGETHER * width)) {
            for (column, slope) in group.iter_mut().zip(self.projection.apply_to_each(simd, derivatives)) {
                column.store(slope);
            }
        }
        for (index, column) in jacobian[..columns.rival].iter_mut().enumerate() {
            let by_share = match index {
                _ if index < columns.interfaces => ranges.ln_conductivity.width,
                _ if (columns.chargeability..columns.bases).contains(&index) => ranges.chargeability.width,
                _ if index < columns.dispersion => 1.0,
                _ if index == columns.dispersion => ranges.ln_time_constant(model.time_constant).1,
                _ => ranges.frequency_exponent.width,
            };
            column.store(column.load(simd) * (gain * by_share));
        }
        for (column, slope) in jacobian[columns.rival..columns.nuisances].iter_mut().zip(by_rival) {
            column.store(slope * gain);
        }
        for (index, (column, [first, second])) in
            jacobian[columns.nuisances..].iter_mut().zip(self.effects.iter().chain(&self.pitch_effect)).enumerate()
        {
            let (departure, by_share) = self.nuisances.departure(model, index);
            let slope = second.load(simd).mul_add(2.0 * departure, first.load(simd)) * by_share;
            column.store(if index < self.effects.len() { slope } else { slope * gain });
        }
        for (index, shape) in (self.nuisances.slight_count()..).zip(&self.offset.additions) {
            let (_, by_share) = self.nuisances.departure(model, index);
            jacobian[columns.nuisances + index].store(shape[0].load(simd) * gain * by_share);
        }
        for (index, mask) in (self.nuisances.first_coupling()..).zip(&self.offset.components) {
            let (departure, by_share) = self.nuisances.departure(model, index);
            let slope = Nuisances::body_coupling(departure).1 * by_share;
            jacobian[columns.nuisances + index].store(mask[0].load(simd) * uncoupled_body * gain * slope);
        }
        self.cost.add(SLOPE_WORK_FACTOR * (self.kernel.layers_climbed() + OVERHEAD_WORK));
        self.residuals(simd, model, predicted)
    }
}

#[inline(always)]
fn with_effect<S: Simd>(simd: S, bins: f32x16<S>, [first, second]: &[Lanes; 2], departure: f32) -> f32x16<S> {
    second.load(simd).mul_add(departure, first.load(simd)).mul_add(departure, bins)
}
