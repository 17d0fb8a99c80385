//! The command line: one file a command.

mod ask;
mod calibrate;
mod capacity;
mod demo;
mod detectability;
mod export;
mod forward;
mod grid;
mod inspect;
mod invert;
mod manual;
mod merge;
mod options;
mod output;
mod ports;
mod progress;
mod qa;
mod redo;
mod run;
mod send;
mod simulate;
mod view;

use std::ffi::OsString;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::{Parser, Subcommand};
use tracing::level_filters::LevelFilter;

use crate::platform;
use crate::terminal::Printer;
pub use export::write as write_export;
pub use invert::recipe;
pub use options::{Selection, Work};
pub use output::{Output, Print, Skipped};

/// Live Bayesian detection of induced polarisation in airborne electromagnetic surveys
#[derive(Parser)]
#[command(name = "aipwatch", version = crate::records::RELEASE)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Diagnostics to show on standard error: off, error, warn, info or debug
    #[arg(
        long,
        global = true,
        value_name = "LEVEL",
        env = "AIPWATCH_LOG",
        default_value = "info",
        display_order = 900
    )]
    log: LevelFilter,
}

#[derive(Subcommand)]
enum Command {
    /// Fly a simulated survey into the daemon and show the live page
    Demo(demo::Args),
    /// Take live gates over UDP, TCP or serial and report each sounding
    Run(run::Args),
    /// List the serial ports of this machine
    Ports,
    /// Invert a survey file or a flight folder
    Invert(invert::Args),
    /// Show finished flights and inversions on the page, as one survey
    View(view::Args),
    /// Print the gates of layered models read as JSON lines
    Forward(forward::Args),
    /// Play a file to a port at flight speed
    Send(send::Args),
    /// Make a synthetic flight, with faults on request
    Simulate(simulate::Args),
    /// Say what a file holds and print starting settings
    Inspect(inspect::Args),
    /// Derive noise and bias from high-altitude data and repeat lines
    Calibrate(calibrate::Args),
    /// Check a day's flying and the hardware, and write a report
    Qa(qa::Args),
    /// Write results as CSV, ASEG-GDF2, GeoJSON, netCDF, layered models or a GeoTIFF grid
    Export(export::Args),
    /// Join the folders that `invert --shard` wrote into one survey
    Merge(merge::Args),
    /// Give probabilities, such as that of IP at a depth, from the earths that `invert --ensemble` kept
    Ask(ask::Args),
    /// Map what a system can detect, before the survey
    Detectability(detectability::Args),
    /// Measure the error this machine reaches at a flight speed
    Capacity(capacity::Args),
    /// Write the man pages and shell completions
    Manual(manual::Args),
}

/// Runs the program on the process's arguments. Status 2 means that the command could not run.
pub fn main() -> ExitCode {
    run_command(Cli::parse_from(platform::arguments()))
}

/// As `main`, once, in an interpreter that has loaded this code from the file `program`.
pub fn main_within(program: PathBuf, arguments: Vec<OsString>) -> ExitCode {
    platform::set_program(program);
    run_command(Cli::parse_from(arguments))
}

fn run_command(cli: Cli) -> ExitCode {
    // In flight, a blocked terminal must not hold up the thread that logs.
    let printer = matches!(cli.command, Command::Run(_) | Command::Demo(_)).then(Printer::stderr).and_then(Result::ok);
    start_log(cli.log, printer.clone());
    note_panics();
    let outcome = match cli.command {
        Command::Demo(args) => demo::run(args),
        Command::Run(args) => run::run(args),
        Command::Ports => ports::run(),
        Command::Invert(args) => invert::run(args),
        Command::View(args) => view::run(args),
        Command::Forward(args) => forward::run(args),
        Command::Send(args) => send::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Qa(args) => qa::run(args),
        Command::Export(args) => export::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Ask(args) => ask::run(args),
        Command::Detectability(args) => detectability::run(args),
        Command::Capacity(args) => capacity::run(args),
        Command::Manual(args) => manual::run(args),
    };
    let status = outcome.unwrap_or_else(|error| {
        // Whoever pipes our output into `head` has what they came for.
        if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
            && error.chain().len() == 1
        {
            return ExitCode::SUCCESS;
        }
        let message = format!("aipwatch: {error:#}");
        match &printer {
            Some(printer) => printer.line(&message),
            None => drop(writeln!(io::stderr(), "{message}")),
        }
        ExitCode::from(2)
    });
    let status = unless_panicked(status);
    printer.iter().for_each(Printer::finish);
    status
}

fn unless_panicked(status: ExitCode) -> ExitCode {
    if status != ExitCode::SUCCESS || !HAS_PANICKED.load(Ordering::Relaxed) {
        return status;
    }
    tracing::error!("some of the work failed with an internal error, which is shown above; please report it");
    ExitCode::FAILURE
}

static HAS_PANICKED: AtomicBool = AtomicBool::new(false);

/// A worker's panic costs one sounding and the work goes on, but it must not end as a success.
fn note_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        HAS_PANICKED.store(true, Ordering::Relaxed);
        report(panic);
    }));
}

/// The log of a flight carries the time of day.
fn start_log(level: LevelFilter, printer: Option<Printer>) {
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none() && platform::enable_colour();
    let log = tracing_subscriber::fmt().with_max_level(level).with_target(false).with_ansi(colour);
    let log = log.log_internal_errors(false);
    match printer {
        Some(printer) => log.with_writer(move || printer.clone()).init(),
        None => log.with_writer(io::stderr).without_time().init(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_on_another_thread_turns_success_into_failure() {
        note_panics();
        assert!(std::thread::spawn(|| panic!("a fault in the sampler")).join().is_err());
        assert_eq!([ExitCode::SUCCESS, ExitCode::from(2)].map(unless_panicked), [ExitCode::FAILURE, ExitCode::from(2)]);
    }
}
