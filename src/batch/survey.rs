//! The files and flight folders that a command is given as one survey.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};

use super::source::Samples;
use crate::flags::Plausibility;
use crate::formats::{is_standard_input, load_settings, name_of};
use crate::settings::Settings;
use crate::store::SETTINGS;

/// Enough to get past the take-off and a calibration.
const PLAUSIBILITY_ROWS: usize = 20_000;

/// The settings in `config`, or else those that the folder `input` keeps.
pub fn settings_for(input: &Path, config: Option<&Path>) -> anyhow::Result<Settings> {
    match config {
        Some(config) => load_settings(config),
        None if input.is_dir() => load_settings(&input.join(SETTINGS)),
        None if !input.exists() && !is_standard_input(input) => bail!("{} does not exist", input.display()),
        None => bail!("{} needs --config; only a flight folder brings its own settings", name_of(input)),
    }
}

/// A pipe can be read only once, so it can be neither counted nor recognised again.
pub fn is_pipe(input: &Path) -> bool {
    is_standard_input(input) || (input.exists() && !input.is_file() && !input.is_dir())
}

/// At least one path.
#[derive(Clone, Copy)]
pub struct Survey<'a>(pub &'a [PathBuf]);

impl Survey<'_> {
    /// Those in `config`, or else those on which the flight folders agree, with the planned lines of them all.
    pub fn settings(self, config: Option<&Path>) -> anyhow::Result<Settings> {
        let mut settings = settings_for(&self.0[0], config)?;
        for other in self.0[1..].iter().filter(|_| config.is_none()) {
            let Settings { system, bias, position, mut flags, .. } = settings_for(other, None)?;
            ensure!(
                (&system, &bias, position.utm_zone) == (&settings.system, &settings.bias, settings.position.utm_zone),
                "{} and {} were flown with different systems or zones in their settings; choose with --config",
                self.0[0].display(),
                other.display()
            );
            settings.flags.plan.append(&mut flags.plan);
            flags.plan.clone_from(&settings.flags.plan);
            if flags != settings.flags {
                let (other, first) = (other.display(), self.0[0].display());
                tracing::warn!(
                    "{other} was flown with other [flags] than {first}, whose limits are used; --config chooses"
                );
            }
        }
        Ok(settings)
    }

    pub fn has_pipe(self) -> bool {
        self.0.iter().any(|path| is_pipe(path))
    }

    pub fn has_flight(self) -> bool {
        self.0.iter().any(|path| path.is_dir())
    }

    /// Refuses data that these settings misdescribe, as with wrong units, before any time goes on them.
    ///
    /// A fault that lasts for less than half of the first rows was mended, or came, in flight. The pipeline reports
    /// that, and any fault in a pipe.
    pub fn check_plausible(self, settings: &Settings) -> anyhow::Result<()> {
        if self.has_pipe() {
            return Ok(());
        }
        let mut samples = Samples::open(self, settings)?.quietly();
        if let Some(suspicion) = Plausibility::of_most(settings, samples.by_ref().take(PLAUSIBILITY_ROWS).flatten()) {
            anyhow::bail!("{self}: {}", suspicion.message);
        }
        samples.require_every_moment()
    }
}

impl fmt::Display for Survey<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            [first, second] => write!(formatter, "{} and {}", name_of(first), name_of(second)),
            [first, others @ ..] if !others.is_empty() => {
                write!(formatter, "{} and {} more", name_of(first), others.len())
            }
            paths => paths.iter().try_for_each(|path| formatter.write_str(&name_of(path))),
        }
    }
}
