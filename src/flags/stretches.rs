//! Joins flagged soundings into stretches, with hysteresis: a stretch becomes an alert once enough of it is flagged,
//! and ends only after `join_m` of clean track. The same soundings give the ledger its record of what was flown.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::climb::{Climb, Phase};
use super::course::Course;
use super::flagged::FlaggedSounding;
use super::stretch::Stretch;
use crate::ledger::{Contract, Flown, LineKind};
use crate::records::statistics::Thinned;
use crate::records::{Flag, Place};
use crate::settings::FlagSettings;

/// Past this the oldest are dropped, and counted.
pub const MAX_ALERTS: usize = 5000;
/// Conductances of a pass that say what its ground is like: at least, and as many as are kept.
const PASS_SAMPLE: [usize; 2] = [8, 128];

/// The stretches of the soundings pushed so far, which must come in flight order.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stretches {
    /// The first sounding not yet pushed.
    pub next: u64,
    pub dropped: usize,
    /// Shared between copies, which are made with every change and would fragment the heap.
    closed: Vec<Arc<Stretch>>,
    open: Vec<Stretch>,
    flown: Flown,
    pass: Option<OpenPass>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct OpenPass {
    number: u64,
    last: Option<Place>,
    /// The last two places that have a position, the older first.
    located: [Option<Place>; 2],
    climb: Climb,
    conductances_s: Option<Thinned<f64>>,
}

impl Stretches {
    pub fn new(contract: Contract) -> Self {
        Self { next: 0, dropped: 0, closed: Vec::new(), open: Vec::new(), flown: Flown::new(contract), pass: None }
    }

    pub fn push(&mut self, flagged: &FlaggedSounding, limits: &FlagSettings) {
        let place = flagged.place;
        self.next = place.sounding.saturating_add(1);
        if self.pass.as_ref().is_some_and(|pass| pass.number != flagged.pass) {
            self.end_pass(limits);
        }
        let mut pass = self.pass.take().unwrap_or_else(|| OpenPass { number: flagged.pass, ..OpenPass::default() });
        let previous = pass.last.replace(place);
        if let Some(conductance_s) = flagged.conductance_s {
            pass.conductances_s.get_or_insert_with(|| Thinned::new(PASS_SAMPLE[1])).offer(|| conductance_s);
        }
        self.open.iter_mut().for_each(|stretch| stretch.span_m[1] = stretch.span_m[1].min(place.distance_m));
        let kind = self.follow_climb(&mut pass.climb, flagged);
        self.flown.add(&flagged.line, flagged.footprint(kind));

        // Neighbouring soundings join however far apart they are.
        let neighbour_m = previous.filter(|last| last.sounding + 1 == place.sounding).map(|last| last.distance_m);
        self.close(|stretch| {
            let continues = neighbour_m == Some(stretch.held_m) && flagged.has(|flag| stretch.flag.is_held_by(flag));
            place.distance_m - stretch.held_m > limits.join_m && !continues
        });
        // A sounding whose neighbour has yet to arrive cannot vouch for the track between them.
        // The first of a pass is centred on its own track.
        let first_m = Some(2.0 * place.distance_m).filter(|&track_m| previous.is_none() && track_m <= limits.join_m);
        let step_m = neighbour_m.map(|last_m| place.distance_m - last_m).or(first_m).unwrap_or(0.0);
        let on_survey = kind != LineKind::Calibration && !limits.ferry_lines.iter().any(|line| **line == *flagged.line);
        for finding in &flagged.findings {
            let Some(alert_kind) = finding.flag.kind().filter(|_| !is_expected(finding.flag, kind)) else { continue };
            let index = self.open.iter().position(|stretch| stretch.flag == finding.flag).unwrap_or_else(|| {
                let mut stretch = Stretch::new(alert_kind, finding, (&flagged.line, flagged.pass), previous, place);
                stretch.course = Course::after(pass.located);
                self.open.push(stretch);
                self.open.len() - 1
            });
            self.open[index].extend(flagged, finding, step_m, limits);
            self.open[index].on_survey |= on_survey;
        }
        for stretch in &mut self.open {
            if flagged.has(|flag| stretch.flag.is_held_by(flag)) {
                stretch.held_m = place.distance_m;
            }
            if flagged.is_located() {
                stretch.course.pass_through(place, stretch.alert.end.sounding);
            }
        }
        if flagged.is_located() {
            pass.located = [pass.located[1], Some(place)];
        }
        self.pass = Some(pass);
    }

    /// What began in the climb to a calibration is withdrawn on arrival. What began before the climb stands.
    fn follow_climb(&mut self, climb: &mut Climb, flagged: &FlaggedSounding) -> LineKind {
        let is_high = flagged.has(|flag| flag == Flag::HighAltitude);
        let is_in_place = !flagged.has(|flag| Flag::Height.is_held_by(flag));
        match climb.follow(flagged.place.distance_m, flagged.height_m, is_high, is_in_place) {
            Phase::Flying if flagged.off_survey => return LineKind::Turn,
            Phase::Flying => return LineKind::Survey,
            Phase::Arrived { climb_from_m } => {
                let is_of_climb = |stretch: &Stretch| {
                    let alert = &stretch.alert;
                    stretch.flag.comes_with_climb()
                        && alert.pass == flagged.pass
                        && alert.start.distance_m >= climb_from_m
                };
                self.open.retain(|stretch| !is_of_climb(stretch));
                self.closed.retain(|stretch| !is_of_climb(stretch));
                self.flown.climbed_from(flagged.pass, climb_from_m);
            }
            Phase::Away => {}
        }
        LineKind::Calibration
    }

    fn close(&mut self, is_over: impl Fn(&Stretch) -> bool) {
        self.closed.extend(self.open.extract_if(.., |stretch| is_over(stretch)).filter(Stretch::counts).map(Arc::new));
        if self.closed.len() > MAX_ALERTS {
            self.dropped += MAX_ALERTS / 10;
            for stretch in self.closed.drain(..MAX_ALERTS / 10).filter(|stretch| stretch.is_fault()) {
                self.flown.lose(stretch.alert.pass, stretch.span_m);
            }
        }
    }

    /// A conductor that passed only the fixed limit must stand out from the pass's lower quartile.
    fn end_pass(&mut self, limits: &FlagSettings) {
        self.close(|_| true);
        let Some(OpenPass { number, conductances_s: Some(kept), .. }) = self.pass.take() else { return };
        let mut sample_s = kept.items;
        if sample_s.len() < PASS_SAMPLE[0] {
            return;
        }
        sample_s.sort_by(f64::total_cmp);
        let standing_out_s = limits.conductor_contrast * sample_s[sample_s.len() / 4];
        for stretch in self.closed.iter_mut().rev().take_while(|stretch| stretch.alert.pass == number) {
            if stretch.flag == Flag::Conductor
                && stretch.least_limit >= limits.conductor_s
                && stretch.value_sum < standing_out_s * stretch.alert.soundings as f64
            {
                Arc::make_mut(stretch).is_regional = true;
            }
        }
    }

    /// Every stretch that counts, the open ones too, in flight order.
    pub fn finish(mut self, limits: &FlagSettings) -> (Vec<Arc<Stretch>>, Flown) {
        self.end_pass(limits);
        self.closed.sort_by_key(|stretch| (stretch.alert.start.sounding, stretch.flag));
        let passes = self.closed.chunk_by(|one, other| one.alert.pass == other.alert.pass);
        let kept = passes.flat_map(|pass| pass.iter().filter(|stretch| !is_accounted_for(stretch, pass, limits)));
        (kept.cloned().collect(), self.flown)
    }
}

/// Off the survey, nobody needs data that can be inverted.
fn is_expected(flag: Flag, kind: LineKind) -> bool {
    match kind {
        LineKind::Survey => false,
        LineKind::Turn => matches!(flag, Flag::Unusable | Flag::NoSignal),
        LineKind::Calibration => flag.comes_with_climb(),
    }
}

fn is_accounted_for(stretch: &Stretch, pass: &[Arc<Stretch>], limits: &FlagSettings) -> bool {
    // Spares the search for all other flags, which in a long pass would be most of the work.
    matches!(stretch.flag, Flag::Unexplained | Flag::IpIfLayered)
        && pass.iter().any(|other| {
            other.is_alert
                && stretch.flag.is_part_of(other.flag)
                && other.alert.start.distance_m - limits.join_m <= stretch.alert.start.distance_m
                && stretch.alert.end.distance_m <= other.alert.end.distance_m + limits.join_m
        })
}
