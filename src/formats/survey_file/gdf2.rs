//! ASEG-GDF2: a `.dat` of records, described by a `.dfn`.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::columns::Column;
use super::layout::{Format, Layout, Record};
use super::{Table, recognise};
use crate::formats::text::{Decimal, Fields, Lines, Separator, is_standard_input, parse_number, read_text};
use crate::records::printable;
use crate::settings::MAX_COLUMNS;

/// Record types that hold no data, whether or not the `.dfn` defines them.
const OTHER_TYPES: [&str; 3] = ["COMM", "PROJ", "TRNS"];

/// How the data records are marked and cut.
#[derive(Debug, Clone, Default)]
pub struct Records {
    /// What a data record may start with.
    tag: String,
    tag_width: usize,
    other_tags: Vec<String>,
    widths: Vec<u32>,
    total_width: usize,
    has_text: bool,
    ends_in_text: bool,
}

impl Records {
    /// A record without its tag, unless it is of another type.
    pub fn data<'a>(&self, record: &'a [u8]) -> Option<&'a [u8]> {
        let has_tag =
            |tag: &String| record.get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag.as_bytes()));
        if self.other_tags.iter().any(has_tag) {
            return None;
        }
        let skipped = if has_tag(&self.tag) { self.tag.len() } else { 0 };
        let padded = record.len() == self.total_width + self.tag_width
            && record.get(skipped..self.tag_width).is_some_and(|padding| padding.trim_ascii().is_empty());
        Some(&record[if padded { self.tag_width } else { skipped }..])
    }

    /// Real files hold to their declared widths with fields that touch, or ignore them and keep fields apart.
    pub fn split(&self, record: &[u8], separator: Separator, fields: &mut Fields) {
        let used = record.trim_ascii_end().len();
        let shortest =
            self.total_width - if self.ends_in_text { self.widths[self.widths.len() - 1] as usize } else { 0 };
        let as_declared = used <= self.total_width && record.len() >= shortest && separator == Separator::Blanks;
        // Blanks inside text could make up for fields that touch. Among numbers, the right count is proof.
        if !(as_declared && self.has_text) {
            fields.split(record, separator);
            if fields.len() == self.widths.len() || separator != Separator::Blanks {
                return;
            }
        }
        if as_declared {
            return fields.cut(record, &self.widths);
        }
        fields.split_touching(record);
        if (self.widths.len() + 1..=2 * self.widths.len()).contains(&fields.len()) {
            fields.rejoin_exponents(record);
        }
    }
}

/// Opens `path` if it is either half of an ASEG-GDF2 pair.
pub fn open(path: &Path, head: &[&[u8]]) -> anyhow::Result<Option<Table>> {
    let is_dat = !unpacked(path)
        .extension()
        .is_some_and(|end| ["csv", "tsv", "xyz"].iter().any(|other| end.eq_ignore_ascii_case(other)));
    let (definition, data) = if is_definition(head) {
        let data = sibling(path, "dat").with_context(|| format!("{} has no .dat beside it", path.display()))?;
        (path.to_owned(), data)
    } else if let Some(definition) = sibling(path, "dfn").filter(|_| is_dat) {
        (definition, path.to_owned())
    } else {
        return Ok(None);
    };
    let mut layout = read_definition(&definition)?;
    let lines = Lines::open(&data)?;
    let head = lines.head();
    let rows = head.iter().filter_map(|line| match layout.record(line) {
        Record::Row(row) => Some(row),
        _ => None,
    });
    // Some writers put commas or tabs between the fields.
    if let Ok(found) = recognise::layout_of(rows.take(20)) {
        layout.decimal = found.decimal;
        if found.columns.len() == layout.columns.len() {
            layout.separator = found.separator;
        }
    }
    Ok(Some(Table { path: data, lines, layout }))
}

pub fn is_definition(head: &[&[u8]]) -> bool {
    head.iter().take(20).any(|line| line.trim_ascii_start().to_ascii_uppercase().starts_with(b"DEFN"))
}

/// The data that `path` goes with, if its name is that of a definition, a description or a projection.
pub fn data_described_by(path: &Path) -> Option<PathBuf> {
    let data_extensions: &[&str] = match unpacked(path).extension()?.to_ascii_lowercase().to_str()? {
        "dfn" => &["dat"],
        "des" | "met" | "hdr" | "prj" | "csvt" => &["dat", "csv", "xyz"],
        _ => &[],
    };
    data_extensions.iter().find_map(|extension| sibling(path, extension))
}

pub fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    let spellings = [extension.to_owned(), extension.to_uppercase(), format!("{extension}.gz")];
    let files = spellings.into_iter().map(|extension| unpacked(path).with_extension(extension));
    files.filter(|_| !is_standard_input(path)).find(|file| file.is_file() && file != path)
}

/// `path` without any `.gz`.
fn unpacked(path: &Path) -> PathBuf {
    if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz")) {
        path.with_extension("")
    } else {
        path.into()
    }
}

pub fn read_definition(path: &Path) -> anyhow::Result<Layout> {
    let text = read_text(path)?;
    let mut definition = Definition::default();
    for (number, line) in (1..).zip(text.lines()) {
        definition.add_line(line).with_context(|| format!("{}, line {number}", path.display()))?;
    }
    let Definition { columns, mut records, coordinate_system } = definition;
    ensure!(!columns.is_empty(), "{} defines no data fields", path.display());
    records.total_width = records.widths.iter().map(|&width| width as usize).sum();
    records.other_tags.extend(OTHER_TYPES.map(str::to_owned));
    if records.tag.is_empty() {
        records.tag = "DATA".to_owned();
    }
    let layout = Layout::delimited(columns, Separator::Blanks, Decimal::Point)?;
    Ok(Layout { format: Format::Gdf2(records), coordinate_system, ..layout })
}

#[derive(Default)]
struct Definition {
    columns: Vec<Column>,
    records: Records,
    coordinate_system: Option<String>,
}

impl Definition {
    /// `DEFN 7 ST=RECD,RT=;Height:F8.2:UNIT=m,NULL=-999.99`
    fn add_line(&mut self, line: &str) -> anyhow::Result<()> {
        let Some((head, fields)) =
            line.split_once(';').filter(|(head, _)| head.trim().to_uppercase().starts_with("DEFN"))
        else {
            return Ok(());
        };
        let kind = attribute(head, &["RT"]).unwrap_or_default().to_uppercase();
        let is_other = OTHER_TYPES.contains(&kind.as_str())
            || !(self.columns.is_empty() || kind.is_empty() || kind == self.records.tag);
        if is_other {
            if fields.to_uppercase().contains("PROJNAME") {
                self.coordinate_system = attribute(fields, &["COMMENT"]).map(str::to_owned);
            }
            ensure!(self.records.other_tags.len() < 64, "there are too many record types");
            if !self.records.other_tags.contains(&kind) {
                self.records.other_tags.push(kind);
            }
            return Ok(());
        }
        if !kind.is_empty() {
            self.records.tag = kind;
        }
        for (index, field) in fields.split(';').map(str::trim).enumerate() {
            let mut parts = field.splitn(3, ':').map(str::trim);
            let (name, format) = (parts.next().unwrap_or_default(), parts.next().and_then(FieldFormat::parse));
            // A description may hold semicolons, so only the first part must be a field.
            let excused = index > 0 || field.is_empty() || field.to_uppercase().starts_with("END ");
            ensure!(format.is_some() || excused, "`{}` is not a field, such as Height:F8.2", printable(field));
            format.map_or(Ok(()), |format| self.add_field(name, format, parts.next().unwrap_or_default()))?;
        }
        Ok(())
    }

    fn add_field(&mut self, name: &str, format: FieldFormat, attributes: &str) -> anyhow::Result<()> {
        let FieldFormat { count, is_text, width } = format;
        if self.columns.is_empty() && name.eq_ignore_ascii_case("RT") {
            self.records.tag_width = width as usize;
            return Ok(());
        }
        ensure!(self.columns.len() + count <= MAX_COLUMNS, "there are more than the {MAX_COLUMNS} columns allowed");
        let null = attribute(attributes, &["NULL"]).and_then(|text| parse_number(text.as_bytes(), Decimal::Point).ok());
        let unit = attribute(attributes, &["UNIT", "UNITS"]).map(printable);
        let projection = attribute(attributes, &["PROJECTION"]).filter(|name| !name.eq_ignore_ascii_case("geodetic"));
        self.coordinate_system = self.coordinate_system.take().or(projection.map(str::to_owned));
        let description = description(attributes);
        let name = printable(name.split('*').next().unwrap_or_default().trim());
        self.columns.extend((1..=count).map(|number| Column {
            name: if count == 1 { name.clone() } else { format!("{name}[{number}]") },
            unit: unit.clone(),
            null,
            description: description.clone(),
            gate_time_s: None,
        }));
        self.records.widths.extend(std::iter::repeat_n(width, count));
        self.records.has_text |= is_text;
        self.records.ends_in_text = is_text;
        Ok(())
    }
}

/// All that a field's attributes say in words. GA-AEM's example files use `DESC=`, `COMMENT=` and `LONGNAME=` for that,
/// and the contractor's TEMPEST files among them `NAME=`. A comma may continue any of these.
fn description(attributes: &str) -> String {
    let words = attributes.split([',', ':']).filter_map(|part| match part.split_once('=') {
        Some(_) => attribute(part, &["DESC", "COMMENT", "NAME", "LONGNAME"]),
        None => Some(part.trim()).filter(|words| !words.is_empty()),
    });
    words.map(printable).collect::<Vec<_>>().join(", ")
}

fn attribute<'a>(attributes: &'a str, keys: &[&str]) -> Option<&'a str> {
    let mut pairs = attributes.split([',', ':']).filter_map(|pair| pair.split_once('='));
    let (_, value) = pairs.find(|(key, _)| keys.iter().any(|wanted| key.trim().eq_ignore_ascii_case(wanted)))?;
    Some(value.trim()).filter(|value| !value.is_empty())
}

/// A Fortran format, such as `45F15.8`.
#[derive(Clone, Copy)]
struct FieldFormat {
    count: usize,
    is_text: bool,
    width: u32,
}

impl FieldFormat {
    fn parse(text: &str) -> Option<Self> {
        let text = text.split(',').next()?.replace([' ', '(', ')'], "").to_uppercase();
        let (count, size) = text.split_once(['A', 'I', 'F', 'E', 'D', 'G', 'L'])?;
        let count = if count.is_empty() { 1 } else { count.parse::<u32>().ok()? as usize };
        let width = size.split('.').next()?.parse::<u16>().ok()?.into();
        (count > 0 && width > 0).then_some(Self { count, is_text: text.contains('A'), width })
    }
}
