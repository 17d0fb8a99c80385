//! Alerts and reflights, as the operator and the files see them.

use serde::{Deserialize, Serialize};

use crate::records::{Flag, Geographic, Point, Station, UtmZone, wrap_deg};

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

    pub fn moved_to(self, Waypoint { easting, northing, latitude, longitude }: Waypoint) -> Self {
        Self { easting, northing, latitude, longitude, ..self }
    }

    /// The place at `distance_m` on the straight line through this one and `other`.
    pub fn towards(&self, other: &Self, distance_m: f64) -> Self {
        let span_m = other.distance_m - self.distance_m;
        let share = if span_m >= 1.0 { (distance_m - self.distance_m) / span_m } else { 0.0 };
        let mix = |from: f64, to: f64| from + share * (to - from);
        let mixed = |from: Option<f64>, to: Option<f64>| Some(mix(from?, to?));
        Self {
            sounding: mix(self.sounding as f64, other.sounding as f64).round() as u64,
            fiducial: mix(self.fiducial, other.fiducial),
            distance_m,
            easting: mixed(self.easting, other.easting),
            northing: mixed(self.northing, other.northing),
            latitude: mixed(self.latitude, other.latitude),
            longitude: self
                .longitude
                .zip(other.longitude)
                .map(|(from, to)| wrap_deg(mix(from, from + wrap_deg(to - from)))),
        }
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

    /// The zone in which its two kinds of position agree.
    pub fn zone(&self) -> Option<UtmZone> {
        UtmZone::relating(Geographic { latitude: self.latitude?, longitude: self.longitude? }, self.point()?)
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
    /// Another pass has good data for all of this fault.
    pub reflown: bool,
}

/// A stretch to fly: overlapping alerts of one kind, with a run-in at each end.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Reflight {
    pub kind: AlertKind,
    /// 1 is the most urgent, 3 the least.
    pub priority: u8,
    pub line: String,
    /// The earliest that calls for it, whose fiducials it has.
    pub pass: u64,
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
    /// From 0, its place in the list before any entry is dismissed.
    pub rank: usize,
    /// The numbers of the anomalies that it is infill for. If there are any, it lies beside `line` and not on it.
    pub anomalies: Vec<usize>,
}

impl Reflight {
    /// Tracks nearer than this are one.
    pub const SAME_TRACK_M: f64 = 30.0;

    /// How far `point` lies to either side of its line.
    pub fn aside_m(&self, point: Point) -> Option<f64> {
        Some(point.along_and_left_m([self.start.point()?, self.end.point()?]).1.abs())
    }

    pub fn middle(&self) -> Option<Point> {
        Some(self.start.point()?.towards(self.end.point()?, 0.5))
    }

    pub fn is_dismissed(&self) -> bool {
        self.decision == Some(Decision::Dismissed)
    }
}

/// Planned track that no pass has flown.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Remaining {
    pub line: String,
    pub state: RemainingState,
    pub length_m: f64,
    pub start: Waypoint,
    /// Of the planned line, between the two ends.
    pub bends: Vec<Waypoint>,
    pub end: Waypoint,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum RemainingState {
    /// Part of a line that has been begun, and that the aircraft has left behind.
    Skipped,
    /// The rest of the line that the last sounding lies on.
    Ahead,
    NotBegun,
}

/// What the crew has made of a reflight.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Decision {
    Accepted,
    Dismissed,
}
