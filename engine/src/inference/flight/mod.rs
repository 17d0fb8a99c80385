//! The flight sampler: independent SMC runs, until another is not worth its work.

mod lure;
mod options;
mod pooling;
mod smc;
mod target;

use super::likelihood::{Likelihood, RoughLikelihood};
use super::triage::notable_ln_factor;
use crate::Random;
use crate::earth::{Explanation, Model};
use crate::posterior::{BayesFactor, Disagreement, Posterior};
use crate::vector::LANES;
use options::{BUDGET, DOUBTS};
use pooling::{Pool, Run};
use smc::{STRATA, Size, Target};
use target::SoundingTarget;

/// A second run shows whether the conductance can be trusted, and may have the lure.
const LEAST_RUNS: usize = 2;

/// Makes runs one after another. Earlier runs decide how the next is made, which does not change what it estimates.
struct Sampling {
    target: SoundingTarget,
    /// Of an ordinary run.
    run_work: f64,
    evidence_only: bool,
    /// As in `Size`.
    contends_from: [f64; STRATA],
    pool: Pool,
}

impl Sampling {
    fn new(likelihood: Likelihood, effort: f64, has_rivals: bool, evidence_only: bool, rng: &mut Random) -> Self {
        let [fewest, most] = BUDGET.runs;
        let runs = (BUDGET.most_work / BUDGET.run_work * effort.powf(BUDGET.runs_power)).clamp(fewest, most);
        Self {
            pool: Pool::new(likelihood.ranges.max_chargeable_layers),
            target: SoundingTarget::new(likelihood, has_rivals, effort, rng),
            run_work: BUDGET.most_work * effort / runs,
            evidence_only,
            contends_from: [f64::INFINITY; STRATA],
        }
    }

    fn run(&mut self, has_lure: bool, rng: &mut Random) -> Run {
        if has_lure && !self.pool.has_tried_lure() {
            self.target.prepare_for_lure(rng);
        }
        self.target.has_lure = has_lure;
        let work = if has_lure { self.run_work.max(BUDGET.least_search) } else { self.run_work };
        let Self { evidence_only, contends_from, .. } = *self;
        let size = Size { chains: chains_for(work), work, evidence_only, contends_from };
        Run::new(smc::run(&mut self.target, size, rng), has_lure)
    }

    /// Gives the next run's chains to the rivals that may win: one that is near its threshold, and a body wherever
    /// plain layers have clearly failed, or in every third run where they may have. Otherwise a body waits until they
    /// fail within the run.
    fn choose_contenders(&mut self, threshold: f64) {
        let [near, clear] = DOUBTS.rival_margins;
        let contends = |explanation: Explanation| {
            let bfipd = self.pool.ln_factor(Explanation::Chargeable);
            let lead = if self.pool.len() % 3 == 1 { -clear } else { clear };
            self.pool.ln_factor(explanation) > notable_ln_factor(explanation, threshold).max(bfipd) - near
                || (explanation == Explanation::Body && bfipd > threshold + lead)
        };
        self.contends_from = Explanation::ALL.map(|explanation| match explanation {
            _ if self.pool.len() > 0 && contends(explanation) => f64::NEG_INFINITY,
            Explanation::Body => threshold + clear,
            _ => f64::INFINITY,
        });
    }

    fn bfipd(&self) -> BayesFactor {
        self.pool.factor(Explanation::Chargeable)
    }

    /// Whether there is evidence against plain ground that a missed mode of it could undo.
    fn doubts_lead(&self, threshold: f64) -> bool {
        [Explanation::Chargeable, Explanation::Body].into_iter().any(|explanation| {
            self.pool.ln_factor(explanation) > notable_ln_factor(explanation, threshold)
                && self.pool.misfit_gap(explanation) > DOUBTS.misfit_gap
        })
    }

    /// The lure gets one try at such evidence, at any effort.
    fn owes_search(&self, threshold: f64) -> bool {
        self.pool.len() > 0 && !self.pool.has_tried_lure() && self.doubts_lead(threshold)
    }

    /// A lure that was rewarded is in every second run.
    fn wants_lure(&self, threshold: f64) -> bool {
        self.owes_search(threshold) || (!self.pool.len().is_multiple_of(2) && self.pool.is_lure_rewarded())
    }

    fn disagreements(&self) -> Vec<Disagreement> {
        let bfipd = self.bfipd();
        let causes = [
            (!bfipd.is_lower_bound && bfipd.se > (0.2 * bfipd.ln).clamp(1.0, 4.0), Disagreement::Bfipd),
            (self.pool.conductance_discord() > 1.0, Disagreement::Conductance),
            (self.pool.any_cut_short(), Disagreement::Annealing),
        ];
        causes.into_iter().filter_map(|(holds, cause)| holds.then_some(cause)).collect()
    }

    /// The share of the most work that this sounding deserves.
    fn deserved_share(&self, effort: f64, threshold: f64) -> f64 {
        let bfipd = self.bfipd();
        let has_modes = self.pool.conductance_discord() > 0.7 || self.pool.scatter() > DOUBTS.mode_scatter;
        if has_modes || (!bfipd.is_lower_bound && self.doubts_lead(threshold)) {
            return 1.0;
        }
        let weighed = |error: f64, lead: f64| error / (1.0 + lead.abs() / BUDGET.clear_lead);
        let mut error = weighed(bfipd.se, bfipd.ln - 2.0 * bfipd.se - threshold);
        // Where a rival has beaten plain layers, the verdict hangs on it against chargeable ground.
        for rival in Explanation::ALL.into_iter().filter(|explanation| explanation.is_rival()) {
            let ln_factor = self.pool.ln_factor(rival);
            if ln_factor > notable_ln_factor(rival, threshold) && bfipd.ln.is_finite() {
                let between = self.pool.error_between(rival, Explanation::Chargeable);
                error = error.max(weighed(between, ln_factor - bfipd.ln));
            }
        }
        (effort * (error / BUDGET.worthy_error).powi(2)).powi(2).min(1.0)
    }

    fn evaluations(&self) -> u64 {
        self.target.exact.cost.evaluations + self.target.rough.cost.evaluations
    }

    /// Whether most of another run fits within this share of the most work at effort 1.
    fn affords_another(&self, share: f64) -> bool {
        self.target.work() as f64 * (1.0 + 0.6 / self.pool.len() as f64) <= share * BUDGET.most_work
    }
}

/// They fill whole vectors.
fn chains_for(work: f64) -> usize {
    let vectors = (BUDGET.chains * (work / BUDGET.run_work).powf(BUDGET.chains_power) / LANES as f64).round() as usize;
    (vectors * LANES).clamp(LANES, BUDGET.most_chains)
}

/// The posterior, and the rough likelihood as it was learnt on the way.
pub(super) fn sample(
    likelihood: Likelihood,
    effort: f64,
    ip_threshold: f64,
    conductance_s: impl Fn(&Model) -> f64,
    rng: &mut Random,
) -> (Posterior, RoughLikelihood) {
    let mut sampling = Sampling::new(likelihood, effort, true, false, rng);
    while sampling.pool.len() < LEAST_RUNS
        || sampling.owes_search(ip_threshold)
        || sampling.affords_another(effort * sampling.deserved_share(effort, ip_threshold))
    {
        sampling.choose_contenders(ip_threshold);
        let run = sampling.run(sampling.wants_lure(ip_threshold), rng);
        sampling.pool.add_measured(run, &conductance_s, rng);
    }
    let posterior = Posterior {
        factors: Explanation::ALL.map(|explanation| sampling.pool.factor(explanation)),
        disagreements: sampling.disagreements(),
        draws: sampling.pool.draws(&Explanation::ALL),
        plain: sampling.pool.draws(&[Explanation::Plain]),
        bodies: sampling.pool.draws(&[Explanation::Body]),
        likelihoods: sampling.evaluations(),
    };
    (posterior, sampling.target.rough)
}

/// What `decide` finds.
pub(super) struct Decision {
    pub factors: [BayesFactor; STRATA],
    /// Some of the plain models.
    pub plain: Vec<Model>,
    pub likelihoods: u64,
}

/// Only on which side of `threshold` the Bayes factor of `tested` lies.
pub(super) fn decide(
    likelihood: Likelihood,
    effort: f64,
    tested: Explanation,
    threshold: f64,
    rng: &mut Random,
) -> Decision {
    let [most, least_to_confirm] = BUDGET.guard_shares;
    let mut sampling = Sampling::new(likelihood, 0.5 * effort, tested.is_rival(), true, rng);
    sampling.contends_from[tested as usize] = f64::NEG_INFINITY;
    let is_clear = |factor: BayesFactor| factor.is_lower_bound || (factor.ln - threshold).abs() >= 4.0 * factor.se;
    while sampling.pool.len() < LEAST_RUNS
        || (sampling.pool.ln_factor(tested) >= threshold && sampling.affords_another(least_to_confirm))
        || (sampling.affords_another(most * effort) && !is_clear(sampling.pool.factor(tested)))
    {
        let run = sampling.run(false, rng);
        sampling.pool.add(run);
    }
    let plain = sampling.pool.draws(&[Explanation::Plain]).into_iter().step_by(8).map(|draw| draw.model).collect();
    let factors = Explanation::ALL.map(|explanation| sampling.pool.factor(explanation));
    Decision { factors, plain, likelihoods: sampling.evaluations() }
}
