//! The gates of single decaying currents, of which the response of any non-chargeable conductor is a sum.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::System;
use super::transient::Transient;

const SHORTEST_S: f64 = 1e-7;
const DECADES: usize = 8;
const PER_DECADE: usize = 24;

/// For decay constants that are evenly spaced in their logarithm, the gates of the field −iωτ / (1 + iωτ) pT.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Modes {
    pub gates: Vec<Vec<f32>>,
}

impl Modes {
    /// From one decay constant to the next, in ln τ.
    pub const STEP: f64 = std::f64::consts::LN_10 / PER_DECADE as f64;

    pub(super) fn new(system: &System) -> Self {
        let transient = Transient::new(system);
        let gates = |index: usize| {
            let decay_s = SHORTEST_S * (Self::STEP * index as f64).exp();
            let field = |&omega: &f64| Complex64::new(1.0, omega * decay_s).inv() - 1.0;
            let spectrum: Vec<Complex64> = transient.angular_frequencies.iter().map(field).collect();
            transient.gates(&spectrum).into_iter().map(|gate| gate as f32).collect()
        };
        Self { gates: (0..=DECADES * PER_DECADE).map(gates).collect() }
    }

    /// Where a decay constant lies among the modes.
    pub fn position(decay_s: f64) -> f64 {
        (decay_s / SHORTEST_S).ln() / Self::STEP
    }

    /// Adds `strength` times the gates of any decay constant to `sums`, by a cubic through the nearest modes.
    pub fn add(&self, decay_s: f64, strength: f64, sums: &mut [f32]) {
        let position = Self::position(decay_s).max(1.0).min((self.gates.len() - 3) as f64);
        let (index, x) = (position as usize, position.fract());
        let weights = [
            -x * (x - 1.0) * (x - 2.0) / 6.0,
            (x + 1.0) * (x - 1.0) * (x - 2.0) / 2.0,
            -(x + 1.0) * x * (x - 2.0) / 2.0,
            (x + 1.0) * x * (x - 1.0) / 6.0,
        ];
        for (gates, weight) in self.gates[index - 1..].iter().zip(weights) {
            let weight = (strength * weight) as f32;
            sums.iter_mut().zip(gates).for_each(|(sum, gate)| *sum += weight * gate);
        }
    }
}
