//! Tells the climb to a calibration, and the descent from it, from a line that is flown too high.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// The aircraft climbs or descends where its height changes by `LEAST_CHANGE_M` over this much track.
const BASE_M: f64 = 150.0;
const LEAST_CHANGE_M: f64 = 3.0;
/// A climb that gains no height over this much track has ended.
const LONGEST_FALTER_M: f64 = 600.0;
/// Bounds the memory in a hover.
const MOST_KEPT: usize = 64;
/// An altimeter that has not found the ground again after this much track is at fault.
const LONGEST_BLIND_DESCENT_M: f64 = 5000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Phase {
    Flying,
    /// It has just reached high altitude, by a climb that began at this distance.
    Arrived {
        climb_from_m: f64,
    },
    /// At high altitude, or on the way down from it.
    Away,
}

/// Of one pass.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Climb {
    /// Distances and heights, back to `BASE_M` ago.
    recent: VecDeque<(f64, f64)>,
    /// Where the present climb began.
    climb_from_m: Option<f64>,
    /// The distance and the height at which that climb last gained height.
    top: Option<(f64, f64)>,
    /// Where it was last at high altitude, until it is down again.
    away_since_m: Option<f64>,
}

impl Climb {
    /// A sounding `is_in_place` where its height is read and is within the survey's limits.
    pub fn follow(&mut self, distance_m: f64, height_m: Option<f64>, is_high: bool, is_in_place: bool) -> Phase {
        while self.recent.len() > MOST_KEPT || self.recent.get(1).is_some_and(|next| next.0 <= distance_m - BASE_M) {
            self.recent.pop_front();
        }
        let before = self.recent.front().copied();
        let change_m = height_m.zip(before).map(|(now_m, (_, then_m))| now_m - then_m);
        self.recent.extend(height_m.map(|height_m| (distance_m, height_m)));
        if is_high {
            let climb_from_m = self.climb_from_m.take().unwrap_or(distance_m);
            let was_away = self.away_since_m.replace(distance_m).is_some();
            return if was_away { Phase::Away } else { Phase::Arrived { climb_from_m } };
        }
        let is_descending = |high_m: f64| match height_m {
            Some(_) => {
                change_m.is_none_or(|change_m| change_m <= -LEAST_CHANGE_M)
                    || before.is_some_and(|then| then.0 < high_m)
            }
            None => distance_m - high_m <= LONGEST_BLIND_DESCENT_M,
        };
        self.away_since_m = self.away_since_m.filter(|&high_m| !is_in_place && is_descending(high_m));
        // An altimeter that loses the ground leaves a climb as it was.
        if let Some((height_m, (then_m, then_height_m))) = height_m.zip(before) {
            let is_rising = height_m - then_height_m >= LEAST_CHANGE_M;
            // Gusts make a slow climb falter. One that has yet to leave the survey's heights may be only a gust.
            let falters = !is_in_place && self.top.is_some_and(|(top_m, _)| distance_m - top_m <= LONGEST_FALTER_M);
            self.climb_from_m =
                if is_rising { self.climb_from_m.or(Some(then_m)) } else { self.climb_from_m.filter(|_| falters) };
            let is_higher = self.top.is_none_or(|(_, top_m)| height_m >= top_m + LEAST_CHANGE_M);
            self.top = self.climb_from_m.and(if is_higher { Some((distance_m, height_m)) } else { self.top });
        }
        if self.away_since_m.is_some() { Phase::Away } else { Phase::Flying }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Soundings 30 m apart, on a survey that is planned at 40 m.
    fn phases(heights_m: impl Iterator<Item = f64>) -> Vec<Phase> {
        let mut climb = Climb::default();
        let follow = |(index, height_m): (u32, f64)| {
            climb.follow(30.0 * f64::from(index), Some(height_m), height_m >= 300.0, height_m <= 60.0)
        };
        (0..).zip(heights_m).map(follow).collect()
    }

    #[test]
    fn a_line_flown_too_high_is_no_part_of_the_climb_after_it_or_the_descent_before_it() {
        let climb = || (1..=30).map(|step| 75.0 + 10.0 * f64::from(step));
        let phases = phases([75.0; 50].into_iter().chain(climb()).chain(climb().rev()).chain([75.0; 50]));
        assert_eq!(phases[72], Phase::Arrived { climb_from_m: 30.0 * 45.0 });
        assert!(phases[73..110].iter().all(|&phase| phase == Phase::Away));
        assert!(phases[..72].iter().chain(&phases[116..]).all(|&phase| phase == Phase::Flying));
    }
}
