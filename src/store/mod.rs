//! What is kept on disk: flight folders, the folders that `invert` writes, reports and reflight lists.

pub mod anomalies_file;
pub mod crew_file;
mod directory;
mod finished;
mod flight;
pub mod flying_lists;
mod folder_kind;
pub mod framing;
mod held_files;
pub mod inversion_folder;
mod journal;
mod operator_cache;
pub mod report;
mod results;
pub mod sample_log;

use std::path::Path;

use anyhow::bail;

use crate::formats::{load_settings, predates_depth_scale, settings_toml};
use crate::records::RELEASE;
use crate::settings::Settings;
pub use directory::DataFile;
pub use finished::{FinishedSurvey, Outline, placed_crew_log};
pub use flight::{FlightFolder, FolderSetup, SavedLine, Start, SyncReport, SyncRound};
pub use folder_kind::FolderKind;
pub use operator_cache::{load_operator, load_solver};
pub use results::{ResultIndex, ResultLines, Results};

#[cfg(test)]
pub use directory::Directory;
#[cfg(any(fuzzing, test))]
pub use directory::LockedDirectory;
#[cfg(any(fuzzing, test))]
pub use flight::FolderLimits;
#[cfg(test)]
pub use journal::JournalLimits;

pub const SETTINGS: &str = "settings.toml";
pub const SAMPLES: &str = "samples.bin";
pub const RESULTS: &str = "results.jsonl";
pub const TEXT_HEADER: &str = "header.txt";
pub const STACKS: &str = "stacks.bin";
pub const CHECKPOINT: &str = "checkpoint.bin";
const MANIFEST: &str = "inversion.json";

const SETTINGS_HEAD: &str = "# aipwatch folder, version 1: the settings behind the results beside this file.\n";
/// These shape neither stacks nor results, so they may change within a folder.
const FREE_SECTIONS: [&str; 3] = ["link", "qa", "report"];

/// As a folder keeps them.
pub fn settings_text(settings: &Settings) -> String {
    format!("{SETTINGS_HEAD}# Written by aipwatch {RELEASE}.\n{}", settings_toml(settings))
}

/// Refuses settings that would mix two kinds of result in one folder.
pub fn check_settings(folder: &Path, settings: &Settings) -> anyhow::Result<()> {
    let path = folder.join(SETTINGS);
    let (kept, given) = (std::fs::read(&path).unwrap_or_default(), settings_text(settings));
    if given.as_bytes().starts_with(&kept) {
        if kept.len() < given.len() {
            tracing::warn!("{} is missing or cut short; the given settings take its place", path.display());
        }
        return Ok(());
    }
    let mut begun_with = load_settings(&path)?;
    // Release 0.1.0 wrote out its default, which was the only scale, so the user's own settings never chose it.
    if predates_depth_scale(&String::from_utf8_lossy(&kept))
        && begun_with.prior.depth_scale != settings.prior.depth_scale
    {
        tracing::warn!("{} was begun with prior.depth_scale = \"linear\"; new results use \"log\"", folder.display());
        begun_with.prior.depth_scale = settings.prior.depth_scale;
    }
    let tables = [&begun_with, settings].map(|settings| settings_toml(settings).parse::<toml::Table>());
    let [kept, given] = tables.map(Result::unwrap_or_default);
    let mut changed = Vec::new();
    for (section, given) in given.iter().filter(|(section, _)| !FREE_SECTIONS.contains(&section.as_str())) {
        let (kept, given) = (kept.get(section).and_then(toml::Value::as_table), given.as_table());
        let keys = kept.into_iter().chain(given).flat_map(toml::Table::keys);
        let differs = |key: &&String| kept.and_then(|kept| kept.get(*key)) != given.and_then(|given| given.get(*key));
        changed.extend(keys.filter(differs).map(|key| format!("{section}.{key}")));
    }
    changed.sort();
    changed.dedup();
    if changed.is_empty() {
        return Ok(());
    }
    bail!(
        "{} was begun with other settings ({}); go on with --config {}, or choose a new --out",
        folder.display(),
        changed.join(", "),
        path.display()
    )
}
