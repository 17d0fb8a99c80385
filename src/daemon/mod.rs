//! `run`: the threads round a flight. This only wires them; the session decides.

mod main_loop;
mod session;
mod status_log;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::ensure;

use crate::anomalies::LineReader;
use crate::flags::Change;
use crate::link::{Port, Stopper, Wire};
use crate::platform::{self, ServiceState};
use crate::records::SoundingResult;
use crate::settings::Settings;
use crate::solve::{Pace, Pool, Priority, SolveOptions, solver};
use crate::store::load_operator;
use crate::web::live::PageState;
use main_loop::{MainLoop, TICK};
pub use session::Totals;

/// How soon the end of the warm-up is noticed.
const WARM_UP_POLL: Duration = Duration::from_millis(10);

pub struct DaemonOptions {
    pub port: Port,
    pub wire: Wire,
    pub nmea: Option<Port>,
    pub folder: PathBuf,
    /// Its effort is the ceiling for first answers.
    pub solving: SolveOptions,
}

pub struct Daemon<'a> {
    main: MainLoop<'a>,
    answering: Pool,
    refining: Pool,
    /// One thread, so that a fit never makes a sounding wait for a worker.
    reading: Pool,
    reader: Arc<LineReader>,
    folder: PathBuf,
    /// Results from before `run`, which has the terminal.
    early: Vec<(SoundingResult, Change)>,
}

impl<'a> Daemon<'a> {
    /// Takes up whatever flight the folder holds, and opens the links. `stopper` may be used at any time.
    pub fn open(
        settings: &'a Settings,
        options: &DaemonOptions,
        page: PageState,
        stopper: Stopper,
    ) -> anyhow::Result<Self> {
        let (done, finished) = crossbeam_channel::unbounded();
        let mut main = MainLoop::start(settings, options, page, stopper, finished)?;
        let (threads, mut early) = (options.solving.threads, Vec::new());
        // Fitting a new system and timing the machine take seconds. Samples are recorded meanwhile.
        let (solver, pace, operator) = std::thread::scope(|scope| {
            let warm_up = scope.spawn(|| {
                let operator = load_operator(&settings.system);
                let solver = solver(operator.clone(), settings);
                let pace = Pace::measure(&solver, &settings.system, threads);
                (solver, pace, operator)
            });
            while !warm_up.is_finished() {
                main.step(WARM_UP_POLL, &mut |result, change| early.push((result.clone(), change)))?;
            }
            anyhow::Ok(warm_up.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?;
        main.session.set_pace(pace);
        let pool = |priority| Pool::start(&solver, threads, priority, &done);
        Ok(Self {
            main,
            answering: pool(Priority::Normal)?,
            refining: pool(Priority::Background)?,
            reading: Pool::start(&solver, 1, Priority::Normal, &done)?,
            reader: Arc::new(LineReader::new(operator, settings)),
            folder: options.folder.clone(),
            early,
        })
    }

    /// With the port number that was granted.
    pub fn port(&self) -> &Port {
        &self.main.listener.port
    }

    pub fn nmea_port(&self) -> Option<&Port> {
        self.main.listener.nmea_port.as_ref()
    }

    /// What a first answer would get now.
    pub fn effort(&self) -> f64 {
        self.main.session.status(Instant::now()).effort
    }

    /// Runs until it is stopped and the backlog is done. `show` must not block.
    pub fn run(self, mut show: impl FnMut(&SoundingResult, Change)) -> anyhow::Result<Totals> {
        let Self { mut main, answering, refining, reading, reader, folder, early } = self;
        early.into_iter().for_each(|(result, change)| show(&result, change));
        main.is_ready = true;
        platform::tell_service_manager(ServiceState::Ready);
        let totals = loop {
            while let Some((task, priority)) = main.session.next_line_task() {
                let pool = if priority == Priority::Normal { &reading } else { &refining };
                pool.read_line(&reader, task, &main.lines_done);
            }
            if let Some(totals) = main.session.finish(Instant::now()) {
                break totals;
            }
            while let Some((task, priority)) = main.session.next_task(Instant::now()) {
                if priority == Priority::Normal { answering.submit(task) } else { refining.submit(task) }
            }
            main.step(TICK, &mut show)?;
        };
        main.publish(&mut show);
        main.report();
        let totals = totals?;
        main.hand_over_crew_log(&folder)?;
        ensure!(main.listener.stopper.was_used(), "the link failed with an internal error");
        Ok(totals)
    }
}
