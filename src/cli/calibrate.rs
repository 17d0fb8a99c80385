//! `aipwatch calibrate`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;

use super::options::Recording;
use super::qa::{audit, open, printable_sentence};
use crate::audit::{Calibrated, calibrate_from_ground};
use crate::batch::Samples;
use crate::formats::{OutputFile, Overwrite, Signature, settings_toml, write_bytes};
use crate::records::printable;
use crate::settings::Settings;

const HEAD: &str = "# Calibrated from ";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Recording,
    /// Write the new settings to this file, and not to stdout
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    /// Leave the bias as it is
    #[arg(long)]
    no_bias: bool,
    /// Find each moment's gain and time shift from ordinary survey lines, and leave the noise as it is
    #[arg(long, conflicts_with = "no_bias")]
    from_ground: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let settings = args.input.settings()?;
    args.overwrite.check(args.out.iter().map(|out| OutputFile::new(out, Signature::Starts(HEAD))))?;
    let source = args.input.survey().to_string();
    let calibrated = if args.from_ground {
        let entries = open(args.input.survey(), &settings)?.entries(|_| ());
        calibrate_from_ground(entries, &settings).with_context(|| source.clone())?
    } else {
        measure_noise(&args, &settings)?
    };

    let mut text = format!("{HEAD}{}\n", printable(&source));
    for note in calibrated.notes.iter().map(|note| printable_sentence(note)) {
        eprintln!("{note}");
        text += &format!("# {note}\n");
    }
    text += &format!("\n{}", settings_toml(&calibrated.settings));
    match &args.out {
        Some(out) => write_bytes(out, text)?,
        None => std::io::stdout().write_all(text.as_bytes())?,
    }
    Ok(ExitCode::SUCCESS)
}

fn measure_noise(args: &Args, settings: &Settings) -> anyhow::Result<Calibrated> {
    let measurements = audit(args.input.survey(), open(args.input.survey(), settings)?, settings, None)?;
    measurements.can_calibrate().with_context(|| args.input.survey().to_string())?;
    let mut calibrated = measurements.calibrate_at_altitude(!args.no_bias);
    // The additive noise decides which gates of a repeat line are strong, so the flight is read again with the new one.
    let measured = calibrated.settings.clone();
    if measured == *settings || args.input.survey().has_pipe() {
        measurements.calibrate_from_repeats(&mut calibrated);
    } else {
        audit(args.input.survey(), Samples::open(args.input.survey(), &measured)?.quietly(), &measured, None)?
            .calibrate_from_repeats(&mut calibrated);
    }
    Ok(calibrated)
}
