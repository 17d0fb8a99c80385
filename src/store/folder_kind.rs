//! The folders that `run`, `invert` and `qa` write: the files of each, and whose they are.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use super::report::Report;
use super::{CHECKPOINT, MANIFEST, RESULTS, SAMPLES, SETTINGS, STACKS, TEXT_HEADER};
use crate::formats::Signature::{self, Holds, Starts, Test};
use crate::formats::{OutputFile, Overwrite, write_bytes};

type NamedFile = (&'static str, Signature);

/// What to fly, which every kind of folder has.
const LISTS: &[NamedFile] = &[
    ("reflight.csv", Starts("number,kind,priority,line,")),
    ("reflight.geojson", Test(|_, head| is_empty_collection(head) || head.contains("\"first_fiducial\""))),
    ("reflight.kml", Holds(&["<Document><name>Reflight list"])),
    ("reflight.gpx", Holds(&["creator=\"aipwatch\""])),
    ("anomalies.json", Holds(&["{\"version\":", ",\"anomalies\":["])),
    ("targets.csv", Starts("number,kind,priority,easting,northing,latitude,longitude,lines,")),
    ("targets.geojson", Test(|_, head| is_empty_collection(head) || head.contains("\"dip_azimuth_deg\""))),
    ("targets.kml", Holds(&["<Document><name>Targets", "<Style id=\"chargeable\">"])),
    ("remaining.csv", Starts("number,state,line,length_m,")),
    ("remaining.geojson", Test(|_, head| is_empty_collection(head) || head.contains("\"bends\""))),
    ("remaining.kml", Holds(&["<Document><name>Not yet flown"])),
    ("remaining.gpx", Holds(&["creator=\"aipwatch\""])),
];
/// Away from the results, it is a copy that someone has taken to edit.
const FOLDER_SETTINGS: NamedFile = (
    SETTINGS,
    Test(|path, head| head.starts_with("# aipwatch folder") && is_beside(path, &[SAMPLES, MANIFEST, RESULTS])),
);
const RESULT_LINES: NamedFile = (RESULTS, Holds(&["{\"sounding\":"]));
/// The first of each list marks a folder as of that kind.
const FLIGHT: &[NamedFile] = &[
    // A power cut can leave zeros in place of the header.
    (SAMPLES, Test(|path, head| head.starts_with("aipwatch samples") || is_beside(path, &[STACKS, RESULTS]))),
    (STACKS, Starts("aipwatch stacks")),
    (CHECKPOINT, Starts("aipwatch checkpoint")),
    // The sender's own row, which has no mark of ours.
    (TEXT_HEADER, Test(|path, _| is_beside(path, &[SAMPLES]))),
    RESULT_LINES,
    FOLDER_SETTINGS,
];
const INVERSION: &[NamedFile] = &[(MANIFEST, Holds(&["\"recipe\"", "\"shard\""])), RESULT_LINES, FOLDER_SETTINGS];
const REPORT: &[NamedFile] = &[
    (Report::JSON_FILE, Holds(&["\"version\":", "\"passed\":", "\"quick\":"])),
    ("qa.html", Holds(&["<!doctype html>", "default-src 'none'; script-src data: 'unsafe-inline'"])),
];
/// These are added to, and damage in them is mended when their folder is opened.
const RECORDS: [&str; 4] = [SAMPLES, STACKS, CHECKPOINT, RESULTS];

fn is_beside(path: &Path, names: &[&str]) -> bool {
    names.iter().any(|name| path.with_file_name(name).exists())
}

fn is_empty_collection(text: &str) -> bool {
    text.trim_end() == r#"{"features":[],"type":"FeatureCollection"}"#
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FolderKind {
    Flight,
    /// Of `invert` or `merge`.
    Inversion,
    Report,
}

impl FolderKind {
    /// Refuses a folder in which this kind's files would replace a user's, or another command's. Call it before any work.
    pub fn claim(self, folder: &Path, overwrite: Overwrite) -> anyhow::Result<()> {
        let (name, owner) = (folder.display(), Self::of(folder));
        // Not even on request, since a flight cannot be made again.
        ensure!(
            self != Self::Inversion || !folder.join(SAMPLES).exists(),
            "{name} is a flight folder; choose another --out"
        );
        ensure!(
            self != Self::Flight || owner != Some(Self::Inversion),
            "{name} holds the results of `invert`, not a flight; choose another --out"
        );
        let is_record = |file: &OutputFile| owner == Some(self) && RECORDS.iter().any(|name| file.path.ends_with(name));
        let taken = self.files(folder).filter(|file| !is_record(file) && file.is_taken());
        let taken: Vec<_> = taken.map(|file| file.path).collect();
        if let Some(log) = taken.iter().find(|path| path.ends_with(SAMPLES)) {
            bail!("{} is damaged or is not a flight's, and is never replaced; choose another --out", log.display());
        }
        if self == Self::Flight && owner == Some(self) {
            taken.iter().for_each(|path| keep_a_copy(path));
            return Ok(());
        }
        overwrite.check_taken(&taken, None)?;
        if let Some(other) = owner.filter(|&owner| owner != self) {
            let is_theirs = |path: &PathBuf| path.exists() && other.files(folder).any(|file| file.path == *path);
            let theirs: Vec<_> = self.files(folder).map(|file| file.path).filter(is_theirs).collect();
            overwrite.check_taken(&theirs, Some(other.command()))?;
        }
        // A report replaces its files whole; the others would read what they find.
        let remove =
            |path: &PathBuf| std::fs::remove_file(path).with_context(|| format!("cannot replace {}", path.display()));
        taken.iter().filter(|_| self != Self::Report).try_for_each(remove)
    }

    /// Where a folder is of several kinds, its lists belong to the one that is hardest to make again.
    fn of(folder: &Path) -> Option<Self> {
        [Self::Flight, Self::Inversion, Self::Report]
            .into_iter()
            .find(|kind| kind.files(folder).next().is_some_and(|mark| mark.path.exists() && !mark.is_taken()))
    }

    fn files(self, folder: &Path) -> impl Iterator<Item = OutputFile> {
        let own = match self {
            Self::Flight => FLIGHT,
            Self::Inversion => INVERSION,
            Self::Report => REPORT,
        };
        own.iter().chain(LISTS).map(|&(name, signature)| OutputFile::new(folder.join(name), signature))
    }

    fn command(self) -> &'static str {
        match self {
            Self::Flight => "run",
            Self::Inversion => "invert",
            Self::Report => "qa",
        }
    }
}

/// A flight that goes on is never refused for a file that someone has put in its folder.
fn keep_a_copy(path: &Path) {
    let copy = || {
        ensure!(path.is_file(), "it is not a file");
        let (content, extension) = (std::fs::read(path)?, path.extension().unwrap_or_default().display());
        let copy = path.with_extension(format!("kept-{:08x}.{extension}", crc32fast::hash(&content)));
        write_bytes(&copy, content).map(|()| copy)
    };
    match copy() {
        Ok(copy) => tracing::warn!("{} is not as `run` wrote it; it is kept as {}", path.display(), copy.display()),
        Err(error) => tracing::warn!("{} is not as `run` wrote it, and no copy is kept: {error:#}", path.display()),
    }
}
