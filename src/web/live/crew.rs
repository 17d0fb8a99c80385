//! What the crew may do at the page, and who then saves it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::{Context, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::records::{
    Acknowledgement, AlertKind, CrewLog, Decision, LinePart, Mark, RaisedAlarm, Reflight, Waypoint, Whereabouts,
};

const MAX_NOTE_CHARS: usize = 500;
/// Of each list of the log.
const MAX_ENTRIES: usize = 10_000;

/// An alarm that comes and goes is logged once in this time, unless it is acknowledged meanwhile.
const SAME_ALARM_S: u64 = 60;

/// The log as clients get it.
#[derive(Clone, Default, Serialize)]
pub struct PublishedCrewLog {
    #[serde(flatten)]
    pub log: Arc<CrewLog>,
    /// All of it is on the disk.
    pub is_saved: bool,
}

impl PublishedCrewLog {
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.log, &other.log) && self.is_saved == other.is_saved
    }
}

/// A mark of the present, without a note.
pub fn mark_now(at: Option<&Whereabouts>, is_position_old: bool) -> Mark {
    let unix_time_s = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    Mark { at: at.cloned(), unix_time_s, is_position_old, ..Mark::default() }
}

/// The log with an alarm that has just begun; `None` if that adds nothing.
pub fn with_alarm(log: &CrewLog, cause: &str, mark: Mark) -> Option<CrewLog> {
    let is_same =
        |old: &RaisedAlarm| old.cause == cause && old.mark.unix_time_s.abs_diff(mark.unix_time_s) < SAME_ALARM_S;
    let has_room = log.alarms.len() + log.waiting_alarms.len() < MAX_ENTRIES;
    let mut log = (has_room && !log.waiting_alarms.iter().any(is_same)).then(|| log.clone())?;
    log.waiting_alarms.push(RaisedAlarm { cause: cause.to_owned(), mark });
    Some(log)
}

/// Only one at a time writes the folder.
#[derive(Clone)]
pub enum CrewLogKeeper {
    /// The daemon has yet to read the folder.
    NotYet,
    /// It asks for the log several times a second.
    Daemon,
    /// The flight has ended, and the page is still up.
    Page(PathBuf),
    /// `view` changes nothing.
    Nobody,
}

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "snake_case")]
pub enum Action {
    Mark {
        #[serde(default)]
        note: String,
    },
    /// Replaces the note of a mark, counted from 0.
    Note { mark: usize, note: String },
    /// Strikes out a mark.
    Delete { mark: usize },
    Acknowledge {
        #[serde(default)]
        alerts: Vec<Acknowledgement>,
        /// The words of those that only the page knows of.
        #[serde(default)]
        alarms: Vec<String>,
        #[serde(default)]
        waiting_alarms: Vec<SeenAlarm>,
    },
    Decide {
        kind: AlertKind,
        #[serde(flatten)]
        part: LinePart,
        /// Tells apart the new lines on either side of a flown one.
        #[serde(default)]
        start: Waypoint,
        decision: Option<Decision>,
    },
}

/// Names one of the log's `waiting_alarms`.
#[derive(Deserialize)]
pub struct SeenAlarm {
    cause: String,
    unix_time_s: u64,
}

impl Action {
    /// The log as it is afterwards.
    pub fn apply(self, log: &CrewLog, now: &Mark, reflights: &[Reflight]) -> anyhow::Result<CrewLog> {
        let mark = |note| anyhow::Ok(Mark { note: checked(note)?, ..now.clone() });
        let mut log = log.clone();
        match self {
            Self::Mark { note } => log.marks.push(mark(note)?),
            Self::Note { mark, note } => numbered(&mut log, mark)?.note = checked(note)?,
            Self::Delete { mark } => numbered(&mut log, mark)?.is_deleted = true,
            Self::Acknowledge { alerts, alarms, waiting_alarms } => {
                let is_seen = |alarm: &mut RaisedAlarm| {
                    waiting_alarms
                        .iter()
                        .any(|seen| seen.cause == alarm.cause && seen.unix_time_s == alarm.mark.unix_time_s)
                };
                log.alarms.extend(log.waiting_alarms.extract_if(.., is_seen).map(|alarm| alarm.mark));
                for seen in alerts {
                    checked(format!("{}{}", seen.flag, seen.part.line))?;
                    if !log.acknowledged.contains(&seen) {
                        log.acknowledged.push(seen);
                    }
                }
                for alarm in alarms {
                    log.alarms.push(mark(alarm)?);
                }
            }
            Self::Decide { kind, part, start, decision } => {
                let aside_m = |entry: &Reflight| start.point().and_then(|start| entry.aside_m(start)).unwrap_or(0.0);
                let named = reflights.iter().filter(|entry| entry.kind == kind && part.meets(entry));
                let Some(reflight) = named.min_by(|one, other| aside_m(one).total_cmp(&aside_m(other))) else {
                    bail!("that stretch is no longer on the reflight list");
                };
                log.decide(reflight, decision);
            }
        }
        let counts = [log.marks.len(), log.alarms.len(), log.acknowledged.len(), log.decisions.len()];
        ensure!(counts.iter().all(|&count| count <= MAX_ENTRIES), "a flight takes {MAX_ENTRIES} entries of a kind");
        Ok(log)
    }
}

fn numbered(log: &mut CrewLog, mark: usize) -> anyhow::Result<&mut Mark> {
    log.marks.get_mut(mark).filter(|mark| !mark.is_deleted).with_context(|| format!("there is no mark {mark}"))
}

fn checked(text: String) -> anyhow::Result<String> {
    ensure!(text.chars().count() <= MAX_NOTE_CHARS, "a text may have {MAX_NOTE_CHARS} characters");
    Ok(text)
}
