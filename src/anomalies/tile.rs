//! A fixed stretch of one pass with its margins. What it shows does not depend on when, or where, it is read.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cover::Answer;
use super::stop::Stop;

/// With half as much on either side, which holds all that decides whether a sounding stands out.
pub const TILE_M: f64 = 3000.0;
/// A tile is closed after this many soundings, since in a hover it would never end.
pub const MOST_SOUNDINGS: u64 = 10_000;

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
    /// Of the stops that have been judged.
    pub answers: BTreeMap<u64, Option<Answer>>,
    /// Its runs have been looked for since it last changed.
    #[serde(skip)]
    pub is_searched: bool,
}

impl Tile {
    pub fn new(line: &str, pass: u64, index: f64) -> Self {
        let (line, core_m) = (line.to_owned(), index * TILE_M..(index + 1.0) * TILE_M);
        let (stops, is_whole, read, answers, is_searched) = Default::default();
        Self { line, pass, core_m, stops, is_whole, read, answers, is_searched }
    }

    pub fn core_indices(&self) -> Range<usize> {
        let before = |end_m: f64| self.stops.partition_point(|stop| stop.place.distance_m < end_m);
        before(self.core_m.start)..before(self.core_m.end)
    }

    pub fn core(&self) -> &[Arc<Stop>] {
        &self.stops[self.core_indices()]
    }

    pub fn is_read(&self) -> bool {
        self.read.1
    }

    /// It has been read whole, and every stop has been judged.
    pub fn is_answered(&self) -> bool {
        self.is_read() && self.answers.len() >= self.stops.len()
    }
}
