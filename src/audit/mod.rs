//! Offline checks of the hardware. One pass over a flight, in bounded memory, gives the report and the calibration.

mod altitude;
mod calibrate;
mod coverage;
mod excerpts;
mod faults;
mod figures;
mod from_ground;
mod lag;
mod lines;
mod noise;
mod overlap;
mod overview;
mod repeat_lines;
mod residuals;
mod starting_noise;
#[cfg(test)]
mod tests;
mod ties;
mod timing;
mod verdicts;

use std::collections::VecDeque;

use aipwatch_engine::Inversion;

use crate::batch::{self, Choice, Consumer};
use crate::flags::{AlertList, Gates, Suspicion, value_of};
use crate::ledger::{LineKind, PassAccount};
use crate::pipeline::CheckedStack;
use crate::records::statistics::{Tally, Thinned, median};
use crate::records::{
    AlertKind, CrewLog, Flag, LinkCounts, LogEntry, Place, Point, Quality, SoundingResult, Stack, Station,
};
use crate::settings::Settings;
use crate::solve::SolveOptions;
use crate::store::report::{Check, GroundFigures, Outcome, PlainFigures, Report, TrackPoint};
pub use calibrate::Calibrated;
pub use figures::Earlier;
pub use from_ground::calibrate_from_ground;
pub use overview::DataOverview;
pub use starting_noise::starting_noise;

const MAX_TRACK_POINTS: usize = 2000;

/// The first few sentences about what is wrong, and a count of them all.
#[derive(Debug, Clone, Default)]
pub struct Problems {
    shown: Vec<String>,
    count: u64,
}

impl Problems {
    const SHOWN: usize = 20;

    fn push(&mut self, sentence: impl FnOnce() -> String) {
        self.count += 1;
        if self.shown.len() < Self::SHOWN {
            self.shown.push(sentence());
        }
    }

    /// A check with the outcome `if_any` where there are problems, which otherwise passes.
    fn check(mut self, name: &'static str, if_any: Outcome, summary: String) -> Check {
        if self.count > Self::SHOWN as u64 {
            self.shown.push(format!("and {} more", self.count - Self::SHOWN as u64));
        }
        Check::new(name, if self.count > 0 { if_any } else { Outcome::Pass }, summary, self.shown)
    }
}

impl FromIterator<String> for Problems {
    fn from_iter<I: IntoIterator<Item = String>>(sentences: I) -> Self {
        let mut problems = Self::default();
        sentences.into_iter().for_each(|sentence| problems.push(|| sentence));
        problems
    }
}

fn skipped(name: &'static str, why: &str) -> Check {
    Check::new(name, Outcome::Skipped, why.to_owned(), Vec::new())
}

/// All that is known of a flight's hardware.
pub struct Measurements<'a> {
    settings: &'a Settings,
    gates: Gates,
    /// The parts that need no verdict.
    report: Report,
    track: Thinned<TrackPoint>,
    excerpts: excerpts::Excerpts,
    lines: lines::Lines,
    noise: noise::Noise,
    repeats: repeat_lines::RepeatLines,
    profiles: lag::Profiles,
    timing: timing::ClockCheck,
    residuals: residuals::Residuals,
    /// Of each gate along the survey lines: 1 for a stack that is clearly negative, and otherwise 0.
    negative: Vec<Tally>,
    spikes: u64,
    /// Samples that had others in their stack, without which no spike shows.
    stacked_samples: u64,
    /// Stacks with a current.
    currents: usize,
    /// The pass and position of the last stack that had one.
    last_position: Option<(u64, Point)>,
    unreadable: Problems,
    /// Stretches whose units, sign or heights are certainly wrong.
    implausible: Problems,
    /// There was a GPS, though it may never have given a position.
    lacked_fix: bool,
    link: Option<LinkCounts>,
    /// What the samples showed of the stacks whose results are still to come, and whether their clock was at fault.
    awaited: VecDeque<(TrackPoint, bool)>,
}

impl<'a> Measurements<'a> {
    /// Reads a whole flight. Without `options` the inversions are skipped. A flight folder `has_link` counts.
    pub fn take_from(
        entries: impl Iterator<Item = anyhow::Result<LogEntry>> + Send,
        has_link: bool,
        settings: &'a Settings,
        options: Option<SolveOptions>,
    ) -> anyhow::Result<Self> {
        let gates = Gates::new(&settings.system);
        let mut measured = Self {
            settings,
            report: Report { quick: options.is_none(), ..Report::default() },
            track: Thinned::new(MAX_TRACK_POINTS),
            excerpts: excerpts::Excerpts::default(),
            lines: lines::Lines::default(),
            noise: noise::Noise::new(gates.count()),
            repeats: repeat_lines::RepeatLines::new(settings.stack.spacing_m),
            profiles: lag::Profiles::default(),
            timing: timing::ClockCheck::default(),
            residuals: residuals::Residuals::new(gates.count(), settings.qa.residual_bias),
            negative: vec![Tally::default(); gates.count()],
            spikes: 0,
            stacked_samples: 0,
            currents: 0,
            last_position: None,
            lacked_fix: false,
            unreadable: Problems::default(),
            implausible: Problems::default(),
            link: None,
            awaited: VecDeque::new(),
            gates,
        };
        let mut pipeline = batch::run(entries, settings, options, &mut measured)?;
        measured.noise.altitude.close();
        measured.repeats.close(&measured.gates);
        measured.profiles.close();
        measured.residuals.close(&measured.gates);
        measured.link = has_link.then(|| pipeline.counts());
        measured.report.lists = AlertList::clone(&pipeline.flags.alerts());
        // The foot of a climb is at survey height, and only the ledger knows what it led to.
        let ledger = &measured.report.lists.ledger;
        let is_calibration = |pass| ledger.pass(pass).is_some_and(|pass| pass.kind == LineKind::Calibration);
        measured.repeats.found.items.retain(|repeat| !is_calibration(repeat.pass));
        Ok(measured)
    }
}

impl Consumer for Measurements<'_> {
    fn choose(&mut self, CheckedStack { stack, job, comparable_gates }: &CheckedStack) -> Choice {
        self.add_stack(stack, job.findings.iter().any(|finding| finding.flag == Flag::HighAltitude));
        // A fault that has a flag is reported as that, and not a second time as a poor repeat or a biased gate.
        if Quality::of(&stack.station, &job.findings).is_unbiased() && !self.is_climbing(&stack.station) {
            self.repeats.add(&stack.station, comparable_gates, &self.gates);
            self.profiles.add(&stack.station, comparable_gates, &self.gates);
        }
        Choice::Solve
    }

    fn take(&mut self, result: SoundingResult) -> anyhow::Result<()> {
        let (point, is_mistimed) = self.awaited.pop_front().unwrap_or_default();
        self.add_result(result, point, is_mistimed);
        Ok(())
    }

    fn unreadable(&mut self, error: anyhow::Error) {
        self.unreadable.push(|| {
            tracing::warn!("{error:#}");
            format!("{error:#}")
        });
    }

    fn suspect(&mut self, suspicion: &Suspicion) {
        if suspicion.certain {
            self.implausible.push(|| suspicion.message.clone());
        }
    }
}

impl Measurements<'_> {
    /// Two climbs to a calibration are no repeat line, though a test line off the plan is one. Without a plan a climb
    /// is known only by its height.
    fn is_climbing(&self, station: &Station) -> bool {
        let limits = &self.settings.flags;
        let highest_m = limits.height_m + limits.height_tolerance_m;
        station.height_m > Some(if station.readings.off_survey { highest_m } else { 2.0 * highest_m })
    }

    fn add_stack(&mut self, stack: &Stack, is_high: bool) {
        self.report.soundings += 1;
        self.report.samples += stack.station.samples as u64;
        self.spikes += stack.spikes as u64;
        self.stacked_samples += if stack.station.samples > 1 { stack.station.samples as u64 } else { 0 };
        self.lacked_fix |= stack.members.iter().any(|sample| sample.lacks_fix);
        self.lines.add(stack);
        self.noise.add(stack, is_high, &self.gates);
        let (interval_s, is_mistimed) = self.timing.add(stack, &self.gates);
        let (pass, position) = (stack.station.pass, stack.station.point());
        let step_m =
            self.last_position.filter(|last| last.0 == pass).zip(position).map(|(last, now)| last.1.distance_m(now));
        self.last_position = position.map(|position| (pass, position)).or(self.last_position);
        let current_a = median(stack.members.iter().filter_map(|sample| sample.current_a));
        self.currents += usize::from(current_a.is_some());
        let point = TrackPoint { spikes: stack.spikes, step_m, interval_s, current_a, ..TrackPoint::default() };
        self.awaited.push_back((point, is_mistimed));
        for (gate, negative) in self.negative.iter_mut().enumerate() {
            if let Some(value) = value_of(&stack.gates, gate) {
                let is_negative = value < -3.0 * self.gates.additive_noise[gate];
                negative.add(f64::from(u8::from(is_negative && !is_high)));
            }
        }
    }

    fn add_result(&mut self, result: SoundingResult, of_samples: TrackPoint, is_mistimed: bool) {
        let flags = result.flags();
        if let Some(inversion) = &result.inversion {
            if self.report.depth_edges_m.is_empty() {
                self.report.depth_edges_m.clone_from(&inversion.products.depth_edges_m);
            }
            if result.quality().is_unbiased() {
                self.residuals.add(&result.station, inversion, &self.gates);
            }
        }
        let depth_seen_m = result.depth_seen.ip_depth_seen_m;
        let drawn = result.drawn_plain().map(PlainFigures::new);
        self.lines.add_depth_seen(&result.station, depth_seen_m);
        let point = TrackPoint {
            place: Place::of(&result.station),
            line: result.station.line,
            pass: result.station.pass,
            height_m: result.station.height_m,
            elevation_m: result.station.elevation_m,
            samples: result.station.samples,
            noise_ratio: result.station.readings.noise_ratio,
            readings: result.station.readings,
            geometry: result.station.geometry,
            gates: result.gates.iter().map(|&gate| gate as f32).collect(),
            flags: result.findings.into_iter().map(|finding| finding.flag).collect(),
            ground: result.inversion.map(|inversion| ground(inversion, depth_seen_m, drawn)),
            ..of_samples
        };
        self.track.offer(|| point.clone());
        let faults = flags.into_iter().filter(|flag| flag.kind() == Some(AlertKind::Fault));
        self.excerpts.add(point, faults.chain(is_mistimed.then_some(Flag::Timing)));
    }

    /// Takes in what the crew did at the page.
    pub fn with_crew_log(mut self, log: CrewLog) -> Self {
        self.report.lists = self.report.lists.decided_by(&log);
        self.report.crew = log;
        self
    }

    pub fn is_empty(&self) -> bool {
        self.report.soundings == 0
    }

    /// `source` names the flight.
    pub fn report(self, source: &str, earlier: Option<&Earlier>) -> Report {
        let gates = self.gate_figures(earlier);
        let mut checks = vec![
            self.coverage_check(),
            self.noise_check(&gates),
            self.growth_check(&gates, earlier),
            self.drift_check(),
        ];
        checks.extend(self.fault_checks());
        checks.extend(self.units_check());
        let (ties, lag) = (self.ties(), self.profiles.lag());
        checks.extend([
            self.tie_check(&ties),
            self.lag_check(lag.as_ref()),
            self.repeat_check(),
            self.residual_check(),
        ]);
        checks.extend(self.noise_scale_check());
        let ledger = &self.report.lists.ledger;
        let total_m = |part_m: fn(&PassAccount) -> f64| ledger.passes.iter().fold(0.0, |sum, pass| sum + part_m(pass));
        let (length_m, calibration_m) = (total_m(|pass| pass.length_m), total_m(|pass| pass.calibration_m));
        Report {
            version: Report::VERSION,
            release: crate::records::RELEASE,
            source: source.to_owned(),
            system: self.settings.system.name.clone(),
            passed: checks.iter().all(|check| check.outcome != Outcome::Fail),
            complete: ledger.is_complete(),
            length_m,
            turns_m: (length_m - ledger.lengths.survey_m - calibration_m).max(0.0),
            calibration_m,
            heading: self.settings.report.clone(),
            lines: self.judged_lines(&checks),
            lines_left_out: self.lines.left_out,
            repeats: self.repeat_overlays(),
            excerpts: self.excerpts.finish().collect(),
            limits: self.settings.flags.clone(),
            qa_limits: self.settings.qa.clone(),
            ties,
            lag,
            checks,
            gates,
            calibrations: self.noise.altitude.levels.items.into_iter().map(|level| level.calibration).collect(),
            ip_threshold: self.settings.flags.ip_ln_bfipd,
            conductance_depth_range_m: self.settings.conductance.depth_range_m,
            track: self.track.items,
            ..self.report
        }
    }
}

fn ground(inversion: Inversion, ip_depth_seen_m: Option<f64>, drawn: Option<PlainFigures>) -> GroundFigures {
    let products = inversion.products;
    GroundFigures {
        ln_bfipd: inversion.ln_bfipd,
        ln_bfipd_se: inversion.ln_bfipd_se,
        ln_bfipd_is_lower_bound: inversion.ln_bfipd_is_lower_bound,
        conductance_s: inversion.conductance_s,
        misfit: inversion.misfit,
        explanations: inversion.explanations,
        body_decay_constant_s: inversion.body_decay_constant_s,
        non_chargeable_misfit: inversion.non_chargeable_misfit,
        ip_depth_seen_m,
        residuals: products.predictive.residuals,
        log10_conductivity: products.log10_conductivity.p50,
        conductivity_depth_m: products.log10_conductivity.depth_of_investigation_m,
        chargeability: products.chargeability.p50,
        chargeability_depth_m: products.chargeability.depth_of_investigation_m,
        noise_scale: products.noise_scale,
        inferred_receiver: products.inferred_receiver,
        drawn,
    }
}
