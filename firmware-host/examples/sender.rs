//! Sends ten seconds of one decay over UDP, as an acquisition system would: `sender ADDRESS GATE...`.
//!
//! Only `main` needs `std`. On a microcontroller, write the bytes that `Acquisition::frame` returns to the UART.

use std::net::UdpSocket;
use std::time::Duration;

use firmware_host::{Error, Frame, MAX_FRAME_BYTES};

const INTERVAL_S: f64 = 0.1;
const SPEED_M_PER_S: f64 = 25.0;

struct Acquisition {
    sequence: u32,
    buffer: [u8; MAX_FRAME_BYTES],
}

impl Acquisition {
    fn frame(&mut self, time_s: f64, gates: &[f32]) -> Result<&[u8], Error> {
        let mut frame = Frame {
            sequence: self.sequence,
            moment: 0,
            fiducial: time_s,
            time_s: Some(time_s),
            easting_northing_m: Some([500_000.0 + SPEED_M_PER_S * time_s, 6_000_000.0]),
            height_m: Some(35.0),
            ..Frame::default()
        };
        frame.set_line("1020")?;
        frame.set_gates(gates)?;
        self.sequence = self.sequence.wrapping_add(1);
        frame.encode(&mut self.buffer)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut words = std::env::args().skip(1);
    let address = words.next().ok_or("usage: sender ADDRESS GATE...")?;
    let gates = words.map(|word| word.parse()).collect::<Result<Vec<f32>, _>>()?;
    let socket = UdpSocket::bind("0.0.0.0:0")?;
    let mut acquisition = Acquisition { sequence: 0, buffer: [0; MAX_FRAME_BYTES] };
    for sample in 0..100 {
        socket.send_to(acquisition.frame(f64::from(sample) * INTERVAL_S, &gates)?, &address)?;
        std::thread::sleep(Duration::from_secs_f64(INTERVAL_S));
    }
    Ok(())
}
