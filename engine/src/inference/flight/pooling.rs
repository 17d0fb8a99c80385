//! Pools independent SMC runs, and judges by the disagreement of their families how far the pooled answer can be trusted.

use super::options::DOUBTS;
use super::smc::{Outcome, STRATA};
use crate::Random;
use crate::earth::{Explanation, Model};
use crate::inference::weights::{ln_sum_exp, systematic};
use crate::posterior::{BayesFactor, Draw, Quantiles};

/// Models kept from each stratum of each run.
const KEPT: usize = 400;
/// In the section and the conductance, the prior probability of each rival against that of plain layers.
const RIVAL_SHARE: f64 = 0.25;
/// The most that one family adds to an error. Beyond this, its absence shows only how badly the others have missed.
const MOST_FAMILY_ERROR: f64 = 4.6;

/// An outcome, thinned.
pub(super) struct Run {
    outcome: Outcome<Model>,
    had_lure: bool,
    /// Of ln conductance, once measured.
    ln_conductance: Quantiles,
}

impl Run {
    pub fn new(outcome: Outcome<Model>, had_lure: bool) -> Self {
        let thinned =
            |models: &Vec<Model>| models.iter().copied().step_by(models.len().div_ceil(KEPT).max(1)).collect();
        Self {
            outcome: Outcome { models: outcome.models.each_ref().map(thinned), ..outcome },
            had_lure,
            ln_conductance: Quantiles::default(),
        }
    }
}

pub(super) struct Pool {
    runs: Vec<Run>,
    /// Of the prior probability of each stratum, up to a constant.
    ln_shares: [f64; STRATA],
}

impl Pool {
    pub fn new(max_chargeable_layers: usize) -> Self {
        let ln_shares = [1.0, max_chargeable_layers as f64, RIVAL_SHARE, RIVAL_SHARE].map(f64::ln);
        Self { runs: Vec::new(), ln_shares }
    }

    pub fn len(&self) -> usize {
        self.runs.len()
    }

    pub fn add(&mut self, run: Run) {
        self.runs.push(run);
    }

    /// As `add`, for a pool that is asked about conductance.
    pub fn add_measured(&mut self, mut run: Run, conductance_s: impl Fn(&Model) -> f64, rng: &mut Random) {
        let draws: Vec<Draw> = self.draws_of(&run, &Explanation::ALL, 1.0).collect();
        let ln_weights: Vec<f64> = draws.iter().map(|draw| draw.ln_weight).collect();
        let picked = systematic(&ln_weights, KEPT, rng).map(|index| conductance_s(&draws[index].model).ln());
        run.ln_conductance = Quantiles::of(picked).unwrap_or_default();
        self.add(run);
    }

    /// Against plain ground. An explanation that the runs left out has a factor of 0.
    pub fn ln_factor(&self, explanation: Explanation) -> f64 {
        self.ln_total(explanation) - self.ln_total(Explanation::Plain)
    }

    /// That, with its error.
    pub fn factor(&self, explanation: Explanation) -> BayesFactor {
        let ln = self.ln_factor(explanation);
        if explanation == Explanation::Plain || !ln.is_finite() {
            return BayesFactor { ln, ..BayesFactor::default() };
        }
        let is_lower_bound = self.runs.iter().all(|run| run.outcome.decisive);
        // A bound is known only against chargeable ground.
        let known = if is_lower_bound { Explanation::Chargeable } else { Explanation::Plain };
        BayesFactor { ln, se: self.error_between(explanation, known), is_lower_bound }
    }

    /// Evidences add, so one run that finds a mode outweighs the many that miss it.
    fn ln_total(&self, explanation: Explanation) -> f64 {
        let ln_evidences = Vec::from_iter(self.runs.iter().map(|run| run.outcome.ln_evidence[explanation as usize]));
        if ln_evidences[0].is_finite() { ln_sum_exp(&ln_evidences) } else { f64::NEG_INFINITY }
    }

    /// Each family's share of an explanation's evidence, and the logarithm of the share that is left without it.
    fn shares(&self, explanation: Explanation) -> Vec<[f64; 2]> {
        let (stratum, ln_total) = (explanation as usize, self.ln_total(explanation));
        let weights = Vec::from_iter(self.runs.iter().map(|run| (run.outcome.ln_evidence[stratum] - ln_total).exp()));
        let mut found = Vec::new();
        for (index, (run, weight)) in self.runs.iter().zip(&weights).enumerate() {
            // A subtraction would lose the other runs where this one outweighs them.
            let others: f64 = weights[..index].iter().chain(&weights[index + 1..]).sum();
            for shares in &run.outcome.families {
                let left = others + weight * (1.0 - shares[stratum]).max(0.0);
                found.push([weight * shares[stratum], left.max(f64::MIN_POSITIVE).ln()]);
            }
        }
        found
    }

    /// The standard error of the ln Bayes factor between two explanations, by leaving out each family in turn.
    pub fn error_between(&self, one: Explanation, other: Explanation) -> f64 {
        let square = |([share, ln_left], [other_share, other_ln_left]): ([f64; 2], [f64; 2])| {
            // What a family gives to both cancels. But one that holds most of both has too few others to check its odds.
            (ln_left - other_ln_left).abs().min(MOST_FAMILY_ERROR).powi(2) + (share * other_share).powi(2)
        };
        self.shares(one).into_iter().zip(self.shares(other)).map(square).sum::<f64>().sqrt()
    }

    /// How far the χ² of plain ground lies above that of `explanation`, each in the run that has most evidence for it.
    pub fn misfit_gap(&self, explanation: Explanation) -> f64 {
        let misfit = |explanation| self.best_for(explanation).outcome.misfits[explanation as usize];
        misfit(Explanation::Plain) - misfit(explanation)
    }

    fn best_for(&self, explanation: Explanation) -> &Run {
        let ln_evidence = |run: &Run| run.outcome.ln_evidence[explanation as usize];
        self.runs.iter().max_by(|a, b| ln_evidence(a).total_cmp(&ln_evidence(b))).expect("there are runs")
    }

    /// Whether the lure has found far better plain ground than any ordinary run.
    pub fn is_lure_rewarded(&self) -> bool {
        let (best, plain) = (self.best_for(Explanation::Plain), Explanation::Plain as usize);
        let lead = |run: &Run| best.outcome.ln_evidence[plain] - run.outcome.ln_evidence[plain];
        best.had_lure && self.runs.iter().all(|run| run.had_lure || lead(run) > DOUBTS.misfit_gap / 2.0)
    }

    pub fn has_tried_lure(&self) -> bool {
        self.runs.iter().any(|run| run.had_lure)
    }

    /// How far apart the median conductances of the better half of the runs lie, against what matters: 20%, or half
    /// the width of their usual 90% interval.
    pub fn conductance_discord(&self) -> f64 {
        let mut ranked: Vec<&Run> = self.runs.iter().collect();
        ranked.sort_by(|a, b| self.ln_mass(b, &Explanation::ALL).total_cmp(&self.ln_mass(a, &Explanation::ALL)));
        let better: Vec<Quantiles> = ranked.iter().take(self.len() / 2 + 1).map(|run| run.ln_conductance).collect();
        let count = better.len() as f64;
        let medians: Vec<f64> = better.iter().map(|run| run.p50).collect();
        // Of two runs, this is their difference.
        let spread = (2.0 * sum_of_squares(&medians) / (count - 1.0)).sqrt();
        let width = better.iter().map(|run| run.p95 - run.p05).sum::<f64>() / count;
        spread / (0.5 * width).max(DOUBTS.alike_conductance.ln_1p())
    }

    /// The standard deviation of the runs' log evidences, over all explanations.
    pub fn scatter(&self) -> f64 {
        let ln_masses: Vec<f64> = self.runs.iter().map(|run| self.ln_mass(run, &Explanation::ALL)).collect();
        (sum_of_squares(&ln_masses) / (self.len() - 1) as f64).sqrt()
    }

    pub fn any_cut_short(&self) -> bool {
        self.runs.iter().any(|run| run.outcome.cut_short)
    }

    /// The posterior, given that the ground has one of the explanations `among`.
    pub fn draws(&self, among: &[Explanation]) -> Vec<Draw> {
        let trust = (DOUBTS.mode_scatter / self.scatter()).min(1.0);
        self.runs.iter().flat_map(|run| self.draws_of(run, among, trust)).collect()
    }

    fn ln_mass(&self, run: &Run, among: &[Explanation]) -> f64 {
        let ln_mass = |&explanation: &Explanation| {
            run.outcome.ln_evidence[explanation as usize] + self.ln_shares[explanation as usize]
        };
        ln_sum_exp(&among.iter().map(ln_mass).collect::<Vec<_>>())
    }

    /// Their weights sum to the run's evidence, to the power `trust`.
    fn draws_of<'a>(&'a self, run: &'a Run, among: &'a [Explanation], trust: f64) -> impl Iterator<Item = Draw> + 'a {
        let ln_mass = self.ln_mass(run, among);
        among.iter().flat_map(move |&explanation| {
            let models = &run.outcome.models[explanation as usize];
            let ln_weight = self.ln_mass(run, &[explanation]) - (1.0 - trust) * ln_mass - (models.len() as f64).ln();
            models.iter().map(move |&model| Draw { model, ln_weight })
        })
    }
}

fn sum_of_squares(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|value| (value - mean).powi(2)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ln BFIPD from runs with these log evidences of plain and of chargeable ground, each of `count` equal families.
    /// Where the two hypotheses do not `mix`, each has such families of its own.
    fn bfipd(runs: &[[f64; 2]], count: usize, mix: bool) -> BayesFactor {
        let (mut pool, share) = (Pool::new(4), 1.0 / count as f64);
        let kinds =
            if mix { vec![[share, share, 0.0, 0.0]] } else { vec![[share, 0.0, 0.0, 0.0], [0.0, share, 0.0, 0.0]] };
        for &[plain, chargeable] in runs {
            let outcome = Outcome {
                ln_evidence: [plain, chargeable, f64::NEG_INFINITY, f64::NEG_INFINITY],
                families: kinds.repeat(count),
                models: Default::default(),
                misfits: [0.0; STRATA],
                decisive: false,
                cut_short: false,
            };
            pool.add(Run::new(outcome, false));
        }
        pool.factor(Explanation::Chargeable)
    }

    #[test]
    fn a_mode_that_most_runs_miss_widens_the_error_unless_both_hypotheses_share_it() {
        let with_best_three_at = |best: [f64; 2]| bfipd(&[[[0.0; 2]; 6].as_slice(), &[best; 3]].concat(), 1, true);
        let (own, shared) = (with_best_three_at([0.0, 6.0]), with_best_three_at([6.0, 6.0]));
        assert!((own.ln - ((6.0 + 3.0 * 6.0_f64.exp()) / 9.0).ln()).abs() < 1e-9);
        // The number of runs that find the mode is binomial, which leaves this error in its logarithm.
        let binomial = ((1.0 - 3.0 / 9.0) / 3.0_f64).sqrt();
        assert!((binomial..1.5 * binomial).contains(&own.se), "{own:?}");
        assert!(shared.ln.abs() < 1e-9 && shared.se < 0.2, "{shared:?}");
    }

    #[test]
    fn one_family_that_holds_both_evidences_is_not_believed() {
        assert!(bfipd(&[[0.0, 0.0], [20.0, 20.0]], 1, true).se >= 0.99);
        assert!(bfipd(&[[0.0, 3.0], [20.0, 20.0]], 1, true).se >= 3.0);
    }

    #[test]
    fn runs_that_agree_may_be_lucky_unless_many_families_survive() {
        for count in [2, 20] {
            // The number of survivors under each hypothesis is a Poisson count.
            let (found, poisson) = (bfipd(&[[0.0, 12.0]; 2], count, false), (1.0 / count as f64).sqrt());
            assert!((poisson..1.2 * poisson).contains(&found.se), "{found:?}");
        }
    }
}
