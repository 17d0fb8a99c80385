//! Where one line crosses another, and what each read there.

use std::sync::Arc;

use super::flown::Pass;
use super::leg::Leg;
use super::level::{LevelMark, Ratios};
use crate::records::Point;

/// Cosine of the narrowest angle at which a line is a tie and not a repeat.
const ACROSS: f64 = 0.7;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Crossing {
    /// Their numbers, the earlier first.
    pub passes: [u64; 2],
    pub at: Point,
    /// Of the later over the earlier, for the first and the last moment. `None` where either is weak or has a fault.
    pub ratios: [Option<Ratios>; 2],
}

impl Crossing {
    pub(super) fn of(legs: [&Leg; 2], passes: &[Arc<Pass>]) -> Option<Self> {
        let [earlier, later] = if legs[0].owner <= legs[1].owner { legs } else { [legs[1], legs[0]] };
        if earlier.owner == later.owner || Point::cosine(earlier.ends, later.ends).abs() > ACROSS {
            return None;
        }
        let spots = [(earlier, earlier.crosses_at_m(later)?), (later, later.crosses_at_m(earlier)?)];
        let ratios = [0, 1].map(|moment| {
            let [earlier, later] = spots.map(|(leg, along_m)| {
                let track = passes[leg.owner].tracks.iter().find(|track| along_m <= track.span_m[1])?;
                LevelMark::between(&track.levels, along_m, moment)
            });
            later?.over(earlier?)
        });
        Some(Self { passes: spots.map(|(leg, _)| passes[leg.owner].number), at: earlier.point_at(spots[0].1), ratios })
    }
}
