//! What a survey file holds, going by a sample of its rows.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::names;
use super::noise_columns::is_noise;
use crate::formats::survey_file::{Layout, Numbered, Record, Table, is_missing, line_name, short_run_of_nines};
use crate::formats::text::{Fields, decode, parse_number};
use crate::records::printable;
use crate::records::statistics::median;
use crate::settings::{ColumnKey, Role};

const ROWS_SAMPLED: usize = 400;
/// A column with more different values does not tell moments apart.
const MOST_LABELS: usize = 16;

pub struct Contents {
    pub layout: Layout,
    /// Rows drawn from the whole file, with NaN for what is no number.
    pub sampled: Vec<Vec<f64>>,
    /// The median of each column, where it has numbers.
    pub typical: Vec<Option<f64>>,
    /// The values of the column that looks as if it named each row's moment.
    pub moment_labels: Vec<String>,
    /// Numbers that seem to mean "no value", though the file does not say so.
    pub nulls: Vec<f64>,
    pub first_row: Vec<String>,
    pub rows: u64,
    pub misshapen: u64,
    pub first_misshapen: Option<u64>,
}

impl Contents {
    pub fn without_rows(layout: Layout) -> Self {
        let (typical, (sampled, moment_labels, nulls, first_row)) =
            (vec![None; layout.columns.len()], Default::default());
        Self { layout, sampled, typical, moment_labels, nulls, first_row, rows: 0, misshapen: 0, first_misshapen: None }
    }

    pub fn read(Table { mut lines, layout, .. }: Table) -> Self {
        let moment_column = names::column(&layout, Role::Moment);
        let (mut contents, mut fields) = (Self::without_rows(layout), Fields::default());
        // At random, since every second row may be of one moment, and the first may all be from the take-off.
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        loop {
            let row = match lines.advance().map(|more| more.then(|| contents.layout.record(lines.line()))) {
                Ok(None) => break,
                Ok(Some(Record::Row(row))) => row,
                Ok(_) => continue,
                Err(_) => &[],
            };
            contents.rows += 1;
            contents.layout.split(row, &mut fields);
            if row.is_empty() || !contents.layout.fits(row, &fields) {
                contents.misshapen += 1;
                contents.first_misshapen.get_or_insert(lines.number());
                continue;
            }
            if let Some(column) = moment_column {
                contents.note_label(fields.get(row, column));
            }
            if contents.first_row.is_empty() {
                contents.first_row = fields.iter(row).map(|field| printable(&decode(field))).collect();
            }
            if contents.sampled.len() < ROWS_SAMPLED {
                contents.sampled.push(contents.values(row, &fields));
            } else if let slot @ ..ROWS_SAMPLED = random.random_range(0..contents.rows - contents.misshapen) as usize {
                contents.sampled[slot] = contents.values(row, &fields);
            }
        }
        contents.take_out_nulls();
        contents.typical = (0..contents.layout.columns.len()).map(|index| median(contents.column(index))).collect();
        contents
    }

    /// A null stands apart from all else in its column. Among gates it is a run of nines; in noise, any negative number.
    fn take_out_nulls(&mut self) {
        const MOST_NULLS: usize = 4;
        let in_series = self
            .layout
            .columns
            .iter()
            .enumerate()
            .filter(|(_, column)| column.name.is_empty() || Numbered::of(column.bare_name()).is_some());
        let found = in_series.filter_map(|(index, column)| {
            let negative = || self.column(index).filter(|&value| value < 0.0);
            let null = negative().find(|&value| is_noise(&column.name) || short_run_of_nines(value).is_some())?;
            let is_near = |value: f64| is_noise(&column.name) || (0.2..5.0).contains(&(value / null));
            negative().all(|value| value == null || !is_near(value)).then_some(null)
        });
        let mut nulls: Vec<_> = found.collect();
        nulls.sort_by(f64::total_cmp);
        nulls.dedup();
        if nulls.len() <= MOST_NULLS {
            self.sampled.iter_mut().flatten().filter(|value| nulls.contains(value)).for_each(|value| *value = f64::NAN);
            self.nulls = nulls;
        }
    }

    pub fn is_always_zero(&self, index: usize) -> bool {
        self.typical[index] == Some(0.0) && self.column(index).all(|value| value == 0.0)
    }

    fn note_label(&mut self, field: &[u8]) {
        let label = printable(&line_name(field, self.layout.decimal));
        if self.moment_labels.len() < MOST_LABELS && !self.moment_labels.contains(&label) {
            self.moment_labels.push(label);
        }
    }

    fn values(&self, row: &[u8], fields: &Fields) -> Vec<f64> {
        let values = fields.iter(row).zip(&self.layout.columns).map(|(field, column)| {
            parse_number(field, self.layout.decimal).ok().filter(|&value| !is_missing(value, column.null))
        });
        values.map(|value| value.unwrap_or(f64::NAN)).collect()
    }

    /// The numbers that the sampled rows have in one column.
    pub fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        self.sampled.iter().map(move |row| row[index]).filter(|value| !value.is_nan())
    }

    pub fn has_rows(&self) -> bool {
        !self.first_row.is_empty()
    }

    /// By name, unless it has none or shares it.
    pub fn key(&self, index: usize) -> ColumnKey {
        let name = &self.layout.columns[index].name;
        let usable = !name.is_empty() && !name.contains(char::is_control) && self.layout.named(name) == [index];
        if usable { ColumnKey::Name(name.clone()) } else { ColumnKey::Number(index + 1) }
    }

    /// As `[input]` names these columns, of which there is at least one.
    pub fn range(&self, columns: &[usize]) -> String {
        let ends = [columns[0], columns[columns.len() - 1]];
        let repeated = columns.iter().any(|&index| matches!(self.key(index), ColumnKey::Number(_)));
        let [first, last] = ends.map(|index| if repeated { ColumnKey::Number(index + 1) } else { self.key(index) });
        format!("{{ first = {first}, last = {last} }}")
    }

    /// The centres that the header gives these gates, if it gives them all and they rise.
    pub fn gate_times_s(&self, columns: &[usize]) -> Option<Vec<f64>> {
        let times_s: Vec<_> =
            columns.iter().map(|&index| self.layout.columns[index].gate_time_s).collect::<Option<_>>()?;
        (times_s.len() > 1 && times_s[0] > 0.0 && times_s.is_sorted_by(|early, late| early < late)).then_some(times_s)
    }
}
