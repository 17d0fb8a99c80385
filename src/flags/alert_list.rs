//! The alerts, the ledger and the reflights of a flight, kept current as its soundings' flags change.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::flagged::FlaggedSounding;
use super::stretch::Stretch;
use super::stretches::{MAX_ALERTS, Stretches};
use super::{reflight, to_fly};
use crate::anomalies::heeding_marks;
use crate::ledger::{Contract, Ledger};
use crate::records::{Alert, Anomaly, CrewLog, Finding, Judgement, Reflight, Station};
use crate::settings::FlagSettings;

/// Most results are among this many newest soundings.
const RECENT: u64 = 128;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct AlertList {
    /// In flight order.
    pub alerts: Vec<Arc<Alert>>,
    /// Each thing on the ground once.
    pub anomalies: Vec<Anomaly>,
    /// Faults before anomalies, and the most urgent first.
    pub reflights: Vec<Reflight>,
    #[serde(flatten)]
    pub ledger: Arc<Ledger>,
}

/// A stored result, as far as alerts need it.
pub struct JudgedSounding<'a> {
    pub station: &'a Station,
    pub findings: &'a [Finding],
    pub judgement: Option<Judgement>,
    pub limits: &'a FlagSettings,
}

impl AlertList {
    /// Of soundings in flight order that will change no more. Also counts the alerts that found no room.
    pub fn of_soundings<'a>(
        soundings: impl Iterator<Item = JudgedSounding<'a>>,
        sighted: &[Anomaly],
        contract: Contract,
        last_limits: &FlagSettings,
    ) -> (Self, usize) {
        let mut all = Stretches::new(contract);
        for JudgedSounding { station, findings, judgement, limits } in soundings {
            all.push(&FlaggedSounding::new(station, findings, judgement), limits);
        }
        let dropped = all.dropped;
        (Self::of_stretches(all, sighted, last_limits), dropped)
    }

    /// The one place where the lists are made, for every command.
    fn of_stretches(all: Stretches, sighted: &[Anomaly], limits: &FlagSettings) -> Self {
        let (mut stretches, flown) = all.finish(limits);
        let faults = stretches.iter().filter(|stretch| stretch.is_fault());
        let (ledger, disputes) = Ledger::draw_up(flown, faults.map(|fault| (fault.alert.pass, fault.span_m)));
        stretches.extend(disputes.into_iter().map(|dispute| Arc::new(Stretch::of_dispute(dispute))));
        stretches.sort_by_key(|stretch| (stretch.alert.pass, stretch.alert.start.sounding, stretch.flag));
        let alert = |stretch: &Arc<Stretch>| {
            let is_mended = stretch.is_fault() && ledger.has_mended(stretch.alert.pass, stretch.span_m);
            if is_mended {
                Arc::new(Alert { reflown: true, ..Alert::clone(&stretch.alert) })
            } else {
                stretch.alert.clone()
            }
        };
        let (anomalies, mut reflights, pieces) = to_fly::anomalies(&stretches, sighted, limits);
        reflights.extend(reflight::list(&to_fly::pieces(&stretches, pieces, &ledger), limits));
        reflights.sort_by_key(|reflight| (reflight.kind, reflight.priority));
        reflights.iter_mut().enumerate().for_each(|(rank, reflight)| reflight.rank = rank);
        Self {
            anomalies,
            alerts: stretches.iter().filter(|stretch| stretch.is_alert).map(alert).collect(),
            reflights,
            ledger: Arc::new(ledger),
        }
    }

    /// With the crew's decisions on the reflights, and what their marks say of the anomalies.
    pub fn decided_by(&self, log: &CrewLog) -> Self {
        let anomalies: Vec<Anomaly> = self.anomalies.iter().map(|anomaly| heeding_marks(anomaly, log)).collect();
        let mut reflights = log.decided(&self.reflights);
        reflights.retain(|reflight| {
            reflight.anomalies.is_empty()
                || reflight.anomalies.iter().any(|number| anomalies[number - 1].priority.is_some())
        });
        Self { anomalies, reflights, alerts: self.alerts.clone(), ledger: self.ledger.clone() }
    }

    /// The reflights that the crew has not dismissed, which come first.
    pub fn to_fly(&self) -> &[Reflight] {
        &self.reflights[..self.reflights.partition_point(|reflight| !reflight.is_dismissed())]
    }
}

/// Makes the list from the soundings that are settled and those that may still change.
#[derive(Serialize, Deserialize)]
pub(super) struct AlertListBuilder {
    settled: Stretches,
    /// The entries of the line stage.
    sighted: Vec<Anomaly>,
    /// How many alerts the log has reported as dropped.
    dropped: usize,
    #[serde(skip)]
    cache: Cache,
}

/// Only saves time: all of it follows from the soundings.
#[derive(Default)]
struct Cache {
    /// The stretches of all but the recent soundings, so that a new result costs little.
    older: Option<Stretches>,
    list: Arc<AlertList>,
    is_current: bool,
}

impl AlertListBuilder {
    pub fn new(contract: Contract) -> Self {
        Self { settled: Stretches::new(contract), sighted: Vec::new(), dropped: 0, cache: Cache::default() }
    }

    pub fn set_sighted(&mut self, sighted: Vec<Anomaly>) {
        (self.sighted, self.cache.is_current) = (sighted, false);
    }

    pub fn note_change(&mut self, sounding: u64) {
        self.cache.is_current = false;
        self.cache.older.take_if(|older| sounding < older.next);
    }

    /// Takes the oldest sounding, which will change no more.
    pub fn settle(&mut self, flagged: &FlaggedSounding, limits: &FlagSettings) {
        self.settled.push(flagged, limits);
        self.cache.older.take_if(|older| older.next < self.settled.next);
    }

    /// `from` gives the soundings that are not settled, from a number on. An unchanged list is the same `Arc`.
    pub fn list<'a, I>(&mut self, from: impl Fn(u64) -> I, limits: &FlagSettings) -> Arc<AlertList>
    where
        I: DoubleEndedIterator<Item = &'a FlaggedSounding>,
    {
        if std::mem::replace(&mut self.cache.is_current, true) {
            return self.cache.list.clone();
        }
        let older = self.cache.older.get_or_insert_with(|| self.settled.clone());
        let recent = from(0).next_back().map_or(0, |newest| newest.place.sounding.saturating_sub(RECENT));
        for flagged in from(older.next).take_while(|flagged| flagged.place.sounding < recent) {
            older.push(flagged, limits);
        }
        let mut all = older.clone();
        from(all.next).for_each(|flagged| all.push(flagged, limits));
        if all.dropped > self.dropped {
            self.dropped = all.dropped;
            tracing::warn!(
                "more than {MAX_ALERTS} alerts: the oldest {} are off the lists, but keep their flags",
                all.dropped
            );
        }
        let list = AlertList::of_stretches(all, &self.sighted, limits);
        if list != *self.cache.list {
            self.cache.list = Arc::new(list);
        }
        self.cache.list.clone()
    }
}
