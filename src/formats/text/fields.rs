//! Splits a row into fields without copying it.

use super::degrees::Angle;
use super::numbers::{bare_exponent_at, is_value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Separator {
    pub const ALL: [Self; 5] = [Self::Byte(b'\t'), Self::Byte(b';'), Self::Byte(b'|'), Self::Byte(b','), Self::Blanks];

    /// The separator under which a row of data makes most sense, and how many values it then has.
    pub fn of_data(row: &[u8]) -> (Self, usize) {
        let mut fields = Fields::default();
        let several_values = |field: &[u8]| {
            let words = field.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            words.clone().count() > 1 && words.clone().all(is_value)
        };
        let mut best = (Self::Blanks, 0);
        for separator in Self::ALL {
            fields.split(row, separator);
            let values = fields.iter(row).filter(|field| is_value(field)).count();
            // Blanks also cut up text such as `Line 10`, so they must do much better than a proper separator.
            let to_beat = if separator == Self::Blanks { 2 * best.1 } else { best.1 };
            // A latitude and a longitude may be written as `31 38 06.4` or `31 38.106`.
            let is_position = || {
                let several: Vec<_> = fields.iter(row).filter(|field| several_values(field)).collect();
                let is_angle =
                    |field: &&[u8]| Angle::parse(field, b"").is_some_and(|angle| angle.is_finer_than_minutes());
                values >= 3 && several.len() == 2 && several.iter().all(is_angle)
            };
            if values > to_beat && (!fields.iter(row).any(several_values) || is_position()) {
                best = (separator, values);
            }
        }
        best
    }
}

impl std::fmt::Display for Separator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Byte(b'\t') => "tabs",
            Self::Byte(b';') => "semicolons",
            Self::Byte(b',') => "commas",
            Self::Byte(_) => "bars",
            Self::Blanks => "spaces",
        })
    }
}

/// Where the fields of one row lie. It keeps its memory from row to row.
#[derive(Debug, Clone, Default)]
pub struct Fields {
    /// Start and end of each field in turn.
    edges: Vec<u32>,
}

impl Fields {
    pub fn of(row: &[u8], separator: Separator) -> Self {
        let mut fields = Self::default();
        fields.split(row, separator);
        fields
    }

    pub fn len(&self) -> usize {
        self.edges.len() / 2
    }

    /// How many fields there are, up to the last that is not empty.
    pub fn filled(&self, row: &[u8]) -> usize {
        (0..self.len()).rfind(|&index| !self.get(row, index).is_empty()).map_or(0, |index| index + 1)
    }

    /// Without the blanks round it. `index` must be under `len`.
    #[inline(always)]
    pub fn get<'a>(&self, row: &'a [u8], index: usize) -> &'a [u8] {
        let [start, end] = self.edges.as_chunks().0[index];
        match &row[start as usize..end as usize] {
            bare @ [b'!'..=u8::MAX, .., b'!'..=u8::MAX] => bare,
            padded => padded.trim_ascii(),
        }
    }

    /// Empties the last field.
    pub fn blank_last(&mut self) {
        if let [.., start, end] = &mut self.edges[..] {
            *end = *start;
        }
    }

    pub fn iter<'a>(&'a self, row: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        (0..self.len()).map(move |index| self.get(row, index))
    }

    pub fn split(&mut self, row: &[u8], separator: Separator) {
        self.edges.clear();
        match separator {
            _ if memchr::memchr(b'"', row).is_some() => self.split_quoted(row, separator),
            Separator::Byte(separator) => {
                self.edges.push(0);
                for (offset, hits) in masks(row, 0, |byte| byte == separator) {
                    for_each_bit(hits, |bit| self.edges.extend([offset + bit, offset + bit + 1]));
                }
                self.edges.push(row.len() as u32);
            }
            Separator::Blanks => {
                let mut carry = 0;
                for (offset, filled) in masks(row, b' ', |byte| byte != b' ' && byte != b'\t') {
                    for_each_bit(filled ^ (filled << 1 | carry), |bit| self.edges.push(offset + bit));
                    carry = filled >> 63;
                }
            }
        }
    }

    /// Splits at blanks, and also before a sign that touches the number ahead of it.
    pub fn split_touching(&mut self, row: &[u8]) {
        self.split(row, Separator::Blanks);
        let touching = (1..row.len()).filter(|&at| matches!(row[at - 1..=at], [b'0'..=b'9' | b'.', b'-' | b'+']));
        self.edges.extend(touching.flat_map(|at| [at as u32; 2]));
        self.edges.sort_unstable();
    }

    /// Joins again what `split_touching` has taken for two numbers, and could be one with a bare exponent.
    pub fn rejoin_exponents(&mut self, row: &[u8]) {
        for index in (1..self.len()).rev() {
            let [start, end, next, next_end] = [0, 1, 2, 3].map(|edge| self.edges[2 * index - 2 + edge] as usize);
            if end == next && bare_exponent_at(&row[start..next_end]).is_some() {
                self.edges.drain(2 * index - 1..=2 * index);
            }
        }
    }

    /// Cuts fields of these widths; any beyond the end of the row are empty.
    pub fn cut(&mut self, row: &[u8], widths: &[u32]) {
        self.edges.clear();
        let mut start = 0;
        for width in widths {
            let end = (start + width).min(row.len() as u32);
            self.edges.extend([start, end]);
            start = end;
        }
    }

    /// A field that starts with a quote runs to the closing one. Doubled quotes inside stay doubled.
    fn split_quoted(&mut self, row: &[u8], separator: Separator) {
        let separates = |byte: u8| match separator {
            Separator::Byte(separator) => byte == separator,
            Separator::Blanks => byte == b' ' || byte == b'\t',
        };
        let pads = |byte: u8| byte == b' ' || (separator == Separator::Blanks && byte == b'\t');
        let find = |from: usize, wanted: &dyn Fn(u8) -> bool| (from..row.len()).find(|&at| wanted(row[at]));
        let mut next = 0;
        while next <= row.len() {
            let start = find(next, &|byte| !pads(byte)).unwrap_or(row.len());
            if start == row.len() && separator == Separator::Blanks {
                return;
            }
            let closing = (row.get(start) == Some(&b'"')).then(|| closing_quote(row, start + 1));
            let end = find(closing.unwrap_or(start), &separates).unwrap_or(row.len());
            self.edges.extend(match closing {
                Some(at) if at < row.len() && row[at + 1..end].trim_ascii().is_empty() => [start as u32 + 1, at as u32],
                _ => [start as u32, end as u32],
            });
            next = end + 1;
        }
    }
}

/// The end of the row, if the quote is never closed.
fn closing_quote(row: &[u8], mut from: usize) -> usize {
    while let Some(found) = memchr::memchr(b'"', &row[from..]) {
        if row.get(from + found + 1) != Some(&b'"') {
            return from + found;
        }
        from += found + 2;
    }
    row.len()
}

/// For each 64 bytes, their offset and a bit for each byte that passes `test`. At least one byte of padding ends the
/// row. In this form the compiler compares many bytes at once, and no branch depends on a single byte.
fn masks(row: &[u8], padding: u8, test: impl Fn(u8) -> bool) -> impl Iterator<Item = (u32, u64)> {
    let (blocks, rest) = row.as_chunks::<64>();
    let mut last = [padding; 64];
    last[..rest.len()].copy_from_slice(rest);
    (0..=blocks.len()).map(move |index| {
        let flags = blocks.get(index).unwrap_or(&last).map(|byte| u8::from(test(byte)));
        let gather = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        (64 * index as u32, flags.as_chunks().0.iter().rev().fold(0, |mask, eight| mask << 8 | gather(eight)))
    })
}

fn for_each_bit(mut mask: u64, mut visit: impl FnMut(u32)) {
    while mask != 0 {
        visit(mask.trailing_zeros());
        mask &= mask - 1;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn split(row: &str, separator: Separator) -> Vec<String> {
        let fields = Fields::of(row.as_bytes(), separator);
        fields.iter(row.as_bytes()).map(|field| String::from_utf8_lossy(field).into_owned()).collect()
    }

    #[test]
    fn quotes_keep_separators() {
        assert_eq!(split(r#""a,b", "c""d" ,5",,"#, Separator::Byte(b',')), ["a,b", r#"c""d"#, "5\"", "", ""]);
        assert_eq!(split(" \"L 10\"\t1 ", Separator::Blanks), ["L 10", "1"]);
    }

    #[test]
    fn separators_are_told_apart() {
        for (row, separator) in [
            ("1,5;2,5;3", Separator::Byte(b';')),
            ("1,5 2,5 3,5", Separator::Blanks),
            ("1, 2.5, 3", Separator::Byte(b',')),
            ("Line 10\t1\t\t2", Separator::Byte(b'\t')),
            ("-31 38 06.4,141 00.000,3,2,1", Separator::Byte(b',')),
            ("1 2\t3 4\t5\t6\t7", Separator::Blanks),
            ("1 2\t3\t4\t5", Separator::Blanks),
        ] {
            assert_eq!(Separator::of_data(row.as_bytes()).0, separator, "{row}");
        }
    }

    proptest! {
        #[test]
        fn agrees_with_the_standard_library(row in "[ ,\t1a]{0,200}") {
            prop_assert_eq!(split(&row, Separator::Blanks), row.split_whitespace().collect::<Vec<_>>());
            prop_assert_eq!(split(&row, Separator::Byte(b',')), row.split(',').map(str::trim).collect::<Vec<_>>());
        }
    }
}
