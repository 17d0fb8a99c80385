//! The Markov chains of one stage. They step together, so that the target can evaluate many proposals at once.
//!
//! Single moves see only the rough likelihood. On the bridge, a block of them is then accepted or undone as a whole by
//! what the exact likelihood adds (Liu's surrogate transitions), so that it is seldom evaluated.

use rand::RngExt;
use rand_distr::Exp1;

use super::{Powers, STRATA, Target, Tilts};
use crate::Random;
use crate::inference::flight::options::ANNEALING;

#[derive(Clone, Copy)]
pub(super) struct Particle<M> {
    pub model: M,
    pub rough: f32,
    pub tilts: Tilts,
    /// Known only on the bridge.
    pub exact: f32,
    /// The chain of the first stage from which it descends.
    pub family: u16,
}

impl<M: Copy> Particle<M> {
    pub fn all(models: &[M], target: &mut impl Target<Model = M>) -> Vec<Self> {
        let mut roughs = vec![0.0; models.len()];
        target.rough(models, &Vec::from_iter(0..models.len()), &mut roughs);
        let particle = |(&model, rough)| Self { model, rough, tilts: target.tilts(&model), exact: 0.0, family: 0 };
        models.iter().zip(roughs).map(particle).collect()
    }
}

/// The density that a stage's chains keep.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    pub powers: Powers,
    /// Added to the log density of each stratum.
    pub bias: [f32; STRATA],
    /// The powers on the exact and on the rough likelihood that single moves leave out.
    pub left_out: [f32; 2],
}

pub(super) struct Chains<'a, T: Target> {
    /// Where each chain is.
    pub particles: Vec<Particle<T::Model>>,
    /// An anchor never leaves its stratum, which could otherwise be left empty for good.
    is_anchor: Vec<bool>,
    target: &'a mut T,
    rng: &'a mut Random,
    stage: Stage,
    block: usize,
    blocks_tried: u32,
    blocks_accepted: u32,
    /// Counts the steps, from anywhere.
    beat: usize,
    /// For each chain: its proposal, what that has, and whether the chain has moved in this step and in this block.
    proposed: Vec<T::Model>,
    ln_ratios: Vec<Option<f32>>,
    roughs: Vec<f32>,
    slacks_and_tilts: Vec<(f32, Tilts)>,
    accepted: Vec<bool>,
    moved: Vec<bool>,
    /// The chains whose proposals need the likelihood.
    hopeful: Vec<usize>,
}

impl<'a, T: Target> Chains<'a, T> {
    pub fn new(
        target: &'a mut T,
        rng: &'a mut Random,
        starts: [Vec<Particle<T::Model>>; STRATA],
        stage: Stage,
        block: usize,
    ) -> Self {
        let mut is_anchor = Vec::new();
        for count in starts.iter().map(Vec::len).filter(|&count| count > 0) {
            let anchor = rng.random_range(0..count as u32) as usize;
            is_anchor.extend((0..count).map(|index| index == anchor));
        }
        let particles = starts.concat();
        let count = particles.len();
        Self {
            beat: rng.random::<u16>().into(),
            proposed: particles.iter().map(|particle| particle.model).collect(),
            ln_ratios: vec![None; count],
            roughs: vec![0.0; count],
            slacks_and_tilts: vec![Default::default(); count],
            accepted: vec![false; count],
            moved: vec![false; count],
            hopeful: Vec::new(),
            particles,
            is_anchor,
            target,
            rng,
            stage,
            block,
            blocks_tried: 0,
            blocks_accepted: 0,
        }
    }

    pub fn advance(&mut self, steps: usize) {
        let [on_exact, on_rough] = self.stage.left_out;
        if on_exact == 0.0 {
            (0..steps).for_each(|_| self.step());
            return;
        }
        for done in (0..steps).step_by(self.block) {
            let before = self.particles.clone();
            // A block must be as likely as its reverse.
            self.beat = self.rng.random::<u16>().into();
            self.moved.fill(false);
            (0..self.block.min(steps - done)).for_each(|_| self.step());
            for ((particle, before), _) in self.particles.iter_mut().zip(before).zip(&self.moved).filter(|each| *each.1)
            {
                particle.exact = self.target.exact(&particle.model);
                let change = on_exact * (particle.exact - before.exact) + on_rough * (particle.rough - before.rough);
                self.blocks_tried += 1;
                if passes(change + self.rng.sample::<f32, _>(Exp1)) {
                    self.blocks_accepted += 1;
                } else {
                    *particle = before;
                }
            }
        }
    }

    /// The length of block for the next stage.
    pub fn better_block(&self) -> usize {
        let [low, high] = ANNEALING.block_acceptance;
        match self.blocks_accepted as f32 / self.blocks_tried as f32 {
            share if share < low => (self.block / 2).max(1),
            share if share > high => (2 * self.block).min(ANNEALING.longest_block),
            _ => self.block,
        }
    }

    fn step(&mut self) {
        let Stage { powers, bias, .. } = self.stage;
        self.beat += 1;
        self.proposed.iter_mut().zip(&self.particles).for_each(|(model, particle)| *model = particle.model);
        self.target.propose(&mut self.proposed, &mut self.ln_ratios, self.beat, powers, self.rng);
        self.hopeful.clear();
        for (index, (particle, model)) in self.particles.iter().zip(&self.proposed).enumerate() {
            let Some(ln_ratio) = self.ln_ratios[index] else { continue };
            let bias = match (T::stratum(&particle.model), T::stratum(model)) {
                (from, to) if from == to => 0.0,
                _ if self.is_anchor[index] => continue,
                (from, to) => bias[to] - bias[from],
            };
            let tilts = self.target.tilts(model);
            let tilted = tilts.at(powers.tilts) - particle.tilts.at(powers.tilts);
            let luck: f32 = self.rng.sample(Exp1);
            let slack = ln_ratio + bias + tilted + luck - powers.rough * particle.rough;
            // The rough log likelihood is never above 0, so some proposals fail without being evaluated.
            if passes(slack) {
                self.slacks_and_tilts[index] = (slack, tilts);
                self.hopeful.push(index);
            }
        }
        self.target.rough(&self.proposed, &self.hopeful, &mut self.roughs);
        self.accepted.fill(false);
        for &index in &self.hopeful {
            let ((slack, tilts), rough, particle) =
                (self.slacks_and_tilts[index], self.roughs[index], &mut self.particles[index]);
            if passes(slack + powers.rough * rough) {
                (particle.model, particle.rough, particle.tilts) = (self.proposed[index], rough, tilts);
                (self.accepted[index], self.moved[index]) = (true, true);
            }
        }
        self.target.observe(&self.accepted);
    }
}

/// NaN does not pass.
fn passes(margin: f32) -> bool {
    margin > 0.0
}
