//! The `[input]` settings: which column holds what.

use std::collections::BTreeMap;

use aipwatch_engine::{Invalid, Moment, System};
use serde::{Deserialize, Serialize};

use super::columns::{ColumnKey, GateColumns, Label, MAX_COLUMNS};
use super::gate_choice::GateChoice;
use super::role::Role;
use super::units::{GateUnit, HeightUnit, SpeedUnit, TimeUnit};
use crate::settings::{invalid, require, require_within};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct InputSettings {
    /// Left out: what the file declares, or else the unit of each moment's field, or ppm under a `normalisation`.
    pub units: Option<GateUnit>,
    /// −1 where the source has an ordinary decay negative.
    pub sign: Option<i8>,
    /// Multiplies the gates, which are then in `units`.
    pub scale: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub divide_by_current: bool,
    /// The gates were divided by the level areas of the tilted loop and coil. That is undone, since the tilt is modelled.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub tilt_corrected: bool,
    /// Added to the height column.
    pub height_offset_m: Option<f64>,
    pub height_units: Option<HeightUnit>,
    pub speed_units: Option<SpeedUnit>,
    pub time_units: Option<TimeUnit>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub nulls: Vec<f64>,
    pub line: Option<ColumnKey>,
    pub fiducial: Option<ColumnKey>,
    pub time: Option<ColumnKey>,
    pub easting: Option<ColumnKey>,
    pub northing: Option<ColumnKey>,
    pub latitude: Option<ColumnKey>,
    pub longitude: Option<ColumnKey>,
    pub height: Option<ColumnKey>,
    pub current: Option<ColumnKey>,
    pub pitch: Option<ColumnKey>,
    pub roll: Option<ColumnKey>,
    pub speed: Option<ColumnKey>,
    /// Of the ground.
    pub elevation: Option<ColumnKey>,
    pub power_line_monitor: Option<ColumnKey>,
    /// From the loop's centre.
    pub receiver_forward: Option<ColumnKey>,
    pub receiver_left: Option<ColumnKey>,
    pub receiver_up: Option<ColumnKey>,
    pub receiver_pitch: Option<ColumnKey>,
    pub receiver_roll: Option<ColumnKey>,
    pub receiver_yaw: Option<ColumnKey>,
    /// Says which moment a row holds, where each has its own rows.
    pub moment: Option<ColumnKey>,
    /// Values of the moment column whose rows are passed over.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub skip_moment_values: Vec<Label>,
    /// The noise columns are shares of the gates.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub noise_is_relative: bool,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub moment_values: BTreeMap<String, Label>,
    /// In place of `sign`, for the moments that are named.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub signs: BTreeMap<String, i8>,
    /// Where each moment has files of its own with the same columns: what their names contain.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub file_names: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub gates: BTreeMap<String, GateColumns>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub noise: BTreeMap<String, GateColumns>,
    /// A moment's `use_gates` of several ranges, kept so that settings which list only those gates still find their columns.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub used_gates: BTreeMap<String, GateChoice>,
}

impl InputSettings {
    pub fn column(&self, role: Role) -> Option<&ColumnKey> {
        match role {
            Role::Line => &self.line,
            Role::Fiducial => &self.fiducial,
            Role::Time => &self.time,
            Role::Easting => &self.easting,
            Role::Northing => &self.northing,
            Role::Latitude => &self.latitude,
            Role::Longitude => &self.longitude,
            Role::Height => &self.height,
            Role::Current => &self.current,
            Role::Pitch => &self.pitch,
            Role::Roll => &self.roll,
            Role::Speed => &self.speed,
            Role::Elevation => &self.elevation,
            Role::PowerLineMonitor => &self.power_line_monitor,
            Role::ReceiverForward => &self.receiver_forward,
            Role::ReceiverLeft => &self.receiver_left,
            Role::ReceiverUp => &self.receiver_up,
            Role::ReceiverPitch => &self.receiver_pitch,
            Role::ReceiverRoll => &self.receiver_roll,
            Role::ReceiverYaw => &self.receiver_yaw,
            Role::Moment => &self.moment,
        }
        .as_ref()
    }

    /// What turns a value of `role` into metres, seconds or metres a second, where the settings say.
    pub fn unit_factor(&self, role: Role) -> Option<f64> {
        match role {
            Role::Height => self.height_units.map(HeightUnit::in_metres),
            Role::Speed => self.speed_units.map(SpeedUnit::in_metres_per_second),
            Role::Time => self.time_units.map(TimeUnit::in_seconds),
            _ => None,
        }
    }

    /// `units`, if the gates of `moment` can be in it. A system may have moments of both fields.
    pub fn unit_of(&self, moment: &Moment) -> Option<GateUnit> {
        self.units.filter(|unit| unit.factor_for(moment).is_ok())
    }

    /// The unit of a source that declares none.
    pub fn assumed_unit(&self, moment: &Moment) -> GateUnit {
        self.unit_of(moment).unwrap_or(GateUnit::assumed_for(moment))
    }

    /// What turns the source's gates of `moment`, which are in `unit`, into a sample's.
    pub fn gate_factor(&self, unit: GateUnit, moment: &Moment) -> Result<f64, String> {
        let sign = self.signs.get(&moment.name).copied().or(self.sign).unwrap_or(1);
        Ok(unit.factor_for(moment)? * self.scale.unwrap_or(1.0) * f64::from(sign))
    }

    pub fn gate_columns(&self, moment: &str) -> GateColumns {
        self.gates.get(moment).cloned().unwrap_or_else(|| GateColumns::Array(moment.to_owned()))
    }

    /// Whether it takes a header to find the gates.
    pub fn names_its_gates(&self, system: &System) -> bool {
        system.moments.iter().any(|moment| self.gate_columns(&moment.name).numbers().is_none())
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        let is_usable = |scale: f64| (1e-30..=1e30).contains(&scale);
        require(self.scale.is_none_or(is_usable), "scale", "must lie between 1e-30 and 1e30; `sign` turns the sign")?;
        require_within("height_offset_m", self.height_offset_m.unwrap_or(0.0), [-200.0, 200.0])?;
        require(matches!(self.sign, None | Some(1 | -1)), "sign", "must be 1 or -1")?;
        require(
            self.nulls.len() <= 16 && self.nulls.iter().all(|null| null.is_finite()),
            "nulls",
            "takes at most 16 finite numbers",
        )?;
        for (given, key, needed, other) in [
            (self.height_units.is_some(), "height_units", self.height.is_some(), "height"),
            (self.speed_units.is_some(), "speed_units", self.speed.is_some(), "speed"),
            (self.time_units.is_some(), "time_units", self.time.is_some(), "time"),
            (self.easting.is_some(), "easting", self.northing.is_some(), "northing"),
            (self.northing.is_some(), "northing", self.easting.is_some(), "easting"),
            (self.latitude.is_some(), "latitude", self.longitude.is_some(), "longitude"),
            (self.longitude.is_some(), "longitude", self.latitude.is_some(), "latitude"),
            (!self.moment_values.is_empty(), "moment_values", self.moment.is_some(), "moment"),
            (!self.skip_moment_values.is_empty(), "skip_moment_values", self.moment.is_some(), "moment"),
            (self.noise_is_relative, "noise_is_relative", !self.noise.is_empty(), "noise"),
        ] {
            require(!given || needed, key, format!("needs `{other}` as well"))?;
        }
        let is_also_read = |label| self.moment_values.values().any(|read| read == label);
        require(!self.skip_moment_values.iter().any(is_also_read), "skip_moment_values", "has a value of a moment")
    }

    pub fn validate_for(&self, system: &System) -> Result<(), Invalid> {
        let gates_of = |table: &str, name: &str| {
            let moment = system.moments.iter().find(|moment| moment.name == name);
            moment.map(|moment| moment.gates.len()).ok_or_else(|| {
                let names: Vec<_> = system.moments.iter().map(|moment| moment.name.as_str()).collect();
                let cause = format!("names no moment of the system, which has {}", names.join(", "));
                Invalid { key: format!("{table}.{name}"), cause }
            })
        };
        for (name, label) in &self.moment_values {
            gates_of("moment_values", name)?;
            let shared = self.moment_values.values().filter(|&other| other == label).count() > 1;
            require(!shared, &format!("moment_values.{name}"), "is the value of another moment too")?;
        }
        if let Some(unit) = self.units.filter(|_| system.moments.iter().all(|moment| self.unit_of(moment).is_none())) {
            unit.factor_for(&system.moments[0]).map_err(|cause| invalid("units", cause))?;
        }
        for (name, sign) in &self.signs {
            gates_of("signs", name)?;
            require(matches!(sign, 1 | -1), &format!("signs.{name}"), "must be 1 or -1")?;
        }
        for (name, part) in &self.file_names {
            gates_of("file_names", name)?;
            require(!part.is_empty(), &format!("file_names.{name}"), "must be a part of the files' names")?;
        }
        for (name, choice) in &self.used_gates {
            let count = gates_of("used_gates", name)?;
            let fits = choice.of <= MAX_COLUMNS && choice.is_valid() && choice.count() == count;
            require(
                fits,
                &format!("used_gates.{name}"),
                format!("must have ranges that hold the moment's {count} gates"),
            )?;
        }
        for (table, mapped) in [("gates", &self.gates), ("noise", &self.noise)] {
            for (name, columns) in mapped {
                columns.validate(&format!("{table}.{name}"), gates_of(table, name)?, self.used_gates.get(name))?;
            }
        }
        Ok(())
    }
}
