//! One explanation at its best: how well it fits, and what it says each sounding owes to it.

use serde::{Deserialize, Serialize};

use super::window::{Gates, Window};
use crate::forward::System;
use crate::posterior::sorted;
use crate::vector::{LANES, Lanes};

/// A conductor shows in a gate of a pass where its whitened response has this sum of squares.
const SHOWS: f32 = 36.0;
/// A reading is clear of the noise at this many standard deviations.
const CLEAR_SDS: f32 = 3.0;
/// The share of a conductor's response by which a sounding's remainder may be wrong.
const REMAINDER_SHARE: f32 = 0.15;
const DRAWN_GATES: usize = 6;

pub(super) struct Fit {
    /// −2 ln of the likelihood times the prior, with 1 for each strength that is free.
    pub cost: f64,
    /// What the conductor adds to each site's gates.
    pub response: Gates,
    /// Whitened.
    pub residuals: Gates,
}

/// One gate along one pass, for drawing.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct GateProfile {
    /// Among all the system's, from 0.
    pub gate: usize,
    /// A value a site; `None` where the gate is missing.
    pub observed: Vec<Option<f32>>,
    /// The conductor and its host together.
    pub fitted: Vec<Option<f32>>,
}

fn values(gates: &Gates) -> Vec<f32> {
    gates.iter().flat_map(|lanes| lanes.0).collect()
}

impl Fit {
    /// For each pass and gate, the sum of squares of the whitened response.
    fn powers(&self, window: &Window) -> Vec<f32> {
        let explained = |(data, left): (&Lanes, &Lanes)| Lanes::from_fn(|lane| data.0[lane] - left.0[lane]);
        let explained: Gates = window.whitened.iter().zip(&self.residuals).map(explained).collect();
        values(&window.products(&explained, &explained))
    }

    /// For each gate of each pass in which the conductor shows: the misfit beyond the noise, as a share of its signal.
    pub fn shares_missed(&self, window: &Window) -> Vec<f64> {
        let (squares, counts) = (values(&window.products(&self.residuals, &self.residuals)), values(&window.counts));
        let showing = self.powers(window).into_iter().enumerate().filter(|&(_, power)| power > SHOWS);
        sorted(showing.map(|(at, power)| f64::from((squares[at] - counts[at]).max(0.0) / power)))
    }

    /// The most that the conductor adds to a gate in which it shows, as a multiple of what is there without it.
    pub fn contrast(&self, window: &Window, system: &System) -> f64 {
        let (powers, stride) = (self.powers(window), window.vectors * LANES);
        let (response, observed) = (values(&self.response), values(&window.observed));
        let of_gate = |pass: usize, (gate, (additive, _)): (usize, (f64, f64))| {
            let sites = window.passes[pass].clone().map(|site| site * stride + gate);
            let peak = sites.max_by(|&one, &other| response[one].abs().total_cmp(&response[other].abs()))?;
            let rest = f64::from(observed[peak] - response[peak]).abs() + f64::from(CLEAR_SDS) * additive;
            (powers[pass * stride + gate] > SHOWS).then(|| f64::from(response[peak].abs()) / rest)
        };
        let gates = |pass: usize| system.noise().enumerate().filter_map(move |gate| of_gate(pass, gate));
        // The third largest, since the rest may pass through zero in a gate or two.
        sorted((0..window.passes.len()).flat_map(gates)).into_iter().nth_back(2).unwrap_or(0.0)
    }

    /// Whether it adds to the gates on the whole, and does not take from them.
    pub fn is_a_rise(&self, window: &Window) -> bool {
        values(&window.products(&self.response, &window.weights)).iter().sum::<f32>() > 0.0
    }

    /// How often the response changes sign from one gate in which it shows to the next.
    pub fn sign_changes(&self, window: &Window, system: &System) -> usize {
        let (powers, stride, response) = (self.powers(window), window.vectors * LANES, values(&self.response));
        let changes = |gates: std::ops::Range<usize>| {
            let sum = |gate: usize| window.passes[0].clone().map(|site| response[site * stride + gate]).sum::<f32>();
            let signs: Vec<bool> =
                gates.filter(|&gate| powers[gate] > 0.5 * SHOWS).map(|gate| sum(gate) > 0.0).collect();
            signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
        };
        system.gate_ranges().map(changes).sum()
    }

    /// For each site: whether the conductor clearly adds to it, and whether a gate is still clearly negative without it.
    pub fn effects(&self, window: &Window, system: &System) -> Vec<Effect> {
        let [response, observed, weights] = [&self.response, &window.observed, &window.weights].map(values);
        let moments = system.moments.iter().zip(system.gate_ranges());
        let positive: Vec<usize> =
            moments.filter(|(moment, _)| !system.may_reverse(moment)).flat_map(|(_, gates)| gates).collect();
        let effect = |first: usize| Effect {
            is_seen: (first..first + system.gate_count())
                .filter(|&at| (response[at] * weights[at]).abs() > CLEAR_SDS)
                .count()
                > 1,
            is_negative_without: positive.iter().map(|gate| first + gate).any(|at| {
                let nearest_zero = observed[at] - response[at] + REMAINDER_SHARE * response[at].abs();
                observed[at].max(nearest_zero) * weights[at] < -CLEAR_SDS
            }),
        };
        (0..response.len()).step_by(window.vectors * LANES).map(effect).collect()
    }

    /// For each pass, a few gates from those in which the conductor shows most.
    pub fn profiles(&self, window: &Window) -> Vec<Vec<GateProfile>> {
        let (powers, stride) = (self.powers(window), window.vectors * LANES);
        let [observed, weights, left] =
            [&window.observed, &window.weights, &window.left_over(self.residuals.clone())].map(values);
        let power = |gate: usize| powers.iter().skip(gate).step_by(stride).sum::<f32>();
        let most = (0..stride).map(power).fold(0.0, f32::max);
        let gates: Vec<usize> = (0..stride).filter(|&gate| power(gate) > 0.1 * most).collect();
        let profile = |sites: &std::ops::Range<usize>, gate: usize| {
            let present = || sites.clone().map(|site| Some(site * stride + gate).filter(|&at| weights[at] > 0.0));
            GateProfile {
                gate,
                observed: present().map(|at| at.map(|at| observed[at])).collect(),
                fitted: present().map(|at| at.map(|at| observed[at] - left[at] / weights[at])).collect(),
            }
        };
        let drawn = || gates.iter().step_by(gates.len().div_ceil(DRAWN_GATES).max(1));
        window.passes.iter().map(|sites| drawn().map(|&gate| profile(sites, gate)).collect()).collect()
    }
}

/// What a conductor does to one sounding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Effect {
    pub is_seen: bool,
    /// A gate is clearly negative, and the conductor does not account for that.
    pub is_negative_without: bool,
}
