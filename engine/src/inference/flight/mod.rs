//! The flight sampler: independent SMC runs, until the answer is clear or the work is spent.

mod pooling;
mod smc;
mod target;

use super::likelihood::{Likelihood, RoughLikelihood};
use super::triage::notable_ln_factor;
use crate::Random;
use crate::earth::{Explanation, Model};
use crate::posterior::{BayesFactor, Disagreement, Posterior};
use crate::vector::LANES;
use pooling::{Pool, Run};
use smc::{STRATA, Size, Target};
use target::SoundingTarget;

/// At effort 1: the likelihood's units of work, the runs that share them, and the chains of each. Fewer and larger
/// runs would err less, since evidences have long tails, but would say less of their own error.
const WORK: f64 = 7e7;
const RUNS: f64 = 5.0;
const CHAINS: f64 = 38.0;
/// The shares of that work which a sounding may take: while it is near the threshold or a missed mode could bring it
/// there, and once its runs agree that it is not.
const OPEN_SHARE: f64 = 1.15;
const SETTLED_SHARE: f64 = 0.6;
/// Runs whose log evidences scatter by more than this have found different modes.
const MODE_SCATTER: f64 = 1.5;
/// A χ² this many standard deviations above its mean leaves room for a mode that no run has found.
const POOR_FIT_SDS: f64 = 1.5;
/// Plain ground that is this far behind fits poorly. It too may have such a mode, as a deep, strong conductor often is.
const POOR_PLAIN_LN_BFIPD: f64 = 12.0;
const MIN_RUNS: usize = 3;
const MIN_CHAINS: usize = 8;
/// These bound the particles, and so the memory, at any effort.
const MAX_CHAINS: usize = 128;
const MAX_RUNS: f64 = 24.0;
/// The earths from which the reduced model is learnt, at the least effort and from effort 1 up.
const EXAMPLES: [f64; 2] = [256.0, 768.0];
/// At effort 1, an error of ln BFIPD that is not worth more work.
const SMALL_ERROR: f64 = 0.2;

/// The share of the work of effort 1 that `decide` spends, at any effort, before it lets evidence stand.
const LEAST_TO_CONFIRM: f64 = 0.08;

/// This far from the threshold, the exact value of ln BFIPD matters little.
const CLEAR_LEAD: f64 = 2.0;

/// Makes runs one after another.
struct Sampling {
    target: SoundingTarget,
    size: Size,
    pool: Pool,
}

impl Sampling {
    fn new(likelihood: Likelihood, effort: f64, has_rivals: bool, evidence_only: bool, rng: &mut Random) -> Self {
        let work = WORK * effort / (RUNS * effort.powf(0.4)).clamp(MIN_RUNS as f64, MAX_RUNS);
        let relative_work = work * RUNS / WORK;
        let chains = ((CHAINS * relative_work.sqrt()) as usize).clamp(MIN_CHAINS, MAX_CHAINS);
        let examples = (EXAMPLES[1] * effort.sqrt()).clamp(EXAMPLES[0], EXAMPLES[1]) as usize;
        Self {
            pool: Pool::new(likelihood.ranges.max_chargeable_layers, relative_work),
            target: SoundingTarget::new(likelihood, has_rivals, examples, rng),
            size: Size { chains, work, evidence_only, contenders: [false; STRATA] },
        }
    }

    fn run(&mut self, rng: &mut Random) -> Run {
        Run::new(smc::run(&mut self.target, self.size, rng))
    }

    /// Gives the next run's chains to the rivals that may win: one that is near its threshold, and a body wherever
    /// plain layers have clearly failed, or in every third run where they may have. Each run's evidence stays unbiased,
    /// since only earlier runs decide this.
    fn choose_contenders(&mut self, threshold: f64) {
        let bfipd = self.bfipd().ln;
        let lead = if self.pool.len() % 3 == 1 { -CLEAR_LEAD } else { CLEAR_LEAD };
        self.size.contenders = Explanation::ALL.map(|explanation| {
            let is_close =
                self.pool.factor(explanation).ln > (notable_ln_factor(explanation, threshold) - 1.0).max(bfipd - 1.0);
            is_close || (explanation == Explanation::Body && bfipd > threshold + lead)
        });
    }

    fn bfipd(&self) -> BayesFactor {
        self.pool.factor(Explanation::Chargeable)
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

    /// Runs that agree on a poor fit may all have missed the good one.
    fn fits_poorly(&self) -> bool {
        let bins = self.target.exact.gates.len().min(LANES) as f64;
        self.pool.least_misfit() > bins + POOR_FIT_SDS * (2.0 * bins).sqrt()
    }

    /// The work that this sounding deserves at effort 1.
    fn allowance(&self, threshold: f64) -> f64 {
        let bfipd = self.bfipd();
        let is_near = (bfipd.ln - threshold).abs() < CLEAR_LEAD.max(3.0 * bfipd.se);
        let plain_fits_poorly = !bfipd.is_lower_bound && bfipd.ln > POOR_PLAIN_LN_BFIPD;
        let has_modes = !bfipd.is_lower_bound && (self.pool.evidence_scatter() > MODE_SCATTER || self.fits_poorly());
        let is_settled = !has_modes && self.disagreements().is_empty();
        WORK * if is_near || plain_fits_poorly {
            OPEN_SHARE
        } else if is_settled {
            SETTLED_SHARE
        } else {
            1.0
        }
    }

    fn evaluations(&self) -> u64 {
        self.target.exact.cost.evaluations + self.target.rough.cost.evaluations
    }

    /// Whether most of another run fits within `work`.
    fn affords_another(&self, work: f64) -> bool {
        self.target.work() as f64 * (1.0 + 0.6 / self.pool.len() as f64) <= work
    }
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
    let is_clear = |sampling: &Sampling| {
        let bfipd = sampling.bfipd();
        let decided = bfipd.se <= SMALL_ERROR / effort.sqrt() && (bfipd.ln - ip_threshold).abs() >= 5.0 * bfipd.se;
        ((decided && !sampling.fits_poorly()) || bfipd.is_lower_bound)
            && sampling.pool.conductance_discord() <= 0.4
            && sampling.pool.evidence_scatter() <= 1.0
    };
    while sampling.pool.len() < MIN_RUNS
        || (sampling.affords_another(effort * sampling.allowance(ip_threshold)) && !is_clear(&sampling))
    {
        let run = sampling.run(rng);
        sampling.pool.add_measured(run, &conductance_s, rng);
        sampling.choose_contenders(ip_threshold);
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

/// Only on which side of `threshold` the Bayes factor of `tested` lies, at a third of the work or less.
pub(super) fn decide(
    likelihood: Likelihood,
    effort: f64,
    tested: Explanation,
    threshold: f64,
    rng: &mut Random,
) -> Decision {
    let mut sampling = Sampling::new(likelihood, 0.6 * effort, tested.is_rival(), true, rng);
    sampling.size.contenders[tested as usize] = true;
    let is_clear = |factor: BayesFactor| factor.is_lower_bound || (factor.ln - threshold).abs() >= 4.0 * factor.se;
    // Small runs often miss plain ground that needs a large fault, and then agree that the evidence stands.
    let may_have_missed = |sampling: &Sampling| {
        sampling.pool.factor(tested).ln >= threshold && sampling.affords_another(WORK * LEAST_TO_CONFIRM)
    };
    while sampling.pool.len() < 2
        || may_have_missed(&sampling)
        || (sampling.affords_another(WORK * effort / 3.0) && !is_clear(sampling.pool.factor(tested)))
    {
        let run = sampling.run(rng);
        sampling.pool.add(run);
    }
    let plain = sampling.pool.draws(&[Explanation::Plain]).into_iter().step_by(8).map(|draw| draw.model).collect();
    let factors = Explanation::ALL.map(|explanation| sampling.pool.factor(explanation));
    Decision { factors, plain, likelihoods: sampling.evaluations() }
}
