//! The NMEA 0183 sentences that hold a position.
//!
//! Read here because receivers go beyond the standard, which the crates for it refuse: GGA quality 9, a GNS mode for
//! each of six constellations, GLL without a mode, and sentences of any length.

use super::is_fix;
use crate::records::Geographic;

const M_PER_S_PER_KNOT: f64 = 1852.0 / 3600.0;
/// Autonomous, differential, precise, and the two kinds of RTK. The rest are estimated, manual, simulated or no fix.
const MEASURED_MODES: [char; 5] = ['A', 'D', 'P', 'R', 'F'];

#[derive(Debug, PartialEq)]
pub enum Sentence {
    Fix {
        position: Geographic,
        utc_s: f64,
        speed_m_per_s: Option<f64>,
    },
    NoFix,
    /// It starts as a position sentence does.
    Damaged,
    /// Sound, and of another kind.
    Other,
    Noise,
}

impl Sentence {
    /// `bytes` run from the `$` to the checksum.
    pub fn of(bytes: &[u8]) -> Self {
        let is_position = matches!(bytes.get(3..6), Some(b"GGA" | b"GNS" | b"GLL" | b"RMC")) && bytes[1] != b'P';
        match (checked_body(bytes), is_position) {
            (Some(body), true) => position(&body.split(',').collect::<Vec<_>>()).unwrap_or(Self::Damaged),
            (Some(_), false) => Self::Other,
            (None, true) => Self::Damaged,
            (None, false) => Self::Noise,
        }
    }
}

fn checked_body(bytes: &[u8]) -> Option<&str> {
    let (body, checksum) = std::str::from_utf8(bytes).ok()?.strip_prefix('$')?.rsplit_once('*')?;
    (checksum.len() == 2 && u8::from_str_radix(checksum, 16).ok()? == checksum_of(body)).then_some(body)
}

fn checksum_of(body: &str) -> u8 {
    body.bytes().fold(0, |sum, byte| sum ^ byte)
}

fn position(fields: &[&str]) -> Option<Sentence> {
    let is_measured = |status: usize, mode: usize| {
        let mode = fields.get(mode).filter(|mode| !mode.is_empty());
        Some(*fields.get(status)? == "A" && mode.is_none_or(|mode| mode.contains(MEASURED_MODES)))
    };
    let (time, latitude, is_valid, knots) = match fields[0].get(2..)? {
        // 9 is NovAtel's SBAS fix.
        "GGA" => (1, 2, matches!(*fields.get(6)?, "1" | "2" | "3" | "4" | "5" | "9"), None),
        // Trimble's manual ("NMEA-0183 message: GNS"): a fix is followed by a sentence for each constellation, with the age
        // of its corrections and with neither a position nor a mode. A lost fix has the mode N.
        "GNS" if fields.get(2..=6)?.iter().all(|field| field.is_empty()) => return Some(Sentence::Other),
        "GNS" => (1, 2, fields.get(6)?.contains(MEASURED_MODES), None),
        "GLL" => (5, 1, is_measured(6, 7)?, None),
        "RMC" => (1, 3, is_measured(2, 12)?, fields.get(7)?.parse::<f64>().ok()),
        _ => return None,
    };
    let (time, place) = (fields[time], fields.get(latitude..latitude + 4)?);
    if !is_valid || time.is_empty() || place[0].is_empty() {
        return Some(Sentence::NoFix);
    }
    let position =
        Geographic { latitude: degrees(place[0], place[1], "NS")?, longitude: degrees(place[2], place[3], "EW")? };
    let speed_m_per_s = knots.map(|knots| knots * M_PER_S_PER_KNOT).filter(|speed| speed.is_finite());
    let fix = Sentence::Fix { position, utc_s: seconds(time)?, speed_m_per_s };
    Some(if is_fix(&position) { fix } else { Sentence::NoFix })
}

fn unsigned(field: &str) -> Option<f64> {
    field.parse().ok().filter(|_| field.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'))
}

/// Of `dddmm.mmm`. `sides` has the positive letter first.
fn degrees(field: &str, side: &str, sides: &str) -> Option<f64> {
    let number = unsigned(field)?;
    let (whole, minutes) = ((number / 100.0).floor(), number % 100.0);
    let sign = [1.0, -1.0][sides.find(side).filter(|_| side.len() == 1)?];
    (minutes <= 60.0).then_some(sign * (whole + minutes / 60.0))
}

/// Of `hhmmss.ss`.
fn seconds(field: &str) -> Option<f64> {
    let [hours, minutes, seconds] = [field.get(..2)?, field.get(2..4)?, field.get(4..)?].map(unsigned);
    Some(3600.0 * hours? + 60.0 * minutes? + seconds?)
}

#[cfg(test)]
pub fn with_checksum(body: &str) -> Vec<u8> {
    format!("${body}*{:02X}\r\n", checksum_of(body)).into_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(body: &str) -> Sentence {
        Sentence::of(with_checksum(body).trim_ascii())
    }

    #[test]
    fn every_position_sentence_gives_the_same_fix() {
        let position = Geographic { latitude: -31.75, longitude: -143.5 };
        for body in [
            "GPGGA,010203.5,3145.0,S,14330.0,W,9,12,0.8,120.5,M,9.1,M,,",
            "GNGGA,010203.500,3145.000000000000,S,14330.000000000000,W,4,32,0.45,12345.6789,M,-109.1234,M,12.345,4095",
            "GNGNS,010203.5,3145.0,S,14330.0,W,NNDNNN,12,0.8,120.5,9.1,,,V",
            "GPGLL,3145.0,S,14330.0,W,010203.5,A",
            "GNGLL,3145.0,S,14330.0,W,010203.5,A,D",
            "GPRMC,010203.5,A,3145.0,S,14330.0,W,,,010126,,",
        ] {
            assert_eq!(read(body), Sentence::Fix { position, utc_s: 3723.5, speed_m_per_s: None }, "{body}");
        }
    }

    #[test]
    fn the_gns_of_one_constellation_says_nothing_of_the_fix() {
        for talker in ["GP", "GL", "GA", "GB"] {
            assert_eq!(read(&format!("{talker}GNS,010203.5,,,,,,7,,,,1.0,12")), Sentence::Other);
        }
        assert_eq!(read("GNGNS,010203.5,,,,,NN,00,,,,,"), Sentence::NoFix);
    }

    #[test]
    fn what_is_not_measured_is_no_fix() {
        for body in [
            "GNGNS,010203.5,3145.0,S,14330.0,W,NNE,12,0.8,120.5,9.1,,",
            "GPGLL,3145.0,S,14330.0,W,010203.5,V,A",
            "GPGLL,3145.0,S,14330.0,W,010203.5,A,S",
            "GPGGA,010203.5,0000.0,N,00000.0,E,1,12,0.8,120.5,M,9.1,M,,",
        ] {
            assert_eq!(read(body), Sentence::NoFix, "{body}");
        }
        for body in ["GPGLL,3175.0,S,14330.0,W,010203.5,A", "GPGLL,3145.0,E,14330.0,W,010203.5,A", "GPGGA,010203"] {
            assert_eq!(read(body), Sentence::Damaged, "{body}");
        }
    }
}
