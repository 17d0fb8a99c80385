//! `aipwatch qa`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};

use super::options::{Recording, Work};
use super::progress::Progress;
use crate::audit::{Earlier, Measurements};
use crate::batch::{Samples, Survey};
use crate::formats::Overwrite;
use crate::platform::replace_file;
use crate::records::{AlertKind, CrewLog, printable};
use crate::settings::Settings;
use crate::solve::SolveOptions;
use crate::store::report::{Banner, Outcome, Report};
use crate::store::{FolderKind, flying_lists, placed_crew_log};
use crate::web;

const HTML_FILE: &str = "qa.html";
/// Of each check, on the terminal; the report has more.
const PROBLEMS_PRINTED: usize = 3;

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 if no check fails, 1 if one does, 2 if the checks could not run.")]
pub struct Args {
    #[command(flatten)]
    input: Recording,
    /// The folder for qa.html, qa.json and the lists of what to fly
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
    /// Check the hardware and the flying only, without inversions or targets
    #[arg(long)]
    quick: bool,
    /// The qa.json of an earlier flight, or its folder, to compare noise with
    #[arg(long, value_name = "FILE")]
    earlier: Option<PathBuf>,
    #[command(flatten)]
    work: Work,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let settings = args.input.settings()?;
    let earlier = args.earlier.map(|path| Earlier::load(&path, &settings)).transpose()?;
    let samples = open(args.input.survey(), &settings)?;
    let crew_log = crew_log_of(args.input.survey());
    FolderKind::Report.claim(&args.out, args.overwrite)?;
    let cannot_write = || format!("cannot write to {}", args.out.display());
    // Fails now, and not after an hour of inversions.
    std::fs::create_dir_all(&args.out).and_then(|()| tempfile::tempfile_in(&args.out)).with_context(cannot_write)?;

    let measurements = audit(args.input.survey(), samples, &settings, (!args.quick).then(|| args.work.options()))?;
    let report = measurements.with_crew_log(crew_log).report(&args.input.survey().to_string(), earlier.as_ref());
    write(&report, &args.out).with_context(cannot_write)?;
    // The files and the status hold the verdict, whether or not anyone reads this.
    let _ = std::io::stdout().write_all(summary(&report, &args.out).as_bytes());
    Ok(if report.passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// That of every flight, one after another. The checks do not need it, so one that cannot be read is only named.
fn crew_log_of(survey: Survey) -> CrewLog {
    let mut all = CrewLog::default();
    for folder in survey.0.iter().filter(|path| path.is_dir()) {
        match placed_crew_log(folder) {
            Ok(log) => all.append(log),
            Err(error) => tracing::warn!("{error:#}; the report lacks that flight's marks and decisions"),
        }
    }
    all
}

/// Data in the wrong units say nothing of the hardware, so they are refused.
pub(super) fn open(survey: Survey, settings: &Settings) -> anyhow::Result<Samples> {
    survey.check_plausible(settings)?;
    Samples::open(survey, settings)
}

/// Reads a whole flight. Without `solving` the inversions are skipped.
pub(super) fn audit<'a>(
    survey: Survey,
    samples: Samples,
    settings: &'a Settings,
    solving: Option<SolveOptions>,
) -> anyhow::Result<Measurements<'a>> {
    let (mut progress, mut shown) = (Progress::start(), 0);
    let entries = samples.entries(|share| {
        let permille = (share * 1000.0) as u64;
        if std::mem::replace(&mut shown, permille) != permille {
            progress.show(share, &format!("{}%", permille / 10));
        }
    });
    let measurements = Measurements::take_from(entries, survey.has_flight(), settings, solving)?;
    ensure!(!measurements.is_empty(), "{survey} holds no readable samples");
    Ok(measurements)
}

fn write(report: &Report, out: &Path) -> anyhow::Result<()> {
    replace_file(&out.join(Report::JSON_FILE), &serde_json::to_vec(report)?)?;
    replace_file(&out.join(HTML_FILE), web::report::render(report).as_bytes())?;
    flying_lists::write_all(out, &report.lists)
}

fn summary(report: &Report, out: &Path) -> String {
    let mut lines = Vec::new();
    for check in &report.checks {
        let outcome = match check.outcome {
            Outcome::Pass => "pass",
            Outcome::Warn => "WARN",
            Outcome::Fail => "FAIL",
            Outcome::Skipped => "skip",
        };
        lines.push(format!("{outcome}  {:<16} {}", check.name, check.summary));
        lines.extend(check.problems.iter().take(PROBLEMS_PRINTED).map(|problem| format!("{:25}{problem}", "")));
        if check.problems.len() > PROBLEMS_PRINTED {
            lines.push(format!("{:25}and more in the report", ""));
        }
    }
    let (to_fly, ledger) = (report.lists.to_fly(), &report.lists.ledger);
    let faults = to_fly.iter().filter(|reflight| reflight.kind == AlertKind::Fault).count();
    let infill = (!report.quick).then(|| format!(", worth infill: {}", to_fly.len() - faults));
    let remaining =
        ledger.lengths.planned_m.map(|_| format!(", {:.1} km not yet flown", ledger.lengths.remaining_m / 1000.0));
    lines.push(format!(
        "{}: {} soundings over {:.1} km, {:.1} km accepted{}; stretches to fly again: {faults}{}; see {}",
        match report.banner() {
            Banner::Pass => "PASSED",
            Banner::Incomplete => "INCOMPLETE",
            Banner::Fail => "FAILED",
        },
        report.soundings,
        report.length_m / 1000.0,
        ledger.lengths.accepted_m / 1000.0,
        remaining.unwrap_or_default(),
        infill.unwrap_or_default(),
        out.join(HTML_FILE).display()
    ));
    lines.iter().map(|line| format!("{}\n", printable_sentence(line))).collect()
}

/// Word by word, since `printable` cuts what is longer than a name.
pub(super) fn printable_sentence(sentence: &str) -> String {
    sentence.split(' ').map(printable).collect::<Vec<_>>().join(" ")
}
