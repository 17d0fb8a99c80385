//! The earth's response at any height, fast enough for millions of samples.

use std::collections::HashMap;

use aipwatch_engine::{Earth, FastModel, HEIGHT_RANGE_M, InstructionSet, Operator};

use super::ground::LAYERS;

/// Preparing a height costs twenty responses, so heights are rounded, to well within the altimeter's error.
const HEIGHT_STEP_M: f64 = 0.05;
const MAX_MODELS: usize = 256;

pub struct Response {
    operator: Operator,
    models: HashMap<u32, FastModel>,
}

impl Response {
    pub fn new(operator: Operator) -> Self {
        Self { operator, models: HashMap::new() }
    }

    /// Above the operator's range the response fades as the fourth power of height, as a thin sheet's does early on.
    pub fn gates(&mut self, earth: &Earth, height_m: f64) -> Vec<f64> {
        if self.models.len() > MAX_MODELS {
            self.models.clear();
        }
        let modelled_m = height_m.min(HEIGHT_RANGE_M[1]);
        let steps = (modelled_m / HEIGHT_STEP_M).round();
        let prepare = || self.operator.at_height(steps * HEIGHT_STEP_M, LAYERS, InstructionSet::best());
        let model = self.models.entry(steps as u32).or_insert_with(prepare);
        let fade = (modelled_m / height_m).powi(4);
        model.gates(earth).iter().map(|&gate| fade * f64::from(gate)).collect()
    }
}
