//! `aipwatch calibrate`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;

use super::output::is_pipe;
use super::qa::{audit, open, printable_sentence};
use crate::formats::printable;
use crate::stream::folder::replace_file;
use crate::stream::{Samples, settings_for};

#[derive(clap::Args)]
pub struct Args {
    /// A survey file or a flight folder, with high-altitude data, repeat lines or both
    #[arg(value_name = "FILE")]
    input: PathBuf,
    /// The settings to start from [default: a flight folder's own]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Write the new settings to this file, and not to stdout
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Leave the bias as it is
    #[arg(long)]
    no_bias: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let settings = settings_for(&args.input, args.config.as_deref())?;
    let evidence = audit(&args.input, open(&args.input, &settings)?, &settings, None)?;
    let source = args.input.display().to_string();
    evidence.can_calibrate().with_context(|| source.clone())?;
    let mut calibrated = evidence.calibrate_at_altitude(!args.no_bias);
    // The additive noise decides which gates of a repeat line are strong, so the flight is read again with the new one.
    let measured = calibrated.settings.clone();
    if measured == settings || is_pipe(&args.input) {
        evidence.calibrate_from_repeats(&mut calibrated);
    } else {
        audit(&args.input, Samples::open(&args.input, &measured)?, &measured, None)?
            .calibrate_from_repeats(&mut calibrated);
    }

    let mut text = format!("# Calibrated from {}\n", printable(&source));
    for note in calibrated.notes.iter().map(|note| printable_sentence(note)) {
        eprintln!("{note}");
        text += &format!("# {note}\n");
    }
    text += &format!("\n{}", calibrated.settings.to_toml());
    match &args.out {
        Some(out) => replace_file(out, text.as_bytes()).with_context(|| format!("cannot write {}", out.display()))?,
        None => std::io::stdout().write_all(text.as_bytes())?,
    }
    Ok(ExitCode::SUCCESS)
}
