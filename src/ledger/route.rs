//! The ledger's track as something that a pilot can fly.

use super::OpenPart;
use super::flown::Pass;
use super::ground::PlannedGround;
use super::leg::Leg;
use super::spans::{Span, Spans};
use crate::records::{Place, Point, Remaining, RemainingState, UtmZone, Waypoint};

/// Shorter track is flown straight, whatever its shape.
const SHORTEST_BENT_M: f64 = 200.0;

/// Turns spots of the plan into waypoints.
pub struct Router<'a> {
    pub plan: &'a PlannedGround,
    /// Gives the plan's points a latitude and a longitude.
    pub zone: Option<UtmZone>,
    pub slack_m: f64,
}

impl Router<'_> {
    fn waypoint(&self, point: Point) -> Waypoint {
        let degrees = self.zone.and_then(|zone| zone.unproject(point));
        let (latitude, longitude) = degrees.map(|at| (at.latitude, at.longitude)).unzip();
        Waypoint { easting: Some(point.easting), northing: Some(point.northing), latitude, longitude }
    }

    /// The spots of the plan beside the `ends` of some track of a pass, if they are on one line.
    pub fn on_plan(&self, pass: usize, ends: [Place; 2]) -> Option<[Place; 2]> {
        let from_first = &self.plan.flown[self.plan.flown.partition_point(|overlap| overlap.owners[0] < pass)..];
        let beside = |end: Place| {
            let off_m = |[from_m, to_m]: Span| (from_m - end.distance_m).max(end.distance_m - to_m).max(0.0);
            let own = from_first.iter().take_while(|overlap| overlap.owners[0] == pass);
            let overlap = own.min_by(|one, other| off_m(one.spans_m[0]).total_cmp(&off_m(other.spans_m[0])))?;
            let line = overlap.owners[1];
            let at = self.waypoint(point_at(&self.plan.lines[line], overlap.across_m(end.distance_m)));
            // The navigator needs degrees, and on a local grid only the track has them.
            let is_usable =
                off_m(overlap.spans_m[0]) <= self.slack_m && at.latitude.is_some() >= end.latitude.is_some();
            is_usable.then(|| (line, end.moved_to(at)))
        };
        let [(line, start), (end_line, end)] = [beside(ends[0])?, beside(ends[1])?];
        (line == end_line).then_some([start, end])
    }

    /// `flying` is the pass that the aircraft is on, with its place in the list.
    pub fn remaining<'a>(
        &self,
        names: impl Iterator<Item = &'a String>,
        unflown: &[Spans],
        flying: Option<(usize, &Pass)>,
    ) -> Vec<Remaining> {
        let heading_for = flying.and_then(|(index, pass)| {
            let end_m = pass.tracks.last()?.span_m[1];
            let overlap = self.plan.flown.iter().rfind(|overlap| overlap.owners[0] == index)?;
            Some((overlap.owners[1], overlap.across_m(end_m + self.slack_m)))
        });
        let mut remaining = Vec::new();
        for (index, ((name, legs), unflown)) in names.zip(&self.plan.lines).zip(unflown).enumerate() {
            for [from_m, to_m] in unflown.iter() {
                let state = match heading_for {
                    _ if from_m == 0.0 && legs.last().is_some_and(|leg| leg.span_m[1] == to_m) => {
                        RemainingState::NotBegun
                    }
                    Some((line, at_m)) if line == index && (from_m..=to_m).contains(&at_m) => RemainingState::Ahead,
                    _ => RemainingState::Skipped,
                };
                let bends = legs.iter().filter(|leg| from_m < leg.span_m[0] && leg.span_m[0] < to_m);
                remaining.push(Remaining {
                    line: name.clone(),
                    state,
                    length_m: to_m - from_m,
                    start: self.waypoint(point_at(legs, from_m)),
                    bends: bends.map(|leg| self.waypoint(leg.ends[0])).collect(),
                    end: self.waypoint(point_at(legs, to_m)),
                });
            }
        }
        // Line 20 comes before line 100.
        remaining.sort_by_key(|piece| (piece.state, piece.line.len()));
        remaining
    }
}

/// Cuts some track at its bends, so that a straight run along each part stays within `tolerance_m` of it.
/// `course` gives the places at the ends of a span.
pub fn straight_parts(span_m: Span, course: &impl Fn(Span) -> [Place; 2], tolerance_m: f64) -> Vec<OpenPart> {
    const PROBES: u32 = 32;
    let ([from_m, to_m], ends) = (span_m, course(span_m));
    let beside = |probe: u32| {
        let along_m = from_m + (to_m - from_m) * f64::from(probe) / f64::from(PROBES);
        let line = [ends[0].position().point()?, ends[1].position().point()?];
        Some((along_m, course([along_m; 2])[0].position().point()?.along_and_left_m(line).1.abs()))
    };
    let probes = (1..PROBES).take_while(|_| to_m - from_m > SHORTEST_BENT_M).filter_map(beside);
    match probes.filter(|(_, beside_m)| *beside_m > tolerance_m).max_by(|one, other| one.1.total_cmp(&other.1)) {
        Some((bend_m, _)) => [[from_m, bend_m], [bend_m, to_m]]
            .into_iter()
            .flat_map(|part| straight_parts(part, course, tolerance_m))
            .collect(),
        None => vec![OpenPart { span_m, course: ends }],
    }
}

fn point_at(line: &[Leg], along_m: f64) -> Point {
    line[line.partition_point(|leg| leg.span_m[1] < along_m).min(line.len() - 1)].point_at(along_m)
}
