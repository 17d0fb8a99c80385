//! A sounding's posterior as the flight sampler sees it: which moves to try, how often, and how far to glide.

use rand::RngExt;

use super::smc::{Heat, Target};
use crate::Random;
use crate::earth::Model;
use crate::inference::likelihood::Likelihood;
use crate::inference::moves::{self, Glider, Move, Path, chargeability, conductivity};

/// What a step costs before any evaluation, in the likelihood's unit of work.
const STEP_WORK: u64 = 6;
/// Each with how often it is tried.
const MOVES: [(Move, usize); 11] = [
    (conductivity::shift_value, 1),
    (conductivity::shift_interface, 1),
    (conductivity::squeeze_layer, 1),
    (conductivity::birth_or_death, 2),
    (conductivity::split_or_merge, 4),
    (conductivity::relocate, 1),
    (chargeability::shift_value, 1),
    (chargeability::shift_base, 1),
    (chargeability::shift_dispersion, 2),
    (chargeability::birth_or_death, 4),
    (chargeability::switch, 2),
];
/// Shares of all steps: for glides, which then take about half the time, and for each nuisance.
const GLIDE_SHARE: f32 = 0.06;
const NUISANCE_SHARE: f32 = 0.02;
const GLIDE_STEPS: usize = 4;
const GLIDE_ACCEPTANCE: f32 = 0.6;

pub(super) struct Explorer {
    pub likelihood: Likelihood,
    moves: Vec<Move>,
    glider: Glider,
    /// For plain and for chargeable ground.
    glides: [GlideTuning; 2],
    /// The stratum in which the last proposal glided, if it did.
    glided: Option<usize>,
    rough_power: f32,
    steps: u64,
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
        let moves = MOVES.iter().flat_map(|&(step, count)| std::iter::repeat_n(step, count)).collect();
        Self {
            likelihood,
            moves,
            glider: Glider::new(),
            glides: [FIRST_TUNING; 2],
            glided: None,
            rough_power: 0.0,
            steps: 0,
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
        for depth_m in model.interfaces_m.iter_mut().chain(&mut model.bases_m) {
            *depth_m = moves::shallow_depth_m(*depth_m / ranges.max_depth_m, ranges);
        }
        self.likelihood.nuisances.draw(&mut model, rng);
        model
    }

    fn stratum(model: &Model) -> usize {
        usize::from(model.is_chargeable())
    }

    /// Models with several shallow layers win late, if at all, and must be in the population by then.
    fn tilt(&self, model: &Model) -> f32 {
        let depths_m = model.interfaces_m.iter().chain(&model.bases_m);
        depths_m.map(|&depth_m| moves::depth_preference(depth_m, &self.likelihood.ranges)).product::<f32>().ln()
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
        if choice < GLIDE_SHARE {
            let stratum = *self.glided.insert(Self::stratum(model));
            let path = Path {
                precision: heat.rough + heat.bridge * (likelihood.nuisances.precision(model) - heat.rough),
                tilt: 1.0 - heat.bridge,
                step: self.glides[stratum].step * rng.random_range(-0.6..0.6_f32).exp(),
                steps: GLIDE_STEPS,
            };
            return self.glider.glide(model, likelihood, path, rng);
        }
        if choice < GLIDE_SHARE + NUISANCE_SHARE * model.nuisances.len() as f32 {
            return moves::shift_nuisance(model, &likelihood.nuisances, rng);
        }
        self.moves[rng.random_range(0..self.moves.len())](model, &likelihood.ranges, rng)
    }

    fn observe(&mut self, accepted: bool) {
        if let Some(stratum) = self.glided {
            self.glides[stratum].tried += 1;
            self.glides[stratum].accepted += u32::from(accepted);
        }
    }

    fn retune(&mut self, heat: Heat) {
        // A ridge narrows with the root of the power, and a step's error grows with its square.
        let narrowing = if self.rough_power > 0.0 { (self.rough_power / heat.rough).powf(0.2).max(0.7) } else { 1.0 };
        for tuning in &mut self.glides {
            let excess =
                (tuning.accepted as f32 - GLIDE_ACCEPTANCE * tuning.tried as f32) / (tuning.tried as f32 + 10.0);
            let step = (tuning.step * narrowing * excess.exp()).clamp(0.01, 1.2);
            *tuning = if heat.rough > 0.0 { GlideTuning { step, ..FIRST_TUNING } } else { FIRST_TUNING };
        }
        self.rough_power = heat.rough;
    }

    fn work(&self) -> u64 {
        self.likelihood.work + STEP_WORK * self.steps
    }
}
