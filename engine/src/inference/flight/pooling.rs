//! Pools independent SMC runs, and judges by their disagreement how far the pooled answer can be trusted.

use super::smc::{Outcome, STRATA};
use crate::Random;
use crate::earth::{Explanation, Model};
use crate::inference::weights::{effective_share, ln_sum_exp, systematic};
use crate::posterior::{BayesFactor, Draw, Quantiles, sorted};

/// Models kept from each stratum of each run.
const KEPT: usize = 400;
/// In the section and the conductance, the prior probability of each rival against that of plain layers.
const RIVAL_SHARE: f64 = 0.25;
/// A few runs can agree by luck, so their scatter is blended with what is usual for runs of the standard size, as if
/// two more had shown it. It grows between these values of the ln Bayes factor, as jumps between the strata become rare.
const USUAL_SCATTER: [f64; 2] = [0.27, 0.55];
const USUAL_AT: [f64; 2] = [-1.0, 1.0];
const USUAL_WEIGHT: f64 = 2.0;
/// Between these larger values there are no jumps at all, and on real ground up to this much more scatter is usual.
const UNLINKED_AT: [f64; 2] = [4.0, 10.0];
const UNLINKED_SCATTER: f64 = 2.0;
/// Where the best run of the standard size leads the median run by more than this, in ln evidence, it has found a mode
/// that most miss, and there may be more. This share of the further lead is added to the error, up to the most.
const USUAL_LEAD: f64 = 2.0;
const UNSEEN_SHARE: f64 = 0.7;
const MOST_UNSEEN: f64 = 3.0;
/// The log evidences that weight the runs' models are shrunk to at most this standard deviation. Beyond it they are
/// mostly noise, and trusting them would report one run's mode as the whole posterior.
const TRUSTED_SCATTER: f64 = 1.5;

/// An outcome, thinned.
pub(super) struct Run {
    outcome: Outcome<Model>,
    /// Of ln conductance, once measured.
    ln_conductance: Quantiles,
}

impl Run {
    pub fn new(outcome: Outcome<Model>) -> Self {
        let thinned =
            |models: &Vec<Model>| models.iter().copied().step_by(models.len().div_ceil(KEPT).max(1)).collect();
        Self {
            outcome: Outcome { models: outcome.models.each_ref().map(thinned), ..outcome },
            ln_conductance: Quantiles::default(),
        }
    }
}

pub(super) struct Pool {
    runs: Vec<Run>,
    /// Of the prior probability of each stratum, up to a constant.
    ln_shares: [f64; STRATA],
    /// A run's work against the standard one's.
    relative_work: f64,
}

impl Pool {
    pub fn new(max_chargeable_layers: usize, relative_work: f64) -> Self {
        let ln_shares = [1.0, max_chargeable_layers as f64, RIVAL_SHARE, RIVAL_SHARE].map(f64::ln);
        Self { runs: Vec::new(), ln_shares, relative_work }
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

    /// Its error needs two runs. An explanation that the runs left out has a factor of 0.
    pub fn factor(&self, explanation: Explanation) -> BayesFactor {
        let (stratum, plain) = (explanation as usize, Explanation::Plain as usize);
        let is_lower_bound = self.runs.iter().all(|run| run.outcome.decisive);
        let evidences = |stratum: usize, left_out: usize| -> Vec<f64> {
            let kept = self.runs.iter().enumerate().filter(|(index, _)| *index != left_out);
            kept.map(|(_, run)| run.outcome.ln_evidence[stratum]).collect()
        };
        if stratum == plain || self.runs[0].outcome.ln_evidence[stratum] == f64::NEG_INFINITY {
            return BayesFactor {
                ln: if stratum == plain { 0.0 } else { f64::NEG_INFINITY },
                ..BayesFactor::default()
            };
        }
        // Evidences add, so one run that finds a mode outweighs the many that miss it.
        let pooled = |left_out: usize| {
            let total = |stratum: usize| ln_sum_exp(&evidences(stratum, left_out));
            if !is_lower_bound {
                return total(stratum) - total(plain);
            }
            // A bound is known only against chargeable ground.
            let chargeable = Explanation::Chargeable as usize;
            let (ahead, behind) = (evidences(chargeable, left_out), evidences(plain, left_out));
            let lead = ahead.iter().zip(behind).map(|(ahead, behind)| ahead - behind).sum::<f64>() / ahead.len() as f64;
            lead + total(stratum) - total(chargeable)
        };
        let (ln, count) = (pooled(usize::MAX), self.len() as f64);
        let jackknifed = (count - 1.0) / count * sum_of_squares(&(0..self.len()).map(pooled).collect::<Vec<_>>());
        // Where one run outweighs the rest, their number is no comfort.
        let effective_runs = count * effective_share(&evidences(stratum, usize::MAX), 1.0);
        let expected = self.usual_variance(ln, is_lower_bound) / effective_runs;
        let variance = ((count - 1.0) * jackknifed + USUAL_WEIGHT * expected) / (count - 1.0 + USUAL_WEIGHT);
        let unseen = if is_lower_bound { 0.0 } else { self.unseen_modes(stratum) };
        BayesFactor { ln, se: variance.sqrt().hypot(unseen), is_lower_bound }
    }

    /// Of one run's ln Bayes factor, where that is about `ln`.
    fn usual_variance(&self, ln: f64, is_lower_bound: bool) -> f64 {
        let along = |[from, to]: [f64; 2]| ((ln - from) / (to - from)).clamp(0.0, 1.0);
        let usual = USUAL_SCATTER[0] + along(USUAL_AT) * (USUAL_SCATTER[1] - USUAL_SCATTER[0]);
        let unlinked = if is_lower_bound { 0.0 } else { along(UNLINKED_AT) * UNLINKED_SCATTER };
        // Small runs seldom agree by luck, so their own scatter shows the second part.
        usual.powi(2) / self.relative_work + unlinked.powi(2) / self.relative_work.max(1.0)
    }

    /// What modes that no run has found may do to the ln Bayes factor of `stratum`. The jackknife cannot show it.
    fn unseen_modes(&self, stratum: usize) -> f64 {
        let of = |stratum: usize| self.runs.iter().map(move |run| run.outcome.ln_evidence[stratum]);
        let plain = Explanation::Plain as usize;
        let lead = |stratum: usize| {
            let ln_evidences = sorted(of(stratum));
            ln_evidences[self.len() - 1] - ln_evidences[self.len() / 2]
        };
        let excess = lead(stratum).max(lead(plain)) - USUAL_LEAD / self.relative_work.min(1.0).sqrt();
        // A mode that both strata share leaves their ratio alone.
        let ratios = sorted(of(stratum).zip(of(plain)).map(|(one, other)| one - other));
        (UNSEEN_SHARE * excess).clamp(0.0, MOST_UNSEEN).min(0.5 * (ratios[self.len() - 1] - ratios[0]))
    }

    /// The least χ² of the rough likelihood's bins that any run has reached, as a mean over its models.
    pub fn least_misfit(&self) -> f64 {
        self.runs.iter().map(|run| -2.0 * f64::from(run.outcome.ln_fit)).fold(f64::INFINITY, f64::min)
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
        spread / (0.5 * width).max(1.2_f64.ln())
    }

    /// The standard deviation of the runs' log evidences.
    pub fn evidence_scatter(&self) -> f64 {
        let ln_masses: Vec<f64> = self.runs.iter().map(|run| self.ln_mass(run, &Explanation::ALL)).collect();
        (sum_of_squares(&ln_masses) / (self.len() - 1) as f64).sqrt()
    }

    pub fn any_cut_short(&self) -> bool {
        self.runs.iter().any(|run| run.outcome.cut_short)
    }

    /// The posterior, given that the ground has one of the explanations `among`.
    pub fn draws(&self, among: &[Explanation]) -> Vec<Draw> {
        let trust = (TRUSTED_SCATTER / self.evidence_scatter()).min(1.0);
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

    /// ln BFIPD from runs with these log evidences of plain and of chargeable ground.
    fn bfipd(runs: &[[f64; 2]]) -> BayesFactor {
        let mut pool = Pool::new(4, 1.0);
        for &[plain, chargeable] in runs {
            let ln_evidence = [plain, chargeable, f64::NEG_INFINITY, f64::NEG_INFINITY];
            let models = Default::default();
            pool.add(Run::new(Outcome { ln_evidence, models, ln_fit: 0.0, decisive: false, cut_short: false }));
        }
        pool.factor(Explanation::Chargeable)
    }

    #[test]
    fn a_mode_that_most_runs_miss_widens_the_error_unless_both_hypotheses_share_it() {
        let with_best_three_at = |best: [f64; 2]| bfipd(&[[[0.0; 2]; 6].as_slice(), &[best; 3]].concat());
        let (own, shared) = (with_best_three_at([0.0, 6.0]), with_best_three_at([6.0, 6.0]));
        assert!((own.ln - ((6.0 + 3.0 * 6.0_f64.exp()) / 9.0).ln()).abs() < 1e-9);
        assert!(own.se > 2.0, "{own:?}");
        assert!(shared.ln.abs() < 1e-9 && shared.se < 0.2, "{shared:?}");
    }

    #[test]
    fn three_runs_that_agree_on_a_large_factor_may_be_lucky() {
        let (near, far) = (bfipd(&[[0.0, 2.0]; 3]), bfipd(&[[0.0, 12.0]; 3]));
        assert!(near.se < 0.3 && far.se > 0.8, "{near:?} {far:?}");
    }
}
