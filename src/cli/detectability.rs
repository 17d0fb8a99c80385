//! `aipwatch detectability`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use aipwatch_engine::{Inverter, Refusal, Sampler};
use anyhow::Context;

use super::options::Work;
use crate::formats::{OutputFile, Overwrite, Signature, load_settings, write_bytes};
use crate::store::load_operator;
use crate::studies::detectability::{Study, TargetOptions};
use crate::verdict::{Policy, inversion_settings};

const FIGURE: Signature = Signature::Holds(&["<svg width=", ">\nBasement "]);
const FILES: [(&str, Signature); 3] = [
    ("detectability.csv", Signature::Starts("basement_s_per_m,depth_m,chargeability,noise_floor,")),
    ("bfipd.svg", FIGURE),
    ("depth-of-investigation.svg", FIGURE),
];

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
    overwrite: Overwrite,
    #[command(flatten)]
    target: TargetOptions,
    /// Add one draw of noise, by --seed, to the synthetic gates [default: the noise only sets their weights]
    #[arg(long)]
    noisy: bool,
    /// flight, or a published method as a second opinion: davies, asmc, tempering, fixed-dimension
    #[arg(long, value_name = "NAME", default_value_t)]
    sampler: Sampler,
    #[command(flatten)]
    work: Work,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let settings = load_settings(&args.config)?;
    let target = args.target.or(&settings.target);
    Refusal::check(&settings.system, target.height_m.into()).context("--height")?;
    let mut solving = args.work.options();
    anyhow::ensure!(!solving.is_auto, "the cases of a study are compared at one effort; give --effort a number");
    let study = Study::new(target)?;
    for key in study.target.outside(&settings.prior) {
        tracing::warn!("the target lies outside prior.{key}, so the inversion cannot recover it");
    }
    if let Some(folder) = &args.out {
        args.overwrite.check(FILES.map(|(name, signature)| OutputFile::new(folder.join(name), signature)))?;
        std::fs::create_dir_all(folder).with_context(|| format!("cannot write to {}", folder.display()))?;
    }
    solving.request.sampler = args.sampler;
    let inverter = Inverter::new(load_operator(&settings.system), inversion_settings(&settings));
    let findings = study.run(&inverter, solving, args.noisy, &Policy::new(&settings.flags))?;
    // The files are worth writing when the reader of the table has gone, and the table when the disk is full.
    let printed = write!(std::io::stdout(), "{findings}");
    if let Some(folder) = &args.out {
        let contents = [findings.csv()?, findings.bfipd_figure()?.into_bytes(), findings.depth_figure()?.into_bytes()];
        FILES.iter().zip(contents).try_for_each(|((name, _), content)| write_bytes(&folder.join(name), content))?;
    }
    printed?;
    Ok(ExitCode::SUCCESS)
}
