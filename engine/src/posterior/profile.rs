//! A property against depth, and the depth of investigation by Kullback-Leibler divergence (Blatter et al. 2018).

use super::{DepthProfile, quantile, sorted};
use crate::earth::Earth;

const CELLS: usize = 32;
/// The deepest cell is about this many times as thick as the first.
const CELL_GROWTH: f64 = 16.0;

/// Edges of the depth cells, to a tenth of a metre where that keeps them apart.
pub(super) fn depth_edges_m(max_depth_m: f64) -> Vec<f32> {
    let per_m = if max_depth_m < 50.0 { 1000.0 } else { 10.0 };
    let edge = |index: usize| max_depth_m * (CELL_GROWTH.powf(index as f64 / CELLS as f64) - 1.0) / (CELL_GROWTH - 1.0);
    (0..=CELLS).map(|index| ((edge(index) * per_m).round() / per_m) as f32).collect()
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Property {
    /// log10 of Re σ at this frequency.
    Conductivity {
        frequency_hz: f64,
    },
    Chargeability,
}

/// Summarises one property, against what the prior alone would give.
pub(super) struct Profiler {
    property: Property,
    range: [f64; 2],
    centres_m: Vec<f64>,
    edges_m: Vec<f32>,
    prior_density: Vec<Vec<f64>>,
}

impl Profiler {
    pub fn new(property: Property, range: [f64; 2], edges_m: &[f32], prior_draws: &[Earth]) -> Self {
        let centres_m = edges_m.windows(2).map(|cell| 0.5 * f64::from(cell[0] + cell[1])).collect();
        let mut profiler = Self { property, range, centres_m, edges_m: edges_m.to_vec(), prior_density: Vec::new() };
        profiler.prior_density = profiler.columns(prior_draws).iter().map(|values| profiler.density(values)).collect();
        profiler
    }

    pub fn profile(&self, earths: &[Earth]) -> DepthProfile {
        let mut profile =
            DepthProfile { density_range: self.range.map(|bound| bound as f32), ..DepthProfile::default() };
        let round = |value: f64| ((value * 1000.0).round() / 1000.0) as f32;
        for (cell, values) in self.columns(earths).into_iter().enumerate() {
            let (density, values) = (self.density(&values), sorted(values));
            let pairs = density.iter().zip(&self.prior_density[cell]).filter(|(share, _)| **share > 0.0);
            let information: f64 = pairs.map(|(share, prior)| share * (share / prior.max(1e-4)).ln()).sum();
            if information >= self.informed_nats() {
                profile.depth_of_investigation_m = self.edges_m[cell + 1];
            }
            profile.mean.push(round(values.iter().sum::<f64>() / values.len() as f64));
            profile.p05.push(round(quantile(&values, 0.05)));
            profile.p50.push(round(quantile(&values, 0.5)));
            profile.p95.push(round(quantile(&values, 0.95)));
            profile.density_percent.push(density.iter().map(|share| (100.0 * share).round() as u8).collect());
            profile.information.push(round(information));
        }
        profile
    }

    /// Davies et al. use one nat. The prior already makes most ground plain, so knowing that it is plain is worth less than a known conductivity.
    fn informed_nats(&self) -> f64 {
        match self.property {
            Property::Conductivity { .. } => 1.0,
            Property::Chargeability => 0.5,
        }
    }

    /// For each cell, every earth's value at its centre.
    fn columns(&self, earths: &[Earth]) -> Vec<Vec<f64>> {
        let mut columns = vec![Vec::with_capacity(earths.len()); self.centres_m.len()];
        for earth in earths {
            let values: Vec<f64> = match self.property {
                Property::Conductivity { frequency_hz } => {
                    earth.in_phase_conductivity(frequency_hz).map(f64::log10).collect()
                }
                Property::Chargeability => earth.chargeability.clone(),
            };
            for (column, &centre_m) in columns.iter_mut().zip(&self.centres_m) {
                column.push(values[earth.layer_at(centre_m)]);
            }
        }
        columns
    }

    fn density(&self, values: &[f64]) -> Vec<f64> {
        let bins = match self.property {
            Property::Conductivity { .. } => 24,
            Property::Chargeability => 10,
        };
        let mut density = vec![0.0; bins];
        for value in values {
            let bin = (value - self.range[0]) / (self.range[1] - self.range[0]) * bins as f64;
            density[(bin as usize).min(bins - 1)] += 1.0 / values.len() as f64;
        }
        density
    }
}
