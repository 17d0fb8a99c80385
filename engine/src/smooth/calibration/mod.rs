//! Gains and time shifts from ordinary survey lines. An instrument errs the same way all flight, while ground changes.

mod evidence;
mod instrument;
mod joint;

use super::measurement::Measurement;
use crate::forward::{Operator, System};
use crate::inference::{Refusal, Sounding};
use crate::posterior::Quantiles;
use evidence::LineEvidence;
use instrument::{Instrument, Unknown};
use joint::JointFit;

const LEAST_SOUNDINGS: usize = 20;
const LEAST_GATES: usize = 10;
/// A sounding is left out above this misfit, and a line is refused if that leaves under half of it.
const MOST_MISFIT: f64 = 3.0;
/// A gate is off throughout where its median miss is this many standard deviations, and this share lie to that side.
const OFF_SIGMAS: f64 = 1.2;
const OFF_SHARE: f64 = 0.8;
/// A moment's first gate is the likeliest to be wrong, and an earth can always meet it, so that leaving it out gains
/// little. It is credited this much cost for each sounding.
const FIRST_GATE_CREDIT: f64 = 2.0;
const MOST_OFF_GATES: usize = 8;
/// A correction is made where it is this many times its error.
const CLEAR: f64 = 2.5;

/// A correction to what the settings say.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// One standard error, with every other gain and time shift unknown too.
    pub error: f64,
    /// The data call for it. Such values are fitted with the others at 0, so that they can be applied alone.
    pub is_clear: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MomentCalibration {
    /// Of a factor on the gain. `None` for the first moment, against which the others are measured.
    pub ln_gain: Option<Estimate>,
    pub time_shift_s: Estimate,
}

/// A gate that misses what the others predict, to one side, all along the line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OffGate {
    /// Among all the system's gates.
    pub gate: usize,
    /// The median miss; positive where it reads high.
    pub sigmas: f64,
    /// Of the reading to the prediction; `None` where the miss is too large a part of the signal for a ratio.
    pub ratio: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct GroundCalibration {
    pub moments: Vec<MomentCalibration>,
    /// These took no part in the estimates.
    pub off_gates: Vec<OffGate>,
    /// Soundings that the estimates rest on, and those left out because no layered earth fits them.
    pub soundings: usize,
    pub unfitted: usize,
    /// Median χ² a gate, before and after.
    pub misfits: [f64; 2],
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Uncalibratable {
    #[error(
        "only {0} sound soundings at survey height have {LEAST_GATES} gates or more; calibration takes {LEAST_SOUNDINGS}"
    )]
    TooFew(usize),
    #[error(
        "layered ground fits only {fitted} of {soundings} soundings, whatever the gains and time shifts; check the \
         units, waveform and noise in the settings, or choose a line over simpler ground"
    )]
    NoFit { fitted: usize, soundings: usize },
}

/// `soundings` are in flight order. Each costs about a tenth of a second.
pub fn calibrate_from_ground(operator: &Operator, soundings: &[Sounding]) -> Result<GroundCalibration, Uncalibratable> {
    let in_range = soundings.iter().filter(|one| Refusal::check(operator.system(), one.pose()).is_ok());
    let measurements = in_range.map(|sounding| Measurement::new(operator.system(), sounding));
    let measurements: Vec<_> = measurements.filter(|measurement| measurement.readings.len() >= LEAST_GATES).collect();
    let soundings = measurements.len();
    if soundings < LEAST_SOUNDINGS {
        return Err(Uncalibratable::TooFew(soundings));
    }
    let instrument = Instrument::new(operator.system());
    let unknowns = &instrument.unknowns;
    let all: Vec<usize> = (0..unknowns.len()).filter(|&index| unknowns[index].is_fitted()).collect();
    let mut fit = JointFit::new(operator, &instrument, measurements);
    let misfit_before = median(fit.misfits());
    fit.solve(&all);

    let mut off_gates = Vec::new();
    // One wrong gate makes its neighbours miss too, so they go one at a time.
    while off_gates.len() < MOST_OFF_GATES
        && let Some(off) = leave_out_culprit(&mut fit, operator.system())
    {
        off_gates.push(off);
        fit.solve(&all);
    }
    off_gates.sort_by_key(|off| off.gate);
    fit.keep_soundings_under(MOST_MISFIT);
    let fitted = fit.misfits().len();
    if fitted < LEAST_SOUNDINGS.max(soundings / 2) {
        return Err(Uncalibratable::NoFit { fitted, soundings });
    }

    let together = fit.solve(&all);
    let evidence = fit.evidence();
    let (errors, clear) = (evidence.errors(&all, unknowns), clear_among(all, &evidence, unknowns));
    let alone = fit.solve(&clear);
    let estimate = |unknown: Unknown| {
        let index = unknowns.iter().position(|&other| other == unknown)?;
        let is_clear = clear.contains(&index);
        let value = if is_clear { alone[index] } else { together[index] };
        Some(Estimate { value: value * unknown.prior_sd(), error: errors[index] * unknown.prior_sd(), is_clear })
    };
    let moment = |moment| {
        let time_shift_s = estimate(Unknown::TimeShift(moment))?;
        Some(MomentCalibration { ln_gain: estimate(Unknown::Gain(moment)), time_shift_s })
    };
    Ok(GroundCalibration {
        moments: (0..).map_while(moment).collect(),
        off_gates,
        soundings: fitted,
        unfitted: soundings - fitted,
        misfits: [misfit_before, median(fit.misfits())],
    })
}

/// Drops the least clear unknown until all are clear. Of two that only the data's difference shows, one stays.
fn clear_among(mut free: Vec<usize>, evidence: &LineEvidence, unknowns: &[Unknown]) -> Vec<usize> {
    loop {
        let (values, errors) = (evidence.best(&free), evidence.errors(&free, unknowns));
        let clarity = |index: usize| values[index].abs() / errors[index];
        match free.iter().copied().min_by(|&one, &other| clarity(one).total_cmp(&clarity(other))) {
            Some(least) if clarity(least) < CLEAR || clarity(least).is_nan() => free.retain(|&index| index != least),
            _ => return free,
        }
    }
}

/// The gate that is most to one side in most soundings, if any is off.
fn worst_gate(residuals: &[Vec<f64>]) -> Option<usize> {
    let off = |(gate, residuals): (usize, &Vec<f64>)| {
        let usual = median(residuals.iter().copied());
        let to_that_side = residuals.iter().filter(|&residual| residual * usual > 0.0).count();
        let is_off = residuals.len() >= LEAST_SOUNDINGS
            && usual.abs() > OFF_SIGMAS
            && to_that_side as f64 >= OFF_SHARE * residuals.len() as f64;
        is_off.then_some((usual.abs(), gate))
    };
    residuals.iter().enumerate().filter_map(off).max_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, gate)| gate)
}

/// Leaves out the gate that is to blame for the worst one. An earth bends to meet a wrong first or last gate, and then
/// misses its neighbours.
fn leave_out_culprit(fit: &mut JointFit, system: &System) -> Option<OffGate> {
    let residuals = fit.studentised_residuals();
    let worst = worst_gate(&residuals)?;
    let moment = system.gate_ranges().find(|range| range.contains(&worst))?;
    let used = moment.filter(|&gate| residuals[gate].len() >= LEAST_SOUNDINGS);
    let trials = used.enumerate().filter(|(_, gate)| gate.abs_diff(worst) <= 2).map(|(rank, gate)| {
        let (without, cost, misses) = fit.without_gate(gate);
        (cost - if rank == 0 { FIRST_GATE_CREDIT * misses.len() as f64 } else { 0.0 }, gate, without, misses)
    });
    let (_, gate, without, misses) = trials.min_by(|one, other| one.0.total_cmp(&other.0))?;
    *fit = without;
    let ln_ratio = median(misses.iter().map(|miss| miss.ln_ratio));
    let sigmas = median(misses.iter().map(|miss| miss.sigmas));
    Some(OffGate { gate, sigmas, ratio: (ln_ratio.abs() < 0.5).then(|| ln_ratio.exp()) })
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    Quantiles::of(values).map_or(0.0, |quantiles| quantiles.p50)
}
