//! The one thread that owns the flight.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::ensure;
use crossbeam_channel::{Receiver, Sender, select};

use super::DaemonOptions;
use super::session::{Session, Update};
use super::status_log::{Circumstances, StatusLog};
use crate::anomalies::LineDone;
use crate::flags::Change;
use crate::link::{Listener, SampleAssembler, Stopper};
use crate::platform::{self, ServiceState};
use crate::records::SoundingResult;
use crate::settings::Settings;
use crate::solve::Done;
use crate::store::{FolderSetup, SAMPLES, SyncReport, SyncRound, TEXT_HEADER, crew_file};
use crate::web::live::PageState;

pub const TICK: Duration = Duration::from_millis(250);
/// Entries taken at once, before results get their turn.
const BATCH: usize = 256;

/// Carries what the other threads send to the session, and what it says to the operator.
pub struct MainLoop<'a> {
    pub session: Session<'a>,
    pub listener: Listener,
    finished: Receiver<Done>,
    /// For the outcomes of the line stage's tasks.
    pub lines_done: Sender<LineDone>,
    lines_read: Receiver<LineDone>,
    sync_rounds: Sender<SyncRound>,
    sync_reports: Receiver<SyncReport>,
    ticks: Receiver<Instant>,
    /// Since the last tick.
    has_hurried_sync: bool,
    page: PageState,
    /// How long the log had lain unwritten when this daemon started.
    idle_before: Duration,
    status_log: StatusLog,
    text_header: Option<Vec<u8>>,
    /// The service manager has been told so.
    pub is_ready: bool,
}

impl<'a> MainLoop<'a> {
    pub fn start(
        settings: &'a Settings,
        options: &DaemonOptions,
        page: PageState,
        stopper: Stopper,
        finished: Receiver<Done>,
    ) -> anyhow::Result<Self> {
        let mut assembler = SampleAssembler::new(options.wire, settings)?;
        platform::survive_file_size_limit()?;
        let setup = FolderSetup::lock(&options.folder, settings)?;
        // Before the resume, which may write to the log.
        let written = options.folder.join(SAMPLES).metadata().and_then(|log| log.modified());
        let idle_before = written.ok().and_then(|then| then.elapsed().ok()).unwrap_or_default();
        let session =
            Session::resume(settings, options.solving, setup, Instant::now(), |sample| assembler.remember(sample))?;
        page.open_crew_log(crew_file::read_or_set_aside(&options.folder));
        assembler.counts = session.counts();
        std::fs::read(options.folder.join(TEXT_HEADER)).iter().for_each(|row| assembler.remember_header(row));

        let (sync_rounds, rounds) = crossbeam_channel::bounded::<SyncRound>(1);
        let (reports, sync_reports) = crossbeam_channel::bounded(1);
        let sync = move || rounds.iter().try_for_each(|round| reports.send(round.run()).ok());
        std::thread::Builder::new().name("disk".into()).spawn(sync)?;

        // The ports open last, so that nothing is taken that cannot be logged at once.
        let listener = Listener::start(&options.port, options.nmea.as_ref(), assembler, &settings.link, stopper)?;
        let (status_log, ticks) = (StatusLog::new(session.counts()), crossbeam_channel::tick(TICK));
        let (lines_done, lines_read) = crossbeam_channel::unbounded();
        let mut main = Self {
            session,
            listener,
            finished,
            lines_done,
            lines_read,
            sync_rounds,
            sync_reports,
            ticks,
            has_hurried_sync: false,
            page,
            idle_before,
            status_log,
            text_header: None,
            is_ready: false,
        };
        main.tick()?;
        Ok(main)
    }

    /// Deals with one event, or returns after `patience`.
    pub fn step(&mut self, patience: Duration, show: &mut impl FnMut(&SoundingResult, Change)) -> anyhow::Result<()> {
        let entries =
            if self.session.is_stopping() { crossbeam_channel::never() } else { self.listener.entries.clone() };
        select! {
            recv(entries) -> first => match first {
                Ok(first) => {
                    let batch = [first].into_iter().chain(entries.try_iter().take(BATCH));
                    self.session.take(batch.collect(), Instant::now());
                }
                Err(_) => self.stop(),
            },
            recv(self.finished) -> done => self.accept(done?)?,
            recv(self.lines_read) -> done => self.session.accept_line(done?),
            recv(self.sync_reports) -> report => self.session.finish_sync(report?, Instant::now()),
            recv(self.ticks) -> _ => self.tick()?,
            default(patience) => {}
        }
        self.publish(show);
        Ok(())
    }

    /// For a flight that is saved. The page may stay up, and then saves what the crew does by itself.
    pub fn hand_over_crew_log(&self, folder: &Path) -> anyhow::Result<()> {
        self.page.keep_crew_log_in(folder)
    }

    fn stop(&mut self) {
        self.take_link_report();
        self.session.stop(Instant::now());
        platform::tell_service_manager(ServiceState::Stopping);
        let backlog = self.session.backlog();
        tracing::info!("stopping once the backlog of {backlog} is done; a second signal stops at once");
    }

    /// A result reaches its file with the next sync, which need not wait for the tick. Once a tick spares the disk.
    fn accept(&mut self, done: Done) -> anyhow::Result<()> {
        self.session.accept(done, Instant::now());
        if std::mem::replace(&mut self.has_hurried_sync, true) { Ok(()) } else { self.start_sync() }
    }

    fn start_sync(&mut self) -> anyhow::Result<()> {
        if let Some(round) = self.session.start_sync(Instant::now()) {
            ensure!(self.sync_rounds.send(round).is_ok(), "the folder could not be synced");
        }
        Ok(())
    }

    fn tick(&mut self) -> anyhow::Result<()> {
        self.take_link_report();
        self.page.publish_saved_crew_log(self.session.saved_crew_log());
        self.session.take_crew_log(self.page.crew_log());
        self.session.tick(self.listener.entries.is_empty(), Instant::now());
        self.start_sync()?;
        self.has_hurried_sync = false;
        self.report();
        // From this loop, so that the watchdog bites if it hangs.
        if self.is_ready {
            platform::tell_service_manager(ServiceState::Alive);
        }
        if self.session.is_stopping() {
            platform::tell_service_manager(ServiceState::StillStopping);
        }
        Ok(())
    }

    fn take_link_report(&mut self) {
        let link = self.listener.reports().data;
        self.session.take_counts(link.counts, Instant::now());
        if let Some(header) = link.header.filter(|header| Some(header) != self.text_header.as_ref()) {
            self.session.keep_text_header(header.clone());
            self.text_header = Some(header);
        }
    }

    pub fn publish(&mut self, show: &mut impl FnMut(&SoundingResult, Change)) {
        for update in self.session.take_updates() {
            match update {
                Update::Result { result, change, line } => {
                    self.page.publish_result(&result, line);
                    show(&result, change);
                }
                Update::Alerts(list) => self.page.publish_alerts(list),
                Update::Reload { result_bytes, latest_inverted } => {
                    self.page.reload(result_bytes, latest_inverted.as_deref())
                }
            }
        }
        self.page.publish_written(self.session.written_result_bytes());
    }

    pub fn report(&mut self) {
        let (link, mut status) = (self.listener.reports(), self.session.status(Instant::now()));
        status.link = self.listener.port.to_string();
        status.link_fault = link.data.fault;
        (status.idle_before_s, status.stopping) = (self.idle_before.as_secs_f64(), self.session.is_stopping());
        status.warnings.splice(..0, link.gps_fault.clone());
        status.gps_fault = link.gps_fault;
        let misdescribed =
            self.session.suspicion().filter(|suspicion| suspicion.certain).map(|suspicion| &*suspicion.message);
        let is_silent = self.listener.entries.is_empty() && self.session.is_silent(Instant::now());
        self.status_log.review(
            &status,
            Circumstances { misdescribed, last_refusal: link.data.last_refusal.as_deref(), is_silent },
        );
        status.link_fault = status.link_fault.or(misdescribed.map(str::to_owned));
        self.page.publish_status(status);
    }
}
