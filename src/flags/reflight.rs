//! From the track that is worth flying to a list of straight runs that a pilot can fly.

use std::collections::BTreeSet;

use super::course::Course;
use super::to_fly::Piece;
use crate::ledger::{PARALLEL, same_ground_m, straight_within_m};
use crate::records::{AlertKind, Point, Reflight, Waypoint};
use crate::settings::FlagSettings;

pub fn list(pieces: &[Piece], limits: &FlagSettings) -> Vec<Reflight> {
    let mut runs: Vec<Run> = Vec::new();
    for pass in pieces.chunk_by(|one, other| one.alert.pass == other.alert.pass) {
        for mut run in runs_of_pass(pass, limits) {
            while let Some(twin) = runs.iter().position(|other| other.shares_ground_with(&run, limits)) {
                run = run.joined_with(runs.swap_remove(twin));
            }
            runs.push(run);
        }
    }
    runs.sort_by_cached_key(|run| (run.kind(), run.priority(), run.first_sounding()));
    runs.into_iter().map(Run::into_reflight).collect()
}

/// Joins the pieces of one kind whose run-ins overlap.
fn runs_of_pass<'a>(pass: &'a [Piece], limits: &FlagSettings) -> Vec<Run<'a>> {
    let mut runs: Vec<Run> = Vec::new();
    for next in pass {
        let is_next_in = |run: &&mut Run| {
            run.kind() == next.alert.kind
                && next.ends[0].distance_m - run.last.ends[1].distance_m <= 2.0 * limits.run_in_m
                && !turns_between(&run.last.course, &next.course)
                && !bends(run.pieces.iter().copied().chain([next]), limits)
        };
        match runs.last_mut().filter(is_next_in) {
            Some(run) => run.take_in(next, limits),
            None => runs.push(Run::of(next, limits)),
        }
    }
    runs
}

/// Where lines have no names, one pass goes round the turns.
fn turns_between(one: &Course, other: &Course) -> bool {
    one.ends().zip(other.ends()).is_some_and(|(one, other)| Point::cosine(one, other) < 0.0)
}

/// Whether one straight run would leave some of these faults of one pass too far to the side.
fn bends<'a>(pieces: impl Iterator<Item = &'a Piece> + Clone, limits: &FlagSettings) -> bool {
    let pass = pieces.clone().next().map(|piece| piece.alert.pass);
    let own = pieces.filter(|piece| piece.alert.kind == AlertKind::Fault && Some(piece.alert.pass) == pass);
    let points: Vec<Point> =
        own.flat_map(|piece| piece.ends.map(|end| piece.course.at(end.distance_m).point())).flatten().collect();
    let furthest = |from: Point| {
        points.iter().copied().max_by(|one, other| from.distance_m(*one).total_cmp(&from.distance_m(*other)))
    };
    let ends = points.first().and_then(|&first| furthest(first)).and_then(|end| Some([end, furthest(end)?]));
    ends.is_some_and(|ends| {
        points.iter().any(|point| point.along_and_left_m(ends).1.abs() > straight_within_m(limits.off_line_m))
    })
}

struct Run<'a> {
    /// The first is the earliest, and gives the run its line and direction.
    pieces: Vec<&'a Piece>,
    /// The one that ends latest on that pass.
    last: &'a Piece,
    start: Waypoint,
    end: Waypoint,
    length_m: f64,
}

impl<'a> Run<'a> {
    fn of(piece: &'a Piece, limits: &FlagSettings) -> Self {
        let start = piece.course.at(piece.ends[0].distance_m - limits.run_in_m);
        let mut run = Self { pieces: Vec::new(), last: piece, start, end: start, length_m: 0.0 };
        run.take_in(piece, limits);
        run
    }

    fn take_in(&mut self, next: &'a Piece, limits: &FlagSettings) {
        self.pieces.push(next);
        if next.ends[1].distance_m > self.last.ends[1].distance_m {
            self.last = next;
        }
        let end_m = self.last.ends[1].distance_m + limits.run_in_m;
        self.end = self.last.course.at(end_m);
        self.length_m = end_m - (self.first().ends[0].distance_m - limits.run_in_m);
    }

    fn first(&self) -> &'a Piece {
        self.pieces[0]
    }

    fn first_sounding(&self) -> u64 {
        self.first().ends[0].sounding
    }

    fn kind(&self) -> AlertKind {
        self.first().alert.kind
    }

    fn priority(&self) -> u8 {
        self.pieces.iter().map(|piece| piece.alert.priority).min().unwrap_or(u8::MAX)
    }

    fn ends(&self) -> Option<[Point; 2]> {
        Some([self.start.point()?, self.end.point()?])
    }

    /// Whether the two overlap along one line, flown in either direction.
    fn shares_ground_with(&self, other: &Self, limits: &FlagSettings) -> bool {
        let (Some(ours @ [from, to]), Some(theirs)) = (self.ends(), other.ends()) else { return false };
        let reach_m = self.length_m + other.length_m;
        let is_far = (from.easting - theirs[0].easting).abs().max((from.northing - theirs[0].northing).abs()) > reach_m;
        if is_far || self.kind() != other.kind() {
            return false;
        }
        let [start_m, end_m] = theirs.map(|point| point.along_and_left_m([from, to]).0);
        let shared_m = [start_m.min(end_m).max(0.0), start_m.max(end_m).min(from.distance_m(to))];
        let middle = from.towards(to, shared_m[0].midpoint(shared_m[1]) / from.distance_m(to));
        let width_m = same_ground_m(&self.first().alert.line, &other.first().alert.line, limits.off_line_m);
        shared_m[0] <= shared_m[1]
            && Point::cosine(ours, theirs).abs() >= PARALLEL
            && middle.along_and_left_m(theirs).1.abs() <= width_m
            && !bends(self.pieces.iter().chain(&other.pieces).copied(), limits)
    }

    /// The earlier run, lengthened to cover the later.
    fn joined_with(self, other: Self) -> Self {
        let is_earlier = self.first_sounding() <= other.first_sounding();
        let (mut run, later) = if is_earlier { (self, other) } else { (other, self) };
        if let Some([from, to]) = run.ends() {
            let along_m = |end: &Waypoint| end.point().map_or(0.0, |point| point.along_and_left_m([from, to]).0);
            let mut ends = [run.start, run.end, later.start, later.end];
            ends.sort_by(|one, other| along_m(one).total_cmp(&along_m(other)));
            (run.start, run.end) = (ends[0], ends[3]);
            run.length_m += along_m(&run.end) - along_m(&run.start) - from.distance_m(to);
        }
        run.pieces.extend(later.pieces);
        run
    }

    fn into_reflight(self) -> Reflight {
        let (first, priority) = (self.first(), self.priority());
        let mut causes = self.pieces;
        causes.sort_by_key(|piece| (piece.alert.priority, piece.alert.flag));
        let mut seen = BTreeSet::new();
        causes.retain(|piece| seen.insert(piece.alert.flag));
        Reflight {
            kind: first.alert.kind,
            priority,
            line: first.alert.line.clone(),
            pass: first.alert.pass,
            start: self.start,
            end: self.end,
            length_m: self.length_m,
            first_fiducial: first.ends[0].fiducial,
            last_fiducial: self.last.ends[1].fiducial,
            flags: causes.iter().map(|piece| piece.alert.flag).collect(),
            reason: causes.iter().map(|piece| piece.alert.reason.as_str()).collect::<Vec<_>>().join("; "),
            decision: None,
            rank: 0,
            anomalies: Vec::new(),
        }
    }
}
