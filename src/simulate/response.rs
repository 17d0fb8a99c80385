//! The earth's response at any pose, fast enough for millions of samples.

use aipwatch_engine::{Earth, Operator, Pose, System};

pub struct Response {
    operator: Operator,
}

impl Response {
    pub fn new(operator: Operator) -> Self {
        Self { operator }
    }

    pub fn operator(&self) -> &Operator {
        &self.operator
    }

    pub fn system(&self) -> &System {
        self.operator.system()
    }

    /// `primary_left` gives the share of the primary field that is left in each moment's gates.
    ///
    /// Above the operator's range the response fades as the fourth power of height, as a thin sheet's does early on.
    /// A geometry that is beyond the model, as in a very steep turn, is taken as level.
    pub fn gates(&self, earth: &Earth, pose: Pose, primary_left: impl Fn(usize) -> f64) -> Vec<f64> {
        let system = self.system();
        let modelled = Pose { height_m: pose.height_m.min(system.height_range_m()[1]), ..pose };
        let modelled = if system.check_geometry(modelled).is_ok() { modelled } else { modelled.height_m.into() };
        let fade = (modelled.height_m / pose.height_m).powi(4);
        let mut gates = self.operator.gates(earth, modelled);
        for (index, (moment, range)) in system.moments.iter().zip(system.gate_ranges()).enumerate() {
            let left = primary_left(index) * system.primary_in_gates(moment, modelled);
            gates[range].iter_mut().for_each(|gate| *gate = fade * (*gate + left));
        }
        gates
    }
}
