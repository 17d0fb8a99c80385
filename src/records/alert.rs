//! Alerts and reflights, as the operator and the files see them.

use serde::{Deserialize, Serialize};

use crate::records::{Flag, Point, Station};

/// What a stretch asks of the crew.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AlertKind {
    /// The data are bad: fly it again.
    Fault,
    /// The ground is of interest: worth infill.
    Anomaly,
}

/// A spot on a pass over a line.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub sounding: u64,
    pub fiducial: f64,
    pub distance_m: f64,
    pub easting: Option<f64>,
    pub northing: Option<f64>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
}

impl Place {
    pub fn of(station: &Station) -> Self {
        let &Station { sounding, fiducial, distance_m, easting, northing, latitude, longitude, .. } = station;
        Self { sounding, fiducial, distance_m, easting, northing, latitude, longitude }
    }

    pub fn position(&self) -> Waypoint {
        let &Self { easting, northing, latitude, longitude, .. } = self;
        Waypoint { easting, northing, latitude, longitude }
    }
}

/// A position, in whichever coordinates the flight has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Waypoint {
    pub easting: Option<f64>,
    pub northing: Option<f64>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
}

impl Waypoint {
    pub fn is_known(&self) -> bool {
        self.easting.is_some() || self.latitude.is_some()
    }

    pub fn point(&self) -> Option<Point> {
        Some(Point { easting: self.easting?, northing: self.northing? })
    }
}

/// One flag held over a stretch of one pass.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    pub flag: Flag,
    pub kind: AlertKind,
    /// As a reflight's. 0 in a report of release 0.1.0.
    #[serde(default)]
    pub priority: u8,
    /// The field of the results that decided it, or `acquisition`. Empty in a report of release 0.1.0.
    #[serde(default)]
    pub rests_on: String,
    pub line: String,
    pub pass: u64,
    pub start: Place,
    pub end: Place,
    /// The worst sounding, which gives `reason`, `value` and `limit`.
    pub peak: Place,
    /// How many soundings of the stretch carry the flag.
    pub soundings: usize,
    pub reason: String,
    pub value: f64,
    pub limit: f64,
    /// A later pass has covered this fault with good data.
    pub reflown: bool,
}

/// A stretch to fly: overlapping alerts of one kind, with a run-in at each end.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Reflight {
    pub kind: AlertKind,
    /// 1 is the most urgent, 3 the least.
    pub priority: u8,
    pub line: String,
    /// Start, end and length include the run-in.
    pub start: Waypoint,
    pub end: Waypoint,
    pub length_m: f64,
    /// The fiducials are those of the flagged stretch, without the run-in.
    pub first_fiducial: f64,
    pub last_fiducial: f64,
    pub flags: Vec<Flag>,
    pub reason: String,
    pub decision: Option<Decision>,
}

impl Reflight {
    pub fn is_dismissed(&self) -> bool {
        self.decision == Some(Decision::Dismissed)
    }
}

/// What the crew has made of a reflight.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Decision {
    Accepted,
    Dismissed,
}
