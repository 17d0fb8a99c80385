//! The soundings round one anomaly, and how well a conductor's response fits them once the host is allowed for.
//!
//! On each pass and in each gate the host is a smooth curve with a term for the loop's height. It is linear in its
//! unknowns, so it is integrated out once, into a map that whitens residuals.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};
use nalgebra::DMatrix;

use super::site::{Site, placements, towards};
use crate::forward::System;
use crate::plate::{Antennas, legendre};
use crate::posterior::sorted;
use crate::vector::{InstructionSet, LANES, Lanes};

/// The spread of the host's polynomials, as shares of its level, on a pass of twice `HOST_SCALE_M`.
const HOST_SDS: [f64; 9] = [2.0, 1.0, 0.6, 0.4, 0.3, 0.2, 0.15, 0.1, 0.07];
const HOST_SCALE_M: f64 = 450.0;
const HOST_TERMS: usize = HOST_SDS.len() + 1;
/// No conductor is modelled better than this share, whatever noise the system states.
pub(super) const LEAST_SHARE: f64 = 0.02;
/// On a steep flank a small error of position matters, so this share of the step to a neighbour counts as noise.
const FLANK_SHARE: f64 = 0.05;
/// Longer stacks smooth an anomaly, and are modelled at the two points of Gauss's rule.
const POINT_LIKE_M: f64 = 10.0;
const GAUSS_SHARES: [f64; 2] = [-0.288_675, 0.288_675];

/// A value for each site and gate: `vectors` vectors a site.
pub(super) type Gates = Vec<Lanes>;

pub(super) struct Window {
    /// The middle of the first pass. Conductors are placed east and north of it.
    pub origin_m: [f64; 2],
    /// Of the first pass.
    pub heading_deg: f64,
    /// Of each site from the origin, along that heading and to its right.
    pub offsets_m: Vec<[f64; 2]>,
    pub antennas: Antennas,
    pub vectors: usize,
    pub passes: Vec<Range<usize>>,
    pub observed: Gates,
    /// One over the noise; 0 where a gate is missing.
    pub weights: Gates,
    /// For each pass, how many of its sites have each gate.
    pub counts: Gates,
    host: Vec<[Lanes; HOST_TERMS]>,
    pub whitened: Gates,
}

impl Window {
    /// No pass may be empty.
    pub fn new(system: &System, passes: &[&[Site]]) -> Self {
        let (first, last) = (&passes[0][0], &passes[0][passes[0].len() - 1]);
        let origin_m = [0.5 * (first.easting + last.easting), 0.5 * (first.northing + last.northing)];
        let (heading_deg, sites) = (first.heading_deg_to(last), || passes.iter().copied().flatten());
        let [east, north] = towards(heading_deg);
        let offset_m = |site: &Site| {
            let (x, y) = (site.easting - origin_m[0], site.northing - origin_m[1]);
            [x * east + y * north, x * north - y * east]
        };
        let shares = if sites().any(|site| site.stacked_over_m > POINT_LIKE_M) { &GAUSS_SHARES[..] } else { &[0.0] };
        let placed: Vec<_> = passes.iter().flat_map(|pass| placements(system, pass, origin_m, shares)).collect();
        let antennas = Antennas::new(system, &placed);
        let vectors = antennas.gate_vectors();
        let zeros = vec![Lanes::ZERO; sites().count() * vectors];
        let mut window = Self {
            origin_m,
            heading_deg,
            offsets_m: sites().map(offset_m).collect(),
            antennas,
            vectors,
            passes: Vec::new(),
            observed: zeros.clone(),
            weights: zeros.clone(),
            counts: vec![Lanes::ZERO; passes.len() * vectors],
            host: vec![[Lanes::ZERO; HOST_TERMS]; zeros.len()],
            whitened: Vec::new(),
        };
        passes.iter().for_each(|pass| window.add_pass(system, pass));
        let mut whitened = window.observed.clone();
        window.whiten(&mut whitened);
        Self { whitened, ..window }
    }

    fn add_pass(&mut self, system: &System, pass: &[Site]) {
        let (number, start) = (self.passes.len(), self.passes.last().map_or(0, |before| before.end));
        self.passes.push(start..start + pass.len());
        let (terms, noise) = (host_terms(pass), system.noise().collect::<Vec<_>>());
        let size = |site: &Site, gate: usize| site.reading(gate, 0.0).map(|(value, _)| value.abs());
        let low = |gate: usize| {
            let sizes = sorted(pass.iter().filter_map(|site| size(site, gate)));
            sizes.get(sizes.len() / 4).copied().unwrap_or(0.0)
        };
        for (gate, moment) in system.gate_ranges().flat_map(|moment| moment.clone().zip(std::iter::repeat(moment))) {
            let ((stated, share), vector, lane) = (noise[gate], gate / LANES, gate % LANES);
            let mut weights = vec![0.0; pass.len()];
            for (index, site) in pass.iter().enumerate() {
                let Some((value, additive)) = site.reading(gate, stated) else { continue };
                let near = pass[index.saturating_sub(1)..].iter().take(3).filter_map(|near| size(near, gate));
                let step = near.fold(value.abs(), f64::max) - value.abs();
                weights[index] = additive.hypot(share.max(LEAST_SHARE) * value).hypot(FLANK_SHARE * step).recip();
                self.observed[(start + index) * self.vectors + vector].0[lane] = value as f32;
                self.weights[(start + index) * self.vectors + vector].0[lane] = weights[index] as f32;
                self.counts[number * self.vectors + vector].0[lane] += 1.0;
            }
            // Where the host changes sign, the gates next door show its scale.
            let beside = [gate.saturating_sub(1), gate + 1].into_iter().filter(|gate| moment.contains(gate));
            let level = beside.map(|gate| 0.3 * low(gate)).fold(low(gate), f64::max) + stated;
            let spread =
                DMatrix::from_fn(pass.len(), HOST_TERMS, |row, term| weights[row] * level * terms[(row, term)]);
            let eigen = spread.tr_mul(&spread).symmetric_eigen();
            for (term, (&square, direction)) in
                eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()).enumerate()
            {
                // (I + A Aᵀ)^(−1/2) = I − V Vᵀ.
                let root = (1.0 + square.max(0.0)).sqrt();
                for (index, value) in (&spread * direction / (root * (1.0 + root)).sqrt()).iter().enumerate() {
                    self.host[(start + index) * self.vectors + vector][term].0[lane] = *value as f32;
                }
            }
        }
    }

    /// From a value for each placement to one for each site.
    pub fn stack(&self, gates: &mut Gates) {
        if gates.len() == self.observed.len() {
            return;
        }
        for index in 0..self.observed.len() {
            let first = index + index / self.vectors * self.vectors;
            let (one, other) = (gates[first], gates[first + self.vectors]);
            gates[index] = Lanes::from_fn(|lane| 0.5 * (one.0[lane] + other.0[lane]));
        }
        gates.truncate(self.observed.len());
    }

    /// Turns gates into independent deviates of unit variance, under the noise and the host together.
    pub fn whiten(&self, gates: &mut Gates) {
        dispatch!(InstructionSet::best().level, simd => {
            for (gates, weights) in gates.iter_mut().zip(&self.weights) {
                gates.store(gates.load(simd) * weights.load(simd));
            }
            self.remove_host(simd, gates);
        });
    }

    /// What neither the host nor the conductor explains, in standard deviations of the noise, from whitened residuals.
    pub fn left_over(&self, mut residuals: Gates) -> Gates {
        dispatch!(InstructionSet::best().level, simd => self.remove_host(simd, &mut residuals));
        residuals
    }

    #[inline(always)]
    fn remove_host<S: Simd>(&self, simd: S, gates: &mut Gates) {
        for column in self.columns() {
            let mut sums = [f32x16::splat(simd, 0.0); HOST_TERMS];
            for index in column.clone() {
                for (sum, term) in sums.iter_mut().zip(&self.host[index]) {
                    *sum = term.load(simd).mul_add(gates[index].load(simd), *sum);
                }
            }
            for index in column {
                let mut value = gates[index].load(simd);
                for (&sum, term) in sums.iter().zip(&self.host[index]) {
                    value -= term.load(simd) * sum;
                }
                gates[index].store(value);
            }
        }
    }

    /// For each pass and each vector of gates, where the sites' values are. In the order of `counts`.
    #[inline(always)]
    pub fn columns(&self) -> impl Iterator<Item = std::iter::StepBy<Range<usize>>> + '_ {
        let vectors = self.vectors;
        (self.passes.iter()).flat_map(move |pass| {
            (0..vectors).map(move |vector| (pass.start * vectors + vector..pass.end * vectors).step_by(vectors))
        })
    }

    /// The sum of products along each pass, in the order of `counts`.
    pub fn products(&self, one: &Gates, other: &Gates) -> Gates {
        let sum = |column: std::iter::StepBy<Range<usize>>| {
            column.fold(Lanes::ZERO, |sum, at| Lanes::from_fn(|lane| sum.0[lane] + one[at].0[lane] * other[at].0[lane]))
        };
        self.columns().map(sum).collect()
    }

    /// Turns a conductor's response at each site into whitened residuals.
    pub fn subtract(&self, response: &mut Gates) {
        self.whiten(response);
        for (response, whitened) in response.iter_mut().zip(&self.whitened) {
            *response = Lanes::from_fn(|lane| whitened.0[lane] - response.0[lane]);
        }
    }

    /// As `subtract`, with the best strength in each gate of each pass. Returns those.
    pub fn subtract_shape(&self, shape: &mut Gates) -> Gates {
        self.stack(shape);
        self.whiten(shape);
        let (mut strengths, squares) = (self.products(shape, &self.whitened), self.products(shape, shape));
        for ((strength, square), column) in strengths.iter_mut().zip(squares).zip(self.columns()) {
            *strength = Lanes::from_fn(|lane| strength.0[lane] / square.0[lane].max(f32::MIN_POSITIVE));
            for at in column {
                shape[at] = Lanes::from_fn(|lane| self.whitened[at].0[lane] - strength.0[lane] * shape[at].0[lane]);
            }
        }
        strengths
    }

    /// Scales whitened residuals so that their squares sum to −2 ln likelihood, and returns that sum. A gate of a pass
    /// that fits worse than its noise is given the noise that it shows, so that the early gates, where the host is
    /// rough and the plate's model is poor, cannot lead the fit.
    pub fn temper(&self, residuals: &mut Gates) -> f64 {
        let mut cost = 0.0;
        for ((squares, counts), column) in
            self.products(residuals, residuals).iter().zip(&self.counts).zip(self.columns())
        {
            let factors = Lanes::from_fn(|lane| {
                let (square, count) = (squares.0[lane], counts.0[lane]);
                let own = if square > count { count * (1.0 + (square / count).ln()) } else { square };
                cost += f64::from(own);
                if square > count { (own / square).sqrt() } else { 1.0 }
            });
            column.for_each(|at| residuals[at] = Lanes::from_fn(|lane| factors.0[lane] * residuals[at].0[lane]));
        }
        if cost.is_finite() { cost } else { f64::INFINITY }
    }

    /// The place on the first pass that is `along_m` from the origin.
    pub fn on_track_m(&self, along_m: f64) -> [f64; 2] {
        let off_m = |offset_m: &&[f64; 2]| (offset_m[0] - along_m).abs();
        let nearest = self.offsets_m[self.passes[0].clone()].iter().min_by(|a, b| off_m(a).total_cmp(&off_m(b)));
        self.place_m(along_m, nearest.map_or(0.0, |offset_m| offset_m[1]))
    }

    /// East and north of the origin.
    pub fn place_m(&self, along_m: f64, right_m: f64) -> [f64; 2] {
        let [east, north] = towards(self.heading_deg);
        [along_m * east + right_m * north, along_m * north - right_m * east]
    }
}

/// A column for each unknown of the host: what one standard deviation of it adds, as a share of the host's level.
fn host_terms(pass: &[Site]) -> DMatrix<f64> {
    let half_m = (0.5 * (pass[pass.len() - 1].distance_m - pass[0].distance_m)).max(1.0);
    let height_m = pass.iter().map(|site| site.sounding.height_m).sum::<f64>() / pass.len() as f64;
    DMatrix::from_fn(pass.len(), HOST_TERMS, |row, degree| match HOST_SDS.get(degree) {
        Some(sd) => {
            let x = (pass[row].distance_m - pass[0].distance_m) / half_m - 1.0;
            sd * (half_m / HOST_SCALE_M).min(1.0).powf(0.6 * degree as f64) * legendre(degree, x)
        }
        // No gate falls faster than with the cube of the height.
        None => 2.0 * (pass[row].sounding.height_m / height_m).ln(),
    })
}
