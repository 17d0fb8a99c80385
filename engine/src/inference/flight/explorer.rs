//! A sounding's posterior as the flight sampler sees it: which moves to try, how often, and how far to glide.

use rand::RngExt;

use super::smc::{Heat, Target};
use crate::Random;
use crate::earth::Model;
use crate::inference::likelihood::Likelihood;
use crate::inference::moves::{self, Glider, Move, Path, chargeability, conductivity};

/// What a step costs before any evaluation, in the likelihood's unit of work.
const STEP_WORK: u64 = 6;

pub(crate) struct Explorer {
    pub likelihood: Likelihood,
    glider: Glider,
    /// For plain and for chargeable ground.
    glides: [GlideTuning; 2],
    /// The stratum in which the last proposal glided, if it did.
    glided: Option<usize>,
    rough_power: f32,
    steps: u64,
    moves: Vec<Move>,
    last: usize,
    stats: [[u32; 2]; 80],
}

#[derive(Clone, Copy)]
struct GlideTuning {
    step: f32,
    tried: u32,
    accepted: u32,
}

const FIRST_TUNING: GlideTuning = GlideTuning { step: 0.8, tried: 0, accepted: 0 };

impl Explorer {
    pub fn new(likelihood: Likelihood) -> Self {
        let table: [(Move, f32); 11] = [
            (conductivity::shift_value, 3.0_f32),
            (conductivity::shift_interface, 2.0_f32),
            (conductivity::squeeze_layer, 1.0_f32),
            (conductivity::birth_or_death, 3.0_f32),
            (conductivity::split_or_merge, 4.0_f32),
            (conductivity::relocate, 2.0_f32),
            (chargeability::shift_value, 2.0_f32),
            (chargeability::shift_base, 1.0_f32),
            (chargeability::shift_dispersion, 2.0_f32),
            (chargeability::birth_or_death, 4.0_f32),
            (chargeability::switch, 2.0_f32),
        ];
        let moves = table.iter().flat_map(|&(step, weight)| std::iter::repeat_n(step, weight as usize)).collect();
        Self {
            likelihood,
            glider: Glider::new(),
            glides: [FIRST_TUNING; 2],
            glided: None,
            rough_power: 0.0,
            steps: 0,
            moves,
            last: 0,
            stats: [[0; 2]; 80],
        }
    }
}

impl Target for Explorer {
    type Model = Model;

    fn prior_shares(&self) -> [f64; 2] {
        let plain = 1.0 / (self.likelihood.ranges.max_chargeable_layers + 1) as f64;
        [plain, 1.0 - plain]
    }

    fn draw(&self, stratum: usize, rng: &mut Random) -> Model {
        let ranges = &self.likelihood.ranges;
        let chargeable_layers = stratum * rng.random_range(1..=ranges.max_chargeable_layers);
        let mut model = Model::draw(ranges, rng.random_range(0..=ranges.max_interfaces), chargeable_layers, rng);
        self.likelihood.nuisances.draw(&mut model, rng);
        model
    }

    fn stratum(model: &Model) -> usize {
        usize::from(model.is_chargeable())
    }

    fn rough(&mut self, model: &Model) -> f32 {
        self.likelihood.rough(model)
    }

    fn exact(&mut self, model: &Model) -> f32 {
        self.likelihood.exact(model).ln_likelihood
    }

    fn rough_limit(&self) -> f32 {
        self.likelihood.nuisances.least_precision()
    }

    fn propose(&mut self, model: &mut Model, heat: Heat, rng: &mut Random) -> Option<f32> {
        self.steps += 1;
        self.glided = None;
        let (likelihood, choice) = (&mut self.likelihood, rng.random::<f32>());
        if choice < 0.05_f32 {
            self.last = 79;
            let stratum = *self.glided.insert(Self::stratum(model));
            let path = Path {
                precision: heat.rough + heat.bridge * (likelihood.nuisances.precision(model) - heat.rough),
                step: self.glides[stratum].step * (1.2_f32 * (rng.random::<f32>() - 0.5)).exp(),
                steps: 4.0_f32 as usize,
            };
            return self.glider.glide(model, likelihood, path, rng);
        }
        if 1.0 - choice < 0.02 * model.nuisances.len() as f32 {
            return moves::shift_nuisance(model, &likelihood.nuisances, rng);
        }
        self.last = rng.random_range(0..self.moves.len());
        self.moves[self.last](model, &likelihood.ranges, rng)
    }

    fn observe(&mut self, accepted: bool) {
        self.stats[self.last][0] += 1;
        self.stats[self.last][1] += u32::from(accepted);
        if let Some(stratum) = self.glided {
            self.glides[stratum].tried += 1;
            self.glides[stratum].accepted += u32::from(accepted);
        }
    }

    fn retune(&mut self, heat: Heat) {
        // A ridge narrows with the root of the power, and a step's error grows with its square.
        let narrowing = if self.rough_power > 0.0 { (self.rough_power / heat.rough).powf(0.15).max(0.7) } else { 1.0 };
        for tuning in &mut self.glides {
            let goal = 0.5_f32;
            let excess = (tuning.accepted as f32 - goal * tuning.tried as f32) / (tuning.tried as f32 + 10.0);
            let step = (tuning.step * narrowing * excess.exp()).clamp(0.01, 1.2);
            *tuning = if heat.rough > 0.0 { GlideTuning { step, ..FIRST_TUNING } } else { FIRST_TUNING };
        }
        self.rough_power = heat.rough;
    }

    fn work(&self) -> u64 {
        self.likelihood.work + STEP_WORK * self.steps
    }
}
