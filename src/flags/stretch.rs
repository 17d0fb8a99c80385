//! Joins flagged soundings into stretches, with hysteresis: a stretch becomes an alert once enough of it is flagged,
//! and ends only after `join_m` of clean track.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::course::{Course, Coverage};
use crate::records::statistics::Thinned;
use crate::records::{Alert, AlertKind, Finding, Flag, Judgement, Place, Station};
use crate::settings::FlagSettings;

/// Past this the oldest are dropped, and counted.
pub const MAX_ALERTS: usize = 5000;
/// Conductances of a pass that say what its ground is like: at least, and as many as are kept.
const PASS_SAMPLE: [usize; 2] = [8, 128];

/// What the alerts need of a sounding.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FlaggedSounding {
    pub line: String,
    pub pass: u64,
    pub place: Place,
    pub flags: Box<[Flag]>,
    /// Of the flags that raise alerts.
    pub findings: Box<[Finding]>,
    /// The posterior median.
    pub conductance_s: Option<f64>,
    /// Any body here surely decays as slowly as a good conductor does.
    pub decays_slowly: bool,
}

impl FlaggedSounding {
    pub fn new(station: &Station, findings: &[Finding]) -> Self {
        Self {
            line: station.line.clone(),
            pass: station.pass,
            place: Place::of(station),
            flags: findings.iter().map(|finding| finding.flag).collect(),
            findings: findings.iter().filter(|finding| finding.flag.kind().is_some()).cloned().collect(),
            conductance_s: None,
            decays_slowly: false,
        }
    }

    /// Adds what the alerts need of the inversion that gave the findings.
    pub fn with_judgement(mut self, judgement: Judgement) -> Self {
        (self.conductance_s, self.decays_slowly) = (Some(judgement.conductance_s), judgement.decays_slowly);
        let mut findings = self.findings.into_vec();
        // BFIPD is all that this flag rests on, so without convergence it only keeps a stretch open.
        findings.retain(|finding| finding.flag != Flag::IpIfLayered || judgement.has_converged);
        // Proof of IP counts towards the weaker alert too, but is never its peak.
        if let Some(proof) = findings.iter().find(|finding| finding.flag == Flag::Ip) {
            findings.push(Flag::IpIfLayered.finding(String::new(), proof.limit, proof.limit));
        }
        Self { findings: findings.into(), ..self }
    }

    pub fn has(&self, test: impl Fn(Flag) -> bool) -> bool {
        self.flags.iter().copied().any(test)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stretch {
    pub flag: Flag,
    pub alert: Arc<Alert>,
    pub course: Course,
    /// Some of it is survey data, and not a ferry leg or a calibration.
    pub on_survey: bool,
    /// A conductor that is only the ground of its whole pass, so that infill would show nothing new.
    pub is_regional: bool,
    /// The lowest limit that a finding has passed, and the sum of their values.
    least_limit: f64,
    value_sum: f64,
    flagged_m: f64,
    /// Distance of the last sounding that held it open.
    held_m: f64,
    coverage: Coverage,
}

impl Stretch {
    fn new(
        flag: Flag,
        kind: AlertKind,
        flagged: &FlaggedSounding,
        start: Place,
        finding: &Finding,
        course: Course,
    ) -> Self {
        let alert = Arc::new(Alert {
            flag,
            kind,
            priority: flag.priority(),
            rests_on: flag.rests_on().to_owned(),
            line: flagged.line.clone(),
            pass: flagged.pass,
            start,
            end: flagged.place,
            peak: flagged.place,
            soundings: 0,
            reason: finding.reason.clone(),
            value: finding.value,
            limit: finding.limit,
            reflown: false,
        });
        let held_m = flagged.place.distance_m;
        Self {
            flag,
            alert,
            course,
            on_survey: false,
            is_regional: false,
            least_limit: finding.limit,
            value_sum: 0.0,
            flagged_m: 0.0,
            held_m,
            coverage: Coverage::default(),
        }
    }

    fn extend(&mut self, flagged: &FlaggedSounding, finding: &Finding, step_m: f64) {
        let (alert, place) = (Arc::make_mut(&mut self.alert), flagged.place);
        if self.flag == Flag::Body && flagged.decays_slowly {
            alert.priority = 1;
        }
        if (finding.value - finding.limit).abs() > (alert.value - alert.limit).abs() {
            (alert.peak, alert.value, alert.limit) = (place, finding.value, finding.limit);
            alert.reason.clone_from(&finding.reason);
        }
        alert.end = place;
        alert.soundings += 1;
        self.flagged_m += step_m;
        self.least_limit = self.least_limit.min(finding.limit);
        self.value_sum += finding.value;
    }

    /// Rows far apart each stand for a long way, so one flagged row is not enough unless the distance asked is nil.
    fn is_alert(&self, limits: &FlagSettings) -> bool {
        let over_m = alert_over_m(self.flag, limits);
        over_m == 0.0 || (self.flagged_m >= over_m && self.alert.soundings >= 2)
    }
}

/// Flagged track that raises an alert.
fn alert_over_m(flag: Flag, limits: &FlagSettings) -> f64 {
    match flag {
        _ if flag.kind() == Some(AlertKind::Anomaly) => limits.anomaly_over_m,
        Flag::Height => limits.height_over_m,
        Flag::Speed => limits.speed_over_m,
        Flag::Tilt => limits.tilt_over_m,
        Flag::OffLine => limits.off_line_over_m,
        Flag::Gap => 0.0,
        // A power line can upset one gate of a few soundings.
        Flag::BadGate => 3.0 * limits.fault_over_m,
        _ => limits.fault_over_m,
    }
}

/// The stretches of the soundings pushed so far, which must come in flight order.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Stretches {
    /// The first sounding not yet pushed.
    pub next: u64,
    pub dropped: usize,
    /// Shared between copies, which are made with every change and would fragment the heap.
    closed: Vec<Arc<Stretch>>,
    open: Vec<Stretch>,
    /// Pass and place of the last sounding.
    last: Option<(u64, Place)>,
    /// The last two places of this pass that have a position, the older first.
    located: [Option<Place>; 2],
    /// Has been at high altitude, and is not yet back at survey height.
    descending: bool,
    /// Of this pass.
    conductances_s: Option<Thinned<f64>>,
}

impl Stretches {
    pub fn push(&mut self, flagged: &FlaggedSounding, limits: &FlagSettings) {
        let place = flagged.place;
        self.next = place.sounding.saturating_add(1);
        let previous = self.last.filter(|last| last.0 == flagged.pass).map(|last| last.1);
        let is_high = flagged.has(|flag| flag == Flag::HighAltitude);
        if is_high {
            self.open.retain(|stretch| !stretch.flag.comes_with_climb());
        }
        if previous.is_none() {
            self.close(|_| true, limits);
            self.find_regional_conductors(limits);
            self.located = [None; 2];
        }
        self.last = Some((flagged.pass, place));
        if let Some(conductance_s) = flagged.conductance_s {
            self.conductances_s.get_or_insert_with(|| Thinned::new(PASS_SAMPLE[1])).offer(|| conductance_s);
        }
        let still_high = previous.is_some() && flagged.has(|flag| Flag::Height.is_held_by(flag));
        self.descending = is_high || (self.descending && still_high);

        // Neighbouring soundings join however far apart they are.
        let neighbour_m = previous.filter(|last| last.sounding + 1 == place.sounding).map(|last| last.distance_m);
        self.close(
            |stretch| {
                let continues =
                    neighbour_m == Some(stretch.held_m) && flagged.has(|flag| stretch.flag.is_held_by(flag));
                place.distance_m - stretch.held_m > limits.join_m && !continues
            },
            limits,
        );
        // A sounding whose neighbour has yet to arrive cannot vouch for the track between them.
        // The first of a pass is centred on its own track.
        let first_m = Some(2.0 * place.distance_m).filter(|&track_m| previous.is_none() && track_m <= limits.join_m);
        let step_m = neighbour_m.map(|last_m| place.distance_m - last_m).or(first_m).unwrap_or(0.0);
        let on_survey = !is_high && !limits.ferry_lines.contains(&flagged.line);
        for finding @ Finding { flag, .. } in &flagged.findings {
            let Some(kind) = flag.kind().filter(|_| !(self.descending && flag.comes_with_climb())) else { continue };
            let index = self.open.iter().position(|stretch| stretch.flag == *flag).unwrap_or_else(|| {
                let start = previous.filter(|_| *flag == Flag::Gap).unwrap_or(place);
                self.open.push(Stretch::new(*flag, kind, flagged, start, finding, Course::after(self.located)));
                self.open.len() - 1
            });
            self.open[index].extend(flagged, finding, step_m);
            self.open[index].on_survey |= on_survey;
        }
        let is_located = place.position().is_known() && !flagged.has(|flag| flag == Flag::Gps);
        for stretch in &mut self.open {
            if flagged.has(|flag| stretch.flag.is_held_by(flag)) {
                stretch.held_m = place.distance_m;
            }
            if is_located {
                stretch.course.pass_through(place, stretch.alert.end.sounding);
            }
        }
        if is_located {
            self.located = [self.located[1], Some(place)];
        }
        if on_survey && !flagged.has(|flag| flag.kind() == Some(AlertKind::Fault)) {
            self.cover_faults(flagged, limits);
        }
    }

    fn close(&mut self, is_over: impl Fn(&Stretch) -> bool, limits: &FlagSettings) {
        let ended = self.open.extract_if(.., |stretch| is_over(stretch));
        self.closed.extend(ended.filter(|stretch| stretch.is_alert(limits)).map(Arc::new));
        if self.closed.len() > MAX_ALERTS {
            self.dropped += self.closed.drain(..MAX_ALERTS / 10).len();
        }
    }

    /// Ends a pass. A conductor that passed only the fixed limit must stand out from the pass's lower quartile.
    fn find_regional_conductors(&mut self, limits: &FlagSettings) {
        let mut sample_s = self.conductances_s.take().map_or_else(Vec::new, |kept| kept.items);
        let Some((pass, _)) = self.last.filter(|_| sample_s.len() >= PASS_SAMPLE[0]) else { return };
        sample_s.sort_by(f64::total_cmp);
        let standing_out_s = limits.conductor_contrast * sample_s[sample_s.len() / 4];
        for stretch in self.closed.iter_mut().rev().take_while(|stretch| stretch.alert.pass == pass) {
            if stretch.flag == Flag::Conductor
                && stretch.least_limit >= limits.conductor_s
                && stretch.value_sum < standing_out_s * stretch.alert.soundings as f64
            {
                Arc::make_mut(stretch).is_regional = true;
            }
        }
    }

    fn cover_faults(&mut self, flagged: &FlaggedSounding, limits: &FlagSettings) {
        let is_due = |alert: &Alert| alert.kind == AlertKind::Fault && !alert.reflown && alert.pass != flagged.pass;
        let Some(point) = flagged.place.position().point() else { return };
        let is_near = |stretch: &Stretch| stretch.flag == Flag::Gps || !stretch.course.is_far_from(point, limits);
        for stretch in self.closed.iter_mut().filter(|stretch| is_near(stretch) && is_due(&stretch.alert)) {
            let Stretch { alert, course, coverage, .. } = Arc::make_mut(stretch);
            if coverage.add(alert, course, flagged, limits) {
                Arc::make_mut(alert).reflown = true;
            }
        }
    }

    /// Every stretch that is an alert, the open ones too, in flight order.
    pub fn finish(mut self, limits: &FlagSettings) -> Vec<Arc<Stretch>> {
        self.closed.extend(self.open.drain(..).filter(|stretch| stretch.is_alert(limits)).map(Arc::new));
        self.find_regional_conductors(limits);
        self.closed.sort_by_key(|stretch| (stretch.alert.start.sounding, stretch.flag));
        let passes = self.closed.chunk_by(|one, other| one.alert.pass == other.alert.pass);
        let kept = passes.flat_map(|pass| pass.iter().filter(|stretch| !is_accounted_for(stretch, pass, limits)));
        kept.cloned().collect()
    }
}

fn is_accounted_for(stretch: &Stretch, pass: &[Arc<Stretch>], limits: &FlagSettings) -> bool {
    // Spares the search for all other flags, which in a long pass would be most of the work.
    matches!(stretch.flag, Flag::Unexplained | Flag::IpIfLayered)
        && pass.iter().any(|other| {
            stretch.flag.is_part_of(other.flag)
                && other.alert.start.distance_m - limits.join_m <= stretch.alert.start.distance_m
                && stretch.alert.end.distance_m <= other.alert.end.distance_m + limits.join_m
        })
}
