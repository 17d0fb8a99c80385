//! From what single passes have sighted to entries of the list.

use std::sync::Arc;

use aipwatch_engine::{Feature, Source};

use super::nearness::{Reach, are_near, groups};
use super::sighting::{Sighting, meaning, profile};
use crate::records::{Anomaly, AnomalyKind, Basis, Crossing, Flag, Point};

/// The most passes that one plate is fitted to.
const MOST_JOINED: usize = 5;
/// A wire runs within this of straight, over at least this many tracks that are this far apart.
const STRAIGHT_M: f64 = 15.0;
const STRAIGHT_TRACKS: usize = 3;
const OTHER_TRACK_M: f64 = 40.0;

/// The sightings of a plate to fit together, the strongest first.
pub type Group = Vec<Arc<Sighting>>;

/// The sightings of each thing, in flight order. Two tiles may both have seen a crossing, which is then kept once.
pub fn things(sightings: &[Arc<Sighting>]) -> Vec<Vec<Arc<Sighting>>> {
    let crossings = sightings.iter().map(|sighting| &sighting.crossing).enumerate().collect();
    let kinds: Vec<AnomalyKind> = sightings.iter().map(|sighting| sighting.meaning().0).collect();
    let is_wire_like = |at: usize| kinds[at] == AnomalyKind::Culture || sightings[at].source == Source::WireOrGround;
    let is_thin = |at: usize| is_wire_like(at) || kinds[at] == AnomalyKind::Plate;
    let are_linked = |(one, crossing): (usize, &Crossing), (other, theirs): (usize, &Crossing)| {
        let are_alike = if is_wire_like(one) || is_wire_like(other) {
            is_wire_like(one) && is_wire_like(other)
        } else {
            kinds[one] == kinds[other]
        };
        let is_twin =
            || crossing.point().zip(theirs.point()).is_some_and(|(one, other)| one.distance_m(other) <= OTHER_TRACK_M);
        match crossing.pass == theirs.pass {
            true => are_alike && is_twin(),
            false => {
                are_alike && are_near(crossing, theirs, if is_thin(one) { Reach::Point } else { Reach::Track }, 0.0)
            }
        }
    };
    let thing = |group: Vec<usize>| {
        let mut own: Vec<_> = group.into_iter().map(|at| sightings[at].clone()).collect();
        own.dedup_by(|later, earlier| later.crossing.meets(&earlier.crossing, 0.0));
        // What may be in the ground counts as culture only where a wire runs straight through it.
        let (culture, open): (Vec<_>, Vec<_>) =
            own.iter().cloned().partition(|one| one.meaning().0 == AnomalyKind::Culture);
        let (in_line, apart): (Vec<_>, Vec<_>) = open.into_iter().partition(|one| lies_in_line(one, &culture));
        let mut culture = [culture, in_line].concat();
        culture.sort_by_key(|one| one.crossing.start.sounding);
        [culture, apart].into_iter().filter(|thing| !thing.is_empty())
    };
    groups(sightings.len(), crossings, are_linked).into_iter().flat_map(thing).collect()
}

/// Whether it is on the straight line through the nearest crossings of wire on other tracks.
fn lies_in_line(open: &Sighting, culture: &[Arc<Sighting>]) -> bool {
    let Some(at) = open.crossing.point() else { return false };
    let mut wires: Vec<Point> = culture.iter().filter_map(|wire| wire.crossing.point()).collect();
    wires.sort_by(|one, other| one.distance_m(at).total_cmp(&other.distance_m(at)));
    let mut tracks = vec![at];
    for wire in wires {
        tracks.extend(tracks.iter().all(|known| known.distance_m(wire) > OTHER_TRACK_M).then_some(wire));
    }
    tracks.len() >= STRAIGHT_TRACKS && at.along_and_left_m([tracks[1], tracks[2]]).1.abs() <= STRAIGHT_M
}

/// `None` unless it is a plate that more than one pass has seen.
pub fn to_join(thing: &[Arc<Sighting>]) -> Option<Group> {
    let strongest = strongest(thing);
    let apart_m = |one: &Sighting| {
        one.crossing.point().zip(strongest.crossing.point()).map_or(0.0, |(one, at)| one.distance_m(at))
    };
    let mut group = thing.to_vec();
    group.sort_by(|one, other| apart_m(one).total_cmp(&apart_m(other)));
    group.truncate(MOST_JOINED);
    (group.len() > 1 && strongest.meaning().0 == AnomalyKind::Plate).then_some(group)
}

/// A wire speaks for culture before anything that only lies in line with it.
fn strongest(thing: &[Arc<Sighting>]) -> &Sighting {
    let rank = |one: &Sighting| (one.meaning().0 == AnomalyKind::Culture, one.contrast);
    thing.iter().fold(&thing[0], |best, next| if rank(next) > rank(best) { next } else { best })
}

fn entry(source: &Source, has_mains: bool, at: Option<Point>, crossings: Vec<Crossing>) -> Anomaly {
    let (kind, priority, reason) = meaning(source, has_mains);
    let plate = match source {
        Source::Plate(plate) if kind == AnomalyKind::Plate => Some(plate.clone()),
        _ => None,
    };
    let flag = match (kind, source) {
        (AnomalyKind::Culture, _) => Flag::Culture,
        (_, Source::Layers) => Flag::Conductor,
        (_, Source::RoundBody | Source::OtherBody | Source::SeenInPart) => Flag::Body,
        _ => Flag::ThinConductor,
    };
    Anomaly { plate, ..Anomaly::new(kind, priority, reason, Basis::Line, flag, crossings) }.placed_at(at)
}

/// The entry of one thing. `joined` is what fitting its passes together has given, once that has been tried.
pub fn of_thing(thing: &[Arc<Sighting>], joined: Option<&Option<Box<Anomaly>>>) -> Anomaly {
    let mut crossings: Vec<Crossing> = thing.iter().map(|sighting| sighting.crossing.clone()).collect();
    if let Some(Some(joined)) = joined {
        for crossing in &mut crossings {
            crossing.clone_from(
                joined.crossings.iter().find(|fitted| fitted.meets(crossing, 0.0)).unwrap_or(&crossing.clone()),
            );
        }
        return Anomaly { crossings, ..Anomaly::clone(joined) };
    }
    let best = strongest(thing);
    let mut entry = entry(&best.source, best.has_mains, best.crossing.point(), crossings);
    if joined.is_some() {
        let line = &best.crossing.line;
        entry.reason +=
            &format!("; these figures are from line {line} alone, since no one plate fits all that cross it");
    }
    entry
}

/// The entry of a plate that fits all of `group`.
pub fn fitted_together(group: &Group, feature: Feature) -> Anomaly {
    let middle = Point { easting: feature.easting, northing: feature.northing };
    let azimuth_deg = match &feature.source {
        Source::Plate(plate) => plate.dip_azimuth_deg,
        _ => 0.0,
    };
    let across = [middle, middle.ahead(azimuth_deg, 1.0)];
    let crossing = |(sighting, gates): (&Arc<Sighting>, _)| {
        let (stops, own) = (&sighting.stops, sighting.crossing.clone());
        let track = [stops[0].point, stops[stops.len() - 1].point];
        let [start_m, end_m] = track.map(|end| end.along_and_left_m(across).0);
        // A pass along the strike never crosses the edge.
        let under = Some(start_m / (start_m - end_m)).filter(|share| (0.0..=1.0).contains(share));
        let at = under.map(|share| track[0].towards(track[1], share)).or(own.point()).unwrap_or(middle);
        Crossing {
            easting: Some(at.easting),
            northing: Some(at.northing),
            profile: Some(profile(stops, at, gates)),
            ..own
        }
    };
    let crossings = group.iter().zip(feature.profiles).map(crossing).collect();
    entry(&feature.source, group.iter().any(|one| one.has_mains), Some(middle), crossings)
}
