//! Tells the log when trouble starts and ends.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::records::{LinkCounts, describe_errors};
use crate::web::live::Status;

/// Link errors are summed over this long, so that a bad cable does not bury the soundings.
const ERROR_INTERVAL: Duration = Duration::from_secs(5);
/// A lasting alarm is repeated, or it would scroll out of sight.
const ALARM_INTERVAL: Duration = Duration::from_secs(30);
const LONG_BACKLOG: usize = 10;

#[derive(Default)]
struct Alarm {
    raised: Option<(String, Instant)>,
}

impl Alarm {
    fn set(&mut self, fault: Option<&str>, all_clear: &str) {
        let is_told =
            |(told, when): &(String, Instant)| Some(told.as_str()) == fault && when.elapsed() < ALARM_INTERVAL;
        match fault {
            Some(_) if self.raised.as_ref().is_some_and(is_told) => {}
            Some(fault) => {
                tracing::error!("{fault}");
                self.raised = Some((fault.to_owned(), Instant::now()));
            }
            None if self.raised.take().is_some() => tracing::info!("{all_clear}"),
            None => {}
        }
    }
}

/// What the log needs beyond the status.
pub struct Circumstances<'a> {
    /// Why no ground could give the data under these settings.
    pub misdescribed: Option<&'a str>,
    pub last_refusal: Option<&'a str>,
    pub is_silent: bool,
}

#[derive(Default)]
pub struct StatusLog {
    units: Alarm,
    link: Alarm,
    silence: Alarm,
    disk: Alarm,
    is_behind: bool,
    warnings: Vec<String>,
    errors: BTreeMap<&'static str, u64>,
    errors_told: Option<Instant>,
}

impl StatusLog {
    /// `counts` are those of earlier runs.
    pub fn new(counts: LinkCounts) -> Self {
        Self { errors: counts.errors(), ..Self::default() }
    }

    pub fn review(&mut self, status: &Status, circumstances: Circumstances) {
        let Circumstances { misdescribed, last_refusal, is_silent } = circumstances;
        if !status.stopping {
            self.silence.set(is_silent.then_some("no data are coming in"), "data are coming in again");
        }
        self.units.set(misdescribed, "the data now look as the settings describe them");
        self.link.set(status.link_fault.as_deref(), "the link is back");
        let disk = status.disk_fault.as_ref().map(|fault| format!("THE FLIGHT IS NOT BEING SAVED: {fault}"));
        self.disk.set(disk.as_deref(), "the disk is back");
        for warning in status.warnings.iter().filter(|warning| !self.warnings.contains(warning)) {
            tracing::warn!("{warning}");
        }
        self.warnings.clone_from(&status.warnings);

        if !self.is_behind && status.backlog > LONG_BACKLOG {
            self.is_behind = true;
            tracing::warn!("{} soundings are waiting; the newest go first, at lower effort", status.backlog);
        } else if self.is_behind && status.backlog == 0 {
            self.is_behind = false;
            tracing::info!("caught up");
        }

        let is_due = status.stopping || self.errors_told.is_none_or(|when| when.elapsed() >= ERROR_INTERVAL);
        if is_due && status.link_errors != self.errors {
            let refused = |errors: &BTreeMap<_, u64>| ["corrupt", "excess", "foreign"].map(|k| errors.get(k).copied());
            let cause = last_refusal.filter(|_| refused(&status.link_errors) != refused(&self.errors));
            let cause = cause.map(|cause| format!("; last: {cause}")).unwrap_or_default();
            tracing::warn!("link errors so far: {}{cause}", describe_errors(&status.link_errors));
            self.errors.clone_from(&status.link_errors);
            self.errors_told = Some(Instant::now());
        }
    }
}
