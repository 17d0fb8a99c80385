//! `aipwatch run`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::options::{Link, NmeaLink, PageOptions, Work};
use crate::daemon::{Daemon, DaemonOptions};
use crate::flags::Change;
use crate::formats::{Overwrite, load_settings};
use crate::link::{Stopper, check_not_held, check_ports};
use crate::platform::{FlightMode, OnHangUp, on_stop_signal};
use crate::records::describe_errors;
use crate::store::{FolderKind, RESULTS, SAMPLES};
use crate::terminal::{Printer, heading, sounding_line};
use crate::web::live::PageState;

#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 if all is saved, 1 if the disk lost part of the flight, 2 if its end is not saved.",
    mut_arg("effort", |effort| effort.help(
        "The most work for a sounding's first answer. Less is used to keep up, and a sounding whose flag is in doubt \
         later gets four times as much. In flight, `auto` is the same as 1"
    )),
)]
pub struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    #[command(flatten)]
    link: Link,
    /// The flight folder; one that holds a flight is resumed
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    nmea: NmeaLink,
    #[command(flatten)]
    page: PageOptions,
    #[command(flatten)]
    work: Work,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    // Before anything is taken from a port, so that no signal finds samples that are not yet saved.
    let stopper = Stopper::default();
    let on_signal = stopper.clone();
    on_stop_signal(OnHangUp::CarryOn, move || on_signal.stop())?;
    let _flight_mode = FlightMode::enter();

    let settings = load_settings(&args.config)?;
    let (port, nmea) = (args.link.port()?, args.nmea.port());
    check_ports(&port, nmea.as_ref(), &settings.link)?;
    // A refusal must not begin a flight. Where one exists, its lock first tells whether a daemon of ours has the port.
    if !args.out.join(SAMPLES).exists() {
        check_not_held(&port, &settings.link)?;
    }
    FolderKind::Flight.claim(&args.out, args.overwrite)?;
    let page_state = PageState::new(&settings, &args.out.join(RESULTS));
    let page = args.page.serve(&page_state)?;

    let solving = args.work.options();
    let options = DaemonOptions { port, wire: args.link.wire, nmea, folder: args.out, solving };
    let daemon = Daemon::open(&settings, &options, page_state, stopper)?;

    let printer = Printer::stdout()?;
    page.iter().for_each(|page| printer.line(&format!("live page at {}", page.url())));
    daemon.nmea_port().iter().for_each(|port| printer.line(&format!("positions from {port}")));
    printer.line(&format!(
        "listening on {} with effort {} on {} threads",
        daemon.port(),
        daemon.effort(),
        solving.threads
    ));
    printer.line(&heading());
    let totals = daemon.run(|result, change| match change {
        Change::First => printer.line(&sounding_line(result)),
        Change::Revised => printer.line(&format!("{}  (revised)", sounding_line(result))),
        Change::Confirmed => {}
    });
    if let Ok(totals) = &totals {
        let (samples, errors) = (totals.counts.samples, describe_errors(&totals.counts.errors()));
        let folder = options.folder.display();
        printer
            .line(&format!("{samples} samples in {} soundings in {folder}; link errors: {errors}", totals.soundings));
    }
    printer.finish();
    totals.map(|totals| ExitCode::from(u8::from(totals.lost_samples > 0)))
}
