//! A sounding's posterior as the flight sampler sees it: which moves to try, how often, and with what step.

use rand::RngExt;

use super::smc::{Powers, STRATA, Target};
use crate::Random;
use crate::earth::{DepthScale, Explanation, Model, RivalValues};
use crate::inference::likelihood::{Likelihood, Reduction, RoughLikelihood};
use crate::inference::moves::{self, Hamiltonian, Move, Trajectory, chargeability, conductivity, rival};

/// What a step costs before any evaluation, in the likelihood's unit of work.
const STEP_WORK: u64 = 6;
/// Shares of all steps: along a Hamiltonian path, along one that ends under the other hypothesis, and for each nuisance.
const PATH_SHARE: f32 = 0.045;
const SWITCH_SHARE: f32 = 0.015;
const NUISANCE_SHARE: f32 = 0.02;
const LEAPS: usize = 8;
/// The share of paths that the step is tuned to have accepted.
const PATH_ACCEPTANCE: f32 = 0.6;
/// The step of a switch, against that which suits chargeable ground.
const SWITCH_STEP: f32 = 0.8;
/// The rest of the steps are shared among these, by their weights. Paths move the values, so most go to the layering.
const WEIGHTED_MOVES: [(Move, usize); 13] = [
    (conductivity::shift_value, 1),
    (conductivity::shift_interface, 1),
    (conductivity::squeeze_layer, 1),
    (conductivity::relocate, 3),
    (conductivity::birth_or_death, 4),
    (conductivity::split_or_merge, 28),
    (chargeability::shift_value, 2),
    (chargeability::shift_base, 2),
    (chargeability::shift_dispersion, 4),
    (chargeability::birth_or_death, 4),
    (chargeability::switch, 2),
    (rival::shift_value, 2),
    (rival::birth_or_death, 4),
];
/// About the power that the first stage reaches.
const FIRST_POWER: f32 = 1e-4;

pub(super) struct SoundingTarget {
    pub exact: Likelihood,
    pub rough: RoughLikelihood,
    reduction: Reduction,
    has_rivals: bool,
    /// Each as often as its weight.
    moves: Vec<Move>,
    hamiltonian: Hamiltonian,
    tunings: [StepTuning; STRATA],
    /// The stratum in which the last proposal was Hamiltonian, if it was.
    tuned: Option<usize>,
    power: f32,
    steps: u64,
}

#[derive(Clone, Copy)]
struct StepTuning {
    step: f32,
    tried: u32,
    accepted: u32,
}

const FIRST_TUNING: StepTuning = StepTuning { step: 0.8, tried: 0, accepted: 0 };

impl SoundingTarget {
    /// The reduced model is learnt from at most `examples` earths.
    pub fn new(mut exact: Likelihood, has_rivals: bool, examples: usize, rng: &mut Random) -> Self {
        let first: Vec<Model> = (0..128).map(|index| draw(&exact, Explanation::ALL[index % 2], rng)).collect();
        let (reduction, rough) = Reduction::new(&mut exact, &first, FIRST_POWER, examples);
        let (hamiltonian, tunings) = (Hamiltonian::new(), [FIRST_TUNING; STRATA]);
        let moves = WEIGHTED_MOVES.into_iter().flat_map(|(each, weight)| std::iter::repeat_n(each, weight)).collect();
        Self { exact, rough, reduction, has_rivals, moves, hamiltonian, tunings, tuned: None, power: 0.0, steps: 0 }
    }
}

fn draw(exact: &Likelihood, explanation: Explanation, rng: &mut Random) -> Model {
    let ranges = &exact.ranges;
    let most = ranges.max_chargeable_layers;
    let chargeable = usize::from(explanation == Explanation::Chargeable && most > 0);
    let counts = [rng.random_range(0..=ranges.max_interfaces), chargeable * rng.random_range(1..=most.max(1))];
    let mut model = Model::draw_on(DepthScale::Log, ranges, counts, rng);
    model.rival = RivalValues::draw(explanation, rng);
    exact.nuisances.draw(&mut model, rng);
    model
}

impl Target for SoundingTarget {
    type Model = Model;

    fn prior_shares(&self) -> [f64; STRATA] {
        let rival = f64::from(self.has_rivals);
        [1.0, self.exact.ranges.max_chargeable_layers as f64, rival, rival]
    }

    fn draw(&self, stratum: usize, rng: &mut Random) -> Model {
        draw(&self.exact, Explanation::ALL[stratum], rng)
    }

    fn stratum(model: &Model) -> usize {
        model.explanation() as usize
    }

    /// Models with several shallow layers win late, if at all, and must be in the population by then.
    fn tilt(&self, model: &Model) -> f32 {
        self.exact.ranges.tilt(model)
    }

    fn final_tilt(&self) -> f32 {
        self.exact.ranges.prior_tilt()
    }

    fn rough(&mut self, model: &Model) -> f32 {
        self.rough.ln_likelihood(model)
    }

    fn exact(&mut self, model: &Model) -> f32 {
        self.exact.exact(model).ln_likelihood
    }

    fn rough_limit(&self) -> f32 {
        self.exact.nuisances.least_precision()
    }

    fn precision(&self, model: &Model) -> f32 {
        self.exact.nuisances.precision(model)
    }

    fn review(&mut self, models: &[Model], power: f32, rng: &mut Random) -> bool {
        self.reduction.review(&mut self.exact, &mut self.rough, models, power, rng)
    }

    fn propose(&mut self, model: &mut Model, powers: Powers, rng: &mut Random) -> Option<f32> {
        self.steps += 1;
        self.tuned = None;
        let choice = rng.random::<f32>();
        let trajectory = |step: f32| Trajectory { precision: powers.rough, tilt: powers.tilt, step, steps: LEAPS };
        if choice < PATH_SHARE {
            let stratum = *self.tuned.insert(Self::stratum(model));
            let step = self.tunings[stratum].step * rng.random_range(-0.6..0.6_f32).exp();
            return self.hamiltonian.propose(model, &mut self.rough, trajectory(step), rng);
        }
        if choice < PATH_SHARE + SWITCH_SHARE {
            let step = self.tunings[Explanation::Chargeable as usize].step * rng.random_range(-0.3..0.3_f32).exp();
            return self.hamiltonian.switch(model, &mut self.rough, trajectory(SWITCH_STEP * step), rng);
        }
        if choice < PATH_SHARE + SWITCH_SHARE + NUISANCE_SHARE * model.nuisances.len() as f32 {
            return moves::shift_nuisance(model, &self.exact.nuisances, rng);
        }
        self.moves[rng.random_range(0..self.moves.len())](model, &self.exact.ranges, rng)
    }

    fn observe(&mut self, accepted: bool) {
        if let Some(stratum) = self.tuned {
            self.tunings[stratum].tried += 1;
            self.tunings[stratum].accepted += u32::from(accepted);
        }
    }

    fn retune(&mut self, powers: Powers) {
        // A ridge narrows with the root of the power, and a step's error grows with its square.
        let narrowing = if self.power > 0.0 { (self.power / powers.rough).powf(0.2).max(0.7) } else { 1.0 };
        for tuning in &mut self.tunings {
            let excess =
                (tuning.accepted as f32 - PATH_ACCEPTANCE * tuning.tried as f32) / (tuning.tried as f32 + 10.0);
            let step = (tuning.step * narrowing * excess.exp()).clamp(0.01, 1.2);
            *tuning = if powers.rough > 0.0 { StepTuning { step, ..FIRST_TUNING } } else { FIRST_TUNING };
        }
        self.power = powers.rough;
    }

    fn work(&self) -> u64 {
        self.exact.cost.work + self.rough.cost.work + STEP_WORK * self.steps
    }
}
