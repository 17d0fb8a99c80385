//! The folder of an offline inversion: all of a survey, or one shard of it.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use serde::{Deserialize, Serialize};

use super::directory::{Directory, LockedDirectory};
use super::journal::{Journal, JournalLimits};
use super::{FolderKind, MANIFEST, RESULTS, Results, SAMPLES, SETTINGS, check_settings, results, settings_text};
use crate::flags::AlertList;
use crate::formats::Overwrite;
use crate::records::{self, SoundingResult};
use crate::settings::Settings;
use crate::store::flying_lists;

const MANIFEST_VERSION: u32 = 1;
/// A result with an ensemble can take 4 MB.
const LIMITS: JournalLimits = JournalLimits { kept_bytes: 1 << 20, held_bytes: 16 << 20 };
const RELEASE: &str = "release";
const EFFORT: &str = "effort";
/// What is not synced stays in memory.
const SYNC_BYTES: u64 = 256 << 10;
const SYNC_INTERVAL: Duration = Duration::from_secs(5);

/// Every `count`th sounding, so that shards get even shares of hard ground.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Shard {
    /// From 1.
    pub index: u32,
    pub count: u32,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    pub fn holds(self, sounding: u64) -> bool {
        sounding % u64::from(self.count) + 1 == u64::from(self.index)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse =
            |(index, count): (&str, &str)| Some(Self { index: index.parse().ok()?, count: count.parse().ok()? });
        let shard = text.split_once('/').and_then(parse).filter(|shard| (1..=shard.count).contains(&shard.index));
        shard.ok_or("must be I/N with I from 1 to N, such as 3/8")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

/// `inversion.json`: all that decides the results, beyond the settings.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    version: u32,
    /// The input's fingerprint and the options, by the names that users know them by.
    recipe: serde_json::Map<String, serde_json::Value>,
    pub shard: Shard,
    /// How many results there are, once the run has finished.
    pub finished: Option<u64>,
}

impl Manifest {
    /// `options` serialises as a map.
    pub fn new(inputs: &[PathBuf], options: impl Serialize, shard: Shard) -> anyhow::Result<Self> {
        let mut recipe: serde_json::Map<_, _> = serde_json::from_value(serde_json::to_value(options)?)?;
        let fingerprints = inputs.iter().map(|input| {
            let input = if input.is_dir() { input.join(SAMPLES) } else { input.to_owned() };
            fingerprint(&input).with_context(|| format!("cannot read {}", input.display()))
        });
        recipe.insert("input".into(), fingerprints.collect::<anyhow::Result<Vec<_>>>()?.join("; ").into());
        recipe.insert(RELEASE.into(), records::RELEASE.into());
        Ok(Self { version: MANIFEST_VERSION, recipe, shard, finished: None })
    }

    /// For a run that finds some results of a finished folder again. Each result states its own effort, so the folder
    /// keeps that of its first run, and stays finished.
    pub fn redoing_in(mut self, folder: &Path) -> anyhow::Result<Self> {
        let kept = Self::read(folder).context("--redo needs the --out folder of a finished run")?;
        ensure!(kept.finished.is_some(), "{} is not finished; repeat its command before --redo", folder.display());
        self.recipe.extend(kept.recipe.get_key_value(EFFORT).map(|(key, effort)| (key.clone(), effort.clone())));
        Ok(Self { finished: kept.finished, ..self })
    }

    pub fn read(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join(MANIFEST);
        ensure!(path.exists(), "{} is not a folder that `invert --out` wrote", folder.display());
        let read = || anyhow::Ok(serde_json::from_slice::<Self>(&std::fs::read(&path)?)?);
        let manifest = read().with_context(|| format!("cannot read {}", path.display()))?;
        ensure!(manifest.version == MANIFEST_VERSION, "{} needs a newer aipwatch", path.display());
        Ok(manifest)
    }

    /// Why the folder's results are not those of its whole input, as in "it is only shard 1/2".
    pub fn shortfall(&self) -> Option<String> {
        let is_used = |list: &serde_json::Value| list.as_array().is_some_and(|list| !list.is_empty());
        let selection = self.recipe.get("selection").and_then(serde_json::Value::as_object);
        let causes = [
            (self.shard != Shard::WHOLE).then(|| format!("is only shard {} (`merge` joins shards)", self.shard)),
            self.finished.is_none().then(|| "is not finished (repeat its command)".to_owned()),
            selection
                .is_some_and(|lists| lists.values().any(is_used))
                .then(|| "holds only some lines or fiducials".to_owned()),
        ];
        causes.into_iter().flatten().reduce(|all, cause| format!("{all} and {cause}"))
    }

    /// The first way in which the two ask for different results of one sounding.
    ///
    /// Another release may be more accurate, but it answers the same question. That only draws a warning.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let value = |manifest: &Self, key: &str| manifest.recipe.get(key).cloned().unwrap_or_default();
        let differs = |key: &str| value(self, key) != value(other, key);
        let describe = |key: &str| format!("{key} {} against {}", value(self, key), value(other, key));
        let key = self.recipe.keys().chain(other.recipe.keys()).find(|key| *key != RELEASE && differs(key));
        if key.is_none() && differs(RELEASE) {
            tracing::warn!("the results will be of two releases of aipwatch ({})", describe(RELEASE));
        }
        key.map(|key| describe(key))
    }
}

/// By content, so that a survey may move between machines.
fn fingerprint(path: &Path) -> std::io::Result<String> {
    let (mut file, mut buffer, mut hasher) = (File::open(path)?, vec![0; 1 << 18], crc32fast::Hasher::new());
    let mut bytes = 0;
    while let count @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
        bytes += count as u64;
    }
    Ok(format!("{bytes} bytes, CRC-32 {:08x}", hasher.finalize()))
}

/// Refuses a folder whose results answer another question.
fn check_same_run(folder: &Path, settings: &Settings, manifest: &Manifest) -> anyhow::Result<()> {
    if !folder.join(RESULTS).metadata().is_ok_and(|results| results.len() > 0) {
        return Ok(());
    }
    // As `--json` or another machine leaves them: nothing says what they are the results of.
    if !folder.join(MANIFEST).exists() {
        Overwrite::default().check_taken(&[folder.join(RESULTS)], None)?;
    }
    let kept = Manifest::read(folder).map_err(|error| anyhow!("{error:#}; choose a new --out, or give --overwrite"))?;
    let name = folder.display();
    let other_shard = (kept.shard != manifest.shard).then(|| format!("shard {}", kept.shard));
    if let Some(difference) = kept.difference(manifest).or(other_shard) {
        bail!("{name} holds another run ({difference}); repeat its command, choose a new --out, or give --overwrite");
    }
    check_settings(folder, settings)
}

/// A folder that takes results in order, and keeps those of an interrupted run.
pub struct InversionFolder {
    directory: Arc<dyn Directory>,
    settings_text: String,
    manifest: Manifest,
    results: Journal,
    synced_at: Instant,
}

impl InversionFolder {
    /// Also returns the results that the folder has already. Those of another run are dropped only under `overwrite`.
    pub fn open(
        folder: &Path,
        settings: &Settings,
        manifest: Manifest,
        overwrite: Overwrite,
    ) -> anyhow::Result<(Self, Results)> {
        let directory: Arc<dyn Directory> = Arc::new(LockedDirectory::take(folder)?);
        let name = folder.display();
        FolderKind::Inversion.claim(folder, overwrite)?;
        match check_same_run(folder, settings, &manifest) {
            Err(_) if overwrite.is_allowed => {
                std::fs::remove_file(folder.join(RESULTS)).with_context(|| format!("cannot write to {name}"))?;
            }
            checked => checked?,
        }
        let open =
            || Journal::open(&directory, RESULTS, results::whole_bytes(&directory.open_to_write(RESULTS)?)?, LIMITS);
        let results = open().with_context(|| format!("cannot write to {name}"))?;
        let mut opened =
            Self { directory, settings_text: settings_text(settings), manifest, results, synced_at: Instant::now() };
        opened.describe()?;
        opened.sync()?;
        Ok((opened, Results::open(folder)?))
    }

    pub fn append(&mut self, result: &SoundingResult) -> anyhow::Result<()> {
        self.results.append(&result.to_json_line()).context("a result is too large to store")?;
        self.results.flush(self.results.end());
        let is_due = self.synced_at.elapsed() >= SYNC_INTERVAL || self.results.unsynced_bytes() > SYNC_BYTES;
        if is_due || self.results.fault().is_some() {
            self.sync()?;
        }
        Ok(())
    }

    pub fn finish(mut self, results: u64, lists: &AlertList) -> anyhow::Result<()> {
        self.sync()?;
        flying_lists::write_all(self.directory.path(), lists)?;
        self.manifest.finished = Some(results);
        self.describe()
    }

    /// Nothing is waiting offline, so a fault that a second try does not mend ends the run.
    fn sync(&mut self) -> anyhow::Result<()> {
        self.results.check(self.results.end());
        self.results.sync_now();
        self.synced_at = Instant::now();
        self.results.describe_fault().map_or(Ok(()), |fault| Err(anyhow!(fault)))
    }

    /// Writes the settings and the manifest.
    fn describe(&self) -> anyhow::Result<()> {
        let write = || {
            self.directory.replace(SETTINGS, self.settings_text.as_bytes())?;
            self.directory.replace(MANIFEST, &serde_json::to_vec_pretty(&self.manifest)?)
        };
        write().with_context(|| format!("cannot write to {}", self.directory.path().display()))
    }
}
