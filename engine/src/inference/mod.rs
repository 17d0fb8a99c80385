//! From a sounding to its posterior.

mod settings;

use crate::forward::Operator;
use crate::posterior::Inversion;
pub use settings::{InversionSettings, NoiseSettings};

/// One stacked measurement.
#[derive(Debug, Clone, PartialEq)]
pub struct Sounding {
    pub height_m: f64,
    /// All moments in order, in pV/(A m^4). NaN leaves a gate out.
    pub gates: Vec<f64>,
    /// Replaces the system's additive noise wherever it is finite and positive.
    pub additive_noise: Option<Vec<f64>>,
}

/// How to run one inversion. The same request on the same sounding gives the same result.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Request {
    pub seed: u64,
    /// Scales the work; 1 is at most about 2 CPU seconds on a recent x86 core.
    pub effort: f64,
}

impl Request {
    pub const EFFORT_RANGE: [f64; 2] = [0.005, 1000.0];

    pub fn new(seed: u64, effort: f64) -> Self {
        Self { seed, effort }
    }
}

/// Why a sounding cannot be inverted.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("height {0:.1} m is outside the modelled 10 to 200 m")]
    Height(f64),
    #[error("only {0} usable gates")]
    TooFewGates(usize),
}

/// Inverts the soundings of one survey, from any number of threads at once.
pub struct Inverter {}

impl Inverter {
    pub fn new(_operator: Operator, _settings: InversionSettings) -> Self {
        unimplemented!()
    }

    pub fn operator(&self) -> &Operator {
        unimplemented!()
    }

    /// Runs on the calling thread.
    pub fn invert(&self, _sounding: &Sounding, _request: Request) -> Result<Inversion, Refusal> {
        unimplemented!()
    }
}
