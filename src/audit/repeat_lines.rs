//! How well repeat lines agree, once their differences in attitude and in height are allowed for (the method of
//! Green and Lane).

use std::rc::Rc;

use super::overlap::{Overlap, Overlaps, Reading};
use crate::flags::Gates;
use crate::ledger::{Level, Ratios, STEEPEST_STEP};
use crate::records::Station;
use crate::records::statistics::{Tally, Thinned, clipped, median};
use crate::store::report::OverlayPoint;

/// Soundings in common that make a repeat line, at least, and the most that are kept of one.
const PAIRS: [usize; 2] = [20, 1000];
const MAX_REPEATS: usize = 200;
const OVERLAY_POINTS: usize = 200;
/// Weaker gates show the additive noise and not the multiplicative.
const SIGNAL_SIGMAS: f64 = 30.0;

/// One sounding against the earlier pass at the same spot. Ratios are natural logarithms.
struct Pair {
    height_ratio: f64,
    /// NaN for a gate that is weak or changing fast.
    ratios: Vec<f32>,
    /// The later gates, over their additive noise.
    sigmas: Vec<f32>,
    /// The variance of the difference, in units of one sounding's.
    spread: f64,
    overlay: OverlayPoint,
}

pub struct RepeatLine {
    /// The later of the two.
    pub pass: u64,
    pub line: String,
    pub earlier_line: String,
    pub pairs: usize,
    /// How much higher the later pass reads, in the moment that differs most.
    pub level: Level,
    /// Multiplicative noise of one sounding, a gate, about that gate's level.
    pub scatter: Vec<Option<f64>>,
    /// The same about zero, so that it covers a shift in level too.
    pub disagreement: Vec<Option<f64>>,
    pub overlay: Vec<OverlayPoint>,
}

impl RepeatLine {
    pub fn usual_scatter(&self) -> f64 {
        median(self.scatter.iter().flatten().copied()).unwrap_or(0.0)
    }
}

/// The gates that a repeat is drawn with: early and middle ones of each moment, since late ones show only noise.
pub fn overlaid_gates(gates: &Gates) -> impl Iterator<Item = usize> {
    let each = if gates.moments.len() == 1 { 4 } else { 2 };
    gates.moments.iter().flat_map(move |range| range.clone().step_by((range.len() * 2 / 3 / each).max(1)).take(each))
}

struct Open {
    pass: u64,
    line: String,
    earlier_line: String,
    pairs: Thinned<Pair>,
}

pub struct RepeatLines {
    overlaps: Overlaps,
    open: Option<Open>,
    pub found: Thinned<RepeatLine>,
}

impl RepeatLines {
    pub fn new(spacing_m: f64) -> Self {
        Self { overlaps: Overlaps::new(spacing_m), open: None, found: Thinned::new(MAX_REPEATS) }
    }

    /// Takes the sound survey soundings, in flight order, with their comparable gates.
    pub fn add(&mut self, station: &Station, own: &[f64], gates: &Gates) {
        let (Some(point), Some(pose)) = (station.point(), station.pose().filter(|pose| pose.height_m > 1.0)) else {
            return;
        };
        if self.open.as_ref().is_some_and(|open| open.pass != station.pass) {
            self.close(gates);
        }
        let reading = Rc::new(Reading {
            line: station.line.clone(),
            pass: station.pass,
            sounding: station.sounding,
            distance_m: station.distance_m,
            point,
            height_m: pose.height_m,
            gates: own.iter().map(|&gate| gate as f32).collect(),
        });
        let Some(overlap) = self.overlaps.add(&reading) else { return };
        let open = self.open.get_or_insert_with(|| Open {
            pass: station.pass,
            line: station.line.clone(),
            earlier_line: overlap.earlier[0].line.clone(),
            pairs: Thinned::new(PAIRS[1]),
        });
        open.pairs.offer(|| pair(&reading, &overlap, gates));
    }

    /// Ends the pass.
    pub fn close(&mut self, gates: &Gates) {
        let Some(open) = self.open.take().filter(|open| open.pairs.items.len() >= PAIRS[0]) else { return };
        let fits: Vec<Option<Fit>> = (0..gates.count()).map(|gate| fit(&open.pairs.items, gate)).collect();
        let levels = gates.moments.iter().filter_map(|range| {
            let usual =
                |figure: fn(&Level) -> f64| median(fits[range.clone()].iter().flatten().map(|fit| figure(&fit.level)));
            Some(Level {
                ln_ratio: usual(|one| one.ln_ratio)?,
                se: usual(|one| one.se)?,
                power: usual(|one| one.power)?,
            })
        });
        let Some(level) = levels.max_by(|one, other| one.ln_ratio.abs().total_cmp(&other.ln_ratio.abs())) else {
            return;
        };
        let each = |figure: fn(&Fit) -> f64| fits.iter().map(|fit| fit.as_ref().map(figure)).collect();
        self.found.offer(|| RepeatLine {
            pass: open.pass,
            line: open.line,
            earlier_line: open.earlier_line,
            pairs: open.pairs.items.len(),
            level,
            scatter: each(|fit| fit.variance.sqrt()),
            disagreement: each(|fit| (fit.variance + fit.level.ln_ratio.powi(2) / 2.0).sqrt()),
            overlay: open
                .pairs
                .items
                .iter()
                .step_by(open.pairs.items.len().div_ceil(OVERLAY_POINTS))
                .map(|pair| pair.overlay.clone())
                .collect(),
        });
    }

    /// The root mean square of one gate's `figure` over all repeat lines.
    pub fn pooled(&self, gate: usize, figure: fn(&RepeatLine) -> &[Option<f64>]) -> Option<f64> {
        let weighted = self.found.items.iter().filter_map(|repeat| Some((figure(repeat)[gate]?, repeat.pairs as f64)));
        let (squares, pairs) = weighted
            .fold((0.0, 0.0), |(squares, pairs), (value, count)| (squares + count * value * value, pairs + count));
        (pairs > 0.0).then(|| (squares / pairs).sqrt())
    }
}

fn pair(reading: &Reading, Overlap { earlier: [from, to], share }: &Overlap, gates: &Gates) -> Pair {
    let between = |from: f64, to: f64| from + share * (to - from);
    let (ratios, sigmas) = (0..gates.count())
        .map(|gate| {
            let (earlier, later) =
                (between(from.gates[gate].into(), to.gates[gate].into()), f64::from(reading.gates[gate]));
            let sigmas = earlier.min(later) / gates.additive_noise[gate];
            let is_smooth = f64::from(to.gates[gate] / from.gates[gate]).ln().abs() < STEEPEST_STEP;
            (if sigmas > SIGNAL_SIGMAS && is_smooth { (later / earlier).ln() as f32 } else { f32::NAN }, sigmas as f32)
        })
        .unzip();
    Pair {
        height_ratio: (reading.height_m / between(from.height_m, to.height_m)).ln(),
        ratios,
        sigmas,
        spread: 1.0 + share.powi(2) + (1.0 - share).powi(2),
        overlay: OverlayPoint {
            distance_m: reading.distance_m,
            earlier: overlaid_gates(gates)
                .map(|gate| between(from.gates[gate].into(), to.gates[gate].into()) as f32)
                .collect(),
            later: overlaid_gates(gates).map(|gate| reading.gates[gate]).collect(),
        },
    }
}

struct Fit {
    level: Level,
    /// Multiplicative, of one sounding.
    variance: f64,
}

/// Regresses one gate's ratios on the ratio of heights, leaving out the spots that the two passes saw differently.
fn fit(pairs: &[Pair], gate: usize) -> Option<Fit> {
    let strong: Vec<&Pair> = pairs.iter().filter(|pair| pair.ratios[gate].is_finite()).collect();
    // A gate that is strong only over a body or two measures their edges, and not the receiver.
    if strong.len() < PAIRS[0].max(pairs.len() / 2) {
        return None;
    }
    let ratios = |pair: &&Pair| Ratios { height: pair.height_ratio, signal: pair.ratios[gate].into() };
    let level = Level::fit(&strong.iter().map(ratios).collect::<Vec<_>>())?;
    let left = |pair: &Pair| f64::from(pair.ratios[gate]) - level.power * pair.height_ratio - level.ln_ratio;
    let total = clipped(strong.iter().map(|pair| left(pair) / pair.spread.sqrt())).variance()?;
    let additive: Tally = strong.iter().map(|pair| f64::from(pair.sigmas[gate]).powi(-2)).collect();
    Some(Fit { level, variance: (total - additive.mean()?).max(0.0) })
}
