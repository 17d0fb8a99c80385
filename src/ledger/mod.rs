//! The ledger of the track. Every metre of the plan, or without one of the survey track that was flown, is in one of
//! three states: accepted, to be flown again, or not flown.
//!
//! Acceptance is earned. It needs a pass that has data and a position there, that has no fault there, and that does not
//! disagree in level with another. Which pass that was, and the order in which they were flown, make no difference.

mod contract;
mod crossing;
mod flown;
mod ground;
mod leg;
mod level;
mod path;
mod plan;
mod route;
mod spans;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use serde::Serialize;

use crate::records::{Place, Remaining};
pub use contract::Contract;
pub use crossing::Crossing;
use flown::Pass;
pub use flown::{Flown, Footprint, LineKind};
use ground::{Ground, PlannedGround};
use leg::{Leg, Overlap};
pub use leg::{PARALLEL, same_ground_m, straight_within_m};
pub use level::{BESIDE_M, Level, LevelMark, Ratios, STEEPEST_STEP};
pub use plan::{Placement, Plan};
use route::Router;
pub use spans::{Span, Spans};

/// A thousand lines by fifty ties.
const MAX_CROSSINGS: usize = 50_000;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Ledger {
    #[serde(flatten)]
    pub lengths: Lengths,
    /// What was skipped comes first.
    pub remaining: Vec<Remaining>,
    /// In flight order. A pass of one sounding has no length, and is not among them.
    #[serde(skip)]
    pub passes: Vec<PassAccount>,
    #[serde(skip)]
    pub crossings: Vec<Crossing>,
    /// Passes that found no room.
    #[serde(skip)]
    pub passes_left_out: u64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Lengths {
    /// With a plan, the sum of the last three.
    pub planned_m: Option<f64>,
    /// Survey track as flown, so that a repeat counts again.
    pub survey_m: f64,
    pub accepted_m: f64,
    /// Without the run-ins.
    pub to_fly_again_m: f64,
    pub remaining_m: f64,
}

/// What became of one pass.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct PassAccount {
    pub pass: u64,
    pub line: String,
    pub kind: LineKind,
    pub length_m: f64,
    pub survey_m: f64,
    pub calibration_m: f64,
    pub accepted: Spans,
    /// Survey track that this pass did not earn.
    pub faulty: Spans,
    /// The parts of that which no other pass has earned either.
    pub to_fly_again: Vec<OpenPart>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OpenPart {
    pub span_m: Span,
    /// At its ends: on the planned line where there is one.
    pub course: [Place; 2],
}

/// Track that reads otherwise than another pass over it, with no third pass to say which is right.
#[derive(Debug, Clone)]
pub struct Dispute {
    pub pass: u64,
    pub line: String,
    pub ends: [Place; 2],
    pub other_line: String,
    /// By which it reads higher, and by which it may differ.
    pub share: f64,
    pub limit: f64,
}

impl Ledger {
    /// `faults` are the passes and spans of the alerts that are faults.
    pub fn draw_up(mut flown: Flown, faults: impl Iterator<Item = (u64, Span)>) -> (Self, Vec<Dispute>) {
        flown.close();
        let (passes, contract) = (&flown.passes, &*flown.contract);
        let surveyed: Vec<Spans> = passes.iter().map(|pass| surveyed(pass)).collect();
        let legs_of = |(index, pass): (usize, &Arc<Pass>)| -> Vec<Leg> {
            let spans = pass.tracks.iter().map(|track| track.span_m).chain(pass.gaps_m.iter().copied());
            Vec::from_iter(spans.flat_map(|span_m| pass.path.legs(index, span_m)))
        };
        let legs: Vec<Leg> = passes.iter().enumerate().flat_map(legs_of).collect();
        let (overlaps, crossings) = meetings(passes, &legs, contract);

        let mut unearned: Vec<Vec<Span>> = passes.iter().map(|pass| unearned(pass)).collect();
        for (number, span_m) in faults {
            if let Ok(index) = passes.binary_search_by_key(&number, |pass| pass.number) {
                unearned[index].push(span_m);
            }
        }
        let mut disputes = Vec::new();
        for level::Disagreement { passes: [own, other], span_m, share } in
            level::disagreements(passes, &overlaps, contract.repeat_level)
        {
            unearned[own].push(span_m);
            let (pass, line, other_line) = (passes[own].number, passes[own].line.clone(), passes[other].line.clone());
            let limit = contract.repeat_level;
            disputes.push(Dispute { pass, line, ends: passes[own].places(span_m), other_line, share, limit });
        }
        let sound: Vec<Spans> = surveyed
            .iter()
            .zip(unearned)
            .map(|(surveyed, unearned)| surveyed.minus(&Spans::from_iter(unearned)))
            .collect();
        let faulty: Vec<Spans> = surveyed.iter().zip(&sound).map(|(surveyed, sound)| surveyed.minus(sound)).collect();

        let ground =
            Ground { overlaps, plan: (!contract.plan.is_empty()).then(|| PlannedGround::new(passes, &legs, contract)) };
        let covered = ground.covered(&sound);
        let open = |(index, pass): (usize, &Arc<Pass>)| match pass.path.is_placed() {
            true => uncovered(&faulty[index], &covered[index], contract),
            false if is_flown_by_name(pass, passes, &sound, contract) => Spans::default(),
            false => faulty[index].clone(),
        };
        let open: Vec<Spans> = passes.iter().enumerate().map(open).collect();
        let tally = ground.tally(&sound, &open);

        let zone = contract.zone.or_else(|| passes.iter().find_map(|pass| pass.path.first())?.position().zone());
        let router = ground.plan.as_ref().map(|plan| Router { plan, zone, slack_m: contract.slack_m });
        let flying = passes.iter().map(Arc::as_ref).enumerate().next_back().filter(|_| flown.ends_on_line);
        let remaining =
            router.as_ref().map(|router| router.remaining(contract.plan.lines.keys(), &tally.remaining, flying));
        let remaining_m = remaining.iter().flatten().fold(0.0, |sum, piece| sum + piece.length_m);
        let account = |(index, ((pass, accepted), faulty)): (usize, ((&Arc<Pass>, Spans), Spans))| {
            let on_plan = |ends| router.as_ref().and_then(|router| router.on_plan(index, ends)).unwrap_or(ends);
            let parts = |span_m| {
                route::straight_parts(
                    span_m,
                    &|span_m| on_plan(pass.places(span_m)),
                    straight_within_m(contract.off_line_m),
                )
            };
            PassAccount {
                accepted,
                faulty,
                to_fly_again: open[index].iter().flat_map(parts).collect(),
                ..PassAccount::of(pass)
            }
        };
        let ledger = Self {
            lengths: Lengths {
                planned_m: remaining.is_some().then_some(tally.accepted_m + tally.to_fly_again_m + remaining_m),
                survey_m: passes.iter().fold(0.0, |sum, pass| sum + pass.survey_m()),
                accepted_m: tally.accepted_m,
                to_fly_again_m: tally.to_fly_again_m,
                remaining_m,
            },
            remaining: remaining.unwrap_or_default(),
            passes: passes.iter().zip(sound).zip(faulty).enumerate().map(account).collect(),
            crossings,
            passes_left_out: flown.left_out,
        };
        (ledger, disputes)
    }

    pub fn pass(&self, number: u64) -> Option<&PassAccount> {
        self.passes.binary_search_by_key(&number, |account| account.pass).ok().map(|index| &self.passes[index])
    }

    /// Whether other passes have earned all the survey track under a fault.
    pub fn has_mended(&self, pass: u64, span_m @ [from_m, to_m]: Span) -> bool {
        self.pass(pass).is_some_and(|account| {
            account.faulty.within(span_m).next().is_some()
                && account.to_fly_again.iter().all(|part| part.span_m[1] <= from_m || to_m <= part.span_m[0])
        })
    }

    /// All of the survey is accepted, and there is some.
    pub fn is_complete(&self) -> bool {
        let Lengths { accepted_m, to_fly_again_m, remaining_m, .. } = self.lengths;
        accepted_m > 0.0 && to_fly_again_m + remaining_m == 0.0 && self.passes_left_out == 0
    }
}

impl PassAccount {
    /// Its lengths, and what it mostly is.
    fn of(pass: &Pass) -> Self {
        let (survey_m, length_m) = (pass.survey_m(), pass.length_m);
        let kind = match () {
            () if survey_m > 0.0 => LineKind::Survey,
            () if pass.calibration_m > length_m / 2.0 => LineKind::Calibration,
            () => LineKind::Turn,
        };
        let calibration_m =
            if kind == LineKind::Calibration { length_m } else { pass.calibration_m.min(length_m - survey_m) };
        Self { pass: pass.number, line: pass.line.clone(), kind, length_m, survey_m, calibration_m, ..Self::default() }
    }
}

fn surveyed(pass: &Pass) -> Spans {
    pass.tracks.iter().map(|track| track.span_m).chain(pass.gaps_m.iter().copied()).collect()
}

/// What a pass lacks by its own record.
fn unearned(pass: &Pass) -> Vec<Span> {
    let unplaced = (!pass.path.is_placed()).then_some([f64::NEG_INFINITY, f64::INFINITY]);
    pass.lost_m.iter().chain(&pass.gaps_m).copied().chain(unplaced).collect()
}

/// Where passes run together, and where they cross.
fn meetings(passes: &[Arc<Pass>], legs: &[Leg], contract: &Contract) -> (Vec<Overlap>, Vec<Crossing>) {
    let reach_m = |line: &str, other_line: &str| same_ground_m(line, other_line, contract.off_line_m);
    let (mut overlaps, mut crossings) = (Vec::new(), Vec::new());
    leg::near_pairs(legs, reach_m("any", "any"), |one, other| {
        overlaps.extend(one.over(other, reach_m(&passes[one.owner].line, &passes[other.owner].line), PARALLEL));
        crossings.extend(Crossing::of([one, other], passes).filter(|_| crossings.len() < MAX_CROSSINGS));
    });
    (overlaps, crossings)
}

/// A repeat never starts at quite the same spot, so the sliver that it leaves of a fault is no reason to fly.
fn uncovered(faulty: &Spans, covered: &Spans, contract: &Contract) -> Spans {
    let left = faulty.minus(covered);
    let mended = faulty.minus(&left);
    left.iter().filter(|&span| span[1] - span[0] > contract.slack_m / 2.0 || !mended.touches(span)).collect()
}

/// Only the name can tell whether a pass without positions has been flown again.
fn is_flown_by_name(pass: &Pass, passes: &[Arc<Pass>], sound: &[Spans], contract: &Contract) -> bool {
    let namesakes = passes.iter().zip(sound).filter(|(other, _)| other.line == pass.line);
    let longest_m = namesakes.map(|(_, sound)| sound.length_m()).fold(0.0, f64::max);
    !pass.line.is_empty() && longest_m > 0.0 && longest_m + contract.slack_m >= pass.survey_m()
}
