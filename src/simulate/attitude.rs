//! How the loop tilts and the bird swings, and what the instruments make of it.

use aipwatch_engine::{Geometry, NoiseSettings, System};

use super::rounded;
use crate::records::{ReceiverReading, Sample};
use crate::settings::{GeometrySettings, Settings};

/// How far a bird swings either way, as shares of its distance, and the wavelength of each swing.
const SWINGS: [(f64, f64); 3] = [(0.025, 610.0), (0.08, 830.0), (0.035, 470.0)];
/// Its pitch, roll and yaw either way in degrees, and their wavelengths.
const TURNS: [(f64, f64); 3] = [(3.0, 520.0), (6.0, 790.0), (6.0, 680.0)];
/// Takes a wander to a standard deviation of 1.
const WANDER_TO_SD: f64 = 1.857;
/// `primary_sd` allows for the worst ground, and an ordinary line has about this much of it.
const PRIMARY_LEFT_SDS: f64 = 0.1;

pub struct Attitude {
    signs: GeometrySettings,
    noise: NoiseSettings,
    /// Where a towed bird hangs at rest.
    bird_m: Option<[f64; 3]>,
}

impl Attitude {
    pub fn new(settings: &Settings) -> Self {
        let System { towed, receiver_offset_m, .. } = settings.system;
        Self {
            signs: settings.geometry.clone(),
            noise: settings.noise.clone(),
            bird_m: towed.then_some(receiver_offset_m),
        }
    }

    /// `wander` goes smoothly from −1 to 1 along the track, with about the wavelength that it is given.
    pub fn flown(&self, bank_deg: f64, wander: impl Fn(f64) -> f64) -> Geometry {
        let swung = |at_m: [f64; 3]| {
            let distance_m = at_m.into_iter().fold(0.0, f64::hypot);
            [0, 1, 2].map(|axis| at_m[axis] + SWINGS[axis].0 * distance_m * wander(SWINGS[axis].1))
        };
        Geometry {
            pitch_deg: rounded(2.0 * wander(370.0), 2),
            roll_deg: rounded(bank_deg + 2.0 * wander(230.0), 2),
            receiver_offset_m: self.bird_m.map(swung),
            receiver_attitude_deg: self.bird_m.map(|_| TURNS.map(|(deg, wavelength_m)| deg * wander(wavelength_m))),
        }
    }

    /// That which the gates show: level and nominal, if they are to come corrected.
    pub fn in_gates(&self, flown: Geometry) -> Geometry {
        if self.signs.modelled { flown } else { Geometry::default() }
    }

    /// The share of the primary field that is left in a moment's gates.
    pub fn primary_left(&self, moment: usize, wander: impl Fn(f64) -> f64) -> f64 {
        PRIMARY_LEFT_SDS * self.noise.primary_sd * WANDER_TO_SD * wander(2900.0 + 800.0 * moment as f64)
    }

    /// Writes the readings with the signs of `[geometry]`. The bird's are as far off as `[noise]` says.
    pub fn record(&self, flown: &Geometry, wander: impl Fn(f64) -> f64, sample: &mut Sample) {
        sample.pitch_deg = Some(f64::from(self.signs.pitch_sign) * flown.pitch_deg);
        sample.roll_deg = Some(f64::from(self.signs.roll_sign) * flown.roll_deg);
        let error = |sd: f64, wavelength_m: f64| sd * WANDER_TO_SD * wander(wavelength_m);
        let read = |values: Option<[f64; 3]>, errors: [f64; 3], signs: [i8; 3]| {
            [0, 1, 2].map(|axis| Some(rounded(f64::from(signs[axis]) * (values?[axis] + errors[axis]), 2)))
        };
        let NoiseSettings { receiver_offset_sd_m: sd_m, receiver_pitch_sd_deg: sd_deg, .. } = self.noise;
        let offset_errors_m = [error(sd_m, 410.0), 0.0, error(sd_m, 950.0)];
        let reading = ReceiverReading {
            offset_m: read(flown.receiver_offset_m, offset_errors_m, self.signs.offset_signs),
            attitude_deg: read(flown.receiver_attitude_deg, [error(sd_deg, 730.0), 0.0, 0.0], self.signs.angle_signs()),
        };
        sample.receiver = reading.if_any();
    }
}
