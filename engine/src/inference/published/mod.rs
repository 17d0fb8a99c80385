//! The published samplers, as second opinions on the flight sampler.

use super::{Likelihood, Sampler};
use crate::Random;
use crate::posterior::{Diagnostics, Posterior};

/// `None` for the flight sampler.
pub(super) fn method(sampler: Sampler) -> Option<Sampler> {
    (sampler != Sampler::Flight).then_some(sampler)
}

pub(super) fn sample(_: Sampler, _: Likelihood, _effort: f64, _: &mut Random) -> (Posterior, Diagnostics) {
    unimplemented!()
}
