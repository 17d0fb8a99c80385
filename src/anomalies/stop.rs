//! The little of a stack that the line stage keeps.

use aipwatch_engine::{Geometry, Pose, Site, Sounding};
use serde::{Deserialize, Serialize};

use crate::records::{Finding, Flag, Place, Point, Quality, Station};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Stop {
    pub place: Place,
    pub point: Point,
    height_m: f64,
    geometry: Option<Box<Geometry>>,
    stacked_over_m: f32,
    gates: Box<[f32]>,
    /// What the mains monitor read.
    pub power_line: Option<f64>,
}

impl Stop {
    /// `None` for a stack that cannot speak for the ground. All that it takes is in a result too, so that merged shards
    /// give the same. `spacing_m` is that of the stacks.
    pub fn new(station: &Station, gates: &[f64], findings: &[Finding], spacing_m: f64) -> Option<Self> {
        let is_usable = Quality::of(station, findings).is_unbiased()
            && !station.readings.off_survey
            && !findings.iter().any(|finding| finding.flag == Flag::Gps);
        let stop = Self {
            place: Place::of(station),
            point: station.point()?,
            height_m: station.height_m?,
            geometry: station.geometry.clone(),
            // The length over which an even spread would have the variance of so many samples.
            stacked_over_m: (spacing_m * (1.0 - (station.samples.max(1) as f64).powi(-2)).sqrt()) as f32,
            gates: gates.iter().map(|&gate| gate as f32).collect(),
            power_line: station.readings.power_line,
        };
        is_usable.then_some(stop)
    }

    pub fn gate(&self, gate: usize) -> Option<f64> {
        self.gates.get(gate).map(|&value| f64::from(value)).filter(|value| value.is_finite())
    }

    pub fn site(&self) -> Site {
        let pose = Pose { height_m: self.height_m, geometry: self.geometry.as_deref().copied().unwrap_or_default() };
        Site {
            easting: self.point.easting,
            northing: self.point.northing,
            distance_m: self.place.distance_m,
            stacked_over_m: self.stacked_over_m.into(),
            sounding: Sounding::at(pose, self.gates.iter().map(|&gate| gate.into()).collect()),
        }
    }
}
