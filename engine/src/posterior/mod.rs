//! What is reported of a posterior.

mod ensemble;
mod explanations;
mod profile;
mod reach;
mod report;
mod section;
mod summary;
pub(crate) mod workings;

use crate::earth::{Explanation, Model};
pub use ensemble::Ensemble;
pub(crate) use explanations::BayesFactor;
pub use explanations::{Explanations, Rival};
pub use report::{
    ConductanceSettings, DepthProfile, Disagreement, Inversion, Predictive, Products, Quantiles, ReceiverEstimate,
    Section, Spike,
};
pub(crate) use summary::Summariser;
pub use workings::{Diagnostics, Workings};

/// One model of a weighted sample.
#[derive(Debug, Clone)]
pub(crate) struct Draw {
    pub model: Model,
    /// Up to a constant.
    pub ln_weight: f64,
}

/// What any sampler finds.
#[derive(Debug, Clone)]
pub(crate) struct Posterior {
    /// Of each explanation against plain layers.
    pub factors: [BayesFactor; Explanation::ALL.len()],
    pub disagreements: Vec<Disagreement>,
    /// Of all explanations together; at least one.
    pub draws: Vec<Draw>,
    /// Of plain layers alone; none where they were given up.
    pub plain: Vec<Draw>,
    /// Of a body alone, however unlikely it is.
    pub bodies: Vec<Draw>,
    pub likelihoods: u64,
}

impl Posterior {
    /// A prior without chargeable layers gives no evidence either way: a factor of 1.
    pub fn bfipd(&self) -> BayesFactor {
        Some(self.factors[Explanation::Chargeable as usize])
            .filter(|factor| factor.ln != f64::NEG_INFINITY)
            .unwrap_or_default()
    }
}

/// The value below which `share` of the sorted values lie, each taken to stand at the middle of its share.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let position = (share * sorted.len() as f64 - 0.5).clamp(0.0, (sorted.len() - 1) as f64);
    let (low, high) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    low + (high - low) * position.fract()
}

pub(crate) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// Four significant digits, which keeps result lines short.
fn short(value: f64) -> f32 {
    let scale = 10_f64.powi(3 - value.abs().max(1e-30).log10().floor() as i32);
    ((value * scale).round() / scale) as f32
}

impl Quantiles {
    /// Of equally likely values; `None` if there are none.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values = sorted(values);
        (!values.is_empty()).then(|| Self {
            p05: quantile(&values, 0.05),
            p50: quantile(&values, 0.5),
            p95: quantile(&values, 0.95),
        })
    }
}
