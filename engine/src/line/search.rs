//! Finds the stretches of a pass that stand out from their own background. It only says where to look.

use std::collections::VecDeque;
use std::ops::Range;

use nalgebra::{Matrix3, Vector3};

use super::site::Site;
use crate::forward::System;
use crate::posterior::sorted;

/// A rise that lasts longer than this is the background.
const WIDEST_M: f64 = 900.0;
/// Gates are averaged into channels that span this ratio of time.
const CHANNEL_RATIO: f64 = 1.6;
/// Channels are taken as logarithms above this many times their noise.
const KNEE_SDS: f64 = 8.0;
/// In those logarithms: the rise of two channels in a row that makes an anomaly, and that at which it ends.
const LEAST_RISE: f64 = 0.55;
const END_RISE: f64 = 0.3;
/// A narrow anomaly departs from a parabola through this much track on either side.
const NARROW_M: f64 = 135.0;
/// Its few worst gates do so by this many times their noise, or times their usual departure if that is more.
const NARROW_SDS: f64 = 3.5;
const NARROW_GATES: usize = 3;
/// What is usual is the median over this many soundings on either side.
const USUAL_SITES: usize = 25;
/// Two peaks with a null between are one anomaly.
const BRIDGED_M: f64 = 100.0;

/// The stretches of `pass` that stand out, in order.
pub fn stretches_standing_out(system: &System, pass: &[Site]) -> Vec<Range<usize>> {
    let (rises, departures) = (rises(system, pass), departures(system, pass));
    let mut runs: Vec<(Range<usize>, bool)> = Vec::new();
    for (index, (&rise, &departure)) in rises.iter().zip(&departures).enumerate() {
        let is_clear = rise > LEAST_RISE || departure > NARROW_SDS;
        // Soundings in a row are one anomaly at any spacing, short of a long gap.
        let bridged_m = |run: &Range<usize>| if run.end == index { 0.5 * WIDEST_M } else { BRIDGED_M };
        match runs.last_mut() {
            _ if !is_clear && rise <= END_RISE => {}
            Some((run, was_clear)) if pass[index].distance_m - pass[run.end - 1].distance_m <= bridged_m(run) => {
                (run.end, *was_clear) = (index + 1, *was_clear || is_clear);
            }
            _ => runs.push((index..index + 1, is_clear)),
        }
    }
    runs.into_iter().filter_map(|(run, is_clear)| is_clear.then_some(run)).collect()
}

/// At each site, the most that two channels in a row both rise above their backgrounds.
fn rises(system: &System, pass: &[Site]) -> Vec<f64> {
    let mut rises = vec![0.0_f64; pass.len()];
    for (moment, gates) in system.moments.iter().zip(system.gate_ranges()) {
        let (delays_s, mut first, mut before) = (moment.gate_delays_s(), 0, vec![0.0_f64; pass.len()]);
        while first < delays_s.len() {
            let within = delays_s[first + 1..].iter().take_while(|&&delay_s| delay_s < CHANNEL_RATIO * delays_s[first]);
            let own = first..first + 1 + within.count();
            let rise = channel_rise(
                pass,
                gates.start + own.start,
                &moment.additive_noise[own.clone()],
                system.may_reverse(moment),
            );
            for ((most, rise), before) in rises.iter_mut().zip(&rise).zip(&before) {
                *most = most.max(rise.min(*before));
            }
            (first, before) = (own.end, rise);
        }
    }
    rises
}

/// `noises` are those of the channel's gates, from `first_gate` on.
fn channel_rise(pass: &[Site], first_gate: usize, noises: &[f64], may_reverse: bool) -> Vec<f64> {
    // In units of the channel's noise. A site that lacks one of the gates would make a step, so it has none.
    let level = |site: &Site| -> Option<f64> {
        let parts = (first_gate..).zip(noises).map(|(gate, &noise)| Some(site.reading(gate, noise)?.0 / noise));
        Some(parts.sum::<Option<f64>>()? / (noises.len() as f64).sqrt())
    };
    let (present, levels): (Vec<usize>, Vec<f64>) =
        pass.iter().enumerate().filter_map(|(index, site)| Some((index, level(site)?))).unzip();
    let beside = |index: usize| (levels[index.saturating_sub(1)], levels[(index + 1).min(levels.len() - 1)]);
    // The median size of such a bend is 0.83 standard deviations.
    let bends: Vec<f64> =
        (0..levels.len()).map(|at| (levels[at] - 0.5 * (beside(at).0 + beside(at).1)).abs() / 0.83).collect();
    let (smallest, noisy) = (
        extremes(&levels.iter().map(|level| level.abs()).collect::<Vec<_>>(), &around(levels.len()), f64::lt),
        usual(&bends),
    );
    let logarithm = |at: usize| {
        // Only noise beyond the stated moves the knee, and not that which is a share of a strong signal.
        let knee = KNEE_SDS * (noisy[at] - 0.2 * smallest[at]).clamp(1.0, 10.0);
        ((0.5 * levels[at] + 0.25 * (beside(at).0 + beside(at).1)) / knee).asinh()
    };
    let logarithms: Vec<f64> =
        (0..levels.len()).map(logarithm).map(|value| if may_reverse { value.abs() } else { value }).collect();
    // An opening: the highest that a level bar of `WIDEST_M` can be pushed up under the curve.
    let distances_m: Vec<f64> = present.iter().map(|&index| pass[index].distance_m).collect();
    let ends_m = [distances_m.first(), distances_m.last()].map(|end_m| end_m.copied().unwrap_or(0.0));
    let bar = |centre_m: f64| {
        let within = |bound_m: f64| distances_m.partition_point(|&distance_m| distance_m <= bound_m);
        within(centre_m - 0.5 * WIDEST_M - 1e-6)..within(centre_m + 0.5 * WIDEST_M)
    };
    let inside = |&at_m: &f64| bar(at_m.min(ends_m[1] - 0.5 * WIDEST_M).max(ends_m[0] + 0.5 * WIDEST_M));
    let floors = extremes(&logarithms, &distances_m.iter().map(inside).collect::<Vec<_>>(), f64::lt);
    let backgrounds = extremes(&floors, &distances_m.iter().copied().map(bar).collect::<Vec<_>>(), f64::gt);
    let mut rises = vec![0.0; pass.len()];
    present.iter().enumerate().for_each(|(at, &index)| rises[index] = logarithms[at] - backgrounds[at]);
    rises
}

/// At each site, how far its few worst gates depart from a parabola through its neighbours.
fn departures(system: &System, pass: &[Site]) -> Vec<f64> {
    let smoothers: Vec<(usize, Vec<f64>)> = (0..pass.len()).map(|index| parabola(pass, index)).collect();
    let mut worst = vec![[0.0_f64; NARROW_GATES]; pass.len()];
    for (gate, (stated, share)) in system.noise().enumerate() {
        let share = share.max(0.02);
        let scaled =
            |site: &Site| site.reading(gate, stated).map(|(value, _)| (share * value / stated).asinh() / share);
        let scaled: Vec<Option<f64>> = pass.iter().map(scaled).collect();
        let departure = |(own, (first, weights)): (&Option<f64>, &(usize, Vec<f64>))| {
            let smooth = weights.iter().zip(&scaled[*first..]).map(|(weight, value)| Some(weight * (*value)?));
            Some(((*own)? - smooth.sum::<Option<f64>>()?).abs())
        };
        let departures: Vec<f64> = scaled.iter().zip(&smoothers).map(|pair| departure(pair).unwrap_or(0.0)).collect();
        for ((worst, departure), usual) in worst.iter_mut().zip(&departures).zip(usual(&departures)) {
            // The median size of a normal deviate is 0.67.
            worst[0] = worst[0].max(departure / (usual / 0.67).max(0.87));
            worst.sort_by(f64::total_cmp);
        }
    }
    worst.iter().map(|worst| (worst.iter().map(|each| each * each).sum::<f64>() / NARROW_GATES as f64).sqrt()).collect()
}

/// The first neighbour of a site, and each neighbour's weight in the value there of the parabola through them all.
fn parabola(pass: &[Site], index: usize) -> (usize, Vec<f64>) {
    let at_m = pass[index].distance_m;
    let first = pass.partition_point(|site| site.distance_m < at_m - NARROW_M).max(index.saturating_sub(USUAL_SITES));
    let near =
        pass[first..].iter().take(index - first + USUAL_SITES + 1).map(|site| (site.distance_m - at_m) / NARROW_M);
    let powers: Vec<Vector3<f64>> = near.take_while(|&x| x <= 1.0).map(|x| Vector3::new(1.0, x, x * x)).collect();
    let gram: Matrix3<f64> = powers.iter().map(|powers| powers * powers.transpose()).sum();
    match gram.cholesky().filter(|_| powers.len() > 3) {
        Some(gram) => (first, powers.iter().map(|powers| gram.solve(powers).x).collect()),
        None => (index, vec![1.0]),
    }
}

fn around(count: usize) -> Vec<Range<usize>> {
    (0..count).map(|index| index.saturating_sub(USUAL_SITES)..(index + USUAL_SITES + 1).min(count)).collect()
}

fn usual(values: &[f64]) -> Vec<f64> {
    around(values.len()).into_iter().map(|near| sorted(values[near.clone()].iter().copied())[near.len() / 2]).collect()
}

/// The value that `beats` all others in each of `ranges`, which are not empty and only move forwards.
fn extremes(values: &[f64], ranges: &[Range<usize>], beats: fn(&f64, &f64) -> bool) -> Vec<f64> {
    let (mut leaders, mut next) = (VecDeque::<usize>::new(), 0);
    let extreme = |range: &Range<usize>| {
        while next < range.end {
            while leaders.back().is_some_and(|&last| !beats(&values[last], &values[next])) {
                leaders.pop_back();
            }
            leaders.push_back(next);
            next += 1;
        }
        while leaders.len() > 1 && leaders[0] < range.start {
            leaders.pop_front();
        }
        leaders.front().map_or(0.0, |&first| values[first])
    };
    ranges.iter().map(extreme).collect()
}
