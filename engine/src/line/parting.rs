//! Parts a window that holds more than one thing, since no one explanation fits two.

use std::ops::Range;

use super::examine::{Feature, Source, examine};
use super::site::Site;
use super::window::LEAST_SHARE;
use crate::forward::{Operator, System};
use crate::posterior::sorted;

/// Two things are apart where, within this of a site, nothing reaches this share of the weaker. The null between the
/// peaks of one plate is narrower.
const QUIET_M: f64 = 45.0;
const QUIET_SHARE: f64 = 0.25;

/// What makes the anomalies in `sites`, which are part of one pass and should reach to the background on either side.
/// Each comes with the sites that it was fitted to.
pub fn examine_apart(operator: &Operator, sites: &[Site]) -> Vec<(Range<usize>, Feature)> {
    examine_part(operator, sites, 0..sites.len())
}

fn examine_part(operator: &Operator, all: &[Site], part: Range<usize>) -> Vec<(Range<usize>, Feature)> {
    let Some(whole) = examine(operator, &all[part.clone()]) else { return Vec::new() };
    let quiet = (whole.source == Source::OtherBody).then(|| quiet_between(operator.system(), &all[part.clone()]));
    // Both sides take the quiet sites as their background.
    let sides = quiet.flatten().map(|quiet| [part.start..part.start + quiet.end, part.start + quiet.start..part.end]);
    let found: Vec<_> = sides.into_iter().flatten().flat_map(|side| examine_part(operator, all, side)).collect();
    if found.is_empty() { vec![(part, whole)] } else { found }
}

/// The sites of the deepest lull between two things, if there is one. It reaches neither end.
fn quiet_between(system: &System, sites: &[Site]) -> Option<Range<usize>> {
    let sizes = departures(system, sites);
    let peak = |within: Range<usize>| sizes[within].iter().copied().fold(0.0, f64::max);
    let lull = |index: usize| {
        let before = |off_m: f64| sites.partition_point(|site| site.distance_m < sites[index].distance_m + off_m);
        let near = before(-QUIET_M).min(index - 1)..before(QUIET_M).max(index + 2);
        let (weaker, left) = (peak(0..near.start).min(peak(near.end..sites.len())), peak(near.clone()));
        (left < QUIET_SHARE * weaker).then_some((weaker - left, near))
    };
    (1..sites.len() - 1).filter_map(lull).max_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, near)| near)
}

/// How far each site is from the median of them all, in units of that median's noise.
fn departures(system: &System, sites: &[Site]) -> Vec<f64> {
    let mut squares = vec![0.0; sites.len()];
    for (gate, (additive, share)) in system.noise().enumerate() {
        let values: Vec<_> = sites.iter().map(|site| Some(site.reading(gate, additive)?.0)).collect();
        let present = sorted(values.iter().flatten().copied());
        let Some(&median) = present.get(present.len() / 2) else { continue };
        let noise = additive.hypot(share.max(LEAST_SHARE) * median);
        for (square, value) in squares.iter_mut().zip(values) {
            *square += value.map_or(0.0, |value| ((value - median) / noise).powi(2));
        }
    }
    squares.into_iter().map(f64::sqrt).collect()
}
