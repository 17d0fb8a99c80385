//! Layered earths, Cole-Cole dispersion and the prior over both.

mod explanation;
mod layered;
mod model;
mod prior;
mod ranges;
mod rival;

pub use explanation::Explanation;
pub use layered::Earth;
pub(crate) use model::{MAX_MERGED_LAYERS, MAX_NUISANCES, Model};
pub use prior::{DepthScale, Prior, TimeConstantScale};
pub(crate) use prior::{LOG10_CONDUCTIVITY_RANGE, MAX_CHARGEABLE_LAYERS, MAX_INTERFACES};
pub(crate) use ranges::{Ranges, Span};
pub(crate) use rival::{MAX_RIVAL_VALUES, RivalValues};

/// A value that cannot be modelled, with the setting or field that holds it.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{key}: {cause}")]
pub struct Invalid {
    /// Dotted path from the validated value, such as `moment.1.gates`. Indices count from 0.
    pub key: String,
    pub cause: String,
}

pub(crate) fn require(holds: bool, key: &str, cause: impl Into<String>) -> Result<(), Invalid> {
    if holds {
        return Ok(());
    }
    Err(Invalid { key: key.to_owned(), cause: cause.into() })
}
