//! Every flag, and what it means for alerts and reflights.

use Flag::*;
use serde::{Deserialize, Serialize};

use crate::records::{AlertKind, Finding, Station};
use crate::settings::FlagSettings;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Flag {
    Ip,
    IpIfLayered,
    IpDoubt,
    Body,
    Viscous,
    Conductor,
    Unexplained,
    Unconverged,
    HighAltitude,
    Height,
    Speed,
    Tilt,
    OffLine,
    Current,
    Noise,
    Spikes,
    Saturated,
    Stuck,
    Dead,
    Reversed,
    Gps,
    Altimeter,
    Gap,
    BadGate,
    DepthLost,
}

const NAMES: [(Flag, &str); 25] = [
    (Ip, "ip"),
    (IpIfLayered, "ip_if_layered"),
    (IpDoubt, "ip_doubt"),
    (Body, "body"),
    (Viscous, "viscous"),
    (Conductor, "conductor"),
    (Unexplained, "unexplained"),
    (Unconverged, "unconverged"),
    (HighAltitude, "high_altitude"),
    (Height, "height"),
    (Speed, "speed"),
    (Tilt, "tilt"),
    (OffLine, "off_line"),
    (Current, "current"),
    (Noise, "noise"),
    (Spikes, "spikes"),
    (Saturated, "saturated"),
    (Stuck, "stuck"),
    (Dead, "dead"),
    (Reversed, "reversed"),
    (Gps, "gps"),
    (Altimeter, "altimeter"),
    (Gap, "gap"),
    (BadGate, "bad_gate"),
    (DepthLost, "depth_lost"),
];

impl Flag {
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    pub fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|entry| entry.1 == name).map(|entry| entry.0)
    }

    pub fn finding(self, reason: String, value: f64, limit: f64) -> Finding {
        // JSON has no infinity, and a result must read back whatever the input held.
        let finite = |number: f64| if number.is_nan() { 0.0 } else { number.clamp(-1e30, 1e30) };
        Finding { flag: self.name().to_owned(), reason, value: finite(value), limit: finite(limit) }
    }

    /// Whether the flag comes from the inversion, and not from an acquisition rule.
    pub fn is_ground(self) -> bool {
        matches!(
            self,
            Ip | IpIfLayered | IpDoubt | Body | Viscous | Conductor | Unexplained | Unconverged | BadGate | DepthLost
        )
    }

    /// Can change the gates enough to imitate a target.
    pub fn spoils_gates(self) -> bool {
        matches!(self, Tilt | Noise | Saturated | Stuck | Dead | Reversed)
    }

    /// The same for one sounding, whose tilt does no harm if it is in the model.
    pub fn spoils(self, station: &Station) -> bool {
        self.spoils_gates() && !(self == Tilt && station.geometry.is_some())
    }

    /// Is to be expected on the way up to a calibration and back down.
    pub fn comes_with_climb(self) -> bool {
        matches!(self, Height | Speed | Tilt | OffLine | Altimeter | DepthLost)
    }

    /// Whether a sounding flagged `other` keeps a stretch of this flag from closing.
    pub fn is_held_by(self, other: Self) -> bool {
        self == other || matches!((self, other), (Ip | IpIfLayered, Ip | IpIfLayered | IpDoubt) | (Height, Altimeter))
    }

    /// `None` for a flag that raises no alert.
    pub fn kind(self) -> Option<AlertKind> {
        match self {
            IpDoubt | Viscous | Unconverged | HighAltitude => None,
            Ip | IpIfLayered | Body | Conductor | Unexplained => Some(AlertKind::Anomaly),
            _ => Some(AlertKind::Fault),
        }
    }

    /// 1 is the most urgent: data that are lost, or the target of the survey. A strong body rises to 1.
    pub fn priority(self) -> u8 {
        match self {
            Ip | Current | Saturated | Stuck | Dead | Reversed | Gps | Altimeter | Gap => 1,
            Speed | Unexplained => 3,
            _ => 2,
        }
    }

    /// Whether a stretch of this flag that lies within an alert of `other` is part of that, and no anomaly of its own.
    /// The flanks of a body are not layered, and those of chargeable ground are too weak for proof.
    pub fn is_part_of(self, other: Self) -> bool {
        self != other && matches!((self, other), (Unexplained, _) | (IpIfLayered, Ip | Body))
    }

    /// The field of a result that decides the flag.
    pub fn rests_on(self) -> &'static str {
        match self {
            Ip => "non_chargeable_misfit",
            IpIfLayered | IpDoubt => "ln_bfipd",
            Body | Viscous => "explanations",
            Conductor => "conductance_s",
            Unexplained => "misfit",
            Unconverged => "unconverged",
            BadGate => "residuals",
            DepthLost => "ip_depth_seen_m",
            _ => "acquisition",
        }
    }

    /// Flagged track that raises an alert.
    pub fn alert_over_m(self, limits: &FlagSettings) -> f64 {
        match self {
            Ip | IpIfLayered | Body | Conductor | Unexplained => limits.anomaly_over_m,
            Height => limits.height_over_m,
            Speed => limits.speed_over_m,
            Tilt => limits.tilt_over_m,
            OffLine => limits.off_line_over_m,
            Gap => 0.0,
            // A power line can upset one gate of a few soundings.
            BadGate => 3.0 * limits.fault_over_m,
            _ => limits.fault_over_m,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_is_found_by_its_own_name() {
        for (flag, name) in NAMES {
            assert_eq!((flag.name(), Flag::named(name)), (name, Some(flag)));
        }
    }
}
