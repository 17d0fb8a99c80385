//! One flag held over a stretch of one pass, and when that is an alert.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::course::Course;
use super::flagged::FlaggedSounding;
use crate::ledger::{Dispute, Span};
use crate::records::{Alert, AlertKind, Finding, Flag, Place};
use crate::settings::FlagSettings;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stretch {
    pub flag: Flag,
    pub alert: Arc<Alert>,
    /// Enough of it is flagged to tell the crew.
    pub is_alert: bool,
    /// Some of it has no data, so it is flown again however short it is.
    pub lacks_data: bool,
    /// From the sounding before it to the one after: the track that a fault leaves unproven.
    pub span_m: Span,
    pub course: Course,
    /// Some of it is survey data, and not a ferry leg or a calibration.
    pub on_survey: bool,
    /// A conductor that is only the ground of its whole pass, so that infill would show nothing new.
    pub is_regional: bool,
    /// The lowest limit that a finding has passed, and the sum of their values.
    pub least_limit: f64,
    pub value_sum: f64,
    flagged_m: f64,
    /// Distance of the last sounding that held it open.
    pub held_m: f64,
}

impl Stretch {
    /// Has no sounding yet. `before` is the sounding before `at`, if the pass has one.
    pub fn new(
        kind: AlertKind,
        finding: &Finding,
        (line, pass): (&str, u64),
        before: Option<Place>,
        at: Place,
    ) -> Self {
        let flag = finding.flag;
        let alert = Arc::new(Alert {
            flag,
            kind,
            priority: flag.priority(),
            rests_on: flag.rests_on().to_owned(),
            line: line.to_owned(),
            pass,
            start: before.filter(|_| flag == Flag::Gap).unwrap_or(at),
            end: at,
            peak: at,
            soundings: 0,
            reason: finding.reason.clone(),
            value: finding.value,
            limit: finding.limit,
            reflown: false,
        });
        Self {
            flag,
            alert,
            is_alert: false,
            lacks_data: false,
            span_m: [before.map_or(f64::NEG_INFINITY, |before| before.distance_m), f64::INFINITY],
            course: Course::default(),
            on_survey: false,
            is_regional: false,
            least_limit: finding.limit,
            value_sum: 0.0,
            flagged_m: 0.0,
            held_m: at.distance_m,
        }
    }

    pub fn of_dispute(Dispute { pass, line, ends: [start, end], other_line, share, limit }: Dispute) -> Self {
        let reason = format!(
            "reads {:.0}% {} than another pass over this ground, on line {other_line}; the limit is {:.0}%",
            100.0 * share.abs(),
            if share > 0.0 { "higher" } else { "lower" },
            100.0 * limit
        );
        let finding = Flag::RepeatLevel.finding(reason, share, limit.copysign(share));
        let mut stretch = Self::new(AlertKind::Fault, &finding, (&line, pass), None, start);
        let alert = Arc::make_mut(&mut stretch.alert);
        (alert.end, alert.soundings) = (end, end.sounding.saturating_sub(start.sounding) as usize + 1);
        Self { is_alert: true, span_m: [start.distance_m, end.distance_m], ..stretch }
    }

    /// `step_m` is the track that the sounding stands for.
    pub fn extend(&mut self, flagged: &FlaggedSounding, finding: &Finding, step_m: f64, limits: &FlagSettings) {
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
        // A gap lies before its sounding.
        self.span_m[1] = if self.flag == Flag::Gap { place.distance_m } else { f64::INFINITY };
        self.lacks_data |= flagged.is_lost_by(self.flag);
        // Rows far apart each stand for a long way, so one flagged row is not enough unless the distance asked is nil.
        let over_m = alert_over_m(self.flag, limits);
        self.is_alert = over_m == 0.0 || (self.flagged_m >= over_m && alert.soundings >= 2);
    }

    pub fn is_fault(&self) -> bool {
        self.alert.kind == AlertKind::Fault
    }

    /// Whether the lists need it once it has ended.
    pub fn counts(&self) -> bool {
        self.is_alert || self.lacks_data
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
        Flag::Gap | Flag::Timing => 0.0,
        // A power line can upset one gate of a few soundings.
        Flag::BadGate => 3.0 * limits.fault_over_m,
        _ => limits.fault_over_m,
    }
}
