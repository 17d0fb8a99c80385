//! The offline report: what `qa.json` holds and the HTML page shows. Gate values are in their `unit`.

use aipwatch_engine::{Explanations, Geometry, Quantiles, ReceiverEstimate, Section};
use serde::Serialize;

use crate::flags::AlertList;
use crate::ledger::LineKind;
use crate::records::{CrewLog, Flag, Place, Point, Readings};
use crate::settings::{FlagSettings, QaSettings, ReportSettings};

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Report {
    pub version: u32,
    /// Of the program that wrote the report.
    pub release: &'static str,
    /// The file or flight folder.
    pub source: String,
    pub system: String,
    /// No check failed.
    pub passed: bool,
    /// All of the survey is accepted: nothing is to be flown again, and nothing remains.
    pub complete: bool,
    /// The inversions were skipped.
    pub quick: bool,
    pub samples: u64,
    pub soundings: u64,
    /// The sum of the next two and the ledger's `survey_m`.
    pub length_m: f64,
    /// With the ferry legs.
    pub turns_m: f64,
    pub calibration_m: f64,
    pub heading: ReportSettings,
    pub checks: Vec<Check>,
    /// One a pass, in flight order.
    pub lines: Vec<LineFigures>,
    pub lines_left_out: u64,
    pub repeats: Vec<RepeatOverlay>,
    pub ties: Ties,
    pub lag: Option<Lag>,
    /// All moments in order.
    pub gates: Vec<GateFigures>,
    pub calibrations: Vec<Calibration>,
    pub ip_threshold: f64,
    pub conductance_depth_range_m: [f64; 2],
    /// Edges of the cells of the sections; empty in quick mode.
    pub depth_edges_m: Vec<f32>,
    /// In flight order, evenly thinned to at most 2,000 soundings.
    pub track: Vec<TrackPoint>,
    pub excerpts: Vec<Excerpt>,
    /// The alerts, the reflights and the ledger.
    #[serde(flatten)]
    pub lists: AlertList,
    pub crew: CrewLog,
    pub limits: FlagSettings,
    pub qa_limits: QaSettings,
}

impl Report {
    pub const VERSION: u32 = 1;
    pub const JSON_FILE: &str = "qa.json";

    pub fn banner(&self) -> Banner {
        match (self.passed, self.complete) {
            (false, _) => Banner::Fail,
            (true, false) => Banner::Incomplete,
            (true, true) => Banner::Pass,
        }
    }
}

/// The one word for a flight.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Banner {
    Pass,
    /// No check failed, but there is track to fly.
    Incomplete,
    Fail,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Pass,
    /// Worth a look, but no sign of bad hardware.
    Warn,
    Fail,
    /// The flight lacks what the check needs; the summary says what.
    Skipped,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Check {
    /// A fixed name, such as `noise` or `stuck_gates`.
    pub name: &'static str,
    pub outcome: Outcome,
    /// One sentence with the figure and its limit.
    pub summary: String,
    /// What is wrong and where, a sentence each.
    pub problems: Vec<String>,
    /// The flags whose alerts it reports.
    pub flags: Vec<Flag>,
    /// It has a problem that belongs to no one line, whatever alerts it has too.
    #[serde(skip)]
    pub is_of_flight: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LineVerdict {
    Accept,
    /// None of it is to be flown again, but a check has failed for it or for the whole flight.
    Hold,
    /// Some or all of it is to be flown again.
    Reject,
}

/// One pass. The spreads are of its survey part, and `None` where nothing was read.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct LineFigures {
    pub line: String,
    pub pass: u64,
    pub kind: LineKind,
    pub first_fiducial: f64,
    pub last_fiducial: f64,
    pub length_m: f64,
    pub survey_m: f64,
    /// The part of that which this pass earned.
    pub accepted_m: f64,
    pub height_m: Option<Spread>,
    pub speed_m_per_s: Option<Spread>,
    pub tilt_deg: Option<Spread>,
    pub off_line_m: Option<Spread>,
    /// How deep the survey's target would have been seen.
    pub ip_depth_seen_m: Option<Spread>,
    /// Only of a survey line.
    pub verdict: Option<LineVerdict>,
    /// The flags or checks behind it.
    pub causes: Vec<String>,
    pub faults_reflown: usize,
    /// Of each gate; empty unless one is biased along this line.
    pub mean_residuals: Vec<Option<f64>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Spread {
    pub soundings: u64,
    pub mean: f64,
    pub least: f64,
    pub most: f64,
}

impl Spread {
    pub fn of(value: f64) -> Self {
        Self { soundings: 1, mean: value, least: value, most: value }
    }

    pub fn joined(self, other: Self) -> Self {
        let soundings = self.soundings + other.soundings;
        let mean = self.mean + (other.mean - self.mean) * other.soundings as f64 / soundings as f64;
        Self { soundings, mean, least: self.least.min(other.least), most: self.most.max(other.most) }
    }
}

/// A few gates of a repeat line, beside those of the earlier pass at the same spots.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct RepeatOverlay {
    pub line: String,
    pub earlier_line: String,
    /// How much higher the repeat reads, as a share, once height is allowed for.
    pub level: f64,
    pub fails: bool,
    /// Places in `Report::gates`.
    pub gates: Vec<usize>,
    pub points: Vec<OverlayPoint>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct OverlayPoint {
    pub distance_m: f64,
    pub earlier: Vec<f32>,
    pub later: Vec<f32>,
}

/// What was read where lines cross, in the first and the last moment.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Ties {
    pub crossings: Vec<TieDifference>,
    pub levels: Vec<LineLevel>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct TieDifference {
    pub line: String,
    pub earlier_line: String,
    #[serde(flatten)]
    pub at: Point,
    pub moment: String,
    /// How much higher the later pass reads, as a share, once height is allowed for.
    pub difference: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct LineLevel {
    pub line: String,
    pub pass: u64,
    pub moment: String,
    pub crossings: usize,
    /// How much higher it reads than the usual pass, as a share.
    pub level: f64,
    pub level_se: f64,
    pub is_off: bool,
}

/// Positive where the gates come late, so that features are placed too far along each pass.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Lag {
    pub lag_m: f64,
    pub lag_se_m: f64,
    pub lag_s: Option<f64>,
    pub comparisons: usize,
    /// Otherwise from neighbouring lines.
    pub is_from_repeats: bool,
}

/// Every sounding in and round the longest stretch of one fault.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Excerpt {
    pub fault: Flag,
    pub track: Vec<TrackPoint>,
}

/// What was measured of one gate. Noise is that of a stacked sounding.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct GateFigures {
    pub moment: String,
    /// From 1 within its moment.
    pub gate: usize,
    pub unit: &'static str,
    /// After turn-off.
    pub delay_s: f64,
    pub specified_noise: f64,
    pub high_altitude_noise: Option<f64>,
    /// From the scatter along survey lines, where the ground's signal is weak enough to show it.
    pub line_noise: Option<f64>,
    /// That of the earlier flight, from high altitude where it has such a figure.
    pub earlier_noise: Option<f64>,
    /// Scatter between repeat lines, as a share of the signal.
    pub repeat_scatter: Option<f64>,
    /// Mean standardised residual over the flight.
    pub mean_residual: Option<f64>,
}

/// One high-altitude stretch.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Calibration {
    pub line: String,
    pub first_fiducial: f64,
    pub last_fiducial: f64,
    pub height_m: Option<f64>,
    pub soundings: usize,
    /// The mean of each gate, after any configured bias.
    pub zero_level: Vec<Option<f64>>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct TrackPoint {
    pub line: String,
    pub pass: u64,
    #[serde(flatten)]
    pub place: Place,
    pub height_m: Option<f64>,
    pub elevation_m: Option<f64>,
    pub readings: Readings,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub geometry: Option<Box<Geometry>>,
    pub samples: usize,
    /// Samples in which the stack rejected a spike.
    pub spikes: usize,
    /// From the position of the sounding before.
    pub step_m: Option<f64>,
    /// The least and the most time between two samples of one moment.
    pub interval_s: Option<[f64; 2]>,
    /// Of all moments together.
    pub current_a: Option<f64>,
    /// Late-gate noise over its specification.
    pub noise_ratio: Option<f64>,
    /// The stacked gates; NaN, written as null, where one is missing.
    pub gates: Vec<f32>,
    pub flags: Vec<Flag>,
    pub ground: Option<GroundFigures>,
}

/// What the inversion made of one sounding.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct GroundFigures {
    pub ln_bfipd: f64,
    pub ln_bfipd_se: f64,
    pub ln_bfipd_is_lower_bound: bool,
    pub conductance_s: Quantiles,
    pub misfit: f64,
    pub explanations: Option<Explanations>,
    pub body_decay_constant_s: Option<Quantiles>,
    pub non_chargeable_misfit: Option<f64>,
    pub ip_depth_seen_m: Option<f64>,
    /// Standardised, a gate.
    pub residuals: Vec<Option<f32>>,
    /// The median of each depth cell, in S/m.
    pub log10_conductivity: Vec<f32>,
    pub conductivity_depth_m: f32,
    /// The median of each depth cell.
    pub chargeability: Vec<f32>,
    pub chargeability_depth_m: f32,
    /// The inferred factor on each moment's noise; empty unless `[noise] infer_scale` is on.
    pub noise_scale: Vec<Quantiles>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inferred_receiver: Option<ReceiverEstimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drawn: Option<PlainFigures>,
}

/// What the report draws in place of the average over all explanations, where the verdict rests on plain layers.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct PlainFigures {
    pub conductance_s: Quantiles,
    pub log10_conductivity: Vec<f32>,
    pub conductivity_doi_m: f32,
}

impl PlainFigures {
    pub fn new(plain: &Section) -> Self {
        Self {
            conductance_s: plain.conductance_s,
            log10_conductivity: plain.log10_conductivity.p50.clone(),
            conductivity_doi_m: plain.log10_conductivity.depth_of_investigation_m,
        }
    }
}

impl GateFigures {
    /// The better of the two measurements.
    pub fn noise(&self) -> Option<f64> {
        self.high_altitude_noise.or(self.line_noise)
    }
}

impl Check {
    pub fn new(name: &'static str, outcome: Outcome, summary: String, problems: Vec<String>) -> Self {
        Self { name, outcome, summary, problems, flags: Vec::new(), is_of_flight: false }
    }

    pub fn of_flags(self, flags: &[Flag]) -> Self {
        Self { flags: flags.into(), ..self }
    }

    /// Finding nothing is no pass unless it `could_have` found something.
    pub fn skipped_unless(self, could_have: bool, why: &str) -> Self {
        match self.outcome {
            Outcome::Pass if !could_have => Self { outcome: Outcome::Skipped, summary: why.to_owned(), ..self },
            _ => self,
        }
    }

    pub fn warn(&mut self, problem: String) {
        self.problems.push(problem);
        if self.outcome == Outcome::Pass {
            self.outcome = Outcome::Warn;
        }
    }
}
