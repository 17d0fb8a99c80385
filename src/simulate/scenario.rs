//! What a synthetic flight is to hold.

use anyhow::ensure;

use super::Fault;
use super::thin::RESERVED_M;

#[derive(Debug, Clone, PartialEq, clap::Args)]
pub struct Scenario {
    /// The same seed gives the same flight
    #[arg(long, default_value_t = Self::default().seed)]
    pub seed: u64,
    /// Survey lines, 200 m apart
    #[arg(long, value_name = "N", default_value_t = Self::default().lines)]
    pub lines: u32,
    /// Length of each line
    #[arg(long = "length", value_name = "M", default_value_t = Self::default().line_length_m)]
    pub line_length_m: f64,
    /// Times the first line is flown again
    #[arg(long, value_name = "N", default_value_t = Self::default().repeats)]
    pub repeats: u32,
    /// Seconds at high altitude before the lines and again after them; 0 for none
    #[arg(long = "calibration", value_name = "S", default_value_t = Self::default().calibration_s)]
    pub calibration_s: f64,
    /// Samples a second
    #[arg(long = "rate", value_name = "HZ", default_value_t = Self::default().sample_rate_hz)]
    pub sample_rate_hz: f64,
    /// Ground speed in m/s. No aeroplane flies at the default, so it takes the middle of the range in [flags]
    #[arg(long = "speed", value_name = "M/S", default_value_t = Self::default().speed_m_per_s)]
    pub speed_m_per_s: f64,
    /// Leave out the chargeable body and the conductor
    #[arg(long)]
    pub barren: bool,
    /// Add a confined conductor that is not chargeable
    #[arg(long)]
    pub body: bool,
    /// Add a patch of superparamagnetic soil
    #[arg(long)]
    pub viscous: bool,
    /// Add a dipping plate, 850 m from the eastern end of the first two lines
    #[arg(long)]
    pub plate: bool,
    /// Add a wire on poles, 300 m from the eastern end of every line
    #[arg(long)]
    pub wire: bool,
    /// Factor on the configured noise
    #[arg(long, value_name = "X", default_value_t = Self::default().noise_scale)]
    pub noise_scale: f64,
    /// Offset of every gate, in units of its additive noise
    #[arg(long, value_name = "X", allow_negative_numbers = true, default_value_t = Self::default().zero_level)]
    pub zero_level: f64,
    /// Faults to inject, separated by commas
    #[arg(long = "fault", value_name = "NAME", value_delimiter = ',')]
    pub faults: Vec<Fault>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            seed: 1,
            lines: 5,
            line_length_m: 5000.0,
            repeats: 1,
            calibration_s: 120.0,
            sample_rate_hz: 10.0,
            speed_m_per_s: 25.0,
            barren: false,
            body: false,
            viscous: false,
            plate: false,
            wire: false,
            noise_scale: 1.0,
            zero_level: 0.0,
            faults: Vec::new(),
        }
    }
}

impl Scenario {
    /// One line of 140 s: a confined body, the chargeable body, the conductor, a noisy stretch, the plate, the wire.
    pub fn demo() -> Self {
        let (line_length_m, faults) = (2400.0 + RESERVED_M, vec![Fault::Noise]);
        Self { line_length_m, body: true, plate: true, wire: true, faults, ..Self::one_line() }
    }

    /// A single survey line, with no repeat and no calibration.
    pub fn one_line() -> Self {
        Self { lines: 1, repeats: 0, calibration_s: 0.0, ..Self::default() }
    }

    pub(super) fn validate(&self) -> anyhow::Result<()> {
        for (flag, value, least, most) in [
            ("lines", self.lines.into(), 1.0, 1000.0),
            ("length", self.line_length_m, 100.0, 200_000.0),
            ("repeats", self.repeats.into(), 0.0, 1000.0),
            ("calibration", self.calibration_s, 0.0, 3600.0),
            ("rate", self.sample_rate_hz, 0.1, 1000.0),
            ("speed", self.speed_m_per_s, 1.0, 80.0),
            ("noise-scale", self.noise_scale, 0.0, 1000.0),
            ("zero-level", self.zero_level, -1000.0, 1000.0),
        ] {
            ensure!((least..=most).contains(&value), "--{flag} must lie between {least} and {most}");
        }
        ensure!(self.free_length_m() >= 100.0, "--plate and --wire need a --length of at least {}", RESERVED_M + 100.0);
        Ok(())
    }

    /// The part of each line that the plate and the wire leave for other bodies and for faults.
    pub(super) fn free_length_m(&self) -> f64 {
        self.line_length_m - if self.plate || self.wire { RESERVED_M } else { 0.0 }
    }
}
