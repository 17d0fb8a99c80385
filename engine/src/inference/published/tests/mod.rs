//! Every sampler against the problems with known answers.

mod components;
mod known;

use rand::SeedableRng;

use super::factor::{mean, variance};
use super::problem::Problem;
use super::{Method, Outcome};
use crate::Random;
use components::State;
use known::Known;

const METHODS: [Method; 4] = [Method::Davies, Method::Asmc, Method::Tempering, Method::FixedDimension];

impl Known {
    fn ln_factor(&self) -> f64 {
        let [null, alternative] = self.problem.hypotheses().map(|models| mean(&self.evidence[models]));
        (alternative / null).ln()
    }

    fn run(&mut self, method: Method, steps: f64, seed: u64) -> Outcome<State> {
        method.run(&mut self.problem, steps, &mut Random::seed_from_u64(seed))
    }

    /// Checks the Bayes factor, the posterior of each model, and each model's evidence where the method gives it.
    fn check(&mut self, method: Method, steps: f64) -> Outcome<State> {
        let outcome = self.run(method, steps, 1);
        let (factor, known) = (outcome.factor, self.ln_factor());
        assert!((factor.ln - known).abs() < 0.25 && factor.se < 0.2, "{method:?}: {factor:?} against {known}");
        assert!(!outcome.unconverged && !factor.is_lower_bound, "{method:?}");
        let table = outcome.diagnostics.ln_model_evidence.as_ref().map(|table| table.concat());
        for (model, evidence) in self.evidence.iter().enumerate() {
            let known = evidence / self.evidence.iter().sum::<f64>();
            let found = posterior_mean(&outcome, |state| (self.problem.model(state) == model).into());
            assert!((found - known).abs() < 0.05, "{method:?}, model {model}: {found} against {known}");
            if let Some(table) = table.as_ref().filter(|_| known > 0.05) {
                let error = table[model].unwrap() - evidence.ln();
                assert!(error.abs() < 0.4, "{method:?}, model {model}: ln evidence is off by {error}");
            }
        }
        outcome
    }
}

fn posterior_mean<S>(outcome: &Outcome<S>, value: impl Fn(&S) -> f64) -> f64 {
    let total: f64 = outcome.draws.iter().map(|(_, ln_weight)| ln_weight.exp()).sum();
    outcome.draws.iter().map(|(state, ln_weight)| value(state) * ln_weight.exp() / total).sum()
}

#[test]
fn polynomial_order_matches_the_closed_form() {
    let mut known = known::polynomial();
    for method in METHODS {
        known.check(method, 1e6);
    }
}

#[test]
fn the_gaussian_mixture_matches_the_mean_likelihood_over_the_prior() {
    let mut known = known::mixture();
    for method in METHODS {
        known.check(method, 6e5);
    }
}

#[test]
fn change_points_and_their_unknown_noise_match_the_recursion() {
    let (mut known, mean_noise) = known::change_points();
    // Change points settle early in annealing and seldom move again, so the SMC samplers need more work here.
    for (method, steps) in METHODS.into_iter().zip([1.2e7, 1.2e7, 2e6, 6e6]) {
        let share = posterior_mean(&known.check(method, steps), |state| state.noise.unwrap().into());
        let found = known::NOISE[0] + share * (known::NOISE[1] - known::NOISE[0]);
        assert!((found / mean_noise - 1.0).abs() < 0.03, "{method:?}: noise {found} against {mean_noise}");
    }
}

#[test]
fn laplace_is_exact_for_a_linear_problem() {
    let mut known = known::polynomial();
    let diagnostics = known.run(Method::FixedDimension, 1e6, 2).diagnostics;
    for (found, evidence) in diagnostics.ln_model_evidence_from_laplace.unwrap().concat().iter().zip(&known.evidence) {
        assert!((found.unwrap() - evidence.ln()).abs() < 0.1, "{found:?} against {}", evidence.ln());
    }
    assert!((diagnostics.ln_bfipd_from_laplace.unwrap() - known.ln_factor()).abs() < 0.1);
}

#[test]
fn principal_component_steps_are_tuned_to_their_rate() {
    let annealing = known::polynomial().run(Method::Davies, 5e5, 2).diagnostics.annealing.unwrap();
    assert!((annealing.acceptance - 0.44).abs() < 0.03, "{annealing:?}");
}

#[test]
fn stated_errors_match_the_scatter_over_seeds() {
    let mut known = known::polynomial();
    for method in METHODS {
        let outcomes: Vec<_> = (0..24).map(|seed| known.run(method, 6e4, seed)).collect();
        let squares =
            outcomes.iter().map(|outcome| ((outcome.factor.ln - known.ln_factor()) / outcome.factor.se).powi(2));
        let rms = mean(&squares.collect::<Vec<_>>()).sqrt();
        assert!((0.5..1.5).contains(&rms), "{method:?}: errors are {rms} times the stated ones");
        if let Some(eve) =
            outcomes.iter().map(|outcome| outcome.diagnostics.ln_bfipd_eve_se).collect::<Option<Vec<_>>>()
        {
            let scatter = variance(&outcomes.iter().map(|outcome| outcome.factor.ln).collect::<Vec<_>>()).sqrt();
            assert!((0.6..1.6).contains(&(mean(&eve) / scatter)), "{method:?}: Eve {} against {scatter}", mean(&eve));
        }
    }
}

#[test]
fn overwhelming_evidence_is_reported_as_a_lower_bound() {
    let mut known = known::polynomial();
    // A third term of 0 is 20 standard deviations from the data.
    let ln_likelihood = |state: &State| -0.5 * ((f64::from(*state.values.get(2).unwrap_or(&0.5)) - 0.9) / 0.02).powi(2);
    known.problem.ln_likelihood = Box::new(ln_likelihood);
    for method in METHODS {
        let factor = known.run(method, 2e5, 1).factor;
        assert!(factor.is_lower_bound && (4.0..197.0).contains(&factor.ln), "{method:?}: {factor:?}");
    }
}
