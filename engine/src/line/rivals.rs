//! The plate's rivals. Each is one shape along the line, with a free strength in every gate.

use nalgebra::Vector3;

use super::descent::{Problem, Unknown, lowest};
use super::fit::Fit;
use super::window::{Gates, Window};
use crate::plate::{Wire, sphere_couplings};
use crate::vector::Lanes;

/// Starts lie about this far apart along the line.
const START_STEP_M: f64 = 12.0;

struct Rival<'a, const N: usize> {
    window: &'a Window,
    unknowns: [Unknown; N],
    shape: fn(&Window, &[f64; N], &mut Gates),
}

impl<const N: usize> Problem<N> for Rival<'_, N> {
    fn unknowns(&self) -> &[Unknown; N] {
        &self.unknowns
    }

    fn residuals(&self, values: &[f64; N], residuals: &mut Gates) -> f64 {
        (self.shape)(self.window, values, residuals);
        self.window.subtract_shape(residuals);
        self.window.temper(residuals)
    }
}

impl<const N: usize> Rival<'_, N> {
    /// Descends from the best of each group of starts.
    fn fit(&self, groups: impl IntoIterator<Item = Vec<[f64; N]>>) -> ([f64; N], Fit) {
        let point = lowest(groups.into_iter().map(|starts| self.descend(self.best_of(starts))));
        let (window, mut response) = (self.window, Vec::new());
        (self.shape)(window, &point.values, &mut response);
        window.stack(&mut response);
        let mut residuals = response.clone();
        for (strengths, column) in window.subtract_shape(&mut residuals).iter().zip(window.columns()) {
            column.for_each(|at| response[at] = Lanes::from_fn(|lane| strengths.0[lane] * response[at].0[lane]));
        }
        let free = window.counts.iter().flat_map(|counts| counts.0).filter(|&count| count > 0.0).count();
        (point.values, Fit { cost: point.cost + free as f64, response, residuals })
    }
}

/// At most `most` places from one end of `span_m` to the other.
pub(super) fn places_m([first_m, last_m]: [f64; 2], most: usize) -> impl Iterator<Item = f64> + Clone {
    let count = (((last_m - first_m) / START_STEP_M) as usize).clamp(1, most);
    (0..count).map(move |index| first_m + (last_m - first_m) * (index as f64 + 0.5) / count as f64)
}

/// Anywhere in the window, or a little beyond its ends.
pub(super) fn along(window: &Window) -> Unknown {
    let reach_m = window.offsets_m.iter().fold(0.0, |most: f64, offset_m| most.max(offset_m[0].abs())) + 150.0;
    Unknown::between(-reach_m, reach_m, 0.3)
}

/// A stretch of other layers, with soft ends. With one end outside the window it is an edge in the ground.
/// The values are its two ends and the logarithm of their softness.
pub(super) fn patch(window: &Window, span_m: [f64; 2]) -> ([f64; 3], Fit) {
    let shape = |window: &Window, &[first_m, last_m, ln_soft_m]: &[f64; 3], gates: &mut Gates| {
        let rise = |from_m: f64| (from_m / ln_soft_m.exp()).tanh();
        let at = |&[along_m, _]: &[f64; 2]| Lanes([(rise(along_m - first_m) - rise(along_m - last_m)) as f32; _]);
        gates.clear();
        gates.extend(window.offsets_m.iter().flat_map(|offset_m| std::iter::repeat_n(at(offset_m), window.vectors)));
    };
    let (end, soft) = (along(window), 25_f64.ln());
    let pairs =
        places_m(span_m, 20).flat_map(|first_m| places_m(span_m, 20).map(move |last_m| [first_m, last_m + 5.0, soft]));
    let edges = places_m(span_m, 30).map(|at_m| [at_m, end.range[1], soft]);
    let rival = Rival { window, unknowns: [end, end, Unknown::ln_between(5.0, 300.0)], shape };
    rival.fit([pairs.filter(|[first_m, last_m, _]| first_m < last_m).collect(), edges.collect()])
}

/// A small round body. The values are its place along and to the right, and the logarithm of its centre's depth.
pub(super) fn sphere(window: &Window, span_m: [f64; 2]) -> ([f64; 3], Fit) {
    let shape = |window: &Window, &[along_m, right_m, ln_depth_m]: &[f64; 3], gates: &mut Gates| {
        let [east_m, north_m] = window.place_m(along_m, right_m);
        sphere_couplings(Vector3::new(east_m, north_m, -ln_depth_m.exp()), &window.antennas, gates);
    };
    let unknowns = [along(window), Unknown::normal(0.0, 150.0, 0.5), Unknown::ln_between(1.0, 600.0)];
    let starts = [20_f64, 70.0, 200.0].map(|depth_m| places_m(span_m, 25).map(move |at_m| [at_m, 10.0, depth_m.ln()]));
    Rival { window, unknowns, shape }.fit([starts.into_iter().flatten().collect()])
}

/// The values of a circuit: where it crosses the line, its depth, its turn from square to the line, and the
/// logarithms of its length and of the depth of its return.
fn wire_of(window: &Window, &[along_m, depth_m, turn_deg, ln_length_m, ln_return_m]: &[f64; 5]) -> Wire {
    let ([easting, northing], across_deg) = (window.place_m(along_m, 0.0), window.heading_deg + turn_deg);
    Wire { easting, northing, depth_m, across_deg, length_m: ln_length_m.exp(), return_m: ln_return_m.exp() }
}

/// An upright circuit whose top lies between `depths_m`.
pub(super) fn circuit(window: &Window, span_m: [f64; 2], depths_m: [f64; 2]) -> ([f64; 5], Fit) {
    let shape = |window: &Window, values: &[f64; 5], gates: &mut Gates| {
        wire_of(window, values).couplings(&window.antennas, gates)
    };
    let unknowns = [
        along(window),
        Unknown::between(depths_m[0], depths_m[1], 0.2),
        Unknown::normal(0.0, 25.0, 0.5),
        Unknown::normal(400_f64.ln(), 0.8, 0.02),
        Unknown::normal(60_f64.ln(), 1.1, 0.02),
    ];
    let starts = |depth_m: f64| places_m(span_m, 100).map(|at_m| [at_m, depth_m, 15.0, 6.0, 4.0]).collect();
    Rival { window, unknowns, shape }.fit([0.0, 70.0].map(|below_m| starts(depths_m[0].max(0.0) + below_m)))
}
