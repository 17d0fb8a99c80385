//! `aipwatch detectability`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use aipwatch_engine::{Inverter, Refusal, Sampler};
use anyhow::Context;

use super::options::Work;
use crate::formats::load_settings;
use crate::store::load_operator;
use crate::studies::detectability::{Study, Target};

#[derive(clap::Args)]
#[command(after_help = "The target is one layer under a cover, on a basement. Lists are separated by commas.")]
pub struct Args {
    /// The settings file: the system, its noise and the prior
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Write detectability.csv, bfipd.svg and depth-of-investigation.svg into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
    /// Add one draw of noise, by --seed, to the synthetic gates [default: the noise only sets their weights]
    #[arg(long)]
    noisy: bool,
    /// As for `invert`
    #[arg(long, value_name = "NAME", default_value_t)]
    sampler: Sampler,
    #[command(flatten)]
    work: Work,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let settings = load_settings(&args.config)?;
    Refusal::check(&settings.system, args.target.height_m.into()).context("--height")?;
    let study = Study::new(args.target)?;
    for key in study.target.outside(&settings.prior) {
        tracing::warn!("the target lies outside prior.{key}, so the inversion cannot recover it");
    }
    if let Some(folder) = &args.out {
        std::fs::create_dir_all(folder).with_context(|| format!("cannot write to {}", folder.display()))?;
    }
    let (mut solving, inversion) = (args.work.options(), settings.inversion());
    solving.request.sampler = args.sampler;
    let ip_threshold = inversion.ip_threshold;
    let findings =
        study.run(&Inverter::new(load_operator(&settings.system), inversion), solving, args.noisy, ip_threshold)?;
    // The files are worth writing when the reader of the table has gone, and the table when the disk is full.
    let printed = write!(std::io::stdout(), "{findings}");
    if let Some(folder) = &args.out {
        let files = [
            ("detectability.csv", findings.csv()?),
            ("bfipd.svg", findings.bfipd_figure()?.into_bytes()),
            ("depth-of-investigation.svg", findings.depth_figure()?.into_bytes()),
        ];
        for (path, bytes) in files.map(|(name, bytes)| (folder.join(name), bytes)) {
            std::fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display()))?;
        }
    }
    printed?;
    Ok(ExitCode::SUCCESS)
}
