//! What flows through the pipeline: samples in, stacks between, results out.

use aipwatch_engine::Inversion;
use serde::{Deserialize, Serialize};

/// Projected coordinates in metres.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub easting: f64,
    pub northing: f64,
}

impl Point {
    pub fn distance_m(self, other: Self) -> f64 {
        (self.easting - other.easting).hypot(self.northing - other.northing)
    }
}

/// WGS 84 degrees.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Geographic {
    pub latitude: f64,
    pub longitude: f64,
}

/// One row of a file or one frame of a link, in metres, seconds and pV/(A m^4), with an ordinary decay positive.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sample {
    pub line: String,
    pub fiducial: f64,
    /// On the acquisition system's clock.
    pub time_s: Option<f64>,
    pub point: Option<Point>,
    pub geographic: Option<Geographic>,
    pub height_m: Option<f64>,
    pub current_a: Option<f64>,
    pub pitch_deg: Option<f64>,
    pub roll_deg: Option<f64>,
    pub speed_m_per_s: Option<f64>,
    /// Every gate of every moment, in order. NaN is a gate, or a whole moment, that this sample lacks.
    pub gates: Vec<f64>,
    /// Additive noise of this sample's gates, where the source has such columns.
    pub noise: Option<Vec<f64>>,
}

/// Where a stack lies and which samples it holds: the leading fields of its result.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Station {
    pub sounding: u64,
    pub line: String,
    pub fiducial: f64,
    pub first_fiducial: f64,
    pub last_fiducial: f64,
    pub samples: usize,
    pub time_s: Option<f64>,
    pub easting: Option<f64>,
    pub northing: Option<f64>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub height_m: Option<f64>,
    /// Of the centre, along the track since this pass over the line began.
    pub distance_m: f64,
    /// Counts unbroken passes: it rises whenever the line changes, so a line flown twice has two.
    pub pass: u64,
}

impl Station {
    pub fn point(&self) -> Option<Point> {
        Some(Point { easting: self.easting?, northing: self.northing? })
    }
}

/// The samples of one stretch of track, reduced to one sounding.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Stack {
    pub station: Station,
    /// The robust stack with any bias subtracted; NaN where no sample had the gate.
    pub gates: Vec<f64>,
    /// Additive noise of the stacked gates, where the samples carried noise.
    pub noise: Option<Vec<f64>>,
    /// Samples in which the stack rejected a spike.
    pub spikes: usize,
    /// Track covered by this stack.
    pub length_m: f64,
    /// Track without samples just before this stack, beyond the usual step; 0 where there is no gap.
    pub gap_before_m: f64,
    /// Positions that were refused as GPS jumps.
    pub position_jumps: usize,
    /// The samples themselves, for the acquisition rules. Bounded; may be emptied once they have run.
    pub members: Vec<Sample>,
}

/// Why a flag was raised.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub flag: String,
    /// In plain words, with units.
    pub reason: String,
    pub value: f64,
    pub limit: f64,
}

/// One line of `results.jsonl`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SoundingResult {
    pub station: Station,
    pub seed: u64,
    pub effort: f64,
    /// The stacked gates that were inverted.
    pub gates: Vec<f64>,
    /// `None` with `not_inverted` set.
    pub inversion: Option<Inversion>,
    pub not_inverted: Option<String>,
    /// Written as `flags` (the names) and `findings`.
    pub findings: Vec<Finding>,
}
