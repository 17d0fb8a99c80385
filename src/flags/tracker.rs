//! Gives each result its ground flags, and remembers a sounding for as long as a result could still change it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::alert_list::{AlertList, AlertListBuilder};
use super::bad_gate;
use super::conductor::{self, Conductance};
use super::depth_lost;
use super::flagged::FlaggedSounding;
use super::gates::Gates;
use super::residual_watch::ResidualWatch;
use crate::anomalies::Mark;
use crate::ledger::Contract;
use crate::records::statistics::median_in_place;
use crate::records::{Anomaly, Finding, Quality, SoundingResult, Station, Verdict};
use crate::settings::{FlagSettings, Settings};
use crate::verdict::{self, Policy};

/// The median of fewer soundings could be that of one small body.
const LEAST_BACKGROUND: usize = 8;
/// Bounds the work in a hover, where any number of soundings lie within `background_m`.
const MOST_BACKGROUND: u64 = 500;

/// What a result tells the operator.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    First,
    /// It replaces a result with other flags.
    Revised,
    /// It replaces a result with the same flags.
    Confirmed,
}

/// How good a sounding's inversion is.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub effort: f64,
    /// More effort could change whether it is called chargeable.
    pub is_open: bool,
}

#[derive(Serialize, Deserialize)]
struct Tracked {
    flagged: FlaggedSounding,
    has_result: bool,
    /// `None` unless it was inverted.
    answer: Option<Answer>,
    /// Where the model fits sound data.
    conductance: Option<Conductance>,
    /// What that conductance was compared with.
    background_s: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct FlagTracker {
    limits: FlagSettings,
    /// This many of the newest soundings may still be refined.
    window: u64,
    /// From `first_unsettled` on, and those before it that are its background.
    soundings: BTreeMap<u64, Tracked>,
    first_unsettled: u64,
    newest_stack: u64,
    /// Soundings whose results are still to come. Like `stale`, they never settle, however old they grow.
    awaited: BTreeSet<u64>,
    /// Soundings to judge again, because their background has changed since.
    stale: BTreeSet<u64>,
    /// What the line stage has said of the soundings. Where it has said nothing, a result keeps the mark that it has.
    marks: BTreeMap<u64, Option<Finding>>,
    results: u64,
    alerts: AlertListBuilder,
    residuals: ResidualWatch,
}

impl FlagTracker {
    pub fn new(settings: &Settings, window: u64) -> Self {
        let (soundings, awaited, stale, marks, residuals) = Default::default();
        Self {
            limits: settings.flags.clone(),
            window,
            soundings,
            first_unsettled: 0,
            newest_stack: 0,
            awaited,
            stale,
            marks,
            results: 0,
            alerts: AlertListBuilder::new(Contract::new(settings)),
            residuals,
        }
    }

    pub fn limits(&self) -> &FlagSettings {
        &self.limits
    }

    /// Takes the acquisition findings of a new stack, and awaits its result.
    pub fn add_stack(&mut self, station: &Station, findings: &[Finding]) {
        // A result that has outlived its samples says more than what is left of its stack.
        if station.sounding < self.first_unsettled || self.soundings.contains_key(&station.sounding) {
            return;
        }
        self.awaited.insert(station.sounding);
        self.newest_stack = station.sounding;
        let flagged = FlaggedSounding::new(station, findings, None);
        self.record(Tracked { flagged, has_result: false, answer: None, conductance: None, background_s: None });
    }

    /// Gives a sounding its flag from the line, or takes that away. A result that it has then becomes stale.
    pub fn mark(&mut self, (sounding, mark): Mark) {
        let Some(tracked) = self.soundings.get(&sounding).filter(|_| sounding >= self.first_unsettled) else { return };
        let own = tracked.flagged.flags.iter().copied().find(|flag| flag.is_of_line());
        if tracked.answer.is_some() && !self.awaited.contains(&sounding) && own != mark.as_ref().map(|mark| mark.flag) {
            self.stale.insert(sounding);
        }
        self.marks.insert(sounding, mark);
    }

    /// Takes the entries of the line stage.
    pub fn set_sighted(&mut self, sighted: Vec<Anomaly>) {
        self.alerts.set_sighted(sighted);
    }

    /// No result will come for this sounding.
    pub fn pass_over(&mut self, sounding: u64) {
        self.awaited.remove(&sounding);
    }

    /// Nor is it part of the lists.
    pub fn leave_out(&mut self, sounding: u64) {
        self.pass_over(sounding);
        self.soundings.remove(&sounding);
        self.alerts.note_change(sounding);
    }

    /// The sounding's result is lost, and will come again.
    pub fn await_again(&mut self, sounding: u64) {
        if sounding >= self.first_unsettled && self.soundings.contains_key(&sounding) {
            self.awaited.insert(sounding);
            self.stale.remove(&sounding);
        }
    }

    /// Replaces the ground findings of `result` and records it. Results may come in any order, or again.
    pub fn judge(&mut self, result: &mut SoundingResult) -> Change {
        let tracked = self.flag(result);
        let sounding = result.station.sounding;
        if sounding < self.first_unsettled {
            return Change::Confirmed;
        }
        let before = self.soundings.get(&sounding).filter(|before| before.has_result);
        let change = match before {
            None => Change::First,
            Some(before) if before.flagged.flags == tracked.flagged.flags => Change::Confirmed,
            Some(_) => Change::Revised,
        };
        let median_s = |tracked: &Tracked| Some(tracked.conductance?.median_s);
        let moves_background = before.and_then(median_s) != median_s(&tracked);
        let is_sound = result.quality().is_sound();
        if let Some(inversion) = result.inversion.as_ref().filter(|_| change == Change::First && is_sound) {
            self.residuals.add(inversion);
        }
        self.results += u64::from(change == Change::First);
        self.awaited.remove(&sounding);
        self.stale.remove(&sounding);
        self.record(tracked);
        if moves_background {
            self.find_stale_after(sounding);
        }
        change
    }

    /// As `judge`, for a result read from a folder. If it was stored with other flags than it earns, it is stale.
    pub fn judge_stored(&mut self, result: &mut SoundingResult) {
        let stored = result.flags();
        self.judge(result);
        if result.flags() != stored && result.station.sounding >= self.first_unsettled {
            self.stale.insert(result.station.sounding);
        }
    }

    /// Judges the result of a stale sounding. Returns whether its findings have changed, so that it needs saving.
    pub fn judge_again(&mut self, result: &mut SoundingResult) -> bool {
        let before = result.findings.clone();
        self.judge(result);
        result.findings != before
    }

    /// Results in flight order leave none.
    pub fn newest_stale(&self) -> Option<u64> {
        self.stale.last().copied()
    }

    pub fn awaited(&self) -> &BTreeSet<u64> {
        &self.awaited
    }

    /// Soundings before this one change no more.
    pub fn first_unsettled(&self) -> u64 {
        self.first_unsettled
    }

    /// The inverted soundings that a better result could still replace.
    pub fn answers(&self) -> impl DoubleEndedIterator<Item = (u64, Answer)> {
        let unsettled = self.soundings.range(self.first_unsettled..);
        unsettled.filter_map(|(&sounding, _)| Some((sounding, self.answer(sounding)?)))
    }

    pub fn answer(&self, sounding: u64) -> Option<Answer> {
        self.soundings.get(&sounding)?.answer.filter(|_| !self.awaited.contains(&sounding))
    }

    /// How many soundings have had a result.
    pub fn results(&self) -> u64 {
        self.results
    }

    /// What the latest fits show to be wrong with the settings.
    pub fn warnings(&self, gates: &Gates) -> Vec<String> {
        self.residuals.warnings(gates).collect()
    }

    /// An unchanged list is the same `Arc`.
    pub fn alerts(&mut self) -> Arc<AlertList> {
        self.alerts.list(|first| self.soundings.range(first..).map(|(_, tracked)| &tracked.flagged), &self.limits)
    }

    fn flag(&self, result: &mut SoundingResult) -> Tracked {
        let own = || result.findings.iter().find(|finding| finding.flag.is_of_line()).cloned();
        let mark = self.marks.get(&result.station.sounding).cloned().unwrap_or_else(own);
        result.findings.retain(|finding| !finding.flag.is_ground());
        let (mut answer, mut conductance, mut background_s) = (None, None, None);
        if let Some(inversion) = &result.inversion {
            let quality = Quality::of(&result.station, &result.findings);
            let mark = mark.filter(|mark| verdict::bears_on(mark, inversion));
            let (judgement, mut found) =
                verdict::judge_on_line(inversion, quality, mark.as_ref(), &Policy::new(&self.limits));
            result.judgement = Some(judgement);
            background_s = self.background_s(&FlaggedSounding::new(&result.station, &[], None));
            // A conductance means little without a fit, or with a fit to wrong gates.
            let follows_wrong_gates = !bad_gate::followed(inversion, judgement.verdict).is_empty();
            if quality.is_sound() && judgement.verdict != Verdict::Unexplained && !follows_wrong_gates {
                conductance = Conductance::of(result, &self.limits);
                found.extend(conductor::finding(result, background_s, &self.limits));
            }
            found.sort_by_key(|finding| finding.flag);
            found.extend(bad_gate::check(inversion, judgement.verdict).filter(|_| quality.is_sound()));
            answer = Some(Answer { effort: result.effort, is_open: judgement.is_open });
            result.findings.splice(..0, found.into_iter().chain(mark));
            result.findings.extend(depth_lost::finding(result, &self.limits));
        }
        let flagged = FlaggedSounding::new(&result.station, &result.findings, result.judgement);
        Tracked { flagged, has_result: true, answer, conductance, background_s }
    }

    /// The median conductance of the track just before a sounding.
    fn background_s(&self, of: &FlaggedSounding) -> Option<f64> {
        let earlier = self.soundings.range(..of.place.sounding).rev().map(|(_, earlier)| earlier);
        let near = earlier.take_while(|earlier| self.is_background(earlier, of));
        let mut conductances_s: Vec<f64> = near.filter_map(|earlier| Some(earlier.conductance?.median_s)).collect();
        let median_s = median_in_place(&mut conductances_s).filter(|_| conductances_s.len() >= LEAST_BACKGROUND)?;
        // To two figures, so that refining the background seldom changes the findings that quote it.
        format!("{median_s:.1e}").parse().ok()
    }

    fn is_background(&self, Tracked { flagged: earlier, .. }: &Tracked, of: &FlaggedSounding) -> bool {
        earlier.pass == of.pass
            && of.place.sounding - earlier.place.sounding <= MOST_BACKGROUND
            && of.place.distance_m - earlier.place.distance_m <= self.limits.background_m
    }

    /// A conductor's finding quotes its background, so any change of that makes it stale.
    fn find_stale_after(&mut self, changed: u64) {
        let mut from_changed = self.soundings.range(changed..).map(|(_, tracked)| tracked);
        let Some(changed) = from_changed.next() else { return };
        let is_stale = |later: &&Tracked| {
            later.conductance.is_some_and(|conductance| {
                let background_s = self.background_s(&later.flagged);
                let is_conductor = |background_s| conductance.is_conductor(background_s, &self.limits);
                background_s != later.background_s && [background_s, later.background_s].into_iter().any(is_conductor)
            })
        };
        let affected = from_changed.take_while(|later| self.is_background(changed, &later.flagged));
        let stale = affected.filter(is_stale).map(|later| later.flagged.place.sounding);
        let stale: Vec<u64> = stale.filter(|sounding| !self.awaited.contains(sounding)).collect();
        self.stale.extend(stale);
    }

    fn record(&mut self, mut tracked: Tracked) {
        let sounding = tracked.flagged.place.sounding;
        if let Some((_, neighbour)) = self.soundings.range(..=sounding).next_back() {
            tracked.flagged.share_with(&neighbour.flagged);
        }
        if self.soundings.get(&sounding).is_none_or(|before| before.flagged != tracked.flagged) {
            self.alerts.note_change(sounding);
        }
        self.soundings.insert(sounding, tracked);
        // What follows this sounding may be about to turn stale.
        self.settle_before(sounding);
    }

    /// Settles the soundings before `bound` that have left the window and wait for nothing.
    fn settle_before(&mut self, bound: u64) {
        let pending = self.awaited.first().into_iter().chain(self.stale.first()).copied();
        let bound = pending.fold(bound.min(self.newest_stack.saturating_sub(self.window)), u64::min);
        self.first_unsettled = self.first_unsettled.max(bound);
        while let Some((&number, oldest)) = self.soundings.first_key_value()
            && number < self.first_unsettled
            && let Some((_, unsettled)) = self.soundings.range(self.first_unsettled..).next()
            && !self.is_background(oldest, &unsettled.flagged)
        {
            self.alerts.settle(&oldest.flagged, &self.limits);
            self.marks.remove(&number);
            self.soundings.pop_first();
        }
    }
}
