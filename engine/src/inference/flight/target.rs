//! A sounding's posterior as the flight sampler sees it: which moves to try, how often, and with what step.

use rand::RngExt;

use super::lure;
use super::options::PATHS;
use super::smc::{Powers, STRATA, Target, Tilts};
use crate::Random;
use crate::earth::{DepthScale, Explanation, Model, RivalValues};
use crate::inference::likelihood::{Likelihood, Reduction, RoughLikelihood};
use crate::inference::moves::{self, Hamiltonian, Move, Trajectory, chargeability, conductivity, rival, thinness};

/// What a step costs before any evaluation, in the likelihood's unit of work.
const STEP_WORK: u64 = 8;
/// The steps between paths are shared among these by their weights, and each nuisance weighs 1. Paths move the values,
/// so most go to the layering.
const WEIGHTED_MOVES: [(Move, usize); 12] = [
    (conductivity::shift_value, 1),
    (conductivity::shift_interface, 1),
    (conductivity::squeeze_layer, 1),
    (conductivity::birth_or_death, 5),
    (conductivity::split_or_merge, 30),
    (chargeability::shift_value, 1),
    (chargeability::shift_base, 1),
    (chargeability::shift_dispersion, 2),
    (chargeability::birth_or_death, 5),
    (chargeability::switch, 2),
    (rival::shift_value, 1),
    (rival::birth_or_death, 4),
];

pub(super) struct SoundingTarget {
    pub exact: Likelihood,
    pub rough: RoughLikelihood,
    /// Whether the next run has the lure.
    pub has_lure: bool,
    reduction: Reduction,
    has_rivals: bool,
    /// Each as often as its weight.
    moves: Vec<Move>,
    hamiltonian: Hamiltonian,
    tunings: [StepTuning; STRATA],
    /// The stratum of each chain, if the last step was a path that tunes the leaps.
    tuned: Vec<usize>,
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
    pub fn new(mut exact: Likelihood, has_rivals: bool, effort: f64, rng: &mut Random) -> Self {
        let first: Vec<Model> = (0..128).map(|index| draw(&exact, Explanation::ALL[index % 2], rng)).collect();
        let (reduction, rough) = Reduction::for_annealing(&mut exact, &first, effort);
        Self {
            exact,
            rough,
            has_lure: false,
            reduction,
            has_rivals,
            moves: WEIGHTED_MOVES.into_iter().flat_map(|(each, weight)| std::iter::repeat_n(each, weight)).collect(),
            hamiltonian: Hamiltonian::default(),
            tunings: [FIRST_TUNING; STRATA],
            tuned: Vec::new(),
            power: 0.0,
            steps: 0,
        }
    }

    /// Teaches the rough likelihood the ground that the lure seeks.
    pub fn prepare_for_lure(&mut self, rng: &mut Random) {
        let ranges = self.exact.ranges.clone();
        self.reduction.broaden(&mut self.exact, &mut self.rough, |model| lure::over_a_conductor(model, &ranges, rng));
    }

    fn follow_paths(
        &mut self,
        models: &mut [Model],
        switches: bool,
        powers: Powers,
        rng: &mut Random,
    ) -> Vec<Option<f32>> {
        let [plain, chargeable, ..] = self.tunings.map(|tuning| tuning.step);
        let leaps = (PATHS.lengths[usize::from(switches)] / plain.max(chargeable)).round() as usize;
        let trajectory = Trajectory {
            precision: powers.rough,
            tilts: [powers.tilts.depths, powers.tilts.thinness],
            leaps: leaps.clamp(2, PATHS.most_leaps),
        };
        let mut varied = |step: f32| step * rng.random_range(-PATHS.spread..PATHS.spread).exp();
        if switches {
            // Both directions must take the same steps.
            let steps: Vec<f32> = models.iter().map(|_| varied(chargeable)).collect();
            return self.hamiltonian.switch(models, &steps, &mut self.rough, trajectory, rng);
        }
        self.tuned.extend(models.iter().map(Self::stratum));
        let steps: Vec<f32> = self.tuned.iter().map(|&stratum| varied(self.tunings[stratum].step)).collect();
        self.hamiltonian.propose(models, &steps, &mut self.rough, trajectory, rng)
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

    fn tilts(&self, model: &Model) -> Tilts {
        let (ranges, is_lured) = (&self.exact.ranges, self.has_lure && model.explanation() == Explanation::Plain);
        Tilts {
            depths: ranges.tilt(model),
            thinness: thinness::tilt(model),
            lure: if is_lured { lure::pull(model, ranges) } else { 0.0 },
        }
    }

    fn has_lure(&self) -> bool {
        self.has_lure
    }

    fn final_tilt(&self) -> f32 {
        self.exact.ranges.prior_tilt()
    }

    fn rough(&mut self, models: &[Model], chosen: &[usize], found: &mut [f32]) {
        self.rough.ln_likelihoods(models, chosen, found);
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

    fn propose(
        &mut self,
        models: &mut [Model],
        ln_ratios: &mut [Option<f32>],
        beat: usize,
        powers: Powers,
        rng: &mut Random,
    ) {
        self.steps += models.len() as u64;
        self.tuned.clear();
        if beat.is_multiple_of(PATHS.every) {
            let switches = (beat / PATHS.every).is_multiple_of(PATHS.switch_every);
            return ln_ratios.copy_from_slice(&self.follow_paths(models, switches, powers, rng));
        }
        for (model, ln_ratio) in models.iter_mut().zip(ln_ratios) {
            let choice = rng.random_range(0..(self.moves.len() + model.nuisances.len()) as u32);
            *ln_ratio = match self.moves.get(choice as usize) {
                Some(step) => step(model, &self.exact.ranges, rng),
                None => moves::shift_nuisance(model, &self.exact.nuisances, rng),
            };
        }
    }

    fn observe(&mut self, accepted: &[bool]) {
        for (&stratum, &accepted) in self.tuned.iter().zip(accepted) {
            self.tunings[stratum].tried += 1;
            self.tunings[stratum].accepted += u32::from(accepted);
        }
    }

    fn retune(&mut self, powers: Powers) {
        // A ridge narrows with the root of the power, and a step's error grows with its square.
        let narrowing = if self.power > 0.0 { (self.power / powers.rough).powf(0.2).max(0.7) } else { 1.0 };
        for tuning in &mut self.tunings {
            let excess =
                (tuning.accepted as f32 - PATHS.acceptance * tuning.tried as f32) / (tuning.tried as f32 + 10.0);
            let step = (tuning.step * narrowing * excess.exp()).clamp(0.01, 1.2);
            *tuning = if powers.rough > 0.0 { StepTuning { step, ..FIRST_TUNING } } else { FIRST_TUNING };
        }
        self.power = powers.rough;
    }

    fn work(&self) -> u64 {
        self.exact.cost.work + self.rough.cost.work + STEP_WORK * self.steps
    }
}
