//! One zone for all the eastings of an export.

use crate::records::{Geographic, SoundingResult, Station, UtmZone};

/// How many soundings have their eastings in each zone.
#[derive(Default)]
pub struct ZoneCounts(Vec<(UtmZone, usize)>);

impl ZoneCounts {
    pub fn include(&mut self, station: &Station) {
        match self.0.iter_mut().find(|(zone, _)| is_in(*zone, station)) {
            Some((_, count)) => *count += 1,
            None => self.0.extend(station.zone().map(|zone| (zone, 1))),
        }
    }

    /// That of most soundings.
    pub fn usual(&self) -> Option<UtmZone> {
        self.0.iter().rev().max_by_key(|(_, count)| *count).map(|(zone, _)| *zone)
    }

    /// The soundings of all other zones.
    pub fn strays(&self) -> usize {
        self.0.iter().filter(|(zone, _)| Some(*zone) != self.usual()).map(|(_, count)| count).sum()
    }

    /// Gives a stray its place in the usual zone, or none if that does not reach it.
    pub fn bring_in(&self, mut result: SoundingResult) -> SoundingResult {
        let station = &mut result.station;
        if let Some((usual, position)) = self.usual().zip(position_of(station))
            && self.0.iter().any(|&(zone, _)| zone != usual && is_in(zone, station))
        {
            (station.easting, station.northing) = usual.project(position).map(|at| (at.easting, at.northing)).unzip();
        }
        result
    }
}

fn position_of(station: &Station) -> Option<Geographic> {
    Some(Geographic { latitude: station.latitude?, longitude: station.longitude? })
}

fn is_in(zone: UtmZone, station: &Station) -> bool {
    position_of(station).zip(station.point()).is_some_and(|(position, point)| zone.relates(position, point))
}
