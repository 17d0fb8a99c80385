//! Works out the layout of delimited text and XYZ files from their first lines.

use std::collections::HashSet;

use anyhow::{Context, bail};

use super::columns::{Column, Numbered, fold};
use super::layout::{Format, Layout, Record};
use crate::formats::text::{Decimal, Fields, Separator, check_length, decode, is_value, parse_number};
use crate::settings::MAX_COLUMNS;

/// How many rows decide the separator, the width and the decimal mark.
const ROWS_EXAMINED: usize = 50;
/// How far above the data a header may stand.
const LINES_SEARCHED: usize = 200;

/// The layout, and how many lines to pass over before reading.
pub fn text(head: &[&[u8]]) -> anyhow::Result<(Layout, usize)> {
    // USF has tables of numbers too, but with a row a gate.
    if head.iter().take(5).any(|line| line.trim_ascii_start().to_ascii_uppercase().starts_with(b"//USF")) {
        bail!(
            "it is in the Universal Sounding Format (USF), which is not read; export XYZ or CSV with a row a sounding"
        );
    }
    let rows = data_rows(head)?;
    let mut layout = layout_of(rows.iter().map(|&(_, row)| row))?;
    let mut fields = Fields::default();
    let mut full = rows.iter().filter(|(_, row)| {
        fields.split(row, layout.separator);
        2 * fields.len() > layout.columns.len()
    });
    let first_full = match (full.next(), full.next()) {
        (Some(first), Some(second)) if has_numbers_for_names(first.1, second.1, layout.separator) => second.0,
        (first, _) => first.map_or(0, |first| first.0),
    };
    let header_at = find_header(&head[..first_full], &rows, &mut layout)?;

    let records = || head.iter().map(|line| Record::of(line)).enumerate();
    layout.has_line_starts = records().any(|(_, record)| matches!(record, Record::LineStart(_)));
    if layout.has_line_starts || matches!(header_at, Some(at) if head[at].trim_ascii_start().starts_with(b"/")) {
        layout.format = Format::GeosoftXyz;
    }
    read_workbench_notes(&head[..first_full], &mut layout);
    // A damaged row under the header must be reported, not passed over as a title.
    let first_row = rows.iter().map(|&(at, _)| at).find(|&at| Some(at) > header_at).unwrap_or(first_full);
    let line_starts = records().take(first_row).filter(|(_, record)| matches!(record, Record::LineStart(_)));
    Ok((layout, line_starts.map(|(at, _)| at).max().unwrap_or(first_row)))
}

/// The separator, decimal mark and width that most of these rows have. The columns have no names.
pub fn layout_of<'a>(rows: impl Iterator<Item = &'a [u8]> + Clone) -> anyhow::Result<Layout> {
    let separator = rows.clone().map(Separator::of_data).max_by_key(|&(_, values)| values).context("no rows")?.0;
    let split: Vec<_> = rows.map(|row| (row, Fields::of(row, separator))).collect();
    let widths = || split.iter().map(|(_, fields)| fields.len());
    // Where moments have rows of two widths, the wider must win.
    let usual = |&width: &usize| 4 * widths().filter(|&other| other == width).count() > split.len();
    let width = widths().filter(usual).max().or(widths().max()).unwrap_or_default();
    let decimal = Decimal::of(split.iter().flat_map(|(row, fields)| fields.iter(row)));
    Layout::delimited(vec![Column::default(); width], separator, decimal)
}

/// The columns that `text` names, if it holds at least `least` different names and little else.
pub fn header(text: &[u8], least: usize) -> Option<Vec<Column>> {
    let proper = Separator::ALL.into_iter().find(|&separator| Fields::of(text, separator).filled(text) >= least.max(2));
    let columns = names(text, proper?);
    let plain = !text.iter().any(|&byte| byte < b' ' && byte != b'\t');
    (plain && columns.len() <= MAX_COLUMNS && distinct_words(&columns) >= least.max(columns.len() / 2 + 1))
        .then_some(columns)
}

/// Whether these lines, of which the last has no ending, are at most a header and the start of a row.
pub fn is_only_header(lines: &[&[u8]]) -> bool {
    /// A title, the names of the columns and their units.
    const HEADER_LINES: usize = 3;
    let is_row = |line: &&[u8]| matches!(Record::of(line), Record::Row(_));
    let mut rows: Vec<_> = lines.iter().copied().filter(is_row).collect();
    if let ([.., above, last], true) = (&rows[..], lines.last().is_some_and(is_row)) {
        let width = |line: &[u8]| Separator::ALL.map(|separator| Fields::of(line, separator).len()).into_iter().max();
        rows.truncate(rows.len() - usize::from(width(last) < width(above)));
    }
    // The fields of ASEG-GDF2 may touch, so a row without words is one of numbers too.
    let is_word = |byte: &u8| byte.is_ascii_alphabetic() && !b"eEdD".contains(byte);
    rows.len() <= HEADER_LINES && rows.iter().all(|row| Separator::of_data(row).1 < 3 && row.iter().any(is_word))
}

/// The first lines that are mostly numbers, each with its index.
fn data_rows<'a>(head: &[&'a [u8]]) -> anyhow::Result<Vec<(usize, &'a [u8])>> {
    let mut rows = Vec::new();
    for (at, line) in head.iter().enumerate() {
        check_length(line).with_context(|| format!("line {}", at + 1))?;
        let Record::Row(row) = Record::of(line) else { continue };
        if !row.iter().any(u8::is_ascii_digit) {
            continue;
        }
        let (separator, values) = Separator::of_data(row);
        if values >= 3 && 2 * values >= Fields::of(row, separator).iter(row).filter(|field| !field.is_empty()).count() {
            rows.push((at, row));
        }
        if rows.len() == ROWS_EXAMINED {
            break;
        }
    }
    if rows.is_empty() {
        match head.iter().filter(|line| Record::of(line) != Record::Blank).count() {
            0 => bail!("the file is empty"),
            1 => bail!("the file has one line, and no rows of numbers"),
            _ => bail!("there are no rows of numbers near the start; if it is ASEG-GDF2, it needs its .dfn beside it"),
        }
    }
    Ok(rows)
}

/// Whether `first` is a header that calls the gates by their times: it has words where the next row has numbers.
fn has_numbers_for_names(first: &[u8], second: &[u8], separator: Separator) -> bool {
    let (above, below) = (Fields::of(first, separator), Fields::of(second, separator));
    let is_word = |field: &[u8]| field.first().is_some_and(u8::is_ascii_alphabetic) && !is_value(field);
    above.iter(first).zip(below.iter(second)).filter(|&(above, below)| is_word(above) && is_value(below)).count() >= 3
}

fn names(text: &[u8], separator: Separator) -> Vec<Column> {
    let text = decode(text).replace(['\u{a0}', '\0'], " ").into_bytes();
    let (text, fields) = (&text[..], Fields::of(&text, separator));
    fields.iter(text).take(fields.filled(text)).map(Column::from_header).collect()
}

fn distinct_words(columns: &[Column]) -> usize {
    let words = columns.iter().map(|column| &column.name);
    let words = words.filter(|name| name.contains(char::is_alphabetic) && !is_value(name.as_bytes()));
    words.collect::<HashSet<_>>().len()
}

/// Names the columns from the line above the data that fits the rows and has most different words. Gives its index.
fn find_header(above: &[&[u8]], rows: &[(usize, &[u8])], layout: &mut Layout) -> anyhow::Result<Option<usize>> {
    let mut candidates = Vec::new();
    for (at, line) in above.iter().enumerate().rev().take(LINES_SEARCHED) {
        let (Record::Row(text) | Record::Comment(text)) = Record::of(line) else { continue };
        let found = [layout.separator, Separator::Blanks, Separator::Byte(b',')].map(|by| names(text, by));
        candidates.extend(found.into_iter().map(|columns| (distinct_words(&columns), at, columns)));
    }
    let split =
        rows.iter().filter(|&&(at, _)| at >= above.len()).map(|&(_, row)| (row, Fields::of(row, layout.separator)));
    let widths: Vec<_> = split.map(|(row, fields)| fields.filled(row)..=fields.len()).collect();
    let fits = |count: usize| 2 * count > layout.columns.len() && widths.iter().any(|width| width.contains(&count));
    let (mut fitting, others): (Vec<_>, Vec<_>) = candidates.into_iter().partition(|(.., columns)| fits(columns.len()));
    fitting.sort_by_key(|&(words, at, _)| (words, at));

    let Some((_, header_at, mut columns)) = fitting.pop().filter(|&(words, ..)| words >= 3) else {
        let width = layout.columns.len();
        let nearly =
            others.iter().filter(|(words, ..)| 2 * words > width).min_by_key(|(.., all)| all.len().abs_diff(width));
        layout.header_doubt = nearly.map(|(_, at, names)| {
            format!("line {} looks like a header, but has {} names for rows of {width} fields", at + 1, names.len())
        });
        return Ok(None);
    };
    // A second line of few different words gives the units.
    if let Some((.., units)) =
        fitting.iter().find(|(words, at, units)| *at == header_at + 1 && *words > 0 && 2 * words <= units.len())
    {
        for (column, unit) in columns.iter_mut().zip(units).filter(|(_, unit)| unit.name.contains(char::is_alphabetic))
        {
            column.unit = Some(unit.name.clone());
        }
    }
    *layout = Layout::delimited(columns, layout.separator, layout.decimal)?;
    layout.header = Some(above[header_at].to_vec());
    Ok(Some(header_at))
}

/// Workbench writes each fact as two comments: its title, then its value.
fn read_workbench_notes(above: &[&[u8]], layout: &mut Layout) {
    let comments = above.iter().filter_map(|line| match Record::of(line) {
        Record::Comment(text) => Some(decode(text).trim().trim_end_matches([',', ';']).to_owned()),
        _ => None,
    });
    let comments: Vec<_> = comments.collect();
    let note =
        |title: &str| comments.windows(2).find(|pair| pair[0].eq_ignore_ascii_case(title)).map(|pair| pair[1].clone());
    let dummy = note("DUMMY").and_then(|text| parse_number(text.as_bytes(), layout.decimal).ok());
    layout.columns.iter_mut().for_each(|column| column.null = dummy);
    layout.gate_unit = note("DATA UNIT");
    layout.coordinate_system = note("COORDINATE SYSTEM");
    for comment in comments.iter().rev().take(LINES_SEARCHED) {
        read_gate_times(comment, layout);
    }
    if dummy.is_some() || layout.gate_unit.is_some() {
        layout.format = Format::WorkbenchXyz;
    }
}

/// `Gates for channel 1 : 1.0E-05 2.0E-05` gives the centres of `DBDT_Ch1GT1` and so on, in seconds.
fn read_gate_times(comment: &str, layout: &mut Layout) -> Option<()> {
    let (channel, times) = comment.strip_prefix("Gates for channel")?.split_once(':')?;
    let words = times.split([' ', '\t']).map(|word| word.trim_end_matches([',', ';'])).filter(|word| !word.is_empty());
    let times_s: Vec<_> = words.map(|word| parse_number(word.as_bytes(), layout.decimal).ok()).collect();
    let stem = format!("ch{}gt", channel.trim());
    for column in &mut layout.columns {
        if let Some(gate) = Numbered::of(column.bare_name()).filter(|gate| fold(gate.stem).ends_with(&stem)) {
            let time_s = gate.number.checked_sub(1).and_then(|index| *times_s.get(index)?);
            column.gate_time_s = time_s.filter(|time_s| time_s.abs() < 1.0);
        }
    }
    Some(())
}
