//! The daemon's state, and the one judgement of it that the page and the health route share.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::Serialize;

use crate::records::{Finding, Readings, Whereabouts};

/// No sample for this long is an alarm; so is a daemon that has not reported for as long.
const STALE_S: f64 = 5.0;
/// A link error stays on show for this long.
const RECENT_S: f64 = 10.0;
/// The newest sample no longer says where the aircraft is.
const OLD_POSITION_S: f64 = 2.0;
const SLOW_DELAY_S: f64 = 10.0;
const LATE_DELAY_S: f64 = 60.0;
const LONG_BACKLOG: usize = 10;
const LOW_DISK_BYTES: u64 = 2_000_000_000;
const FULL_DISK_BYTES: u64 = 200_000_000;

/// What the daemon says of itself, at least once a second.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Status {
    /// Such as `udp 127.0.0.1:5000`.
    pub link: String,
    /// Why the link is down or unreadable, in plain words.
    pub link_fault: Option<String>,
    /// Why the NMEA port gives no positions. It is among the warnings too.
    pub gps_fault: Option<String>,
    /// Counts by kind, such as `corrupt` and `missing`.
    pub link_errors: BTreeMap<&'static str, u64>,
    pub samples: u64,
    /// Since the last good sample; `None` before the first.
    pub data_age_s: Option<f64>,
    /// Since this daemon started.
    #[serde(skip)]
    pub running_s: f64,
    /// How long the flight's log had lain unwritten by then.
    #[serde(skip)]
    pub idle_before_s: f64,
    /// It takes no more data, and ends once its backlog is done.
    pub stopping: bool,
    /// `link.silence_s`: a pause that is no longer is expected.
    #[serde(skip)]
    pub allowed_silence_s: f64,
    /// Stacks that have no result yet.
    pub backlog: usize,
    /// From the closing of the newest finished stack to its result.
    pub delay_s: Option<f64>,
    pub effort: f64,
    pub disk_free_bytes: Option<u64>,
    /// Why the flight folder cannot be written.
    pub disk_fault: Option<String>,
    /// Anything else that the operator should know.
    pub warnings: Vec<String>,
    pub aircraft: Aircraft,
}

/// As of the newest sample and the newest stack, which may still await its inversion.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Aircraft {
    pub at: Option<Whereabouts>,
    pub height_m: Option<f64>,
    pub readings: Readings,
    /// The acquisition faults that last.
    pub faults: Vec<Finding>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Ok,
    Warning,
    Alarm,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Checks {
    daemon: Level,
    link: Level,
    data: Level,
    acquisition: Level,
    pace: Level,
    disk: Level,
}

#[derive(Debug, Clone, Serialize)]
pub struct Health {
    /// The worst of `checks`.
    pub level: Level,
    checks: Checks,
    /// The words for each check that is at `Alarm`.
    pub alarms: BTreeMap<&'static str, String>,
    /// The flight is over, so silence is no fault.
    ended: bool,
    #[serde(flatten)]
    status: Status,
}

/// The last status, which grows old if the daemon stops reporting.
pub struct LastStatus {
    status: Status,
    reported: Instant,
    link_erred: Option<Instant>,
    pub ended: bool,
}

impl LastStatus {
    pub fn new(now: Instant) -> Self {
        Self { status: Status::default(), reported: now, link_erred: None, ended: false }
    }

    pub fn report(&mut self, status: Status, now: Instant) {
        let errors = |status: &Status| status.link_errors.values().sum::<u64>();
        if errors(&status) > errors(&self.status) {
            self.link_erred = Some(now);
        }
        (self.status, self.reported) = (status, now);
    }

    pub fn whereabouts(&self) -> Option<&Whereabouts> {
        self.status.aircraft.at.as_ref()
    }

    pub fn is_position_old(&self, now: Instant) -> bool {
        let age_s = self.health(now).status.data_age_s;
        self.whereabouts().is_some() && (self.ended || age_s.is_none_or(|age_s| age_s > OLD_POSITION_S))
    }

    pub fn has_disk_fault(&self) -> bool {
        self.status.disk_fault.is_some()
    }

    pub fn health(&self, now: Instant) -> Health {
        let since_s = |then| now.saturating_duration_since(then).as_secs_f64();
        let silent_s = if self.ended { 0.0 } else { since_s(self.reported) };
        let Status { data_age_s, running_s, idle_before_s, stopping, samples, allowed_silence_s, .. } = self.status;
        let longest_s = STALE_S.max(allowed_silence_s);
        // A resumed flight gets the usual time for its data to come.
        let data_age_s = data_age_s.or((samples > 0 && running_s > longest_s).then_some(idle_before_s + running_s));
        let status = Status { data_age_s: data_age_s.map(|age_s| age_s + silent_s), ..self.status.clone() };
        let delay_s = status.delay_s.unwrap_or(0.0);
        let free_bytes = status.disk_free_bytes.unwrap_or(u64::MAX);
        let checks = Checks {
            daemon: level(silent_s > STALE_S, false),
            link: level(
                status.link_fault.is_some(),
                status.gps_fault.is_some() || self.link_erred.is_some_and(|then| since_s(then) < RECENT_S),
            ),
            data: level(
                !self.ended && !stopping && status.data_age_s.is_some_and(|age_s| age_s > longest_s),
                !self.ended && (stopping || status.data_age_s.is_none()),
            ),
            acquisition: level(false, !self.ended && !status.aircraft.faults.is_empty()),
            pace: level(
                status.backlog > 0 && delay_s > LATE_DELAY_S,
                status.backlog > LONG_BACKLOG || (status.backlog > 0 && delay_s > SLOW_DELAY_S),
            ),
            disk: level(status.disk_fault.is_some() || free_bytes < FULL_DISK_BYTES, free_bytes < LOW_DISK_BYTES),
        };
        let level =
            checks.daemon.max(checks.link).max(checks.data).max(checks.acquisition).max(checks.pace).max(checks.disk);
        Health { level, checks, alarms: alarms(checks, &status), ended: self.ended, status }
    }
}

fn alarms(checks: Checks, status: &Status) -> BTreeMap<&'static str, String> {
    if checks.daemon == Level::Alarm {
        return [("daemon", "DAEMON STALLED. What you see is old.".into())].into();
    }
    let disk = status.disk_fault.as_ref().map_or("DISK NEARLY FULL".into(), |fault| format!("NOT SAVING: {fault}"));
    let all = [
        ("link", checks.link, format!("LINK FAULT: {}", status.link_fault.as_deref().unwrap_or_default())),
        ("data", checks.data, "NO DATA".into()),
        ("disk", checks.disk, disk),
        ("pace", checks.pace, format!("RESULTS ARE OVER {LATE_DELAY_S} s LATE")),
    ];
    all.into_iter().filter(|(_, level, _)| *level == Level::Alarm).map(|(cause, _, words)| (cause, words)).collect()
}

fn level(alarm: bool, warning: bool) -> Level {
    match (alarm, warning) {
        (true, _) => Level::Alarm,
        (false, true) => Level::Warning,
        (false, false) => Level::Ok,
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn flying() -> Status {
        Status { data_age_s: Some(0.1), delay_s: Some(1.0), disk_free_bytes: Some(1 << 36), ..Status::default() }
    }

    fn health_after(status: Status, seconds: u64) -> Health {
        let start = Instant::now();
        let mut last_status = LastStatus::new(start);
        last_status.report(status, start);
        last_status.health(start + Duration::from_secs(seconds))
    }

    #[test]
    fn each_trouble_has_its_level() {
        for (status, expected) in [
            (flying(), Level::Ok),
            (Status { data_age_s: None, ..flying() }, Level::Warning),
            (Status { data_age_s: Some(6.0), ..flying() }, Level::Alarm),
            (Status { data_age_s: None, running_s: 6.0, ..flying() }, Level::Warning),
            (Status { data_age_s: None, running_s: 6.0, samples: 12, ..flying() }, Level::Alarm),
            (Status { data_age_s: Some(6.0), allowed_silence_s: 10.0, ..flying() }, Level::Ok),
            (Status { data_age_s: Some(11.0), allowed_silence_s: 10.0, ..flying() }, Level::Alarm),
            (Status { data_age_s: Some(6.0), stopping: true, ..flying() }, Level::Warning),
            (Status { link_fault: Some("unplugged".into()), ..flying() }, Level::Alarm),
            (Status { gps_fault: Some("no fix".into()), ..flying() }, Level::Warning),
            (Status { backlog: 11, ..flying() }, Level::Warning),
            (Status { backlog: 3, delay_s: Some(61.0), ..flying() }, Level::Alarm),
            (Status { backlog: 0, delay_s: Some(61.0), ..flying() }, Level::Ok),
            (Status { disk_free_bytes: Some(1 << 30), ..flying() }, Level::Warning),
            (Status { disk_fault: Some("read-only".into()), ..flying() }, Level::Alarm),
        ] {
            assert_eq!(health_after(status.clone(), 0).level, expected, "{status:?}");
        }
    }

    #[test]
    fn a_daemon_that_stops_reporting_does_not_look_well() {
        let health = health_after(flying(), 6);
        assert_eq!((health.checks.daemon, health.checks.data), (Level::Alarm, Level::Alarm));
    }

    #[test]
    fn link_errors_warn_only_while_they_are_recent() {
        let erring = Status { link_errors: [("corrupt", 2)].into(), ..flying() };
        assert_eq!(health_after(erring.clone(), 1).checks.link, Level::Warning);
        assert_eq!(health_after(erring, 11).checks.link, Level::Ok);
    }
}
