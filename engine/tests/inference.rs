//! The flight sampler against answers found without it.

mod common;
mod geometry {
    mod inference;
}
mod ground {
    mod bodies;
    mod calibration;
}

use std::sync::LazyLock;

use aipwatch_engine::{
    Earth, Explanation, Explanations, InstructionSet, Inversion, InversionSettings, Inverter, NoiseSettings, Operator,
    Quantiles, Refusal, Request, Sounding,
};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

static OPERATOR: LazyLock<Operator> = LazyLock::new(|| Operator::fit(&common::system("vtem")));
const HEIGHT_M: f64 = 35.0;

fn invert_with(noise: NoiseSettings, sounding: &Sounding, seed: u64, effort: f64) -> Inversion {
    let inverter = Inverter::new(OPERATOR.clone(), InversionSettings { noise, ..InversionSettings::default() });
    inverter.invert(sounding, Request::new(seed, effort)).unwrap()
}

fn invert(sounding: &Sounding, seed: u64, effort: f64) -> Inversion {
    invert_with(NoiseSettings::default(), sounding, seed, effort)
}

fn measure(earth: &Earth, seed: u64) -> Sounding {
    let mut rng = Random::seed_from_u64(seed);
    let noisy = |(gate, (additive, share)): (f64, (f64, f64))| {
        gate + additive.hypot(share * gate) * rng.sample::<f64, _>(StandardNormal)
    };
    let gates = OPERATOR.gates(earth, HEIGHT_M).into_iter().zip(OPERATOR.system().noise()).map(noisy).collect();
    Sounding::at(HEIGHT_M, gates)
}

fn barren() -> Earth {
    Earth::plain(&[0.02, 0.002], &[40.0])
}

/// A draw of layers from the default prior, written out from its definition.
fn prior_draw(chargeable: bool, rng: &mut Random) -> Earth {
    let depth_m = |share: f64| 400.0 * (3.0 * share).exp_m1() / 3_f64.exp_m1();
    let mut depths = |count: usize| (0..count).map(|_| depth_m(rng.random())).collect::<Vec<f64>>();
    let (interfaces, bases) = (depths(9), depths(4));
    let interfaces = &interfaces[..rng.random_range(0..=9)];
    let bases = &bases[..if chargeable { rng.random_range(1..=4) } else { 0 }];
    let sigmas: Vec<f64> = (0..=interfaces.len()).map(|_| 10_f64.powf(rng.random_range(-4.0..2.0))).collect();
    let ms: Vec<f64> = bases.iter().map(|_| rng.random()).chain([0.0]).collect();
    let mut tops = [&[0.0], interfaces, bases].concat();
    tops.sort_by(f64::total_cmp);
    let at_tops = |values: &[f64], depths: &[f64]| -> Vec<f64> {
        tops.iter().map(|top| values[depths.iter().filter(|depth| *depth <= top).count()]).collect()
    };
    let thickness: Vec<f64> = tops.windows(2).map(|pair| pair[1] - pair[0]).collect();
    Earth::plain(&at_tops(&sigmas, interfaces), &thickness).chargeable(
        &at_tops(&ms, bases),
        10_f64.powf(rng.random_range(-5.0..-1.0)),
        rng.random(),
    )
}

fn assert_close(found: Quantiles, wanted: Quantiles, factor: f64) {
    for (found, wanted) in [(found.p05, wanted.p05), (found.p50, wanted.p50), (found.p95, wanted.p95)] {
        assert!((found / wanted).ln().abs() < factor.ln(), "{found} against {wanted}");
    }
}

#[test]
fn a_flat_likelihood_returns_the_prior() {
    let found =
        invert(&Sounding { additive_noise: Some(vec![1e9; 45]), ..Sounding::at(HEIGHT_M, vec![0.0; 45]) }, 1, 1.0);
    assert!(found.ln_bfipd.abs() < 0.15, "{}", found.ln_bfipd);
    assert!(
        found.products.conductivity_layers.iter().all(|share| (share - 0.1).abs() < 0.05),
        "{:?}",
        found.products.conductivity_layers
    );
    // A body and viscous soil each add a quarter to the share of plain layers.
    let (layers, wanted) = (&found.products.chargeable_layers, [1.5, 1.0, 1.0, 1.0, 1.0].map(|share| share / 5.5));
    assert!(layers.iter().zip(wanted).all(|(share, wanted)| (share - wanted).abs() < 0.06), "{layers:?}");
    let Explanations { plain, chargeable, body, viscous } = found.explanations.unwrap();
    assert!(
        [plain, chargeable, body, viscous].iter().all(|share| (share - 0.25).abs() < 0.05),
        "{:?}",
        found.explanations
    );
    assert_eq!(found.products.log10_conductivity.depth_of_investigation_m, 0.0);
    let mut rng = Random::seed_from_u64(1);
    let conductances = (0..20_000).map(|index| prior_draw(index % 5 > 0, &mut rng).conductance_s([0.0, 100.0], 1000.0));
    assert_close(found.conductance_s, Quantiles::of(conductances).unwrap(), 1.6);
}

/// Importance sampling from the prior: ln BFIPD and the conductance.
fn brute_force(sounding: &Sounding) -> (f64, Quantiles) {
    let mut model = OPERATOR.at_height(HEIGHT_M, 14, InstructionSet::best());
    let (mut rng, mut evidence, mut weighted) = (Random::seed_from_u64(2), [0.0; 2], Vec::new());
    let additive = sounding.additive_noise.as_ref().unwrap();
    // Few plain earths fit polarised ground. With a fifth of these draws, ln BFIPD is 0.2 too high.
    for index in 0..3_000_000 {
        let earth = prior_draw(index % 2 == 1, &mut rng);
        let density = |((&predicted, observed), additive): ((&f32, &f64), &f64)| {
            let sd = additive.hypot(0.03 * f64::from(predicted));
            additive / sd * (-0.5 * ((observed - f64::from(predicted)) / sd).powi(2)).exp()
        };
        let gates = model.gates(&earth).iter().zip(&sounding.gates).zip(additive);
        let likelihood: f64 = gates.filter(|gate| gate.0.1.is_finite()).map(density).product();
        evidence[index % 2] += likelihood;
        weighted.push((earth.conductance_s([0.0, 100.0], 1000.0), likelihood * [0.2, 0.8][index % 2]));
    }
    weighted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let total = 0.2 * evidence[0] + 0.8 * evidence[1];
    let [p05, p50, p95] = [0.05, 0.5, 0.95].map(|share| {
        let mut left = share * total;
        weighted
            .iter()
            .find(|(_, weight)| {
                left -= weight;
                left <= 0.0
            })
            .unwrap()
            .0
    });
    ((evidence[1] / evidence[0]).ln(), Quantiles { p05, p50, p95 })
}

#[test]
fn evidence_and_conductance_match_brute_force_on_noisy_data() {
    let polarised = Earth::plain(&[0.03], &[]).chargeable(&[0.5], 1e-3, 0.55);
    let mut answers = Vec::new();
    for earth in [barren(), polarised] {
        // A third of the gates with 50% noise leave a posterior wide enough for draws from the prior to hit.
        let mut sounding = measure(&earth, 3);
        let noise = sounding
            .gates
            .iter()
            .zip(OPERATOR.system().noise())
            .map(|(gate, noise)| (0.5 * gate).hypot(50.0 * noise.0));
        sounding.additive_noise = Some(noise.collect());
        sounding.gates.iter_mut().enumerate().filter(|(index, _)| index % 3 > 0).for_each(|(_, gate)| *gate = f64::NAN);
        let ((ln_bfipd, conductance_s), found) = (brute_force(&sounding), invert(&sounding, 1, 6.0));
        assert!((found.ln_bfipd - ln_bfipd).abs() < 0.3, "{} against {ln_bfipd}", found.ln_bfipd);
        assert_close(found.conductance_s, conductance_s, 1.3);
        assert_eq!((found.gates_used, found.products.predictive.residuals[1]), (15, None));
        answers.push(ln_bfipd);
    }
    assert!(answers[0] < 0.0 && answers[1] > 2.0, "the cases should differ: {answers:?}");
}

#[test]
fn strong_ip_is_found_and_a_seed_repeats_its_result() {
    let earth = Earth::plain(&[0.05, 0.001], &[20.0]).chargeable(&[0.5, 0.0], 2e-3, 0.6);
    let sounding = measure(&earth, 4);
    let found = invert(&sounding, 7, 0.15);
    assert!(
        found.detects_ip(3.0) && found.ln_bfipd_is_lower_bound && found.needs_chargeability() && found.misfit < 1.5,
        "{found:?}"
    );
    assert!((found.conductance_s.p50 / earth.conductance_s([0.0, 100.0], 1000.0)).ln().abs() < 0.3);
    assert_eq!(found, invert(&sounding, 7, 0.15));
    assert_ne!(found, invert(&sounding, 8, 0.15));
}

#[test]
fn plain_ground_over_a_very_conductive_basement_is_not_taken_for_ip() {
    // Two ordinary runs in three miss this ground, and put ln BFIPD near 30.
    let sounding = measure(&Earth::plain(&[0.016, 0.007, 0.15, 0.23, 50.0], &[108.0, 104.0, 67.0, 44.0]), 1);
    for seed in 1..=6 {
        let found = invert(&sounding, seed, 0.5);
        assert!(found.ln_bfipd < 3.0, "seed {seed}: {}", found.ln_bfipd);
    }
}

#[test]
fn a_deep_conductor_is_found_though_the_first_run_has_taught_the_reduced_model_other_ground() {
    // This is viscous soil. Plain ground can imitate it only with such a conductor, and without one ln BFIPD is 21.
    let table = std::fs::read_to_string(common::data("realistic/vtem.csv")).unwrap();
    let row = table.lines().find(|row| row.starts_with("71,")).unwrap();
    let cells: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
    let sounding = Sounding::at(cells[4], cells[5..].to_vec());
    for seed in 1..=12 {
        let found = invert(&sounding, seed, 0.1);
        assert!(found.ln_bfipd < 15.0, "seed {seed}: {}", found.ln_bfipd);
    }
}

/// Adds a decay that is `size` at 1 ms. The bipolar waveform hardly changes a decay of a few milliseconds or less.
fn with_decay(mut sounding: Sounding, size: f64, shape: impl Fn(f64) -> f64) -> Sounding {
    let delays_s = OPERATOR.system().moments[0].gate_delays_s();
    sounding.gates.iter_mut().zip(delays_s).for_each(|(gate, delay_s)| *gate += size * shape(delay_s) / shape(1e-3));
    sounding
}

#[test]
fn an_exponential_decay_in_resistive_ground_is_a_body_with_its_decay_constant() {
    let host = measure(&Earth::plain(&[0.002], &[]), 9);
    let found = invert(&with_decay(host, 0.1, |delay_s| (-delay_s / 1.5e-3).exp()), 1, 0.3);
    assert_eq!(
        found.detected_rival(3.0).map(|rival| rival.explanation),
        Some(Explanation::Body),
        "{} {:?}",
        found.ln_bfipd,
        found.explanations
    );
    let decay_s = found.body_decay_constant_s.unwrap();
    assert!(decay_s.p05 < 1.55e-3 && decay_s.p95 > 1.45e-3 && decay_s.p95 < 1.3 * decay_s.p05, "{decay_s:?}");
    assert!(!found.needs_chargeability() && found.misfit < 1.5);
}

#[test]
fn viscous_soil_is_named_and_does_not_show_as_a_deep_conductor() {
    // The step response of modes that are even in ln τ falls as 1 / t, and each ramp of the current is a row of steps.
    let moment = &OPERATOR.system().moments[0];
    let response = |delay_s: f64| -> f64 {
        let pulse = |time_s: f64| -> f64 {
            let ramp = |ends: &[[f64; 2]]| {
                (ends[0][1] - ends[1][1]) / (ends[1][0] - ends[0][0])
                    * ((time_s - ends[0][0]) / (time_s - ends[1][0])).ln()
            };
            moment.waveform.windows(2).map(ramp).sum()
        };
        let before = |count: i32| {
            (-1_f64).powi(count)
                * pulse(moment.turn_off_s() + delay_s + f64::from(count) * 0.5 / moment.base_frequency_hz)
        };
        (0..40).map(before).sum()
    };
    let found = invert(&with_decay(measure(&Earth::plain(&[0.002], &[]), 10), 0.05, response), 1, 0.3);
    assert_eq!(
        found.detected_rival(3.0).map(|rival| rival.explanation),
        Some(Explanation::Viscous),
        "{:?}",
        found.rival
    );
    let (products, deep) = (&found.products, found.products.depth_edges_m.partition_point(|&edge_m| edge_m < 200.0));
    assert!(
        products.log10_conductivity.p50[..deep].iter().all(|&log10| log10 < -2.0),
        "{:?}",
        products.log10_conductivity.p50
    );
}

#[test]
fn products_describe_a_known_earth() {
    let earth = Earth::plain(&[0.02, 0.5], &[30.0]);
    let products = invert(&measure(&earth, 5), 1, 0.3).products;
    let cell = |depth_m: f32| products.depth_edges_m.partition_point(|&edge_m| edge_m <= depth_m) - 1;
    let profile = &products.log10_conductivity;
    let band = |depth_m: f32| profile.p05[cell(depth_m)]..profile.p95[cell(depth_m)];
    assert!((-1.9..-1.3).contains(&band(10.0).end), "{:?}", band(10.0));
    assert!(band(55.0).start > -0.45 && band(55.0).end < -0.15, "{:?}", band(55.0));
    assert!(products.interface_probability[cell(27.0)..=cell(33.0)].iter().sum::<f32>() > 0.8);
    assert!((100.0..380.0).contains(&profile.depth_of_investigation_m), "{}", profile.depth_of_investigation_m);
    let squares: f32 = products.predictive.residuals.iter().flatten().map(|residual| residual * residual).sum();
    assert!((0.4..1.6).contains(&(squares / 45.0)));
}

#[test]
fn an_unknown_height_covers_a_wrong_altimeter() {
    let sounding = Sounding { height_m: HEIGHT_M + 3.0, ..measure(&Earth::plain(&[1.0], &[]), 6) };
    let found = invert_with(NoiseSettings { height_sd_m: 2.0, ..NoiseSettings::default() }, &sounding, 1, 0.3);
    let height_m = found.products.inferred_height_m.unwrap();
    assert!((height_m.p50 - HEIGHT_M).abs() < 0.7 && found.misfit < 1.5, "{height_m:?}");
}

#[test]
fn a_drifted_zero_level_looks_like_ip_but_is_doubted() {
    let mut sounding = measure(&barren(), 7);
    sounding.gates.iter_mut().for_each(|gate| *gate -= 8e-4);
    let found = invert(&sounding, 1, 0.4);
    assert!(found.ln_bfipd > 10.0 && !found.detects_ip(3.0), "{}", found.ln_bfipd);
    assert!(found.ip_doubt.unwrap().contains("zero level of -"));
}

fn flown_lower_than_read() -> Sounding {
    Sounding { height_m: HEIGHT_M + 2.0, ..measure(&Earth::plain(&[10.0, 1.0], &[20.0]), 8) }
}

#[test]
fn the_guard_finds_a_wrong_altimeter_whatever_the_seed() {
    for seed in 2..=7 {
        let found = invert(&flown_lower_than_read(), seed, 0.5);
        assert!(found.ln_bfipd > 10.0 && !found.detects_ip(3.0), "seed {seed}: {}", found.ln_bfipd);
    }
}

#[test]
fn a_wrong_altimeter_or_first_gate_that_favours_ip_is_doubted() {
    let mut spoilt = measure(&barren(), 8);
    spoilt.gates[0] *= 0.4;
    for (sounding, named) in [(flown_lower_than_read(), "lower than the altimeter"), (spoilt, "first gate")] {
        let found = invert(&sounding, 1, 0.5);
        assert!(
            found.ip_doubt.as_ref().is_some_and(|doubt| doubt.contains(named)),
            "{} {:?}",
            found.ln_bfipd,
            found.ip_doubt
        );
    }
}

#[test]
fn nonsense_gives_finite_numbers_and_a_large_misfit() {
    let alternating = |size: f64| (0..45).map(|index| size * f64::from(index % 2 * 2 - 1)).collect::<Vec<_>>();
    for gates in [alternating(1.0), alternating(1e300), vec![-50.0; 45], vec![1e7; 45]] {
        let found = invert(&Sounding::at(10.0, gates), 1, 0.01);
        assert!(found.misfit > 10.0, "{}", found.misfit);
        let text = serde_json::to_string(&found).unwrap();
        assert_eq!(serde_json::from_str::<Inversion>(&text).map(|read| read.gates_used).ok(), Some(45), "{text}");
    }
}

#[test]
fn soundings_outside_the_model_are_refused() {
    let inverter = Inverter::new(OPERATOR.clone(), InversionSettings::default());
    let refusal = |sounding| inverter.invert(&sounding, Request::new(1, 0.01)).unwrap_err();
    assert_eq!(
        refusal(Sounding { height_m: 250.0, ..measure(&barren(), 1) }),
        Refusal::Height { height_m: 250.0, range_m: [10.0, 200.0] }
    );
    assert_eq!(refusal(Sounding { gates: vec![f64::NAN; 45], ..measure(&barren(), 1) }), Refusal::TooFewGates(0));
}
