//! The wire format, against bytes that were put together outside this crate from the protocol's description.

use firmware_host::{Error, Frame, MAX_FRAME_BYTES, MAX_GATES, MAX_LINE_BYTES, Receiver};
use proptest::prelude::*;

const VERSION_1: &str = "0801ac0201024c370101010101042940010101010101042940010101010580841e410101010560e3\
                         5641020101030c42010101020201032040010102be054c5bf07f00";
const WITH_RECEIVER: &str = "0802ac0201024c370101010101042940010101010101042940010101010580841e410101010560e3564102\
    0101030c42010101020201032040010102be02010103d8c20201010450c2010103c03f01058648aede00";
const VERSION_2: &str = "0902616263478f284100";

fn bytes_of(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn encoded(frame: &Frame) -> Vec<u8> {
    frame.encode(&mut [0; MAX_FRAME_BYTES]).unwrap().to_vec()
}

#[test]
fn version_1_keeps_its_bytes() {
    let mut frame = Frame {
        sequence: 300,
        moment: 1,
        fiducial: 12.5,
        time_s: Some(12.5),
        easting_northing_m: Some([500_000.0, 6_000_000.0]),
        height_m: Some(35.0),
        ..Frame::default()
    };
    frame.set_line("L7").unwrap();
    frame.set_gates(&[2.5, -0.125]).unwrap();
    assert_eq!(encoded(&frame), bytes_of(VERSION_1));
    assert_eq!(Frame::decode(&bytes_of(VERSION_1)), Ok(frame));
}

#[test]
fn a_receiver_follows_the_fields_of_version_1() {
    let (frame, _) = Frame::decode_with(&bytes_of(VERSION_1)).unwrap();
    let receiver = Receiver { offset_m: [Some(-108.0), None, Some(-52.0)], attitude_deg: [Some(1.5), None, None] };
    let bytes = frame.encode_with(Some(&receiver), &mut [0; MAX_FRAME_BYTES]).unwrap().to_vec();
    assert_eq!(bytes, bytes_of(WITH_RECEIVER));
    assert_eq!(Frame::decode_with(&bytes), Ok((frame, Some(receiver))));
    assert_eq!(Frame::decode(&bytes), Err(Error::Version(2)));
}

#[test]
fn another_version_is_named() {
    assert_eq!(Frame::decode(&bytes_of(VERSION_2)), Err(Error::Version(2)));
}

#[test]
fn the_largest_frame_fits_and_a_short_buffer_is_refused() {
    // Values without a zero byte cost COBS the most.
    let (wide, narrow) = (f64::from_bits(0x0101_0101_0101_0101), f32::from_bits(0x0101_0101));
    let values = heapless::Vec::from_slice(&[narrow; MAX_GATES]).unwrap();
    let mut frame = Frame {
        sequence: u32::MAX,
        moment: 255,
        line: "x".repeat(MAX_LINE_BYTES).as_str().try_into().unwrap(),
        fiducial: wide,
        time_s: Some(wide),
        easting_northing_m: Some([wide; 2]),
        latitude_longitude_deg: Some([wide; 2]),
        height_m: Some(narrow),
        current_a: Some(narrow),
        pitch_deg: Some(narrow),
        roll_deg: Some(narrow),
        speed_m_per_s: Some(narrow),
        gates: values.clone(),
        noise: values,
    };
    assert_eq!(Frame::decode(&encoded(&frame)).as_ref(), Ok(&frame));
    let receiver = Receiver { offset_m: [Some(narrow); 3], attitude_deg: [Some(narrow); 3] };
    let with_receiver = frame.encode_with(Some(&receiver), &mut [0; MAX_FRAME_BYTES]).unwrap().to_vec();
    assert_eq!(Frame::decode_with(&with_receiver), Ok((frame.clone(), Some(receiver))));
    assert_eq!(frame.encode(&mut [0; 2000]), Err(Error::TooLong));
    assert_eq!(frame.set_gates(&[0.0; MAX_GATES + 1]), Err(Error::TooLong));
    assert_eq!(frame.set_line(&"x".repeat(MAX_LINE_BYTES + 1)), Err(Error::TooLong));
}

fn frames() -> impl Strategy<Value = Frame> {
    let gates = prop::collection::vec(-1e4..1e4f32, 0..100);
    (any::<u32>(), ".{0,16}", any::<Option<f64>>(), gates).prop_map(|(sequence, line, time_s, gates)| {
        let mut frame = Frame { sequence, time_s, ..Frame::default() };
        frame.set_line(&line).unwrap();
        frame.set_gates(&gates).unwrap();
        frame
    })
}

proptest! {
    #[test]
    fn a_frame_reads_back_and_its_only_zero_ends_it(frame in frames()) {
        let bytes = encoded(&frame);
        prop_assert_eq!(bytes.iter().position(|&byte| byte == 0), Some(bytes.len() - 1));
        prop_assert_eq!(Frame::decode(&bytes), Ok(frame));
    }

    #[test]
    fn damage_is_refused(frame in frames(), at: prop::sample::Index, flip in 1..=255u8) {
        let mut bytes = encoded(&frame);
        let at = at.index(bytes.len() - 1);
        prop_assert!(Frame::decode(&bytes[..at]).is_err());
        bytes[at] ^= flip;
        prop_assert!(Frame::decode(&bytes).is_err());
    }

    #[test]
    fn random_bytes_are_refused(bytes in prop::collection::vec(any::<u8>(), 0..3000)) {
        prop_assert!(Frame::decode(&bytes).is_err());
    }
}
