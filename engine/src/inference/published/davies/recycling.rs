//! One model's particles from recent stages, reweighted to the present one (Davies et al., section 3.2.4).

use std::collections::VecDeque;

use crate::inference::published::chain::Particle;
use crate::inference::published::gaussian::Gaussian;
use crate::inference::published::problem::Problem;
use crate::inference::weights::ln_sum_exp;

/// Earlier stages are so much broader that their particles would get no weight.
const STAGES: usize = 8;
const PARTICLES_A_STAGE: usize = 96;

struct Stage {
    power: f64,
    ln_evidence: f64,
    points: Vec<Vec<f32>>,
    ln_likelihoods: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Recycler {
    /// The last in which the model had particles.
    stages: VecDeque<Stage>,
}

impl Recycler {
    /// `particles` are equally weighted at `power`, where the model has `ln_evidence`.
    pub fn remember<P: Problem>(
        &mut self,
        problem: &P,
        particles: &[Particle<P::State>],
        power: f64,
        ln_evidence: f64,
    ) {
        let kept = particles.iter().step_by(particles.len() / PARTICLES_A_STAGE + 1);
        let (points, ln_likelihoods) =
            kept.map(|particle| (problem.coordinates(&particle.state).to_vec(), particle.ln_likelihood)).unzip();
        self.stages.truncate(STAGES - 1);
        self.stages.push_front(Stage { power, ln_evidence, points, ln_likelihoods });
    }

    /// Deterministic-mixture weights. Stages count by their particles, as a model's number changes from one to the next.
    fn ln_weights(&self, power: f64) -> Vec<f64> {
        let offsets: Vec<f64> =
            self.stages.iter().map(|stage| (stage.points.len() as f64).ln() - stage.ln_evidence).collect();
        let weigh = |ln_likelihood: &f64| {
            let terms = self.stages.iter().zip(&offsets).map(|(stage, offset)| offset + stage.power * ln_likelihood);
            power * ln_likelihood - ln_sum_exp(&terms.collect::<heapless::Vec<f64, STAGES>>())
        };
        self.stages.iter().flat_map(|stage| &stage.ln_likelihoods).map(weigh).collect()
    }

    /// Carries the evidence of a model that has no particles from one power to the next.
    pub fn ln_evidence_ratio(&self, from: f64, to: f64) -> f64 {
        ln_sum_exp(&self.ln_weights(to)) - ln_sum_exp(&self.ln_weights(from))
    }

    pub fn gaussian(&self, power: f64) -> Gaussian {
        let points: Vec<&[f32]> = self.stages.iter().flat_map(|stage| &stage.points).map(Vec::as_slice).collect();
        Gaussian::fit(&points, &self.ln_weights(power))
    }
}
