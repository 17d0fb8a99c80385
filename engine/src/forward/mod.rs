//! From a layered earth to gates.

mod system;

use serde::{Deserialize, Serialize};

use crate::earth::Earth;
pub use system::{HEIGHT_RANGE_M, LowPass, MAX_GATES, Moment, System, WindowShape};

/// The f64 reference model, about a millisecond a call.
pub struct ExactModel {}

impl ExactModel {
    /// `system` must have passed `validate`.
    pub fn new(_system: &System) -> Self {
        unimplemented!()
    }

    /// All moments in order, in pV/(A m^4); an ordinary decay is positive.
    pub fn gates(&self, _earth: &Earth, _height_m: f64) -> Vec<f64> {
        unimplemented!()
    }
}

/// The fast f32 model, fitted to one system. Fitting takes seconds, so callers cache it with serde.
#[derive(Clone, Serialize, Deserialize)]
pub struct Operator {}

impl Operator {
    /// Changes whenever `fit` would give another operator; part of any cache key.
    pub const VERSION: u32 = 1;

    /// `system` must have passed `validate`.
    pub fn fit(_system: &System) -> Self {
        unimplemented!()
    }

    pub fn system(&self) -> &System {
        unimplemented!()
    }

    /// What the self-check against the exact model found, in words for the user.
    pub fn warnings(&self) -> Vec<String> {
        unimplemented!()
    }

    /// As `ExactModel::gates`, for heights in `HEIGHT_RANGE_M`.
    pub fn gates(&self, _earth: &Earth, _height_m: f64) -> Vec<f64> {
        unimplemented!()
    }
}
