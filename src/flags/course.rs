//! The straight track through a stretch, from good positions on either side where there are any.

use serde::{Deserialize, Serialize};

use crate::records::{Place, Point, Waypoint};

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Course {
    from: Option<Place>,
    to: Option<Place>,
}

impl From<[Place; 2]> for Course {
    fn from([from, to]: [Place; 2]) -> Self {
        Self { from: Some(from), to: Some(to) }
    }
}

impl Course {
    /// Starts from the last two positions before a stretch.
    pub fn after([older, newer]: [Option<Place>; 2]) -> Self {
        Self { from: older.or(newer), to: newer }
    }

    /// Takes in positions up to the first after sounding `end`.
    pub fn pass_through(&mut self, place: Place, end: u64) {
        self.from.get_or_insert(place);
        if self.to.is_none_or(|to| to.sounding <= end) {
            self.to = Some(place);
        }
    }

    pub fn ends(&self) -> Option<[Point; 2]> {
        Some([self.from?.position().point()?, self.to?.position().point()?])
    }

    pub fn at(&self, distance_m: f64) -> Waypoint {
        self.from.zip(self.to).map(|(from, to)| from.towards(&to, distance_m).position()).unwrap_or_default()
    }
}
