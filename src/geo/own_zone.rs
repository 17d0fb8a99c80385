//! The UTM zone of a survey whose settings name none.

use serde::{Deserialize, Serialize};

use crate::records::{Geographic, Point, UtmZone};

/// A receiver may start with the fix that it had when it was last on, which stays where it is until it jumps to the truth.
/// So the first fix is believed once the track has left it by this much, without a jump.
const MOVED_M: f64 = 500.0;
const JUMP_M: f64 = 20_000.0;

/// One zone for the whole flight keeps the track unbroken across a zone's edge.
#[derive(Default, Serialize, Deserialize)]
pub struct OwnZone {
    /// With the fix that chose it.
    chosen: Option<(UtmZone, Point)>,
    is_settled: bool,
}

impl OwnZone {
    /// A position that the zone cannot reach is given in its own.
    pub fn project(&mut self, position: Geographic) -> Option<Point> {
        if let Some((zone, first)) = self.chosen
            && let Some(point) = zone.project(position)
            && (self.is_settled || point.distance_m(first) < JUMP_M)
        {
            self.is_settled |= point.distance_m(first) > MOVED_M;
            return Some(point);
        }
        let zone = UtmZone::containing(position);
        let point = zone.project(position)?;
        if !self.is_settled {
            self.chosen = Some((zone, point));
        }
        Some(point)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn eastings(fixes: &[(f64, f64)]) -> Vec<f64> {
        let mut zone = OwnZone::default();
        fixes
            .iter()
            .map(|&(latitude, longitude)| zone.project(Geographic { latitude, longitude }).unwrap().easting)
            .collect()
    }

    #[test]
    fn a_stale_first_fix_does_not_choose_the_zone() {
        // 141° is the meridian of zone 54. The second stale fix lies in zone 55, which would reach it.
        for stale in [(-31.95, 115.86), (-31.0, 144.5), (48.0, 141.0)] {
            let eastings =
                eastings(&[stale, stale, (-31.0, 141.0), (-31.0, 143.99), (-31.0, 143.9999), (-31.0, 144.0001)]);
            assert!(
                (eastings[2] - 500_000.0).abs() < 0.01 && (eastings[5] - eastings[4] - 19.1).abs() < 0.1,
                "{eastings:?}"
            );
        }
    }

    #[test]
    fn a_flight_that_has_moved_keeps_its_zone_through_a_wild_fix_and_a_jump() {
        let eastings = eastings(&[(-31.0, 143.9), (-31.0, 143.91), (48.0, 11.0), (-31.0, 144.5)]);
        assert!(eastings[3] > 800_000.0, "{eastings:?}");
    }
}
