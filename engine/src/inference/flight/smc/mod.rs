//! One run of waste-free SMC (Dau and Chopin 2022) over two hypotheses, with jumps between them.
//!
//! A bias on the odds keeps both strata equally populated however unlikely one is, so their evidences come from the
//! bias and the weights and never saturate. Where jumps are accepted they correct the odds; where they are not, the run
//! is two evidence estimates side by side.

use rand::RngExt;
use rand_distr::Exp1;

use crate::Random;
use crate::inference::weights::{effective_share, ln_sum_exp, systematic};

/// The first stratum is given up once it is this far behind: annealing it over data that it cannot fit takes very long.
const DECISIVE: f64 = 30.0;
/// Bounds the work; a run that needs more jumps straight to the posterior and says so.
const MAX_STAGES: usize = 120;
/// Stages after this many get less and less work.
const USUAL_STAGES: usize = 32;
/// Shares of a run's work for one cold stage and for the last.
const STAGE_SHARE: f64 = 0.056;
const FINAL_SHARE: f64 = 0.2;
/// States kept from each chain.
const RECORDS: usize = 16;
const FINAL_RECORDS: usize = 48;
const EFFECTIVE_SHARE: f64 = 0.6;

/// A posterior with two strata of models and a cheap stand-in for its likelihood.
pub(crate) trait Target {
    type Model: Clone;

    /// The prior probability of each stratum.
    fn prior_shares(&self) -> [f64; 2];
    /// From a stratum's prior, tilted.
    fn draw(&self, stratum: usize, rng: &mut Random) -> Self::Model;
    fn stratum(model: &Self::Model) -> usize;
    /// ln of the density of `draw` over the prior's. Annealing starts from the tilted prior, and the bridge undoes it.
    fn tilt(&self, model: &Self::Model) -> f32;
    /// A cheap stand-in for the log likelihood, never above 0.
    fn rough(&mut self, model: &Self::Model) -> f32;
    fn exact(&mut self, model: &Self::Model) -> f32;
    /// The power to which the rough likelihood is annealed before the bridge to the exact one.
    fn rough_limit(&self) -> f32;
    /// As the functions in `moves`.
    fn propose(&mut self, model: &mut Self::Model, heat: Heat, rng: &mut Random) -> Option<f32>;
    /// Reports the fate of the last proposal.
    fn observe(&mut self, accepted: bool);
    /// Called between stages, the only time at which proposals may adapt.
    fn retune(&mut self, heat: Heat);
    fn work(&self) -> u64;
}

/// The tempered log likelihood is `rough` × the rough one + `bridge` × what the exact one adds to it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Heat {
    pub rough: f32,
    pub bridge: f32,
}

/// The size of a run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Size {
    /// For each stratum.
    pub chains: usize,
    /// What a run of the usual number of stages spends.
    pub work: f64,
    /// Ends as soon as the second stratum is decisively ahead, without a posterior.
    pub evidence_only: bool,
}

#[derive(Clone)]
struct Particle<M> {
    model: M,
    rough: f32,
    tilt: f32,
    /// The exact log likelihood less the fully annealed rough one; 0 before the bridge.
    correction: f32,
}

pub(crate) struct Outcome<M> {
    /// Of each stratum, given that stratum.
    pub ln_evidence: [f64; 2],
    /// Equally weighted within each stratum.
    pub models: [Vec<M>; 2],
    /// The first stratum was given up, so its evidence is an upper bound.
    pub decisive: bool,
    pub cut_short: bool,
}

struct Run<'a, T: Target> {
    target: &'a mut T,
    size: Size,
    rng: &'a mut Random,
    heat: Heat,
    particles: [Vec<Particle<T::Model>>; 2],
    ln_evidence: [f64; 2],
    /// The log odds at which the first stratum was given up.
    lead: Option<f64>,
    work_per_step: f64,
}

pub(crate) fn run<T: Target>(target: &mut T, size: Size, rng: &mut Random) -> Outcome<T::Model> {
    target.retune(Heat::default());
    let particles = [0, 1].map(|stratum| {
        let draw = |_| {
            let model = target.draw(stratum, rng);
            Particle { rough: target.rough(&model), tilt: target.tilt(&model), correction: 0.0, model }
        };
        (0..size.chains * RECORDS).map(draw).collect()
    });
    let mut run = Run {
        target,
        size,
        rng,
        heat: Heat::default(),
        particles,
        ln_evidence: [0.0; 2],
        lead: None,
        work_per_step: 100.0,
    };
    let mut stages = 0;
    while run.heat.bridge < 1.0 && !(size.evidence_only && run.lead.is_some()) {
        stages += 1;
        let starts = run.advance(stages >= MAX_STAGES);
        run.mutate(starts, size.work * run.work_share(stages));
    }
    let ln_evidence = run.lead.map_or(run.ln_evidence, |lead| [run.ln_evidence[1] - lead, run.ln_evidence[1]]);
    Outcome {
        ln_evidence,
        models: run.particles.map(|stratum| stratum.into_iter().map(|particle| particle.model).collect()),
        decisive: run.lead.is_some(),
        cut_short: stages >= MAX_STAGES,
    }
}

impl<T: Target> Run<'_, T> {
    /// Raises the heat as far as the weights allow, and picks the particles that start the next chains.
    fn advance(&mut self, hurry: bool) -> Vec<Particle<T::Model>> {
        let limit = self.target.rough_limit();
        let bridging = self.heat.rough >= limit;
        if bridging && self.heat.bridge == 0.0 {
            for particle in self.particles.iter_mut().flatten() {
                particle.correction = self.target.exact(&particle.model) - limit * particle.rough;
            }
        }
        let slope = |particle: &Particle<T::Model>| {
            f64::from(if bridging { particle.correction - particle.tilt } else { particle.rough })
        };
        let slopes = self.particles.each_ref().map(|stratum| stratum.iter().map(slope).collect::<Vec<_>>());
        let (dial, end) = if bridging { (&mut self.heat.bridge, 1.0) } else { (&mut self.heat.rough, limit) };
        let (before, room) = (*dial, f64::from(end - *dial));
        let step = if hurry { room } else { largest_step(&slopes, room) };
        *dial = if step < room { (before + step as f32).max(before.next_up()).min(end) } else { end };
        let step = f64::from(*dial - before);
        let ln_weights = slopes.map(|slopes| slopes.iter().map(|slope| step * slope).collect::<Vec<_>>());
        for (ln_evidence, ln_weights) in
            self.ln_evidence.iter_mut().zip(&ln_weights).filter(|(_, weights)| !weights.is_empty())
        {
            *ln_evidence += ln_sum_exp(ln_weights) - (ln_weights.len() as f64).ln();
        }
        let lead = self.ln_evidence[1] - self.ln_evidence[0];
        if self.lead.is_none() && lead > DECISIVE {
            self.lead = Some(lead);
        }
        let (strata, chains) =
            if self.lead.is_some() { (1..2, 2 * self.size.chains) } else { (0..2, self.size.chains) };
        let mut starts = Vec::with_capacity(2 * self.size.chains);
        for stratum in strata {
            starts.extend(
                systematic(&ln_weights[stratum], chains, self.rng).map(|index| self.particles[stratum][index].clone()),
            );
        }
        starts
    }

    /// Hot stages mix fast, and jumps between the strata mend their errors, so they need less.
    fn work_share(&self, stage: usize) -> f64 {
        if self.heat.bridge >= 1.0 {
            return FINAL_SHARE;
        }
        let coldness = (20.0 * f64::from(self.heat.rough / self.target.rough_limit())).powf(0.4).clamp(0.1, 1.0);
        STAGE_SHARE * coldness * (USUAL_STAGES as f64 / stage as f64).powi(4).min(1.0)
    }

    /// Runs a chain from each start and keeps states from all along it.
    fn mutate(&mut self, starts: Vec<Particle<T::Model>>, work: f64) {
        self.target.retune(self.heat);
        let shares = self.target.prior_shares();
        let bias = match self.lead {
            Some(_) => f32::INFINITY,
            None => (self.ln_evidence[0] - self.ln_evidence[1] + (shares[0] / shares[1]).ln()) as f32,
        };
        // Steps are counted out in advance: a chain that stopped on work would favour models that are slow to evaluate.
        let steps = (work / self.work_per_step / starts.len() as f64).max(2.0) as usize;
        let records = if self.heat.bridge < 1.0 { RECORDS } else { FINAL_RECORDS }.min(steps);
        let (chains, work_before) = (starts.len(), self.target.work());
        self.particles.iter_mut().for_each(Vec::clear);
        for mut particle in starts {
            for _ in 0..records {
                self.particles[T::stratum(&particle.model)].push(particle.clone());
                for _ in 0..steps / records {
                    let accepted = self.step(&mut particle, bias);
                    self.target.observe(accepted);
                }
            }
        }
        let spent = (self.target.work() - work_before) as f64 / (chains * records * (steps / records)) as f64;
        self.work_per_step = spent.max(1.0);
        if self.lead.is_none() {
            for (ln_evidence, stratum) in self.ln_evidence.iter_mut().zip(&self.particles) {
                *ln_evidence += (2.0 * stratum.len() as f64 / (chains * records) as f64).ln();
            }
        }
    }

    /// Delayed acceptance (Christen and Fox 2005): the exact likelihood sees only what the rough one lets through.
    fn step(&mut self, particle: &mut Particle<T::Model>, bias: f32) -> bool {
        let mut model = particle.model.clone();
        let Some(mut ln_ratio) = self.target.propose(&mut model, self.heat, self.rng) else { return false };
        match (T::stratum(&particle.model), T::stratum(&model)) {
            (0, 1) => ln_ratio += bias,
            (1, 0) => ln_ratio -= bias,
            _ => {}
        }
        let tilt = self.target.tilt(&model);
        let slack = ln_ratio + (1.0 - self.heat.bridge) * (tilt - particle.tilt) + self.rng.sample::<f32, _>(Exp1);
        // The rough log likelihood is never above 0, so some proposals fail without being evaluated.
        if !passes(slack - self.heat.rough * particle.rough) {
            return false;
        }
        let rough = self.target.rough(&model);
        if !passes(slack + self.heat.rough * (rough - particle.rough)) {
            return false;
        }
        let mut correction = 0.0;
        if self.heat.bridge > 0.0 {
            correction = self.target.exact(&model) - self.heat.rough * rough;
            if !passes(self.rng.sample::<f32, _>(Exp1) + self.heat.bridge * (correction - particle.correction)) {
                return false;
            }
        }
        *particle = Particle { model, rough, tilt, correction };
        true
    }
}

/// NaN does not pass.
fn passes(margin: f32) -> bool {
    margin > 0.0
}

/// The largest step, up to `room`, that leaves each stratum enough effective particles.
fn largest_step(slopes: &[Vec<f64>; 2], room: f64) -> f64 {
    let keeps_enough =
        |step: f64| slopes.iter().all(|slopes| slopes.is_empty() || effective_share(slopes, step) >= EFFECTIVE_SHARE);
    if keeps_enough(room) {
        return room;
    }
    let (mut low, mut high) = (room * 1e-16, room);
    for _ in 0..10 {
        let middle = (low * high).sqrt();
        if keeps_enough(middle) { low = middle } else { high = middle }
    }
    low
}

#[cfg(test)]
mod tests;
