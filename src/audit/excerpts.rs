//! The longest stretch of each fault with every sounding, since the report's thinned track could step over it.

use std::collections::{BTreeMap, VecDeque};

use crate::records::Flag;
use crate::store::report::{Excerpt, TrackPoint};

/// Soundings kept to either side of a stretch, and of the stretch itself.
const MARGIN: usize = 20;
const LONGEST: usize = 80;

#[derive(Default)]
pub struct Excerpts {
    /// The newest soundings of this pass.
    recent: VecDeque<TrackPoint>,
    /// Has been at high altitude in this pass, and is not yet back at survey height.
    is_descending: bool,
    open: BTreeMap<Flag, Open>,
    /// With how many of its soundings have the fault.
    longest: BTreeMap<Flag, (usize, Vec<TrackPoint>)>,
}

#[derive(Default)]
struct Open {
    faulty: usize,
    /// Soundings from the first with the fault, and since the last.
    length: usize,
    since: usize,
}

impl Excerpts {
    pub fn add(&mut self, point: TrackPoint, faults: impl Iterator<Item = Flag>) {
        if self.recent.back().is_some_and(|last| last.pass != point.pass) {
            self.close(|_| true);
            self.recent.clear();
            self.is_descending = false;
        }
        // As with alerts, the climb to a calibration and the descent are no fault.
        let has = |flag: Flag| point.flags.contains(&flag);
        self.is_descending =
            has(Flag::HighAltitude) || (self.is_descending && (has(Flag::Height) || has(Flag::Altimeter)));
        if self.recent.len() > LONGEST + 2 * MARGIN {
            self.recent.pop_front();
        }
        self.recent.push_back(point);
        self.open.values_mut().for_each(|open| open.since += 1);
        for fault in faults {
            let open = self.open.entry(fault).or_default();
            (open.faulty, open.since) = (open.faulty + 1, 0);
        }
        if self.is_descending {
            self.open.retain(|fault, _| !fault.comes_with_climb());
        }
        self.open.values_mut().for_each(|open| open.length += 1);
        self.close(|open| open.since >= MARGIN || open.length >= LONGEST + MARGIN);
    }

    fn close(&mut self, is_over: impl Fn(&Open) -> bool) {
        self.open.retain(|fault, open| {
            let is_over = is_over(open);
            if is_over && self.longest.get(fault).is_none_or(|(faulty, _)| open.faulty > *faulty) {
                let first = self.recent.len().saturating_sub(open.length + MARGIN);
                self.longest.insert(*fault, (open.faulty, self.recent.range(first..).cloned().collect()));
            }
            !is_over
        });
    }

    pub fn finish(mut self) -> impl Iterator<Item = Excerpt> {
        self.close(|_| true);
        self.longest.into_iter().map(|(fault, (_, track))| Excerpt { fault, track })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_stretch_is_kept_with_its_margins() {
        let mut excerpts = Excerpts::default();
        for sounding in 0..1000 {
            let mut point = TrackPoint::default();
            point.place.sounding = sounding;
            let is_faulty = sounding == 5 || (300..310).contains(&sounding) || (700..703).contains(&sounding);
            excerpts.add(point, is_faulty.then_some(Flag::Dead).into_iter());
        }
        let kept: Vec<_> = excerpts.finish().flat_map(|one| one.track).map(|point| point.place.sounding).collect();
        assert_eq!(kept, Vec::from_iter(280..330));
    }
}
