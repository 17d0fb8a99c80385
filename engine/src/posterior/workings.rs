//! How a result was reached, for those who check it. The names are the JSON names that users rely on.

use serde::{Deserialize, Serialize};

use super::Ensemble;
use crate::inference::Sampler;

/// The fields of a result beyond the answer itself.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Workings {
    pub sampler: Sampler,
    /// From the published samplers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diagnostics: Option<Diagnostics>,
    /// Where the request asked for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ensemble: Option<Ensemble>,
}

/// What a published sampler says of its own run. Each fills in the fields that its paper defines.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Diagnostics {
    /// From each of the independent runs that the result pools.
    pub ln_bfipd_by_run: Vec<f64>,
}
