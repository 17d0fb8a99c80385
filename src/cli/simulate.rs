//! `aipwatch simulate`.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use clap::ValueEnum;
use serde_json::json;

use crate::formats::{OutputFile, Overwrite, SampleWriter, Signature, load_settings, settings_toml};
use crate::settings::{InputSettings, Settings};
use crate::simulate::{Fault, Scenario, SimulatedFlight};
use crate::store::load_operator;

const FLIGHT: &str = "flight.csv";
const SETTINGS: &str = "survey.toml";
const TRUTH: &str = "truth.csv";
const EVENTS: &str = "events.json";
const OUR_EVENTS: Signature = Signature::Test(|_, head| {
    head.contains("\"events\": []") || head.contains("\"feature\":") && head.contains("\"start_m\":")
});
/// A real survey may have files of the first two names and with the same columns, so the events must vouch for them.
const FILES: [(&str, Signature); 4] = [
    (
        FLIGHT,
        Signature::Test(|path, head| {
            is_beside_events(path) && head.starts_with("line,fiducial,time_s,easting,northing,latitude,")
        }),
    ),
    (
        SETTINGS,
        Signature::Test(|path, head| {
            is_beside_events(path) && head.starts_with("[system]") && head.contains("\nmax_rate_hz = ")
        }),
    ),
    (TRUTH, Signature::Starts("line,fiducial,ground,conductance_s,")),
    (EVENTS, OUR_EVENTS),
];

fn is_beside_events(path: &Path) -> bool {
    OUR_EVENTS.is_on(&path.with_file_name(EVENTS))
}

#[derive(clap::Args)]
pub struct Args {
    /// The settings of the system to fly
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The folder for flight.csv, the survey.toml that reads it, truth.csv and events.json
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    scenario: Scenario,
    /// Inject every fault
    #[arg(long, conflicts_with = "faults")]
    all_faults: bool,
}

pub fn run(mut args: Args) -> anyhow::Result<ExitCode> {
    let mut settings = load_settings(&args.config)?;
    if args.all_faults {
        args.scenario.faults = Fault::value_variants().to_vec();
    }
    if settings.system.is_fixed_wing() && args.scenario.speed_m_per_s == Scenario::default().speed_m_per_s {
        let [slowest, fastest] = settings.flags.speed_m_per_s;
        args.scenario.speed_m_per_s = slowest.midpoint(fastest).min(80.0);
    }
    let out = &args.out;
    args.overwrite.check(FILES.map(|(name, signature)| OutputFile::new(out.join(name), signature)))?;
    let flight = SimulatedFlight::new(&args.scenario, load_operator(&settings.system), &settings)?;
    settings.input = InputSettings::default();
    settings.position.utm_zone = Some(SimulatedFlight::zone());
    settings.flags.plan = flight.planned_lines();

    let minutes = flight.duration_s() / 60.0;
    let samples = write(out, flight, &settings).with_context(|| format!("cannot write to {}", out.display()))?;
    eprintln!("{samples} samples over {minutes:.1} minutes are in {}", out.join(FLIGHT).display());
    Ok(ExitCode::SUCCESS)
}

/// Returns the number of samples.
fn write(out: &Path, flight: SimulatedFlight, settings: &Settings) -> anyhow::Result<u64> {
    std::fs::create_dir_all(out)?;
    std::fs::write(out.join(EVENTS), format!("{:#}\n", json!({ "version": 1, "events": flight.events() })))?;
    std::fs::write(out.join(SETTINGS), settings_toml(settings))?;
    let mut samples = SampleWriter::new(BufWriter::new(File::create(out.join(FLIGHT))?), &settings.system)?;
    let mut truths = csv::Writer::from_path(out.join(TRUTH))?;
    truths.write_record([
        "line",
        "fiducial",
        "ground",
        "conductance_s",
        "chargeability",
        "fault",
        "body_decay_constant_s",
    ])?;
    let mut count = 0;
    for (sample, truth) in flight {
        samples.write(&sample)?;
        let (conductance_s, chargeability) = (truth.conductance_s as f32, truth.chargeability as f32);
        truths.serialize((
            &sample.line,
            sample.fiducial,
            truth.ground,
            conductance_s,
            chargeability,
            truth.fault,
            truth.body_decay_constant_s,
        ))?;
        count += 1;
    }
    samples.finish()?;
    truths.flush()?;
    Ok(count)
}
