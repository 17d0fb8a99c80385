//! How the line was flown: height, speed, tilt and distance from the plan.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::ledger::{Placement, Plan};
use crate::records::statistics::median;
use crate::records::{Finding, Flag, Point, Readings, Stack, Station};
use crate::settings::FlagSettings;

/// The aircraft is turning where its heading changes by this much over `TRAIL_POINTS` points.
const TURN_DEG: f64 = 20.0;
const TRAIL_POINTS: usize = 6;
const TRAIL_STEP_M: f64 = 20.0;
/// Soundings further apart than this say nothing of speed or heading.
const NEIGHBOUR_M: f64 = 300.0;

#[derive(Serialize, Deserialize)]
pub struct Flying {
    plan: Plan,
    previous: Option<Station>,
    trail: VecDeque<Point>,
}

impl Flying {
    pub fn new(limits: &FlagSettings) -> Self {
        Self { plan: Plan::new(limits), previous: None, trail: VecDeque::new() }
    }

    pub fn check(&mut self, stack: &Stack, limits: &FlagSettings, readings: &mut Readings) -> Vec<Finding> {
        let station = &stack.station;
        let previous = self.previous.replace(station.clone());
        let previous =
            previous.filter(|last| last.pass == station.pass && station.distance_m - last.distance_m < NEIGHBOUR_M);
        if previous.is_none() {
            self.trail.clear();
        }
        let turning = self.is_turning(station.point());
        let course = self.trail.len().checked_sub(2).map(|from| [self.trail[from], self.trail[from + 1]]);
        let placement = station.point().map(|point| self.plan.place(&station.line, point, course));
        readings.speed_m_per_s = speed_m_per_s(stack, previous.as_ref());
        readings.tilt_deg = tilt_deg(stack);
        let is_ferry = placement == Some(Placement::BeyondTheEnds) || limits.ferry_lines.contains(&station.line);
        readings.off_survey = is_ferry
            || match placement {
                Some(Placement::OffThePlan) => true,
                Some(Placement::Beside { .. }) => false,
                _ => turning,
            };
        if let Some(Placement::Beside { metres } | Placement::Elsewhere { metres }) = placement {
            readings.off_line_m = Some(metres);
        }
        if is_ferry {
            return Vec::new();
        }
        let mut findings = Vec::from_iter(placement.and_then(|placement| off_line(placement, limits)));
        // A bend of the planned line needs a bank, but no other height.
        if !(turning && readings.off_survey) {
            findings.extend(height(station, limits));
        }
        if !turning {
            findings.extend(readings.speed_m_per_s.and_then(|read| speed(read, limits)));
            findings.extend(readings.tilt_deg.and_then(|read| tilt(read, limits)));
        }
        findings
    }

    fn is_turning(&mut self, point: Option<Point>) -> bool {
        let trail = &mut self.trail;
        trail.extend(point.filter(|&point| trail.back().is_none_or(|last| last.distance_m(point) >= TRAIL_STEP_M)));
        if trail.len() > TRAIL_POINTS {
            trail.pop_front();
        }
        let heading =
            |to: usize| (trail[to].northing - trail[to - 1].northing).atan2(trail[to].easting - trail[to - 1].easting);
        trail.len() > 2 && (heading(trail.len() - 1) - heading(1)).cos() < TURN_DEG.to_radians().cos()
    }
}

fn off_line(placement: Placement, limits: &FlagSettings) -> Option<Finding> {
    let limit_m = limits.off_line_m;
    let (metres, reason) = match placement {
        Placement::Beside { metres } if metres > limit_m => {
            (metres, format!("{metres:.0} m from the planned line, more than {limit_m:.0} m"))
        }
        Placement::Elsewhere { metres } => {
            let remedy = "give [flags.plan] as [easting, northing] in metres, in the survey's own zone";
            (metres, format!("{:.0} km from the planned line: {remedy}", metres / 1000.0))
        }
        _ => return None,
    };
    Some(Flag::OffLine.finding(reason, metres, limit_m))
}

fn height(station: &Station, limits: &FlagSettings) -> Option<Finding> {
    let (height_m, planned_m, tolerance_m) = (station.height_m?, limits.height_m, limits.height_tolerance_m);
    let (side, limit_m) = outside(height_m, [planned_m - tolerance_m, planned_m + tolerance_m])?;
    let reason = format!("height {height_m:.1} m is more than {tolerance_m:.0} m {side} the planned {planned_m:.0} m");
    Some(Flag::Height.finding(reason, height_m, limit_m))
}

fn speed_m_per_s(stack: &Stack, previous: Option<&Station>) -> Option<f64> {
    let from_the_clock = || {
        let (station, previous) = (&stack.station, previous?);
        let seconds = station.time_s? - previous.time_s?;
        (seconds > 0.0).then_some(station.point()?.distance_m(previous.point()?) / seconds)
    };
    let speed = median(stack.members.iter().filter_map(|sample| sample.speed_m_per_s)).or_else(from_the_clock);
    speed.filter(|speed| speed.is_finite())
}

fn speed(speed: f64, limits: &FlagSettings) -> Option<Finding> {
    let (side, limit) = outside(speed, limits.speed_m_per_s)?;
    Some(Flag::Speed.finding(format!("speed {speed:.1} m/s is {side} {limit:.0} m/s"), speed, limit))
}

fn tilt_deg(stack: &Stack) -> Option<f64> {
    let pitch_deg = median(stack.members.iter().filter_map(|sample| sample.pitch_deg));
    let roll_deg = median(stack.members.iter().filter_map(|sample| sample.roll_deg));
    let upright: f64 = [pitch_deg, roll_deg].into_iter().flatten().map(|angle| angle.to_radians().cos()).product();
    pitch_deg.or(roll_deg).map(|_| upright.acos().to_degrees())
}

fn tilt(tilt_deg: f64, limits: &FlagSettings) -> Option<Finding> {
    let limit_deg = limits.tilt_deg;
    let reason = || format!("the loop tilts {tilt_deg:.1}°, more than {limit_deg:.0}°");
    (tilt_deg > limit_deg).then(|| Flag::Tilt.finding(reason(), tilt_deg, limit_deg))
}

/// The side on which `value` leaves a range, with that limit.
fn outside(value: f64, [low, high]: [f64; 2]) -> Option<(&'static str, f64)> {
    (value < low).then_some(("below", low)).or((value > high).then_some(("above", high)))
}
