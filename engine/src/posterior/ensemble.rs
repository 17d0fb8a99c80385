//! A saved sample of the posterior, and questions to it (Blatter et al. 2018).

use serde::{Deserialize, Serialize};

use super::{Draw, short};
use crate::Random;
use crate::earth::{Earth, Ranges};
use crate::inference::{InversionSettings, systematic};

const VERSION: u32 = 1;
/// Keeps a result's line under 2 MB at the largest prior.
const MAX_EARTHS: usize = 2000;

/// Equally likely earths, of both hypotheses by their posterior probability.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Ensemble {
    version: u32,
    /// Conductivity means Re σ at this frequency, as in the result's conductance.
    frequency_hz: f64,
    /// The prior allows no interface below this.
    max_depth_m: f64,
    earths: Vec<Earth>,
}

impl Ensemble {
    pub(crate) fn new(draws: &[Draw], settings: &InversionSettings, rng: &mut Random) -> Self {
        let (ranges, frequency_hz) = (&Ranges::new(&settings.prior), settings.conductance.frequency_hz);
        let ln_weights: Vec<f64> = draws.iter().map(|draw| draw.ln_weight).collect();
        let picked = systematic(&ln_weights, draws.len().min(MAX_EARTHS), rng);
        let earths = picked.map(|index| draws[index].model.earth(ranges)).collect();
        Self { version: VERSION, frequency_hz, max_depth_m: ranges.max_depth_m.into(), earths }
    }
}
