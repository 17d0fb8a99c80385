//! What the instruments read during one stack.

use serde::{Deserialize, Serialize};

/// The figures that the acquisition rules hold against their limits. `None` was not measured.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Readings {
    pub speed_m_per_s: Option<f64>,
    /// Of the loop from level, by pitch and roll together.
    pub tilt_deg: Option<f64>,
    /// From its planned line.
    pub off_line_m: Option<f64>,
    /// One a moment.
    pub current_a: Vec<Option<f64>>,
    /// Late-gate noise over its specification.
    pub noise_ratio: Option<f64>,
    /// Of each moment, the mean of three early gates as a level system would read them. Repeats are compared by it.
    pub signal: Vec<Option<f32>>,
    /// The mean of the mains monitor, in its own unit.
    pub power_line: Option<f64>,
    /// On a ferry line, at high altitude, or off the plan; without a plan, in a turn.
    pub off_survey: bool,
}
