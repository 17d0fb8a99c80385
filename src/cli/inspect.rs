//! `aipwatch inspect`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::ensure;

use super::output::Skipped;
use crate::audit::{DataOverview, starting_noise};
use crate::batch::{Samples, Sources, Stacks, Survey};
use crate::formats::{Choices, Proposal, describe};
use crate::settings::number_within;

#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 if all is well, 1 if something is wrong or must be filled in, 2 if it could not run."
)]
pub struct Args {
    /// A survey file, a .stm or .gex system file, or a flight folder; several with --system or --config
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Print complete settings for the data and this system: .stm or .gex files, or vtem, skytem or tempest
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "config")]
    system: Vec<PathBuf>,
    /// Metres from the loop's centre to the receiver, which a .stm does not say
    #[arg(long, value_name = "FORWARD,LEFT,UP", requires = "system", value_parser = offset, allow_hyphen_values = true)]
    receiver_offset: Option<[f64; 3]>,
    /// Take these columns for gates, where several sets could be; may be given again
    #[arg(long, value_name = "NAME", requires = "system", value_delimiter = ',')]
    gates: Vec<String>,
    /// Read all the data under these settings and say what comes out
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

fn offset(text: &str) -> Result<[f64; 3], String> {
    let metres: Vec<_> =
        text.split(',').map(|part| number_within(part.trim(), [-1e3, 1e3])).collect::<Result<_, _>>()?;
    metres.try_into().map_err(|_| "must be three numbers, such as -13.25,0,2".to_owned())
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let survey = Survey(&args.files);
    let (text, sound) = if !args.system.is_empty() {
        propose(survey, &args.system, &Choices { receiver_offset_m: args.receiver_offset, gates: args.gates })?
    } else if args.config.is_some() || survey.has_flight() {
        let settings = survey.settings(args.config.as_deref())?;
        let overview = DataOverview::of(Samples::open(survey, &settings)?, &settings);
        (overview.to_string(), overview.is_sound())
    } else {
        let Sources { paths, warnings } = Sources::among(&args.files)?;
        ensure!(
            paths.len() + warnings.len() == 1,
            "give one file, or the data and then --system with the system's files"
        );
        (describe(&paths[0])?, true)
    };
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(ExitCode::from(u8::from(!sound))),
    }
}

/// The settings, and whether they work as they stand.
fn propose(survey: Survey, systems: &[PathBuf], choices: &Choices) -> anyhow::Result<(String, bool)> {
    ensure!(!survey.has_pipe() && !survey.has_flight(), "--system needs survey files, and not a pipe or a folder");
    let Sources { paths, warnings } = Sources::among(survey.0)?;
    let proposal = Proposal::new(&paths, systems, choices)?;
    let mut settings = proposal.draft()?;
    let mut skipped = Skipped::default();
    let noise =
        starting_noise(Stacks::open(survey, &settings)?.filter_map(|read| skipped.sift(read)), &settings.system);
    for (moment, noise) in settings.system.moments.iter_mut().zip(&noise) {
        moment.additive_noise.clone_from(&noise.additive);
    }
    let described = proposal.describe(&noise);
    let mut faults: Vec<_> = proposal.blanks().into_iter().map(str::to_owned).chain(described.blanks).collect();
    faults.extend(survey.check_plausible(&settings).err().map(|error| format!("{error:#}")));
    if !Samples::open(survey, &settings)?.quietly().any(|read| read.is_ok()) {
        faults.push(format!("no row of {survey} can be read under these settings; --config shows why"));
    }
    warnings
        .iter()
        .chain(&proposal.warnings)
        .chain(&described.doubts)
        .chain(&faults)
        .for_each(|message| tracing::warn!("{message}"));
    Ok((described.text, faults.is_empty()))
}
