//! Angles as instruments write them.

/// Inclinometers and inertial units may count from 0° to 360°, so that 359° is −1°.
pub fn signed_deg(angle_deg: f64) -> f64 {
    if (180.0..=360.0).contains(&angle_deg) { angle_deg - 360.0 } else { angle_deg }
}
