//! Pools independent SMC runs, and judges by their disagreement how far the pooled answer can be trusted.

use super::smc::Outcome;
use crate::Random;
use crate::earth::Model;
use crate::inference::weights::{ln_sum_exp, systematic};
use crate::posterior::{Draw, Quantiles};

/// Models kept from each stratum of each island.
const KEPT: usize = 160;
/// A few islands can agree by luck, so their scatter is blended with what is usual for islands of the standard size, as
/// if two more had shown it. It grows between these values of ln BFIPD, as jumps between the strata become rare.
const USUAL_SCATTER: [f64; 2] = [0.45, 0.8];
const USUAL_AT: [f64; 2] = [-1.5, 0.0];
const USUAL_WEIGHT: f64 = 2.0;
/// The log evidences that weight the islands' models are shrunk to at most this standard deviation. Beyond it they are
/// mostly noise, and trusting them would report one island's mode as the whole posterior.
const TRUSTED_SCATTER: f64 = 1.5;

pub(super) struct Island {
    ln_evidence: [f64; 2],
    decisive: bool,
    cut_short: bool,
    /// Of both strata together.
    ln_mass: f64,
    /// Their weights sum to one.
    draws: Vec<Draw>,
    /// Of ln conductance, once measured.
    ln_conductance: Quantiles,
}

impl Island {
    pub fn new(outcome: Outcome<Model>, prior_shares: [f64; 2]) -> Self {
        let ln_masses = [0, 1].map(|stratum| outcome.ln_evidence[stratum] + prior_shares[stratum].ln());
        let ln_mass = ln_sum_exp(&ln_masses);
        let mut draws = Vec::new();
        for (models, ln_stratum) in outcome.models.into_iter().zip(ln_masses) {
            let stride = models.len().div_ceil(KEPT).max(1);
            let ln_weight = ln_stratum - ln_mass - (models.len().div_ceil(stride) as f64).ln();
            draws.extend(models.into_iter().step_by(stride).map(|model| Draw { model, ln_weight }));
        }
        let Outcome { ln_evidence, decisive, cut_short, .. } = outcome;
        Self { ln_evidence, decisive, cut_short, ln_mass, draws, ln_conductance: Quantiles::default() }
    }

    pub fn measure(mut self, conductance_s: impl Fn(&Model) -> f64, rng: &mut Random) -> Self {
        let ln_weights: Vec<f64> = self.draws.iter().map(|draw| draw.ln_weight).collect();
        let picked = systematic(&ln_weights, KEPT, rng).map(|index| conductance_s(&self.draws[index].model).ln());
        self.ln_conductance = Quantiles::of(picked).unwrap_or_default();
        self
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Odds {
    pub ln_bfipd: f64,
    pub se: f64,
    pub is_lower_bound: bool,
}

/// `size` is an island's work against the standard one's.
pub(super) fn odds(islands: &[Island], size: f64) -> Odds {
    let count = islands.len() as f64;
    let is_lower_bound = islands.iter().all(|island| island.decisive);
    let pooled = |left_out: usize| {
        let kept =
            || islands.iter().enumerate().filter(|(index, _)| *index != left_out).map(|(_, island)| island.ln_evidence);
        if is_lower_bound {
            return kept().map(|[plain, chargeable]| chargeable - plain).sum::<f64>() / kept().count() as f64;
        }
        // Evidences add, so one island that finds a mode outweighs the many that miss it.
        let total = |stratum: usize| ln_sum_exp(&kept().map(|ln_evidence| ln_evidence[stratum]).collect::<Vec<_>>());
        total(1) - total(0)
    };
    let jackknifed: Vec<f64> = (0..islands.len()).map(pooled).collect();
    let squares = (count - 1.0).powi(2) * sum_of_squares(&jackknifed);
    let ln_bfipd = pooled(usize::MAX);
    let leaning = ((ln_bfipd - USUAL_AT[0]) / (USUAL_AT[1] - USUAL_AT[0])).clamp(0.0, 1.0);
    let usual = USUAL_SCATTER[0] + leaning * (USUAL_SCATTER[1] - USUAL_SCATTER[0]);
    let scatter = (squares + USUAL_WEIGHT * usual.powi(2) / size) / (count - 1.0 + USUAL_WEIGHT);
    Odds { ln_bfipd, se: (scatter / count).sqrt(), is_lower_bound }
}

/// How far apart the median conductances of the better half of the islands lie, against what matters: 20%, or half
/// the width of the best island's 90% interval.
pub(super) fn conductance_discord(islands: &[Island]) -> f64 {
    let mut ranked: Vec<&Island> = islands.iter().collect();
    ranked.sort_by(|a, b| b.ln_mass.total_cmp(&a.ln_mass));
    let best = ranked[0].ln_conductance;
    let others = ranked[1..].iter().take(islands.len() / 2);
    let widest = others.map(|island| (island.ln_conductance.p50 - best.p50).abs()).fold(0.0, f64::max);
    widest / (0.5 * (best.p95 - best.p05)).max(1.2_f64.ln())
}

/// The standard deviation of the islands' log evidences.
pub(super) fn evidence_scatter(islands: &[Island]) -> f64 {
    let ln_masses: Vec<f64> = islands.iter().map(|island| island.ln_mass).collect();
    (sum_of_squares(&ln_masses) / (islands.len() - 1) as f64).sqrt()
}

pub(super) fn any_cut_short(islands: &[Island]) -> bool {
    islands.iter().any(|island| island.cut_short)
}

pub(super) fn draws(islands: Vec<Island>) -> Vec<Draw> {
    let trust = (TRUSTED_SCATTER / evidence_scatter(&islands)).min(1.0);
    let weighted = |island: Island| {
        island.draws.into_iter().map(move |draw| Draw { ln_weight: draw.ln_weight + trust * island.ln_mass, ..draw })
    };
    islands.into_iter().flat_map(weighted).collect()
}

fn sum_of_squares(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|value| (value - mean).powi(2)).sum()
}
