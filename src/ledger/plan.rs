//! The planned lines, and where a sounding lies on them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::leg::{Leg, PARALLEL};
use crate::records::Point;
use crate::settings::FlagSettings;

/// No ferry takes a line's name this far from it, and no two UTM zones lie closer.
pub const ELSEWHERE_M: f64 = 50_000.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Plan {
    /// Each has two points or more.
    pub(super) lines: BTreeMap<String, Vec<Point>>,
    off_line_m: f64,
    /// Tried first for a sounding whose own name is not planned.
    last_found: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Placement {
    /// The survey has no plan.
    Unplanned,
    /// Between the ends of the line of its name, or close to a planned line and along it.
    Beside { metres: f64 },
    /// Before or after the line of its name.
    BeyondTheEnds,
    /// So far from the line of its name that the plan must be in other coordinates.
    Elsewhere { metres: f64 },
    /// Its name is not planned, and it follows no planned line.
    OffThePlan,
}

impl Plan {
    pub fn new(limits: &FlagSettings) -> Self {
        let points = |line: &[[f64; 2]]| line.iter().map(|&[easting, northing]| Point { easting, northing }).collect();
        let lines = limits.plan.iter().map(|(name, line)| (name.clone(), points(line))).collect();
        Self { lines, off_line_m: limits.off_line_m, last_found: String::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// `course` is the last step of the track, where there has been one.
    pub fn place(&mut self, line: &str, point: Point, course: Option<[Point; 2]>) -> Placement {
        if self.is_empty() {
            return Placement::Unplanned;
        }
        if let Some(points) = self.lines.get(line) {
            return match nearest(points, point) {
                Nearest { metres, .. } if metres > ELSEWHERE_M => Placement::Elsewhere { metres },
                Nearest { is_beyond: true, .. } => Placement::BeyondTheEnds,
                Nearest { metres, .. } => Placement::Beside { metres },
            };
        }
        let mut lines = self.lines.get_key_value(&self.last_found).into_iter().chain(&self.lines);
        let found = lines.find_map(|(name, points)| {
            let Nearest { metres, is_beyond, ends } = nearest(points, point);
            let is_along = || course.is_none_or(|course| Point::cosine(ends, course).abs() >= PARALLEL);
            (metres <= self.off_line_m && !is_beyond && is_along()).then(|| (name.clone(), metres))
        });
        let Some((name, metres)) = found else { return Placement::OffThePlan };
        self.last_found = name;
        Placement::Beside { metres }
    }

    /// Those of each line, in the order of the names.
    pub(super) fn legs(&self) -> Vec<Vec<Leg>> {
        let legs = |(owner, points): (usize, &Vec<Point>)| {
            let mut along_m = 0.0;
            let leg = |pair: &[Point]| {
                let from_m = along_m;
                along_m += pair[0].distance_m(pair[1]);
                Leg { owner, span_m: [from_m, along_m], ends: [pair[0], pair[1]] }
            };
            points.windows(2).map(leg).collect()
        };
        self.lines.values().enumerate().map(legs).collect()
    }
}

struct Nearest {
    metres: f64,
    /// Past either end of the whole line.
    is_beyond: bool,
    ends: [Point; 2],
}

fn nearest(line: &[Point], point: Point) -> Nearest {
    let parts = line.windows(2).enumerate().map(|(index, pair)| {
        let ends = [pair[0], pair[1]];
        let (along_m, left_m) = point.along_and_left_m(ends);
        let past_m = along_m - ends[0].distance_m(ends[1]);
        let is_beyond = (index == 0 && along_m < 0.0) || (index + 2 == line.len() && past_m > 0.0);
        Nearest { metres: left_m.hypot(past_m.max(-along_m).max(0.0)), is_beyond, ends }
    });
    parts.min_by(|one, other| one.metres.total_cmp(&other.metres)).expect("the settings give a line two points")
}

#[cfg(test)]
mod tests {
    use super::Placement::*;
    use super::*;

    fn bent() -> Plan {
        let plan = [("7".to_owned(), vec![[0.0, 0.0], [100.0, 0.0], [100.0, 100.0]])].into();
        Plan::new(&FlagSettings { plan, ..FlagSettings::default() })
    }

    #[test]
    fn distance_from_a_bent_line_is_to_its_nearest_part_and_undefined_past_its_ends() {
        let place = |easting, northing| bent().place("7", Point { easting, northing }, None);
        assert_eq!(place(50.0, -7.0), Beside { metres: 7.0 });
        assert_eq!(place(90.0, 60.0), Beside { metres: 10.0 });
        assert_eq!(place(103.0, -4.0), Beside { metres: 5.0 });
        assert_eq!(place(-1.0, 0.0), BeyondTheEnds);
        assert_eq!(place(100.0, 101.0), BeyondTheEnds);
        assert_eq!(place(-5e5, 0.0), Elsewhere { metres: 5e5 });
    }

    #[test]
    fn another_name_is_on_the_plan_only_along_a_line() {
        let at = |easting, northing| Point { easting, northing };
        let place = |from, to| bent().place("7R", to, Some([from, to]));
        assert_eq!(place(at(50.0, 5.0), at(20.0, 5.0)), Beside { metres: 5.0 });
        assert_eq!(place(at(20.0, -25.0), at(20.0, 5.0)), OffThePlan);
        assert_eq!(place(at(50.0, -60.0), at(20.0, -60.0)), OffThePlan);
    }
}
