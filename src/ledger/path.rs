//! Where a pass went, kept in few points.

use serde::{Deserialize, Serialize};

use super::leg::Leg;
use super::spans::Span;
use crate::records::{Place, Point};

/// No sounding lies further than this from where the kept points put it.
const TOLERANCE_M: f64 = 8.0;
/// Bounds the work for each sounding.
const MOST_PENDING: usize = 64;
/// A hover adds no point.
const LEAST_STEP_M: f64 = 1.0;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Path {
    /// Each has a point, and their distances rise. The last moves on for as long as the track is straight.
    corners: Vec<Place>,
    /// The soundings since the last corner but one.
    pending: Vec<(f64, Point)>,
}

impl Path {
    pub fn add(&mut self, place: Place) {
        let is_further = self.corners.last().is_none_or(|last| place.distance_m >= last.distance_m + LEAST_STEP_M);
        let Some(point) = place.position().point().filter(|_| is_further) else { return };
        let goes_straight_on =
            self.pending.len() < MOST_PENDING
                && self.corners.len().checked_sub(2).and_then(|from| leg(&self.corners[from], &place)).is_some_and(
                    |leg| self.pending.iter().all(|&(along_m, point)| is_near(leg.point_at(along_m), point)),
                );
        if goes_straight_on {
            self.corners.pop();
        } else {
            self.pending.clear();
        }
        self.corners.push(place);
        self.pending.push((place.distance_m, point));
    }

    pub fn close(&mut self) {
        self.pending = Vec::new();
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

/// Without a square root, since this is most of the ledger's work for a sounding.
fn is_near(one: Point, other: Point) -> bool {
    (one.easting - other.easting).powi(2) + (one.northing - other.northing).powi(2) <= TOLERANCE_M.powi(2)
}

fn leg(from: &Place, to: &Place) -> Option<Leg> {
    let ends = [from.position().point()?, to.position().point()?];
    Some(Leg { owner: 0, span_m: [from.distance_m, to.distance_m], ends })
}
