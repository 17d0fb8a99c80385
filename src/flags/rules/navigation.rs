//! Lost positions, lost heights and gaps in the data.

use serde::{Deserialize, Serialize};

use super::frozen::FreezeDetector;
use crate::records::{Finding, Flag, Sample, Stack};
use crate::settings::FlagSettings;

/// A position that stands still above this speed is not a hover.
const MOVING_M_PER_S: f64 = 5.0;
/// With more of its samples unplaced, a stack's position is not that of its data.
const LOST_SHARE: f64 = 0.25;
/// Over water or a salt lake a working altimeter may hold one reading for a moment.
const FROZEN_HEIGHT_SAMPLES: u32 = 30;

#[derive(Default, Serialize, Deserialize)]
pub struct Navigation {
    /// A source that has never given a position has no GPS to lose, unless its samples say so.
    had_position: bool,
    positions: FreezeDetector,
    was_frozen: bool,
    heights: FreezeDetector,
}

impl Navigation {
    pub fn check(&mut self, stack: &Stack, limits: &FlagSettings) -> Vec<Finding> {
        let was_frozen = self.was_frozen;
        let (mut gps, mut gap) = (self.gps(stack, limits), gap(stack, limits));
        // The samples of a frozen position pile up in one place, and the leap after it only looks like a gap.
        if let Some(Finding { value, limit, .. }) = gap.take_if(|_| was_frozen) {
            gps = Some(Flag::Gps.finding(format!("the position stood still for {value:.0} m of flight"), value, limit));
        }
        [gps, self.altimeter(stack, limits), gap].into_iter().flatten().collect()
    }

    fn gps(&mut self, stack: &Stack, limits: &FlagSettings) -> Option<Finding> {
        let moving = stack.members.iter().filter(|sample| sample.speed_m_per_s.is_some_and(|v| v > MOVING_M_PER_S));
        let readings = moving.filter_map(|sample| sample.point).map(|point| point.easting + 0.618 * point.northing);
        let frozen = self.positions.follow(readings, limits.stuck_samples).filter(|_| self.positions.has_varied());
        let located = stack.station.easting.is_some() || stack.station.latitude.is_some();
        self.had_position |= located;
        self.was_frozen = frozen.is_some();
        let is_lost = |sample: &&Sample| sample.lacks_fix && sample.point.is_none() && sample.geographic.is_none();
        let (lost, all) = (stack.members.iter().filter(is_lost).count(), stack.station.samples);
        if !located && (self.had_position || lost > 0) {
            return Some(Flag::Gps.finding("no position".to_owned(), all as f64, 0.0));
        }
        if lost as f64 > LOST_SHARE * all as f64 {
            return Some(Flag::Gps.finding(format!("no position in {lost} of {all} samples"), lost as f64, 0.0));
        }
        if let Some(samples) = frozen {
            let reason = format!("the position has not changed in {samples} samples of flight");
            return Some(Flag::Gps.finding(reason, samples.into(), limits.stuck_samples.into()));
        }
        let jumps = stack.position_jumps;
        (jumps > 0).then(|| Flag::Gps.finding(format!("the position jumped in {jumps} samples"), jumps as f64, 0.0))
    }

    fn altimeter(&mut self, stack: &Stack, limits: &FlagSettings) -> Option<Finding> {
        let least = limits.stuck_samples.max(FROZEN_HEIGHT_SAMPLES);
        let readings = stack.members.iter().filter_map(|sample| sample.height_m);
        // Modelled lines are flown at one height, but they have no clock.
        let is_recording = stack.station.time_s.is_some() && stack.station.easting.is_some();
        let frozen = self.heights.follow(readings, least).filter(|_| self.heights.has_varied() || is_recording);
        if stack.station.height_m.is_none() {
            return Some(Flag::Altimeter.finding("no height".to_owned(), stack.station.samples as f64, 0.0));
        }
        let samples = frozen?;
        let reason = format!("the height has not changed in {samples} samples");
        Some(Flag::Altimeter.finding(reason, samples.into(), least.into()))
    }
}

fn gap(stack: &Stack, limits: &FlagSettings) -> Option<Finding> {
    let (gap_m, limit_m) = (stack.gap_before_m, limits.gap_m);
    let reason = || format!("no samples for {gap_m:.0} m, more than {limit_m:.0} m");
    (gap_m > limit_m).then(|| Flag::Gap.finding(reason(), gap_m, limit_m))
}
