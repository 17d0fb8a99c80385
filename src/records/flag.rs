//! Every flag, and what it means for alerts and reflights.

use Flag::*;
use serde::{Deserialize, Serialize};

use super::{AlertKind, Finding};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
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
    Unusable,
    NoSignal,
    MomentLost,
    Timing,
    RepeatLevel,
    Culture,
    ThinConductor,
    ZeroLevel,
}

/// As files spell it.
impl std::fmt::Display for Flag {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

impl Finding {
    /// Of a stack that cannot be inverted, for this reason.
    pub fn unusable(reason: String) -> Self {
        Flag::Unusable.finding(reason, 1.0, 0.0)
    }
}

/// Their names, with `separator` between.
pub fn spelt(flags: &[Flag], separator: &str) -> String {
    flags.iter().map(Flag::to_string).collect::<Vec<_>>().join(separator)
}

impl Flag {
    pub fn finding(self, reason: String, value: f64, limit: f64) -> Finding {
        // JSON has no infinity, and a result must read back whatever the input held.
        let finite = |number: f64| if number.is_nan() { 0.0 } else { number.clamp(-1e30, 1e30) };
        Finding { flag: self, reason, value: finite(value), limit: finite(limit) }
    }

    /// Whether the flag comes from the inversion, and not from an acquisition rule.
    pub fn is_ground(self) -> bool {
        matches!(
            self,
            Ip | IpIfLayered | IpDoubt | Body | Viscous | Conductor | Unexplained | Unconverged | BadGate | DepthLost
        ) || self.is_of_line()
    }

    /// Whether it comes from the shape of the line, and not from the sounding alone.
    pub fn is_of_line(self) -> bool {
        matches!(self, Culture | ThinConductor | ZeroLevel)
    }

    /// Can change the gates enough to imitate a target.
    pub fn spoils_gates(self) -> bool {
        matches!(self, Tilt | Noise | Saturated | Stuck | Dead | Reversed | NoSignal | Current | Altimeter)
    }

    /// Is to be expected on the way up to a calibration and back down.
    pub fn comes_with_climb(self) -> bool {
        matches!(self, Height | Speed | Tilt | OffLine | Altimeter | DepthLost | Unusable | NoSignal)
    }

    /// Whether a sounding flagged `other` keeps a stretch of this flag from closing.
    pub fn is_held_by(self, other: Self) -> bool {
        self == other || matches!((self, other), (Ip | IpIfLayered, Ip | IpIfLayered | IpDoubt) | (Height, Altimeter))
    }

    /// `None` for a flag that raises no alert.
    pub fn kind(self) -> Option<AlertKind> {
        match self {
            IpDoubt | Viscous | Unconverged | HighAltitude | Culture | ThinConductor | ZeroLevel => None,
            Ip | IpIfLayered | Body | Conductor | Unexplained => Some(AlertKind::Anomaly),
            _ => Some(AlertKind::Fault),
        }
    }

    /// 1 is the most urgent: data that are lost, or the target of the survey. A strong body rises to 1.
    pub fn priority(self) -> u8 {
        match self {
            Ip | Current | Saturated | Stuck | Dead | Reversed | Gps | Altimeter | Gap => 1,
            Unusable | NoSignal | MomentLost => 1,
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
            Culture | ThinConductor | ZeroLevel => "gates",
            _ => "acquisition",
        }
    }
}
