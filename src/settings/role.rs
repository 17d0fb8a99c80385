//! What a single column of a survey can hold.

use crate::records::Sample;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Line,
    Fiducial,
    Time,
    Easting,
    Northing,
    Latitude,
    Longitude,
    Height,
    Current,
    Pitch,
    Roll,
    Speed,
    Elevation,
    PowerLineMonitor,
    ReceiverForward,
    ReceiverLeft,
    ReceiverUp,
    ReceiverPitch,
    ReceiverRoll,
    ReceiverYaw,
    Moment,
}

impl Role {
    pub const ALL: [Self; 21] = {
        use Role::*;
        [
            Line,
            Fiducial,
            Time,
            Easting,
            Northing,
            Latitude,
            Longitude,
            Height,
            Current,
            Pitch,
            Roll,
            Speed,
            Elevation,
            PowerLineMonitor,
            ReceiverForward,
            ReceiverLeft,
            ReceiverUp,
            ReceiverPitch,
            ReceiverRoll,
            ReceiverYaw,
            Moment,
        ]
    };

    /// In the order of a `ReceiverReading`.
    pub const RECEIVER_OFFSET: [Self; 3] = [Self::ReceiverForward, Self::ReceiverLeft, Self::ReceiverUp];
    pub const RECEIVER_ATTITUDE: [Self; 3] = [Self::ReceiverPitch, Self::ReceiverRoll, Self::ReceiverYaw];

    pub fn is_of_receiver(self) -> bool {
        Self::RECEIVER_OFFSET.contains(&self) || Self::RECEIVER_ATTITUDE.contains(&self)
    }

    /// Its key in `[input]`.
    pub fn key(self) -> String {
        format!("{self:?}").replace("Receiver", "receiver_").replace("PowerLine", "power_line_").to_lowercase()
    }

    /// `None` too for what is no number.
    pub fn value_in(self, sample: &Sample) -> Option<f64> {
        match self {
            Self::Fiducial => Some(sample.fiducial),
            Self::Time => sample.time_s,
            Self::Easting => sample.point.map(|point| point.easting),
            Self::Northing => sample.point.map(|point| point.northing),
            Self::Latitude => sample.geographic.map(|place| place.latitude),
            Self::Longitude => sample.geographic.map(|place| place.longitude),
            Self::Height => sample.height_m,
            Self::Current => sample.current_a,
            Self::Pitch => sample.pitch_deg,
            Self::Roll => sample.roll_deg,
            Self::Speed => sample.speed_m_per_s,
            Self::Elevation => sample.elevation_m,
            Self::PowerLineMonitor => sample.power_line,
            Self::ReceiverForward => sample.receiver.as_ref()?.offset_m[0],
            Self::ReceiverLeft => sample.receiver.as_ref()?.offset_m[1],
            Self::ReceiverUp => sample.receiver.as_ref()?.offset_m[2],
            Self::ReceiverPitch => sample.receiver.as_ref()?.attitude_deg[0],
            Self::ReceiverRoll => sample.receiver.as_ref()?.attitude_deg[1],
            Self::ReceiverYaw => sample.receiver.as_ref()?.attitude_deg[2],
            Self::Line | Self::Moment => None,
        }
    }

    /// The column that is read where `[input]` names none.
    pub fn default_column(self) -> Option<String> {
        let unit = match self {
            Self::Time => "_s",
            Self::Height | Self::Elevation | Self::ReceiverForward | Self::ReceiverLeft | Self::ReceiverUp => "_m",
            Self::Current => "_a",
            Self::Pitch | Self::Roll | Self::ReceiverPitch | Self::ReceiverRoll | Self::ReceiverYaw => "_deg",
            Self::Speed => "_m_per_s",
            Self::Moment => return None,
            _ => "",
        };
        Some(self.key() + unit)
    }
}
