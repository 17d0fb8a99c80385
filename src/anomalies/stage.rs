//! Takes the stacks of a flight in order, gives out the work on them, and keeps what it has found.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cover::{self, Answer, Cover};
use super::entries::{self, Group};
use super::reader::{Examined, LineDone, LineTask};
use super::sighting::Sighting;
use super::stop::Stop;
use super::tile::{MOST_SOUNDINGS, TILE_M, Tile};
use crate::records::{Anomaly, Finding, SoundingResult, Station};
use crate::settings::Settings;

/// A stack that is nearer than this to the last adds nothing to the shape of the line.
const LEAST_STEP_M: f64 = 4.0;
/// In flight, a tile is read again each time that it has grown by this much.
const LOOK_EVERY_M: f64 = 50.0;
/// Past this many tiles that wait to be read, or windows that show something, the oldest are given up.
const MOST_TILES: usize = 2000;
const MOST_SIGHTINGS: usize = 10_000;

/// Which tiles may be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Looks {
    Whole,
    /// Also those that are still being flown. What they show is replaced once they are whole.
    Early,
}

/// A sounding's flag from the line, or that it has none.
pub type Mark = (u64, Option<Finding>);

#[derive(Serialize, Deserialize)]
pub struct LineStage {
    spacing_m: f64,
    seeks_ip: bool,
    /// By a number that rises through the flight. One is dropped when it has been read and pooled.
    tiles: BTreeMap<u64, Tile>,
    next_id: u64,
    examined: BTreeMap<u64, Vec<Examined>>,
    cover: BTreeMap<u64, Vec<Cover>>,
    /// What fitting each group together gave.
    joined: BTreeMap<Vec<[u64; 2]>, Option<Box<Anomaly>>>,
    to_join: Vec<Group>,
    /// The tasks that workers have. After a restart they are given out again.
    #[serde(skip)]
    tiles_out: BTreeSet<u64>,
    #[serde(skip)]
    pools_out: BTreeSet<u64>,
    #[serde(skip)]
    is_joining: bool,
}

/// The soundings that each of its sightings was fitted to.
fn key_of(group: &Group) -> Vec<[u64; 2]> {
    let ends = |sighting: &Arc<Sighting>| {
        [sighting.stops.first(), sighting.stops.last()].map(|end| end.map_or(0, |stop| stop.place.sounding))
    };
    group.iter().map(ends).collect()
}

impl LineStage {
    pub fn new(settings: &Settings) -> Self {
        let (tiles, next_id, examined, cover, joined, to_join, tiles_out, pools_out, is_joining) = Default::default();
        let (spacing_m, seeks_ip) = (settings.stack.spacing_m, settings.prior.max_chargeable_layers > 0);
        Self { spacing_m, seeks_ip, tiles, next_id, examined, cover, joined, to_join, tiles_out, pools_out, is_joining }
    }

    pub fn add(&mut self, station: &Station, gates: &[f64], findings: &[Finding]) {
        let distance_m = station.distance_m;
        self.close(|tile| {
            let soundings = tile.stops.first().map_or(0, |first| station.sounding.saturating_sub(first.place.sounding));
            let has_gone_back = tile.stops.last().is_some_and(|last| distance_m < last.place.distance_m);
            tile.pass != station.pass
                || distance_m >= tile.core_m.end + 0.5 * TILE_M
                || soundings > MOST_SOUNDINGS
                || has_gone_back
        });
        let last_m = self.open().filter_map(|tile| Some(tile.stops.last()?.place.distance_m)).next();
        let is_far_enough = distance_m.is_finite() && last_m.is_none_or(|last_m| distance_m - last_m >= LEAST_STEP_M);
        let Some(stop) = Stop::new(station, gates, findings, self.spacing_m).filter(|_| is_far_enough) else { return };
        let (stop, later) = (Arc::new(stop), (distance_m / TILE_M).round());
        for index in [later - 1.0, later].into_iter().filter(|&index| index >= 0.0) {
            let new = Tile::new(&station.line, station.pass, index);
            let mut open = self.tiles.values_mut().rev().take(2).filter(|tile| !tile.is_whole);
            match open.find(|tile| tile.core_m == new.core_m) {
                Some(tile) => tile.stops.push(stop.clone()),
                None => {
                    self.tiles.insert(self.next_id, Tile { stops: vec![stop.clone()], ..new });
                    self.next_id += 1;
                }
            }
        }
        if self.tiles.len() > MOST_TILES
            && let Some((_, tile)) = self.tiles.pop_first()
        {
            tracing::warn!(
                "the work is too far behind to read part of line {} for anomalies",
                crate::records::printable(&tile.line)
            );
        }
    }

    /// No more stacks of this pass will come.
    pub fn end_pass(&mut self) {
        self.close(|_| true);
    }

    /// The newest first. There are two at most.
    fn open(&self) -> impl Iterator<Item = &Tile> {
        self.tiles.values().rev().take(2).filter(|tile| !tile.is_whole)
    }

    fn close(&mut self, is_over: impl Fn(&Tile) -> bool) {
        let mut empty = Vec::new();
        for (&id, tile) in self.tiles.iter_mut().rev().take(2).filter(|(_, tile)| !tile.is_whole && is_over(tile)) {
            tile.is_whole = true;
            empty.extend(tile.core().is_empty().then_some(id));
        }
        empty.iter().for_each(|id| drop(self.tiles.remove(id)));
    }

    /// Takes a judged result, for pooling.
    pub fn answer(&mut self, result: &SoundingResult) {
        let (sounding, answer) = (result.station.sounding, Answer::of(result).filter(|_| self.seeks_ip));
        let has_it = |tile: &&mut Tile| {
            tile.pass == result.station.pass
                && tile.stops.binary_search_by_key(&sounding, |stop| stop.place.sounding).is_ok()
        };
        for tile in self.tiles.values_mut().filter(has_it).take(2) {
            tile.answers.insert(sounding, answer);
            tile.is_searched = false;
        }
    }

    /// The tiles that could still mark this sounding.
    fn unread_at(&self, sounding: u64) -> impl Iterator<Item = &Tile> {
        let unread = self.tiles.values().filter(|tile| !tile.is_read());
        unread.take_while(move |tile| tile.stops[0].place.sounding <= sounding)
    }

    /// Whether its mark, or that it has none, is final.
    pub fn has_read(&self, sounding: u64) -> bool {
        self.unread_at(sounding).next().is_none()
    }

    /// Whether it cannot be read until more stacks have come.
    pub fn awaits_stacks_after(&self, sounding: u64) -> bool {
        self.unread_at(sounding).any(|tile| !tile.is_whole)
    }

    pub fn has_tasks_out(&self) -> bool {
        !self.tiles_out.is_empty() || !self.pools_out.is_empty() || self.is_joining
    }

    /// Call it until it has none, and hand each outcome to `accept`. No more than `most` tiles are out at once.
    pub fn next_task(&mut self, looks: Looks, most: usize) -> Option<LineTask> {
        let has_grown = |tile: &Tile| {
            let read_m = tile.stops[tile.read.0.saturating_sub(1)].place.distance_m;
            !tile.core().is_empty() && tile.stops[tile.stops.len() - 1].place.distance_m - read_m >= LOOK_EVERY_M
        };
        let is_due =
            |tile: &Tile| if tile.is_whole { !tile.is_read() } else { looks == Looks::Early && has_grown(tile) };
        let mut due = self.tiles.iter().filter(|(id, tile)| !self.tiles_out.contains(id) && is_due(tile));
        // In flight the newest ground matters most.
        if self.tiles_out.len() < most
            && let Some((&id, tile)) = if looks == Looks::Early { due.next_back() } else { due.next() }
        {
            let (tile, known) = (tile.clone(), self.examined.get(&id).cloned().unwrap_or_default());
            self.tiles_out.insert(id);
            return Some(LineTask::Read { id, tile, known });
        }
        // Offline a plate waits for all its passes, and is fitted once.
        let may_join = !self.is_joining && (looks == Looks::Early || self.tiles.values().all(Tile::is_read));
        let group = self.to_join.last().filter(|_| may_join)?.clone();
        self.is_joining = true;
        Some(LineTask::Join { group })
    }

    /// As `next_task`, for the work that no sounding waits for.
    pub fn next_pooling(&mut self, looks: Looks, most: usize) -> Option<LineTask> {
        while self.pools_out.len() < most {
            let is_due = |tile: &Tile| !tile.is_searched && (looks == Looks::Early || tile.is_answered());
            let (&id, tile) = self.tiles.iter_mut().find(|(id, tile)| !self.pools_out.contains(id) && is_due(tile))?;
            tile.is_searched = true;
            let known = self.cover.get(&id).cloned().unwrap_or_default();
            if cover::runs(tile).iter().map(|run| Some(run.key())).ne(known.iter().map(|known| known.of)) {
                self.pools_out.insert(id);
                return Some(LineTask::Pool { id, tile: tile.clone(), known });
            }
            if tile.is_answered() {
                self.tiles.remove(&id);
                self.keep_cover(id, known.into_iter().filter(|known| known.entry.is_some()).collect());
            }
        }
        None
    }

    /// For a stop that cannot wait: lists the runs that are still to be pooled as open. Returns the entries if they have
    /// changed.
    pub fn leave_pooling(&mut self) -> Option<Vec<Anomaly>> {
        let as_it_stands = |(&id, tile): (&u64, &Tile)| {
            let known = self.cover.get(&id).map_or(&[][..], Vec::as_slice);
            let cover = |run: &cover::Run| run.settled(tile, known).unwrap_or_else(|| run.left_open(tile));
            (id, cover::runs(tile).iter().map(cover).collect())
        };
        let left: Vec<_> = self.tiles.iter().filter(|(_, tile)| tile.is_read()).map(as_it_stands).collect();
        let changes = left.into_iter().map(|(id, cover)| usize::from(self.keep_cover(id, cover))).sum::<usize>();
        (changes > 0).then(|| self.entries())
    }

    /// Returns whether the entries have changed.
    fn keep_cover(&mut self, id: u64, cover: Vec<Cover>) -> bool {
        let before = self.cover.remove(&id).unwrap_or_default();
        let has_changed = before.iter().flat_map(|one| &one.entry).ne(cover.iter().flat_map(|one| &one.entry));
        self.cover.extend((!cover.is_empty()).then_some((id, cover)));
        has_changed
    }

    /// Returns the marks that may have changed, and the entries if they may have.
    pub fn accept(&mut self, done: LineDone) -> (Vec<Mark>, Option<Vec<Anomaly>>) {
        let (marks, has_changed) = match done {
            LineDone::Read { id, read, examined, zero_levels } if self.tiles_out.remove(&id) => {
                let (moved, has_changed) = self.take_reading(id, read, examined);
                (self.marks_near(id, moved, zero_levels), has_changed)
            }
            LineDone::Pooled { id, cover } if self.pools_out.remove(&id) => {
                self.tiles.entry(id).and_modify(|tile| tile.is_searched = false);
                (Vec::new(), self.keep_cover(id, cover))
            }
            LineDone::Joined { group, entry } if std::mem::take(&mut self.is_joining) => {
                self.joined.insert(key_of(&group), entry);
                (Vec::new(), true)
            }
            _ => (Vec::new(), false),
        };
        (marks, has_changed.then(|| self.entries()))
    }

    /// Returns the soundings whose marks may have changed, and whether the sightings have.
    fn take_reading(&mut self, id: u64, read: (usize, bool), mut examined: Vec<Examined>) -> (Vec<u64>, bool) {
        let Some(tile) = self.tiles.get_mut(&id) else { return (Vec::new(), false) };
        (tile.read, tile.is_searched) = (read, false);
        examined.retain(|window| !window.sightings.is_empty() || !tile.is_read());
        let sightings =
            |examined: &[Examined]| examined.iter().flat_map(|window| window.sightings.clone()).collect::<Vec<_>>();
        let (now, before) = (sightings(&examined), sightings(&self.examined.remove(&id).unwrap_or_default()));
        self.examined.extend((!examined.is_empty()).then_some((id, examined)));
        if now == before {
            return (Vec::new(), false);
        }
        if self.sightings().count() > MOST_SIGHTINGS && self.examined.pop_first().is_some() {
            tracing::warn!("more than {MOST_SIGHTINGS} crossings of anomalies: the oldest are off the list");
        }
        (now.iter().chain(&before).flat_map(|one| one.marks()).map(|(sounding, _)| sounding).collect(), true)
    }

    /// A wire or a plate comes before a zero level, and the tiles next door may have seen one.
    fn marks_near(&self, id: u64, moved: Vec<u64>, zero_levels: Vec<([u64; 2], Finding)>) -> Vec<Mark> {
        let mut marks: BTreeMap<u64, Option<Finding>> = moved.into_iter().map(|sounding| (sounding, None)).collect();
        for ([first, last], finding) in zero_levels {
            marks
                .extend((first..=last).take(MOST_SOUNDINGS as usize).map(|sounding| (sounding, Some(finding.clone()))));
        }
        let near = self.examined.range(id.saturating_sub(1)..=id + 1).flat_map(|(_, examined)| examined);
        for (sounding, finding) in near.flat_map(|window| &window.sightings).flat_map(|one| one.marks()) {
            marks.entry(sounding).and_modify(|mark| *mark = Some(finding));
        }
        marks.into_iter().collect()
    }

    fn sightings(&self) -> impl Iterator<Item = &Arc<Sighting>> {
        self.examined.values().flatten().flat_map(|window| &window.sightings)
    }

    /// Also notes which plates are still to be fitted to their passes together.
    fn entries(&mut self) -> Vec<Anomaly> {
        let (things, mut known) =
            (entries::things(&self.sightings().cloned().collect::<Vec<_>>()), std::mem::take(&mut self.joined));
        self.to_join.clear();
        let entry = |thing: &Vec<Arc<Sighting>>| {
            let Some(group) = entries::to_join(thing) else { return entries::of_thing(thing, None) };
            let (key, joined) = (key_of(&group), known.remove(&key_of(&group)));
            let entry = entries::of_thing(thing, joined.as_ref());
            match joined {
                Some(joined) => drop(self.joined.insert(key, joined)),
                None => self.to_join.push(group),
            }
            entry
        };
        let mut entries: Vec<Anomaly> = things.iter().map(entry).collect();
        entries.extend(self.cover.values().flatten().filter_map(|cover| cover.entry.clone()));
        entries
    }
}
