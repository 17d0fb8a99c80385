//! The work of the line stage, for any thread. Each task's outcome depends on the task and the settings alone.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use aipwatch_engine::{
    Effect, Feature, Inversion, InversionSettings, MOST_SITES, Operator, Refusal, Request, Site, Source, examine_apart,
    fit_together, invert_pooled, stretches_standing_out,
};
use serde::{Deserialize, Serialize};

use super::cover::{self, Cover, Run};
use super::entries::{self, Group};
use super::sighting::Sighting;
use super::stop::Stop;
use super::tile::Tile;
use super::zero_level::zero_levels;
use crate::records::statistics::median_in_place;
use crate::records::{Anomaly, Finding, Point, Quality};
use crate::settings::Settings;
use crate::verdict::{self, Policy, inversion_settings};

/// An anomaly is fitted with this much background on either side, and with no fewer soundings of it than this.
const BACKGROUND_M: f64 = 200.0;
const BACKGROUND_STOPS: usize = 4;
/// What an anomaly is shows in its shape within this of its middle.
const TELLING_M: f64 = 100.0;
/// A longer stretch is more than one thing, and is examined in pieces.
const LONGEST_M: f64 = 1400.0;
/// Two tiles may see a stretch a little differently, so each also takes those whose middle is this near to its core.
const OVERLAP_M: f64 = 100.0;
/// While a line is still being flown, an anomaly is over once this many soundings after it show nothing of it.
const STOPS_BEYOND: usize = 2;
/// The mains monitor peaks where, this near to an anomaly, it reads this many times its median over the tile.
const MAINS_WITHIN_M: f64 = 90.0;
const MAINS_RATIO: f64 = 3.0;
/// A pooled inversion takes the effort of its soundings, within these.
const POOLED_EFFORT: [f64; 2] = [0.1, 0.5];

pub enum LineTask {
    /// Look at a tile. What is `known` of it need not be fitted again.
    Read {
        id: u64,
        tile: Tile,
        known: Vec<Examined>,
    },
    /// Likewise for its runs that hint at cover.
    Pool {
        id: u64,
        tile: Tile,
        known: Vec<Cover>,
    },
    Join {
        group: Group,
    },
}

pub enum LineDone {
    Read { id: u64, read: (usize, bool), examined: Vec<Examined>, zero_levels: Vec<([u64; 2], Finding)> },
    Pooled { id: u64, cover: Vec<Cover> },
    Joined { group: Group, entry: Option<Box<Anomaly>> },
}

/// A window of soundings, by its first and last, and what it shows.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Examined {
    window: [u64; 2],
    pub sightings: Vec<Arc<Sighting>>,
}

pub struct LineReader {
    operator: Operator,
    inversion: InversionSettings,
    policy: Policy,
}

impl LineReader {
    pub fn new(operator: Operator, settings: &Settings) -> Self {
        Self { operator, inversion: inversion_settings(settings), policy: Policy::new(&settings.flags) }
    }

    pub fn run(&self, task: LineTask) -> LineDone {
        match task {
            LineTask::Read { id, tile, known } => {
                let examined = guarded(&tile.line, || self.read(&tile, &known));
                let zero_levels = zero_levels(self.operator.system(), if tile.is_whole { tile.core() } else { &[] });
                LineDone::Read { id, read: (tile.stops.len(), tile.is_whole), examined, zero_levels }
            }
            LineTask::Pool { id, tile, known } => {
                let pooled = |run: &Run| run.pooled(&tile, guarded(&tile.line, || self.pool(run)));
                let cover = |run: &Run| run.settled(&tile, &known).unwrap_or_else(|| pooled(run));
                LineDone::Pooled { id, cover: cover::runs(&tile).iter().map(cover).collect() }
            }
            LineTask::Join { group } => {
                LineDone::Joined { entry: guarded(&group[0].crossing.line, || self.join(&group).map(Box::new)), group }
            }
        }
    }

    fn is_modelled(&self, site: &Site) -> bool {
        Refusal::check(self.operator.system(), site.sounding.pose()).is_ok()
    }

    fn read(&self, tile: &Tile, known: &[Examined]) -> Vec<Examined> {
        let all = tile.stops.iter().map(|stop| (stop.clone(), stop.site()));
        let (stops, sites): (Vec<_>, Vec<_>) = all.filter(|(_, site)| self.is_modelled(site)).unzip();
        let before = |distance_m: f64| sites.partition_point(|site| site.distance_m < distance_m);
        let pieces = |stretch: Range<usize>| {
            let (first_m, last_m) = (sites[stretch.start].distance_m, sites[stretch.end - 1].distance_m);
            let count = ((last_m - first_m) / LONGEST_M).floor() + 1.0;
            let cut_m = move |index: usize| first_m + (last_m - first_m) * index as f64 / count;
            (0..count as usize).map(move |index| [cut_m(index), cut_m(index + 1)])
        };
        let own_m = tile.core_m.start - OVERLAP_M..tile.core_m.end + OVERLAP_M;
        let stretches = stretches_standing_out(self.operator.system(), &sites).into_iter().flat_map(pieces);
        let examined = |[first_m, last_m]: [f64; 2]| {
            let start = before(first_m - BACKGROUND_M).min(before(first_m).saturating_sub(BACKGROUND_STOPS));
            let within = start..before(last_m + BACKGROUND_M).max(before(last_m) + BACKGROUND_STOPS).min(sites.len());
            let window = [within.start, within.end - 1].map(|index| stops[index].place.sounding);
            let is_at_front = !tile.is_whole && within.end == sites.len();
            if let Some(known) = known.iter().find(|known| known.window == window) {
                return Some(known.clone());
            }
            let chosen = within.clone().step_by(within.len().div_ceil(MOST_SITES));
            let (stops, sites): (Vec<_>, Vec<_>) =
                chosen.map(|index| (stops[index].clone(), sites[index].clone())).unzip();
            let found = examine_apart(&self.operator, &sites);
            // Half an anomaly looks like another thing.
            let is_unfinished = |(part, feature): &(Range<usize>, Feature)| {
                part.end == sites.len() && !has_faded(feature.effects.iter().rev())
            };
            if is_at_front && found.iter().any(is_unfinished) {
                return None;
            }
            let sighting = |(part, feature): (Range<usize>, Feature)| {
                let feature = as_far_as_seen(feature, &stops)?;
                let has_mains =
                    mains_peaks(&tile.stops, Point { easting: feature.easting, northing: feature.northing });
                Sighting::new(&tile.line, tile.pass, &stops[part], feature, has_mains).map(Arc::new)
            };
            Some(Examined { window, sightings: found.into_iter().filter_map(sighting).collect() })
        };
        stretches.filter(|[first_m, last_m]| own_m.contains(&first_m.midpoint(*last_m))).filter_map(examined).collect()
    }

    /// The inversion of the run's mean, if that is chargeable.
    fn pool(&self, run: &Run) -> Option<Inversion> {
        let sites: Vec<Site> = run.stops.iter().map(|stop| stop.site()).collect();
        let request = Request::new(1, run.effort.clamp(POOLED_EFFORT[0], POOLED_EFFORT[1]));
        let pooled =
            invert_pooled(&self.operator, self.inversion.clone(), &sites.iter().collect::<Vec<_>>(), request).ok()?;
        let (judgement, _) = verdict::judge(&pooled, Quality::Sound, &self.policy);
        judgement.verdict.is_chargeable().then_some(pooled)
    }

    fn join(&self, group: &Group) -> Option<Anomaly> {
        let passes: Vec<Vec<Site>> = group.iter().map(|sighting| sighting.sites()).collect();
        let guess = |sighting: &Arc<Sighting>| match (&sighting.source, sighting.crossing.point()) {
            (Source::Plate(plate), Some(at)) => Some(plate.median_at(at.easting, at.northing)),
            _ => None,
        };
        let guesses: Vec<_> = group.iter().filter_map(guess).collect();
        let feature = fit_together(&self.operator, &passes.iter().map(Vec::as_slice).collect::<Vec<_>>(), &guesses)?;
        Some(entries::fitted_together(group, feature))
    }
}

/// A panic costs this task alone.
fn guarded<T: Default>(line: &str, work: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let line = crate::records::printable(line);
        tracing::error!("part of line {line} could not be read for anomalies, by an internal error; its flags stand");
        T::default()
    })
}

/// Takes back what a fit claims beyond the soundings that it had.
pub(super) fn as_far_as_seen(mut feature: Feature, stops: &[Arc<Stop>]) -> Option<Feature> {
    let (track, at) = (
        [stops[0].point, stops[stops.len() - 1].point],
        Point { easting: feature.easting, northing: feature.northing },
    );
    let from_middle_m = |point: Point| point.along_and_left_m(track).0 - at.along_and_left_m(track).0;
    let is_cut = [from_middle_m(track[0]) > -TELLING_M, from_middle_m(track[1]) < TELLING_M];
    let has_gap = stops.windows(2).any(|pair| {
        let [before_m, after_m] = [&pair[0], &pair[1]].map(|stop| from_middle_m(stop.point));
        after_m - before_m > TELLING_M && before_m < TELLING_M && after_m > -TELLING_M
    });
    let lacks_a_flank =
        (is_cut[0] && !has_faded(feature.effects.iter())) || (is_cut[1] && !has_faded(feature.effects.iter().rev()));
    match feature.source {
        // A single peak at the end of a line may be only the edge of other layers, which the soundings' own flags tell of.
        Source::RoundBody | Source::OtherBody | Source::Layers if is_cut.contains(&true) => return None,
        Source::Plate(_) | Source::Wire | Source::WireOrGround if lacks_a_flank || has_gap => {
            feature.source = Source::SeenInPart;
        }
        _ => {}
    }
    Some(feature)
}

fn has_faded<'a>(from_the_end: impl Iterator<Item = &'a Effect>) -> bool {
    from_the_end.take(STOPS_BEYOND).all(|effect| !effect.is_seen)
}

fn mains_peaks(stops: &[Arc<Stop>], at: Point) -> bool {
    let mut readings: Vec<f64> = stops.iter().filter_map(|stop| Some(stop.power_line?.abs())).collect();
    let near = stops.iter().filter(|stop| stop.point.distance_m(at) <= MAINS_WITHIN_M);
    let peak = near.filter_map(|stop| Some(stop.power_line?.abs())).fold(0.0, f64::max);
    median_in_place(&mut readings).is_some_and(|usual| peak > MAINS_RATIO * usual)
}
