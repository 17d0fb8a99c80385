//! From alerts to a list of straight runs that a pilot can fly.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::course::{Course, same_ground_m};
use super::rules::along_and_beside_m;
use super::stretch::Stretch;
use crate::records::{AlertKind, Flag, Point, Reflight, Waypoint};
use crate::settings::FlagSettings;

/// Cosine of the widest angle between two runs along one line.
const PARALLEL: f64 = 0.9;

/// `stretches` are in flight order.
pub fn list(stretches: &[Arc<Stretch>], limits: &FlagSettings) -> Vec<Reflight> {
    let mut runs: Vec<Run> = Vec::new();
    for pass in stretches.chunk_by(|one, other| one.alert.pass == other.alert.pass) {
        for mut run in runs_of_pass(pass, limits) {
            while let Some(twin) = runs.iter().position(|other| other.shares_ground_with(&run, limits)) {
                run = run.joined_with(runs.swap_remove(twin));
            }
            runs.push(run);
        }
    }
    runs.sort_by_cached_key(|run| (run.kind(), run.priority(), run.first().alert.start.sounding));
    runs.into_iter().map(Run::into_reflight).collect()
}

/// Joins the alerts of one kind whose run-ins overlap.
fn runs_of_pass<'a>(pass: &'a [Arc<Stretch>], limits: &FlagSettings) -> Vec<Run<'a>> {
    let wanted = pass.iter().map(Arc::as_ref).filter(|stretch| is_worth_flying(stretch, pass));
    let mut wanted: Vec<&Stretch> = wanted.collect();
    wanted.sort_by_key(|stretch| stretch.alert.kind);
    let mut runs: Vec<Run> = Vec::new();
    for next in wanted {
        let is_next_in = |run: &&mut Run| {
            run.kind() == next.alert.kind
                && next.alert.start.distance_m - run.last.alert.end.distance_m <= 2.0 * limits.run_in_m
                && !turns_between(&run.last.course, &next.course)
        };
        match runs.last_mut().filter(is_next_in) {
            Some(run) => run.take_in(next, limits),
            None => runs.push(Run::of(next, limits)),
        }
    }
    runs
}

/// A poor fit that touches a fault is mended by flying that again, and is no reason for infill.
fn is_worth_flying(stretch: &Stretch, pass: &[Arc<Stretch>]) -> bool {
    let touches_fault = |other: &Arc<Stretch>| {
        other.alert.kind == AlertKind::Fault
            && other.alert.start.sounding <= stretch.alert.end.sounding
            && other.alert.end.sounding >= stretch.alert.start.sounding
            && (other.flag.spoils_gates() || other.flag == Flag::BadGate)
    };
    let is_symptom = stretch.flag == Flag::Unexplained && pass.iter().any(touches_fault);
    stretch.on_survey && !stretch.alert.reflown && !stretch.is_regional && !is_symptom
}

/// Where lines have no names, one pass goes round the turns.
fn turns_between(one: &Course, other: &Course) -> bool {
    one.ends().zip(other.ends()).is_some_and(|(one, other)| cosine(one, other) < 0.0)
}

fn cosine([from, to]: [Point; 2], other: [Point; 2]) -> f64 {
    let [start_m, end_m] = other.map(|point| along_and_beside_m(from, to, point).0);
    (end_m - start_m) / other[0].distance_m(other[1])
}

struct Run<'a> {
    /// The first is the earliest, and gives the run its line and direction.
    stretches: Vec<&'a Stretch>,
    /// The one that ends latest on that pass.
    last: &'a Stretch,
    start: Waypoint,
    end: Waypoint,
    length_m: f64,
}

impl<'a> Run<'a> {
    fn of(stretch: &'a Stretch, limits: &FlagSettings) -> Self {
        let start = stretch.course.at(stretch.alert.start.distance_m - limits.run_in_m);
        let mut run = Self { stretches: Vec::new(), last: stretch, start, end: start, length_m: 0.0 };
        run.take_in(stretch, limits);
        run
    }

    fn take_in(&mut self, next: &'a Stretch, limits: &FlagSettings) {
        self.stretches.push(next);
        if next.alert.end.sounding > self.last.alert.end.sounding {
            self.last = next;
        }
        let end_m = self.last.alert.end.distance_m + limits.run_in_m;
        self.end = self.last.course.at(end_m);
        self.length_m = end_m - (self.first().alert.start.distance_m - limits.run_in_m);
    }

    fn first(&self) -> &'a Stretch {
        self.stretches[0]
    }

    fn kind(&self) -> AlertKind {
        self.first().alert.kind
    }

    fn priority(&self) -> u8 {
        self.stretches.iter().map(|stretch| stretch.alert.priority).min().unwrap_or(u8::MAX)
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
        let [start_m, end_m] = theirs.map(|point| along_and_beside_m(from, to, point).0);
        let shared_m = [start_m.min(end_m).max(0.0), start_m.max(end_m).min(from.distance_m(to))];
        let share = shared_m[0].midpoint(shared_m[1]) / from.distance_m(to);
        let middle = Point {
            easting: from.easting + share * (to.easting - from.easting),
            northing: from.northing + share * (to.northing - from.northing),
        };
        let width_m = same_ground_m(&self.first().alert.line, &other.first().alert.line, limits);
        shared_m[0] <= shared_m[1]
            && cosine(ours, theirs).abs() >= PARALLEL
            && along_and_beside_m(theirs[0], theirs[1], middle).1 <= width_m
    }

    /// The earlier run, lengthened to cover the later.
    fn joined_with(self, other: Self) -> Self {
        let is_earlier = self.first().alert.start.sounding <= other.first().alert.start.sounding;
        let (mut run, later) = if is_earlier { (self, other) } else { (other, self) };
        if let Some([from, to]) = run.ends() {
            let along_m = |end: &Waypoint| end.point().map_or(0.0, |point| along_and_beside_m(from, to, point).0);
            let mut ends = [run.start, run.end, later.start, later.end];
            ends.sort_by(|one, other| along_m(one).total_cmp(&along_m(other)));
            (run.start, run.end) = (ends[0], ends[3]);
            run.length_m += along_m(&run.end) - along_m(&run.start) - from.distance_m(to);
        }
        run.stretches.extend(later.stretches);
        run
    }

    fn into_reflight(self) -> Reflight {
        let (first, priority) = (self.first(), self.priority());
        let mut causes = self.stretches;
        causes.sort_by_key(|stretch| (stretch.alert.priority, stretch.flag));
        let mut seen = BTreeSet::new();
        causes.retain(|stretch| seen.insert(stretch.flag));
        Reflight {
            kind: first.alert.kind,
            priority,
            line: first.alert.line.clone(),
            start: self.start,
            end: self.end,
            length_m: self.length_m,
            first_fiducial: first.alert.start.fiducial,
            last_fiducial: self.last.alert.end.fiducial,
            flags: causes.iter().map(|stretch| stretch.flag).collect(),
            reason: causes.iter().map(|stretch| stretch.alert.reason.as_str()).collect::<Vec<_>>().join("; "),
            decision: None,
        }
    }
}
