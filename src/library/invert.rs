//! `invert --out` and `export`, for a caller that watches the work and may stop it.

use std::error::Error;
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use clap::error::ContextKind;

use super::{LoadedSettings, Soundings, Watch};
use crate::batch::{self, Choice, Consumer, Stacks, Survey};
use crate::cli::{self, Output, Print, Selection, Skipped, Work};
use crate::flags::{Plausibility, Suspicion};
use crate::formats::Overwrite;
use crate::pipeline::CheckedStack;
use crate::records::{Sample, SoundingResult, Stack};
use crate::solve::SolveOptions;
use crate::store::inversion_folder::{Manifest, Shard};

pub enum Source {
    Paths(Vec<PathBuf>),
    Soundings(Soundings),
}

pub struct InvertOptions {
    /// `--seed`, `--effort` and `--threads`, as the command takes them.
    pub work: Vec<OsString>,
    pub out: PathBuf,
    pub overwrite: bool,
}

impl LoadedSettings {
    pub fn invert(&self, source: &Source, options: &InvertOptions, watch: Watch) -> anyhow::Result<()> {
        let (settings, solving) = (&self.settings, parse::<Work>(&options.work)?.options());
        let (output, skipped) = (Output::new(Print::Nothing), Skipped::default());
        let mut run = Run { output, skipped, total: 0, watch };
        let pipeline = match source {
            Source::Paths(paths) => {
                let samples = self.open(paths).context("source")?;
                for _ in Stacks::open(Survey(paths), settings)?.flatten() {
                    run.total += 1;
                    (run.watch)(0, None)?;
                }
                ensure!(run.total > 0, "source: {} holds no readable samples", Survey(paths));
                self.begin(&mut run, paths, None, solving, options)?;
                batch::run(samples.entries(|_| ()), settings, Some(solving), &mut run)
            }
            Source::Soundings(soundings) => {
                let stacks = soundings.stacks(&settings.system).context("source")?;
                let as_sample = |(stack, _): &(Stack, _)| Sample {
                    gates: stack.gates.clone(),
                    height_m: stack.station.height_m,
                    ..Sample::default()
                };
                // No refusal, since a user may have picked out the oddest soundings of a survey.
                if let Some(suspicion) = Plausibility::of_most(settings, stacks.iter().map(as_sample)) {
                    tracing::warn!("source: a file with these soundings would be refused: {}", suspicion.message);
                }
                run.total = stacks.len() as u64;
                self.begin(&mut run, &[], Some(soundings), solving, options)?;
                batch::run_checked(stacks, settings, solving, &mut run)
            }
        };
        let lists = pipeline?.flags.alerts();
        run.skipped.status();
        run.output.finish(&lists)
    }

    /// Opens the folder, which goes on from an interrupted run of the same input.
    fn begin(
        &self,
        run: &mut Run,
        paths: &[PathBuf],
        soundings: Option<&Soundings>,
        solving: SolveOptions,
        options: &InvertOptions,
    ) -> anyhow::Result<()> {
        let mut recipe = cli::recipe(solving, &Selection::default());
        if let Some(soundings) = soundings {
            recipe["soundings"] = soundings.fingerprint().into();
        }
        let (manifest, is_allowed) = (Manifest::new(paths, recipe, Shard::WHOLE)?, options.overwrite);
        run.output.save_in(&options.out, &self.settings, manifest, Overwrite { is_allowed }).context("out")
    }
}

/// Does what `aipwatch export` does with these arguments.
pub fn export(arguments: &[OsString]) -> anyhow::Result<()> {
    cli::write_export(&parse(arguments)?).map(drop)
}

/// Reads options as their command does. An error names the option as a keyword argument.
fn parse<Options: clap::Args>(arguments: &[OsString]) -> anyhow::Result<Options> {
    let command = Options::augment_args(clap::Command::new("aipwatch").no_binary_name(true));
    let parsed = command.try_get_matches_from(arguments).and_then(|matches| Options::from_arg_matches(&matches));
    parsed.map_err(|error| {
        let option = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
        let name = option.trim_start_matches('-').split(' ').next().unwrap_or_default().replace('-', "_");
        anyhow!("{name}: {}", error.source().map_or_else(|| error.kind().to_string(), ToString::to_string))
    })
}

struct Run<'a> {
    output: Output,
    skipped: Skipped,
    total: u64,
    watch: Watch<'a>,
}

impl Consumer for Run<'_> {
    fn choose(&mut self, CheckedStack { stack, .. }: &CheckedStack) -> Choice {
        let known = self.output.known(stack.station.sounding, |_| true);
        known.map_or(Choice::Solve, |result| Choice::Known(Box::new(result)))
    }

    fn take(&mut self, result: SoundingResult) -> anyhow::Result<()> {
        self.output.put(&result)?;
        self.wait()
    }

    fn wait(&mut self) -> anyhow::Result<()> {
        (self.watch)(self.output.count(), Some(self.total))
    }

    fn unreadable(&mut self, error: anyhow::Error) {
        self.skipped.sift::<()>(Err(error));
    }

    fn suspect(&mut self, _: &Suspicion) {}
}
