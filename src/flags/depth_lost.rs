//! The flag for a sounding that would have seen deep enough, had it been flown as planned.

use crate::records::{Finding, Flag, SoundingResult};
use crate::settings::FlagSettings;

/// The depths are good to about this share, and a smaller gain is not worth a reflight.
const LEAST_LOSS: f64 = 0.1;

pub fn finding(result: &SoundingResult, limits: &FlagSettings) -> Option<Finding> {
    let (seen_m, planned_m) = (result.depth_seen.ip_depth_seen_m?, result.depth_seen.ip_depth_as_planned_m?);
    let (required_m, height_m) = (limits.required_depth_m, result.station.height_m?);
    let is_lost = seen_m < required_m && required_m <= planned_m && seen_m < (1.0 - LEAST_LOSS) * planned_m;
    (is_lost && !result.station.readings.off_survey).then(|| {
        let reason = format!(
            "from {height_m:.0} m with this noise the target would be seen to {seen_m:.0} m, short of the required \
             {required_m:.0} m; flown as planned, to {planned_m:.0} m"
        );
        Flag::DepthLost.finding(reason, seen_m, required_m)
    })
}
