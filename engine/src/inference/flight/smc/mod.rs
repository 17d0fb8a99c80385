//! One run of waste-free SMC (Dau and Chopin 2022) over several hypotheses, with jumps between them.
//!
//! A bias on the odds keeps each stratum populated however unlikely it is, so their evidences come from the bias and
//! the weights and never saturate. Where jumps are accepted they correct the odds; where they are not, the run is
//! several evidence estimates side by side.

mod chain;

use super::options::ANNEALING;
use crate::Random;
use crate::inference::weights::{effective_share, ln_sum_exp, systematic};
use chain::{Chains, Particle, Stage};

pub(crate) const STRATA: usize = 4;
/// The first two strata are the null hypothesis and its alternative. The rest are rivals to both.
const NULL: usize = 0;
const ALTERNATIVE: usize = 1;

/// Models that the target is shown at each stage.
const REVIEWED: usize = 32;

/// A posterior with strata of models, and a cheap stand-in for its likelihood.
pub(crate) trait Target {
    type Model: Copy;

    /// The prior probability of each stratum that the moves assume, up to a factor. 0 leaves a stratum out.
    fn prior_shares(&self) -> [f64; STRATA];
    /// From a stratum's prior, fully tilted.
    fn draw(&self, stratum: usize, rng: &mut Random) -> Self::Model;
    fn stratum(model: &Self::Model) -> usize;
    fn tilts(&self, model: &Self::Model) -> Tilts;
    fn has_lure(&self) -> bool;
    /// The power of the depths' tilt that is left in the posterior.
    fn final_tilt(&self) -> f32;
    /// A cheap stand-in for the log likelihood, never above 0.
    fn rough(&mut self, models: &[Self::Model], chosen: &[usize], found: &mut [f32]);
    fn exact(&mut self, model: &Self::Model) -> f32;
    /// The power to which the rough likelihood is annealed before the bridge to the exact one.
    fn rough_limit(&self) -> f32;
    /// The power of the rough likelihood that comes closest to the exact one, near `model`.
    fn precision(&self, model: &Self::Model) -> f32;
    /// Shows the target what the run has reached. Returns whether the rough likelihood has changed.
    fn review(&mut self, models: &[Self::Model], power: f32, rng: &mut Random) -> bool;
    /// As the functions in `moves`, for each model. The kinds of move may follow the `beat`, in a cycle that reads the
    /// same backwards.
    fn propose(
        &mut self,
        models: &mut [Self::Model],
        ln_ratios: &mut [Option<f32>],
        beat: usize,
        powers: Powers,
        rng: &mut Random,
    );
    /// Reports the fate of the last proposals.
    fn observe(&mut self, accepted: &[bool]);
    /// Called between stages, the only time at which proposals may adapt.
    fn retune(&mut self, powers: Powers);
    fn work(&self) -> u64;
}

/// Terms of the log density that steer a run and are taken out by its end; or the powers on them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Tilts {
    /// The density of `Target::draw` over that which the moves assume.
    pub depths: f32,
    /// Models with thin layers are rare under the prior and win late, if at all. They must be in the population by then.
    pub thinness: f32,
    pub lure: f32,
}

impl Tilts {
    /// The sum of these terms at `powers`.
    fn at(self, powers: Self) -> f32 {
        self.depths * powers.depths + self.thinness * powers.thinness + self.lure * powers.lure
    }
}

/// The powers on the rough likelihood and on the tilts, in the density that single moves keep.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Powers {
    pub rough: f32,
    pub tilts: Tilts,
}

/// The size of a run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Size {
    /// Of all strata together.
    pub chains: usize,
    /// What a run of the usual number of stages spends.
    pub work: f64,
    /// Ends as soon as the null hypothesis is decisively behind, without a posterior.
    pub evidence_only: bool,
    /// A rival gets its full share of chains once the alternative leads the null hypothesis by this much. A few chains
    /// lose a mode that wins late.
    pub contends_from: [f64; STRATA],
}

pub(crate) struct Outcome<M> {
    /// Of each stratum, given that stratum. One that was given up is put as far behind as it then lay.
    pub ln_evidence: [f64; STRATA],
    /// Equally weighted within each stratum.
    pub models: [Vec<M>; STRATA],
    /// For each family that has survived, its share of each stratum's evidence. Families are nearly independent, so
    /// their differences show a single run's error (Chan and Lai 2013).
    pub families: Vec<[f64; STRATA]>,
    /// Each stratum's mean χ² by the rough likelihood; infinite for one that was given up.
    pub misfits: [f64; STRATA],
    /// The null hypothesis was given up.
    pub decisive: bool,
    pub cut_short: bool,
}

/// A stratum that has been given up lay `by` behind `leader`.
#[derive(Clone, Copy)]
struct Lag {
    leader: usize,
    by: f64,
}

struct Run<'a, T: Target> {
    target: &'a mut T,
    size: Size,
    rng: &'a mut Random,
    /// The power on the rough likelihood, and then the share of the way from there to the posterior.
    power: f32,
    bridge: f32,
    /// Empty for a stratum that was left out or given up.
    particles: [Vec<Particle<T::Model>>; STRATA],
    ln_evidence: [f64; STRATA],
    /// In the order in which they were given up.
    lags: Vec<(usize, Lag)>,
    work_per_step: f64,
    /// Steps between two corrections by the exact likelihood.
    block: usize,
}

pub(crate) fn run<T: Target>(target: &mut T, size: Size, rng: &mut Random) -> Outcome<T::Model> {
    let mut run = Run::start(target, size, rng);
    let (mut stages, mut share) = (0, 0.0);
    while run.bridge < 1.0 && !(size.evidence_only && run.particles[NULL].is_empty()) {
        stages += 1;
        let ln_weights = run.advance(stages >= ANNEALING.stages[1]);
        // `share` is still that of the stage which made these particles.
        if run.bridge >= 1.0 && share >= ANNEALING.last_share {
            run.particles = run.resample(&ln_weights, run.particles.each_ref().map(Vec::len));
            break;
        }
        let mut starts = run.resample(&ln_weights, run.share_chains());
        if stages == 1 {
            starts.iter_mut().flatten().zip(0..).for_each(|(particle, family)| particle.family = family);
        }
        share = run.work_share(stages);
        run.mutate(starts, size.work * share);
    }
    let mut families = vec![[0.0; STRATA]; size.chains];
    for (stratum, particles) in run.particles.iter().enumerate() {
        let share = (particles.len() as f64).recip();
        particles.iter().for_each(|particle| families[usize::from(particle.family)][stratum] += share);
    }
    families.retain(|shares| *shares != [0.0; STRATA]);
    for &(stratum, lag) in run.lags.iter().rev() {
        run.ln_evidence[stratum] = run.ln_evidence[lag.leader] - lag.by;
        families.iter_mut().for_each(|shares| shares[stratum] = shares[lag.leader]);
    }
    let power = f64::from(run.rough_power());
    let misfit = |stratum: &Vec<Particle<T::Model>>| match stratum.len() {
        0 => f64::INFINITY,
        count => -2.0 * power * stratum.iter().map(|particle| f64::from(particle.rough)).sum::<f64>() / count as f64,
    };
    Outcome {
        misfits: run.particles.each_ref().map(misfit),
        ln_evidence: run.ln_evidence,
        families,
        decisive: run.particles[NULL].is_empty(),
        models: run.particles.map(|stratum| stratum.into_iter().map(|particle| particle.model).collect()),
        cut_short: stages >= ANNEALING.stages[1],
    }
}

impl<'a, T: Target> Run<'a, T> {
    fn start(target: &'a mut T, size: Size, rng: &'a mut Random) -> Self {
        target.retune(Powers::default());
        let shares = target.prior_shares();
        let particles = std::array::from_fn(|stratum| {
            let count =
                if shares[stratum] > 0.0 { (ANNEALING.draws_per_chain * size.chains as f64) as usize } else { 0 };
            let models: Vec<T::Model> = (0..count).map(|_| target.draw(stratum, rng)).collect();
            Particle::all(&models, target)
        });
        let ln_evidence = shares.map(|share| if share > 0.0 { 0.0 } else { f64::NEG_INFINITY });
        let (power, bridge, lags) = Default::default();
        Self {
            target,
            size,
            rng,
            power,
            bridge,
            particles,
            ln_evidence,
            lags,
            work_per_step: 25.0,
            block: ANNEALING.longest_block / 2,
        }
    }

    /// Takes the next step towards the posterior, as far as the weights allow, and returns their logarithms.
    fn advance(&mut self, hurry: bool) -> [Vec<f64>; STRATA] {
        let limit = self.target.rough_limit();
        let mut ln_weights = self.review();
        let mut increments = ln_weights.each_ref().map(|stratum| vec![0.0; stratum.len()]);
        if self.power < limit {
            let from = self.tilts_at(self.power);
            let tilted = |particle: &Particle<_>, to| f64::from(particle.tilts.at(to) - particle.tilts.at(from));
            self.power = self.step_towards([self.power, limit], hurry, &mut increments, |power| {
                let (step, to) = (f64::from(power - self.power), self.tilts_at(power));
                move |particle| step * f64::from(particle.rough) + tilted(particle, to)
            });
        }
        // The last step in power is mostly a short one, so the bridge starts with the room that it leaves.
        if self.power >= limit {
            if self.bridge == 0.0 {
                for particle in self.particles.iter_mut().flatten() {
                    particle.exact = self.target.exact(&particle.model);
                }
            }
            self.bridge = self.step_towards([self.bridge, 1.0], hurry, &mut increments, |bridge| {
                let step = f64::from(bridge - self.bridge);
                move |particle| step * f64::from(particle.exact - limit * particle.rough)
            });
        }
        for ((ln_weights, increments), ln_evidence) in ln_weights.iter_mut().zip(&increments).zip(&mut self.ln_evidence)
        {
            ln_weights.iter_mut().zip(increments).for_each(|(ln_weight, increment)| *ln_weight += increment);
            if !increments.is_empty() {
                *ln_evidence += ln_sum_exp(ln_weights) - (increments.len() as f64).ln();
            }
        }
        self.give_up_hopeless();
        ln_weights
    }

    fn resample(
        &mut self,
        ln_weights: &[Vec<f64>; STRATA],
        counts: [usize; STRATA],
    ) -> [Vec<Particle<T::Model>>; STRATA] {
        std::array::from_fn(|stratum| {
            let picked = systematic(&ln_weights[stratum], counts[stratum], self.rng);
            picked.map(|index| self.particles[stratum][index]).collect()
        })
    }

    /// Goes from `before` as far towards `end` as the weights allow, and adds to each particle's increment what
    /// `increment_to` gives it for that.
    fn step_towards<Increment: Fn(&Particle<T::Model>) -> f64>(
        &self,
        [before, end]: [f32; 2],
        hurry: bool,
        increments: &mut [Vec<f64>; STRATA],
        increment_to: impl Fn(f32) -> Increment,
    ) -> f32 {
        let increments_at = |after: f32| {
            let increment = increment_to(after);
            std::array::from_fn(|stratum| {
                let particles = self.particles[stratum].iter().zip(&increments[stratum]);
                particles.map(|(particle, so_far)| so_far + increment(particle)).collect()
            })
        };
        let after = if hurry { end } else { furthest(before, end, |after| keeps_enough(&increments_at(after))) };
        *increments = increments_at(after);
        after
    }

    /// Lets the target mend its rough likelihood, and returns the weights that make up for the change.
    fn review(&mut self) -> [Vec<f64>; STRATA] {
        let count: usize = self.particles.iter().map(Vec::len).sum();
        let shown = self.particles.iter().flatten().step_by(count.div_ceil(REVIEWED));
        let models: Vec<T::Model> = shown.map(|particle| particle.model).collect();
        let has_changed = self.power > 0.0 && self.target.review(&models, self.rough_power(), self.rng);
        let power = self.power * (1.0 - self.bridge);
        self.particles.each_mut().map(|stratum| {
            if !has_changed {
                return vec![0.0; stratum.len()];
            }
            let models: Vec<T::Model> = stratum.iter().map(|particle| particle.model).collect();
            let reweigh = |(particle, fresh): (&mut Particle<_>, Particle<_>)| {
                f64::from(power * (fresh.rough - std::mem::replace(&mut particle.rough, fresh.rough)))
            };
            stratum.iter_mut().zip(Particle::all(&models, self.target)).map(reweigh).collect()
        })
    }

    fn live_strata(&self) -> impl Iterator<Item = usize> {
        (0..STRATA).filter(|&stratum| !self.particles[stratum].is_empty())
    }

    /// The log evidences so far, without what thinness and a lure add for the time being.
    fn standings(&self) -> [f64; STRATA] {
        let powers = Tilts { depths: 0.0, ..self.tilts_at(self.power) };
        std::array::from_fn(|stratum| {
            let particles = &self.particles[stratum];
            let pulls: f32 = particles.iter().map(|particle| particle.tilts.at(powers)).sum();
            self.ln_evidence[stratum] - f64::from(pulls) / particles.len().max(1) as f64
        })
    }

    fn leader(&self, standings: &[f64; STRATA]) -> usize {
        self.live_strata().max_by(|&a, &b| standings[a].total_cmp(&standings[b])).unwrap_or(ALTERNATIVE)
    }

    /// The odds of the first two strata are wanted even where a rival leads, so only the alternative can rule out the
    /// null hypothesis, and nothing rules out the alternative.
    fn give_up_hopeless(&mut self) {
        let standings = self.standings();
        for stratum in (0..STRATA).filter(|&stratum| stratum != ALTERNATIVE) {
            let leader = if stratum == NULL { ALTERNATIVE } else { self.leader(&standings) };
            let by = standings[leader] - standings[stratum];
            if by > ANNEALING.decisive && !self.particles[stratum].is_empty() {
                self.lags.push((stratum, Lag { leader, by }));
                self.particles[stratum].clear();
            }
        }
    }

    fn share_chains(&self) -> [usize; STRATA] {
        let standings = self.standings();
        let (mut weights, [behind, ahead]) = ([0.0; STRATA], ANNEALING.contention);
        let lead = match self.particles[NULL].is_empty() {
            true => ANNEALING.decisive,
            false => standings[ALTERNATIVE] - standings[NULL],
        };
        let to_beat = (standings[self.leader(&standings)] - behind).max(standings[NULL] + ahead);
        for stratum in self.live_strata() {
            weights[stratum] = match stratum {
                NULL => ANNEALING.null_weights[usize::from(self.target.has_lure())],
                ALTERNATIVE => 1.0,
                _ if lead >= self.size.contends_from[stratum] || standings[stratum] > to_beat => 1.0,
                _ => 0.0,
            };
        }
        let total: f64 = weights.iter().sum();
        let least = ANNEALING.least_chains.min(self.size.chains / ANNEALING.least_chains_in);
        let shared = self.size.chains - least * self.live_strata().count();
        let mut chains = [0; STRATA];
        for stratum in self.live_strata() {
            chains[stratum] = least + (shared as f64 * weights[stratum] / total).round() as usize;
        }
        // The largest takes up the rounding, so that the chains fill whole vectors.
        let largest = (0..STRATA).max_by_key(|&stratum| chains[stratum]).unwrap_or(ALTERNATIVE);
        chains[largest] = chains[largest] + self.size.chains - chains.iter().sum::<usize>();
        chains
    }

    fn work_share(&self, stage: usize) -> f64 {
        if self.bridge >= 1.0 {
            return ANNEALING.last_share;
        }
        let (share, [growth, least]) = (f64::from(self.power / self.target.rough_limit()), ANNEALING.hot_work);
        let coldness = (share / ANNEALING.cold_from).powf(growth).clamp(least, 1.0);
        let lateness = (ANNEALING.stages[0] as f64 / stage as f64).powi(4).min(1.0);
        ANNEALING.stage_share * coldness * lateness
    }

    fn tilts_at(&self, power: f32) -> Tilts {
        let share = (power.max(f32::MIN_POSITIVE) / self.target.rough_limit()).min(1.0);
        let left = share.log(ANNEALING.tilt_fades_from).clamp(0.0, 1.0);
        // These stay nearly to the end, as the modes that they are for win late.
        let [thinness, lure] = ANNEALING.rises_at.map(|rise| share / (share + rise) * (1.0 - share * share));
        Tilts { depths: left + (1.0 - left) * self.target.final_tilt(), thinness, lure }
    }

    fn rough_power(&self) -> f32 {
        let particles = || self.particles.iter().flatten();
        let precision = particles().map(|particle| self.target.precision(&particle.model)).sum::<f32>()
            / particles().count() as f32;
        self.power + self.bridge * (precision - self.power)
    }

    /// Runs a chain from each start and keeps states from all along it.
    fn mutate(&mut self, starts: [Vec<Particle<T::Model>>; STRATA], work: f64) {
        let powers = Powers { rough: self.rough_power(), tilts: self.tilts_at(self.power) };
        let (shares, chains) = (self.target.prior_shares(), starts.each_ref().map(Vec::len));
        self.target.retune(powers);
        let leading = self.ln_evidence[self.leader(&self.ln_evidence)];
        // One chain of each stratum is its anchor, and so has no part in the balance of jumps.
        let bias = std::array::from_fn(|stratum| match chains[stratum].saturating_sub(1) {
            0 => f32::NEG_INFINITY,
            count => ((count as f64 / shares[stratum]).ln() + leading - self.ln_evidence[stratum]) as f32,
        });
        // Steps are counted out in advance: a chain that stopped on work would favour models that are slow to evaluate.
        let total: usize = chains.iter().sum();
        let steps = (work / self.work_per_step / total as f64).max(ANNEALING.least_steps) as usize;
        let records = ANNEALING.records.min(steps);
        let work_before = self.target.work();
        let rough_left = self.power * (1.0 - self.bridge) - powers.rough;
        let stage = Stage { powers, bias, left_out: [self.bridge, rough_left] };
        let mut walkers = Chains::new(self.target, self.rng, starts, stage, self.block);
        let mut kept = Vec::with_capacity(records * total);
        for record in 0..records {
            walkers.advance((steps + record) / records);
            kept.extend_from_slice(&walkers.particles);
        }
        // With kin side by side, systematic resampling gives each chain and each mode almost exactly its due.
        self.particles.iter_mut().for_each(Vec::clear);
        for particle in (0..total).flat_map(|chain| kept[chain..].iter().step_by(total)) {
            self.particles[T::stratum(&particle.model)].push(*particle);
        }
        self.block = walkers.better_block();
        let spent = (self.target.work() - work_before) as f64 / (total * steps) as f64;
        self.work_per_step = spent.max(1.0);
        for stratum in (0..STRATA).filter(|&stratum| chains[stratum] > 0) {
            self.ln_evidence[stratum] +=
                (self.particles[stratum].len() as f64 / (chains[stratum] * records) as f64).ln();
        }
    }
}

/// Whether these weights leave the strata enough effective particles.
fn keeps_enough(ln_weights: &[Vec<f64>; STRATA]) -> bool {
    let live = || ln_weights.iter().filter(|stratum| !stratum.is_empty());
    let spent: f64 = live().map(|stratum| stratum.len() as f64 / effective_share(stratum, 1.0)).sum();
    spent * ANNEALING.effective_share <= live().map(Vec::len).sum::<usize>() as f64
}

/// The furthest value from `before` towards `end` that `is_allowed`, to within a few per cent of the step.
fn furthest(before: f32, end: f32, is_allowed: impl Fn(f32) -> bool) -> f32 {
    if is_allowed(end) {
        return end;
    }
    let (mut low, mut high) = ((end - before) * 1e-12, end - before);
    for _ in 0..9 {
        let middle = (low * high).sqrt();
        if is_allowed(before + middle) { low = middle } else { high = middle }
    }
    (before + low).max(before.next_up()).min(end)
}

#[cfg(test)]
mod tests;
