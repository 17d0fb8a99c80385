//! What the crew did at the page: marks, acknowledgements and decisions on reflights.
//!
//! Entries name a line and fiducials, and not soundings, so they hold when the flight is stacked again.

use std::ops::Not;

use serde::{Deserialize, Serialize};

use super::{Alert, AlertKind, Decision, Flag, Point, Reflight, Sample, Waypoint};

/// A dismissed entry may grow by this much, as its last results come in, and stay dismissed.
const SAME_LENGTH_M: f64 = 150.0;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CrewLog {
    pub marks: Vec<Mark>,
    /// Alarms that were acknowledged, with their words as the note.
    pub alarms: Vec<Mark>,
    /// Those that the daemon has raised, until they are acknowledged.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub waiting_alarms: Vec<RaisedAlarm>,
    pub acknowledged: Vec<Acknowledgement>,
    pub decisions: Vec<ReflightDecision>,
}

/// Where the newest sample was taken.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Whereabouts {
    pub line: String,
    pub fiducial: f64,
    #[serde(flatten)]
    pub position: Waypoint,
}

impl Whereabouts {
    pub fn of(sample: &Sample) -> Self {
        let position = Waypoint {
            easting: sample.point.map(|point| point.easting),
            northing: sample.point.map(|point| point.northing),
            latitude: sample.geographic.map(|degrees| degrees.latitude),
            longitude: sample.geographic.map(|degrees| degrees.longitude),
        };
        Self { line: sample.line.clone(), fiducial: sample.fiducial, position }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    /// `None` before the first sample.
    pub at: Option<Whereabouts>,
    pub unix_time_s: u64,
    pub note: String,
    /// No data were coming in, so the aircraft may have been far from `at`.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub is_position_old: bool,
    /// It stays in the list, so that later marks keep their numbers.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub is_deleted: bool,
    /// Only in `view`: its folder, counted from 0.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub flight: Option<usize>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RaisedAlarm {
    /// The health check that raised it.
    pub cause: String,
    #[serde(flatten)]
    pub mark: Mark,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LinePart {
    pub line: String,
    pub first_fiducial: f64,
    pub last_fiducial: f64,
}

impl LinePart {
    /// Fiducials may run either way.
    fn overlaps(&self, line: &str, [first, last]: [f64; 2]) -> bool {
        self.line == line
            && first.min(last) <= self.first_fiducial.max(self.last_fiducial)
            && first.max(last) >= self.first_fiducial.min(self.last_fiducial)
    }

    pub fn meets(&self, reflight: &Reflight) -> bool {
        self.overlaps(&reflight.line, [reflight.first_fiducial, reflight.last_fiducial])
    }
}

/// Holds for the alert however it grows.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Acknowledgement {
    pub flag: String,
    #[serde(flatten)]
    pub part: LinePart,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ReflightDecision {
    pub decision: Decision,
    pub kind: AlertKind,
    #[serde(flatten)]
    pub part: LinePart,
    /// The entry as the crew saw it.
    pub flags: Vec<Flag>,
    pub length_m: f64,
    /// Of the entry. Fiducials start again on another day, so they alone do not say which ground is meant.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub middle: Option<Point>,
    /// The entry was a new line. The one on the other side of the flown line has the same fiducials.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub is_new_line: bool,
}

impl ReflightDecision {
    /// Where either has no position, the fiducials decide.
    fn is_of(&self, reflight: &Reflight) -> bool {
        let is_near = self
            .middle
            .zip(reflight.middle())
            .is_none_or(|(own, other)| own.distance_m(other) <= (self.length_m + reflight.length_m) / 2.0);
        let aside_m = self.middle.filter(|_| self.is_new_line).and_then(|own| reflight.aside_m(own));
        let is_in_line = aside_m.is_none_or(|aside_m| aside_m < Reflight::SAME_TRACK_M);
        self.kind == reflight.kind && self.part.meets(reflight) && is_near && is_in_line
    }

    /// A dismissal lapses when the entry becomes more than what was dismissed.
    fn holds_for(&self, reflight: &Reflight) -> bool {
        let is_as_seen = reflight.length_m <= self.length_m + SAME_LENGTH_M
            && reflight.flags.iter().all(|flag| self.flags.contains(flag));
        self.is_of(reflight) && (self.decision == Decision::Accepted || is_as_seen)
    }
}

impl CrewLog {
    pub fn has_acknowledged(&self, alert: &Alert) -> bool {
        let fiducials = [alert.start.fiducial, alert.end.fiducial];
        self.acknowledged
            .iter()
            .any(|seen| seen.flag == alert.flag.to_string() && seen.part.overlaps(&alert.line, fiducials))
    }

    /// `None` takes a decision back.
    pub fn decide(&mut self, reflight: &Reflight, decision: Option<Decision>) {
        self.decisions.retain(|old| !old.is_of(reflight));
        let Reflight { kind, line, first_fiducial, last_fiducial, flags, length_m, .. } = reflight.clone();
        let (part, middle) = (LinePart { line, first_fiducial, last_fiducial }, reflight.middle());
        self.decisions.extend(decision.map(|decision| ReflightDecision {
            decision,
            kind,
            part,
            flags,
            length_m,
            middle,
            is_new_line: !reflight.anomalies.is_empty(),
        }));
    }

    /// The list with the crew's decisions. Dismissed entries go last, so the others keep one number everywhere.
    pub fn decided(&self, reflights: &[Reflight]) -> Vec<Reflight> {
        let mut reflights = reflights.to_vec();
        for reflight in &mut reflights {
            reflight.decision = self.decisions.iter().rfind(|one| one.holds_for(reflight)).map(|one| one.decision);
        }
        reflights.sort_by_key(Reflight::is_dismissed);
        reflights
    }

    /// Has each mark say which of several flights it belongs to.
    pub fn of_flight(mut self, flight: usize) -> Self {
        self.marks.iter_mut().for_each(|mark| mark.flight = Some(flight));
        self
    }

    pub fn append(&mut self, later: Self) {
        self.marks.extend(later.marks);
        self.alarms.extend(later.alarms);
        self.waiting_alarms.extend(later.waiting_alarms);
        self.acknowledged.extend(later.acknowledged);
        self.decisions.extend(later.decisions);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reflight(line: &str, length_m: f64, flags: &[Flag]) -> Reflight {
        Reflight {
            kind: AlertKind::Fault,
            priority: 2,
            line: line.into(),
            pass: 0,
            start: Waypoint::default(),
            end: Waypoint::default(),
            length_m,
            first_fiducial: 10.0,
            last_fiducial: 10.0 + length_m / 25.0,
            flags: flags.into(),
            reason: String::new(),
            decision: None,
            rank: 0,
            anomalies: Vec::new(),
        }
    }

    #[test]
    fn a_dismissal_lapses_when_the_fault_goes_on_or_gains_a_cause() {
        let mut log = CrewLog::default();
        log.decide(&reflight("7", 900.0, &[Flag::Tilt]), Some(Decision::Dismissed));
        let is_dismissed = |entry| log.decided(&[entry])[0].is_dismissed();
        assert!(is_dismissed(reflight("7", 990.0, &[Flag::Tilt])));
        assert!(!is_dismissed(reflight("7", 2000.0, &[Flag::Tilt])));
        assert!(!is_dismissed(reflight("7", 900.0, &[Flag::Dead, Flag::Tilt])));
        assert!(!is_dismissed(reflight("8", 900.0, &[Flag::Tilt])));
    }

    #[test]
    fn a_dismissal_stays_with_its_ground_when_the_fiducials_start_again() {
        let placed = |east_m: f64| {
            let at = |easting| Waypoint { easting: Some(easting), northing: Some(0.0), ..Waypoint::default() };
            Reflight { start: at(east_m), end: at(east_m + 900.0), ..reflight("7", 900.0, &[Flag::Tilt]) }
        };
        let mut log = CrewLog::default();
        log.decide(&placed(0.0), Some(Decision::Dismissed));
        assert_eq!([30.0, 2000.0].map(|east_m| log.decided(&[placed(east_m)])[0].is_dismissed()), [true, false]);
    }

    #[test]
    fn dismissing_a_new_line_leaves_the_one_on_the_other_side() {
        let twins = [-50.0, 50.0].map(|northing| {
            let at = |easting| Waypoint { easting: Some(easting), northing: Some(northing), ..Waypoint::default() };
            Reflight { start: at(0.0), end: at(900.0), anomalies: vec![1], ..reflight("7", 900.0, &[Flag::Body]) }
        });
        let mut log = CrewLog::default();
        log.decide(&twins[0], Some(Decision::Dismissed));
        log.decide(&twins[1], Some(Decision::Accepted));
        let decided: Vec<_> = log.decided(&twins).iter().map(|one| (one.start.northing, one.decision)).collect();
        assert_eq!(decided, [(Some(50.0), Some(Decision::Accepted)), (Some(-50.0), Some(Decision::Dismissed))]);
    }

    #[test]
    fn dismissed_entries_go_last_until_the_decision_is_taken_back() {
        let (mut log, list) = (CrewLog::default(), ["7", "8"].map(|line| reflight(line, 900.0, &[Flag::Tilt])));
        log.decide(&list[0], Some(Decision::Dismissed));
        log.decide(&list[1], Some(Decision::Accepted));
        let shown = |log: &CrewLog| log.decided(&list).into_iter().map(|one| (one.line, one.decision)).collect();
        let decided: Vec<_> = shown(&log);
        assert_eq!(decided, [("8".into(), Some(Decision::Accepted)), ("7".into(), Some(Decision::Dismissed))]);
        log.decide(&list[0], None);
        assert_eq!(shown(&log)[0], ("7".into(), None));
    }
}
