//! A fixed stretch of one pass with its margins. What it shows does not depend on when, or where, it is read.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use aipwatch_engine::POOLED_SITES;
use serde::{Deserialize, Serialize};

use super::stop::Stop;

/// With half as much on either side, which holds all that decides whether a sounding stands out.
pub const TILE_M: f64 = 3000.0;
/// A tile is closed after this many soundings, since in a hover it would never end.
pub const MOST_SOUNDINGS: u64 = 10_000;
/// Plain ground gives an ln BFIPD of −1 to −3. Where its running mean is above this, pooling may show IP.
const WORTH_POOLING: f64 = -1.0;
/// In that mean no sounding counts for more than this either way, and this many on each side count.
const MOST_LN_BFIPD: f64 = 3.0;
const BESIDE: usize = 2;

/// What pooling needs of a result.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub ln_bfipd: f64,
    pub effort: f64,
    /// It is called chargeable without help.
    pub is_chargeable: bool,
    /// The line shows a wire, a plate or a zero level there.
    pub is_marked: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tile {
    pub line: String,
    pub pass: u64,
    /// Along the pass, without the margins.
    pub core_m: Range<f64>,
    pub stops: Vec<Arc<Stop>>,
    /// No more stops will come.
    pub is_whole: bool,
    /// How many stops it had when it was last read, and whether it was whole then.
    pub read: (usize, bool),
    /// Of the stops in its core. `None` for a sounding that was not inverted.
    pub answers: BTreeMap<u64, Option<Answer>>,
}

impl Tile {
    pub fn new(line: &str, pass: u64, index: f64) -> Self {
        let (line, core_m) = (line.to_owned(), index * TILE_M..(index + 1.0) * TILE_M);
        Self { line, pass, core_m, stops: Vec::new(), is_whole: false, read: (0, false), answers: BTreeMap::new() }
    }

    pub fn core(&self) -> &[Arc<Stop>] {
        let before = |end_m: f64| self.stops.partition_point(|stop| stop.place.distance_m < end_m);
        &self.stops[before(self.core_m.start)..before(self.core_m.end)]
    }

    pub fn is_read(&self) -> bool {
        self.read.1
    }

    pub fn is_answered(&self) -> bool {
        self.answers.len() >= self.core().len()
    }

    /// The runs of its core that are worth inverting as one, each with the effort of its soundings.
    pub fn runs_to_pool(&self) -> Vec<(Vec<Arc<Stop>>, f64)> {
        let answer = |stop: &Arc<Stop>| {
            self.answers.get(&stop.place.sounding).copied().flatten().filter(|answer| !answer.is_marked)
        };
        let answered: Vec<_> = self.core().iter().map(|stop| (stop, answer(stop))).collect();
        let hints = |index: usize| {
            let near = answered[index.saturating_sub(BESIDE)..].iter().take(index.min(BESIDE) + BESIDE + 1);
            let near: Vec<f64> =
                near.filter_map(|(_, answer)| Some((*answer)?.ln_bfipd.clamp(-MOST_LN_BFIPD, MOST_LN_BFIPD))).collect();
            answered[index].1.filter(|_| near.iter().sum::<f64>() > WORTH_POOLING * near.len() as f64)
        };
        let hinting: Vec<_> = (0..answered.len()).map(|index| (answered[index].0, hints(index))).collect();
        let runs = hinting.split(|(_, answer)| answer.is_none()).filter(|run| run.len() >= POOLED_SITES[0]);
        let pieces = runs.flat_map(|run| run.chunks(run.len().div_ceil(run.len().div_ceil(POOLED_SITES[1]))));
        let to_pool = |piece: &[(&Arc<Stop>, Option<Answer>)]| {
            let answers = || piece.iter().filter_map(|(_, answer)| *answer);
            let effort = answers().map(|answer| answer.effort).fold(0.0, f64::max);
            let needs_help = 2 * answers().filter(|answer| answer.is_chargeable).count() < piece.len();
            (needs_help && piece.len() >= POOLED_SITES[0])
                .then(|| (piece.iter().map(|(stop, _)| Arc::clone(stop)).collect(), effort))
        };
        pieces.filter_map(to_pool).collect()
    }
}
