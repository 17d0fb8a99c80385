//! Where a pass went, kept in few points.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_8};

use serde::{Deserialize, Serialize};

use super::leg::Leg;
use super::spans::Span;
use crate::records::Place;

/// No sounding lies further than this from where the kept points put it.
const TOLERANCE_M: f64 = 8.0;
/// Fiducials and latitudes are interpolated along a leg too.
const LONGEST_LEG_M: f64 = 2000.0;
/// A hover adds no point.
const LEAST_STEP_M: f64 = 1.0;
/// East and north of the four directions across an octagon, which stands in for the circle of the tolerance.
const AXES: [[f64; 2]; 4] = [[1.0, 0.0], [FRAC_1_SQRT_2, FRAC_1_SQRT_2], [0.0, 1.0], [-FRAC_1_SQRT_2, FRAC_1_SQRT_2]];

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Path {
    /// Each has a point, and their distances rise. The last moves on for as long as the track is straight.
    corners: Vec<Place>,
    /// Along each axis, the slopes with which the last leg would pass near all of its soundings.
    slopes: [Span; 4],
}

impl Path {
    pub fn add(&mut self, place: Place) {
        let is_further = self.corners.last().is_none_or(|last| place.distance_m >= last.distance_m + LEAST_STEP_M);
        if !is_further || place.position().point().is_none() {
            return;
        }
        let goes_straight_on = self.last_leg_to(&place).is_some_and(|(length_m, slopes)| {
            length_m <= LONGEST_LEG_M
                && self.slopes.iter().zip(slopes).all(|(&[least, most], slope)| (least..=most).contains(&slope))
        });
        if goes_straight_on {
            self.corners.pop();
        } else {
            self.slopes = [[f64::NEG_INFINITY, f64::INFINITY]; 4];
        }
        self.corners.push(place);
        if let Some((length_m, slopes)) = self.last_leg_to(&place) {
            let play = TOLERANCE_M * FRAC_PI_8.cos() / length_m;
            for ([least, most], slope) in self.slopes.iter_mut().zip(slopes) {
                (*least, *most) = (least.max(slope - play), most.min(slope + play));
            }
        }
    }

    /// From the last corner but one: the track, and the metres along each axis for a metre of it.
    fn last_leg_to(&self, place: &Place) -> Option<(f64, [f64; 4])> {
        let Leg { span_m, ends: [from, to], .. } = leg(self.corners.iter().nth_back(1)?, place)?;
        let (length_m, east_m, north_m) =
            (span_m[1] - span_m[0], to.easting - from.easting, to.northing - from.northing);
        Some((length_m, AXES.map(|[east, north]| (east * east_m + north * north_m) / length_m)))
    }

    pub fn close(&mut self) {
        self.corners.shrink_to_fit();
    }

    pub fn is_placed(&self) -> bool {
        self.corners.len() >= 2
    }

    pub fn first(&self) -> Option<&Place> {
        self.corners.first()
    }

    /// Goes straight on beyond the first position and the last. `None` unless it `is_placed`.
    pub fn place_at(&self, along_m: f64) -> Option<Place> {
        let last = self.corners.len().checked_sub(2)?;
        let from = self.corners.partition_point(|corner| corner.distance_m <= along_m).saturating_sub(1).min(last);
        Some(self.corners[from].towards(&self.corners[from + 1], along_m))
    }

    pub fn legs(&self, owner: usize, [from_m, to_m]: Span) -> Vec<Leg> {
        let after_start = &self.corners[self.corners.partition_point(|corner| corner.distance_m <= from_m)..];
        let between = after_start.iter().take_while(|corner| corner.distance_m < to_m).copied();
        let places: Vec<Place> = self.place_at(from_m).into_iter().chain(between).chain(self.place_at(to_m)).collect();
        places.windows(2).filter_map(|pair| Some(Leg { owner, ..leg(&pair[0], &pair[1])? })).collect()
    }
}

fn leg(from: &Place, to: &Place) -> Option<Leg> {
    let ends = [from.position().point()?, to.position().point()?];
    Some(Leg { owner: 0, span_m: [from.distance_m, to.distance_m], ends })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 20 km of soundings, which `aside_m` moves off a line to the north-east.
    fn flown(step_m: f64, aside_m: fn(f64) -> f64) -> (Path, Vec<Place>) {
        let place = |index: u32| {
            let distance_m = step_m * f64::from(index);
            let (easting, northing) = (Some(0.8 * distance_m + aside_m(distance_m)), Some(0.6 * distance_m));
            Place { distance_m, easting, northing, ..Place::default() }
        };
        let (mut path, places) = (Path::default(), (0..=(20_000.0 / step_m) as u32).map(place).collect::<Vec<_>>());
        places.iter().for_each(|&place| path.add(place));
        (path, places)
    }

    #[test]
    fn a_straight_line_takes_as_few_points_however_close_its_soundings_are() {
        assert_eq!([2.0, 40.0].map(|step_m| flown(step_m, |_| 0.0).0.corners.len()), [11, 11]);
    }

    #[test]
    fn every_sounding_of_a_winding_line_is_within_the_tolerance() {
        let (path, places) = flown(7.5, |along_m| 40.0 * (along_m / 300.0).sin() + 3.0 * along_m.sin());
        let point = |place: Place| place.position().point().unwrap();
        let off_m =
            places.iter().map(|&place| point(path.place_at(place.distance_m).unwrap()).distance_m(point(place)));
        let worst_m = off_m.fold(0.0, f64::max);
        assert!(
            worst_m <= TOLERANCE_M && 10 * path.corners.len() < places.len(),
            "{worst_m} m, {}",
            path.corners.len()
        );
    }
}
