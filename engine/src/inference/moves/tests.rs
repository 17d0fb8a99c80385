//! Detailed balance. Exact draws from a target stay exact draws under a correct move, so no statistic may drift.
//! Each check also runs with the ratio spoilt, to show that it would notice.

use rand::SeedableRng;
use rand_distr::Exp1;

use super::*;
use crate::earth::Prior;
use crate::inference::likelihood::Likelihood;
use crate::inference::testing;
use crate::inference::{NoiseSettings, Sounding};

const LIMIT_SDS: f64 = 4.5;

fn statistics(model: &Model) -> Vec<f64> {
    let mean = |values: &[f32], map: fn(f32) -> f32| {
        values.iter().map(|&value| map(value)).sum::<f32>() / values.len().max(1) as f32
    };
    let spread = |share: f32| (share - 0.5).powi(2);
    let steps =
        |values: &[f32], map: fn(f32) -> f32| values.windows(2).map(|pair| map((pair[1] - pair[0]).abs())).sum::<f32>();
    let chargeable = f32::from(model.is_chargeable());
    let mut found =
        vec![model.interfaces_m.len() as f32, model.bases_m.len() as f32, chargeable, model.conductivity[0]];
    for shares in [&model.conductivity[..], &model.chargeability[..], &model.nuisances[..]] {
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

/// The largest drift of any statistic over `steps` Metropolis-Hastings steps, in standard errors. `ln_odds` is the
/// whole log acceptance ratio from the first model to the second, which it proposes in place.
fn drift(
    starts: &[Model],
    steps: usize,
    mut ln_odds: impl FnMut(&Model, &mut Model, &mut Random) -> Option<f32>,
) -> f64 {
    let mut rng = Random::seed_from_u64(2);
    let mut sums = vec![[0.0; 2]; statistics(&starts[0]).len()];
    let mut moved = 0;
    for start in starts {
        let mut model = start.clone();
        for _ in 0..steps {
            let mut proposed = model.clone();
            if ln_odds(&model, &mut proposed, &mut rng)
                .is_some_and(|ln_odds| ln_odds + rng.sample::<f32, _>(Exp1) > 0.0)
            {
                model = proposed;
            }
        }
        moved += usize::from(model != *start);
        for (sum, (after, before)) in sums.iter_mut().zip(statistics(&model).into_iter().zip(statistics(start))) {
            *sum = [sum[0] + after - before, sum[1] + (after - before).powi(2)];
        }
    }
    assert!(2 * moved > starts.len(), "only {moved} of {} chains moved", starts.len());
    sums.iter().map(|[sum, squares]| sum.abs() / squares.sqrt().max(1e-9)).fold(0.0, f64::max)
}

fn prior_draws(ranges: &Ranges, nuisances: &Nuisances) -> impl Iterator<Item = Model> {
    let mut rng = Random::seed_from_u64(1);
    std::iter::repeat_with(move || {
        let counts = [ranges.max_interfaces, ranges.max_chargeable_layers].map(|most| rng.random_range(0..=most));
        let mut model = Model::draw(ranges, counts[0], counts[1], &mut rng);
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
    let (ranges, nuisances) = (Ranges::new(&Prior::default()), Nuisances::new(&every_nuisance(), 1, 35.0));
    let starts: Vec<Model> = prior_draws(&ranges, &nuisances).take(20_000).collect();
    let moves: [(&str, Move, bool); 11] = [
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
    ];
    for (name, step, has_ratio) in moves {
        let scaled = |factor: f32| drift(&starts, 30, |_, model, rng| Some(factor * step(model, &ranges, rng)?));
        assert!(scaled(1.0) < LIMIT_SDS, "{name} drifts by {}", scaled(1.0));
        assert!(!has_ratio || scaled(0.75) > LIMIT_SDS, "a wrong ratio of {name} goes unseen");
    }
    let scaled =
        |factor: f32| drift(&starts, 30, |_, model, rng| Some(factor * shift_nuisance(model, &nuisances, rng)?));
    assert!(scaled(1.0) < LIMIT_SDS && scaled(0.75) > LIMIT_SDS);
}

fn likelihood(sounding: &Sounding) -> Likelihood {
    testing::likelihood(sounding, &every_nuisance())
}

#[test]
fn a_glide_keeps_a_tempered_posterior_and_a_wrong_ratio_would_not() {
    let mut likelihood = likelihood(&testing::sounding(&testing::mixed_earth()));
    let (ranges, nuisances) = (likelihood.ranges.clone(), likelihood.nuisances.clone());
    let path = Path { precision: 2e-4, tilt: 0.5, step: 1.0, steps: 3 };
    let mut rng = Random::seed_from_u64(5);
    let passes = |model: &Model| path.precision * likelihood.rough(model) + rng.sample::<f32, _>(Exp1) > 0.0;
    let starts: Vec<Model> = prior_draws(&ranges, &nuisances).filter(passes).take(8000).collect();
    let mut glider = Glider::new();
    let mut scaled = |factor: f32| {
        drift(&starts, 12, |before, model, rng| {
            let ln_ratio = glider.glide(model, &mut likelihood, path, rng)?;
            Some(factor * ln_ratio + path.precision * (likelihood.rough(model) - likelihood.rough(before)))
        })
    };
    let (right, wrong) = (scaled(1.0), scaled(0.0));
    assert!(right < LIMIT_SDS && wrong > LIMIT_SDS, "{right} {wrong}");
}

#[test]
fn slopes_match_finite_differences() {
    const TILT: f32 = 0.7;
    let mut likelihood = likelihood(&testing::sounding(&testing::mixed_earth()));
    let (ranges, nuisances) = (likelihood.ranges.clone(), likelihood.nuisances.clone());
    let mut chart = chart::Chart::new();
    let (mut error, mut size) = (0.0, 0.0);
    for mut model in prior_draws(&ranges, &nuisances).take(60) {
        chart.enter(&model, &likelihood).unwrap();
        chart.slopes(&model, &mut likelihood, TILT);
        let (columns, prior_slopes, logits) = (chart.columns, chart.prior_slopes, chart.logits);
        for (index, column) in columns[..chart.len].iter().enumerate() {
            let [(below, prior_below), (above, prior_above)] = [-2e-3, 2e-3].map(|step| {
                chart.logits = logits;
                chart.logits[index] += step * chart.strides[index];
                chart.leave(&mut model, &likelihood).unwrap();
                let depths_m = model.interfaces_m.iter().chain(&model.bases_m);
                let ln_tilt: f32 = depths_m.map(|&depth_m| depth_preference(depth_m, &ranges).ln()).sum();
                (chart.slopes(&model, &mut likelihood, TILT).0, chart.ln_prior(&likelihood) + TILT * ln_tilt)
            });
            for (lane, slope) in column.0.into_iter().enumerate() {
                error += ((below[lane] - above[lane]) / 4e-3 - slope).abs();
                size += slope.abs();
            }
            let wanted = (prior_above - prior_below) / 4e-3;
            assert!((prior_slopes[index] - wanted).abs() < 0.02, "{} for {wanted}", prior_slopes[index]);
        }
    }
    assert!(error < 0.02 * size, "{error} of {size}");
}
