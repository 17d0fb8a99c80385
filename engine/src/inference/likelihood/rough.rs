//! The misfit of a sounding's bins under a reduced forward model, with its derivatives, for sixteen models at a time.
//! Annealing and proposals use it.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use super::{BINS, Batch, Bins, BySize, Cost, Likelihood, Nuisances, OffsetEffects, RivalResponses};
use crate::earth::{Model, Ranges};
use crate::forward::{Earths, GROUP, SparseKernel};
use crate::vector::{Complex, LANES, Lanes, has_wide_registers};

/// The rest of a batch's evaluation in the unit of work, and the cost of derivatives against the evaluation itself.
const OVERHEAD_WORK: u64 = 50;
const SLOPE_WORK_FACTOR: u64 = 3;

/// A value of each bin, for sixteen models.
pub(crate) type BinLanes = [Lanes; BINS];
/// The real and imaginary parts at a group's nodes, or their weights on the bins.
pub(super) type Parts = [Lanes; 2 * GROUP];

pub(crate) struct RoughLikelihood {
    pub ranges: Ranges,
    pub nuisances: Nuisances,
    pub level: Level,
    pub cost: Cost,
    /// The models that are evaluated next.
    pub batch: Batch,
    pub(super) bins: Bins,
    pub(super) kernel: SparseKernel,
    /// For each group of the kernel's nodes.
    pub(super) weights: Vec<Parts>,
    /// For each nuisance that moves the prediction slightly, the first and second order of its effect on the transformed bins.
    pub(super) effects: Vec<[Lanes; 2]>,
    /// The receiver's pitch is not among them. It trades against what `offset` adds, so it too acts on the plain bins.
    pub(super) pitch_effect: Option<[Lanes; 2]>,
    earths: Earths,
    rivals: RivalResponses,
    offset: OffsetEffects,
    by_size: BySize,
    /// For each nuisance, its departure and that one's derivative by its share.
    departures: Vec<[Lanes; 2]>,
    /// The batch's reflections, for each group.
    reflections: Vec<Parts>,
    /// For each column of the Jacobian, and within it for each group, their derivatives.
    by_column: Vec<Parts>,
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
            batch: Batch::default(),
            rivals: exact.rivals.binned(|gates| bins.of(exact.level, gates)),
            offset: exact.offset.binned(|gates| bins.of(exact.level, gates)),
            bins,
            kernel: SparseKernel::default(),
            weights: Vec::new(),
            effects: Vec::new(),
            pitch_effect: None,
            earths: Earths::default(),
            by_size: BySize::default(),
            departures: vec![[Lanes::ZERO; 2]; exact.nuisances.predictive_count()],
            reflections: Vec::new(),
            by_column: Vec::new(),
        }
    }

    /// Puts at most sixteen of `models` in the batch.
    #[inline(always)]
    pub fn take(&mut self, models: &[Model], chosen: &[usize]) {
        self.batch.fill(models, chosen, self.nuisances.predictive_count(), self.ranges.max_depth_m);
    }

    /// Minus half the bins' misfit, so never above 0, for the models `chosen`. `found` has a place for every model.
    pub fn ln_likelihoods(&mut self, models: &[Model], chosen: &[usize], found: &mut [f32]) {
        let mut by_size = std::mem::take(&mut self.by_size);
        for chosen in by_size.batches(models, chosen) {
            let squares = dispatch!(self.level, simd => {
                self.take(models, chosen);
                let mut bins = self.layered_bins(simd);
                self.add_to_layers(simd, &mut bins, None);
                let mut squares = f32x16::splat(simd, 0.0);
                for (bin, value) in bins.iter().enumerate() {
                    let residual = self.residual(simd, bin, value.load(simd)).0;
                    squares = residual.mul_add(residual, squares);
                }
                squares.to_array()
            });
            chosen.iter().zip(squares).for_each(|(&index, squares)| found[index] = -0.5 * squares);
        }
        self.by_size = by_size;
    }

    /// Of all `models`.
    pub fn ln_likelihoods_of(&mut self, models: &[Model]) -> Vec<f32> {
        let mut found = vec![0.0; models.len()];
        self.ln_likelihoods(models, &Vec::from_iter(0..models.len()), &mut found);
        found
    }

    /// The bins of each model's layers alone.
    pub(super) fn layered_bins_of(&mut self, models: &[Model]) -> Vec<Lanes> {
        let mut found = Vec::new();
        for chosen in Vec::from_iter(0..models.len()).chunks(LANES) {
            self.take(models, chosen);
            let bins = dispatch!(self.level, simd => self.layered_bins(simd));
            found.extend(
                (0..chosen.len()).map(|lane| Lanes::from_fn(|bin| bins.get(bin).map_or(0.0, |bin| bin.0[lane]))),
            );
        }
        found
    }

    /// Of the batch, at each group of nodes.
    pub(super) fn reflections(&mut self) -> &[Parts] {
        dispatch!(self.level, simd => self.reflect::<_, false>(simd, f32x16::splat(simd, 1.0)));
        &self.reflections
    }

    /// Fills `reflections`, and with `SLOPES` also `by_column`, and returns the work.
    #[inline(always)]
    fn reflect<S: Simd, const SLOPES: bool>(&mut self, simd: S, fade: f32x16<S>) -> u64 {
        self.batch.earths(simd, &self.ranges, fade, &mut self.earths);
        self.reflections.resize(self.kernel.groups(), Parts::default());
        let mut work = OVERHEAD_WORK;
        for group in 0..self.kernel.groups() {
            self.reflections[group] = self.kernel.reflections::<_, SLOPES>(simd, &self.earths, group);
            if SLOPES {
                for member in 0..GROUP {
                    match self.earths.dispersion {
                        Some(_) => self.differentiate::<_, true>(simd, group, member),
                        None => self.differentiate::<_, false>(simd, group, member),
                    }
                }
            }
            work += (GROUP * self.kernel.layers_seen()) as u64;
        }
        work
    }

    /// The bins of the batch's layers alone.
    #[inline(always)]
    fn layered_bins<S: Simd>(&mut self, simd: S) -> BinLanes {
        let (work, mut bins) = (self.reflect::<_, false>(simd, f32x16::splat(simd, 1.0)), BinLanes::default());
        self.cost.add(work, self.batch.explanations.len());
        project(simd, &self.weights, &self.reflections, &mut bins);
        bins
    }

    /// The batch's residuals. `jacobian` gets the prediction's derivative by each of the batch's values, times its
    /// entry in `scales`. Each chargeability counts at the share `fade` of its value.
    #[inline(always)]
    pub fn linearise<S: Simd>(
        &mut self,
        simd: S,
        fade: f32x16<S>,
        scales: &[Lanes],
        jacobian: &mut [BinLanes],
    ) -> BinLanes {
        let (columns, groups) = (self.batch.columns, self.kernel.groups());
        self.by_column.resize(self.by_column.len().max((columns.additions + 2) * groups), Parts::default());
        let (work, mut bins) = (self.reflect::<_, true>(simd, fade), BinLanes::default());
        let layered = columns.additions + 2 * usize::from(self.earths.dispersion.is_some());
        self.cost.add(SLOPE_WORK_FACTOR * work, self.batch.explanations.len());
        project(simd, &self.weights, &self.reflections, &mut bins);
        for (slopes, column) in self.by_column.chunks_exact(groups).zip(&mut jacobian[..layered]) {
            project(simd, &self.weights, slopes, column);
        }
        jacobian[layered..].fill(BinLanes::default());
        self.add_to_layers(simd, &mut bins, Some(jacobian));

        let mut gains = [Lanes::ZERO; BINS];
        for (bin, (value, gain)) in bins.iter_mut().zip(&mut gains).enumerate() {
            let (residual, slope) = self.residual(simd, bin, value.load(simd));
            value.store(residual);
            gain.store(slope);
        }
        for (index, (column, scale)) in jacobian.iter_mut().zip(scales).enumerate() {
            let scale = scale.load(simd) * self.by_share(simd, index, fade);
            if let Some(nuisance) =
                index.checked_sub(columns.nuisances).filter(|&nuisance| nuisance < self.effects.len())
            {
                let departure = self.departures[nuisance][0].load(simd);
                for (bin, entry) in column.iter_mut().enumerate() {
                    entry.store(effect_slope(&self.effects[nuisance], bin, departure) * scale);
                }
                continue;
            }
            for (entry, gain) in column.iter_mut().zip(&gains) {
                entry.store(entry.load(simd) * gain.load(simd) * scale);
            }
        }
        bins
    }

    /// Fills one node's part of `by_column`. A value's derivative is the sum over the layers that have it, which end at
    /// the boundary that owns it.
    #[inline(always)]
    fn differentiate<S: Simd, const CHARGEABLE: bool>(&mut self, simd: S, group: usize, member: usize) {
        let (mut descent, columns) = (self.kernel.descent(simd, &self.earths, group, member), self.batch.columns);
        let groups = self.kernel.groups();
        let place = |column: usize| column * groups + group;
        let (mut conductivity, mut chargeability) = (Complex::real(simd, 0.0), Complex::real(simd, 0.0));
        for index in 0..=columns.boundaries {
            let mut base_depth = Complex::real(simd, 0.0);
            if index < self.kernel.layers_seen() {
                let slopes = descent.through::<CHARGEABLE>(simd, index);
                conductivity = conductivity + slopes.ln_conductivity;
                chargeability = chargeability + slopes.chargeability;
                base_depth = slopes.base_depth;
            }
            if index < columns.boundaries {
                let [is_interface, is_base] = self.batch.kind(simd, index);
                let (ends, ends_too) = (conductivity.scale(is_interface), chargeability.scale(is_base));
                put(&mut self.by_column[place(2 * index)], member, if CHARGEABLE { ends + ends_too } else { ends });
                put(&mut self.by_column[place(2 * index + 1)], member, base_depth);
                (conductivity, chargeability) = (conductivity - ends, chargeability - ends_too);
            }
        }
        put(&mut self.by_column[place(columns.basement)], member, conductivity);
        if CHARGEABLE && let Some([time_constant, exponent]) = descent.dispersion(simd) {
            // These two columns may hold a rival's values in other lanes, so they take their units here.
            let by_share = self.ranges.ln_time_constants(self.batch.values[columns.additions].load(simd)).1;
            put(&mut self.by_column[place(columns.additions)], member, time_constant.scale(by_share));
            put(
                &mut self.by_column[place(columns.additions + 1)],
                member,
                exponent.scale(self.ranges.frequency_exponent.width),
            );
        }
    }

    /// The derivative of what a column was found by, by the batch's value.
    #[inline(always)]
    fn by_share<S: Simd>(&self, simd: S, index: usize, fade: f32x16<S>) -> f32x16<S> {
        let (columns, width) = (self.batch.columns, self.ranges.ln_conductivity.width);
        if index < columns.basement && index.is_multiple_of(2) {
            let [is_interface, is_base] = self.batch.kind(simd, index / 2);
            is_interface.mul_add(width, is_base * fade * self.ranges.chargeability.width)
        } else if index >= columns.nuisances {
            self.departures[index - columns.nuisances][1].load(simd)
        } else {
            f32x16::splat(simd, if index == columns.basement { width } else { 1.0 })
        }
    }

    /// Adds the rivals, and the nuisances that act before the transform. `jacobian` gets their derivatives, by each
    /// rival's shares and by each departure.
    #[inline(always)]
    fn add_to_layers<S: Simd>(&mut self, simd: S, bins: &mut BinLanes, mut jacobian: Option<&mut [BinLanes]>) {
        let columns = self.batch.columns;
        for (index, (shares, [values, slopes])) in
            self.batch.values[columns.nuisances..].iter().zip(&mut self.departures).enumerate()
        {
            for lane in 0..LANES {
                (values.0[lane], slopes.0[lane]) = self.nuisances.departure_at(shares.0[lane], index);
            }
        }
        for lane in 0..self.batch.explanations.len() {
            let rival = self.batch.rival(lane);
            if rival.is_empty() {
                continue;
            }
            let departure = |index: usize| self.departures[index][0].0[lane];
            let (response, slopes) = self.rivals.response(simd, &rival, 0);
            let factors = match self.offset.scales(&rival) {
                true => self.offset.body_factors(simd, &self.nuisances, departure, 0),
                false => f32x16::splat(simd, 1.0),
            };
            add_to_lane(bins, lane, response * factors);
            let Some(jacobian) = &mut jacobian else { continue };
            for (column, slope) in jacobian[columns.additions..][..rival.len()].iter_mut().zip(slopes) {
                add_to_lane(column, lane, slope * factors);
            }
            if self.offset.scales(&rival) {
                for (index, mask) in (self.nuisances.first_coupling()..).zip(&self.offset.components) {
                    let slope = mask[0].load(simd) * response * Nuisances::body_coupling(departure(index)).1;
                    add_to_lane(&mut jacobian[columns.nuisances + index], lane, slope);
                }
            }
        }
        let pitch = self.pitch_effect.map(|effect| (self.effects.len(), effect));
        let additions = self.offset.additions.iter().map(|shape| [shape[0], Lanes::ZERO]);
        for (index, effect) in pitch.into_iter().chain((self.nuisances.slight_count()..).zip(additions)) {
            let departure = self.departures[index][0].load(simd);
            for (bin, value) in bins.iter_mut().enumerate() {
                value.store(with_effect(value.load(simd), &effect, bin, departure));
                if let Some(jacobian) = &mut jacobian {
                    jacobian[columns.nuisances + index][bin].store(effect_slope(&effect, bin, departure));
                }
            }
        }
    }

    /// Observed less predicted, in standard deviations, and the prediction's derivative by the plain bin.
    #[inline(always)]
    fn residual<S: Simd>(&self, simd: S, bin: usize, value: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let (mut predicted, slope) = self.bins.transform(bin, value);
        for (effect, [departure, _]) in self.effects.iter().zip(&self.departures) {
            predicted = with_effect(predicted, effect, bin, departure.load(simd));
        }
        (-predicted + self.bins.observed.0[bin], slope)
    }
}

#[inline(always)]
fn with_effect<S: Simd>(value: f32x16<S>, [first, second]: &[Lanes; 2], bin: usize, departure: f32x16<S>) -> f32x16<S> {
    departure.mul_add(second.0[bin], first.0[bin]).mul_add(departure, value)
}

#[inline(always)]
fn effect_slope<S: Simd>([first, second]: &[Lanes; 2], bin: usize, departure: f32x16<S>) -> f32x16<S> {
    departure.mul_add(2.0 * second.0[bin], first.0[bin])
}

#[inline(always)]
fn put<S: Simd>(parts: &mut Parts, member: usize, value: Complex<S>) {
    parts[2 * member].store(value.re);
    parts[2 * member + 1].store(value.im);
}

/// `values` has a bin in each lane.
#[inline(always)]
fn add_to_lane<S: Simd>(bins: &mut BinLanes, lane: usize, values: f32x16<S>) {
    bins.iter_mut().zip(values.to_array()).for_each(|(bin, value)| bin.0[lane] += value);
}

/// Sets the bins to what the groups of nodes give.
#[inline(always)]
fn project<S: Simd>(simd: S, weights: &[Parts], parts: &[Parts], bins: &mut BinLanes) {
    if has_wide_registers::<S>() {
        project_by::<S, BINS>(simd, weights, parts, bins);
    } else {
        project_by::<S, 4>(simd, weights, parts, bins);
    }
}

/// As many sums as fit in registers are kept side by side.
#[inline(always)]
fn project_by<S: Simd, const SUMS: usize>(simd: S, weights: &[Parts], parts: &[Parts], bins: &mut BinLanes) {
    for (block, bins) in bins.as_chunks_mut::<SUMS>().0.iter_mut().enumerate() {
        let mut sums = [f32x16::splat(simd, 0.0); SUMS];
        for (part, weights) in parts.as_flattened().iter().zip(weights.as_flattened()) {
            for (sum, &weight) in sums.iter_mut().zip(&weights.0[block * SUMS..]) {
                *sum = part.load(simd).mul_add(weight, *sum);
            }
        }
        for (bin, sum) in bins.iter_mut().zip(sums) {
            bin.store(sum);
        }
    }
}
