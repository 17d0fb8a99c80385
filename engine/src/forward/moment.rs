//! One waveform, with the coil and the gates that measure its response.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::geometry::dipole_field;
use super::system::MAX_RECEIVER_RANGE_M;
use crate::earth::{Invalid, require};

const MAX_WAVEFORM_POINTS: usize = 20_000;
/// A square wave has this share of its peak current for this share of the time.
const FULL_DUTY: f64 = 0.9;

/// One waveform with its gates.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Moment {
    pub name: String,
    pub component: Component,
    pub field: Field,
    /// Of this moment's coil, where that is not the system's.
    pub receiver_offset_m: Option<[f64; 3]>,
    /// Set where the data come in parts per million of the primary field. The models know nothing of it.
    pub normalisation: Option<Normalisation>,
    pub base_frequency_hz: f64,
    /// One pulse as (s, share of peak current), at most half a period long, repeated with alternating sign.
    pub waveform: Vec<[f64; 2]>,
    /// (open, close) in seconds on the waveform's clock.
    pub gates: Vec<[f64; 2]>,
    pub window: WindowShape,
    pub low_pass: Vec<LowPass>,
    /// Of a stacked sounding, in the unit of `field`, one a gate.
    pub additive_noise: Vec<f64>,
    pub multiplicative_noise: f64,
    /// Measured = gain × true. The forward models predict what is measured.
    pub gain: f64,
    /// Added to the times of `gates`.
    pub time_shift_s: f64,
}

/// The axis of a coil when the receiver is level. An ordinary decay is positive in both.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Component {
    #[default]
    #[serde(rename = "z", alias = "Z")]
    Z,
    /// Along the track.
    #[serde(rename = "x", alias = "X")]
    X,
}

/// What the gates hold of the secondary field, for a peak moment of 1 A m².
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Field {
    #[default]
    #[serde(rename = "dB/dt")]
    DbDt,
    B,
}

impl Field {
    pub fn unit(self) -> &'static str {
        match self {
            Self::DbDt => "pV/(A m^4)",
            Self::B => "fT/(A m^2)",
        }
    }

    /// Turns pT, or pT a second, into `unit`.
    pub fn per_picotesla(self) -> f64 {
        match self {
            Self::DbDt => 1.0,
            Self::B => 1e3,
        }
    }
}

/// The primary field of which data in ppm are parts: that of the moment's component, with all level.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Normalisation {
    /// Of the receiver: forward, left and up.
    pub reference_offset_m: [f64; 3],
    /// From the positive peak to the negative, and so twice the peak.
    pub peak_to_peak: bool,
}

/// How a gate weights the signal in time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WindowShape {
    /// The plain mean over the window.
    #[default]
    Boxcar,
    /// Flat across the window, with a ramp one window wide outside each edge.
    LinearTaper,
}

/// The filter (1 + i f / cutoff)^(−order).
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LowPass {
    pub cutoff_hz: f64,
    pub order: f64,
}

/// Of the Z component of dB/dt, and as yet without waveform or gates.
impl Default for Moment {
    fn default() -> Self {
        Self {
            name: "Z".to_owned(),
            component: Component::Z,
            field: Field::DbDt,
            receiver_offset_m: None,
            normalisation: None,
            base_frequency_hz: 25.0,
            waveform: Vec::new(),
            gates: Vec::new(),
            window: WindowShape::Boxcar,
            low_pass: Vec::new(),
            additive_noise: Vec::new(),
            multiplicative_noise: 0.03,
            gain: 1.0,
            time_shift_s: 0.0,
        }
    }
}

impl Moment {
    fn peak_current(&self) -> f64 {
        self.waveform.iter().fold(0.0, |peak, point| peak.max(point[1].abs()))
    }

    /// When the current first and last has its full size.
    fn plateau_s(&self) -> [f64; 2] {
        let least = FULL_DUTY * self.peak_current();
        let mut times_s = self.waveform.iter().filter(|point| point[1].abs() >= least).map(|point| point[0]);
        let first_s = times_s.next().unwrap_or(0.0);
        [first_s, times_s.next_back().unwrap_or(first_s)]
    }

    /// Whether the current is a square wave, so that the gates lie within the next pulse.
    pub fn is_full_duty(&self) -> bool {
        let [first_s, last_s] = self.plateau_s();
        last_s - first_s >= FULL_DUTY * self.half_period_s()
    }

    /// Whether the gates are measured on top of the primary field, of which processing may leave some.
    pub fn holds_primary(&self) -> bool {
        self.field == Field::B && self.is_full_duty()
    }

    /// The times between which gates are modelled. B is continuous, so under a square wave its gates may touch the
    /// switches of the current; those of dB/dt must keep clear of them.
    pub fn measuring_time_s(&self) -> [f64; 2] {
        let (turn_off_s, half_period_s) = (self.turn_off_s(), self.half_period_s());
        if self.is_full_duty() {
            return match self.field {
                Field::B => [turn_off_s, self.waveform[self.waveform.len() - 1][0] + half_period_s],
                Field::DbDt => self.plateau_s().map(|time_s| time_s + half_period_s),
            };
        }
        let limit = 0.01 * self.peak_current();
        let first_on = self.waveform.iter().position(|point| point[1].abs() > limit).unwrap_or(0);
        [turn_off_s, self.waveform[first_on.saturating_sub(1)][0] + half_period_s]
    }

    /// One part per million, in the unit of `field`. For dB/dt the primary field is that of the steepest ramp.
    pub fn one_ppm(&self) -> Option<f64> {
        let Normalisation { reference_offset_m, peak_to_peak } = self.normalisation?;
        let primary = dipole_field(Vector3::z(), reference_offset_m.into());
        let along = if self.component == Component::X { primary.x } else { primary.z };
        let slopes = self.waveform.windows(2).map(|pair| ((pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0])).abs());
        let drive = if self.field == Field::B { 1.0 } else { slopes.fold(0.0, f64::max) };
        Some(1e-6 * along.abs() * drive * self.field.per_picotesla() * if peak_to_peak { 2.0 } else { 1.0 })
    }

    pub(crate) fn half_period_s(&self) -> f64 {
        0.5 / self.base_frequency_hz
    }

    /// When the pulse ends: from here on the current stays under 1% of its peak.
    pub fn turn_off_s(&self) -> f64 {
        let limit = 0.01 * self.peak_current();
        let Some(last_on) = self.waveform.iter().rposition(|point| point[1].abs() > limit) else {
            return 0.0;
        };
        let [on_s, on] = self.waveform[last_on];
        let Some(&[off_s, off]) = self.waveform.get(last_on + 1) else {
            return on_s;
        };
        on_s + (off_s - on_s) * (on - limit.copysign(on)) / (on - off)
    }

    /// When each gate really opens and closes: `gates` with the time shift.
    pub fn shifted_gates(&self) -> impl Iterator<Item = [f64; 2]> + '_ {
        self.gates.iter().map(|gate| gate.map(|time_s| time_s + self.time_shift_s))
    }

    /// Each gate's centre, in seconds after turn-off.
    pub fn gate_delays_s(&self) -> Vec<f64> {
        let turn_off_s = self.turn_off_s();
        self.shifted_gates().map(|[open, close]| 0.5 * (open + close) - turn_off_s).collect()
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        require(
            (1.0..=10_000.0).contains(&self.base_frequency_hz),
            "base_frequency_hz",
            "must lie between 1 and 10000",
        )?;
        self.validate_waveform()?;
        self.validate_gates("gates", self.gates.iter().copied())?;
        require((0.1..=10.0).contains(&self.gain), "gain", "must lie between 0.1 and 10; measured = gain × true")?;
        require(self.time_shift_s.abs() <= 1e-3, "time_shift_s", "must lie between -0.001 and 0.001 seconds")?;
        self.validate_gates("time_shift_s", self.shifted_gates())?;
        require(
            self.low_pass.len() <= 16
                && self
                    .low_pass
                    .iter()
                    .all(|stage| (100.0..=1e9).contains(&stage.cutoff_hz) && (0.0..=16.0).contains(&stage.order)),
            "low_pass_hz",
            "takes at most 16 stages, each from 100 Hz to 1 GHz",
        )?;
        require(
            self.additive_noise.len() == self.gates.len(),
            "additive_noise",
            format!("has {} values for {} gates", self.additive_noise.len(), self.gates.len()),
        )?;
        require(
            self.additive_noise.iter().all(|noise| (1e-9..=1e9).contains(noise)),
            "additive_noise",
            format!("must lie between 1e-9 and 1e9; the unit is {}, whatever the data's", self.field.unit()),
        )?;
        let range_m = self.normalisation.map(|by| Vector3::from(by.reference_offset_m).norm());
        require(
            range_m.is_none_or(|range_m| (1.0..=2.0 * MAX_RECEIVER_RANGE_M).contains(&range_m))
                && self.one_ppm().is_none_or(|one| one > 1e-15),
            "reference_offset_m",
            "must be 1 to 300 m from the loop, where this component has a primary field",
        )?;
        require(
            (0.0..=1.0).contains(&self.multiplicative_noise),
            "multiplicative_noise",
            "must lie between 0 and 1: 3% is 0.03",
        )
    }

    fn validate_waveform(&self) -> Result<(), Invalid> {
        let points = &self.waveform;
        let check = |holds, cause: &str| require(holds, "waveform", cause);
        check((2..=MAX_WAVEFORM_POINTS).contains(&points.len()), &format!("needs 2 to {MAX_WAVEFORM_POINTS} points"))?;
        check(
            points.iter().all(|p| p[0].abs() <= 1e3 && p[1].is_finite()),
            "must hold finite numbers, with times under 1000 s",
        )?;
        check(points.windows(2).all(|pair| pair[0][0] < pair[1][0]), "times must increase")?;
        check(
            (0.5..=1.5).contains(&self.peak_current()),
            "currents are shares of the peak, so the largest must be near 1",
        )?;
        let span_s = points[points.len() - 1][0] - points[0][0];
        check(
            span_s <= self.half_period_s() * (1.0 + 1e-6),
            &format!(
                "lasts {span_s} s, longer than the half period of {} s; give one pulse, in seconds and not milliseconds",
                self.half_period_s()
            ),
        )
    }

    fn validate_gates(&self, key: &str, gates: impl Iterator<Item = [f64; 2]>) -> Result<(), Invalid> {
        require(!self.gates.is_empty(), "gates", "needs at least one gate")?;
        let [first_s, last_s] = self.measuring_time_s();
        let (early, late) = match self.is_full_duty() {
            true => ("opens before the current has switched", "closes after the current switches again"),
            false => ("opens before the current is off", "closes after the next pulse starts"),
        };
        for (index, [open_s, close_s]) in gates.enumerate() {
            let check = |holds, cause: &str| require(holds, key, format!("gate {} {cause}", index + 1));
            check(close_s - open_s >= 1e-9, "must close after it opens")?;
            check(open_s >= first_s - 1e-12, &format!("{early}; on-time gates are not modelled"))?;
            check(
                close_s <= last_s + 1e-9,
                &format!("{late}; times are in seconds and not milliseconds, and on-time gates are not modelled"),
            )?;
        }
        Ok(())
    }
}
