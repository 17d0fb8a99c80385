//! `aipwatch forward`.

use std::io::{BufRead, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use aipwatch_engine::{Earth, ExactModel, Geometry, Pose, System};
use anyhow::{Context, ensure};
use serde::Deserialize;

use crate::formats::{AnnotatedEarth, UnusedFields, checked_pose, load_settings};
use crate::store::load_operator;

const MAX_LINE_BYTES: u64 = 1 << 20;

#[derive(clap::Args)]
#[command(after_help = r#"Each line of standard input is one model:
  {"height_m": 35, "conductivity_s_per_m": [0.01, 0.2], "thickness_m": [40],
   "chargeability": [0.3, 0], "time_constant_s": 0.001, "frequency_exponent": 0.5}
It may have a "geometry", with any of
  {"pitch_deg": 3, "roll_deg": -2, "receiver_offset_m": [-108, 0, -52], "receiver_attitude_deg": [1, 0, 0]}
Each line of output is {"gates": [...]}: all moments in order, dB/dt in pV/(A m^4) and B in fT/(A m^2)."#)]
pub struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Use the slow reference model, and not the kernel that the sampler uses
    #[arg(long)]
    exact: bool,
}

#[derive(Deserialize)]
struct Model {
    height_m: f64,
    #[serde(default)]
    geometry: Geometry,
    #[serde(flatten)]
    earth: AnnotatedEarth,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let system = load_settings(&args.config)?.system;
    if args.exact {
        let model = ExactModel::new(&system);
        answer_each(&system, |earth, pose| model.gates(earth, pose))
    } else {
        let operator = load_operator(&system);
        answer_each(&system, |earth, pose| operator.gates(earth, pose))
    }
}

/// Stops at the first bad model, so that each line of output always belongs to the same line of input.
fn answer_each(system: &System, gates: impl Fn(&Earth, Pose) -> Vec<f64>) -> anyhow::Result<ExitCode> {
    let (mut input, mut output) = (std::io::stdin().lock(), std::io::stdout().lock());
    let (mut line, mut unused) = (Vec::new(), UnusedFields::default());
    for number in 1.. {
        line.clear();
        if input.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line).context("cannot read standard input")? == 0
        {
            break;
        }
        if !line.trim_ascii().is_empty() {
            let (earth, pose) =
                read_model(&line, system, &mut unused).with_context(|| format!("standard input, line {number}"))?;
            writeln!(output, "{}", serde_json::json!({ "gates": gates(&earth, pose) }))?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn read_model(line: &[u8], system: &System, unused: &mut UnusedFields) -> anyhow::Result<(Earth, Pose)> {
    ensure!((line.len() as u64) < MAX_LINE_BYTES, "longer than {MAX_LINE_BYTES} bytes");
    let model: Model = serde_json::from_slice(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii())?;
    let earth = model.earth.checked(unused)?;
    Ok((earth, checked_pose(system, model.height_m, model.geometry)?))
}
