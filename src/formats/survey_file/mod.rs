//! Survey files and text rows, to and from samples.
//!
//! A `Layout` says how a source is written and what its columns are called. A `Mapping` ties those columns to the
//! `[input]` settings. A `Decoder` holds both and turns lines into samples, for files and links alike.

mod clock;
mod columns;
mod decoder;
mod encoder;
mod gdf2;
mod last_field;
mod layout;
mod mapping;
mod missing;
mod recognise;
mod row;
#[cfg(test)]
mod tests;
mod tilt;
mod wire;

use std::path::{Path, PathBuf};

use aipwatch_engine::Moment;
use anyhow::Context;

use super::text::{Lines, name_of};
use crate::records::Sample;
use crate::settings::Settings;
pub use columns::{Column, Numbered, fold};
use decoder::{Decoder, LastField};
pub use encoder::SampleWriter;
pub use gdf2::{data_described_by, is_definition, read_definition, sibling};
pub use layout::{Format, Layout, Record, line_name};
pub use missing::{is_missing, short_run_of_nines};
pub use wire::TextRows;

/// A survey file of any supported format, recognised and ready at its first record.
pub struct Table {
    /// Of the data, which for ASEG-GDF2 need not be the file that was named.
    pub path: PathBuf,
    pub lines: Lines,
    pub layout: Layout,
}

impl Table {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        Self::recognise(path, Lines::open(path)?)
    }

    /// `lines` are those of `path`, still unread.
    pub fn recognise(path: &Path, lines: Lines) -> anyhow::Result<Self> {
        if let Some(table) = gdf2::open(path, &lines.head())? {
            return Ok(table);
        }
        let (layout, preamble) = recognise::text(&lines.head()).with_context(|| name_of(path))?;
        let mut table = Self { path: path.to_owned(), lines, layout };
        for _ in 0..preamble {
            table.lines.advance()?;
        }
        Ok(table)
    }
}

/// Whether a file is empty, or ends before its first row does, as a flight that was given up leaves it.
pub fn has_no_rows(path: &Path) -> bool {
    const MOST_BYTES: u64 = 1 << 20;
    let judge = |lines: Lines| match is_definition(&lines.head()) {
        true => sibling(path, "dat")
            .and_then(|data| Lines::open(&data).ok())
            .is_some_and(|data| recognise::is_only_header(&data.head())),
        false => recognise::is_only_header(&lines.head()),
    };
    path.metadata().is_ok_and(|file| file.len() < MOST_BYTES) && Lines::open(path).is_ok_and(judge)
}

/// Streams the samples of a survey file of any supported format.
pub struct SurveyReader {
    path: PathBuf,
    lines: Lines,
    decoder: Decoder,
    /// For each moment, whether the file is read for it.
    pub held: Vec<bool>,
    /// What the user should know, though reading goes on. Whoever reports them takes them out.
    pub warnings: Vec<String>,
}

impl SurveyReader {
    /// For a file that has the columns of every moment, unless `file_names` says that it is of some alone.
    pub fn open(path: &Path, settings: &Settings) -> anyhow::Result<Self> {
        let all = || vec![true; settings.system.moments.len()];
        Self::new(Table::open(path)?, settings, moments_named_by(path, settings).unwrap_or_else(all))
    }

    /// For a file that may have the columns of only some moments.
    pub fn open_part(path: &Path, settings: &Settings) -> anyhow::Result<Self> {
        let table = Table::open(path)?;
        let has_columns = |moment: &Moment| {
            let (columns, choice) =
                (settings.input.gate_columns(&moment.name), settings.input.used_gates.get(&moment.name));
            table.layout.find_gates(&columns, moment.gates.len(), choice).is_ok()
        };
        let mut found: Vec<_> = settings.system.moments.iter().map(has_columns).collect();
        if !found.contains(&true) {
            found.fill(true);
        }
        Self::new(table, settings, moments_named_by(path, settings).unwrap_or(found))
    }

    fn new(Table { path, lines, layout }: Table, settings: &Settings, held: Vec<bool>) -> anyhow::Result<Self> {
        let decoder = Decoder::new(layout, settings, held.clone()).with_context(|| name_of(&path))?;
        let warnings = Vec::from_iter(decoder.gate_time_doubt().map(|doubt| format!("{}: {doubt}", name_of(&path))));
        Ok(Self { path, lines, decoder, held, warnings })
    }

    /// Share of the file read so far.
    pub fn progress(&self) -> f64 {
        self.lines.progress()
    }

    fn read(&mut self) -> anyhow::Result<Option<Sample>> {
        while self.lines.advance()? {
            let is_cut = if self.lines.is_unended() { self.decoder.judge_ending(self.lines.line()) } else { None };
            let last = if is_cut == Some(true) { LastField::Cut } else { LastField::Whole };
            let Some(sample) = self.decoder.decode(self.lines.line(), last)? else { continue };
            if let Some(is_cut) = is_cut {
                let verdict = if is_cut { "looks cut short, and is left out" } else { "may be cut; it looks whole" };
                self.warnings
                    .push(format!("{}: the file ends with no line ending; its last value {verdict}", self.place()));
            }
            return Ok(Some(sample));
        }
        Ok(None)
    }

    fn place(&self) -> String {
        format!("{}, line {}", name_of(&self.path), self.lines.number())
    }
}

/// `None` unless `file_names` gives the file to some moment.
fn moments_named_by(path: &Path, settings: &Settings) -> Option<Vec<bool>> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let part_of = |moment: &Moment| settings.input.file_names.get(&moment.name);
    let is_named = |moment| part_of(moment).is_some_and(|part| name.contains(&part.to_lowercase()));
    Some(settings.system.moments.iter().map(is_named).collect()).filter(|held: &Vec<_>| held.contains(&true))
}

impl Iterator for SurveyReader {
    /// An error names file, line and cause; reading may go on after one.
    type Item = anyhow::Result<Sample>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().with_context(|| self.place()).transpose()
    }
}
