//! Flight folders, and the folders that `invert` writes.

pub mod housekeeper;
pub mod journal;
pub mod recorder;
pub mod records;
mod results;
pub mod sample_log;
pub mod shard;
#[cfg(test)]
mod tests;

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, bail};

use crate::settings::Settings;
pub use results::{Results, parse_without_densities};

pub const SETTINGS: &str = "settings.toml";
pub const SAMPLES: &str = "samples.bin";
pub const RESULTS: &str = "results.jsonl";
pub const TEXT_HEADER: &str = "header.txt";
const STACKS: &str = "stacks.bin";
const MANIFEST: &str = "inversion.json";

const SETTINGS_HEAD: &str = "# aipwatch folder, version 1: the settings behind the results beside this file.\n";
/// These shape neither stacks nor results, so they may change within a folder.
const FREE_SECTIONS: [&str; 2] = ["link", "qa"];

/// Held for as long as one process writes to a folder. The system releases it however the process ends.
pub struct Lock {
    _folder: File,
}

impl Lock {
    /// Creates the folder if need be. The lock is on the folder itself, so it needs no room on the disk.
    pub fn take(folder: &Path) -> anyhow::Result<Self> {
        let open = std::fs::create_dir_all(folder).and_then(|()| File::open(folder));
        let file = open.with_context(|| format!("cannot make the folder {}", folder.display()))?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!("{} is in use by another aipwatch", folder.display()),
            // Some cluster file systems have no locks.
            Err(TryLockError::Error(error)) => tracing::warn!("cannot lock {}: {error}", folder.display()),
        }
        Ok(Self { _folder: file })
    }
}

/// As a folder keeps them.
pub fn settings_text(settings: &Settings) -> String {
    SETTINGS_HEAD.to_owned() + &settings.to_toml()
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
    let tables = [&Settings::load(&path)?, settings].map(|settings| settings.to_toml().parse::<toml::Table>());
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

/// Writes a whole file so that a reader, or a crash, finds the old content or the new and never a part.
pub fn replace_file(path: &Path, content: &[u8]) -> io::Result<()> {
    if std::fs::read(path).is_ok_and(|old| old == content) {
        return Ok(());
    }
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    let write = || {
        let mut file = File::create(&draft)?;
        file.write_all(content)?;
        file.sync_data()?;
        std::fs::rename(&draft, path)
    };
    write().inspect_err(|_| drop(std::fs::remove_file(&draft)))
}
