//! Universal Transverse Mercator on WGS 84.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::wrap_deg;
use crate::records::{Geographic, Point};

const SOUTHERN_FALSE_NORTHING_M: f64 = 1e7;
/// Surveys that straddle an edge stay in one zone, so a zone reaches well past its own 3°.
const REACH_DEG: f64 = 7.0;

/// Written `54 south`. A bare letter is refused, because `54S` also names a latitude band in the north.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct UtmZone {
    number: u8,
    south: bool,
}

impl UtmZone {
    pub fn containing(position: Geographic) -> Self {
        let number = ((wrap_deg(position.longitude) + 180.0) / 6.0) as u8 + 1;
        Self { number: number.min(60), south: position.latitude < 0.0 }
    }

    pub fn number(self) -> u8 {
        self.number
    }

    pub fn is_south(self) -> bool {
        self.south
    }

    pub fn meridian_deg(self) -> f64 {
        f64::from(self.number) * 6.0 - 183.0
    }

    pub fn false_northing_m(self) -> f64 {
        false_northing_m(self.south)
    }

    /// The zone that `relates` the two.
    pub fn relating(position: Geographic, point: Point) -> Option<Self> {
        let zones = (1..=60).flat_map(|number| [false, true].map(|south| Self { number, south }));
        zones.into_iter().find(|zone| zone.relates(position, point))
    }

    /// Whether this zone takes `position` to `point`, to within the difference between modern datums.
    pub fn relates(self, position: Geographic, point: Point) -> bool {
        self.project(position).is_some_and(|ours| ours.distance_m(point) < 10.0)
    }

    /// `None` far outside the zone.
    pub fn project(self, Geographic { latitude, longitude }: Geographic) -> Option<Point> {
        let meridian = self.meridian_deg();
        let east_deg = wrap_deg(longitude - meridian);
        if !(east_deg.abs() <= REACH_DEG && latitude.abs() <= 86.0) {
            return None;
        }
        // The crate picks the false northing by the latitude; the zone's must hold on both sides of the equator.
        let (northing, easting, _) = utm::to_utm_wgs84(latitude, meridian + east_deg, self.number);
        let from_equator_m = northing - false_northing_m(latitude <= 0.0);
        Some(Point { easting, northing: from_equator_m + false_northing_m(self.south) })
    }

    /// `None` for coordinates that cannot belong to the zone.
    pub fn unproject(self, point: Point) -> Option<Geographic> {
        // The crate's inverse is metres out near a zone's edge. Aiming off by its error removes that.
        let missed = self.project(self.rough_inverse(point)?)?;
        self.rough_inverse(Point {
            easting: 2.0 * point.easting - missed.easting,
            northing: 2.0 * point.northing - missed.northing,
        })
    }

    fn rough_inverse(self, point: Point) -> Option<Geographic> {
        let from_equator_m = point.northing - false_northing_m(self.south);
        let east_m = point.easting - 500_000.0;
        // The projection is symmetric about both axes, and the crate takes the widest range in this quadrant.
        let (latitude, longitude) =
            utm::wsg84_utm_to_lat_lon(500_000.0 + east_m.abs(), from_equator_m.abs(), self.number, 'N').ok()?;
        let meridian = self.meridian_deg();
        Some(Geographic {
            latitude: latitude.copysign(from_equator_m),
            longitude: wrap_deg(meridian + (longitude - meridian).copysign(east_m)),
        })
    }
}

fn false_northing_m(south: bool) -> f64 {
    if south { SOUTHERN_FALSE_NORTHING_M } else { 0.0 }
}

impl FromStr for UtmZone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_ascii_lowercase();
        let (digits, hemisphere) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        match (digits.parse(), hemisphere.trim()) {
            (Ok(number @ 1..=60), side @ ("north" | "south")) => Ok(Self { number, south: side == "south" }),
            _ => Err("must be a zone from 1 to 60 and its hemisphere in full, such as \"54 south\"".into()),
        }
    }
}

impl fmt::Display for UtmZone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.number, if self.south { "south" } else { "north" })
    }
}

impl TryFrom<String> for UtmZone {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<UtmZone> for String {
    fn from(zone: UtmZone) -> Self {
        zone.to_string()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// From PROJ: `Transformer.from_crs(4326, epsg).transform(latitude, longitude)` in pyproj.
    const PROJ: [(&str, f64, f64, f64, f64); 5] = [
        ("55 south", -31.74, 143.36, 155_111.545, 6_482_614.713),
        ("10 north", 55.12, -124.03, 434_310.421, 6_108_629.429),
        ("60 south", -16.8, -179.5, 873_138.847, 8_139_272.740),
        ("36 north", -0.02, 33.5, 555_638.189, -2_210.686),
        ("33 north", 78.2, 20.9, 634_470.789, 8_687_473.561),
    ];

    #[test]
    fn agrees_with_proj_to_centimetres_both_ways() {
        for (zone, latitude, longitude, easting, northing) in PROJ {
            let (zone, point) = (zone.parse::<UtmZone>().unwrap(), Point { easting, northing });
            assert!(zone.project(Geographic { latitude, longitude }).unwrap().distance_m(point) < 0.02, "{zone}");
            let back = zone.unproject(point).unwrap();
            assert!((back.latitude - latitude).hypot(back.longitude - longitude) < 5e-7, "{zone}: {back:?}");
        }
    }

    #[test]
    fn a_zone_needs_its_hemisphere_in_full() {
        assert_eq!(" 7North".parse::<UtmZone>().unwrap().to_string(), "7 north");
        for text in ["54S", "54", "61 south", "0 north", "south", ""] {
            assert!(text.parse::<UtmZone>().is_err(), "{text}");
        }
    }

    proptest! {
        #[test]
        fn any_numbers_give_a_real_place_or_none(easting: f64, northing in prop_oneof![any::<f64>(), -2e7..2e7]) {
            for easting in [easting, 4e5] {
                if let Some(position) = (UtmZone { number: 1, south: true }).unproject(Point { easting, northing }) {
                    prop_assert!(position.latitude.abs() <= 90.0 && position.longitude.abs() <= 180.0);
                }
            }
        }
    }
}
