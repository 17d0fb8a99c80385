//! The two wire formats: samples to frames, and a stream of bytes back to samples.

use std::ops::Range;

use anyhow::Context;
use firmware_host::{Error, Frame, MAX_FRAME_BYTES, Receiver};

use crate::formats::TextRows;
use crate::records::{Geographic, Point, ReceiverReading, Sample, signed_deg};
use crate::settings::Settings;

/// As much as a datagram can hold.
pub const MAX_ROW_BYTES: usize = 65_536;
/// A receiver that starts late learns the columns' names within this many rows.
const ROWS_PER_HEADER: u32 = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Wire {
    /// Checked and numbered frames, as the firmware-host crate makes them
    Binary,
    /// The rows of a delimited file, with the columns that [input] names
    Text,
}

enum Codec {
    /// Where each moment's gates lie.
    Binary(Vec<Range<usize>>),
    Text(Box<TextRows>),
}

impl Codec {
    fn new(wire: Wire, settings: &Settings) -> anyhow::Result<Self> {
        Ok(match wire {
            Wire::Binary => Self::Binary(settings.system.gate_ranges().collect()),
            Wire::Text => Self::Text(Box::new(TextRows::new(settings)?)),
        })
    }
}

pub struct WireEncoder {
    codec: Codec,
    sequence: u32,
}

impl WireEncoder {
    pub fn new(wire: Wire, settings: &Settings) -> anyhow::Result<Self> {
        Ok(Self { codec: Codec::new(wire, settings)?, sequence: 0 })
    }

    /// The frames of one sample, each with its ending.
    pub fn encode(&mut self, sample: &Sample) -> anyhow::Result<Vec<Vec<u8>>> {
        let mut next_sequence = || {
            self.sequence = self.sequence.wrapping_add(1);
            self.sequence.wrapping_sub(1)
        };
        match &self.codec {
            Codec::Text(rows) => {
                let header = rows.header().filter(|_| next_sequence() % ROWS_PER_HEADER == 0);
                Ok(header.into_iter().chain([rows.encode(sample)]).map(|row| (row + "\n").into_bytes()).collect())
            }
            Codec::Binary(moments) => {
                let mut present: Vec<_> = (0..moments.len()).filter(|&m| sample.has_gates(&moments[m])).collect();
                if present.is_empty() {
                    present.push(0);
                }
                let receiver = sample.receiver.as_deref().map(|reading| {
                    let narrow = |values: [Option<f64>; 3]| values.map(|value| value.map(|value| value as f32));
                    Receiver { offset_m: narrow(reading.offset_m), attitude_deg: narrow(reading.attitude_deg) }
                });
                let encode = |moment: usize| {
                    let frame = frame_of(sample, next_sequence(), moment, &moments[moment])?;
                    frame.encode_with(receiver.as_ref(), &mut [0; MAX_FRAME_BYTES]).map(<[u8]>::to_vec)
                };
                let frames: Result<_, _> = present.into_iter().map(encode).collect();
                frames.with_context(|| format!("the name of line {:?}", sample.line))
            }
        }
    }
}

fn frame_of(sample: &Sample, sequence: u32, moment: usize, gates: &Range<usize>) -> Result<Frame, Error> {
    let narrow = |value: Option<f64>| value.map(|value| value as f32);
    let part = |values: &[f64]| values[gates.clone()].iter().map(|&value| value as f32).collect();
    let mut frame = Frame {
        sequence,
        moment: moment as u8,
        line: Default::default(),
        fiducial: sample.fiducial,
        time_s: sample.time_s,
        easting_northing_m: sample.point.map(|point| [point.easting, point.northing]),
        latitude_longitude_deg: sample.geographic.map(|place| [place.latitude, place.longitude]),
        height_m: narrow(sample.height_m),
        current_a: narrow(sample.current_a),
        pitch_deg: narrow(sample.pitch_deg),
        roll_deg: narrow(sample.roll_deg),
        speed_m_per_s: narrow(sample.speed_m_per_s),
        gates: part(&sample.gates),
        noise: sample.noise.as_deref().map(part).unwrap_or_default(),
    };
    frame.set_line(&sample.line)?;
    Ok(frame)
}

fn sample_of(frame: &Frame, receiver: Option<Receiver>, moments: &[Range<usize>]) -> Result<Sample, String> {
    let Some(range) = moments.get(usize::from(frame.moment)) else {
        return Err(format!("a frame has moment {}, but the settings have 0 to {}", frame.moment, moments.len() - 1));
    };
    if frame.gates.len() != range.len() || ![0, range.len()].contains(&frame.noise.len()) {
        let (gates, noise, expected) = (frame.gates.len(), frame.noise.len(), range.len());
        return Err(format!("a frame has {gates} gates and {noise} noise values, but its moment has {expected} gates"));
    }
    if !frame.fiducial.is_finite() {
        return Err("a frame's fiducial is not a number".into());
    }
    let widen = |value: Option<f32>| value.map(f64::from).filter(|value| value.is_finite());
    let angle = |value: Option<f32>| widen(value).map(signed_deg);
    let finite = |pair: Option<[f64; 2]>| pair.filter(|pair| pair.iter().all(|value| value.is_finite()));
    let spread = |values: &[f32]| {
        let mut all = vec![f64::NAN; moments.last().map_or(0, |last| last.end)];
        for (slot, &value) in all[range.clone()].iter_mut().zip(values) {
            *slot = widen(Some(value)).unwrap_or(f64::NAN);
        }
        all
    };
    Ok(Sample {
        line: frame.line.to_string(),
        fiducial: frame.fiducial,
        time_s: frame.time_s.filter(|time_s| time_s.is_finite()),
        point: finite(frame.easting_northing_m).map(|[easting, northing]| Point { easting, northing }),
        geographic: finite(frame.latitude_longitude_deg)
            .map(|[latitude, longitude]| Geographic { latitude, longitude }),
        height_m: widen(frame.height_m),
        current_a: widen(frame.current_a),
        pitch_deg: angle(frame.pitch_deg),
        roll_deg: angle(frame.roll_deg),
        speed_m_per_s: widen(frame.speed_m_per_s),
        gates: spread(&frame.gates),
        noise: (!frame.noise.is_empty()).then(|| spread(&frame.noise)),
        receiver: receiver.and_then(|receiver| {
            ReceiverReading { offset_m: receiver.offset_m.map(widen), attitude_deg: receiver.attitude_deg.map(angle) }
                .if_any()
        }),
        ..Sample::default()
    })
}

/// What lay between two endings.
#[expect(clippy::large_enum_variant, reason = "nearly all are frames")]
pub enum Decoded {
    /// Only binary frames have a sequence number.
    Frame {
        sequence: Option<u32>,
        sample: Sample,
    },
    Cut,
    Corrupt(String),
}

impl Decoded {
    pub fn is_frame(&self) -> bool {
        matches!(self, Self::Frame { .. })
    }
}

/// What some bytes would be, taken as a frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reading {
    Sample,
    /// A row whose last number looks cut short.
    CutSample,
    /// A header, a comment, or a row that is passed over.
    Remark,
    Unreadable,
}

impl Reading {
    pub fn is_sample(self) -> bool {
        matches!(self, Self::Sample | Self::CutSample)
    }
}

pub struct WireDecoder {
    codec: Codec,
    partial: Vec<u8>,
    /// The frame under way has passed the limit, and is being thrown away up to its ending.
    discarding: bool,
}

impl WireDecoder {
    pub fn new(wire: Wire, settings: &Settings) -> anyhow::Result<Self> {
        Ok(Self { codec: Codec::new(wire, settings)?, partial: Vec::new(), discarding: false })
    }

    /// Takes bytes cut anywhere.
    pub fn feed(&mut self, mut bytes: &[u8]) -> Vec<Decoded> {
        let ([ending, other_ending], limit) = self.endings_and_limit();
        let mut decoded = Vec::new();
        while !bytes.is_empty() {
            let end = memchr::memchr2(ending, other_ending, bytes);
            let piece = &bytes[..end.unwrap_or(bytes.len())];
            if !self.discarding && self.partial.len() + piece.len() > limit {
                decoded.push(Decoded::Corrupt(format!("no frame ends within {limit} bytes")));
                self.partial.clear();
                self.discarding = true;
            }
            if !self.discarding {
                self.partial.extend_from_slice(piece);
            }
            let Some(end) = end else { break };
            decoded.extend(self.end_frame());
            bytes = &bytes[end + 1..];
        }
        decoded
    }

    fn endings_and_limit(&self) -> ([u8; 2], usize) {
        match self.codec {
            Codec::Binary(_) => ([0, 0], MAX_FRAME_BYTES),
            Codec::Text(_) => (*b"\n\r", MAX_ROW_BYTES),
        }
    }

    pub fn first_and_last_ending(&self, bytes: &[u8]) -> Option<[usize; 2]> {
        let ([ending, other_ending], _) = self.endings_and_limit();
        Some([memchr::memchr2(ending, other_ending, bytes)?, memchr::memrchr2(ending, other_ending, bytes)?])
    }

    /// Whether a frame that reads is thereby known to be whole.
    pub fn has_checksums(&self) -> bool {
        matches!(self.codec, Codec::Binary(_))
    }

    pub fn could_start_frame(&self, bytes: &[u8]) -> bool {
        let is_text = || bytes.iter().all(|&byte| byte >= b' ' || byte == b'\t');
        bytes.len() <= self.endings_and_limit().1 && (self.has_checksums() || is_text())
    }

    /// What `frame` would be after the frames `before` it. Nothing is remembered.
    pub fn try_reading(&self, before: &[&[u8]], frame: &[u8]) -> Reading {
        let Codec::Text(rows) = &self.codec else {
            return if Frame::decode_with(frame).is_ok() { Reading::Sample } else { Reading::Unreadable };
        };
        let mut rows = rows.clone();
        before.iter().for_each(|row| drop(rows.decode(row)));
        let width = rows.width();
        match rows.decode(frame) {
            // Two rows run together would pass for one of a new width.
            Ok(Some(_)) if width.is_some() && rows.width() != width => Reading::Unreadable,
            Ok(Some(_)) if rows.latest_looks_cut(frame) => Reading::CutSample,
            Ok(Some(_)) => Reading::Sample,
            Ok(None) if !frame.iter().any(u8::is_ascii_alphanumeric) => Reading::Unreadable,
            Ok(None) => Reading::Remark,
            Err(_) => Reading::Unreadable,
        }
    }

    fn end_frame(&mut self) -> Option<Decoded> {
        self.discarding = false;
        let bytes = std::mem::take(&mut self.partial);
        self.decode_frame(&bytes)
    }

    /// `bytes` have no ending.
    pub fn decode_frame(&mut self, bytes: &[u8]) -> Option<Decoded> {
        if bytes.is_empty() {
            return None;
        }
        Some(match &mut self.codec {
            Codec::Text(rows) => match rows.decode(bytes) {
                Ok(Some(sample)) => Decoded::Frame { sequence: None, sample },
                Ok(None) => return None,
                Err(error) => Decoded::Corrupt(format!("{error:#}")),
            },
            Codec::Binary(moments) => match Frame::decode_with(bytes) {
                Ok((frame, receiver)) => sample_of(&frame, receiver, moments)
                    .map_or_else(Decoded::Corrupt, |sample| Decoded::Frame { sequence: Some(frame.sequence), sample }),
                Err(Error::Cut) => Decoded::Cut,
                Err(error) => Decoded::Corrupt(error.to_string()),
            },
        })
    }

    /// The row that names the columns of the text wire, as it came.
    pub fn header(&self) -> Option<&[u8]> {
        match &self.codec {
            Codec::Text(rows) => rows.received_header(),
            Codec::Binary(_) => None,
        }
    }

    /// Drops the frame under way, as when the port is lost: a row cut within its last number would read as sound.
    pub fn abandon_frame(&mut self) -> Option<Decoded> {
        self.discarding = false;
        (!std::mem::take(&mut self.partial).is_empty()).then_some(Decoded::Cut)
    }
}
