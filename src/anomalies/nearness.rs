//! Which crossings are of one thing.

use crate::records::{Crossing, Point};

/// Lines are seldom further apart than this, less a little for the wander of two tracks and a slanting strike.
pub const NEXT_LINE_M: f64 = 260.0;

/// What stands for a crossing when it is compared with one on another pass.
#[derive(Clone, Copy)]
pub enum Reach {
    /// Where it passes under the line: a plate, or a wire.
    Point,
    /// All of its track.
    Track,
}

fn segment(crossing: &Crossing, reach: Reach) -> Option<[Point; 2]> {
    match reach {
        Reach::Point => Some([crossing.point()?; 2]),
        Reach::Track => Some([crossing.start.position().point()?, crossing.end.position().point()?]),
    }
}

fn to_segment_m(point: Point, [from, to]: [Point; 2]) -> f64 {
    let share = point.along_and_left_m([from, to]).0 / from.distance_m(to);
    point.distance_m(from.towards(to, if share.is_finite() { share.clamp(0.0, 1.0) } else { 0.0 }))
}

/// On one pass they must touch. On two, they must be no further apart than neighbouring lines.
pub fn are_near(one: &Crossing, other: &Crossing, reach: Reach, gap_m: f64) -> bool {
    if one.pass == other.pass {
        return one.meets(other, gap_m);
    }
    segment(one, reach).zip(segment(other, reach)).is_some_and(|(one, other)| {
        let is_near =
            |points: [Point; 2], segment| points.into_iter().any(|point| to_segment_m(point, segment) <= NEXT_LINE_M);
        is_near(one, other) || is_near(other, one)
    })
}

/// Sorts items into groups, each in order, and in the order of their first items. Two are in one group where a chain
/// of `are_linked` crossings joins them. `crossings` has each item's number with each of its crossings.
pub fn groups(
    items: usize,
    mut crossings: Vec<(usize, &Crossing)>,
    are_linked: impl Fn((usize, &Crossing), (usize, &Crossing)) -> bool,
) -> Vec<Vec<usize>> {
    // Only crossings whose eastings come near are compared, so the work grows little faster than the survey.
    let span_m = |crossing: &Crossing| {
        let [start_m, end_m] = [crossing.start, crossing.end].map(|end| end.easting.unwrap_or(0.0));
        [start_m.min(end_m), start_m.max(end_m)]
    };
    crossings.sort_by(|one, other| span_m(one.1)[0].total_cmp(&span_m(other.1)[0]));
    let mut leaders: Vec<usize> = (0..items).collect();
    let leader = |leaders: &mut Vec<usize>, mut item: usize| {
        while leaders[item] != item {
            leaders[item] = leaders[leaders[item]];
            item = leaders[item];
        }
        item
    };
    for (index, &one) in crossings.iter().enumerate() {
        let (reach_m, northing) = (span_m(one.1)[1] + NEXT_LINE_M, one.1.start.northing.unwrap_or(0.0));
        for &other in crossings[index + 1..].iter().take_while(|other| span_m(other.1)[0] <= reach_m) {
            let apart_m = (other.1.start.northing.unwrap_or(0.0) - northing).abs();
            if apart_m <= one.1.length_m() + other.1.length_m() + 2.0 * NEXT_LINE_M && are_linked(one, other) {
                let (one, other) = (leader(&mut leaders, one.0), leader(&mut leaders, other.0));
                leaders[one.max(other)] = one.min(other);
            }
        }
    }
    let mut groups = vec![Vec::new(); items];
    (0..items).for_each(|item| groups[leader(&mut leaders, item)].push(item));
    groups.retain(|group| !group.is_empty());
    groups
}
