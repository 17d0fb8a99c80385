//! The first text row of a stream, which may have lost its start.
//!
//! TCP and serial lines carry bytes and not rows, so a connection can begin anywhere. A row that is cut within its first
//! field still has every field, and line 1007 would be read as line 7. Only the next row shows that.

use std::time::{Duration, Instant};

use super::wire::MAX_ROW_BYTES;

/// A row that stays alone for this long is taken as it is.
const PATIENCE: Duration = Duration::from_secs(2);

/// Holds the start of a stream until it has two rows.
#[derive(Default)]
pub struct FirstRow {
    held: Vec<u8>,
    since: Option<Instant>,
}

/// The bytes that can be decoded, and whether a cut row was taken from before them.
pub struct Released {
    pub bytes: Vec<u8>,
    pub was_cut: bool,
}

impl FirstRow {
    pub fn push(&mut self, bytes: &[u8], now: Instant) {
        self.held.extend(bytes);
        self.since.get_or_insert(now);
    }

    pub fn is_due(&self, now: Instant) -> bool {
        self.since.is_some_and(|since| now >= since + PATIENCE)
            || self.held.len() > MAX_ROW_BYTES
            || self.rows().is_some()
    }

    pub fn release(mut self) -> Released {
        let cut_bytes = self.rows().filter(|[first, second]| is_cut(first, second)).map(|[first, _]| first.len());
        self.held.drain(..cut_bytes.unwrap_or(0));
        Released { bytes: self.held, was_cut: cut_bytes.is_some() }
    }

    /// The first row, which is empty if the stream began at a row's ending, and the next that has ended.
    fn rows(&self) -> Option<[&[u8]; 2]> {
        let is_ending = |byte: &u8| matches!(byte, b'\n' | b'\r');
        let mut rows = self.held[..self.held.iter().rposition(is_ending)?].split(is_ending);
        Some([rows.next()?, rows.find(|row| !row.is_empty())?])
    }
}

fn is_cut(first: &[u8], second: &[u8]) -> bool {
    let first_field = |row: &[u8]| {
        let field = row.trim_ascii_start().split(|byte| b",;|\t ".contains(byte)).next().unwrap_or_default();
        String::from_utf8_lossy(field).into_owned()
    };
    let is_data = |row: &[u8]| {
        let count = |test: fn(&u8) -> bool| row.iter().filter(|byte| test(byte)).count();
        count(u8::is_ascii_digit) > count(u8::is_ascii_alphabetic)
    };
    let (own, next) = (first_field(first), first_field(second));
    // A number without its first digit has lost half its size or more, which no count from row to row does.
    let could_count_to_next = own
        .parse::<f64>()
        .ok()
        .zip(next.parse::<f64>().ok())
        .is_some_and(|(from, to)| !next.ends_with(&own) && (to - from).abs() <= f64::max(1.0, 0.4 * to.abs()));
    let whole_digits = |field: &str| field.find('.').unwrap_or(field.len());
    let is_shorter = own.len() < next.len() || whole_digits(&own) < whole_digits(&next);
    is_data(first) && is_data(second) && is_shorter && !could_count_to_next
}

#[cfg(test)]
mod tests {
    use super::*;

    fn release(stream: &str) -> (String, bool) {
        let (mut start, now) = (FirstRow::default(), Instant::now());
        start.push(stream.as_bytes(), now);
        assert!(start.is_due(now), "{stream}");
        let Released { bytes, was_cut } = start.release();
        (String::from_utf8(bytes).unwrap().trim_start().to_owned(), was_cut)
    }

    #[test]
    fn a_row_is_dropped_wherever_its_first_field_is_cut() {
        for (first, next) in [("1007", "1007"), ("L20", "L20"), ("1999.75", "2000.0"), ("10:59:59.9", "11:00:00.0")] {
            let second = format!("{next},35.5,1.25\r\n");
            for lost in 1..=first.len() {
                assert_eq!(release(&format!("{},35.5,1.25\r\n{second}", &first[lost..])), (second.clone(), true));
            }
        }
    }

    #[test]
    fn whole_rows_and_headers_pass() {
        for (first, next) in [("7", "7"), ("9", "10"), ("0", "0.25"), ("99.9", "100.0"), ("12", "12.5"), ("7", "8")] {
            let stream = format!("{first},35.5,1.25\n{next},35.5,1.25\n");
            assert_eq!(release(&stream), (stream, false));
        }
        assert!(!release(",height,z1\n1007,35.5,1.25\n").1 && !release("\n1007,35.5,1.25\n").1);
    }

    #[test]
    fn a_lone_row_is_not_held_for_ever() {
        let (mut start, now) = (FirstRow::default(), Instant::now());
        start.push(b"7,35.5,1.25\n", now);
        assert!(!start.is_due(now) && start.is_due(now + PATIENCE) && !start.release().was_cut);
    }
}
