//! From a sampler's weighted draws to the fields of a result.

use rand::{RngExt, SeedableRng};

use super::profile::{Profiler, Property, depth_edges_m};
use super::{
    ConductanceSettings, Draw, Explanations, Inversion, Posterior, Predictive, Products, Quantiles, ReceiverEstimate,
    Rival, short,
};
use crate::Random;
use crate::earth::{Earth, Model, Prior, Ranges, RivalValues};
use crate::inference::{Gate, Likelihood, systematic};

const PRIOR_DRAWS: usize = 10_000;
/// The most models behind a field.
pub(super) const SECTION_DRAWS: usize = 1000;
/// Below this a body's decay constant would be little but its prior.
const NOTABLE_PROBABILITY: f64 = 0.05;
const VISIBLE_CHI_SQUARE: f32 = 4.0;
/// The 95th percentile of the standard normal distribution.
const Z_95: f64 = 1.644_853_6;

/// Holds what the summaries of one survey share.
pub(crate) struct Summariser {
    pub(super) ranges: Ranges,
    pub(super) conductance: ConductanceSettings,
    pub(super) edges_m: Vec<f32>,
    pub(super) conductivity: Profiler,
    chargeability: Profiler,
}

impl Summariser {
    pub fn new(prior: &Prior, conductance: &ConductanceSettings) -> Self {
        let (ranges, mut rng) = (Ranges::new(prior), Random::seed_from_u64(1));
        let mut draw = || {
            let counts = [ranges.max_interfaces, ranges.max_chargeable_layers].map(|most| rng.random_range(0..=most));
            Model::draw(&ranges, counts[0], counts[1], &mut rng).earth(&ranges)
        };
        let earths: Vec<Earth> = (0..PRIOR_DRAWS).map(|_| draw()).collect();
        let edges_m = depth_edges_m(prior.max_depth_m);
        let in_phase = Property::Conductivity { frequency_hz: conductance.frequency_hz };
        Self {
            conductivity: Profiler::new(in_phase, prior.log10_conductivity, &edges_m, &earths),
            chargeability: Profiler::new(Property::Chargeability, [0.0, 1.0], &edges_m, &earths),
            conductance: conductance.clone(),
            edges_m,
            ranges,
        }
    }

    /// The conductance that results report.
    pub fn conductance_s(&self, model: &Model) -> f64 {
        model.earth(&self.ranges).conductance_s(self.conductance.depth_range_m, self.conductance.frequency_hz)
    }

    /// That of the body, unless the data fit as well without it and so show only the patch of cover.
    fn slowest_decay_s(&self, model: &Model, likelihood: &mut Likelihood) -> Option<f64> {
        let RivalValues::Body([_, decay, faster, patch_strength, patch_decay]) = model.rival else { return None };
        let patch_alone = RivalValues::Body([f32::NEG_INFINITY, decay, faster, patch_strength, patch_decay]);
        let without = Model { rival: patch_alone, ..*model };
        let is_seen = likelihood.exact(&without).chi_square > likelihood.exact(model).chi_square + VISIBLE_CHI_SQUARE;
        let ln_decay_s = match is_seen {
            true => self.ranges.ln_body_decay_s.at(decay),
            false => self.ranges.ln_patch_decay_s.at(patch_decay),
        };
        Some(f64::from(ln_decay_s).exp())
    }

    /// `gates` are all the system's, those that `likelihood` leaves out included.
    pub fn summarise(
        &self,
        posterior: &Posterior,
        likelihood: &mut Likelihood,
        gates: &[Gate],
        rng: &mut Random,
    ) -> Inversion {
        let (all, models) = self.section(&posterior.draws, likelihood, rng);
        let chargeable =
            equally_weighted(posterior.draws.iter().filter(|draw| draw.model.is_chargeable()), SECTION_DRAWS, rng);
        let few: Vec<&Model> = models.iter().copied().step_by(4).collect();
        // On its own stream, so that the rest of a result does not depend on whether plain layers were given up.
        let if_plain =
            (!posterior.plain.is_empty()).then(|| self.section(&posterior.plain, likelihood, &mut rng.clone()).0);
        let nuisances = &likelihood.nuisances;
        let over = |models: &[&Model], value: &dyn Fn(&Model) -> Option<f32>| {
            Quantiles::of(models.iter().filter_map(|model| value(model)).map(f64::from))
        };
        let mut chargeability = self.chargeability.profile(&self.earths(&models));
        // Ruling out chargeable ground as a whole says something of every depth, but only where the signal reaches.
        chargeability.depth_of_investigation_m =
            chargeability.depth_of_investigation_m.min(all.log10_conductivity.depth_of_investigation_m);
        let [forward_m, up_m, pitch_deg] = [0, 1, 2]
            .map(|part| over(&models, &|model| Some(likelihood.receiver[part] + nuisances.displacement(model)[part]?)));
        let receiver = ReceiverEstimate { forward_m, up_m, pitch_deg };
        let products = Products {
            depth_edges_m: self.edges_m.clone(),
            log10_conductivity: all.log10_conductivity,
            chargeability,
            interface_probability: (self.edges_m.windows(2))
                .map(|cell| {
                    share(&models, |model| {
                        model.interfaces_m.iter().any(|depth_m| (cell[0]..cell[1]).contains(depth_m))
                    })
                })
                .collect(),
            conductivity_layers: (0..=self.ranges.max_interfaces)
                .map(|count| share(&models, |model| model.interfaces_m.len() == count))
                .collect(),
            chargeable_layers: (0..=self.ranges.max_chargeable_layers)
                .map(|count| share(&models, |model| model.bases_m.len() == count))
                .collect(),
            time_constant_s: over(&chargeable, &|model| Some(self.ranges.ln_time_constant(model.time_constant).exp())),
            frequency_exponent: over(&chargeable, &|model| {
                Some(self.ranges.frequency_exponent.at(model.frequency_exponent))
            }),
            conductance_ventiles_s: all.conductance_ventiles_s,
            conductance_ranges_s: all.conductance_ranges_s,
            depth_to_conductor_m: all.depth_to_conductor_m,
            if_plain,
            inferred_height_m: over(&models, &|model| Some(likelihood.height_m + nuisances.height_shift_m(model)?)),
            inferred_receiver: (receiver != ReceiverEstimate::default()).then_some(receiver),
            primary_left: (nuisances.slight_count()..)
                .take(nuisances.primaries.len())
                .filter_map(|index| {
                    over(&models, &|model| Some(nuisances.primary_sd * nuisances.departures(model)[index]))
                })
                .collect(),
            noise_scale: (0..)
                .map_while(|moment| over(&models, &|model| nuisances.ln_scales(model).nth(moment).map(f32::exp)))
                .collect(),
            noise_correlation: over(&models, &|model| nuisances.correlation(model)),
            predictive: predictive(&few, likelihood, gates),
        };
        let (bfipd, explanations) = (posterior.bfipd(), Explanations::of(&posterior.factors));
        let bodies = equally_weighted(
            posterior.bodies.iter().filter(|_| explanations.body >= NOTABLE_PROBABILITY),
            SECTION_DRAWS,
            rng,
        );
        let decay_constants_s = bodies.iter().step_by(2).filter_map(|model| self.slowest_decay_s(model, likelihood));
        let body_decay_constant_s = Quantiles::of(decay_constants_s);
        Inversion {
            ln_bfipd: bfipd.ln,
            ln_bfipd_se: bfipd.se,
            ln_bfipd_is_lower_bound: bfipd.is_lower_bound,
            ip_doubt: None,
            explanations: Some(explanations),
            rival: Rival::leading(&posterior.factors),
            body_decay_constant_s,
            non_chargeable_misfit: None,
            spikes: Vec::new(),
            signal_sds: None,
            unconverged: !posterior.disagreements.is_empty(),
            unconverged_on: posterior.disagreements.clone(),
            conductance_s: all.conductance_s,
            misfit: all.misfit,
            gates_used: likelihood.gates.len(),
            likelihoods: posterior.likelihoods,
            products,
        }
    }
}

/// As many models as there are draws, up to `most`, each as likely as the next.
pub(super) fn equally_weighted<'a>(
    draws: impl Iterator<Item = &'a Draw>,
    most: usize,
    rng: &mut Random,
) -> Vec<&'a Model> {
    let (models, ln_weights): (Vec<&Model>, Vec<f64>) = draws.map(|draw| (&draw.model, draw.ln_weight)).unzip();
    systematic(&ln_weights, models.len().min(most), rng).map(|index| models[index]).collect()
}

fn share(models: &[&Model], holds: impl Fn(&Model) -> bool) -> f32 {
    let count = models.iter().filter(|model| holds(model)).count();
    (1000.0 * count as f32 / models.len() as f32).round() / 1000.0
}

/// Each gate's predictive distribution is a mixture of normals that overlap widely, so its two moments describe it.
fn predictive(models: &[&Model], likelihood: &mut Likelihood, gates: &[Gate]) -> Predictive {
    let mut moments = vec![[0.0; 2]; gates.len()];
    for model in models {
        for (sums, (mean, sd)) in moments.iter_mut().zip(likelihood.predict(model, gates)) {
            let (mean, sd) = (f64::from(mean), f64::from(sd));
            sums[0] += mean / models.len() as f64;
            sums[1] += (mean * mean + sd * sd) / models.len() as f64;
        }
    }
    let mut predictive = Predictive::default();
    for (gate, [mean, square]) in gates.iter().zip(moments) {
        let sd = (square - mean * mean).max(1e-30).sqrt();
        predictive.p05.push(short(mean - Z_95 * sd));
        predictive.p50.push(short(mean));
        predictive.p95.push(short(mean + Z_95 * sd));
        let residual = (f64::from(gate.observed) - mean) / sd;
        predictive.residuals.push(residual.is_finite().then(|| ((100.0 * residual).round() / 100.0) as f32));
    }
    predictive
}
