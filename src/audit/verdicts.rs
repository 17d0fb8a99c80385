//! The checks that rest on statistics of the whole flight.

use super::faults::describe;
use super::repeat_lines::{RepeatLine, overlaid_gates};
use super::residuals::MIN_SOUNDINGS;
use super::{Earlier, Measurements, Problems, skipped};
use crate::flags::CALL_FOR_CALIBRATION;
use crate::records::statistics::median;
use crate::records::{Alert, Flag};
use crate::store::report::{Check, GateFigures, Outcome, RepeatOverlay};

/// A difference must pass its limit by this many standard errors, so that a short calibration fails nothing.
const STANDARD_ERRORS: f64 = 3.0;
/// Repeat lines that the report draws; those that fail come first.
const MAX_OVERLAYS: usize = 12;

fn largest(values: impl Iterator<Item = f64>) -> Option<f64> {
    values.reduce(f64::max)
}

impl Measurements<'_> {
    pub(super) fn noise_check(&self, figures: &[GateFigures]) -> Check {
        let limit = self.settings.flags.noise_ratio;
        let ratio = |gate: &GateFigures| Some(gate.noise()? / gate.specified_noise);
        let noisy = figures.iter().enumerate().filter_map(|(index, gate)| {
            let ratio = ratio(gate).filter(|&ratio| ratio > limit)?;
            Some(format!("{}: noise is {ratio:.1} times the specification", self.gates.list(&[index])))
        });
        let problems: Problems = self.stretches(&[Flag::Noise]).chain(noisy).collect();
        let ratios = || figures.iter().filter_map(ratio);
        let summary = match median(ratios()).zip(largest(ratios())) {
            Some((usual, worst)) => {
                let at_altitude = figures.iter().any(|gate| gate.high_altitude_noise.is_some());
                let place = if at_altitude { "at high altitude" } else { "along the lines" };
                format!(
                    "noise {place} is {usual:.2} times the specification in the median of {} gates and {worst:.2} in the \
                     worst; the limit is {limit}",
                    ratios().count()
                )
            }
            None if self.track.items.iter().any(|point| point.noise_ratio.is_some()) => {
                format!(
                    "the ground's signal hides the additive noise; late gates may be {limit} times as rough as specified"
                )
            }
            None => return skipped("noise", "needs a high-altitude stretch, or a line of closely spaced samples"),
        };
        let stretches = self.stretches(&[Flag::Noise]).count();
        let is_of_flight = problems.count > stretches as u64;
        let check = problems.check("noise", Outcome::Fail, format!("{summary}; noisy stretches: {stretches}"));
        Check { is_of_flight, ..check.of_flags(&[Flag::Noise]) }
    }

    pub(super) fn growth_check(&self, figures: &[GateFigures], earlier: Option<&Earlier>) -> Check {
        const NAME: &str = "noise_growth";
        let Some(earlier) = earlier else { return skipped(NAME, "needs the report of an earlier flight: --earlier") };
        let growths = figures.iter().map(|gate| Some(gate.noise()? / gate.earlier_noise?));
        let growths: Vec<(usize, f64)> =
            growths.enumerate().filter_map(|(gate, growth)| Some((gate, growth?))).collect();
        let Some(usual) = median(growths.iter().map(|gate| gate.1)) else {
            return skipped(NAME, "no gate has a measured noise in both flights");
        };
        let limit = self.settings.qa.noise_growth;
        let grown = growths.iter().filter(|gate| gate.1 > limit);
        let problems: Problems =
            grown.map(|&(gate, growth)| format!("{}: {growth:.1} times as noisy", self.gates.list(&[gate]))).collect();
        let is_wide = problems.count as f64 >= self.settings.flags.noise_gate_share * growths.len() as f64;
        let summary = format!(
            "noise is {usual:.2} times that of {} in the median gate, and over {limit} times in {} of {}",
            earlier.source,
            problems.count,
            growths.len()
        );
        problems.check(NAME, if is_wide { Outcome::Fail } else { Outcome::Warn }, summary)
    }

    pub(super) fn drift_check(&self) -> Check {
        let [first, later @ ..] = self.noise.altitude.levels.items.as_slice() else {
            return skipped("drift", "needs two high-altitude stretches; the flight has none");
        };
        let limit = self.settings.qa.drift;
        let (mut problems, mut worst) = (Problems::default(), None);
        for level in later {
            let drifts =
                first.gates.iter().zip(&level.gates).zip(&self.gates.additive_noise).map(|((from, to), noise)| {
                    let error = from.standard_error()?.hypot(to.standard_error()?);
                    Some(((to.mean()? - from.mean()?).abs() / noise, error / noise))
                });
            let drifts: Vec<_> = drifts.enumerate().filter_map(|(gate, drift)| Some((gate, drift?))).collect();
            let most = largest(drifts.iter().map(|(_, (drift, _))| *drift));
            worst = largest(worst.into_iter().chain(most));
            let moved = drifts.iter().filter(|(_, (drift, error))| drift - STANDARD_ERRORS * error > limit);
            let moved: Vec<usize> = moved.map(|(gate, _)| *gate).collect();
            if let Some(most) = most.filter(|_| !moved.is_empty()) {
                problems.push(|| {
                    format!(
                        "{}: the zero level moved by up to {most:.1} times the noise from fiducial {:.1} to {:.1}",
                        self.gates.list(&moved),
                        first.calibration.first_fiducial,
                        level.calibration.first_fiducial
                    )
                });
            }
        }
        let Some(worst) = worst else {
            return skipped("drift", "needs two high-altitude stretches; the flight has one");
        };
        let count = later.len() + 1;
        let summary = format!(
            "over {count} calibrations the zero level moves by up to {worst:.2} times the noise; the limit is {limit}"
        );
        problems.check("drift", Outcome::Fail, summary)
    }

    /// Whether its level fails, and its scatter.
    fn repeat_faults(&self, repeat: &RepeatLine) -> [bool; 2] {
        let limits = &self.settings.qa;
        let is_off = repeat.level.disagrees(limits.repeat_level);
        [is_off, repeat.usual_scatter() > limits.repeat_scatter]
    }

    pub(super) fn repeat_overlays(&self) -> Vec<RepeatOverlay> {
        let overlay = |repeat: &RepeatLine| RepeatOverlay {
            line: repeat.line.clone(),
            earlier_line: repeat.earlier_line.clone(),
            level: repeat.level.share(),
            fails: self.repeat_faults(repeat).contains(&true),
            gates: overlaid_gates(&self.gates).collect(),
            points: repeat.overlay.clone(),
        };
        let mut repeats: Vec<_> = self.repeats.found.items.iter().collect();
        repeats.sort_by_key(|repeat| !self.repeat_faults(repeat).contains(&true));
        repeats.into_iter().take(MAX_OVERLAYS).map(overlay).collect()
    }

    pub(super) fn repeat_check(&self) -> Check {
        let (limits, repeats) = (&self.settings.qa, &self.repeats.found.items);
        let (mut problems, mut worst_scatter) = (Problems::default(), 0.0_f64);
        for repeat in repeats {
            let (scatter, [is_off, scatters]) = (repeat.usual_scatter(), self.repeat_faults(repeat));
            worst_scatter = worst_scatter.max(scatter);
            let lines = || format!("line {} against the earlier {}", repeat.line, repeat.earlier_line);
            if is_off {
                problems.push(|| format!("{}: reads {:+.1}%", lines(), 100.0 * repeat.level.share()));
            }
            if scatters {
                problems.push(|| format!("{}: scatters by {:.1}%", lines(), 100.0 * scatter));
            }
        }
        // The ledger also compares passes that share too little track for this check, as a reflight does.
        if problems.count == 0 {
            problems = self.stretches(&[Flag::RepeatLevel]).collect();
        }
        let worst = repeats
            .iter()
            .map(|repeat| repeat.level)
            .max_by(|one, other| one.ln_ratio.abs().total_cmp(&other.ln_ratio.abs()));
        let summary = match worst {
            Some(worst) => format!(
                "repeat lines ({}) differ in level by up to {:.1}%, where the limit is {:.0}% and {:.1}% more is allowed \
                 for error; they scatter by up to {:.1}%, where the limit is {:.0}%",
                repeats.len(),
                100.0 * worst.share().abs(),
                100.0 * limits.repeat_level,
                100.0 * worst.margin(),
                100.0 * worst_scatter,
                100.0 * limits.repeat_scatter
            ),
            None if problems.count > 0 => "passes over the same ground differ in level".to_owned(),
            None => {
                return skipped(
                    "repeat_lines",
                    "needs a line flown twice within 20 m, with a clear signal and no fault",
                );
            }
        };
        // The gain may have changed at any time between the two.
        Check {
            is_of_flight: true,
            ..problems.check("repeat_lines", Outcome::Fail, summary).of_flags(&[Flag::RepeatLevel])
        }
    }

    pub(super) fn residual_check(&self) -> Check {
        let mut problems = self.residuals.biased.clone();
        // A gate that is bad all along a line has been named already.
        let is_new = |alert: &Alert| !self.residuals.biased_lines.contains_key(&alert.pass);
        for alert in self.report.lists.alerts.iter().filter(|alert| alert.flag == Flag::BadGate && is_new(alert)) {
            problems.push(|| describe(alert));
        }
        let Some(worst) = self.residuals.worst.or((problems.count > 0).then_some(0.0)) else {
            let why = format!("needs a line of {MIN_SOUNDINGS} inverted soundings");
            return skipped(
                "residuals",
                if self.report.quick { "needs the inversions, which --quick skips" } else { &why },
            );
        };
        let limit = self.settings.qa.residual_bias;
        let mut summary =
            format!("the worst gate is off by {worst:.2} standard deviations all along a line; the limit is {limit}");
        if !self.residuals.biased_lines.is_empty() {
            summary += &format!("; such gates can make false targets, so {CALL_FOR_CALIBRATION}");
        }
        problems.check("residuals", Outcome::Fail, summary).of_flags(&[Flag::BadGate])
    }

    /// Only a warning, because ground that is not layered raises the scale just as noise does.
    pub(super) fn noise_scale_check(&self) -> Option<Check> {
        if !self.settings.noise.infer_scale {
            return None;
        }
        let limit = self.settings.flags.noise_ratio;
        let (mut problems, mut overall) = (Problems::default(), Vec::new());
        for (index, moment) in self.settings.system.moments.iter().enumerate() {
            let scale = |point: &super::TrackPoint| Some(point.ground.as_ref()?.noise_scale.get(index)?.p50);
            overall.extend(
                median(self.track.items.iter().filter_map(scale)).map(|x| format!("{x:.2} for {}", moment.name)),
            );
            for pass in self.track.items.chunk_by(|one, other| one.pass == other.pass) {
                if let Some(usual) = median(pass.iter().filter_map(scale)).filter(|&usual| usual > limit) {
                    problems.push(|| {
                        format!("line {}: {usual:.1} times the specified noise in {}", pass[0].line, moment.name)
                    });
                }
            }
        }
        if overall.is_empty() {
            return Some(skipped("noise_scale", "needs the inversions"));
        }
        let summary =
            format!("the median inferred noise scale is {}; a line's limit is {limit}", overall.join(" and "));
        Some(problems.check("noise_scale", Outcome::Warn, summary))
    }
}
