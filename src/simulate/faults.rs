//! The faults that a synthetic flight can have, and where each is put.

use anyhow::{Context, bail};
use serde::Serialize;

use super::Scenario;
use super::ground::Geology;
use super::route::{Leg, LegKind};
use crate::settings::FlagSettings;

/// Clean track kept between a fault and a body or another fault.
const CLEARANCE_M: f64 = 350.0;
/// Track over which the aircraft leaves its height or its line, and comes back.
pub const RAMP_M: f64 = 200.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub enum Fault {
    /// Flies too high
    Height,
    /// Flies too fast
    Speed,
    /// The loop rolls
    Tilt,
    /// Leaves the planned line
    OffLine,
    /// The transmitter current sags
    Current,
    /// Five times the additive noise
    Noise,
    /// Sferics in three samples of ten
    Spikes,
    /// The early gates clip
    Saturated,
    /// One gate holds its value
    Stuck,
    /// One gate reads zero
    Dead,
    /// One gate has the wrong sign
    Reversed,
    /// No position
    Gps,
    /// No height
    Altimeter,
    /// No samples
    Gap,
    /// The clock steps back, and later forward
    Timing,
    /// The zero level creeps up all through the flight
    Drift,
    /// One gate reads a quarter high all along the last survey line
    GateGain,
    /// Every gate reads 15% high on the repeat lines
    RepeatGain,
}

impl Fault {
    /// Half as long again as it takes to raise an alert. `None` for a fault that is not confined to a stretch.
    fn length_m(self, flags: &FlagSettings) -> Option<f64> {
        Some(match self {
            Self::Height => 1.5 * flags.height_over_m + RAMP_M,
            Self::OffLine => 1.5 * flags.off_line_over_m + RAMP_M,
            Self::Speed => 1.5 * flags.speed_over_m,
            Self::Tilt => 1.5 * flags.tilt_over_m,
            Self::Gap => 2.5 * flags.gap_m,
            Self::Drift | Self::GateGain | Self::RepeatGain => return None,
            _ => (1.5 * flags.fault_over_m).max(300.0),
        })
    }
}

/// A fault and the track flown at its start and its end.
#[derive(Debug, Clone, Copy)]
pub struct PlacedFault {
    pub fault: Fault,
    pub track_m: [f64; 2],
}

/// Puts each stretch fault on barren ground on the first survey line with room for it, and the others after them.
pub fn place(
    scenario: &Scenario,
    legs: &[Leg],
    geology: &Geology,
    flags: &FlagSettings,
) -> anyhow::Result<Vec<PlacedFault>> {
    let mut faults = scenario.faults.clone();
    faults.sort_unstable();
    faults.dedup();
    let with_role = |role| legs.iter().filter(move |leg| leg.role == role);
    let first_free_m = geology.bodies.last().map_or(0.0, |(_, edges_m)| edges_m[1]) + CLEARANCE_M;
    let mut free: Vec<(&Leg, f64)> = with_role(LegKind::Survey).map(|leg| (leg, first_free_m)).collect();
    let mut placed = Vec::new();
    for fault in faults {
        if let Some(length_m) = fault.length_m(flags) {
            // Stop short of the line's end, so that rules which compare with earlier samples have some.
            let needed_m = |west_m: f64| west_m + length_m + 250.0;
            let fits = |west_m: f64| needed_m(west_m) <= scenario.free_length_m();
            let (leg, west_m) = free.iter_mut().find(|(_, west_m)| fits(*west_m)).with_context(|| {
                let least_m = needed_m(first_free_m) + scenario.line_length_m - scenario.free_length_m();
                format!(
                    "the faults do not fit on the survey lines: fly more lines, or longer ones (one of them \
                     needs a --length of {least_m:.0} or more)"
                )
            })?;
            placed.push(PlacedFault { fault, track_m: leg.track_between([*west_m, *west_m + length_m]) });
            *west_m += length_m + CLEARANCE_M;
            continue;
        }
        let (first, last) = match fault {
            Fault::GateGain => (with_role(LegKind::Survey).next_back(), with_role(LegKind::Survey).next_back()),
            Fault::RepeatGain => (with_role(LegKind::Repeat).next(), with_role(LegKind::Repeat).next_back()),
            _ => (legs.first(), legs.last()),
        };
        let (Some(first), Some(last)) = (first, last) else {
            bail!("the fault repeat_gain needs a repeat line");
        };
        placed.push(PlacedFault { fault, track_m: [first.start_m, last.end_m()] });
    }
    Ok(placed)
}
