//! The published samplers, as second opinions on the flight sampler.
//!
//! Each sees only a `Problem`, so the same code runs on the layered earth and on problems with known answers.

mod asmc;
mod chain;
mod davies;
mod earth;
mod evidence;
mod factor;
mod fixed_dimension;
mod gaussian;
mod jump;
mod problem;
mod tempering;
#[cfg(test)]
mod tests;

use super::likelihood::RoughLikelihood;
use super::{Likelihood, Sampler};
use crate::Random;
use crate::earth::Explanation;
use crate::posterior::{BayesFactor, Diagnostics, Disagreement, Draw, Posterior};
use earth::LayeredEarth;
use factor::Factor;
use problem::Problem;

/// The likelihood's units of work at effort 1.
const WORK: f64 = 7.5e7;

#[derive(Debug, Clone, Copy)]
pub(super) enum Method {
    Davies,
    Asmc,
    Tempering,
    FixedDimension,
}

/// What a sampler finds of any problem.
struct Outcome<S> {
    factor: Factor,
    /// Independent runs disagree on the posterior, or one ran out of stages.
    unconverged: bool,
    /// States with the logarithms of their weights, up to a constant.
    draws: Vec<(S, f64)>,
    diagnostics: Diagnostics,
}

impl Method {
    /// Makes about `steps` proposals, or the least that the method needs.
    fn run<P: Problem>(self, problem: &mut P, steps: f64, rng: &mut Random) -> Outcome<P::State> {
        match self {
            Self::Davies => davies::sample(problem, steps, rng),
            Self::Asmc => asmc::sample(problem, steps, rng),
            Self::Tempering => tempering::sample(problem, steps, rng),
            Self::FixedDimension => fixed_dimension::sample(problem, steps, rng),
        }
    }
}

/// `None` for the flight sampler.
pub(super) fn method(sampler: Sampler) -> Option<Method> {
    match sampler {
        Sampler::Flight => None,
        Sampler::Davies => Some(Method::Davies),
        Sampler::Asmc => Some(Method::Asmc),
        Sampler::Tempering => Some(Method::Tempering),
        Sampler::FixedDimension => Some(Method::FixedDimension),
    }
}

/// The papers know no rivals. `pilot`, a short run of the flight sampler, gives their evidence and the plain section,
/// and has taught `rough`.
pub(super) fn sample(
    method: Method,
    likelihood: Likelihood,
    (pilot, rough): (Posterior, RoughLikelihood),
    effort: f64,
    rng: &mut Random,
) -> (Posterior, Diagnostics) {
    let mut earth = LayeredEarth::new(likelihood, rough);
    let steps = WORK * effort / earth.work_per_step(rng);
    let Outcome { factor, unconverged, draws, diagnostics } = method.run(&mut earth, steps, rng);
    // A rival keeps its lead over the better of the layered explanations, since a lower bound has no common scale.
    let shift = factor.ln.max(0.0) - pilot.bfipd().ln.max(0.0);
    let mut factors = pilot.factors.map(|rival| BayesFactor { ln: rival.ln + shift, ..rival });
    factors[Explanation::Plain as usize] = BayesFactor::default();
    factors[Explanation::Chargeable as usize] =
        BayesFactor { ln: factor.ln, se: factor.se, is_lower_bound: factor.is_lower_bound };
    let causes = [(factor.is_vague(), Disagreement::Bfipd), (unconverged, Disagreement::Posterior)];
    let posterior = Posterior {
        factors,
        disagreements: causes.into_iter().filter_map(|(holds, cause)| holds.then_some(cause)).collect(),
        draws: draws.into_iter().map(|(model, ln_weight)| Draw { model, ln_weight }).collect(),
        plain: pilot.plain,
        bodies: pilot.bodies,
        likelihoods: earth.likelihood.cost.evaluations,
    };
    (posterior, diagnostics)
}
