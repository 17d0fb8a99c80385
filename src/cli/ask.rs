//! `aipwatch ask`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aipwatch_engine::Earth;
use anyhow::{Context, ensure};

use super::options::Selection;
use super::output::Skipped;
use crate::formats::{AnnotatedEarth, OutputFile, Overwrite, Signature, UnusedFields, read_text, write_bytes};
use crate::records::Stack;
use crate::store::Results;
use crate::studies::questions::{Questions, plot};

/// With fewer earths, a 90% interval has about one beyond each end.
const FEW_EARTHS: usize = 30;
const FIGURE: Signature = Signature::Holds(&["<svg width=", ">\nPosterior of "]);

#[derive(clap::Args)]
#[command(after_help = "Conditions and questions may each be given again. For example:
  aipwatch invert survey.csv --config survey.toml --fiducial 1520 --effort 10 --ensemble --out check
  aipwatch ask check --given-resistivity 0..140=500.. --conductance 140..225 --pore-fluid 175 --porosity 0.1")]
pub struct Args {
    /// The folder of `invert --ensemble --out`, or a file of its results
    #[arg(value_name = "RESULTS")]
    input: PathBuf,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    questions: Questions,
    /// Draw one sounding's profile in this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    /// Compare with a known earth, such as a borehole's: one JSON model, as `forward` reads
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Print one sounding's answers a line as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let input = args.input.display();
    let is_svg = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    ensure!(args.plot.as_ref().is_none_or(is_svg), "--plot writes SVG, so its file must end in .svg");
    args.overwrite.check(args.plot.iter().map(|path| OutputFile::new(path, FIGURE)))?;
    let truth = args.truth.as_deref().map(read_earth).transpose()?;
    let (mut skipped, mut chosen, mut answered, mut all_met, mut figure) = (Skipped::default(), 0, 0, true, None);
    for result in Results::open(&args.input)?.filter_map(|read| skipped.sift(read)) {
        let stack = Stack { station: result.station, ..Stack::default() };
        if !args.selection.holds(&stack) {
            continue;
        }
        chosen += 1;
        let Some(mut ensemble) = result.workings.ensemble else { continue };
        ensemble.validate().with_context(|| format!("{input}: the ensemble of sounding {}", stack.station.sounding))?;
        ensure!(figure.is_none(), "--plot draws one sounding; choose it with --line and --fiducial");
        let earths = ensemble.count();
        args.questions.condition(&mut ensemble);
        let answers = args.questions.answer(&stack.station, earths, &ensemble, truth.as_ref());
        let text = if args.json { serde_json::to_string(&answers)? + "\n" } else { answers.to_string() };
        std::io::stdout().write_all(text.as_bytes())?;
        answered += 1;
        if answers.kept == 0 {
            tracing::warn!("{}: no earth meets the conditions, so the data speak against them", answers.place());
            all_met = false;
            continue;
        }
        if answers.distinct < FEW_EARTHS {
            tracing::warn!("{}: too few distinct earths to trust; invert again at a higher --effort", answers.place());
        }
        if args.plot.is_some() {
            figure = Some(plot(&format!("Posterior of {}", answers.place()), &ensemble, truth.as_ref())?);
        }
    }
    ensure!(chosen > 0, "{input} holds no result, or none with the given --line and --fiducial");
    ensure!(answered > 0, "{input} holds no ensemble; run `aipwatch invert` with --ensemble");
    if let Some((path, figure)) = args.plot.zip(figure) {
        write_bytes(&path, figure)?;
    }
    let status = skipped.status();
    Ok(if all_met { status } else { ExitCode::FAILURE })
}

fn read_earth(path: &Path) -> anyhow::Result<Earth> {
    let earth: AnnotatedEarth = serde_json::from_str(&read_text(path)?).with_context(|| path.display().to_string())?;
    earth.checked(&mut UnusedFields::default()).with_context(|| path.display().to_string())
}
