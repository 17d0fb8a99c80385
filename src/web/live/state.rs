//! What the daemon has published. Readers hold its lock only to copy a bounded number of pointers, or the crew's log.

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use anyhow::{Context, bail};

use super::crew::{self, Action, CrewLogKeeper, PublishedCrewLog};
use super::finished;
use super::health::{Health, LastStatus, Status};
use super::results::{Changes, Lookup, PublishedResults};
use crate::flags::AlertList;
use crate::platform::replace_file;
use crate::records::{CrewLog, Mark, SoundingResult};
use crate::settings::Settings;
use crate::store::{FinishedSurvey, SavedLine, crew_file, flying_lists};
use crate::web::summary::{PlotAxes, SoundingSummary};

/// A handle to the published state; clones share it.
#[derive(Clone)]
pub struct PageState {
    published: Arc<Mutex<Published>>,
    /// Held while the crew's log changes, so that the newest is the last to be written.
    crew_turn: Arc<Mutex<()>>,
}

struct Published {
    last_status: LastStatus,
    /// Of the alarms that lasted at the last report.
    alarm_causes: Vec<&'static str>,
    axes: Arc<PlotAxes>,
    /// As the flags give them, and with the crew's decisions.
    undecided: Arc<AlertList>,
    alerts: Arc<AlertList>,
    crew: PublishedCrewLog,
    keeper: CrewLogKeeper,
    /// Takes the place of `results` in `view`.
    finished: Option<Arc<FinishedSurvey>>,
    truth: Option<Arc<serde_json::Value>>,
    results: PublishedResults,
}

impl Published {
    fn set_alerts(&mut self, undecided: Arc<AlertList>) {
        let log = &self.crew.log;
        self.alerts = if log.decisions.is_empty() && log.marks.is_empty() {
            undecided.clone()
        } else {
            Arc::new(undecided.decided_by(log))
        };
        self.undecided = undecided;
    }

    fn set_crew_log(&mut self, log: CrewLog, is_saved: bool) {
        self.crew = PublishedCrewLog { log: Arc::new(log), is_saved };
        self.set_alerts(self.undecided.clone());
    }

    /// The daemon logs its own alarms, so that one waits for the crew whether or not a page was open.
    fn report(&mut self, status: Status, now: Instant) {
        self.last_status.report(status, now);
        if !matches!(self.keeper, CrewLogKeeper::Daemon) {
            return;
        }
        let alarms = self.last_status.health(now).alarms;
        let before = std::mem::replace(&mut self.alarm_causes, alarms.keys().copied().collect());
        for (cause, note) in alarms.into_iter().filter(|(cause, _)| !before.contains(cause)) {
            let mark = Mark { note, ..crew::mark_now(self.last_status.whereabouts(), false) };
            if let Some(log) = crew::with_alarm(&self.crew.log, cause, mark) {
                self.set_crew_log(log, false);
            }
        }
    }

    fn learn_depths(&mut self, result: &SoundingResult) {
        if let Some(axes) = self.axes.with_depths_of(result) {
            self.axes = Arc::new(axes);
        }
    }
}

impl PageState {
    pub fn new(settings: &Settings, results_path: &Path) -> Self {
        Self::with(PlotAxes::new(settings), results_path)
    }

    pub fn of_finished(survey: FinishedSurvey) -> Self {
        let state = Self::with(PlotAxes::of_finished(&survey), Path::new(""));
        state.publish_status(Status { warnings: survey.warnings.clone(), ..Status::default() });
        state.publish_end();
        let mut published = state.lock();
        published.set_crew_log(survey.crew_log.clone(), true);
        published.set_alerts(survey.alerts.clone());
        (published.keeper, published.finished) = (CrewLogKeeper::Nobody, Some(Arc::new(survey)));
        drop(published);
        state
    }

    fn with(axes: PlotAxes, results_path: &Path) -> Self {
        let published = Published {
            last_status: LastStatus::new(Instant::now()),
            alarm_causes: Vec::new(),
            axes: Arc::new(axes),
            undecided: Arc::default(),
            alerts: Arc::default(),
            crew: PublishedCrewLog::default(),
            keeper: CrewLogKeeper::NotYet,
            finished: None,
            truth: None,
            results: PublishedResults::new(results_path),
        };
        Self { published: Arc::new(Mutex::new(published)), crew_turn: Arc::default() }
    }

    /// Has every client start again, from the first `result_bytes` of the file. An `inverted` result shows the depths.
    pub fn reload(&self, result_bytes: u64, inverted: Option<&SoundingResult>) {
        let mut published = self.lock();
        inverted.into_iter().for_each(|result| published.learn_depths(result));
        published.results.reload(result_bytes);
    }

    /// Adds a result, or replaces the earlier one of its sounding.
    pub fn publish_result(&self, result: &SoundingResult, line: SavedLine) {
        let (summary, mut published) = (SoundingSummary::new(result), self.lock());
        published.learn_depths(result);
        published.results.add(summary, line);
    }

    /// Says how much of the results file can be read.
    pub fn publish_written(&self, bytes: u64) {
        self.lock().results.set_written(bytes);
    }

    pub fn publish_status(&self, status: Status) {
        self.lock().report(status, Instant::now());
    }

    pub fn publish_alerts(&self, alerts: Arc<AlertList>) {
        self.lock().set_alerts(alerts);
    }

    /// Lets the crew add to the log that the folder holds. The daemon saves what `crew_log` gives from now on.
    pub fn open_crew_log(&self, log: CrewLog) {
        let mut published = self.lock();
        published.set_crew_log(log, true);
        published.keeper = CrewLogKeeper::Daemon;
    }

    /// Says which log the disk holds, if that is known.
    pub fn publish_saved_crew_log(&self, saved: Option<&Arc<CrewLog>>) {
        let crew = &mut self.lock().crew;
        crew.is_saved = crew.is_saved || saved == Some(&crew.log);
    }

    /// The daemon has stopped saving, so each change is written at once, starting with any that it has missed.
    pub fn keep_crew_log_in(&self, folder: &Path) -> anyhow::Result<()> {
        let _turn = self.crew_turn.lock().unwrap_or_else(PoisonError::into_inner);
        self.lock().keeper = CrewLogKeeper::Page(folder.to_owned());
        let log = self.crew_log();
        if !crew_file::read(folder).is_ok_and(|saved| saved == *log) {
            self.write_crew_log(folder, &log)?;
        }
        self.publish_saved_crew_log(Some(&log));
        Ok(())
    }

    pub fn crew_log(&self) -> Arc<CrewLog> {
        self.crew().log
    }

    pub(super) fn crew(&self) -> PublishedCrewLog {
        self.lock().crew.clone()
    }

    /// May block on the disk, once the flight has ended.
    pub(super) fn act(&self, action: Action) -> anyhow::Result<PublishedCrewLog> {
        let _turn = self.crew_turn.lock().unwrap_or_else(PoisonError::into_inner);
        // Held throughout while the daemon runs, since that may add an alarm to the log.
        let mut published = self.lock();
        let status = &published.last_status;
        let now = crew::mark_now(status.whereabouts(), status.is_position_old(Instant::now()));
        let log = action.apply(&published.crew.log, &now, &published.alerts.reflights)?;
        match published.keeper.clone() {
            CrewLogKeeper::NotYet => bail!("the daemon is still reading its folder"),
            CrewLogKeeper::Nobody => bail!("`view` leaves its folders unchanged"),
            CrewLogKeeper::Daemon => published.set_crew_log(log, false),
            CrewLogKeeper::Page(folder) => {
                drop(published);
                self.write_crew_log(&folder, &log)?;
                published = self.lock();
                published.set_crew_log(log, true);
            }
        }
        Ok(published.crew.clone())
    }

    fn write_crew_log(&self, folder: &Path, log: &CrewLog) -> anyhow::Result<()> {
        let (path, undecided) = (folder.join(crew_file::NAME), self.lock().undecided.clone());
        replace_file(&path, &crew_file::encode(log)).with_context(|| format!("cannot write {}", path.display()))?;
        flying_lists::write_all(folder, &undecided.decided_by(log))
    }

    pub(super) fn finished(&self) -> Option<Arc<FinishedSurvey>> {
        self.lock().finished.clone()
    }

    /// Gives the page the true ground of a simulated flight, to draw beside the results.
    pub fn publish_truth(&self, truth: serde_json::Value) {
        self.lock().truth = Some(Arc::new(truth));
    }

    /// For a page that stays up after its daemon has finished.
    pub fn publish_end(&self) {
        self.lock().last_status.ended = true;
    }

    pub fn alerts(&self) -> Arc<AlertList> {
        self.lock().alerts.clone()
    }

    pub(super) fn run(&self) -> Arc<str> {
        self.lock().results.run.clone()
    }

    pub(super) fn health(&self) -> Health {
        self.lock().last_status.health(Instant::now())
    }

    pub(super) fn axes(&self) -> Arc<PlotAxes> {
        self.lock().axes.clone()
    }

    pub(super) fn truth(&self) -> Option<Arc<serde_json::Value>> {
        self.lock().truth.clone()
    }

    /// Up to `limit` summaries from after a revision of `run`. A revision of another run says nothing about this one,
    /// so the answer then starts from the beginning.
    pub(super) fn changes(&self, run: Option<&str>, after: u64, limit: usize) -> Lookup<Changes> {
        let published = self.lock();
        let after = if run.is_none_or(|run| run == &*published.results.run) { after } else { 0 };
        match published.finished.clone() {
            Some(survey) => finished::changes(survey, published.results.run.clone(), after, limit),
            None => published.results.changes(after, limit, published.last_status.has_disk_fault()),
        }
    }

    /// A sounding's line of `results.jsonl`.
    pub(super) fn result_line(&self, sounding: u64) -> Lookup<io::Result<Option<Vec<u8>>>> {
        self.finished().map_or_else(|| self.lock().results.line(sounding), |survey| finished::line(survey, sounding))
    }

    fn lock(&self) -> MutexGuard<'_, Published> {
        self.published.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
