//! Whether two passes over the same ground read alike, once their heights are allowed for (after Green and Lane).

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::flown::Pass;
use super::leg::Overlap;
use super::spans::{Span, Spans};
use crate::records::Station;
use crate::records::statistics::{Tally, clipped};

/// Passes that are closer than this see the same ground.
pub const BESIDE_M: f64 = 20.0;
/// Where a gate's logarithm changes more than this from one sounding to the next, it cannot be interpolated.
pub const STEEPEST_STEP: f64 = 0.4;
/// The signal falls as a power of height between about 0 and 3; this holds where the heights vary too little to tell.
const POWER: f64 = -1.5;
const POWER_SD: f64 = 1.0;
/// A difference must pass its limit by this many standard errors, so that a short repeat fails nothing by chance.
const STANDARD_ERRORS: f64 = 3.0;
/// Marks are kept at least this far apart, and are interpolated over no more than the second length.
const MARK_STEP_M: [f64; 2] = [50.0, 150.0];
/// The run-ins of a reflight give about ten.
const LEAST_PAIRS: usize = 6;
/// A part of a repeat is about 500 m long, and may differ by this many times the limit of the whole.
const PART_PAIRS: usize = 8;
const PART_LIMITS: f64 = 3.0;
/// A test line may be flown hundreds of times. Each pass is compared with this many of the others.
const MOST_PARTNERS: usize = 4;

/// Natural logarithms of a later reading over an earlier one at the same spot.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ratios {
    pub height: f64,
    pub signal: f64,
}

/// How much higher one pass reads than another.
#[derive(Debug, Clone, Copy)]
pub struct Level {
    pub ln_ratio: f64,
    pub se: f64,
    /// Of height, by which the signal was found to fall.
    pub power: f64,
}

impl Level {
    /// Regresses the signal on the height, leaving out the spots that the two passes saw differently.
    pub fn fit(pairs: &[Ratios]) -> Option<Self> {
        let left = |pair: &Ratios, power: f64| pair.signal - power * pair.height;
        let (mut power, mut power_variance) = (POWER, POWER_SD.powi(2));
        let mean_height = pairs.iter().map(|pair| pair.height).collect::<Tally>().mean()?;
        for _ in 0..3 {
            let rest = clipped(pairs.iter().map(|pair| left(pair, power)));
            let (level, variance) = (rest.mean()?, rest.variance()?.max(1e-12));
            let (mut precision, mut pull) = (POWER_SD.powi(-2), (POWER - power) / POWER_SD.powi(2));
            for pair in pairs.iter().filter(|pair| (left(pair, power) - level).powi(2) < 16.0 * variance) {
                let lever = pair.height - mean_height;
                precision += lever * lever / variance;
                pull += lever * (left(pair, power) - level) / variance;
            }
            (power, power_variance) = (power + pull / precision, precision.recip());
        }
        let rest = clipped(pairs.iter().map(|pair| left(pair, power)));
        let se = (rest.standard_error()?.powi(2) + power_variance * mean_height.powi(2)).sqrt();
        Some(Self { ln_ratio: rest.mean()?, se, power })
    }

    /// As a share: 0.3 reads 30% high.
    pub fn share(self) -> f64 {
        self.ln_ratio.exp_m1()
    }

    /// What is allowed beyond a limit, for the error of this comparison.
    pub fn margin(self) -> f64 {
        STANDARD_ERRORS * self.se
    }

    /// Whichever of the two passes is taken as the first.
    pub fn disagrees(self, limit: f64) -> bool {
        self.ln_ratio.abs() - self.margin() > limit.ln_1p()
    }
}

/// The logarithms of a sounding's height, and of the signal of its first and last moment. NaN where that is weak.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct LevelMark {
    along_m: f32,
    height: f32,
    signals: [f32; 2],
}

impl PartialEq for LevelMark {
    fn eq(&self, other: &Self) -> bool {
        let bits = |mark: &Self| [mark.along_m, mark.height, mark.signals[0], mark.signals[1]].map(f32::to_bits);
        bits(self) == bits(other)
    }
}

impl LevelMark {
    pub fn of(station: &Station) -> Option<Self> {
        let signals = [station.readings.signal.first()?, station.readings.signal.last()?];
        Some(Self {
            along_m: station.distance_m as f32,
            height: station.height_m?.ln() as f32,
            signals: signals.map(|signal| signal.map_or(f32::NAN, f32::ln)),
        })
    }

    pub(super) fn add_to(self, marks: &mut Vec<Self>) {
        if marks.last().is_none_or(|last| f64::from(self.along_m - last.along_m) >= MARK_STEP_M[0]) {
            marks.push(self);
        }
    }

    fn logs(&self, moment: usize) -> Logs {
        Logs { height: self.height.into(), signal: self.signals[moment].into() }
    }

    /// What `marks` have at `along_m`, if they are close enough and smooth enough there.
    pub(super) fn between(marks: &[Self], along_m: f64, moment: usize) -> Option<Logs> {
        let next = marks.partition_point(|mark| f64::from(mark.along_m) < along_m);
        let (from, to) = (marks.get(next.checked_sub(1)?)?, marks.get(next)?);
        let step_m = f64::from(to.along_m - from.along_m);
        let mix = |one: f64, other: f64| one + (along_m - f64::from(from.along_m)) / step_m * (other - one);
        let (from, to) = (from.logs(moment), to.logs(moment));
        let is_smooth = step_m <= MARK_STEP_M[1] && (to.signal - from.signal).abs() < STEEPEST_STEP;
        is_smooth.then(|| Logs { height: mix(from.height, to.height), signal: mix(from.signal, to.signal) })
    }
}

/// Of the height and of one moment's signal.
#[derive(Clone, Copy)]
pub(super) struct Logs {
    height: f64,
    signal: f64,
}

impl Logs {
    pub fn over(self, other: Self) -> Option<Ratios> {
        let (height, signal) = (self.height - other.height, self.signal - other.signal);
        (height + signal).is_finite().then_some(Ratios { height, signal })
    }
}

/// Track that reads otherwise than another pass over it, with no third pass to say which is right.
#[derive(Debug, Clone)]
pub(super) struct Disagreement {
    /// Places in the list of passes: its own, and the other.
    pub passes: [usize; 2],
    pub span_m: Span,
    /// By which it reads higher.
    pub share: f64,
}

/// A place in the list of passes, and one among its tracks.
type TrackKey = (usize, usize);

pub(super) fn disagreements(passes: &[Arc<Pass>], overlaps: &[Overlap], limit: f64) -> Vec<Disagreement> {
    let track_under = |overlap: &Overlap, side: usize| {
        let (pass, middle_m) = (overlap.owners[side], overlap.spans_m[side][0].midpoint(overlap.spans_m[side][1]));
        let index = passes[pass].tracks.partition_point(|track| track.span_m[1] < middle_m);
        passes[pass].tracks.get(index).filter(|track| track.span_m[0] <= middle_m).map(|_| (pass, index))
    };
    // Which of two tracks is interpolated must not depend on which was flown first.
    let rank = |(pass, track): TrackKey| {
        let track = &passes[pass].tracks[track];
        (track.levels.len(), track.levels.first().map(|mark| mark.signals.map(f32::to_bits)))
    };
    let mut shared: BTreeMap<_, Vec<Overlap>> = BTreeMap::new();
    for overlap in overlaps {
        let Some((one, other)) = track_under(overlap, 0).zip(track_under(overlap, 1)) else { continue };
        let [one, other] = [one, other].map(|key| (rank(key), key));
        if one != other {
            let overlap = if one < other { *overlap } else { overlap.reversed() };
            shared.entry([one.min(other), one.max(other)]).or_default().push(overlap);
        }
    }

    let (mut found, mut borne_out, mut partners) = (Vec::new(), BTreeSet::new(), BTreeMap::new());
    for (tracks, overlaps) in shared {
        let keys = tracks.map(|(_, key)| key);
        if keys.iter().all(|key| partners.get(key) >= Some(&MOST_PARTNERS)) {
            continue;
        }
        let marks = keys.map(|(pass, track)| passes[pass].tracks[track].levels.as_slice());
        let compared: Vec<Comparison> = (0..2).filter_map(|moment| compare(marks, &overlaps, moment, limit)).collect();
        if compared.is_empty() {
            continue;
        }
        keys.iter().for_each(|&key| *partners.entry(key).or_insert(0) += 1);
        if let Some((level, own_m)) = compared.iter().find_map(|one| one.differs) {
            let parts = overlaps.iter().flat_map(|overlap| {
                let own = Spans::from_iter([overlap.spans_m[0]]);
                own.within(own_m).flatten().map(|along_m| [along_m, overlap.across_m(along_m)]).collect::<Vec<_>>()
            });
            found.extend([(0, 1.0), (1, -1.0)].map(|(side, sign): (usize, f64)| {
                let ends = || parts.clone().map(|ends| ends[side]);
                let span_m = [ends().fold(f64::INFINITY, f64::min), ends().fold(f64::NEG_INFINITY, f64::max)];
                let passes = [keys[side].0, keys[1 - side].0];
                (keys[side], Disagreement { passes, span_m, share: (sign * level.ln_ratio).exp_m1() })
            }));
        } else if compared.iter().all(|one| one.agrees) {
            borne_out.extend(keys);
        }
    }
    found.into_iter().filter(|(key, _)| !borne_out.contains(key)).map(|(_, disagreement)| disagreement).collect()
}

/// Of one moment. Two passes may neither be shown to differ nor to agree.
struct Comparison {
    /// With the part of the first pass where they do.
    differs: Option<(Level, Span)>,
    agrees: bool,
}

fn compare([own, others]: [&[LevelMark]; 2], overlaps: &[Overlap], moment: usize, limit: f64) -> Option<Comparison> {
    let (mut pairs, mut beside_m) = (Vec::new(), Tally::default());
    for overlap in overlaps {
        let [one_m, other_m] = overlap.spans_m[0];
        let [first, end] = [one_m.min(other_m), one_m.max(other_m)]
            .map(|along_m| own.partition_point(|mark| f64::from(mark.along_m) < along_m));
        for mark in &own[first..end] {
            let along_m = f64::from(mark.along_m);
            let other = LevelMark::between(others, overlap.across_m(along_m), moment);
            pairs.extend(other.and_then(|other| mark.logs(moment).over(other)).map(|ratios| (along_m, ratios)));
            beside_m.add(overlap.beside_m(along_m));
        }
    }
    pairs.sort_by(|one, other| one.0.total_cmp(&other.0));
    let (along_m, ratios): (Vec<f64>, Vec<Ratios>) = pairs.into_iter().unzip();
    let whole = Level::fit(&ratios).filter(|_| ratios.len() >= LEAST_PAIRS)?;
    // The further apart they are, the more of the difference may be the ground's.
    let limit = limit * (beside_m.mean()? / BESIDE_M).max(1.0);
    if whole.disagrees(limit) {
        return Some(Comparison { differs: Some((whole, [f64::NEG_INFINITY, f64::INFINITY])), agrees: false });
    }
    // The gain may have changed part way along. The doubt reaches on to where the two are seen to agree again.
    let parts = ratios.windows(PART_PAIRS).enumerate().step_by(PART_PAIRS / 4).filter_map(|(first, part)| {
        let level = Level::fit(part).filter(|level| level.disagrees(PART_LIMITS * limit))?;
        let from_m = first.checked_sub(PART_PAIRS / 2).map_or(f64::NEG_INFINITY, |before| along_m[before]);
        Some((level, [from_m, along_m.get(first + PART_PAIRS + PART_PAIRS / 2).copied().unwrap_or(f64::INFINITY)]))
    });
    let differs = parts.reduce(|(level, [from_m, _]), (_, [_, to_m])| (level, [from_m, to_m]));
    Some(Comparison { differs, agrees: whole.ln_ratio.abs() <= limit.ln_1p() })
}
