//! Sixteen models side by side, one to a lane, whatever their numbers of layers.
//!
//! Interfaces and bases are merged into one list of boundaries. Just one property changes at each, so a boundary owns
//! the conductivity or the chargeability above it, and models of any shape share one list of values.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use crate::earth::{Explanation, MAX_MERGED_LAYERS, MAX_RIVAL_VALUES, Model, Ranges, RivalValues};
use crate::forward::{Earths, LayerLanes};
use crate::vector::{LANES, Lanes, exp2};

const INTERFACE: f32 = 1.0;
const BASE: f32 = -1.0;

/// Where each kind of value lies among a batch's values, and among the columns of its Jacobian.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Columns {
    /// The most that any model has. Each has two columns: the share that it owns, and its depth.
    pub boundaries: usize,
    /// The conductivity below them all.
    pub basement: usize,
    /// What an explanation adds: τ and c, or a rival's values.
    pub additions: usize,
    /// Only those that move the prediction.
    pub nuisances: usize,
    pub len: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Batch {
    pub columns: Columns,
    /// Shares, and depths in metres. What a model lacks is a half, or at the greatest depth.
    pub values: Vec<Lanes>,
    /// Of each boundary; 0 where a model has fewer.
    pub kinds: Vec<Lanes>,
    /// Of the lanes that are in use.
    pub explanations: Vec<Explanation>,
}

impl Batch {
    /// Takes at most sixteen of `models`, with their first `nuisances`.
    #[inline(always)]
    pub fn fill(&mut self, models: &[Model], chosen: &[usize], nuisances: usize, max_depth_m: f32) {
        let (mut boundaries, mut additions) = (0, 0);
        for model in chosen.iter().map(|&index| &models[index]) {
            boundaries = boundaries.max(model.interfaces_m.len() + model.bases_m.len());
            additions = additions.max(2 * usize::from(model.is_chargeable()) + model.rival.len());
        }
        let basement = 2 * boundaries;
        let first_nuisance = basement + 1 + additions;
        let columns = Columns {
            boundaries,
            basement,
            additions: basement + 1,
            nuisances: first_nuisance,
            len: first_nuisance + nuisances,
        };
        self.columns = columns;
        self.values.clear();
        self.values.resize(columns.len, Lanes([0.5; LANES]));
        self.values[..basement].iter_mut().skip(1).step_by(2).for_each(|depth| *depth = Lanes([max_depth_m; LANES]));
        self.kinds.clear();
        self.kinds.resize(boundaries, Lanes::ZERO);
        self.explanations.clear();
        let (pairs, rest) = self.values.split_at_mut(basement);
        let (pairs, kinds) = (&mut pairs.as_chunks_mut::<2>().0[..boundaries], &mut self.kinds[..boundaries]);
        let (basement, rest) = rest.split_at_mut(1);
        let (additions, nuisances) = rest.split_at_mut(additions);
        for (lane, model) in (0..LANES).zip(chosen.iter().map(|&index| &models[index])) {
            self.explanations.push(model.explanation());
            let (interfaces_m, bases_m) = (&model.interfaces_m[..], &model.bases_m[..]);
            let mut put = |place: usize, kind: f32, share: f32, depth_m: f32| {
                (kinds[place].0[lane], pairs[place][0].0[lane], pairs[place][1].0[lane]) = (kind, share, depth_m);
            };
            // Counting finds each place without a branch that could be mispredicted.
            for (index, (&depth_m, &share)) in interfaces_m.iter().zip(&model.conductivity).enumerate() {
                put(index + bases_m.iter().filter(|&&other| other <= depth_m).count(), INTERFACE, share, depth_m);
            }
            for (index, (&depth_m, &share)) in bases_m.iter().zip(&model.chargeability).enumerate() {
                put(index + interfaces_m.iter().filter(|&&other| other < depth_m).count(), BASE, share, depth_m);
            }
            basement[0].0[lane] = model.conductivity[interfaces_m.len()];
            let dispersion = [model.time_constant, model.frequency_exponent];
            let added = if model.is_chargeable() { &dispersion[..] } else { &model.rival };
            additions.iter_mut().zip(added).for_each(|(value, &share)| value.0[lane] = share);
            nuisances.iter_mut().zip(&model.nuisances).for_each(|(value, &share)| value.0[lane] = share);
        }
    }

    /// Writes a lane's values back into the model that filled it.
    pub fn write(&self, lane: usize, model: &mut Model) {
        let (mut interfaces, mut bases) = (0, 0);
        for (kind, [share, depth_m]) in self.kinds.iter().zip(self.values.as_chunks().0) {
            if kind.0[lane] == INTERFACE {
                (model.conductivity[interfaces], model.interfaces_m[interfaces]) = (share.0[lane], depth_m.0[lane]);
                interfaces += 1;
            } else if kind.0[lane] == BASE {
                (model.chargeability[bases], model.bases_m[bases]) = (share.0[lane], depth_m.0[lane]);
                bases += 1;
            }
        }
        model.conductivity[interfaces] = self.values[self.columns.basement].0[lane];
        if model.is_chargeable() {
            [model.time_constant, model.frequency_exponent] =
                [0, 1].map(|offset| self.values[self.columns.additions + offset].0[lane]);
        }
        model.rival = self.rival(lane);
        let nuisances = model.nuisances.iter_mut().zip(&self.values[self.columns.nuisances..]);
        nuisances.for_each(|(share, value)| *share = value.0[lane]);
    }

    #[inline(always)]
    pub fn rival(&self, lane: usize) -> RivalValues {
        let share = |offset: usize| self.values[self.columns.additions + offset].0[lane];
        match self.explanations[lane] {
            Explanation::Plain | Explanation::Chargeable => RivalValues::None,
            Explanation::Viscous => RivalValues::Viscous { strength: share(0) },
            Explanation::Body => RivalValues::Body(std::array::from_fn::<_, MAX_RIVAL_VALUES, _>(share)),
        }
    }

    /// 1 in the lanes where a boundary is an interface, and 1 in those where it is a base.
    #[inline(always)]
    pub fn kind<S: Simd>(&self, simd: S, boundary: usize) -> [f32x16<S>; 2] {
        let kind = self.kinds[boundary].load(simd);
        [kind.max(0.0), (-kind).max(0.0)]
    }

    /// Fills `earths` with the layers. `fade` scales what each chargeability has above the prior's least.
    #[inline(always)]
    pub fn earths<S: Simd>(&self, simd: S, ranges: &Ranges, fade: f32x16<S>, earths: &mut Earths) {
        const LOG2_E: f32 = std::f32::consts::LOG2_E;
        let (Columns { boundaries, basement, additions, .. }, span) = (self.columns, ranges.ln_conductivity);
        earths.layers.resize(boundaries + 1, LayerLanes::default());
        let (mut share, mut chargeability) = (self.values[basement].load(simd), f32x16::splat(simd, 0.0));
        for (index, layer) in earths.layers.iter_mut().enumerate().rev() {
            if index < boundaries {
                let (kind, own) = (self.kinds[index].load(simd), self.values[2 * index].load(simd));
                share = kind.simd_eq(INTERFACE).select(own, share);
                let faded = (own * fade).mul_add(ranges.chargeability.width, ranges.chargeability.low);
                chargeability = kind.simd_eq(BASE).select(faded, chargeability);
            }
            let conductivity = exp2(share.mul_add(span.width * LOG2_E, span.low * LOG2_E));
            layer.conductivity_s_per_m.store(conductivity);
            layer.polarised_s_per_m.store(conductivity * chargeability);
        }
        let (mut top_m, mut diffusion) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
        earths.least_diffusions.clear();
        earths.least_diffusions.push(0.0);
        for (index, layer) in earths.layers[..boundaries].iter_mut().enumerate() {
            let base_m = self.values[2 * index + 1].load(simd);
            layer.thickness_m.store(base_m - top_m);
            // Polarisation lowers the conductivity, and turns attenuation into phase.
            let unpolarised = layer.conductivity_s_per_m.load(simd) - layer.polarised_s_per_m.load(simd);
            diffusion = unpolarised.sqrt().mul_add(base_m - top_m, diffusion);
            let is_absent = self.kinds[index].load(simd).simd_eq(0.0);
            earths.least_diffusions.push(is_absent.select(f32x16::splat(simd, f32::MAX), diffusion).reduce_min());
            top_m = base_m;
        }
        earths.dispersion = None;
        if self.explanations.contains(&Explanation::Chargeable) {
            let (span, mut dispersion) = (ranges.frequency_exponent, [Lanes::ZERO; 2]);
            dispersion[0].store(ranges.ln_time_constants(self.values[additions].load(simd)).0 * LOG2_E);
            dispersion[1].store(self.values[additions + 1].load(simd).mul_add(span.width, span.low));
            earths.dispersion = Some(dispersion);
        }
    }
}

/// Puts models of like size together, since a batch costs as much as its largest.
#[derive(Clone, Default)]
pub(crate) struct BySize {
    order: Vec<usize>,
}

impl BySize {
    /// The indices `chosen`, in batches.
    pub fn batches(&mut self, models: &[Model], chosen: &[usize]) -> std::slice::Chunks<'_, usize> {
        // Bodies and chargeable ground cost more. The sizes rise and then fall, so that a mixed batch is even too.
        let rank = |index: usize| {
            let model = &models[index];
            let size = model.interfaces_m.len() + model.bases_m.len();
            match model.explanation() {
                Explanation::Plain | Explanation::Viscous => size,
                Explanation::Body => 2 * MAX_MERGED_LAYERS - 1 - size,
                Explanation::Chargeable => 3 * MAX_MERGED_LAYERS - 1 - size,
            }
        };
        let mut starts = [0; 3 * MAX_MERGED_LAYERS];
        chosen.iter().for_each(|&index| starts[rank(index)] += 1);
        starts.iter_mut().fold(0, |before, start| before + std::mem::replace(start, before));
        self.order.resize(chosen.len(), 0);
        for &index in chosen {
            let start = &mut starts[rank(index)];
            self.order[*start] = index;
            *start += 1;
        }
        self.order.chunks(LANES)
    }
}
