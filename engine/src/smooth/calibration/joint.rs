//! Many soundings, each with its own earth, and one instrument that they share.

use nalgebra::{DMatrix, DVector};

use super::evidence::{Evidence, LineEvidence};
use super::instrument::Instrument;
use crate::forward::{FastModel, Operator};
use crate::smooth::fit::SmoothFit;
use crate::smooth::measurement::Measurement;

/// Of ln σ from one layer to the next.
const STEP_SD: f64 = 1.0;
/// The altimeter's error from one sounding to the next.
const HEIGHT_SD_M: f64 = 0.7;
/// A chargeable fit has a minimum in each decade of τ or so.
const TIME_CONSTANTS_S: [f64; 3] = [3e-5, 5e-4, 8e-3];
const MOST_STEPS: usize = 10;
/// A step that would move no shared unknown by this much of its prior ends the fit.
const CONVERGED: f64 = 0.01;
/// The effects are found again once an unknown has moved this far.
const STALE: f64 = 0.15;

#[derive(Clone)]
struct Member {
    fit: SmoothFit,
    /// What a unit of each of the instrument's unknowns does to the scaled gates.
    effects: DMatrix<f64>,
}

/// How far a reading is from what its sounding's other gates predict.
#[derive(Debug, Clone, Copy)]
pub(super) struct Miss {
    pub sigmas: f64,
    /// Meaningful where the gate is well above its additive noise.
    pub ln_ratio: f64,
}

/// Every earth may be chargeable, so that the instrument is never blamed for what IP does.
#[derive(Clone)]
pub(super) struct JointFit<'a> {
    operator: &'a Operator,
    instrument: &'a Instrument,
    /// In flight order.
    members: Vec<Member>,
    /// The instrument's unknowns, each in units of its prior's standard deviation.
    shared: DVector<f64>,
    /// `shared` when the effects were found.
    effects_at: DVector<f64>,
}

impl<'a> JointFit<'a> {
    /// Fits the earths under the instrument as the settings describe it.
    pub fn new(operator: &'a Operator, instrument: &'a Instrument, measurements: Vec<Measurement>) -> Self {
        let shared = DVector::zeros(instrument.len());
        let effects = instrument.effects(operator, &shared);
        let member = |measurement: Measurement| {
            let mut model = SmoothFit::model(operator, measurement.pose);
            let mut plain = SmoothFit::of(measurement, &mut model, STEP_SD);
            plain.allow_error(&(Instrument::effect_of_a_metre(operator, &plain) * HEIGHT_SD_M));
            let starts = TIME_CONSTANTS_S.map(|time_constant_s| {
                let mut fit = plain.clone().chargeable(time_constant_s);
                (fit.improve(&mut model, 15), fit)
            });
            let best = starts.into_iter().min_by(|one, other| one.0.total_cmp(&other.0));
            let fit = best.map_or(plain, |(_, fit)| fit);
            Member { effects: effects(&fit), fit }
        };
        let members = measurements.into_iter().map(member).collect();
        Self { operator, instrument, members, effects_at: shared.clone(), shared }
    }

    fn model(&self, member: &Member) -> FastModel {
        SmoothFit::model(self.operator, member.fit.measurement.pose)
    }

    /// The fit without one gate, its cost, and by how much each sounding then misses that gate.
    pub fn without_gate(&self, gate: usize) -> (Self, f64, Vec<Miss>) {
        let mut without = self.clone();
        let row_in = |member: &Member| member.fit.measurement.readings.iter().position(|reading| reading.gate == gate);
        for member in &mut without.members {
            if let Some(row) = row_in(member) {
                member.effects = member.effects.clone().remove_row(row);
                member.fit.leave_out(row);
            }
        }
        let cost = without.refit();
        let miss = |(with, without): (&Member, &Member)| {
            let (row, mut model) = (row_in(with)?, self.model(with));
            let reading = with.fit.measurement.readings[row];
            let sigmas = with.fit.residuals_under(&without.fit, &mut model)[row];
            let predicted = f64::from(model.gates(&without.fit.earth())[gate]);
            Some(Miss { sigmas, ln_ratio: sigmas * reading.noise(predicted) / predicted.abs().max(1e-30) })
        };
        let misses = self.members.iter().zip(&without.members).filter_map(miss).collect();
        (without, cost, misses)
    }

    pub fn keep_soundings_under(&mut self, misfit: f64) {
        let mut misfits = self.misfits().into_iter();
        self.members.retain(|_| misfits.next().is_some_and(|own| own <= misfit));
    }

    pub fn misfits(&self) -> Vec<f64> {
        self.members.iter().map(|member| member.fit.misfit(&mut self.model(member))).collect()
    }

    /// Refits every earth to the shared unknowns, and returns the whole cost.
    fn refit(&mut self) -> f64 {
        let (operator, shared) = (self.operator, &self.shared);
        let refit = |Member { fit, effects }: &mut Member| {
            fit.wanted = fit.measurement.observed() - &*effects * shared;
            fit.improve(&mut SmoothFit::model(operator, fit.measurement.pose), 6)
        };
        self.members.iter_mut().map(refit).sum::<f64>() + shared.norm_squared()
    }

    /// Finds the shared unknowns that are `free`, with the others at 0. Returns them all.
    pub fn solve(&mut self, free: &[usize]) -> DVector<f64> {
        self.shared = self.shared.map_with_location(|index, _, value| value * f64::from(free.contains(&index)));
        let mut cost = self.refit();
        for _ in 0..MOST_STEPS {
            if (&self.shared - &self.effects_at).amax() > STALE {
                let effects = self.instrument.effects(self.operator, &self.shared);
                self.members.iter_mut().for_each(|member| member.effects = effects(&member.fit));
                (self.effects_at, cost) = (self.shared.clone(), self.refit());
            }
            let step = self.instrument.bounded(self.evidence().best(free)) - &self.shared;
            let tried = |share: f64| {
                let mut trial = Self { shared: &self.shared + &step * share, ..self.clone() };
                Some((trial.refit(), trial)).filter(|(trial_cost, _)| *trial_cost < cost)
            };
            let Some(better) = [1.0, 0.3].into_iter().find_map(tried) else { break };
            (cost, *self) = better;
            if step.amax() < CONVERGED {
                break;
            }
        }
        self.shared.clone()
    }

    /// The Schur complement of each sounding: what it says of the shared unknowns once its earth has followed them.
    pub fn evidence(&self) -> LineEvidence {
        let evidence = |member: &Member| {
            let near = member.fit.linearise(&mut self.model(member));
            let mut effects = member.effects.clone();
            effects.column_iter_mut().for_each(|mut column| column.component_mul_assign(&near.weights));
            let coupling = near.jacobian.tr_mul(&effects);
            let following = near.curvature.cholesky()?.solve(&coupling);
            let precision = effects.tr_mul(&effects) - coupling.tr_mul(&following);
            let descent =
                effects.tr_mul(&near.residuals.component_mul(&near.weights)) - following.tr_mul(&near.descent);
            Some(Evidence { pull: descent + &precision * &self.shared, precision })
        };
        LineEvidence::new(self.shared.len(), self.members.iter().filter_map(evidence).collect())
    }

    /// For each of the system's gates, its residual in each sounding, over what the fit leaves of the noise.
    pub fn studentised_residuals(&self) -> Vec<Vec<f64>> {
        let mut residuals = vec![Vec::new(); self.operator.system().gate_count()];
        for member in &self.members {
            let near = member.fit.linearise(&mut self.model(member));
            let Some(factor) = near.curvature.cholesky() else { continue };
            let spread = factor.solve(&near.jacobian.transpose());
            for (row, reading) in member.fit.measurement.readings.iter().enumerate() {
                let leverage = near.jacobian.row(row).tr_dot(&spread.column(row)).min(0.99);
                residuals[reading.gate].push(near.residuals[row] / (1.0 - leverage).sqrt());
            }
        }
        residuals
    }
}
