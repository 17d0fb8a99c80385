//! What one pass shows of one anomaly.

use std::sync::Arc;

use aipwatch_engine::{Feature, GateProfile, Site, Source};
use serde::{Deserialize, Serialize};

use super::stop::Stop;
use super::tile::MOST_SOUNDINGS;
use crate::records::{AnomalyKind, Crossing, Finding, Flag, Point, Profile};

/// A plate whose top may be shallower than this could be the work of a power line, where the monitor shows one.
const SHALLOW_M: f64 = 15.0;
/// A plate that surely conducts better than this is more than clay or a wet fault.
const GOOD_CONDUCTANCE_S: f64 = 10.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Sighting {
    pub source: Source,
    /// The mains monitor peaks here.
    pub has_mains: bool,
    pub crossing: Crossing,
    /// The most that it adds to a gate, as a multiple of the rest.
    pub contrast: f64,
    /// The soundings within the crossing whose negative gates it does not account for, as first and last.
    unaccounted: Vec<[u64; 2]>,
    /// All that a plate was fitted to, so that it can be fitted again with other passes.
    pub stops: Vec<Arc<Stop>>,
}

impl Sighting {
    /// `feature` is what `stops` show. `None` if it adds clearly to none of them.
    pub fn new(line: &str, pass: u64, stops: &[Arc<Stop>], mut feature: Feature, has_mains: bool) -> Option<Self> {
        let first = feature.effects.iter().position(|effect| effect.is_seen)?.saturating_sub(1);
        let last = (feature.effects.iter().rposition(|effect| effect.is_seen)? + 1).min(stops.len() - 1);
        let at = Point { easting: feature.easting, northing: feature.northing };
        let track = [stops[0].point, stops[stops.len() - 1].point];
        let ends = [stops[first].place, stops[last].place];
        let is_plate = matches!(feature.source, Source::Plate(_));
        let crossing = Crossing {
            profile: feature.profiles.pop().filter(|_| is_plate).map(|gates| profile(stops, at, gates)),
            ..Crossing::new(line, pass, ends, Some(at), Some(track[0].heading_deg(track[1])))
        };
        // Soundings that were too close to be stops go with the stop before them.
        let own = |index: usize| {
            let next = stops.get(index + 1).map_or(0, |next| next.place.sounding - 1);
            [stops[index].place.sounding, stops[index].place.sounding.max(next)]
        };
        Some(Self {
            has_mains,
            crossing,
            contrast: feature.contrast,
            unaccounted: (first..=last).filter(|&index| feature.effects[index].is_negative_without).map(own).collect(),
            stops: if is_plate { stops.to_vec() } else { Vec::new() },
            source: feature.source,
        })
    }

    pub fn sites(&self) -> Vec<Site> {
        self.stops.iter().map(|stop| stop.site()).collect()
    }

    /// Its kind, its priority and why.
    pub fn meaning(&self) -> (AnomalyKind, Option<u8>, String) {
        meaning(&self.source, self.has_mains)
    }

    /// The flag of the soundings that it accounts for, unless it is of a kind that could hide chargeable ground.
    pub fn marks(&self) -> impl Iterator<Item = (u64, Finding)> {
        let (kind, _, reason) = self.meaning();
        let flag = match (kind, &self.source) {
            (AnomalyKind::Culture, _) => Some(Flag::Culture),
            (_, Source::Plate(_) | Source::WireOrGround | Source::SeenInPart) => Some(Flag::ThinConductor),
            _ => None,
        };
        // A plate's figures change as the line goes on, and each change would revise its soundings.
        let reason = if kind == AnomalyKind::Plate { "a thin plate".to_owned() } else { reason };
        let finding = flag.map(|flag| flag.finding(format!("the line shows {reason}"), 1.0, 0.0));
        let soundings = (self.crossing.start.sounding..=self.crossing.end.sounding).take(MOST_SOUNDINGS as usize);
        let accounted = soundings
            .filter(|sounding| !self.unaccounted.iter().any(|[first, last]| (first..=last).contains(&sounding)));
        accounted.filter_map(move |sounding| Some((sounding, finding.clone()?)))
    }
}

pub fn profile(stops: &[Arc<Stop>], crossing: Point, gates: Vec<GateProfile>) -> Profile {
    let track = [stops[0].point, stops[stops.len() - 1].point];
    let along_m = |point: Point| point.along_and_left_m(track).0;
    Profile {
        along_m: stops.iter().map(|stop| (along_m(stop.point) - along_m(crossing)).round() as f32).collect(),
        gates,
    }
}

pub fn meaning(source: &Source, has_mains: bool) -> (AnomalyKind, Option<u8>, String) {
    use AnomalyKind::*;
    let mains = if has_mains { "; the mains monitor peaks there" } else { "" };
    let (kind, priority, what) = match source {
        Source::Plate(plate) if has_mains && plate.depth_m.p05 < SHALLOW_M => {
            (Unexplained, Some(2), "a power line, or a plate near the surface")
        }
        Source::Plate(plate) => {
            let (depth, dip, conductance) = (plate.depth_m, plate.dip_deg, plate.conductance_s);
            let reason = format!(
                "a thin plate: top {:.0} m deep ({:.0} to {:.0}), dipping {:.0}° ({:.0} to {:.0}) towards {:.0}°, {:.0} S ({:.0} to {:.0}){}{mains}",
                depth.p50,
                depth.p05,
                depth.p95,
                dip.p50,
                dip.p05,
                dip.p95,
                plate.dip_azimuth_deg,
                conductance.p50,
                conductance.p05,
                conductance.p95,
                if plate.along_strike_within_m.is_none() {
                    "; one line fixes neither its strike nor its middle"
                } else {
                    ""
                },
            );
            return (Plate, Some(if conductance.p05 >= GOOD_CONDUCTANCE_S { 1 } else { 2 }), reason);
        }
        Source::Wire => (Culture, None, "a wire at the surface, which fits better than any conductor in the ground"),
        Source::RingingCable => {
            (Culture, None, "a cable that rings, changing sign from gate to gate as no ground does")
        }
        Source::WireOrGround if has_mains => (Culture, None, "a power line"),
        Source::WireOrGround => (Unexplained, Some(3), "a wire, or a thin conductor near the surface: both fit"),
        Source::FaintSheet => (
            Unexplained,
            Some(3),
            "a thin or small conductor, too faint or too coarsely sampled for its shape to be told",
        ),
        Source::SeenInPart => {
            (Unexplained, Some(2), "part of a plate or a wire; too few soundings round it were fitted to tell which")
        }
        Source::RoundBody => (Unexplained, Some(2), "a thick or round conductor, which no thin plate fits"),
        Source::OtherBody => {
            (Unexplained, Some(2), "a strong, confined conductor, or several: no one plate, wire or sphere fits")
        }
        Source::Layers => (Conductor, Some(2), "layers that conduct far better than those on either side"),
    };
    (kind, priority, format!("{what}{mains}"))
}
