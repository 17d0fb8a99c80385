//! The unknowns that all soundings share, and what each does to the gates.

use nalgebra::{DMatrix, DVector};

use crate::forward::{ExactModel, Operator, Pose, System};
use crate::smooth::fit::SmoothFit;

/// Standard deviations of the priors.
const LN_GAIN_SD: f64 = 0.15;
const TIME_SHIFT_SD_S: f64 = 1e-5;
const LN_LEVEL_SD: f64 = 0.05;
const HEIGHT_SD_M: f64 = 1.5;
/// A shift may bring the first gate this share of the way to turn-off.
const EARLIEST_SHARE: f64 = 0.8;
/// Smaller shifts are differenced over this.
const LEAST_SHIFT_S: f64 = 1e-7;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unknown {
    /// ln of this moment's gain over the first's.
    Gain(usize),
    TimeShift(usize),
    /// ln of a gain on all moments.
    Level,
    /// How far the loop is above the altimeter's value.
    Height,
}

impl Unknown {
    /// The level and the height trade against the top of the ground, which the penalty on roughness would then decide.
    /// They are never fitted, but their priors enter the errors of the others.
    pub fn is_fitted(self) -> bool {
        matches!(self, Self::Gain(_) | Self::TimeShift(_))
    }

    /// The part of one sounding's error that no number of soundings averages away. On simulated lines, fitted earths
    /// lean by about this much towards values that leave them more freedom.
    pub fn systematic_share(self) -> f64 {
        if matches!(self, Self::TimeShift(_)) { 0.4 } else { 0.1 }
    }

    pub fn prior_sd(self) -> f64 {
        match self {
            Self::Gain(_) => LN_GAIN_SD,
            Self::TimeShift(_) => TIME_SHIFT_SD_S,
            Self::Level => LN_LEVEL_SD,
            Self::Height => HEIGHT_SD_M,
        }
    }
}

pub(super) struct Instrument {
    pub unknowns: Vec<Unknown>,
    system: System,
    exact: ExactModel,
}

impl Instrument {
    pub fn new(system: &System) -> Self {
        let moments = 0..system.moments.len();
        let own = moments.clone().skip(1).map(Unknown::Gain).chain(moments.map(Unknown::TimeShift));
        Self {
            unknowns: own.chain([Unknown::Level, Unknown::Height]).collect(),
            system: system.clone(),
            exact: ExactModel::new(system),
        }
    }

    pub fn len(&self) -> usize {
        self.unknowns.len()
    }

    /// Keeps each gate between the pulses, where it can be modelled.
    pub fn bounded(&self, mut shared: DVector<f64>) -> DVector<f64> {
        for (value, &unknown) in shared.iter_mut().zip(&self.unknowns) {
            *value = value.clamp(-8.0, 8.0);
            if let Unknown::TimeShift(moment) = unknown {
                let moment = &self.system.moments[moment];
                let opens_s = moment.shifted_gates().map(|[open_s, _]| open_s).fold(f64::INFINITY, f64::min);
                *value = value.max(-EARLIEST_SHARE * (opens_s - moment.measuring_time_s()[0]) / unknown.prior_sd());
            }
        }
        shared
    }

    pub fn effect_of_a_metre(operator: &Operator, fit: &SmoothFit) -> DVector<f64> {
        let (earth, measurement) = (fit.earth(), &fit.measurement);
        let [lowest_m, highest_m] = operator.system().height_range_m();
        let height_m = measurement.pose.height_m.clamp(lowest_m + 0.5, highest_m - 0.5);
        let at = |height_m| measurement.scaled(&operator.gates(&earth, Pose { height_m, ..measurement.pose }));
        at(height_m + 0.5) - at(height_m - 0.5)
    }

    /// For a fit, the change in its scaled gates for each unit of each unknown. That of a time shift is the secant up
    /// to its value in `shared`, since the first gates are far from linear in it.
    pub fn effects<'a>(
        &'a self,
        operator: &'a Operator,
        shared: &DVector<f64>,
    ) -> impl Fn(&SmoothFit) -> DMatrix<f64> + use<'a> {
        let mut shifts_s = vec![LEAST_SHIFT_S; self.system.moments.len()];
        let mut system = self.system.clone();
        for (value, &unknown) in shared.iter().zip(&self.unknowns) {
            if let Unknown::TimeShift(moment) = unknown {
                if value.abs() * unknown.prior_sd() > LEAST_SHIFT_S {
                    shifts_s[moment] = value * unknown.prior_sd();
                }
                system.moments[moment].time_shift_s += shifts_s[moment];
            }
        }
        let shifted = ExactModel::new(&system);
        move |fit| {
            let (earth, measurement) = (fit.earth(), &fit.measurement);
            let [now, later] = [&self.exact, &shifted].map(|model| model.gates(&earth, measurement.pose));
            let signal = |gate: usize, noise: f64| now[gate] / noise;
            let effect = |&unknown: &Unknown| {
                let of_unit = match unknown {
                    Unknown::Height => Self::effect_of_a_metre(operator, fit),
                    _ => measurement.map(|reading| match unknown {
                        Unknown::Gain(moment) | Unknown::TimeShift(moment) if moment != reading.moment => 0.0,
                        Unknown::TimeShift(moment) => {
                            (reading.scaled(later[reading.gate]) - reading.scaled(now[reading.gate])) / shifts_s[moment]
                        }
                        _ => signal(reading.gate, reading.noise(now[reading.gate])),
                    }),
                };
                of_unit * unknown.prior_sd()
            };
            DMatrix::from_columns(&self.unknowns.iter().map(effect).collect::<Vec<_>>())
        }
    }
}
