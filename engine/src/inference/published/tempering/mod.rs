//! Parallel-tempered reversible-jump MCMC (Blatter et al. 2018).
//!
//! The cold chains of one ladder trade states all the time, so they agree whether or not they have converged. R-hat
//! and the error come from several independent ladders.

mod convergence;
mod ladder;

use super::Outcome;
use super::chain::{Particle, Tally};
use super::factor::{Factor, mean};
use super::problem::Problem;
use crate::Random;
use crate::posterior::Diagnostics;
use crate::posterior::workings::{RHat, Tempering};
use convergence::{batch_error, effective_size, split_r_hat};
use ladder::{COLD_CHAINS, Ladder, TEMPERATURES};

const LADDERS: usize = 4;
const BURN_IN_SHARE: f64 = 0.25;
/// Burn-in starts at this power and reaches 1 halfway, so that chains do not freeze in the first basin they meet.
const FIRST_POWER: f64 = 1e-4;
/// Times at which each ladder's cold chains are kept; a multiple of the batches.
const RECORDS: [usize; 2] = [16, 1024];
const MAX_R_HAT: f64 = 1.1;

pub(super) fn sample<P: Problem>(problem: &mut P, steps: f64, rng: &mut Random) -> Outcome<P::State> {
    let sweeps = steps / (LADDERS * TEMPERATURES.len()) as f64;
    let (burn_in, sampling) = ((BURN_IN_SHARE * sweeps) as usize, ((1.0 - BURN_IN_SHARE) * sweeps) as usize);
    let records = (sampling / 8).clamp(RECORDS[0], RECORDS[1]).next_multiple_of(RECORDS[0]);
    let interval = sampling.div_ceil(records).max(1);
    let mut swaps = [Tally::default(); TEMPERATURES.len()];
    // `shares` has the alternative's share of every cold state since the record before.
    let (mut kept, mut shares) = (Vec::new(), Vec::new());
    // Each walker's hypothesis. A few that are stuck in one would leave the cold chains steady, and wrong.
    let mut sides = vec![Vec::new(); LADDERS * TEMPERATURES.len()];
    for sides in sides.chunks_mut(TEMPERATURES.len()) {
        let (mut ladder, mut unkept_swaps) = (Ladder::new(problem, rng), swaps);
        for sweep in 0..burn_in {
            let power = FIRST_POWER.powf((1.0 - 2.0 * sweep as f64 / burn_in as f64).max(0.0));
            ladder.sweep(problem, power, &mut unkept_swaps, rng);
        }
        for _ in 0..records {
            let mut visits = 0;
            for _ in 0..interval {
                ladder.sweep(problem, 1.0, &mut swaps, rng);
                visits += ladder.cold().iter().filter(|chain| problem.is_alternative(&chain.state)).count();
            }
            shares.push(visits as f64 / (interval * COLD_CHAINS) as f64);
            kept.extend_from_slice(ladder.cold());
            ladder.walkers().for_each(|(walker, state)| sides[walker].push(f64::from(problem.is_alternative(state))));
        }
    }
    let series = |value: &dyn Fn(&Particle<P::State>) -> f64| kept.iter().map(value).collect::<Vec<f64>>();
    let ln_likelihoods = series(&|draw| draw.ln_likelihood);
    let unknowns = series(&|draw| problem.coordinates(&draw.state).len() as f64);
    let r_hat = RHat {
        ln_likelihood: split_r_hat(&ln_likelihoods, LADDERS),
        unknowns: split_r_hat(&unknowns, LADDERS),
        chargeable: split_r_hat(&sides.concat(), sides.len()),
    };
    let effective = effective_size(&ln_likelihoods, LADDERS).min(effective_size(&unknowns, LADDERS));
    let count = |shares: &[f64], se| Factor::from_share(mean(shares), se, effective, problem.ln_prior_odds());
    let diagnostics = Diagnostics {
        ln_bfipd_by_run: shares.chunks(records).map(|shares| count(shares, 0.0).ln).collect(),
        tempering: Some(Tempering {
            temperatures: TEMPERATURES.into(),
            swap_rates: swaps.map(Tally::rate).into(),
            r_hat,
        }),
        ..Diagnostics::default()
    };
    let counted = count(&shares, batch_error(&shares, LADDERS));
    Outcome {
        factor: if counted.is_lower_bound { counted } else { counted.allowing_for(1.0 - r_hat.chargeable.powi(-2)) },
        unconverged: r_hat.ln_likelihood.max(r_hat.unknowns).max(r_hat.chargeable) > MAX_R_HAT,
        draws: kept.into_iter().map(|draw| (draw.state, 0.0)).collect(),
        diagnostics,
    }
}
