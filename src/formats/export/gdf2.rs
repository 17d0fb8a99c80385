//! ASEG-GDF2 output. Fields keep their declared widths and never touch or hold a blank, so that readers which cut by
//! width and readers which split at blanks both get it right.

use std::io::Write;
use std::path::Path;

use super::fields::{Cell, Field};
use crate::formats::overwrite::{Signature, head_of};
use crate::records::SoundingResult;

/// Marks a missing value. It lies below any coordinate, so no real value can equal it.
const NULL: f64 = -99_999_999.0;

pub const OUR_DEFINITION: Signature = Signature::Holds(&["DEFN 1 ST=RECD,RT=;sounding:F", ";ln_bfipd_se:F"]);

/// A `.dat` has no header. It is ours if the `.dfn` beside it is, and gives the length of its first record.
pub fn is_our_data(path: &Path, head: &str) -> bool {
    let width = |definition: &str| {
        let (count, width) = definition.split_once("RT=;")?.1.split(':').nth(1)?.split_once(['F', 'A'])?;
        Some(count.parse().unwrap_or(1_usize).saturating_mul(width.split('.').next()?.parse().ok()?))
    };
    let definition = path.with_extension("dfn");
    let length = |text: String| text.lines().filter_map(width).fold(0, usize::saturating_add);
    OUR_DEFINITION.is_on(&definition) && head_of(&definition).ok().map(length) == head.lines().next().map(str::len)
}

pub struct Formats<'a> {
    fields: &'a [Field],
    widths: Vec<usize>,
}

impl<'a> Formats<'a> {
    pub fn measure(
        results: impl Iterator<Item = anyhow::Result<SoundingResult>>,
        fields: &'a [Field],
    ) -> anyhow::Result<Self> {
        let mut widths: Vec<_> = fields.iter().map(|field| 1 + text(field, Cell::Missing).len()).collect();
        for result in results {
            let result = result?;
            for (field, width) in fields.iter().zip(&mut widths) {
                *width = field.cells(&result).map(|cell| 1 + text(field, cell).len()).fold(*width, usize::max);
            }
        }
        Ok(Self { fields, widths })
    }

    pub fn write_data(
        &self,
        results: impl Iterator<Item = anyhow::Result<SoundingResult>>,
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        for result in results {
            let result = result?;
            for (field, &width) in self.fields.iter().zip(&self.widths) {
                for cell in field.cells(&result) {
                    let text = text(field, cell);
                    anyhow::ensure!(text.len() < width, "the results changed during the export; run it again");
                    write!(out, "{text:>width$}")?;
                }
            }
            writeln!(out)?;
        }
        Ok(())
    }

    pub fn write_definition(&self, out: &mut dyn Write) -> anyhow::Result<()> {
        write!(out, "DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76")?;
        for (number, (field, width)) in (1..).zip(self.fields.iter().zip(&self.widths)) {
            let (name, null) = (&field.name, text(field, Cell::Missing));
            let length = field.length.map(|length| length.to_string()).unwrap_or_default();
            let unit = if field.unit.is_empty() { String::new() } else { format!("UNIT={},", field.unit) };
            write!(out, "\nDEFN {number} ST=RECD,RT=;{name}:{length}")?;
            // Whole numbers are F too, because a reader's integer column may be unable to hold a null.
            match field.decimals {
                Some(decimals) => write!(out, "F{width}.{decimals}:{unit}NULL={null},NAME={name}")?,
                None => write!(out, "A{width}:NULL={null},NAME={name}")?,
            }
        }
        Ok(writeln!(out, ";END DEFN")?)
    }
}

/// The `.des` file: comment records of at most 80 ASCII characters.
pub fn describe(facts: &[(&str, String)], fields: &[Field]) -> String {
    const WIDTH: usize = 75;
    let facts = facts.iter().map(|(name, text)| format!("{name}: {text}"));
    let fields = fields.iter().map(|Field { name, unit, meaning, .. }| {
        format!("{name}{}: {meaning}", if unit.is_empty() { String::new() } else { format!(" ({unit})") })
    });
    let mut records = String::new();
    for line in facts.chain([String::new()]).chain(fields) {
        let line = line.replace(|c: char| c != ' ' && !c.is_ascii_graphic(), "_");
        let mut rest = line.as_str();
        while rest.len() > WIDTH {
            let (first, later) = rest.split_at(rest[..=WIDTH].rfind(' ').filter(|&at| at > 0).unwrap_or(WIDTH));
            records += &format!("COMM {first}\n");
            rest = later;
        }
        records += &format!("COMM {rest}\n");
    }
    records
}

fn text(field: &Field, cell: Cell) -> String {
    match (cell, field.decimals) {
        (Cell::Number(number), Some(decimals)) => format!("{number:.decimals$}"),
        (_, Some(decimals)) => format!("{NULL:.decimals$}"),
        (Cell::Text(text), None) if !text.is_empty() => text.replace(|c: char| !c.is_ascii_graphic() || c == '"', "_"),
        (_, None) => "-".to_owned(),
    }
}
