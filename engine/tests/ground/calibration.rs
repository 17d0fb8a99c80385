//! Calibration from the ground, on lines that the exact model makes with a known instrument.

use std::sync::LazyLock;

use aipwatch_engine::{
    Earth, ExactModel, GroundCalibration, Operator, Sounding, System, Uncalibratable, calibrate_from_ground,
};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::common;

static OPERATOR: LazyLock<Operator> = LazyLock::new(|| Operator::fit(&common::system("skytem")));

/// Thirty soundings over four layers that change along the line; `charge` may make them chargeable.
fn line(instrument: impl FnOnce(&mut System), charge: impl Fn(Earth) -> Earth) -> Vec<Sounding> {
    let mut system = OPERATOR.system().clone();
    instrument(&mut system);
    let (model, mut rng) = (ExactModel::new(&system), Random::seed_from_u64(1));
    let sounding = |index: i32| {
        let wave = |period: f64| (f64::from(index) / period + period).sin();
        let conductivity = [0.1 * wave(4.0).exp(), 0.02, 0.2 * wave(7.0).exp(), 0.01];
        let earth = charge(Earth::plain(&conductivity, &[11.0 + 4.0 * wave(5.0), 22.0 + 8.0 * wave(9.0), 35.0]));
        let height_m = 38.0 + 5.0 * wave(3.0);
        let noisy = |(gate, (additive, share)): (f64, (f64, f64))| {
            gate + additive.hypot(share * gate) * rng.sample::<f64, _>(StandardNormal)
        };
        let gates = model.gates(&earth, height_m).into_iter().zip(system.noise()).map(noisy).collect();
        Sounding::at(height_m, gates)
    };
    (0..30).map(sounding).collect()
}

fn calibrate(line: &[Sounding]) -> GroundCalibration {
    calibrate_from_ground(&OPERATOR, line).unwrap()
}

/// Whether the high moment's gain and the two time shifts are corrected.
fn corrected(found: &GroundCalibration) -> [bool; 3] {
    let [low, high] = found.moments[..] else { panic!("{found:?}") };
    [high.ln_gain.unwrap(), low.time_shift_s, high.time_shift_s].map(|estimate| estimate.is_clear)
}

#[test]
fn a_gain_between_moments_is_found_and_nothing_else_is_changed() {
    let found = calibrate(&line(|system| system.moments[1].gain = 0.93, |earth| earth));
    let gain = found.moments[1].ln_gain.unwrap();
    assert_eq!((corrected(&found), &found.off_gates[..]), ([true, false, false], &[][..]), "{found:?}");
    assert!((gain.value.exp() - 0.93).abs() < 0.015 && gain.error < 0.02, "{found:?}");
    assert!(found.moments[0].ln_gain.is_none() && found.misfits[1] < found.misfits[0]);
}

#[test]
fn a_late_clock_is_found_within_its_error() {
    let found = calibrate(&line(|system| system.moments[1].time_shift_s = 2e-5, |earth| earth));
    let shift = found.moments[1].time_shift_s;
    assert_eq!(corrected(&found), [false, false, true], "{found:?}");
    assert!((shift.value - 2e-5).abs() < 2.0 * shift.error && shift.error < 6e-6, "{found:?}");
}

#[test]
fn a_line_of_real_ip_is_not_calibrated_away() {
    // The first imitates a weak high moment, the second a wrong clock, and the third turns the late gates negative.
    for (chargeability, time_constant_s) in [(0.3, 1e-3), (0.4, 3e-5), (0.85, 4e-3)] {
        let charge = |earth: Earth| earth.chargeable(&[chargeability, 0.0, chargeability, 0.0], time_constant_s, 0.7);
        let found = calibrate(&line(|_| (), charge));
        assert_eq!((corrected(&found), &found.off_gates[..]), ([false; 3], &[][..]), "{found:?}");
    }
}

#[test]
fn gates_that_are_off_throughout_are_named_and_move_no_gain() {
    let mut line = line(|_| (), |earth| earth);
    for sounding in &mut line {
        sounding.gates[0] *= 1.3;
        sounding.gates[21] *= 0.88;
    }
    let found = calibrate(&line);
    let [first, middle] = found.off_gates[..] else { panic!("{found:?}") };
    assert_eq!((first.gate, middle.gate, corrected(&found)), (0, 21, [false; 3]), "{found:?}");
    assert!(first.sigmas > 3.0 && (middle.ratio.unwrap() - 0.88).abs() < 0.03, "{found:?}");
}

#[test]
fn a_moment_that_has_nothing_to_be_held_against_keeps_its_gain() {
    let mut line = line(|system| system.moments[1].gain = 1.1, |earth| earth);
    line.iter_mut().for_each(|sounding| sounding.gates[..18].fill(f64::NAN));
    let found = calibrate(&line);
    assert!(corrected(&found) == [false; 3] && found.moments[1].ln_gain.unwrap().error > 0.04, "{found:?}");
}

#[test]
fn a_short_line_and_one_that_no_ground_fits_are_refused() {
    let mut line = line(|_| (), |earth| earth);
    assert_eq!(calibrate_from_ground(&OPERATOR, &line[..19]), Err(Uncalibratable::TooFew(19)));
    let mut rng = Random::seed_from_u64(2);
    line.iter_mut().flat_map(|sounding| &mut sounding.gates).for_each(|gate| *gate *= rng.random_range(0.5..1.5));
    assert!(matches!(calibrate_from_ground(&OPERATOR, &line), Err(Uncalibratable::NoFit { .. })));
}
