//! Numbers, dummies and clock times as people and programs write them.

use super::lines::decode;

/// What a spreadsheet shows for a formula without a value.
pub const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];

/// The dummies nearest to zero.
pub const NEAREST_DUMMIES: [f64; 2] = [-99.0, 9999.0];

/// The decimal mark of a file. It decides only what could be read both ways, such as `1,234`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Decimal {
    #[default]
    Point,
    Comma,
}

impl Decimal {
    /// The mark that most of these fields use.
    pub fn of<'a>(fields: impl Iterator<Item = &'a [u8]>) -> Self {
        let vote = |field: &[u8]| match field.iter().rfind(|byte| matches!(byte, b'.' | b',')) {
            Some(b',') => 1,
            Some(_) => -1,
            None => 0,
        };
        let votes: i64 = fields.filter(|field| is_value(field)).map(vote).sum();
        if votes > 0 { Self::Comma } else { Self::Point }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum NotANumber {
    #[error("is not a number")]
    Text,
    #[error("could hold a decimal mark or a thousands separator; save the file without thousands separators")]
    Ambiguous,
}

/// NaN for an empty field or a word for "no value".
#[inline]
pub fn parse_number(field: &[u8], decimal: Decimal) -> Result<f64, NotANumber> {
    if decimal == Decimal::Point
        && let Ok(value) = fast_float2::parse(field)
    {
        return Ok(value);
    }
    parse_unusual(field, decimal)
}

fn parse_unusual(field: &[u8], decimal: Decimal) -> Result<f64, NotANumber> {
    let mut copy = [0; 40];
    if field.iter().all(|&byte| byte == b'*') {
        return Ok(f64::NAN);
    }
    if let (Decimal::Comma, Some(copy)) = (decimal, copy.get_mut(..field.len())) {
        for (to, &byte) in copy.iter_mut().zip(field) {
            *to = match byte {
                b',' => b'.',
                b'.' => b',',
                _ => byte,
            };
        }
        if let Ok(value) = fast_float2::parse(copy) {
            return Ok(value);
        }
    }
    if field.len() > 64 {
        return Err(NotANumber::Text);
    }
    let text = decode(field).trim().trim_start_matches('\'').to_lowercase();
    let missing = ["", "-", "--", ".", "?", "na", "n/a", "null", "none", "-nan(ind)", "1.#qnan", "-1.#ind"];
    if missing.iter().chain(&SPREADSHEET_ERRORS).any(|word| word.eq_ignore_ascii_case(&text)) {
        return Ok(f64::NAN);
    }
    // Fortran writes the exponent of a double with D.
    let text = text.replace(['−', '–'], "-").replace('d', "e").replace(['\u{a0}', '\u{202f}'], "'");
    let text = match bare_exponent_at(text.as_bytes()) {
        Some(at) => format!("{}e{}", &text[..at], &text[at..]),
        None => text,
    };
    without_groups(&text, decimal)?.parse().map_err(|_| NotANumber::Text)
}

/// Where the exponent starts in `1.234-105`: Fortran drops the E to make room for a third digit.
pub fn bare_exponent_at(number: &[u8]) -> Option<usize> {
    let (mantissa, [b'-' | b'+', b'1'..=b'3', b'0'..=b'9', b'0'..=b'9']) = number.split_last_chunk()? else {
        return None;
    };
    let unsigned = mantissa.strip_prefix(b"-").or(mantissa.strip_prefix(b"+")).unwrap_or(mantissa);
    let ([b'0'..=b'9', b'.' | b',', decimals @ ..] | [b'.', decimals @ ..]) = unsigned else { return None };
    (!decimals.is_empty() && decimals.iter().all(u8::is_ascii_digit)).then_some(mantissa.len())
}

/// `text` with a decimal point and no thousands separators.
fn without_groups(text: &str, decimal: Decimal) -> Result<String, NotANumber> {
    let marks: Vec<_> = text.match_indices(['.', ',', '\'']).collect();
    let Some(&(last_at, last)) = marks.last() else { return Ok(text.to_owned()) };
    let grouped = |whole: &str| {
        let mut groups = whole.trim_start_matches(['-', '+']).split(marks[0].1);
        let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0'))
            && groups.all(|group| group.len() == 3 && digits(group))
    };
    let own_mark = last == if decimal == Decimal::Point { "." } else { "," };
    let (whole, fraction) = (&text[..last_at], &text[last_at + 1..]);
    match marks.len() {
        1 if last != "'" && grouped(text) && !own_mark => Err(NotANumber::Ambiguous),
        1 if last != "'" && !fraction.is_empty() => Ok(format!("{whole}.{fraction}")),
        _ if grouped(text) => Ok(text.replace(last, "")),
        2.. if last != marks[0].1 && grouped(whole) => Ok(format!("{}.{fraction}", whole.replace(marks[0].1, ""))),
        _ => Err(NotANumber::Text),
    }
}

/// Whether a field holds a number, or a word for a missing one, under either decimal mark.
pub fn is_value(field: &[u8]) -> bool {
    !field.is_empty() && !field.ends_with(b",") && parse_number(field, Decimal::Point) != Err(NotANumber::Text)
}

/// Whether `value` is one of the runs of nines that stand for "no value" though the file does not say so:
/// 9999, 99999.9 and longer, and −99, −999.99 and longer.
#[inline]
pub fn is_dummy(value: f64) -> bool {
    if NEAREST_DUMMIES[0] < value && value < NEAREST_DUMMIES[1] {
        return false;
    }
    let size = value.abs();
    let short_of_power = 10_f64.powf(size.log10().ceil()) - size;
    (0..9).any(|decimals| (short_of_power * 10_f64.powi(decimals) - 1.0).abs() < 1e-2) && short_of_power < 1.0 + 1e-6
}

/// Seconds since midnight of `hh:mm:ss.sss`. A date in front and a zone behind are passed over.
pub fn parse_clock(field: &[u8]) -> Option<f64> {
    if !field.contains(&b':') {
        return None;
    }
    let text = std::str::from_utf8(field).ok()?;
    let (before, rest) = text.split_once(':')?;
    let (minutes, rest) = rest.split_once(':')?;
    let (seconds, after) = rest.split_at(rest.find(|c| !matches!(c, '0'..='9' | '.' | ',')).unwrap_or(rest.len()));
    let (hours, minutes): (u8, u8) = (before.rsplit([' ', 'T']).next()?.parse().ok()?, minutes.parse().ok()?);
    let seconds = parse_number(seconds.as_bytes(), if seconds.contains(',') { Decimal::Comma } else { Decimal::Point });
    let hours = match after.trim_start() {
        "AM" | "am" => hours % 12,
        "PM" | "pm" => hours % 12 + 12,
        zone if zone.is_empty() || zone.starts_with(['Z', 'U', '+', '-']) => hours,
        _ => return None,
    };
    let seconds = seconds.ok().filter(|&seconds| seconds < 61.0 && minutes < 60)?;
    Some(3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_numbers() {
        use Decimal::*;
        for (text, decimal, expected) in [
            ("+1.5D-03", Point, Ok(1.5e-3)),
            ("-1.234-105", Point, Ok(-1.234e-105)),
            ("0.1234+101", Point, Ok(0.1234e101)),
            ("1.5E-003", Point, Ok(1.5e-3)),
            ("35.2-100", Point, Err(NotANumber::Text)),
            ("−2.5", Point, Ok(-2.5)),
            ("6,482,318.7", Point, Ok(6_482_318.7)),
            ("6.482.318,7", Comma, Ok(6_482_318.7)),
            ("482\u{a0}318,7", Comma, Ok(482_318.7)),
            ("1,234", Comma, Ok(1.234)),
            ("1,5E-3", Comma, Ok(1.5e-3)),
            ("0,234", Point, Ok(0.234)),
            ("1,234", Point, Err(NotANumber::Ambiguous)),
            ("1.234", Comma, Err(NotANumber::Ambiguous)),
            ("1.2.3", Point, Err(NotANumber::Text)),
            ("12abc", Point, Err(NotANumber::Text)),
        ] {
            assert_eq!(parse_number(text.as_bytes(), decimal), expected, "{text}");
        }
        for missing in ["", "*", "*****", "NaN", "#N/A", "null"] {
            assert!(parse_number(missing.as_bytes(), Point).unwrap().is_nan(), "{missing}");
        }
    }

    #[test]
    fn runs_of_nines_are_dummies_and_their_neighbours_are_data() {
        assert!([9999.0, 99999.9, -99.0, -999.99, -9999.0, -999.999999, -99999999.0].into_iter().all(is_dummy));
        assert!(![999.0, 9998.0, 9990.0, 9999.5, 10000.0, -9.99, -99.5, -990.0, f64::NAN].into_iter().any(is_dummy));
    }

    #[test]
    fn clock_times() {
        for text in ["13:47:27.5", "2006-11-02T13:47:27.5Z", "02/11/2006 1:47:27,5 PM"] {
            assert_eq!(parse_clock(text.as_bytes()), Some(49_647.5), "{text}");
        }
        assert_eq!(parse_clock(b"13:77:00"), None);
    }
}
