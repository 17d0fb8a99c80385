//! One run of waste-free SMC (Dau and Chopin 2022) over several hypotheses, with jumps between them.
//!
//! A bias on the odds keeps each stratum populated however unlikely it is, so their evidences come from the bias and
//! the weights and never saturate. Where jumps are accepted they correct the odds; where they are not, the run is
//! several evidence estimates side by side.

mod chain;

use crate::Random;
use crate::inference::weights::{effective_share, ln_sum_exp, systematic};
use chain::{Chain, Particle};

pub(crate) const STRATA: usize = 4;
/// The first two strata are the null hypothesis and its alternative. The rest are rivals to both.
const NULL: usize = 0;
const ALTERNATIVE: usize = 1;

/// A stratum is given up once it is this far behind: annealing it over data that it cannot fit takes very long.
const DECISIVE: f64 = 30.0;
/// Bounds the work; a run that needs more jumps straight to the posterior and says so.
const MAX_STAGES: usize = 120;
/// Stages after this many get less and less work.
const USUAL_STAGES: usize = 32;
/// Shares of a run's work: for the posterior itself, and for a cold stage on the way there.
const FINAL_SHARE: f64 = 0.13;
const STAGE_SHARE: f64 = 0.056;
/// The effective share of the particles that a step in power must leave.
const EFFECTIVE_SHARE: f64 = 0.63;
/// States kept from each chain, on the way and at the end.
const RECORDS: [usize; 2] = [24, 64];
/// Models that the target is shown at each stage.
const REVIEWED: usize = 48;
/// Chains against those of the alternative. The null hypothesis needs more layers to fit, and its evidence scatters most.
const NULL_WEIGHT: f64 = 1.5;
/// Likewise, of a rival that is out of contention.
const IDLE_RIVAL_WEIGHT: f64 = 0.15;
/// The share of the last power at which the tilt starts to give way to the prior.
const TILT_FADES_FROM: f32 = 0.1;

/// A posterior with strata of models, and a cheap stand-in for its likelihood.
pub(crate) trait Target {
    type Model: Copy;

    /// The prior probability of each stratum that the moves assume, up to a factor. 0 leaves a stratum out.
    fn prior_shares(&self) -> [f64; STRATA];
    /// From a stratum's prior, fully tilted.
    fn draw(&self, stratum: usize, rng: &mut Random) -> Self::Model;
    fn stratum(model: &Self::Model) -> usize;
    /// ln of the density of `draw` over that which the moves assume.
    fn tilt(&self, model: &Self::Model) -> f32;
    /// The power of the tilt that is left in the posterior.
    fn final_tilt(&self) -> f32;
    /// A cheap stand-in for the log likelihood, never above 0.
    fn rough(&mut self, model: &Self::Model) -> f32;
    fn exact(&mut self, model: &Self::Model) -> f32;
    /// The power to which the rough likelihood is annealed before the bridge to the exact one.
    fn rough_limit(&self) -> f32;
    /// The power of the rough likelihood that comes closest to the exact one, near `model`.
    fn precision(&self, model: &Self::Model) -> f32;
    /// Shows the target what the run has reached. Returns whether the rough likelihood has changed.
    fn review(&mut self, models: &[Self::Model], power: f32, rng: &mut Random) -> bool;
    /// As the functions in `moves`.
    fn propose(&mut self, model: &mut Self::Model, powers: Powers, rng: &mut Random) -> Option<f32>;
    /// Reports the fate of the last proposal.
    fn observe(&mut self, accepted: bool);
    /// Called between stages, the only time at which proposals may adapt.
    fn retune(&mut self, powers: Powers);
    fn work(&self) -> u64;
}

/// The powers on the rough likelihood and on the tilt, in the density that single moves keep.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Powers {
    pub rough: f32,
    pub tilt: f32,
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
    /// Rivals that get their full share of chains from the start. A few chains lose a mode that wins late.
    pub contenders: [bool; STRATA],
}

pub(crate) struct Outcome<M> {
    /// Of each stratum, given that stratum. For one that was given up it is an upper bound.
    pub ln_evidence: [f64; STRATA],
    /// Equally weighted within each stratum.
    pub models: [Vec<M>; STRATA],
    /// The leading stratum's mean rough log likelihood, at the power that stands for the exact one.
    pub ln_fit: f32,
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
    let mut stages = 0;
    while run.bridge < 1.0 && !(size.evidence_only && run.particles[NULL].is_empty()) {
        stages += 1;
        let starts = run.advance(stages >= MAX_STAGES);
        run.mutate(starts, size.work * run.work_share(stages));
    }
    for &(stratum, lag) in run.lags.iter().rev() {
        run.ln_evidence[stratum] = run.ln_evidence[lag.leader] - lag.by;
    }
    let leading = &run.particles[run.leader()];
    Outcome {
        ln_fit: run.powers().rough * leading.iter().map(|particle| particle.rough).sum::<f32>() / leading.len() as f32,
        ln_evidence: run.ln_evidence,
        decisive: run.particles[NULL].is_empty(),
        models: run.particles.map(|stratum| stratum.into_iter().map(|particle| particle.model).collect()),
        cut_short: stages >= MAX_STAGES,
    }
}

impl<'a, T: Target> Run<'a, T> {
    fn start(target: &'a mut T, size: Size, rng: &'a mut Random) -> Self {
        target.retune(Powers::default());
        let shares = target.prior_shares();
        let particles = std::array::from_fn(|stratum| {
            let count = if shares[stratum] > 0.0 { size.chains * 8 } else { 0 };
            (0..count).map(|_| Particle::new(target.draw(stratum, rng), target)).collect()
        });
        let ln_evidence = shares.map(|share| if share > 0.0 { 0.0 } else { f64::NEG_INFINITY });
        let (power, bridge, lags) = Default::default();
        Self { target, size, rng, power, bridge, particles, ln_evidence, lags, work_per_step: 40.0, block: 32 }
    }

    /// Takes the next step towards the posterior, as long as the weights allow, and picks the particles that start the
    /// next chains.
    fn advance(&mut self, hurry: bool) -> [Vec<Particle<T::Model>>; STRATA] {
        let limit = self.target.rough_limit();
        let mut ln_weights = self.review();
        let bridging = self.power >= limit;
        if bridging && self.bridge == 0.0 {
            for particle in self.particles.iter_mut().flatten() {
                particle.exact = self.target.exact(&particle.model);
            }
        }
        let (before, end) = if bridging { (self.bridge, 1.0) } else { (self.power, limit) };
        let increments = |after: f32| {
            let tilt_step = if bridging { 0.0 } else { self.tilt_at(after) - self.tilt_at(before) };
            let increment = |particle: &Particle<T::Model>| {
                let slope = if bridging { particle.exact - limit * particle.rough } else { particle.rough };
                f64::from(after - before) * f64::from(slope) + f64::from(tilt_step * particle.tilt)
            };
            self.particles.each_ref().map(|stratum| stratum.iter().map(increment).collect::<Vec<_>>())
        };
        let after = if hurry { end } else { furthest(before, end, |after| keeps_enough(&increments(after))) };
        let slopes = increments(after);
        *(if bridging { &mut self.bridge } else { &mut self.power }) = after;
        for ((ln_weights, slopes), ln_evidence) in ln_weights.iter_mut().zip(&slopes).zip(&mut self.ln_evidence) {
            ln_weights.iter_mut().zip(slopes).for_each(|(ln_weight, slope)| *ln_weight += slope);
            if !slopes.is_empty() {
                *ln_evidence += ln_sum_exp(ln_weights) - (slopes.len() as f64).ln();
            }
        }
        self.give_up_hopeless();
        let chains = self.share_chains();
        std::array::from_fn(|stratum| {
            let picked = systematic(&ln_weights[stratum], chains[stratum], self.rng);
            picked.map(|index| self.particles[stratum][index]).collect()
        })
    }

    /// Lets the target mend its rough likelihood, and returns the weights that make up for the change.
    fn review(&mut self) -> [Vec<f64>; STRATA] {
        let count: usize = self.particles.iter().map(Vec::len).sum();
        let shown = self.particles.iter().flatten().step_by(count.div_ceil(REVIEWED));
        let models: Vec<T::Model> = shown.map(|particle| particle.model).collect();
        let has_changed = self.power > 0.0 && self.target.review(&models, self.powers().rough, self.rng);
        let power = self.power * (1.0 - self.bridge);
        let mut reweigh = |particle: &mut Particle<T::Model>| {
            let before = particle.rough;
            if has_changed {
                particle.rough = self.target.rough(&particle.model);
            }
            f64::from(power * (particle.rough - before))
        };
        self.particles.each_mut().map(|stratum| stratum.iter_mut().map(&mut reweigh).collect())
    }

    fn live_strata(&self) -> impl Iterator<Item = usize> {
        (0..STRATA).filter(|&stratum| !self.particles[stratum].is_empty())
    }

    fn leader(&self) -> usize {
        self.live_strata().max_by(|&a, &b| self.ln_evidence[a].total_cmp(&self.ln_evidence[b])).unwrap_or(ALTERNATIVE)
    }

    /// The odds of the first two strata are wanted even where a rival leads, so only the alternative can rule out the
    /// null hypothesis, and nothing rules out the alternative.
    fn give_up_hopeless(&mut self) {
        for stratum in (0..STRATA).filter(|&stratum| stratum != ALTERNATIVE) {
            let leader = if stratum == NULL { ALTERNATIVE } else { self.leader() };
            let by = self.ln_evidence[leader] - self.ln_evidence[stratum];
            if by > DECISIVE && !self.particles[stratum].is_empty() {
                self.lags.push((stratum, Lag { leader, by }));
                self.particles[stratum].clear();
            }
        }
    }

    /// A rival gets few chains unless it is near the lead and ahead of the null hypothesis, which it mostly contains.
    fn share_chains(&self) -> [usize; STRATA] {
        let mut weights = [0.0; STRATA];
        let to_beat = (self.ln_evidence[self.leader()] - 3.0).max(self.ln_evidence[NULL] + 0.5);
        for stratum in self.live_strata() {
            weights[stratum] = match stratum {
                NULL => NULL_WEIGHT,
                ALTERNATIVE => 1.0,
                _ if self.size.contenders[stratum] || self.ln_evidence[stratum] > to_beat => 1.0,
                _ => IDLE_RIVAL_WEIGHT,
            };
        }
        let total: f64 = weights.iter().sum();
        weights
            .map(|weight| ((self.size.chains as f64 * weight / total).round() as usize).max(usize::from(weight > 0.0)))
    }

    /// Hot stages mix fast, and jumps between the strata mend their errors, so they need less.
    fn work_share(&self, stage: usize) -> f64 {
        if self.bridge >= 1.0 {
            return FINAL_SHARE;
        }
        let coldness = f64::from(20.0 * self.power / self.target.rough_limit()).powf(0.4).clamp(0.1, 1.0);
        STAGE_SHARE * coldness * (USUAL_STAGES as f64 / stage as f64).powi(4).min(1.0)
    }

    fn tilt_at(&self, power: f32) -> f32 {
        let left = (power.max(f32::MIN_POSITIVE) / self.target.rough_limit()).log(TILT_FADES_FROM).clamp(0.0, 1.0);
        left + (1.0 - left) * self.target.final_tilt()
    }

    fn powers(&self) -> Powers {
        let particles = || self.particles.iter().flatten();
        let precision = particles().map(|particle| self.target.precision(&particle.model)).sum::<f32>()
            / particles().count() as f32;
        Powers { rough: self.power + self.bridge * (precision - self.power), tilt: self.tilt_at(self.power) }
    }

    /// Runs a chain from each start and keeps states from all along it.
    fn mutate(&mut self, starts: [Vec<Particle<T::Model>>; STRATA], work: f64) {
        let (powers, shares, chains) = (self.powers(), self.target.prior_shares(), starts.each_ref().map(Vec::len));
        self.target.retune(powers);
        let leading = self.ln_evidence[self.leader()];
        let bias = std::array::from_fn(|stratum| match chains[stratum] {
            0 => f32::NEG_INFINITY,
            count => ((count as f64 / shares[stratum]).ln() + leading - self.ln_evidence[stratum]) as f32,
        });
        // Steps are counted out in advance: a chain that stopped on work would favour models that are slow to evaluate.
        let total: usize = chains.iter().sum();
        let steps = (work / self.work_per_step / total as f64).max(2.0) as usize;
        let records = RECORDS[usize::from(self.bridge >= 1.0)].min(steps);
        let work_before = self.target.work();
        let rough_left = self.power * (1.0 - self.bridge) - powers.rough;
        let mut chain = Chain::new(self.target, self.rng, powers, bias, [self.bridge, rough_left], self.block);
        self.particles.iter_mut().for_each(Vec::clear);
        for mut particle in starts.into_iter().flatten() {
            for _ in 0..records {
                self.particles[T::stratum(&particle.model)].push(particle);
                chain.advance(&mut particle, steps / records);
            }
        }
        self.block = chain.better_block();
        let spent = (self.target.work() - work_before) as f64 / (total * records * (steps / records)) as f64;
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
    spent * EFFECTIVE_SHARE <= live().map(Vec::len).sum::<usize>() as f64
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
