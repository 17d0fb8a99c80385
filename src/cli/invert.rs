//! `aipwatch invert`.

use std::path::PathBuf;
use std::process::ExitCode;

use aipwatch_engine::{Request, Sampler};
use anyhow::ensure;
use indicatif::ProgressBar;
use serde_json::json;

use super::options::{Recording, Selection, Work};
use super::output::{Output, Print, Skipped, progress_bar};
use crate::batch::{self, Choice, Consumer, Samples};
use crate::flags::Suspicion;
use crate::formats::Overwrite;
use crate::pipeline::CheckedStack;
use crate::records::{SoundingResult, Stack};
use crate::settings::{StackSettings, number_within};
use crate::store::inversion_folder::{Manifest, Shard};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Recording,
    /// Metres of track in a sounding; 0 keeps every row [default: stack.spacing_m, which is 30]
    #[arg(long, value_name = "M", value_parser = spacing)]
    spacing: Option<f64>,
    #[command(flatten)]
    work: Work,
    /// flight, or a published method as a second opinion: davies, asmc, tempering, fixed-dimension
    #[arg(long, value_name = "NAME", default_value_t)]
    sampler: Sampler,
    /// Keep up to 2000 posterior earths in each result, for `ask`; needs --out or --json
    #[arg(long)]
    ensemble: bool,
    #[command(flatten)]
    selection: Selection,
    /// Invert only every Nth sounding, from the Ith; `merge` joins the shards
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Print one result a line as JSON, and not a table
    #[arg(long)]
    json: bool,
    /// Keep the results and the reflight list in this folder; an interrupted run goes on from there
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
}

fn spacing(text: &str) -> Result<f64, String> {
    number_within(text, StackSettings::SPACING_RANGE_M)
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    ensure!(!args.ensemble || args.json || args.out.is_some(), "--ensemble needs --out or --json to go to");
    let mut settings = args.input.settings()?;
    settings.stack.spacing_m = args.spacing.unwrap_or(settings.stack.spacing_m);
    let (mut solving, shard) = (args.work.options(), args.shard.unwrap_or(Shard::WHOLE));
    (solving.request.sampler, solving.request.ensemble) = (args.sampler, args.ensemble);
    let survey = args.input.survey();
    let samples = Samples::open(survey, &settings)?;
    survey.check_plausible(&settings)?;
    let is_chosen = |stack: &Stack| args.selection.holds(stack) && shard.holds(stack.station.sounding);

    let mut output = Output::new(if args.json { Print::Json } else { Print::Table });
    if let Some(folder) = &args.out {
        ensure!(!survey.has_pipe(), "--out needs a file or a folder as input, and not a pipe");
        let recipe = recipe(solving.request, &args.selection);
        output.save_in(folder, &settings, Manifest::new(survey.0, recipe, shard)?, args.overwrite)?;
    }
    let bar = progress_bar(survey, &settings, is_chosen);
    let (selection, skipped) = (&args.selection, Skipped::default());
    let mut inversion = Run { selection, shard, output, bar, skipped, any_selected: false, is_implausible: false };
    let mut pipeline = batch::run(samples.entries(|_| ()), &settings, Some(solving), &mut inversion)?;
    inversion.bar.finish_and_clear();

    ensure!(pipeline.next_sounding() > 0, "{survey} holds no readable samples");
    ensure!(inversion.any_selected, "no sounding of {survey} has the given --line and --fiducial");
    inversion.output.finish(&pipeline.flags.alerts())?;
    let status = inversion.skipped.status();
    Ok(if inversion.is_implausible { ExitCode::FAILURE } else { status })
}

/// The options that decide the results, as a folder keeps them.
pub fn recipe(Request { seed, effort, sampler, ensemble }: Request, selection: &Selection) -> serde_json::Value {
    json!({ "seed": seed, "effort": effort, "sampler": sampler, "ensemble": ensemble, "selection": selection })
}

/// Chooses the soundings, and prints and saves their results.
struct Run<'a> {
    selection: &'a Selection,
    shard: Shard,
    output: Output,
    bar: ProgressBar,
    skipped: Skipped,
    any_selected: bool,
    is_implausible: bool,
}

impl Consumer for Run<'_> {
    fn choose(&mut self, CheckedStack { stack, .. }: &CheckedStack) -> Choice {
        let is_selected = self.selection.holds(stack);
        self.any_selected |= is_selected;
        if !is_selected {
            return Choice::LeaveOut;
        }
        if !self.shard.holds(stack.station.sounding) {
            return Choice::PassOver;
        }
        let Some(result) = self.output.known(stack.station.sounding) else { return Choice::Solve };
        self.bar.reset_eta();
        Choice::Known(Box::new(result))
    }

    fn has_whole_lines(&self) -> bool {
        self.shard == Shard::WHOLE
    }

    fn take(&mut self, result: SoundingResult) -> anyhow::Result<()> {
        self.bar.inc(1);
        self.bar.suspend(|| self.output.put(&result))
    }

    fn unreadable(&mut self, error: anyhow::Error) {
        self.bar.suspend(|| self.skipped.sift::<()>(Err(error)));
    }

    fn suspect(&mut self, suspicion: &Suspicion) {
        self.is_implausible |= suspicion.certain;
    }
}
