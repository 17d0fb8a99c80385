//! Positions, projected and in degrees.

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

    /// East of north.
    pub fn heading_deg(self, other: Self) -> f64 {
        (other.easting - self.easting).atan2(other.northing - self.northing).to_degrees().rem_euclid(360.0)
    }

    pub fn ahead(self, heading_deg: f64, distance_m: f64) -> Self {
        let (east, north) = heading_deg.to_radians().sin_cos();
        Self { easting: self.easting + distance_m * east, northing: self.northing + distance_m * north }
    }

    /// A share of the way to `other`.
    pub fn towards(self, other: Self, share: f64) -> Self {
        let mix = |from: f64, to: f64| from + share * (to - from);
        Self { easting: mix(self.easting, other.easting), northing: mix(self.northing, other.northing) }
    }

    /// How far it lies along the line from the first of two points towards the second, and how far to the left of it.
    pub fn along_and_left_m(self, [from, to]: [Self; 2]) -> (f64, f64) {
        let length_m = from.distance_m(to);
        let (east, north) = ((to.easting - from.easting) / length_m, (to.northing - from.northing) / length_m);
        let (east_m, north_m) = (self.easting - from.easting, self.northing - from.northing);
        (east_m * east + north_m * north, north_m * east - east_m * north)
    }

    /// Of the angle between two courses.
    pub fn cosine(one: [Self; 2], other: [Self; 2]) -> f64 {
        let [start_m, end_m] = other.map(|point| point.along_and_left_m(one).0);
        (end_m - start_m) / other[0].distance_m(other[1])
    }
}

/// WGS 84 degrees.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Geographic {
    pub latitude: f64,
    pub longitude: f64,
}

/// Brings a longitude, or a difference of two, into −180° to 180°.
pub fn wrap_deg(longitude: f64) -> f64 {
    (longitude + 180.0).rem_euclid(360.0) - 180.0
}
