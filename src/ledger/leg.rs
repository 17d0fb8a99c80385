//! Straight pieces of track, and where two of them lie over the same ground.

use super::spans::{Span, Spans};
use crate::records::Point;

/// Cosine of the widest angle between two passes over one line.
pub const PARALLEL: f64 = 0.9;
/// How near a pass under another line name must come to be over the same ground.
const SAME_GROUND_M: f64 = 25.0;

/// How far apart two passes may lie and be over the same ground. Each may wander from its line, so a name that they
/// share counts for more.
pub fn same_ground_m(line: &str, other_line: &str, off_line_m: f64) -> f64 {
    if line == other_line && !line.is_empty() { SAME_GROUND_M.max(1.5 * off_line_m) } else { SAME_GROUND_M }
}

/// How far a straight reflight may lie from its line. The pilot needs the rest of the tolerance.
pub fn straight_within_m(off_line_m: f64) -> f64 {
    off_line_m / 2.0
}

/// Of a pass or of a planned line.
#[derive(Debug, Clone, Copy)]
pub struct Leg {
    /// Its place in the list of passes, or of planned lines.
    pub owner: usize,
    /// Along its owner.
    pub span_m: Span,
    pub ends: [Point; 2],
}

impl Leg {
    pub fn length_m(&self) -> f64 {
        self.ends[0].distance_m(self.ends[1])
    }

    /// Goes straight on beyond the ends.
    pub fn point_at(&self, along_m: f64) -> Point {
        self.ends[0].towards(self.ends[1], share_of(self.span_m, along_m))
    }

    /// Where along its owner it passes from one side of the line through `other` to the other.
    pub fn crosses_at_m(&self, other: &Self) -> Option<f64> {
        let left_m = self.ends.map(|point| point.along_and_left_m(other.ends).1);
        ((left_m[0] > 0.0) != (left_m[1] > 0.0)).then(|| mix(self.span_m, share_of(left_m, 0.0)))
    }

    /// The part of this leg that runs within `reach_m` of `other`, at an angle whose cosine is at least `parallel`.
    pub fn over(&self, other: &Self, reach_m: f64, parallel: f64) -> Option<Overlap> {
        let [start, end] = self.ends.map(|point| point.along_and_left_m(other.ends));
        let (along_m, left_m, length_m) = ([start.0, end.0], [start.1, end.1], other.length_m());
        let is_parallel = (along_m[1] - along_m[0]).abs() > parallel * self.length_m();
        let [along, beside] = [shares_within(along_m, [0.0, length_m])?, shares_within(left_m, [-reach_m, reach_m])?];
        let shares = [along[0].max(beside[0]), along[1].min(beside[1])];
        (is_parallel && shares[0] < shares[1]).then(|| Overlap {
            owners: [self.owner, other.owner],
            spans_m: [
                shares.map(|share| mix(self.span_m, share)),
                shares.map(|share| mix(other.span_m, mix(along_m, share) / length_m)),
            ],
            left_m: shares.map(|share| mix(left_m, share)),
        })
    }
}

/// Two legs over the same ground. The ends of the two spans match, so one of them may run backwards.
#[derive(Debug, Clone, Copy)]
pub struct Overlap {
    pub owners: [usize; 2],
    pub spans_m: [Span; 2],
    /// Of one leg from the other, at each end.
    left_m: [f64; 2],
}

impl Overlap {
    pub fn reversed(&self) -> Self {
        let ([one, other], [on_one, on_other]) = (self.owners, self.spans_m);
        Self { owners: [other, one], spans_m: [on_other, on_one], ..*self }
    }

    /// The spot of the second owner that lies beside a spot of the first.
    pub fn across_m(&self, along_m: f64) -> f64 {
        mix(self.spans_m[1], share_of(self.spans_m[0], along_m))
    }

    /// How far apart they are at a spot of the first.
    pub fn beside_m(&self, along_m: f64) -> f64 {
        mix(self.left_m, share_of(self.spans_m[0], along_m)).abs()
    }
}

/// Moves each first owner's `spans` across to the second owners, of which there are `count`.
pub fn carry_across(overlaps: impl IntoIterator<Item = Overlap>, spans: &[Spans], count: usize) -> Vec<Spans> {
    let mut carried = vec![Vec::new(); count];
    for overlap in overlaps {
        let own = spans[overlap.owners[0]].within(overlap.spans_m[0]);
        carried[overlap.owners[1]].extend(own.map(|span| span.map(|along_m| overlap.across_m(along_m))));
    }
    carried.into_iter().map(Spans::from_iter).collect()
}

/// Each pair of legs that lie within `widest_m` of each other, and some more. Which of two comes first depends only
/// on where they lie.
pub fn near_pairs(legs: &[Leg], widest_m: f64, mut take: impl FnMut(&Leg, &Leg)) {
    let range = |leg: &Leg, axis: fn(Point) -> f64| {
        let [one, other] = leg.ends.map(axis);
        [one.min(other), one.max(other) + widest_m]
    };
    let boxed = legs.iter().map(|leg| (range(leg, |at| at.easting), range(leg, |at| at.northing), leg));
    let mut boxes: Vec<_> = boxed.collect();
    boxes.sort_by(|one, other| one.0[0].total_cmp(&other.0[0]).then(one.1[0].total_cmp(&other.1[0])));
    for (index, (east, north, leg)) in boxes.iter().enumerate() {
        let further = boxes[index + 1..].iter().take_while(|other| other.0[0] <= east[1]);
        further.filter(|other| other.1[0] <= north[1] && north[0] <= other.1[1]).for_each(|other| take(leg, other.2));
    }
}

fn mix([from, to]: Span, share: f64) -> f64 {
    from + share * (to - from)
}

fn share_of([from, to]: Span, value: f64) -> f64 {
    if from == to { 0.0 } else { (value - from) / (to - from) }
}

/// The shares of the way from one of `values` to the other between which it keeps within `limits`.
fn shares_within(values: Span, [low, high]: Span) -> Option<Span> {
    if values[0] == values[1] {
        return (low..=high).contains(&values[0]).then_some([0.0, 1.0]);
    }
    let [one, other] = [low, high].map(|limit| share_of(values, limit));
    (!one.is_nan() && !other.is_nan()).then(|| [one.min(other).max(0.0), one.max(other).min(1.0)])
}
