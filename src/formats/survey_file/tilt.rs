//! The loop's pitch and roll, as survey files write them.

use crate::records::signed_deg;

/// Aarhus Workbench may write a level loop as 270°. No loop flies within 45° of on edge, so this holds for any file.
const WORKBENCH_LEVEL_DEG: f64 = 270.0;

/// Nose up. Above Workbench's 270° the nose is down: in its exports of versions 5.9 to 6.7 (the samples of libaarhusxyz),
/// RX_ALTITUDE of the coil at the tail rises against TX_ALTITUDE as TILT_X does. Where it counts from 0°, that falls.
pub fn pitch_deg(written: f64) -> f64 {
    from_workbench_level(written).map_or(signed_deg(written), |above| 0.0 - above)
}

/// The exports do not show which way Workbench's roll goes. It matters only to a receiver beside the loop's axis.
pub fn roll_deg(written: f64) -> f64 {
    from_workbench_level(written).unwrap_or(signed_deg(written))
}

fn from_workbench_level(written: f64) -> Option<f64> {
    Some(written - WORKBENCH_LEVEL_DEG).filter(|above| above.abs() < 45.0)
}

/// What gates were divided by, if they were corrected for the level areas of the loop and of the coil (Auken et al. 2007,
/// "Processing and inversion of SkyTEM data for high resolution hydrogeophysical surveys").
pub fn level_area_share(pitch_deg: Option<f64>, roll_deg: Option<f64>) -> f64 {
    [pitch_deg, roll_deg].into_iter().flatten().map(|angle| angle.to_radians().cos().powi(2)).product()
}
