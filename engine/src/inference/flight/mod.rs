//! The flight sampler: independent SMC runs, called islands, until the answer is clear or the work is spent.

mod explorer;
mod islands;
mod smc;

use super::likelihood::Likelihood;
use crate::Random;
use crate::earth::Model;
use crate::posterior::{Draw, Posterior, is_borderline};
use explorer::Explorer;
use islands::Island;
pub(super) use islands::Odds;
use smc::{Size, Target};

/// At effort 1: the likelihood's units of work, and the islands that share them.
const WORK: f64 = 7.2e7;
const ISLANDS: f64 = 6.0;
const CHAINS: f64 = 8.0;
/// How many times that work a sounding may take while it may lie on either side of the threshold.
const OVERTIME: f64 = 1.5;
const MIN_ISLANDS: usize = 3;
const MIN_CHAINS: usize = 4;
/// Bounds the particles, and so the memory, at any effort.
const MAX_CHAINS: usize = 128;
const MAX_ISLANDS: f64 = 16.0;
/// At effort 1, an error of ln BFIPD that is not worth more work.
const SMALL_ERROR: f64 = 0.25;

/// Runs islands one after another.
struct Archipelago {
    explorer: Explorer,
    size: Size,
    islands: Vec<Island>,
}

impl Archipelago {
    fn new(likelihood: Likelihood, effort: f64, evidence_only: bool) -> Self {
        let work = WORK * effort / (ISLANDS * effort.powf(0.3)).clamp(MIN_ISLANDS as f64, MAX_ISLANDS);
        let chains = ((CHAINS * (work * ISLANDS / WORK).sqrt()) as usize).clamp(MIN_CHAINS, MAX_CHAINS);
        Self { explorer: Explorer::new(likelihood), size: Size { chains, work, evidence_only }, islands: Vec::new() }
    }

    fn run_island(&mut self, rng: &mut Random) -> Island {
        let outcome = smc::run(&mut self.explorer, self.size, rng);
        Island::new(outcome, self.explorer.prior_shares())
    }

    fn odds(&self) -> Odds {
        islands::odds(&self.islands, self.size.work * ISLANDS / WORK)
    }

    fn is_unconverged(&self) -> bool {
        let odds = self.odds();
        (!odds.is_lower_bound && odds.se > (0.2 * odds.ln_bfipd).clamp(1.0, 4.0))
            || islands::conductance_discord(&self.islands) > 1.0
            || islands::any_cut_short(&self.islands)
    }

    /// Whether most of another island fits within `work`.
    fn affords_another(&self, work: f64) -> bool {
        self.explorer.work() as f64 * (1.0 + 0.6 / self.islands.len() as f64) <= work
    }
}

pub(super) fn sample(
    likelihood: Likelihood,
    effort: f64,
    ip_threshold: f64,
    conductance_s: impl Fn(&Model) -> f64,
    rng: &mut Random,
) -> Posterior {
    let mut run = Archipelago::new(likelihood, effort, false);
    let is_clear = |run: &Archipelago| {
        let odds = run.odds();
        let decided = odds.se <= SMALL_ERROR / effort.sqrt() && (odds.ln_bfipd - ip_threshold).abs() >= 5.0 * odds.se;
        (decided || odds.is_lower_bound)
            && islands::conductance_discord(&run.islands) <= 0.4
            && islands::evidence_scatter(&run.islands) <= 1.5
    };
    let allowance = |run: &Archipelago| {
        let odds = run.odds();
        WORK * effort * if is_borderline(odds.ln_bfipd, odds.se, ip_threshold) { OVERTIME } else { 1.0 }
    };
    while run.islands.len() < MIN_ISLANDS || (run.affords_another(allowance(&run)) && !is_clear(&run)) {
        let island = run.run_island(rng).measure(&conductance_s, rng);
        run.islands.push(island);
    }
    let odds = run.odds();
    Posterior {
        ln_bfipd: odds.ln_bfipd,
        ln_bfipd_se: odds.se,
        is_lower_bound: odds.is_lower_bound,
        unconverged: run.is_unconverged(),
        likelihoods: run.explorer.likelihood.evaluations,
        draws: islands::draws(run.islands),
    }
}

/// Only which side of `ip_threshold` the odds lie, at a third of the work or less, with the models that were found.
pub(super) fn decide(likelihood: Likelihood, effort: f64, ip_threshold: f64, rng: &mut Random) -> (Odds, Vec<Draw>) {
    let mut run = Archipelago::new(likelihood, 0.6 * effort, true);
    let is_clear = |odds: Odds| odds.is_lower_bound || (odds.ln_bfipd - ip_threshold).abs() >= 4.0 * odds.se;
    while run.islands.len() < 2 || (run.affords_another(WORK * effort / 3.0) && !is_clear(run.odds())) {
        let island = run.run_island(rng);
        run.islands.push(island);
    }
    (run.odds(), islands::draws(run.islands))
}
