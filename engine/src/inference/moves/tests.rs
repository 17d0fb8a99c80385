//! Detailed balance. Exact draws from a target stay exact draws under a correct move, so no statistic may drift.
//! Each check also runs with the ratio spoilt, to show that it would notice.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};
use rand::SeedableRng;
use rand_distr::Exp1;

use super::*;
use crate::earth::{DepthScale, Explanation, Prior, RivalValues};
use crate::inference::NoiseSettings;
use crate::inference::likelihood::{BINS, RoughLikelihood};
use crate::inference::testing;
use crate::vector::LANES;

const LIMIT_SDS: f64 = 4.5;

fn statistics(model: &Model) -> Vec<f64> {
    let mean = |values: &[f32], map: fn(f32) -> f32| {
        values.iter().map(|&value| map(value)).sum::<f32>() / values.len().max(1) as f32
    };
    let spread = |share: f32| (share - 0.5).powi(2);
    let steps =
        |values: &[f32], map: fn(f32) -> f32| values.windows(2).map(|pair| map((pair[1] - pair[0]).abs())).sum::<f32>();
    let chargeable = f32::from(model.is_chargeable());
    let mut found = vec![
        model.interfaces_m.len() as f32,
        model.bases_m.len() as f32,
        chargeable,
        model.conductivity[0],
        model.rival.len() as f32,
    ];
    for shares in [&model.conductivity[..], &model.chargeability[..], &model.rival[..], &model.nuisances[..]] {
        found.extend([mean(shares, |share| share), mean(shares, spread), steps(shares, f32::sqrt)]);
    }
    for depths_m in [&model.interfaces_m[..], &model.bases_m[..]] {
        found.extend([mean(depths_m, f32::sqrt), steps(depths_m, f32::ln_1p)]);
    }
    found.extend(
        [model.time_constant, model.frequency_exponent]
            .iter()
            .flat_map(|&share| [chargeable * share, chargeable * spread(share)]),
    );
    found.into_iter().map(f64::from).collect()
}

/// The largest drift of any statistic over `steps` Metropolis-Hastings steps, in standard errors. `ln_odds` gives the
/// whole log acceptance ratios from the first models to the second, which it proposes in place.
fn drift_together(
    starts: &[Model],
    steps: usize,
    mut ln_odds: impl FnMut(&[Model], &mut [Model], &mut Random) -> Vec<Option<f32>>,
) -> f64 {
    let (mut rng, mut models) = (Random::seed_from_u64(2), starts.to_vec());
    for _ in 0..steps {
        let mut proposed = models.clone();
        for (index, ln_odds) in ln_odds(&models, &mut proposed, &mut rng).into_iter().enumerate() {
            if ln_odds.is_some_and(|ln_odds| ln_odds + rng.sample::<f32, _>(Exp1) > 0.0) {
                models[index] = proposed[index];
            }
        }
    }
    let (mut sums, mut moved) = (vec![[0.0; 2]; statistics(&starts[0]).len()], 0);
    for (start, model) in starts.iter().zip(models) {
        moved += usize::from(model != *start);
        for (sum, (after, before)) in sums.iter_mut().zip(statistics(&model).into_iter().zip(statistics(start))) {
            *sum = [sum[0] + after - before, sum[1] + (after - before).powi(2)];
        }
    }
    assert!(2 * moved > starts.len(), "only {moved} of {} chains moved", starts.len());
    sums.iter().map(|[sum, squares]| sum.abs() / squares.sqrt().max(1e-9)).fold(0.0, f64::max)
}

/// Likewise, for a move of one model.
fn drift(starts: &[Model], steps: usize, ln_odds: impl Fn(&mut Model, &mut Random) -> Option<f32>) -> f64 {
    drift_together(starts, steps, |_, models, rng| models.iter_mut().map(|model| ln_odds(model, rng)).collect())
}

/// From the prior that the moves assume.
fn prior_draws(ranges: &Ranges, nuisances: &Nuisances) -> impl Iterator<Item = Model> {
    let mut rng = Random::seed_from_u64(1);
    std::iter::repeat_with(move || {
        let kind = rng.random_range(0..ranges.max_chargeable_layers + 3);
        let (rival, layers) = match kind {
            0 => (Explanation::Body, 0),
            1 => (Explanation::Viscous, 0),
            _ => (Explanation::Plain, kind - 2),
        };
        let counts = [rng.random_range(0..=ranges.max_interfaces), layers];
        let mut model = Model::draw_on(DepthScale::Linear, ranges, counts, &mut rng);
        model.rival = RivalValues::draw(rival, &mut rng);
        nuisances.draw(&mut model, &mut rng);
        model
    })
}

fn every_nuisance() -> NoiseSettings {
    NoiseSettings {
        height_sd_m: 2.0,
        zero_level_sd: 2.0,
        infer_scale: true,
        infer_correlation: true,
        ..NoiseSettings::default()
    }
}

#[test]
fn every_move_keeps_the_prior_and_a_wrong_ratio_would_not() {
    let (ranges, nuisances) =
        (Ranges::new(&Prior::default()), Nuisances::new(&every_nuisance(), testing::operator().system(), 35.0.into()));
    let starts: Vec<Model> = prior_draws(&ranges, &nuisances).take(20_000).collect();
    let moves: [(&str, Move, bool); 13] = [
        ("conductivity", conductivity::shift_value, false),
        ("interface", conductivity::shift_interface, true),
        ("squeeze", conductivity::squeeze_layer, true),
        ("birth", conductivity::birth_or_death, true),
        ("split", conductivity::split_or_merge, true),
        ("relocate", conductivity::relocate, true),
        ("chargeability", chargeability::shift_value, false),
        ("base", chargeability::shift_base, true),
        ("dispersion", chargeability::shift_dispersion, false),
        ("chargeable birth", chargeability::birth_or_death, true),
        ("switch", chargeability::switch, true),
        ("rival", rival::shift_value, false),
        ("rival birth", rival::birth_or_death, false),
    ];
    for (name, step, has_ratio) in moves {
        // A rival's moves leave chargeable ground alone.
        let starts: Vec<Model> =
            starts.iter().copied().filter(|model| !(name.contains("rival") && model.is_chargeable())).collect();
        let scaled = |factor: f32| drift(&starts, 30, |model, rng| Some(factor * step(model, &ranges, rng)?));
        assert!(scaled(1.0) < LIMIT_SDS, "{name} drifts by {}", scaled(1.0));
        assert!(!has_ratio || scaled(0.75) > LIMIT_SDS, "a wrong ratio of {name} goes unseen");
    }
    let scaled = |factor: f32| drift(&starts, 30, |model, rng| Some(factor * shift_nuisance(model, &nuisances, rng)?));
    assert!(scaled(1.0) < LIMIT_SDS && scaled(0.75) > LIMIT_SDS);
}

fn rough_likelihood() -> RoughLikelihood {
    testing::rough_likelihood(&testing::sounding(&testing::mixed_earth()), &every_nuisance())
}

#[test]
fn a_path_keeps_a_tempered_posterior_and_a_wrong_ratio_would_not() {
    let mut likelihood = rough_likelihood();
    let (ranges, nuisances) = (likelihood.ranges.clone(), likelihood.nuisances.clone());
    let path = Trajectory { precision: 2e-4, tilts: [0.5; 2], leaps: 3 };
    let mut rng = Random::seed_from_u64(5);
    let passes =
        |model: &Model| path.precision * likelihood.ln_likelihoods_of(&[*model])[0] + rng.sample::<f32, _>(Exp1) > 0.0;
    let starts: Vec<Model> = prior_draws(&ranges, &nuisances).filter(passes).take(8000).collect();
    let mut hamiltonian = Hamiltonian::default();
    // A switch leaves a rival alone.
    let layered: Vec<Model> = starts.iter().copied().filter(|model| model.rival.is_empty()).collect();
    let steps = [Hamiltonian::propose, Hamiltonian::switch];
    for (step, starts) in steps.into_iter().zip([starts, layered]) {
        let mut scaled = |factor: f32| {
            drift_together(&starts, 30, |before, models, rng| {
                let ln_ratios = step(&mut hamiltonian, models, &vec![1.0; models.len()], &mut likelihood, path, rng);
                let [before, after] = [before, models].map(|models| likelihood.ln_likelihoods_of(models));
                let ln_odds =
                    |index: usize| Some(factor * ln_ratios[index]? + path.precision * (after[index] - before[index]));
                (0..models.len()).map(ln_odds).collect()
            })
        };
        let (right, wrong) = (scaled(1.0), scaled(0.0));
        assert!(right < LIMIT_SDS && wrong > LIMIT_SDS, "{right} {wrong}");
    }
}

#[test]
fn slopes_match_finite_differences() {
    const TILT: f32 = 0.7;
    let mut likelihood = rough_likelihood();
    let (ranges, nuisances) = (likelihood.ranges.clone(), likelihood.nuisances.clone());
    let (mut logits, level) = (logits::Logits::default(), likelihood.level);
    let (mut error, mut size) = (0.0, 0.0);
    let models: Vec<Model> = prior_draws(&ranges, &nuisances).take(60).collect();
    for chosen in Vec::from_iter(0..models.len()).chunks(LANES) {
        let mut at = |logits: &mut logits::Logits, index: usize, step: f32| {
            likelihood.take(&models, chosen);
            dispatch!(level, simd => {
                logits.enter(simd, &likelihood);
                let coordinate = &mut logits.coordinates[index];
                coordinate.logit.store(coordinate.stride.load(simd).mul_add(step, coordinate.logit.load(simd)));
                logits.leave(simd, &mut likelihood.batch, ranges.max_depth_m);
                let residuals = logits.slopes(simd, &mut likelihood, [TILT; 2], f32x16::splat(simd, 0.8));
                let mut ln_priors = logits.ln_prior(simd).to_array();
                for (lane, &index) in chosen.iter().enumerate() {
                    let mut model = models[index];
                    likelihood.batch.write(lane, &mut model);
                    ln_priors[lane] += TILT * (ranges.tilt(&model) + thinness::tilt(&model));
                }
                (residuals, ln_priors)
            })
        };
        at(&mut logits, 0, 0.0);
        let (columns, prior_slopes) = (logits.columns.clone(), logits.prior_slopes.clone());
        for (index, (column, prior_slope)) in columns.iter().zip(prior_slopes).enumerate() {
            let [(below, prior_below), (above, prior_above)] = [-2e-3, 2e-3].map(|step| at(&mut logits, index, step));
            for lane in 0..chosen.len() {
                for bin in 0..BINS {
                    error += ((below[bin].0[lane] - above[bin].0[lane]) / 4e-3 - column[bin].0[lane]).abs();
                    size += column[bin].0[lane].abs();
                }
                let wanted = (prior_above[lane] - prior_below[lane]) / 4e-3;
                assert!((prior_slope.0[lane] - wanted).abs() < 0.02, "{} for {wanted}", prior_slope.0[lane]);
            }
        }
    }
    assert!(error < 0.02 * size, "{error} of {size}");
}
