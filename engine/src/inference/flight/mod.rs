//! The flight sampler: independent SMC runs, pooled, until the answer is clear or the work is spent.

mod explorer;
mod smc;

use super::likelihood::Likelihood;
use super::weights::ln_sum_exp;
use crate::Random;
use crate::earth::Model;
use crate::posterior::{Draw, Posterior};
use explorer::Explorer;
use smc::{Outcome, Size, Target};

/// The likelihood's units of work at effort 1.
const WORK: f64 = 4e7;

pub(super) fn sample(likelihood: Likelihood, effort: f64, rng: &mut Random) -> Posterior {
    let mut explorer = Explorer::new(likelihood);
    let count = 4.0_f32 as usize;
    let work = WORK * effort / count as f64;
    let fin = f64::from(0.25_f32);
    let size = Size {
        chains: ((f64::from(32.0_f32) * (work / 1.5e7).sqrt()) as usize).clamp(3, 256),
        records: 12.0_f32 as usize,
        stage_work: (work * (1.0 - fin) / f64::from(14.0_f32)) as u64,
        final_work: (work * fin) as u64,
        evidence_only: false,
    };
    let islands: Vec<Outcome<Model>> = (0..count).map(|_| smc::run(&mut explorer, size, rng)).collect();
    let pooled =
        [0, 1].map(|stratum| ln_sum_exp(&islands.iter().map(|island| island.ln_evidence[stratum]).collect::<Vec<_>>()));
    let ln_bfipd = pooled[1] - pooled[0];
    let spread = islands.iter().map(|i| (i.ln_evidence[1] - i.ln_evidence[0] - ln_bfipd).powi(2)).sum::<f64>()
        / (count * (count.max(2) - 1)) as f64;
    let shares = explorer.prior_shares();
    let mut draws = Vec::new();
    for island in &islands {
        for (stratum, models) in island.models.iter().enumerate() {
            let kept: Vec<&Model> = models.iter().step_by(models.len().div_ceil(128).max(1)).collect();
            let ln_weight = island.ln_evidence[stratum] + (shares[stratum] / kept.len() as f64).ln();
            draws.extend(kept.into_iter().map(|model| Draw { model: model.clone(), ln_weight }));
        }
    }
    Posterior {
        ln_bfipd,
        ln_bfipd_se: spread.sqrt(),
        is_lower_bound: islands.iter().all(|island| island.decisive),
        unconverged: islands.iter().any(|island| island.cut_short),
        draws,
        likelihoods: explorer.likelihood.evaluations,
    }
}
