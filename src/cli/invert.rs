//! `aipwatch invert`.

use std::path::PathBuf;
use std::process::ExitCode;

use aipwatch_engine::{Request, Sampler};
use anyhow::ensure;
use serde_json::json;

use super::options::{Recording, Selection, Work};
use super::output::{Output, Print, Skipped};
use super::progress::Progress;
use super::redo::Redo;
use crate::batch::{self, Choice, Consumer, Samples, Stacks};
use crate::flags::{CALL_FOR_CALIBRATION, Suspicion};
use crate::formats::Overwrite;
use crate::pipeline::CheckedStack;
use crate::records::{SoundingResult, Stack, Verdict};
use crate::settings::{StackSettings, number_within};
use crate::solve::SolveOptions;
use crate::store::inversion_folder::{Manifest, Shard};

/// So many soundings that nothing fits are more likely the instrument's doing than the ground's, if they are also this
/// share of all.
const MANY_UNEXPLAINED: (u64, f64) = (10, 0.2);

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
    /// In the finished folder --out, invert again at a higher --effort the soundings that have this flag or verdict,
    /// and keep the rest; may be given again
    #[arg(long, value_name = "FLAG", value_parser = Redo::parse, value_delimiter = ',')]
    #[arg(requires_all = ["out", "effort"], conflicts_with = "is_allowed")]
    redo: Vec<Redo>,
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
    ensure!(args.redo.is_empty() || !solving.is_auto, "--redo needs a number for --effort, such as 10");
    let survey = args.input.survey();
    let samples = Samples::open(survey, &settings)?;
    survey.check_plausible(&settings)?;
    let is_chosen = |stack: &Stack| args.selection.holds(stack) && shard.holds(stack.station.sounding);

    let mut output = Output::new(if args.json { Print::Json } else { Print::Table });
    if let Some(folder) = &args.out {
        ensure!(!survey.has_pipe(), "--out needs a file or a folder as input, and not a pipe");
        let manifest = Manifest::new(survey.0, recipe(solving, &args.selection), shard)?;
        let manifest = if args.redo.is_empty() { manifest } else { manifest.redoing_in(folder)? };
        output.save_in(folder, &settings, manifest, args.overwrite)?;
    }
    let stacks = (!survey.has_pipe()).then(|| Stacks::open(survey, &settings).ok()).flatten();
    let mut inversion = Run {
        args: &args,
        shard,
        effort: solving.request.effort,
        output,
        progress: Progress::start(),
        total: stacks.map(|stacks| stacks.flatten().filter(is_chosen).count()),
        solving: 0,
        unexplained: 0,
        skipped: Skipped::default(),
        any_selected: false,
        is_implausible: false,
    };
    let mut pipeline = batch::run(samples.entries(|_| ()), &settings, Some(solving), &mut inversion)?;
    drop(inversion.progress);

    ensure!(pipeline.next_sounding() > 0, "{survey} holds no readable samples");
    ensure!(inversion.any_selected, "no sounding of {survey} has the given --line and --fiducial");
    let lists = pipeline.flags.alerts();
    let (unexplained, count) = (inversion.unexplained, inversion.output.count());
    inversion.output.finish(&lists)?;
    if unexplained >= MANY_UNEXPLAINED.0 && unexplained as f64 >= MANY_UNEXPLAINED.1 * count as f64 {
        tracing::warn!(
            "no layers fit {unexplained} of {count} soundings, which can make false targets; if you have not yet done so, \
             {CALL_FOR_CALIBRATION}"
        );
    }
    if let Some(folder) = &args.out {
        tracing::info!("targets: {}; `aipwatch view {}` shows the results", lists.anomalies.len(), folder.display());
    }
    match inversion.solving {
        _ if args.redo.is_empty() => {}
        0 => tracing::warn!("nothing was redone: no such sounding had an effort below {}", solving.request.effort),
        count => tracing::info!("soundings that were inverted again: {count}"),
    }
    let status = inversion.skipped.status();
    Ok(if inversion.is_implausible { ExitCode::FAILURE } else { status })
}

/// The options that decide the results, as a folder keeps them.
pub fn recipe(solving: SolveOptions, selection: &Selection) -> serde_json::Value {
    let Request { seed, effort, sampler, ensemble } = solving.request;
    let effort = if solving.is_auto { json!("auto") } else { json!(effort) };
    json!({ "seed": seed, "effort": effort, "sampler": sampler, "ensemble": ensemble, "selection": selection })
}

/// Chooses the soundings, and prints and saves their results.
struct Run<'a> {
    args: &'a Args,
    shard: Shard,
    effort: f64,
    output: Output,
    progress: Progress,
    /// Of the chosen soundings; a pipe cannot be counted beforehand.
    total: Option<usize>,
    /// Soundings that have been sent to be solved.
    solving: usize,
    unexplained: u64,
    skipped: Skipped,
    any_selected: bool,
    is_implausible: bool,
}

impl Consumer for Run<'_> {
    fn choose(&mut self, CheckedStack { stack, .. }: &CheckedStack) -> Choice {
        let is_selected = self.args.selection.holds(stack);
        self.any_selected |= is_selected;
        if !is_selected {
            return Choice::LeaveOut;
        }
        if !self.shard.holds(stack.station.sounding) {
            return Choice::PassOver;
        }
        let is_to_redo = |result: &SoundingResult| {
            self.args.redo.iter().any(|redo| redo.holds(result)) && result.effort < self.effort
        };
        let known = self.output.known(stack.station.sounding, |result| !is_to_redo(result));
        self.solving += usize::from(known.is_none());
        known.map_or(Choice::Solve, |result| Choice::Known(Box::new(result)))
    }

    fn has_whole_lines(&self) -> bool {
        self.shard == Shard::WHOLE
    }

    fn take(&mut self, result: SoundingResult) -> anyhow::Result<()> {
        self.progress.aside(|| self.output.put(&result))?;
        self.unexplained += u64::from(result.verdict() == Some(Verdict::Unexplained));
        let count = self.output.count();
        match self.total.map(|total| (count as f64 / total as f64, total)) {
            Some((share, _)) if self.solving == 0 => self.progress.skip_to(share),
            Some((share, total)) => self.progress.show(share, &format!("{count} of {total} soundings")),
            None => self.progress.show(0.0, &format!("{count} soundings")),
        }
        Ok(())
    }

    fn unreadable(&mut self, error: anyhow::Error) {
        self.progress.aside(|| self.skipped.sift::<()>(Err(error)));
    }

    fn suspect(&mut self, suspicion: &Suspicion) {
        self.is_implausible |= suspicion.certain;
    }
}
