//! One thing on the ground, however many soundings, passes and lines see it.

use aipwatch_engine::{GateProfile, PlateEstimate};
use serde::{Deserialize, Serialize};

use super::{Flag, Place, Point, Waypoint};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AnomalyKind {
    Plate,
    Chargeable,
    /// Of layers.
    Conductor,
    /// A wire, a cable or a pipe.
    Culture,
    /// Something is there, and its reason says what it could be.
    Unexplained,
}

/// As files spell it.
impl std::fmt::Display for AnomalyKind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

/// What an anomaly was found by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    /// The soundings of a line together.
    Line,
    /// The flags of single soundings.
    Soundings,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Anomaly {
    /// From 1, in the order in which they were first flown over.
    pub number: usize,
    pub kind: AnomalyKind,
    /// As a reflight's. Culture has none.
    pub priority: Option<u8>,
    /// Of the middle of a plate's top edge; of anything else, of its strongest crossing.
    pub easting: Option<f64>,
    pub northing: Option<f64>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub reason: String,
    /// What the crew has said of a wire or the like there.
    pub crew_note: Option<String>,
    pub rests_on: Basis,
    /// Those of its soundings that speak for it.
    pub flags: Vec<Flag>,
    /// In flight order.
    pub crossings: Vec<Crossing>,
    pub plate: Option<PlateEstimate>,
}

/// What one pass sees of an anomaly.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Crossing {
    pub line: String,
    pub pass: u64,
    pub first_fiducial: f64,
    pub last_fiducial: f64,
    /// Where a plate's top edge or a wire passes under the line; of anything else, its middle or its peak.
    pub easting: Option<f64>,
    pub northing: Option<f64>,
    pub start: Place,
    pub end: Place,
    /// Of the pass, east of north.
    pub heading_deg: Option<f64>,
    /// Only where a plate was fitted.
    pub profile: Option<Profile>,
}

/// A few gates along a pass, with the fit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    /// Of each sounding from the crossing, in the direction of flight.
    pub along_m: Vec<f32>,
    pub gates: Vec<GateProfile>,
}

impl Anomaly {
    /// As yet without a number or a position.
    pub fn new(
        kind: AnomalyKind,
        priority: Option<u8>,
        reason: String,
        rests_on: Basis,
        flag: Flag,
        crossings: Vec<Crossing>,
    ) -> Self {
        let (number, easting, northing, latitude, longitude, crew_note, plate) = Default::default();
        Self {
            number,
            kind,
            priority,
            easting,
            northing,
            latitude,
            longitude,
            reason,
            crew_note,
            rests_on,
            flags: vec![flag],
            crossings,
            plate,
        }
    }

    pub fn placed_at(self, point: Option<Point>) -> Self {
        let position = point.map(|point| self.waypoint(point)).unwrap_or_default();
        self.moved_to(position)
    }

    pub fn position(&self) -> Waypoint {
        let &Self { easting, northing, latitude, longitude, .. } = self;
        Waypoint { easting, northing, latitude, longitude }
    }

    pub fn moved_to(self, Waypoint { easting, northing, latitude, longitude }: Waypoint) -> Self {
        Self { easting, northing, latitude, longitude, ..self }
    }

    /// With a latitude and a longitude, if its crossings have them.
    pub fn waypoint(&self, point: Point) -> Waypoint {
        let zone = self.crossings.iter().find_map(|crossing| crossing.start.position().zone());
        let (latitude, longitude) =
            zone.and_then(|zone| zone.unproject(point)).map(|at| (at.latitude, at.longitude)).unzip();
        Waypoint { easting: Some(point.easting), northing: Some(point.northing), latitude, longitude }
    }

    /// As part of a survey that numbers the soundings and passes of its flight from these, and has its points at `place`.
    pub fn in_survey(mut self, first_sounding: u64, first_pass: u64, place: impl Fn(Point) -> Option<Point>) -> Self {
        let shift = |easting: &mut Option<f64>, northing: &mut Option<f64>| {
            let point = easting.zip(*northing).and_then(|(easting, northing)| place(Point { easting, northing }));
            (*easting, *northing) = point.map(|point| (point.easting, point.northing)).unzip();
        };
        shift(&mut self.easting, &mut self.northing);
        for crossing in &mut self.crossings {
            crossing.pass = crossing.pass.saturating_add(first_pass);
            shift(&mut crossing.easting, &mut crossing.northing);
            for end in [&mut crossing.start, &mut crossing.end] {
                end.sounding = end.sounding.saturating_add(first_sounding);
                shift(&mut end.easting, &mut end.northing);
            }
        }
        self
    }

    /// The ends of a plate's top edge.
    pub fn trace(&self) -> Option<[Waypoint; 2]> {
        let [one, other, ..] = self.plate.as_ref()?.median_at(self.easting?, self.northing?).corners_m();
        Some([one, other].map(|[easting, northing, _]| self.waypoint(Point { easting, northing })))
    }

    /// The names of the lines that cross it, each once.
    pub fn lines(&self) -> Vec<&str> {
        let mut lines = Vec::new();
        for crossing in &self.crossings {
            lines.extend((!lines.contains(&crossing.line.as_str())).then_some(crossing.line.as_str()));
        }
        lines
    }
}

impl Crossing {
    pub fn new(line: &str, pass: u64, [start, end]: [Place; 2], at: Option<Point>, heading_deg: Option<f64>) -> Self {
        let (easting, northing) = at.map(|at| (at.easting, at.northing)).unzip();
        let (line, first_fiducial, last_fiducial) = (line.to_owned(), start.fiducial, end.fiducial);
        Self { line, pass, first_fiducial, last_fiducial, easting, northing, start, end, heading_deg, profile: None }
    }

    pub fn point(&self) -> Option<Point> {
        Some(Point { easting: self.easting?, northing: self.northing? })
    }

    pub fn length_m(&self) -> f64 {
        self.end.distance_m - self.start.distance_m
    }

    /// Grows to hold `other`, which is on the same pass.
    pub fn take_in(&mut self, other: &Self) {
        if other.start.sounding < self.start.sounding {
            (self.start, self.first_fiducial) = (other.start, other.first_fiducial);
        }
        if other.end.sounding > self.end.sounding {
            (self.end, self.last_fiducial) = (other.end, other.last_fiducial);
        }
    }

    /// Whether the two are on one pass, with no more than `gap_m` between them.
    pub fn meets(&self, other: &Self, gap_m: f64) -> bool {
        self.pass == other.pass
            && self.start.distance_m <= other.end.distance_m + gap_m
            && other.start.distance_m <= self.end.distance_m + gap_m
    }

    /// Whether it reaches no more than `gap_m` beyond `other`.
    pub(crate) fn lies_within(&self, other: &Self, gap_m: f64) -> bool {
        self.pass == other.pass
            && other.start.distance_m - gap_m <= self.start.distance_m
            && self.end.distance_m <= other.end.distance_m + gap_m
    }
}
