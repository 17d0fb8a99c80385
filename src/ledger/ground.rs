//! The ground that the passes are counted against: the plan, or without one the track itself.

use std::sync::Arc;

use super::contract::Contract;
use super::flown::Pass;
use super::leg::{Leg, Overlap, PARALLEL, carry_across};
use super::plan::ELSEWHERE_M;
use super::spans::{Span, Spans};

/// A pass under a line's own name may cross it this steeply, as when it comes back from being off line.
const PARALLEL_BY_NAME: f64 = 0.5;
/// A short excursion from the line raises no alert, but beyond this many times the limit it covers nothing.
const WIDEST_EXCURSION: f64 = 3.0;

/// Half the spacing of the closest lines that are flown.
const ON_THE_LINE_M: f64 = 12.0;

/// Metres of ground in each state, counted once however many passes there were.
#[derive(Default)]
pub struct Tally {
    pub accepted_m: f64,
    pub to_fly_again_m: f64,
    /// Of each planned line.
    pub remaining: Vec<Spans>,
}

pub struct Ground {
    /// Each overlap of two passes, once.
    pub overlaps: Vec<Overlap>,
    pub plan: Option<PlannedGround>,
}

pub struct PlannedGround {
    pub lines: Vec<Vec<Leg>>,
    /// Of passes with planned lines: all of them, and the parts that are close enough to be accepted.
    pub flown: Vec<Overlap>,
    close: Vec<Overlap>,
    slack_m: f64,
}

impl PlannedGround {
    /// A pass counts for the line of its name. Under a name that is not planned it counts for the line that it follows.
    /// Either way it earns a line only where no other is nearer.
    pub fn new(passes: &[Arc<Pass>], legs: &[Leg], contract: &Contract) -> Self {
        let (lines, names): (_, Vec<&String>) = (contract.plan.legs(), contract.plan.lines.keys().collect());
        let (mut flown, mut close) = (Vec::new(), Vec::new());
        for leg in legs {
            let over = |line: &[Leg], reach_m: f64, parallel: f64| -> Vec<Overlap> {
                line.iter().filter_map(|planned| leg.over(planned, reach_m, parallel)).collect()
            };
            let beside_any = || -> Vec<Overlap> {
                lines.iter().flat_map(|line| over(line, contract.off_line_m, PARALLEL)).collect()
            };
            if let Ok(line) = names.binary_search(&&passes[leg.owner].line) {
                let near = over(&lines[line], WIDEST_EXCURSION * contract.off_line_m, PARALLEL_BY_NAME);
                let is_all_near = near.iter().map(length_m).sum::<f64>() >= leg.span_m[1] - leg.span_m[0] - 1.0;
                flown.extend(if is_all_near {
                    near.clone()
                } else {
                    over(&lines[line], ELSEWHERE_M, PARALLEL_BY_NAME)
                });
                // Most passes keep so close to their line that the search can be spared.
                let strays =
                    |one: &Overlap| one.spans_m[0].iter().any(|&along_m| one.beside_m(along_m) > ON_THE_LINE_M);
                let others = if near.iter().any(strays) { beside_any() } else { Vec::new() };
                close.extend(
                    near.iter().filter(|one| !others.iter().any(|other| is_closer_to_another_line(other, one))),
                );
            } else {
                let near = beside_any();
                let is_nearest = |one: &&Overlap| !near.iter().any(|other| is_closer_to_another_line(other, one));
                flown.extend(near.iter().filter(is_nearest));
                close.extend(near.iter().filter(is_nearest));
            }
        }
        Self { lines, flown, close, slack_m: contract.slack_m }
    }
}

fn length_m(overlap: &Overlap) -> f64 {
    (overlap.spans_m[0][1] - overlap.spans_m[0][0]).abs()
}

/// Lines may lie closer together than a pass may stray.
fn is_closer_to_another_line(closer: &Overlap, than: &Overlap) -> bool {
    let middle_m = than.spans_m[0][0].midpoint(than.spans_m[0][1]);
    closer.owners[1] != than.owners[1]
        && (closer.spans_m[0][0]..=closer.spans_m[0][1]).contains(&middle_m)
        && closer.beside_m(middle_m) + 1.0 < than.beside_m(middle_m)
}

impl Ground {
    /// For each pass, its track over ground that some pass has `sound`: beside it, or on the same part of the plan.
    pub fn covered(&self, sound: &[Spans]) -> Vec<Spans> {
        let beside = carry_across(self.overlaps.iter().flat_map(|one| [*one, one.reversed()]), sound, sound.len());
        let Some(plan) = &self.plan else { return beside };
        let accepted = carry_across(plan.close.iter().copied(), sound, plan.lines.len());
        let planned = carry_across(plan.flown.iter().map(Overlap::reversed), &accepted, sound.len());
        beside.iter().zip(&planned).map(|(beside, planned)| beside.iter().chain(planned.iter()).collect()).collect()
    }

    /// `sound` and `open` are the track of each pass that is accepted, and that is still to be flown again.
    pub fn tally(&self, sound: &[Spans], open: &[Spans]) -> Tally {
        let once_m = |spans: &[Spans]| {
            let twice = carry_across(self.overlaps.iter().copied(), spans, spans.len());
            spans.iter().zip(&twice).fold(0.0, |sum, (all, twice)| sum + all.minus(twice).length_m())
        };
        match &self.plan {
            Some(plan) => plan.tally(sound, open),
            None => Tally { accepted_m: once_m(sound), to_fly_again_m: once_m(open), remaining: Vec::new() },
        }
    }
}

impl PlannedGround {
    fn tally(&self, sound: &[Spans], open: &[Spans]) -> Tally {
        let accepted = carry_across(self.close.iter().copied(), sound, self.lines.len());
        let faulty = carry_across(self.flown.iter().copied(), open, self.lines.len());
        let mut tally = Tally::default();
        for ((line, accepted), faulty) in self.lines.iter().zip(accepted).zip(faulty) {
            let length_m = line.last().map_or(0.0, |leg| leg.span_m[1]);
            let faulty = faulty.minus(&accepted);
            let unflown = Spans::from_iter([[0.0, length_m]]).minus(&accepted).minus(&faulty);
            tally.accepted_m += accepted.length_m();
            tally.to_fly_again_m += faulty.length_m();
            // A hole too short to be a gap goes with the track beside it.
            let is_missed = |&hole @ [from_m, to_m]: &Span| {
                match to_m - from_m {
                    hole_m if hole_m <= self.slack_m && faulty.touches(hole) => tally.to_fly_again_m += hole_m,
                    hole_m if hole_m <= self.slack_m && accepted.touches(hole) => tally.accepted_m += hole_m,
                    _ => return true,
                }
                false
            };
            let missed = unflown.iter().filter(is_missed).collect();
            tally.remaining.push(missed);
        }
        tally
    }
}
