//! The published samplers, and hierarchical noise in every sampler, on the layered earth.

mod common;

use std::sync::LazyLock;

use aipwatch_engine::{
    Earth, InversionSettings, Inverter, NoiseSettings, Operator, Prior, Quantiles, Request, Sampler, Sounding, Workings,
};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

const HEIGHT_M: f64 = 35.0;
const PUBLISHED: [Sampler; 4] = [Sampler::Davies, Sampler::Asmc, Sampler::Tempering, Sampler::FixedDimension];

/// Two moments.
static OPERATOR: LazyLock<Operator> = LazyLock::new(|| Operator::fit(&common::system("skytem")));

fn inverter(max_conductivity_interfaces: usize, max_chargeable_layers: usize, noise: NoiseSettings) -> Inverter {
    let prior = Prior { max_conductivity_interfaces, max_chargeable_layers, ..Prior::default() };
    Inverter::new(OPERATOR.clone(), InversionSettings { prior, noise, ..InversionSettings::default() })
}

fn request(sampler: Sampler, effort: f64) -> Request {
    Request { sampler, ..Request::new(1, effort) }
}

/// A half-space under noise that is `scales` times the stated one and correlates as ρ^|i − j| within each moment.
fn half_space(scales: [f64; 2], correlation: f64) -> Sounding {
    let (system, mut rng) = (OPERATOR.system(), Xoshiro256PlusPlus::seed_from_u64(4));
    let noise: Vec<(f64, f64)> = system.noise().collect();
    let mut gates = OPERATOR.gates(&Earth::plain(&[0.05], &[]), HEIGHT_M);
    for (range, scale) in system.gate_ranges().zip(scales) {
        let mut errors: Vec<f64> = range.clone().map(|_| rng.sample(StandardNormal)).collect();
        // Twenty draws miss their own scale by a sixth, which no sampler can know.
        let rms = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
        for index in 1..errors.len() {
            errors[index] = correlation * errors[index - 1] + (1.0 - correlation * correlation).sqrt() * errors[index];
        }
        for (gate, error) in range.zip(errors) {
            gates[gate] += scale * error / rms * noise[gate].0.hypot(noise[gate].1 * gates[gate]);
        }
    }
    Sounding::at(HEIGHT_M, gates)
}

fn covers(found: Quantiles, truth: f64) -> bool {
    (found.p05..=found.p95).contains(&truth)
}

#[test]
fn without_information_each_returns_the_prior() {
    let gates = half_space([1.0; 2], 0.0).gates;
    let sounding = Sounding { additive_noise: Some(vec![1e9; gates.len()]), ..Sounding::at(HEIGHT_M, gates) };
    let inverter = inverter(3, 2, NoiseSettings { height_sd_m: 2.0, ..NoiseSettings::default() });
    for sampler in PUBLISHED {
        let found = inverter.invert(&sounding, request(sampler, 0.3)).unwrap();
        let (products, height_m) = (&found.products, found.products.inferred_height_m.unwrap());
        assert!(found.ln_bfipd.abs() < 0.3, "{sampler}: {}", found.ln_bfipd);
        for counts in [&products.conductivity_layers, &products.chargeable_layers] {
            assert!(
                counts.iter().all(|share| (share - 1.0 / counts.len() as f32).abs() < 0.07),
                "{sampler}: {counts:?}"
            );
        }
        // Two thirds of the earths are chargeable at the surface, uniformly from 0 to 1.
        let chargeability = products.chargeability.mean[0];
        assert!((chargeability - 1.0 / 3.0).abs() < 0.05, "{sampler}: {chargeability}");
        assert!(((height_m.p95 - height_m.p05) / (2.0 * 1.645 * 2.0) - 1.0).abs() < 0.15, "{sampler}: {height_m:?}");
    }
}

#[test]
fn a_noise_scale_for_each_moment_is_recovered() {
    let inverter = inverter(1, 1, NoiseSettings { infer_scale: true, ..NoiseSettings::default() });
    let sounding = half_space([1.0, 4.0], 0.0);
    for sampler in Sampler::ALL {
        let scales = inverter.invert(&sounding, request(sampler, 0.2)).unwrap().products.noise_scale;
        assert!(covers(scales[0], 1.0) && covers(scales[1], 4.0), "{sampler}: {scales:?}");
        assert!(scales.iter().all(|scale| scale.p95 < 2.2 * scale.p05), "{sampler}: {scales:?}");
    }
}

#[test]
fn the_correlation_of_neighbouring_gates_is_recovered() {
    let inverter = inverter(1, 1, NoiseSettings { infer_correlation: true, ..NoiseSettings::default() });
    let soundings = [0.0, 0.8].map(|correlation| half_space([1.0; 2], correlation));
    for sampler in Sampler::ALL {
        let [white, red] = soundings.each_ref().map(|sounding| {
            inverter.invert(sounding, request(sampler, 0.15)).unwrap().products.noise_correlation.unwrap()
        });
        assert!(white.p50 < 0.3 && covers(red, 0.8) && red.p05 > 0.55, "{sampler}: {white:?}, {red:?}");
    }
}

#[test]
fn all_samplers_agree_on_a_small_prior() {
    let (inverter, sounding) = (inverter(1, 1, NoiseSettings::default()), half_space([3.0; 2], 0.0));
    let noise =
        OPERATOR.system().noise().zip(&sounding.gates).map(|((additive, _), gate)| (3.0 * additive).hypot(0.1 * gate));
    let sounding = Sounding { additive_noise: Some(noise.collect()), ..sounding.clone() };
    let found = Sampler::ALL.map(|sampler| inverter.invert(&sounding, request(sampler, 0.4)).unwrap());
    let mean = found.iter().map(|found| found.ln_bfipd).sum::<f64>() / found.len() as f64;
    for (sampler, found) in Sampler::ALL.iter().zip(&found) {
        assert!((found.ln_bfipd - mean).abs() < 0.6, "{sampler}: {} against {mean}", found.ln_bfipd);
        assert!((found.conductance_s.p50 / 5.0 - 1.0).abs() < 0.1, "{sampler}: {:?}", found.conductance_s);
    }
}

#[test]
fn hopeless_runs_stay_bounded_finite_and_repeatable_and_say_that_they_failed() {
    let mut sounding = half_space([1.0; 2], 0.0);
    sounding.gates.iter_mut().step_by(2).for_each(|gate| *gate *= -1e6);
    let inverter = inverter(9, 4, NoiseSettings::default());
    for sampler in PUBLISHED {
        let request = Request { ensemble: true, ..request(sampler, Request::EFFORT_RANGE[0]) };
        let (found, workings) = inverter.invert_with_workings(&sounding, request).unwrap();
        assert!(found.unconverged && found.ln_bfipd.is_finite() && found.ln_bfipd_se.is_finite(), "{sampler}");
        assert!(found.likelihoods < 400_000, "{sampler}: {}", found.likelihoods);
        // JSON turns what is not finite into null, which would not read back.
        let read: Workings = serde_json::from_str(&serde_json::to_string(&workings).unwrap()).unwrap();
        read.ensemble.unwrap().validate().unwrap();
        assert_eq!(inverter.invert(&sounding, Request { ensemble: false, ..request }).unwrap(), found);
    }
}
