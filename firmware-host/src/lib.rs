//! Wire frames that an acquisition system sends to aipwatch. Needs neither `std` nor an allocator.
//!
//! A frame holds one moment of one sample. On the wire it is the version byte, the [`Frame`] in postcard, and a
//! CRC-32 of both, all COBS-encoded and ended by a zero byte. A system that measures where its receiver is sends a
//! [`Receiver`] with each frame, by [`Frame::encode_with`].
//!
//! ```
//! use firmware_host::{Frame, MAX_FRAME_BYTES};
//!
//! let mut frame = Frame { sequence: 7, fiducial: 1042.5, height_m: Some(35.0), ..Frame::default() };
//! frame.set_line("L1020")?;
//! frame.set_gates(&[74.6, 31.5, 2.45, -0.03])?;
//!
//! let mut buffer = [0; MAX_FRAME_BYTES];
//! let bytes = frame.encode(&mut buffer)?; // Write these to the port.
//! assert_eq!(Frame::decode(bytes)?, frame);
//! # Ok::<(), firmware_host::Error>(())
//! ```
#![no_std]
#![warn(missing_docs)]

use core::fmt;

use serde::{Deserialize, Serialize};

/// The first byte of a frame, before COBS.
pub const VERSION: u8 = 1;
/// That of a frame which a [`Receiver`] follows.
pub const VERSION_WITH_RECEIVER: u8 = 2;
/// The most gates in a frame.
pub const MAX_GATES: usize = 256;
/// The longest line name, in bytes of UTF-8.
pub const MAX_LINE_BYTES: usize = 64;
/// A buffer this long holds any frame.
pub const MAX_FRAME_BYTES: usize = 2304;

const MAX_PLAIN_BYTES: usize = 2280;
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

/// One moment of one sample. The fields go on the wire in this order.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// Rises by one with each frame, whatever its moment.
    pub sequence: u32,
    /// The moment's place in the receiver's settings, from 0.
    pub moment: u8,
    /// The survey line; see [`Frame::set_line`].
    pub line: heapless::String<MAX_LINE_BYTES>,
    /// Names the sample. Frames that share line and fiducial are moments of one sample.
    pub fiducial: f64,
    /// On the acquisition system's clock.
    pub time_s: Option<f64>,
    /// Projected coordinates.
    pub easting_northing_m: Option<[f64; 2]>,
    /// WGS 84.
    pub latitude_longitude_deg: Option<[f64; 2]>,
    /// Of the loop above the ground.
    pub height_m: Option<f32>,
    /// The transmitter's peak current.
    pub current_a: Option<f32>,
    /// Of the loop; nose up is positive, unless the settings turn the sign.
    pub pitch_deg: Option<f32>,
    /// Of the loop; right side down is positive, likewise.
    pub roll_deg: Option<f32>,
    /// Over the ground.
    pub speed_m_per_s: Option<f32>,
    /// dB/dt in pV/(A m^4), or B in fT/(A m^2), with an ordinary decay positive. NaN is a missing gate. See
    /// [`Frame::set_gates`].
    pub gates: heapless::Vec<f32, MAX_GATES>,
    /// The standard deviation of each gate, or empty.
    pub noise: heapless::Vec<f32, MAX_GATES>,
}

/// Where a towed receiver is, and which way it faces. The fields go on the wire in this order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Receiver {
    /// From the loop's centre, on level axes: forward along the track, left and up.
    pub offset_m: [Option<f32>; 3],
    /// Pitch and roll, signed as the loop's, and yaw from the track, positive to the right.
    pub attitude_deg: [Option<f32>; 3],
}

/// Why a frame cannot be built, encoded or decoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// It does not fit the field or the buffer.
    TooLong,
    /// The bytes end before the frame does.
    Cut,
    /// The checksum or the layout is wrong.
    Corrupt,
    /// A sound frame of a version that this crate does not know.
    Version(u8),
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLong => formatter.write_str("too long for a frame"),
            Self::Cut => formatter.write_str("the frame is cut short"),
            Self::Corrupt => formatter.write_str("the frame fails its checksum"),
            Self::Version(version) => write!(formatter, "the frame is of version {version}, not {VERSION}"),
        }
    }
}

impl core::error::Error for Error {}

impl Frame {
    /// Fails beyond [`MAX_LINE_BYTES`].
    pub fn set_line(&mut self, line: &str) -> Result<(), Error> {
        self.line = line.try_into().map_err(|_| Error::TooLong)?;
        Ok(())
    }

    /// Fails beyond [`MAX_GATES`].
    pub fn set_gates(&mut self, gates: &[f32]) -> Result<(), Error> {
        self.gates = heapless::Vec::from_slice(gates).map_err(|_| Error::TooLong)?;
        Ok(())
    }

    /// Returns the part of `buffer` to send, with its closing zero.
    pub fn encode<'a>(&self, buffer: &'a mut [u8]) -> Result<&'a [u8], Error> {
        self.encode_with(None, buffer)
    }

    /// As [`Frame::encode`]. With a receiver the frame is of [`VERSION_WITH_RECEIVER`], which aipwatch 0.1.0 refuses.
    pub fn encode_with<'a>(&self, receiver: Option<&Receiver>, buffer: &'a mut [u8]) -> Result<&'a [u8], Error> {
        let mut plain = [0; MAX_PLAIN_BYTES];
        let body = match receiver {
            None => postcard::to_slice(&(VERSION, self), &mut plain),
            Some(receiver) => postcard::to_slice(&(VERSION_WITH_RECEIVER, self, receiver), &mut plain),
        };
        let body = body.map_err(|_| Error::TooLong)?;
        let (length, checksum) = (body.len(), CRC.checksum(body));
        plain[length..length + 4].copy_from_slice(&checksum.to_le_bytes());
        if buffer.len() <= cobs::max_encoding_length(length + 4) {
            return Err(Error::TooLong);
        }
        let end = cobs::encode(&plain[..length + 4], buffer);
        buffer[end] = 0;
        Ok(&buffer[..=end])
    }

    /// Reads one frame of [`VERSION`], with or without its closing zero.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        Self::decode_up_to(VERSION, bytes).map(|(frame, _)| frame)
    }

    /// Reads one frame of either version, with its receiver if it has one.
    pub fn decode_with(bytes: &[u8]) -> Result<(Self, Option<Receiver>), Error> {
        Self::decode_up_to(VERSION_WITH_RECEIVER, bytes)
    }

    fn decode_up_to(newest: u8, bytes: &[u8]) -> Result<(Self, Option<Receiver>), Error> {
        let bytes = bytes.strip_suffix(&[0]).unwrap_or(bytes);
        if bytes.len() >= MAX_FRAME_BYTES {
            return Err(Error::TooLong);
        }
        let mut plain = [0; MAX_FRAME_BYTES];
        let length = cobs::decode(bytes, &mut plain).map_err(|_| Error::Cut)?.frame_size();
        let (body, checksum) = plain[..length].split_last_chunk().ok_or(Error::Cut)?;
        if u32::from_le_bytes(*checksum) != CRC.checksum(body) {
            return Err(Error::Corrupt);
        }
        match body.split_first() {
            Some((&VERSION, fields)) => match postcard::take_from_bytes(fields) {
                Ok((frame, [])) => Ok((frame, None)),
                _ => Err(Error::Corrupt),
            },
            Some((&VERSION_WITH_RECEIVER, fields)) if newest >= VERSION_WITH_RECEIVER => {
                match postcard::take_from_bytes(fields) {
                    Ok(((frame, receiver), [])) => Ok((frame, Some(receiver))),
                    _ => Err(Error::Corrupt),
                }
            }
            Some((&version, _)) => Err(Error::Version(version)),
            None => Err(Error::Cut),
        }
    }
}
