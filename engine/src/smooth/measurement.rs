//! A sounding's gates on a scale on which their noise is 1.

use nalgebra::DVector;

use crate::forward::{Pose, System};
use crate::inference::Sounding;

/// Keeps the scale finite for a system that states no multiplicative noise.
const LEAST_SHARE: f64 = 0.005;

/// One usable gate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    /// Among all the system's gates.
    pub gate: usize,
    pub moment: usize,
    pub observed: f64,
    pub additive: f64,
    pub share: f64,
}

impl Reading {
    /// Linear below the additive noise and logarithmic above it, with a slope of one over the noise throughout.
    /// Misfits on it are nearly linear in ln σ, and unlike those weighted by the data they do not favour low gates.
    pub fn scaled(&self, value: f64) -> f64 {
        (self.share * value / self.additive).asinh() / self.share
    }

    pub fn noise(&self, value: f64) -> f64 {
        (self.additive.powi(2) + (self.share * value).powi(2)).sqrt()
    }
}

#[derive(Debug, Clone)]
pub(super) struct Measurement {
    pub pose: Pose,
    pub readings: Vec<Reading>,
}

impl Measurement {
    pub fn new(system: &System, sounding: &Sounding) -> Self {
        let moments = system.gate_ranges().enumerate().flat_map(|(moment, range)| range.map(move |_| moment));
        let reading = |(gate, (moment, (stated, share))): (usize, (usize, (f64, f64)))| {
            let observed = sounding.gates.get(gate).copied().filter(|value| value.is_finite())?;
            let own = sounding.additive_noise.as_ref().and_then(|noise| noise.get(gate).copied());
            let additive = own.filter(|noise| noise.is_finite() && *noise > 0.0).unwrap_or(stated).clamp(1e-9, 1e9);
            Some(Reading { gate, moment, observed: observed.clamp(-1e9, 1e9), additive, share: share.max(LEAST_SHARE) })
        };
        let readings = moments.zip(system.noise()).enumerate().filter_map(reading).collect();
        Self { pose: sounding.pose(), readings }
    }

    /// One value a reading.
    pub fn map(&self, value: impl FnMut(&Reading) -> f64) -> DVector<f64> {
        DVector::from_iterator(self.readings.len(), self.readings.iter().map(value))
    }

    /// `gates` has a value for each of the system's gates.
    pub fn scaled<T: Copy + Into<f64>>(&self, gates: &[T]) -> DVector<f64> {
        self.map(|reading| reading.scaled(gates[reading.gate].into()))
    }

    pub fn observed(&self) -> DVector<f64> {
        self.map(|reading| reading.scaled(reading.observed))
    }
}
