//! One reading of the receiver.

use serde::{Deserialize, Serialize};

use super::{Geographic, Point};

/// Assumed until a speed has been seen.
pub const SURVEY_SPEED_M_PER_S: f64 = 25.0;

/// One row of a file or one frame of a link, in metres and seconds. Each gate is in the unit of its moment's field,
/// with an ordinary decay positive. Angles and the receiver's offsets keep the signs of the source.
///
/// The sample log stores these fields in this order; `LogEntry` says how to add one.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub line: String,
    pub fiducial: f64,
    /// On the acquisition system's clock.
    pub time_s: Option<f64>,
    pub point: Option<Point>,
    pub geographic: Option<Geographic>,
    pub height_m: Option<f64>,
    pub current_a: Option<f64>,
    pub pitch_deg: Option<f64>,
    pub roll_deg: Option<f64>,
    pub speed_m_per_s: Option<f64>,
    /// Every gate of every moment, in order. NaN is a gate, or a whole moment, that this sample lacks.
    pub gates: Vec<f64>,
    /// Additive noise of this sample's gates, where the source has such columns.
    pub noise: Option<Vec<f64>>,
    /// Of the ground.
    pub elevation_m: Option<f64>,
    /// A GPS should have placed this sample, and had no fix.
    pub lacks_fix: bool,
    pub receiver: Option<Box<ReceiverReading>>,
    /// What the mains monitor read, in any unit.
    pub power_line: Option<f64>,
}

/// What was measured of where the receiver is and which way it faces.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ReceiverReading {
    /// Forward, left and up from the loop's centre.
    pub offset_m: [Option<f64>; 3],
    /// Pitch, roll and yaw.
    pub attitude_deg: [Option<f64>; 3],
}

impl ReceiverReading {
    /// As a sample holds it.
    pub fn if_any(self) -> Option<Box<Self>> {
        (self != Self::default()).then(|| Box::new(self))
    }
}

impl Sample {
    /// Whether the sample has any of these gates, which are usually those of one moment.
    pub fn has_gates(&self, gates: &std::ops::Range<usize>) -> bool {
        self.gates[gates.clone()].iter().any(|gate| gate.is_finite())
    }
}
