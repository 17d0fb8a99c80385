//! Finds where a pass flies over an earlier one.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use crate::ledger::{BESIDE_M, PARALLEL};
use crate::records::Point;

/// Soundings kept from the start of the flight, where its test line is, and as many again of the newest.
const KEPT: usize = 5000;
/// A pass can repeat itself, where lines have no names, but only after this much track.
const LOOP_M: f64 = 500.0;

pub struct Reading {
    pub line: String,
    pub pass: u64,
    pub sounding: u64,
    pub distance_m: f64,
    pub point: Point,
    pub height_m: f64,
    pub gates: Vec<f32>,
}

/// Two neighbouring soundings of an earlier pass, and how far from the first to the second the new one lies.
pub struct Overlap {
    pub earlier: [Rc<Reading>; 2],
    pub share: f64,
}

/// A grid cell, east and north, and a sounding.
type Key = (i64, i64, u64);

pub struct Overlaps {
    /// Also the longest step between neighbouring soundings.
    cell_m: f64,
    steps: BTreeMap<Key, [Rc<Reading>; 2]>,
    newest: VecDeque<Key>,
    last: Option<Rc<Reading>>,
}

impl Overlaps {
    pub fn new(spacing_m: f64) -> Self {
        Self { cell_m: spacing_m.max(30.0) * 2.5, steps: BTreeMap::new(), newest: VecDeque::new(), last: None }
    }

    /// Remembers `reading`, and returns the earliest pass under it.
    pub fn add(&mut self, reading: &Rc<Reading>) -> Option<Overlap> {
        let last = self.last.replace(Rc::clone(reading))?;
        let step_m = last.point.distance_m(reading.point);
        if last.pass != reading.pass || last.sounding + 1 != reading.sounding || !(0.1..=self.cell_m).contains(&step_m)
        {
            return None;
        }
        let cell = |metres: f64| (metres / self.cell_m).floor() as i64;
        let (east, north) = (cell(reading.point.easting), cell(reading.point.northing));
        let near = (east - 1..=east + 1)
            .flat_map(|column| self.steps.range((column, north - 1, 0)..=(column, north + 1, u64::MAX)));
        let overlap =
            near.filter_map(|(_, step)| under(step, &last, reading)).min_by_key(|found| found.earlier[0].sounding);
        // Ground that is known needs no second copy, which also keeps every cell small.
        if overlap.is_none() {
            let key = (east, north, reading.sounding);
            self.steps.insert(key, [last, Rc::clone(reading)]);
            self.newest.extend((self.steps.len() > KEPT).then_some(key));
            if self.newest.len() > KEPT {
                self.newest.pop_front().and_then(|oldest| self.steps.remove(&oldest));
            }
        }
        overlap
    }
}

fn under(step: &[Rc<Reading>; 2], last: &Reading, reading: &Reading) -> Option<Overlap> {
    let [from, to] = step;
    if to.pass == reading.pass && reading.distance_m - to.distance_m < LOOP_M {
        return None;
    }
    let (along_m, left_m) = reading.point.along_and_left_m([from.point, to.point]);
    let share = along_m / from.point.distance_m(to.point);
    let advance_m = along_m - last.point.along_and_left_m([from.point, to.point]).0;
    let is_parallel = advance_m.abs() >= PARALLEL * last.point.distance_m(reading.point);
    ((0.0..=1.0).contains(&share) && left_m.abs() <= BESIDE_M && is_parallel)
        .then(|| Overlap { earlier: step.clone(), share })
}
