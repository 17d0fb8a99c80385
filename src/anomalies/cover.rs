//! Weak chargeable cover: which runs of soundings hint at it, and the entry that each run earns.

use std::ops::Range;
use std::sync::Arc;

use aipwatch_engine::{Inversion, POOLED_SITES};
use serde::{Deserialize, Serialize};

use super::stop::Stop;
use super::tile::Tile;
use crate::records::{Anomaly, AnomalyKind, Basis, Crossing, Flag, Judgement, SoundingResult, Verdict};

/// Plain ground gives an ln BFIPD of −1 to −3. Where its running mean is above this, pooling may show IP.
const WORTH_POOLING: f64 = -1.0;
/// In that mean no sounding counts for more than this either way, and this many on each side count.
const MOST_LN_BFIPD: f64 = 3.0;
const BESIDE: usize = 2;

/// What a sounding says of cover.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub ln_bfipd: f64,
    pub effort: f64,
    /// It is called chargeable without help.
    pub is_chargeable: bool,
    /// More effort, or another seed, could change that.
    pub is_open: bool,
}

impl Answer {
    /// `None` if it was not inverted, if nothing fits it, or if a body, a plate, a wire or a zero level accounts for it.
    pub fn of(result: &SoundingResult) -> Option<Self> {
        let (inversion, Judgement { verdict, is_open, .. }) = (result.inversion.as_ref()?, result.judgement?);
        let is_marked = result.findings.iter().any(|finding| finding.flag.is_of_line());
        (!is_marked && !matches!(verdict, Verdict::Body | Verdict::Unexplained)).then_some(Self {
            ln_bfipd: inversion.ln_bfipd,
            effort: result.effort,
            is_chargeable: verdict.is_chargeable(),
            is_open,
        })
    }
}

/// Soundings in a row that hint at cover, and few enough to be inverted as one.
pub struct Run {
    pub stops: Vec<Arc<Stop>>,
    /// The most that any of them had.
    pub effort: f64,
    /// It has plain ground on either side, and two in a row are surely chargeable without help. A mean could only
    /// dilute that, where the cover varies.
    pub is_shown: bool,
}

/// All that a run's entry depends on.
pub type RunKey = ([u64; 2], bool);

/// What a run has turned out to be.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Cover {
    /// `None` while it is left open.
    pub of: Option<RunKey>,
    pub entry: Option<Anomaly>,
}

/// The runs that reach into the core of `tile`, as far as further answers cannot change them.
pub fn runs(tile: &Tile) -> Vec<Run> {
    let answers: Vec<_> = tile.stops.iter().map_while(|stop| tile.answers.get(&stop.place.sounding).copied()).collect();
    let hints = |index: usize| {
        let near = answers[index.saturating_sub(BESIDE)..].iter().take(index.min(BESIDE) + BESIDE + 1).flatten();
        let excess = near.map(|answer| answer.ln_bfipd.clamp(-MOST_LN_BFIPD, MOST_LN_BFIPD) - WORTH_POOLING);
        answers[index].is_some() && excess.sum::<f64>() > 0.0
    };
    let (indices, core, [fewest, most]) = ((0..answers.len()).collect::<Vec<_>>(), tile.core_indices(), POOLED_SITES);
    let hinting = indices.split(|&index| !hints(index)).filter(|hinting| hinting.len() >= fewest);
    let chargeable = |index: usize| answers[index].is_some_and(|answer| answer.is_chargeable);
    let is_sure = |index: usize| answers[index].is_some_and(|answer| answer.is_chargeable && !answer.is_open);
    let pieces = |hinting: &[usize]| {
        let (start, end) = (hinting[0], hinting[0] + hinting.len());
        // Ground that hints far and wide says nothing of where a few chargeable soundings end.
        let is_plain = |index: Option<usize>| index.is_some_and(|index| matches!(answers.get(index), Some(Some(_))));
        let is_confined = hinting.len() <= most + 2 * BESIDE && is_plain(start.checked_sub(1)) && is_plain(Some(end));
        let is_shown = is_confined && (start + 1..end).any(|index| is_sure(index - 1) && is_sure(index));
        let count = if is_shown { hinting.len() } else { most.min(hinting.len()) };
        // A short remainder, or one that the core's edge cuts off, is made up from its neighbours.
        let firsts = (start.max(core.start)..end.min(core.end)).step_by(count);
        firsts.map(move |first| first.min(end - count)).map(move |first| (first..first + count, is_shown))
    };
    let run = |(piece, is_shown): (Range<usize>, bool)| {
        let is_closed = tile.is_answered() || piece.end + BESIDE < answers.len();
        let needs_help = 2 * piece.clone().filter(|&index| chargeable(index)).count() < piece.len();
        let effort = answers[piece.clone()].iter().flatten().map(|answer| answer.effort).fold(0.0, f64::max);
        (is_closed && needs_help).then(|| Run { stops: tile.stops[piece].to_vec(), effort, is_shown })
    };
    hinting.flat_map(pieces).filter_map(run).collect()
}

impl Run {
    pub fn key(&self) -> RunKey {
        ([0, self.stops.len() - 1].map(|index| self.stops[index].place.sounding), self.is_shown)
    }

    /// What it is without an inversion, if that is `known` or its soundings show it.
    pub fn settled(&self, tile: &Tile, known: &[Cover]) -> Option<Cover> {
        let evidence = || format!("some of these {} soundings show it, and the rest lean that way", self.stops.len());
        let shown = || self.is_shown.then(|| self.found(tile, Some(evidence())));
        known.iter().find(|known| known.of == Some(self.key())).cloned().or_else(shown)
    }

    /// `chargeable` is the inversion of its mean, if that shows IP.
    pub fn pooled(&self, tile: &Tile, chargeable: Option<Inversion>) -> Cover {
        let evidence = |Inversion { ln_bfipd, ln_bfipd_se, .. }| {
            format!("{} soundings together give an ln BFIPD of {ln_bfipd:.1} ± {ln_bfipd_se:.1}", self.stops.len())
        };
        self.found(tile, chargeable.map(evidence))
    }

    pub fn left_open(&self, tile: &Tile) -> Cover {
        let reason = format!(
            "perhaps weak chargeable cover: the flight was stopped before these {} soundings were inverted together; \
             running again in its folder settles it",
            self.stops.len()
        );
        Cover { of: None, entry: Some(self.entry(tile, (AnomalyKind::Unexplained, 3, Flag::IpDoubt), reason)) }
    }

    fn found(&self, tile: &Tile, evidence: Option<String>) -> Cover {
        let what = (AnomalyKind::Chargeable, Flag::IpIfLayered.priority(), Flag::IpIfLayered);
        let entry =
            |evidence| self.entry(tile, what, format!("chargeable cover, if the ground is layered: {evidence}"));
        Cover { of: Some(self.key()), entry: evidence.map(entry) }
    }

    fn entry(&self, tile: &Tile, (kind, priority, flag): (AnomalyKind, u8, Flag), reason: String) -> Anomaly {
        let [first, middle, last] = [0, self.stops.len() / 2, self.stops.len() - 1].map(|index| &self.stops[index]);
        let (at, heading_deg) = (Some(middle.point), Some(first.point.heading_deg(last.point)));
        let crossing = Crossing::new(&tile.line, tile.pass, [first.place, last.place], at, heading_deg);
        Anomaly::new(kind, Some(priority), reason, Basis::Line, flag, vec![crossing]).placed_at(at)
    }
}
