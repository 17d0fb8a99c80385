//! What was flown: for each pass its path, its survey track, and where that has no data.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::contract::Contract;
use super::level::LevelMark;
use super::path::Path;
use super::spans::{Span, Spans};
use crate::records::Place;

/// More passes than the largest survey has. Later ones are not accepted, and are counted.
pub const MAX_PASSES: usize = 50_000;
/// A change of heading that is over within this much track, and leaves the course as it was, is no turn.
const LONGEST_WIGGLE_M: f64 = 400.0;
/// The course is as it was if this much track to either side, with the wiggle, is nearly as long as its chord.
const COURSE_M: f64 = 100.0;
const STRAIGHT: f64 = 0.93;
/// Without a plan, shorter straights in a pass that is mostly turn or calibration belong to that.
const SHORTEST_LINE_M: f64 = 1000.0;

/// What the aircraft was doing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LineKind {
    #[default]
    Survey,
    /// Or a ferry leg.
    Turn,
    /// With the climb and the descent.
    Calibration,
}

/// A sounding, as the ledger needs it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Footprint {
    pub pass: u64,
    pub place: Place,
    pub kind: LineKind,
    /// Its position can be believed.
    pub is_located: bool,
    /// It has a position, gates, a height and a geometry that can be inverted.
    pub has_data: bool,
    /// Track without samples since the sounding before, where that is too long.
    pub gap_before_m: f64,
    /// Only of a sounding without any fault.
    pub level: Option<LevelMark>,
}

/// Unbroken survey flying.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Track {
    pub span_m: Span,
    pub levels: Vec<LevelMark>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Pass {
    pub number: u64,
    pub line: String,
    /// Its first and last soundings.
    pub ends: [Place; 2],
    pub path: Path,
    pub length_m: f64,
    pub calibration_m: f64,
    pub tracks: Vec<Track>,
    /// Survey track that has no samples.
    pub gaps_m: Vec<Span>,
    /// Track that cannot be accepted, whatever alerts there are.
    pub lost_m: Vec<Span>,
}

impl Pass {
    fn fly(&mut self, span_m @ [from_m, to_m]: Span, kind: LineKind) {
        self.length_m += to_m - from_m;
        match (kind, self.tracks.last_mut()) {
            (LineKind::Survey, Some(track)) if from_m <= track.span_m[1] + Spans::TOUCHING_M => track.span_m[1] = to_m,
            (LineKind::Survey, _) => self.tracks.push(Track { span_m, levels: Vec::new() }),
            (LineKind::Calibration, _) => self.calibration_m += to_m - from_m,
            (LineKind::Turn, _) => {}
        }
    }

    fn lose(&mut self, span_m: Span) {
        match self.lost_m.last_mut() {
            Some(last) if (last[0]..=last[1]).contains(&span_m[0]) => last[1] = last[1].max(span_m[1]),
            _ => self.lost_m.push(span_m),
        }
    }

    /// With positions, if the pass has any.
    pub fn places(&self, span_m: Span) -> [Place; 2] {
        span_m
            .map(|along_m| self.path.place_at(along_m).unwrap_or_else(|| self.ends[0].towards(&self.ends[1], along_m)))
    }

    pub fn survey_m(&self) -> f64 {
        self.tracks.iter().fold(0.0, |sum, track| sum + (track.span_m[1] - track.span_m[0]))
    }

    /// Settles what is survey track. Without a plan, turns are known only by the heading.
    fn close(&mut self, has_plan: bool) {
        self.path.close();
        let (path, gaps): (_, Spans) = (&self.path, self.gaps_m.iter().copied().collect());
        self.tracks.dedup_by(|next, track| {
            let (from_m, to_m) = (track.span_m[1], next.span_m[0]);
            let ends = [from_m - COURSE_M, to_m + COURSE_M].map(|along_m| path.place_at(along_m)?.position().point());
            let chord_m = ends[0].zip(ends[1]).map_or(0.0, |(from, to)| from.distance_m(to));
            let is_wiggle = to_m - from_m <= LONGEST_WIGGLE_M
                && chord_m >= STRAIGHT * (to_m - from_m + 2.0 * COURSE_M)
                && !gaps.touches([from_m, to_m]);
            if is_wiggle && !has_plan {
                track.span_m[1] = next.span_m[1];
                track.levels.append(&mut next.levels);
            }
            is_wiggle && !has_plan
        });
        if !has_plan && 2.0 * self.survey_m() < self.length_m {
            self.tracks.retain(|track| track.span_m[1] - track.span_m[0] >= SHORTEST_LINE_M);
        }
        let tracks: Spans = self.tracks.iter().map(|track| track.span_m).collect();
        self.gaps_m.retain(|&gap_m| tracks.touches(gap_m));
        self.tracks.iter_mut().for_each(|track| track.levels.shrink_to_fit());
        self.tracks.shrink_to_fit();
    }
}

/// Takes the soundings in flight order.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Flown {
    pub(super) contract: Arc<Contract>,
    /// Shared between copies, which are made with every change.
    pub(super) passes: Vec<Arc<Pass>>,
    pub(super) left_out: u64,
    open: Option<OpenPass>,
    /// The last pass ended on survey track, so in flight the aircraft is still on it.
    pub(super) ends_on_line: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct OpenPass {
    pass: Pass,
    last: Footprint,
    /// How far the last sounding's own samples reach beyond it. `None` until it has a neighbour.
    edge_m: Option<f64>,
}

impl Flown {
    pub fn new(contract: Contract) -> Self {
        Self { contract: Arc::new(contract), passes: Vec::new(), left_out: 0, open: None, ends_on_line: false }
    }

    pub fn add(&mut self, line: &str, next: Footprint) {
        if self.open.as_ref().is_some_and(|open| open.last.pass != next.pass) {
            self.close();
        }
        let open = self.open.get_or_insert_with(|| {
            let pass = Pass { number: next.pass, line: line.to_owned(), ends: [next.place; 2], ..Pass::default() };
            OpenPass { pass, last: next, edge_m: None }
        });
        let (last, pass) = (std::mem::replace(&mut open.last, next), &mut open.pass);
        pass.ends[1] = next.place;
        if next.is_located {
            pass.path.add(next.place);
        }
        let (from_m, to_m) = (last.place.distance_m, next.place.distance_m);
        // Nothing is known of the track under a sounding that is missing.
        if last.place.sounding.wrapping_add(1) != next.place.sounding || to_m <= from_m {
            return;
        }
        let half_m = (to_m - from_m - next.gap_before_m).max(0.0) / 2.0;
        let edge_m = half_m.min(self.contract.slack_m / 2.0);
        let start_m = if open.edge_m.replace(edge_m).is_none() { from_m - edge_m } else { from_m };
        pass.fly([start_m, from_m + half_m], last.kind);
        pass.fly([to_m - half_m, to_m], next.kind);
        if next.gap_before_m > 0.0 {
            pass.gaps_m.push([from_m + half_m, to_m - half_m]);
        }
        // Only the track between two soundings with data is vouched for.
        if !(last.has_data && next.has_data) {
            pass.lose([start_m, if next.has_data { to_m } else { to_m + edge_m }]);
        }
        if let Some((level, track)) = next.level.zip(pass.tracks.last_mut()).filter(|_| next.kind == LineKind::Survey) {
            level.add_to(&mut track.levels);
        }
    }

    /// The track of a pass from `from_m` on has turned out to be the climb to a calibration.
    pub fn climbed_from(&mut self, number: u64, from_m: f64) {
        let Some(OpenPass { pass, last, .. }) = self.open.as_mut().filter(|open| open.pass.number == number) else {
            return;
        };
        let before_m = pass.survey_m();
        pass.tracks.retain(|track| track.span_m[0] < from_m);
        pass.tracks.iter_mut().for_each(|track| track.span_m[1] = track.span_m[1].min(from_m));
        pass.calibration_m += before_m - pass.survey_m();
        last.kind = LineKind::Calibration;
    }

    /// Keeps a fault from being accepted once its alert has left the lists.
    pub fn lose(&mut self, number: u64, span_m: Span) {
        let closed = self.passes.iter_mut().rfind(|pass| pass.number == number).map(Arc::make_mut);
        if let Some(pass) =
            closed.or(self.open.as_mut().map(|open| &mut open.pass).filter(|pass| pass.number == number))
        {
            pass.lose(span_m);
        }
    }

    /// Ends the last pass.
    pub(super) fn close(&mut self) {
        self.ends_on_line = false;
        let Some(OpenPass { mut pass, last, edge_m: Some(edge_m) }) = self.open.take() else { return };
        pass.fly([last.place.distance_m, last.place.distance_m + edge_m], last.kind);
        pass.close(!self.contract.plan.is_empty());
        self.ends_on_line = last.kind == LineKind::Survey;
        if self.passes.len() < MAX_PASSES { self.passes.push(Arc::new(pass)) } else { self.left_out += 1 }
    }
}
