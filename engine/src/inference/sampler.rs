//! The choice of sampler.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// All samplers target the same posterior and give the same result fields.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sampler {
    /// Tuned for time.
    #[default]
    Flight,
    /// Reversible-jump SMC (Davies et al.).
    Davies,
    /// Adaptive SMC (Amaya, Linde and Laloy 2021).
    Asmc,
    /// Parallel-tempered reversible-jump MCMC (Blatter et al. 2018).
    Tempering,
    /// One run a model, joined by evidence (Sambridge et al. 2006).
    FixedDimension,
}

impl Sampler {
    pub const ALL: [Self; 5] = [Self::Flight, Self::Davies, Self::Asmc, Self::Tempering, Self::FixedDimension];

    /// As on the command line and in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Flight => "flight",
            Self::Davies => "davies",
            Self::Asmc => "asmc",
            Self::Tempering => "tempering",
            Self::FixedDimension => "fixed-dimension",
        }
    }
}

impl fmt::Display for Sampler {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Sampler {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|sampler| sampler.name() == name);
        found.ok_or_else(|| format!("must be one of {}", Self::ALL.map(Self::name).join(", ")))
    }
}
