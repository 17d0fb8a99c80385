//! How a source is written: its columns, and how its lines divide.

use anyhow::ensure;

use super::columns::Column;
use super::gdf2::Records;
use crate::formats::text::{
    BYTE_ORDER_MARK, Decimal, Fields, SPREADSHEET_ERRORS, Separator, decode, is_value, parse_number,
};
use crate::settings::MAX_COLUMNS;

#[derive(Debug, Clone)]
pub enum Format {
    Delimited,
    GeosoftXyz,
    WorkbenchXyz,
    Gdf2(Records),
}

#[derive(Debug, Clone)]
pub struct Layout {
    pub format: Format,
    /// Their names are empty where the source has no header.
    pub columns: Vec<Column>,
    /// The line that named them.
    pub header: Option<Vec<u8>>,
    pub separator: Separator,
    pub decimal: Decimal,
    /// What the file says of all its gates.
    pub gate_unit: Option<String>,
    pub coordinate_system: Option<String>,
    /// Whether `Line` records and their like name the rows below them.
    pub has_line_starts: bool,
    /// Why a line that looks like a header is not taken for one.
    pub header_doubt: Option<String>,
}

/// What a line of a survey file is.
#[derive(Debug, PartialEq)]
pub enum Record<'a> {
    Blank,
    /// Without its marker.
    Comment(&'a [u8]),
    /// `Line 10` or `Tie 20`: the name of the rows that follow.
    LineStart(String),
    Row(&'a [u8]),
}

impl Layout {
    pub fn delimited(columns: Vec<Column>, separator: Separator, decimal: Decimal) -> anyhow::Result<Self> {
        ensure!(columns.len() <= MAX_COLUMNS, "there are more than the {MAX_COLUMNS} columns allowed");
        let format = Format::Delimited;
        Ok(Self {
            format,
            columns,
            header: None,
            separator,
            decimal,
            has_line_starts: false,
            gate_unit: None,
            coordinate_system: None,
            header_doubt: None,
        })
    }

    pub fn has_names(&self) -> bool {
        self.columns.iter().any(|column| !column.name.is_empty())
    }

    pub fn record<'a>(&self, line: &'a [u8]) -> Record<'a> {
        match (Record::of(line), &self.format) {
            (Record::Row(row), Format::Gdf2(records)) => records.data(row).map_or(Record::Blank, Record::Row),
            (record, _) => record,
        }
    }

    pub fn split(&self, row: &[u8], fields: &mut Fields) {
        match &self.format {
            Format::Gdf2(records) => records.split(row, self.separator, fields),
            _ => fields.split(row, self.separator),
        }
    }

    /// Whether a row has every column, and nothing after them.
    pub fn fits(&self, row: &[u8], fields: &Fields) -> bool {
        fields.len() == self.columns.len() || (fields.filled(row)..fields.len()).contains(&self.columns.len())
    }
}

impl<'a> Record<'a> {
    pub fn of(line: &'a [u8]) -> Self {
        // Files joined end to end have a byte-order mark in the middle.
        let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
        let is_filler = |byte: &u8| matches!(byte, 0..=b' ' | b',' | b';' | b'|' | b'"');
        let Some(start) = line.iter().position(|byte| !is_filler(byte)) else { return Self::Blank };
        let text = line.trim_ascii_start();
        match text[0] {
            b'#' if SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error.as_bytes())) => Self::Row(line),
            marker @ (b'#' | b'/' | b'%') => {
                Self::Comment(&text[text.iter().take_while(|&&byte| byte == marker).count()..])
            }
            b'A'..=b'Z' | b'a'..=b'z' | b'"' => {
                let mut words = line[start..].split(is_filler).filter(|word| !word.is_empty());
                match (words.next(), words.next(), words.next()) {
                    (Some(first), ..) if is_summary(first) => Self::Blank,
                    (Some(kind), Some(name), None) => line_start(kind, name).unwrap_or(Self::Row(line)),
                    _ => Self::Row(line),
                }
            }
            _ => Self::Row(line),
        }
    }
}

/// A spreadsheet's last row may sum up the others.
fn is_summary(label: &[u8]) -> bool {
    ["total", "totals", "sum", "mean", "average"].iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
}

fn line_start(kind: &[u8], name: &[u8]) -> Option<Record<'static>> {
    // Lines of two kinds may share a number, and must not stack together. The letters are Geosoft's.
    let kind = kind.to_ascii_lowercase();
    let letter = match &kind[..] {
        b"line" => "",
        b"tie" => "T",
        b"base" => "B",
        b"test" => "S",
        b"trend" => "R",
        b"special" => "P",
        b"random" => "D",
        _ => return None,
    };
    // `Test flight` is a title.
    let is_name = matches!(&kind[..], b"line" | b"tie") || name.iter().any(u8::is_ascii_digit);
    let prefix = if is_value(name) { letter } else { "" };
    is_name.then(|| Record::LineStart(format!("{prefix}{}", line_name(name, Decimal::Point))))
}

/// A line's name. A whole number that a program wrote as `1001.0`, `1,001` or `1.001e3` becomes `1001`.
pub fn line_name(field: &[u8], decimal: Decimal) -> String {
    if field.iter().all(u8::is_ascii_alphanumeric) {
        return decode(field).into_owned();
    }
    match parse_number(field, decimal) {
        Ok(number) if number.fract() == 0.0 && number.abs() < 1e15 => (number as i64).to_string(),
        Ok(_) => decode(field).into_owned(),
        Err(_) => without_thousands_marks(field).unwrap_or_else(|| decode(field).replace("\"\"", "\"")),
    }
}

fn without_thousands_marks(field: &[u8]) -> Option<String> {
    let text = decode(field);
    let groups: Vec<_> = text.split([',', '.', ' ', '\u{a0}', '\u{202f}']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len()) && groups[1..].iter().all(|group| group.len() == 3);
    Some(groups.concat()).filter(|digits| is_grouped && digits.bytes().all(|byte| byte.is_ascii_digit()))
}
