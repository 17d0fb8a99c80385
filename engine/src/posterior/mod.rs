//! What is reported of a posterior.

mod report;

pub use report::{ConductanceSettings, DepthProfile, Inversion, Predictive, Products, Quantiles};
