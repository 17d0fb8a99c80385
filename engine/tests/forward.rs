//! The exact and fast forward models against closed forms and other codes.

mod common;
#[path = "geometry/forward.rs"]
mod geometry;

use std::sync::LazyLock;

use aipwatch_engine::{Earth, ExactModel, InstructionSet, LowPass, Operator, Pose, System, WindowShape};
use common::{quantile, responses, system, worst_gate};

static VTEM: LazyLock<Operator> = LazyLock::new(|| Operator::fit(&system("vtem")));
const MU_0: f64 = 4e-7 * std::f64::consts::PI;

fn mixed_earth() -> Earth {
    Earth::plain(&[0.01, 0.3, 0.002, 0.05], &[12.0, 20.0, 45.0]).chargeable(&[0.0, 0.6, 0.0, 0.2], 2e-3, 0.6)
}

/// Median, 98th percentile and maximum over a file's earths of the worst gate's error.
fn errors(system: &System, file: &str, gates: impl Fn(&Earth, Pose) -> Vec<f64>) -> [f64; 3] {
    let worst: Vec<f64> =
        responses(file).iter().map(|case| worst_gate(system, &gates(&case.earth, case.pose()), &case.gates)).collect();
    [0.5, 0.98, 1.0].map(|share| quantile(&worst, share))
}

fn assert_matches(operator: &Operator, file: &str) {
    let system = operator.system();
    let exact = ExactModel::new(system);
    let [median, tail, worst] = errors(system, file, |earth, pose| exact.gates(earth, pose));
    assert!(median < 0.005 && tail < 0.03 && worst < 0.1, "exact on {file}: {median} {tail} {worst}");
    for set in InstructionSet::available() {
        let fast = |earth: &Earth, pose| {
            operator.at_height(pose, 16, set).gates(earth).iter().map(|&gate| f64::from(gate)).collect()
        };
        let [median, tail, worst] = errors(system, file, fast);
        assert!(median < 0.01 && tail < 0.15 && worst < 0.7, "{} on {file}: {median} {tail} {worst}", set.name);
    }
    assert_eq!(operator.warnings(), [""; 0]);
}

#[test]
fn forward_matches_reference_responses_of_a_central_loop() {
    assert_matches(&VTEM, "vtem-forward.jsonl");
}

#[test]
fn two_filtered_moments_match_reference_responses() {
    assert_matches(&Operator::fit(&system("skytem")), "skytem-forward.jsonl");
}

#[test]
fn an_offset_dipole_from_10_to_200_m_matches_empymod() {
    assert_matches(&Operator::fit(&system("offset-dipole")), "empymod-forward.jsonl");
}

/// A square pulse whose gates follow an abrupt turn-off.
fn square_pulse(loop_radius_m: f64) -> System {
    let mut system = system("offset-dipole");
    (system.loop_radius_m, system.receiver_offset_m) = (loop_radius_m, [0.0; 3]);
    system.moments[0].waveform = vec![[-0.005, 1.0], [0.0, 1.0]];
    system
}

/// The gates of `square_pulse`, from the field in pT at a time after a unit moment is switched off.
fn from_step_off(system: &System, step_off: impl Fn(f64) -> f64) -> Vec<f64> {
    let field = |time_s: f64| -> f64 {
        let pulse = |age_s: f64| step_off(age_s) - step_off(age_s + 0.005);
        (0..2000).map(|index| (-1.0_f64).powi(index) * pulse(time_s + f64::from(index) / 60.0)).sum()
    };
    system.moments[0].gates.iter().map(|&[open, close]| (field(open) - field(close)) / (close - open)).collect()
}

#[test]
fn forward_matches_maxwells_receding_image_over_a_thin_sheet() {
    let (radius_m, height_m, conductance_s) = (13.0, 30.0, 8.0);
    let system = square_pulse(radius_m);
    let wanted = from_step_off(&system, |time_s| {
        let image_m = 2.0 * height_m + 2.0 * time_s / (MU_0 * conductance_s);
        2e5 / (image_m * image_m + radius_m * radius_m).powf(1.5)
    });
    let sheet = Earth::plain(&[conductance_s / 0.001, 1e-8], &[0.001]);
    for (found, wanted) in ExactModel::new(&system).gates(&sheet, height_m).iter().zip(wanted) {
        assert!((found / wanted - 1.0).abs() < 3e-4, "{found} against {wanted}");
    }
}

#[test]
fn a_decaying_current_matches_its_closed_form() {
    let system = square_pulse(13.0);
    let wanted = from_step_off(&system, |time_s| (-time_s / 2e-3).exp());
    for (found, wanted) in ExactModel::new(&system).decaying_current(2e-3).iter().zip(wanted) {
        assert!((found / wanted - 1.0).abs() < 1e-3, "{found} against {wanted}");
    }
}

#[test]
fn forward_tends_to_the_late_time_power_law_of_a_half_space() {
    let (sigma, system) = (1e-4, square_pulse(5.0));
    let wanted = from_step_off(&system, |time_s| {
        1e12 * MU_0 / 30.0 * (MU_0 * sigma / (std::f64::consts::PI * time_s)).powf(1.5)
    });
    let found = ExactModel::new(&system).gates(&Earth::plain(&[sigma], &[]), 5.0);
    for gate in 6..10 {
        assert!((found[gate] / wanted[gate] - 1.0).abs() < 0.01, "{} against {}", found[gate], wanted[gate]);
    }
}

#[test]
fn forward_ignores_the_origin_of_the_clock() {
    let plain = system("skytem");
    let mut shifted = plain.clone();
    for moment in &mut shifted.moments {
        moment.waveform.iter_mut().for_each(|point| point[0] += 0.0123);
        moment.gates.as_flattened_mut().iter_mut().for_each(|time_s| *time_s += 0.0123);
    }
    let gates = |system: &System| ExactModel::new(system).gates(&mixed_earth(), 40.0);
    assert!(worst_gate(&plain, &gates(&shifted), &gates(&plain)) < 1e-4);
}

#[test]
fn a_gain_and_a_time_shift_act_on_both_models() {
    let (radius_m, height_m, conductance_s, gain, time_shift_s) = (13.0, 30.0, 8.0, 1.2, 1e-5);
    let mut system = square_pulse(radius_m);
    let wanted = from_step_off(&system, |time_s| {
        let image_m = 2.0 * height_m + 2.0 * (time_s + time_shift_s) / (MU_0 * conductance_s);
        gain * 2e5 / (image_m * image_m + radius_m * radius_m).powf(1.5)
    });
    (system.moments[0].gain, system.moments[0].time_shift_s) = (gain, time_shift_s);
    let sheet = Earth::plain(&[conductance_s / 0.1, 1e-8], &[0.1]);
    for found in [ExactModel::new(&system).gates(&sheet, height_m), Operator::fit(&system).gates(&sheet, height_m)] {
        assert!(worst_gate(&system, &found, &wanted) < 0.3, "{found:?} against {wanted:?}");
    }
}

#[test]
fn forward_is_unchanged_by_splitting_a_layer() {
    let split = Earth::plain(&[0.01, 0.3, 0.3, 0.002, 0.05, 0.05], &[12.0, 7.0, 13.0, 45.0, 9.0]).chargeable(
        &[0.0, 0.6, 0.6, 0.0, 0.2, 0.2],
        2e-3,
        0.6,
    );
    assert!(worst_gate(VTEM.system(), &VTEM.gates(&split, 35.0), &VTEM.gates(&mixed_earth(), 35.0)) < 0.01);
}

#[test]
fn a_tapered_window_is_the_mean_of_sliding_plain_ones() {
    let mut tapered = system("offset-dipole");
    tapered.moments[0].gates = vec![[3e-4, 4e-4]];
    let mut sliding = tapered.clone();
    tapered.moments[0].window = WindowShape::LinearTaper;
    sliding.moments[0].gates =
        (0..100).map(|step| 1e-6 * (f64::from(step) + 0.5)).map(|late| [2e-4 + late, 4e-4 + late]).collect();
    let mean = ExactModel::new(&sliding).gates(&mixed_earth(), 35.0).iter().sum::<f64>() / 100.0;
    assert!((ExactModel::new(&tapered).gates(&mixed_earth(), 35.0)[0] / mean - 1.0).abs() < 1e-4);
}

#[test]
fn a_fast_low_pass_filter_is_a_delay() {
    let (mut filtered, mut early) = (system("offset-dipole"), system("offset-dipole"));
    filtered.moments[0].low_pass = vec![LowPass { cutoff_hz: 1e6, order: 2.5 }];
    early.moments[0]
        .gates
        .as_flattened_mut()
        .iter_mut()
        .for_each(|time_s| *time_s -= 2.5 / (std::f64::consts::TAU * 1e6));
    let gates = |system: &System| ExactModel::new(system).gates(&mixed_earth(), 35.0);
    assert!(worst_gate(&early, &gates(&filtered), &gates(&early)) < 0.01);
    assert!(worst_gate(&early, &gates(&filtered), &gates(&system("offset-dipole"))) > 0.1);
}

#[test]
fn noise_below_the_kernels_accuracy_is_warned_of() {
    let mut system = system("offset-dipole");
    system.moments[0].additive_noise.fill(1e-9);
    assert!(Operator::fit(&system).warnings()[0].contains("noise that is set too low"));
}

#[test]
fn a_call_of_the_kernel_allocates_nothing() {
    let (mut model, earth) = (VTEM.at_height(35.0, 4, InstructionSet::best()), mixed_earth());
    assert_eq!(allocation_counter::measure(|| assert!(model.gates(&earth)[0] > 0.0)).count_total, 0);
}
