//! The samples of one stretch of track, reduced to one sounding.

use aipwatch_engine::{Geometry, Pose};
use serde::{Deserialize, Serialize};

use super::{Place, Point, Readings, Sample, UtmZone};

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
    /// Of the ground, where the source has it.
    pub elevation_m: Option<f64>,
    /// Of the centre, along the track since this pass over the line began.
    pub distance_m: f64,
    /// Counts unbroken passes: it rises whenever the line changes, so a line flown twice has two.
    pub pass: u64,
    /// Empty until the acquisition rules have run, and in the results of release 0.1.0.
    #[serde(default)]
    pub readings: Readings,
    /// As it is modelled. `None` is level, with the receiver in its nominal place.
    #[serde(default)]
    pub geometry: Option<Box<Geometry>>,
}

impl Station {
    pub fn pose(&self) -> Option<Pose> {
        Some(Pose { height_m: self.height_m?, geometry: self.geometry.as_deref().copied().unwrap_or_default() })
    }

    pub fn point(&self) -> Option<Point> {
        Some(Point { easting: self.easting?, northing: self.northing? })
    }

    /// The zone in which its two kinds of position agree.
    pub fn zone(&self) -> Option<UtmZone> {
        Place::of(self).position().zone()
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
