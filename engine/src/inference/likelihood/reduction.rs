//! Learns a sounding's reduced forward model by empirical interpolation (Barrault et al. 2004).
//!
//! The kernel needs some 300 nodes to serve every earth. The earths that come near one sounding's data differ in far
//! fewer ways, so their bins follow linearly from the reflections at about a dozen nodes. Those are chosen greedily, on
//! examples that the sampler has met, and chosen again when it meets earths that they do not serve.

use rand::RngExt;

use super::rough::Parts;
use super::{Departures, Likelihood, RoughLikelihood};
use crate::Random;
use crate::earth::{Model, RivalValues};
use crate::forward::{GROUP, SparseKernel, SpectralNode};
use crate::vector::{ComplexLanes, LANES, Lanes, LeastSquares};

/// How the reduced model is learnt.
struct Learning {
    /// The earths that are kept to learn from, at the least effort and from effort 1 up.
    examples: [f64; 2],
    /// With fewer examples for each node, they would be fitted too well to say anything of others.
    examples_a_node: usize,
    /// An example must be modelled well enough for a power this many times that at which it was met.
    look_ahead: f32,
    /// About the power that the first stage of annealing reaches.
    first_power: f32,
    /// The nodes are chosen again once the power has grown this much, whatever their error.
    stale_nodes: f32,
    /// Likewise the nuisances' effects are learnt again, since an earth that fits only loosely gets them wrong.
    stale_effects: f32,
    /// Mean squared errors, in variances of the tempered noise and summed over the bins. Nodes are added until the
    /// examples reach the first, and chosen again when new earths pass the second. The bridge to the exact likelihood
    /// takes out such errors for less than more nodes would cost.
    good_error: f32,
    poor_error: f32,
    /// One example in this many gives way to a kind of earth that has not been met. More would only cost nodes.
    variant_in: usize,
}

const LEARNING: Learning = Learning {
    examples: [256.0, 640.0],
    examples_a_node: 8,
    look_ahead: 2.0,
    first_power: 1e-4,
    stale_nodes: 100.0,
    stale_effects: 3.0,
    good_error: 0.1,
    poor_error: 0.75,
    variant_in: 16,
};

/// Vectors that the least squares pass over in one unit of work.
const VECTORS_A_WORK: usize = 12;

struct Example {
    model: Model,
    /// On the likelihood, when the sampler met it. The error that matters falls with its root.
    power: f32,
    /// Of its layers alone, by the accurate kernel.
    bins: Lanes,
    reflections: Vec<ComplexLanes>,
}

impl Example {
    fn new(exact: &mut Likelihood, rough: &RoughLikelihood, model: Model, power: f32) -> Self {
        let none: Departures = (0..exact.nuisances.predictive_count()).map(|_| 0.0).collect();
        exact.respond(&Model { rival: RivalValues::None, ..model }, &none);
        let bins = rough.bins.of(exact.level, &exact.predicted);
        Self { model, power, bins, reflections: exact.kernel.reflections().to_vec() }
    }
}

pub(crate) struct Reduction {
    examples: Vec<Example>,
    capacity: usize,
    /// The highest power among the examples when the nodes were last chosen.
    taught_power: f32,
    /// Examples since then.
    fresh: usize,
    /// The highest power at which the nuisances' effects have been learnt.
    effects_power: f32,
}

impl Reduction {
    /// Starts from `models`, which are drawn from the prior.
    pub fn for_annealing(exact: &mut Likelihood, models: &[Model], effort: f64) -> (Self, RoughLikelihood) {
        let [least, most] = LEARNING.examples;
        Self::new(exact, models, LEARNING.first_power, (most * effort.sqrt()).clamp(least, most) as usize)
    }

    /// Starts from `models`, which are fit for the power `power`, and keeps at most `capacity` examples.
    pub fn new(exact: &mut Likelihood, models: &[Model], power: f32, capacity: usize) -> (Self, RoughLikelihood) {
        let mut rough = RoughLikelihood::new(exact);
        let examples = models.iter().map(|&model| Example::new(exact, &rough, model, power)).collect();
        let mut reduction = Self { examples, capacity, taught_power: 0.0, fresh: 0, effects_power: power };
        reduction.teach(exact, &mut rough);
        (reduction, rough)
    }

    /// Checks `rough` on `models`, and keeps them as examples. Returns whether `rough` has changed.
    pub fn review(
        &mut self,
        exact: &mut Likelihood,
        rough: &mut RoughLikelihood,
        models: &[Model],
        power: f32,
        rng: &mut Random,
    ) -> bool {
        let mut squares = 0.0;
        for (&model, reduced) in models.iter().zip(rough.layered_bins_of(models)) {
            let example = Example::new(exact, rough, model, (LEARNING.look_ahead * power).min(1.0));
            let [reduced, accurate] = [reduced, example.bins].map(|bins| rough.bins.transformed(&bins).0);
            let error = power
                * reduced.iter().zip(accurate).map(|(reduced, accurate)| (reduced - accurate).powi(2)).sum::<f32>();
            // One wild earth must not call for new nodes.
            let error = error.min(3.0 * LEARNING.poor_error);
            squares += error;
            if self.examples.len() < self.capacity {
                self.examples.push(example);
            } else if rng.random::<f32>() < 0.3 + error / LEARNING.poor_error {
                // An earth that is served badly has the most to teach.
                let index = rng.random_range(0..self.capacity);
                self.examples[index] = example;
            }
        }
        self.fresh += models.len();
        let is_poor = squares / models.len() as f32 > LEARNING.poor_error && 8 * self.fresh >= self.examples.len();
        let is_due = is_poor || power > LEARNING.stale_nodes * self.taught_power;
        if is_due {
            self.teach(exact, rough);
        }
        let has_stale_effects =
            exact.nuisances.slight_count() > 0 && power > LEARNING.stale_effects * self.effects_power;
        if has_stale_effects {
            self.effects_power = power;
            self.learn_effects(exact, rough);
        }
        is_due || has_stale_effects
    }

    /// Learns `variant` of some examples in their place. Earths that are served so badly that they seem not to fit are
    /// never met, so `review` alone would never learn them.
    pub fn broaden(
        &mut self,
        exact: &mut Likelihood,
        rough: &mut RoughLikelihood,
        mut variant: impl FnMut(Model) -> Model,
    ) {
        for example in self.examples.iter_mut().step_by(LEARNING.variant_in) {
            *example = Example::new(exact, rough, variant(example.model), example.power);
        }
        self.teach(exact, rough);
    }

    fn models(&self) -> Vec<Model> {
        self.examples.iter().map(|example| example.model).collect()
    }

    fn teach(&mut self, exact: &mut Likelihood, rough: &mut RoughLikelihood) {
        let (nodes, height) = (exact.kernel.nodes(), self.examples.len().div_ceil(LANES));
        let mut reflections = vec![Lanes::ZERO; 2 * nodes.len() * height];
        let mut targets = vec![Lanes::ZERO; LANES * height];
        let mut weights = Vec::with_capacity(self.examples.len());
        let slopes = rough.bins.slopes_at_data();
        for (row, example @ Example { bins, .. }) in self.examples.iter().enumerate() {
            let weight = example.power.sqrt() / rough.bins.excess(bins);
            let tiles = example.reflections.iter().flat_map(|tile| [&tile.re, &tile.im]);
            put_row(&mut reflections, height, row, tiles, weight);
            put_row(&mut targets, height, row, [&Lanes::from_fn(|bin| bins.0[bin] * slopes.0[bin])], weight);
            weights.push(weight);
        }
        let search = LeastSquares::new(exact.level, height, reflections, targets.clone());
        let chosen = choose_nodes(search, &nodes, self.examples.len());
        exact.cost.work += (8 * chosen.len() * nodes.len() * height / VECTORS_A_WORK) as u64;

        // The weights are fitted to the sparse kernel's own numbers, so they also make up for its rounding.
        rough.kernel = SparseKernel::new(&chosen);
        let mut reflections = vec![Lanes::ZERO; 2 * chosen.len() * height];
        let (models, all) = (self.models(), Vec::from_iter(0..self.examples.len()));
        for (block, (rows, weights)) in all.chunks(LANES).zip(weights.chunks(LANES)).enumerate() {
            rough.take(&models, rows);
            let parts = rough.reflections();
            for (column, part) in reflections.chunks_exact_mut(height).zip(parts.as_flattened()) {
                column[block] = Lanes::from_fn(|lane| weights.get(lane).map_or(0.0, |weight| weight * part.0[lane]));
            }
        }
        let mut fit = LeastSquares::new(exact.level, height, reflections, targets);
        (0..2 * chosen.len()).for_each(|column| fit.choose(column));
        let unscaled = |weights: Lanes| Lanes::from_fn(|bin| weights.0[bin] / slopes.0[bin].max(f32::MIN_POSITIVE));
        rough.weights = fit.solve().as_chunks().0.iter().map(|group: &Parts| group.map(unscaled)).collect();

        let coldest = self.examples.iter().max_by(|a, b| a.power.total_cmp(&b.power)).expect("there are examples");
        (self.taught_power, self.fresh) = (coldest.power, 0);
        self.learn_effects(exact, rough);
    }

    /// All models that fit have the same response, so the best example stands for them all. It is one of layers alone:
    /// a rival's share of the response does not follow the height, so it would understate what that does to plain ground.
    fn learn_effects(&self, exact: &mut Likelihood, rough: &mut RoughLikelihood) {
        let (count, pitch) = (exact.nuisances.slight_count(), exact.nuisances.pitch_index());
        if count == 0 {
            return;
        }
        let mut layered = self.models();
        layered.iter_mut().for_each(|model| model.rival = RivalValues::None);
        let fits = rough.ln_likelihoods_of(&layered).into_iter().zip(layered);
        let (_, best) = fits.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are examples");
        let mut effect = |index: usize| {
            let [below, middle, above] = [-1.0, 0.0, 1.0].map(|departure| {
                let mut departures = exact.nuisances.departures(&best);
                departures[..count].fill(0.0);
                departures[index] = departure;
                exact.respond(&best, &departures);
                let bins = rough.bins.of(exact.level, &exact.predicted);
                if pitch == Some(index) { bins.0 } else { rough.bins.transformed(&bins).0 }
            });
            [
                Lanes::from_fn(|bin| 0.5 * (above[bin] - below[bin])),
                Lanes::from_fn(|bin| 0.5 * (above[bin] + below[bin]) - middle[bin]),
            ]
        };
        (rough.effects, rough.pitch_effect) =
            ((0..pitch.unwrap_or(count)).map(&mut effect).collect(), pitch.map(effect));
    }
}

/// Whole groups of nodes, in order of frequency.
fn choose_nodes(mut search: LeastSquares, nodes: &[SpectralNode], examples: usize) -> Vec<SpectralNode> {
    let most = (examples / LEARNING.examples_a_node / GROUP * GROUP).clamp(GROUP, nodes.len());
    let parts = |node: usize| [0, LANES].map(|offset| node / LANES * 2 * LANES + offset + node % LANES);
    let (mut left, mut chosen): (Vec<usize>, _) = ((0..nodes.len()).collect(), Vec::new());
    while chosen.is_empty()
        || (chosen.len() < most && search.residual_squares() > LEARNING.good_error * examples as f32)
    {
        if chosen.len() % 8 == 0 && !chosen.is_empty() {
            search.refresh();
        }
        for _ in 0..GROUP {
            let gain = |&index: &usize| parts(left[index]).map(|column| search.gain(column)).iter().sum::<f32>();
            let best = (0..left.len()).map(|index| (gain(&index), index)).max_by(|a, b| a.0.total_cmp(&b.0));
            let node = left.swap_remove(best.map_or(0, |best| best.1));
            parts(node).into_iter().for_each(|column| search.choose(column));
            chosen.push(nodes[node]);
        }
    }
    chosen.sort_by(|a, b| a.angular_frequency.total_cmp(&b.angular_frequency));
    chosen
}

/// Writes one row of a matrix that is held by columns of `height` vectors.
fn put_row<'a>(
    matrix: &mut [Lanes],
    height: usize,
    row: usize,
    values: impl IntoIterator<Item = &'a Lanes>,
    weight: f32,
) {
    for (column, value) in matrix.chunks_exact_mut(height).zip(values.into_iter().flat_map(|lanes| lanes.0)) {
        column[row / LANES].0[row % LANES] = weight * value;
    }
}
