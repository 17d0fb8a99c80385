//! Positions: projection and NMEA.

mod gps_feed;
mod nmea_reader;
mod own_zone;
mod sentence;

use serde::{Deserialize, Serialize};

use crate::records::{Geographic, Sample, UtmZone};
use crate::settings::PositionSettings;
pub use gps_feed::GpsFeed;
use own_zone::OwnZone;

/// Gives each sample both kinds of position, as far as that can be done without guessing.
#[derive(Serialize, Deserialize)]
pub struct Locator {
    zone: Option<UtmZone>,
    /// Where no zone is set.
    own_zone: OwnZone,
    /// The source has eastings and northings of its own, on a grid that we may not know.
    has_own_grid: bool,
    warned_of_zone: bool,
}

impl Locator {
    pub fn new(settings: &PositionSettings) -> Self {
        Self { zone: settings.utm_zone, own_zone: OwnZone::default(), has_own_grid: false, warned_of_zone: false }
    }

    /// Fills `point` from `geographic`, and the reverse where the zone is set. It depends on the samples alone.
    pub fn locate(&mut self, sample: &mut Sample) {
        sample.lacks_fix |= sample.geographic.take_if(|position| !is_fix(position)).is_some();
        self.has_own_grid |= sample.point.is_some();
        match (sample.point, sample.geographic, self.zone) {
            (Some(point), None, Some(zone)) => {
                sample.geographic = zone.unproject(point);
                self.warn_once_if(sample.geographic.is_none(), zone);
            }
            (None, Some(position), Some(zone)) => {
                sample.point = zone.project(position);
                self.warn_once_if(sample.point.is_none(), zone);
            }
            (None, Some(position), None) if !self.has_own_grid => sample.point = self.own_zone.project(position),
            _ => {}
        }
    }

    fn warn_once_if(&mut self, outside: bool, zone: UtmZone) {
        if outside && !std::mem::replace(&mut self.warned_of_zone, true) {
            tracing::warn!("a position lies far outside UTM zone {zone} and is not converted; check position.utm_zone");
        }
    }
}

/// Receivers without a fix often report zeros.
fn is_fix(&Geographic { latitude, longitude }: &Geographic) -> bool {
    latitude.abs() <= 90.0 && (-180.0..=360.0).contains(&longitude) && (latitude, longitude) != (0.0, 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::Point;

    const DARLING: Point = Point { easting: 155_111.545, northing: 6_482_614.713 };

    fn locator(zone: Option<&str>) -> Locator {
        Locator::new(&PositionSettings { utm_zone: zone.map(|zone| zone.parse().unwrap()), ..Default::default() })
    }

    fn located(locator: &mut Locator, point: Option<Point>, degrees: Option<(f64, f64)>) -> Sample {
        let geographic = degrees.map(|(latitude, longitude)| Geographic { latitude, longitude });
        let mut sample = Sample { point, geographic, ..Sample::default() };
        locator.locate(&mut sample);
        sample
    }

    #[test]
    fn a_set_zone_converts_both_ways() {
        let mut locator = locator(Some("55 south"));
        assert!((located(&mut locator, Some(DARLING), None).geographic.unwrap().longitude - 143.36).abs() < 1e-6);
        assert!(located(&mut locator, None, Some((-31.74, 143.36))).point.unwrap().distance_m(DARLING) < 0.02);
    }

    #[test]
    fn an_unknown_grid_is_never_guessed_or_mixed_with_utm() {
        let mut locator = locator(None);
        assert_eq!(located(&mut locator, Some(DARLING), None).geographic, None);
        assert_eq!(located(&mut locator, None, Some((-31.74, 143.36))).point, None);
    }

    #[test]
    fn the_track_is_unbroken_across_a_zone_edge_the_equator_and_the_date_line() {
        for (from, to) in [
            ((-31.0, 143.9999), (-31.0, 144.0001)),
            ((0.0001, 33.0), (-0.0001, 33.0)),
            ((-16.0, 179.9999), (-16.0, -179.9999)),
        ] {
            let mut locator = locator(None);
            let [from, to] = [from, to].map(|degrees| located(&mut locator, None, Some(degrees)).point.unwrap());
            assert!((18.0..23.0).contains(&from.distance_m(to)), "{from:?} to {to:?}");
        }
    }

    #[test]
    fn zeros_and_impossible_degrees_are_no_position() {
        for degrees in [(0.0, 0.0), (91.0, 10.0), (f64::NAN, 10.0), (10.0, -9999.0)] {
            let sample = located(&mut locator(None), None, Some(degrees));
            assert_eq!((sample.point, sample.geographic), (None, None));
        }
    }

    #[test]
    fn a_wild_first_fix_does_not_spoil_the_flight() {
        let mut locator = locator(None);
        located(&mut locator, None, Some((48.0, 11.0)));
        assert!(located(&mut locator, None, Some((-31.74, 143.36))).point.is_some());
    }
}
