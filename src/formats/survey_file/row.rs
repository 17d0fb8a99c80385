//! The values of one split row.

use anyhow::anyhow;

use super::layout::{Layout, line_name};
use super::mapping::{Mapping, MomentColumns, Scalar};
use super::missing::{LARGEST_VALUE, equals_null, is_missing};
use super::{clock, tilt};
use crate::formats::text::{
    Angle, Fields, decode, hemisphere_of, is_dummy, latitude_and_longitude, parse_clock, parse_number,
};
use crate::records::{Geographic, Point, ReceiverReading, Sample, printable, signed_deg};
use crate::settings::{InputSettings, Role};

/// Under this, the transmitter is off.
const LEAST_CURRENT_A: f64 = 0.1;

/// One split row.
pub struct Row<'a> {
    pub bytes: &'a [u8],
    pub fields: &'a Fields,
    pub layout: &'a Layout,
    pub mapping: &'a Mapping,
    pub input: &'a InputSettings,
}

impl<'a> Row<'a> {
    /// All but the line, the fiducial and the time, which depend on the rows before. `None` if it is passed over.
    pub fn sample(&self) -> anyhow::Result<Option<Sample>> {
        let moments = self.moments()?;
        if moments.is_empty() {
            return Ok(None);
        }
        let mut sample = Sample { gates: vec![f64::NAN; self.mapping.gate_count], ..Sample::default() };
        sample.current_a = self.scalar(Role::Current)?;
        sample.pitch_deg = self.scalar(Role::Pitch)?.map(tilt::pitch_deg);
        sample.roll_deg = self.scalar(Role::Roll)?.map(tilt::roll_deg);
        let mut divisor = self.divisor(sample.current_a)?;
        if self.input.tilt_corrected {
            divisor /= tilt::level_area_share(sample.pitch_deg, sample.roll_deg);
        }
        for moment in moments {
            self.read_gates(moment, moment.scale / divisor, &mut sample)?;
        }
        let point = self.scalar(Role::Easting)?.zip(self.scalar(Role::Northing)?);
        sample.point = point.map(|(easting, northing)| Point { easting, northing });
        sample.geographic = self.geographic()?;
        sample.height_m =
            self.scalar(Role::Height)?.map(|height_m| height_m + self.input.height_offset_m.unwrap_or(0.0));
        sample.speed_m_per_s = self.scalar(Role::Speed)?;
        sample.power_line = self.scalar(Role::PowerLineMonitor)?;
        sample.elevation_m = self.scalar(Role::Elevation)?;
        if self.mapping.has_receiver {
            sample.receiver = self.receiver()?;
        }
        Ok(Some(sample))
    }

    fn receiver(&self) -> anyhow::Result<Option<Box<ReceiverReading>>> {
        let three = |[a, b, c]: [Role; 3]| anyhow::Ok([self.scalar(a)?, self.scalar(b)?, self.scalar(c)?]);
        let (offset_m, attitude_deg) = (three(Role::RECEIVER_OFFSET)?, three(Role::RECEIVER_ATTITUDE)?);
        let attitude_deg = attitude_deg.map(|angle| angle.map(signed_deg));
        Ok(ReceiverReading { offset_m, attitude_deg }.if_any())
    }

    #[inline(always)]
    pub fn field(&self, column: usize) -> &'a [u8] {
        self.fields.get(self.bytes, column)
    }

    /// The moments that the row holds, once it is known to have all their fields. None if it is passed over.
    fn moments(&self) -> anyhow::Result<&'a [MomentColumns]> {
        let (found, expected) = (self.fields.len(), self.layout.columns.len());
        let misshapen = || anyhow!("the row has {found} fields where {expected} belong");
        let fits = self.layout.fits(self.bytes, self.fields);
        let Some(column) = self.mapping.scalar(Role::Moment).map(|moment| moment.column).filter(|&at| at < found)
        else {
            return if fits { Ok(&self.mapping.moments) } else { Err(misshapen()) };
        };
        let label = line_name(self.field(column), self.layout.decimal);
        if self.input.skip_moment_values.iter().any(|skipped| skipped.0.eq_ignore_ascii_case(&label)) {
            return Ok(&[]);
        }
        let is_it = |moment: &&MomentColumns| moment.labels.iter().any(|known| known.eq_ignore_ascii_case(&label));
        let moment = self.mapping.moments.iter().find(is_it).map(std::slice::from_ref);
        let moment = moment.ok_or_else(|| {
            self.fault(column, "is no moment of the settings; see `moment_values` and `skip_moment_values`")
        })?;
        // The rows of a moment with fewer gates may stop short.
        if fits || found == self.mapping.fields_needed(moment) { Ok(moment) } else { Err(misshapen()) }
    }

    fn divisor(&self, current_a: Option<f64>) -> anyhow::Result<f64> {
        let Some(column) = self.mapping.scalar(Role::Current).filter(|_| self.input.divide_by_current) else {
            return Ok(1.0);
        };
        let usable_a = current_a.map(f64::abs).filter(|&current_a| current_a >= LEAST_CURRENT_A);
        usable_a.ok_or_else(|| self.fault(column.column, "is no current to divide the gates by"))
    }

    fn geographic(&self) -> anyhow::Result<Option<Geographic>> {
        let Some((north, east)) = self.mapping.scalar(Role::Latitude).zip(self.mapping.scalar(Role::Longitude)) else {
            return Ok(None);
        };
        let next = |column: usize| if column + 1 < self.fields.len() { self.field(column + 1) } else { &[] };
        let is_place =
            |&(latitude, longitude): &(f64, f64)| latitude.abs() <= 90.0 && (-180.0..=360.0).contains(&longitude);
        let has_letter = [north.column, east.column].iter().any(|&column| hemisphere_of(next(column)).is_some());
        let (latitude, longitude) = match (self.scalar(Role::Latitude), self.scalar(Role::Longitude)) {
            (Ok(None), _) | (_, Ok(None)) => return Ok(None),
            (Ok(Some(latitude)), Ok(Some(longitude))) if is_place(&(latitude, longitude)) && !has_letter => {
                (latitude, longitude)
            }
            _ => {
                let angle = |column| {
                    Angle::parse(self.field(column), next(column)).ok_or_else(|| self.fault(column, "is not an angle"))
                };
                latitude_and_longitude(&angle(north.column)?, &angle(east.column)?).filter(is_place).ok_or_else(
                    || {
                        let [latitude, longitude] = [north, east].map(|at| printable(&decode(self.field(at.column))));
                        anyhow!("latitude {latitude} and longitude {longitude} are not degrees; are the two swapped?")
                    },
                )?
            }
        };
        Ok(Some(Geographic { latitude, longitude: if longitude > 180.0 { longitude - 360.0 } else { longitude } }))
    }

    fn read_gates(&self, moment: &MomentColumns, scale: f64, sample: &mut Sample) -> anyhow::Result<()> {
        let gates = &mut sample.gates[moment.range.clone()];
        for (gate, &column) in gates.iter_mut().zip(&moment.gates) {
            *gate = self.measurement(column)? * scale;
        }
        for &(gate, column) in &moment.in_use {
            if self.number(column)? == 0.0 {
                gates[gate] = f64::NAN;
            }
        }
        if let Some(columns) = &moment.noise {
            let noise =
                &mut sample.noise.get_or_insert_with(|| vec![f64::NAN; self.mapping.gate_count])[moment.range.clone()];
            for ((noise, &column), gate) in noise.iter_mut().zip(columns).zip(gates) {
                let scale = if self.input.noise_is_relative { *gate } else { scale };
                *noise = self.measurement(column)? * scale.abs();
                if *noise < 0.0 {
                    return Err(self.fault(column, "is negative, so it is no standard deviation"));
                }
            }
        }
        Ok(())
    }

    /// NaN for no value.
    #[inline(always)]
    fn parse(&self, column: usize) -> anyhow::Result<f64> {
        parse_number(self.field(column), self.layout.decimal).map_err(|cause| self.fault(column, cause))
    }

    /// As `parse`, and NaN for a huge value.
    fn number(&self, column: usize) -> anyhow::Result<f64> {
        let value = self.parse(column)?;
        Ok(if value.abs() < LARGEST_VALUE { value } else { f64::NAN })
    }

    fn is_null(&self, column: usize, value: f64) -> bool {
        self.layout.columns[column].null.iter().chain(&self.input.nulls).any(|&null| equals_null(value, null))
    }

    /// A gate or its noise. Reading spends most of its time here.
    #[inline(always)]
    fn measurement(&self, column: usize) -> anyhow::Result<f64> {
        let value = self.parse(column)?;
        let missing =
            !self.mapping.never_missing.contains(&value) && (is_missing(value, None) || self.is_null(column, value));
        Ok(if missing { f64::NAN } else { value })
    }

    /// Inlined, so that a role without a column costs next to nothing.
    #[inline(always)]
    fn scalar(&self, role: Role) -> anyhow::Result<Option<f64>> {
        let Some(scalar) = self.mapping.scalar(role) else { return Ok(None) };
        self.read_scalar(role, scalar)
    }

    fn read_scalar(&self, role: Role, scalar: Scalar) -> anyhow::Result<Option<f64>> {
        let value = self.number(scalar.column)?;
        // A survey may really pass through 99999 east or 99 west.
        let dummy = match role {
            Role::Easting | Role::Northing => value < -9000.0 && is_dummy(value),
            Role::Longitude => value.abs() > 360.0 && is_dummy(value),
            _ => is_dummy(value),
        };
        Ok((!(value.is_nan() || dummy || self.is_null(scalar.column, value))).then_some(value * scalar.scale))
    }

    /// A fiducial or time. These count through 9999, so only a negative null is one.
    pub fn counter(&self, role: Role) -> anyhow::Result<Option<f64>> {
        let Some(scalar) = self.mapping.scalar(role) else { return Ok(None) };
        if let Some(clock_s) = parse_clock(self.field(scalar.column)) {
            return Ok(Some(clock_s));
        }
        let value = self.number(scalar.column)?;
        if value.is_nan() || value < 0.0 && self.is_null(scalar.column, value) {
            return Ok(None);
        }
        if scalar.is_clock {
            return clock::from_hhmmss(value)
                .map(Some)
                .ok_or_else(|| self.fault(scalar.column, "is no time as hhmmss"));
        }
        Ok(Some(value * scalar.scale))
    }

    #[cold]
    fn fault(&self, column: usize, cause: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("{}: `{}` {cause}", self.layout.describe(column), printable(&decode(self.field(column))))
    }
}
