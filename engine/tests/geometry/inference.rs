//! The sampler and the guard with a tilted loop, an X coil and a towed bird.

use std::sync::LazyLock;

use aipwatch_engine::{
    Earth, ExactModel, Geometry, Inversion, InversionSettings, Inverter, NoiseSettings, Operator, Pose, Quantiles,
    Request, Sounding,
};

use crate::common::system;

static TEMPEST: LazyLock<Operator> = LazyLock::new(|| Operator::fit(&system("tempest")));
const X_GATES: usize = 15;

fn invert(operator: &Operator, noise: NoiseSettings, sounding: &Sounding) -> Inversion {
    let inverter = Inverter::new(operator.clone(), InversionSettings { noise, ..InversionSettings::default() });
    inverter.invert(sounding, Request::new(1, 0.1)).unwrap()
}

fn covers(found: Quantiles, truth: f64) -> bool {
    (found.p05..=found.p95).contains(&truth)
}

fn cover() -> Earth {
    Earth::plain(&[0.2, 0.01], &[40.0])
}

fn chargeable() -> Earth {
    Earth::plain(&[0.05, 0.001], &[30.0]).chargeable(&[0.6, 0.0], 2e-3, 0.7)
}

#[test]
fn a_birds_pitch_and_the_primary_field_that_is_left_are_found() {
    let (receiver_offset_m, receiver_attitude_deg) = (Some([-108.5, 0.0, -51.5]), Some([4.0, 0.0, 0.0]));
    let pose = Pose {
        height_m: 120.0,
        geometry: Geometry { receiver_offset_m, receiver_attitude_deg, ..Geometry::default() },
    };
    let mut gates = ExactModel::new(TEMPEST.system()).gates(&cover(), pose);
    // A dipole of 1 A m² gives 71 fT at the bird.
    gates.iter_mut().enumerate().for_each(|(index, gate)| *gate += 71.0 * if index < X_GATES { 0.002 } else { -0.004 });
    let noise = NoiseSettings { receiver_offset_sd_m: 0.5, receiver_pitch_sd_deg: 3.0, ..NoiseSettings::default() };
    let found = invert(&TEMPEST, noise, &Sounding::at(120.0, gates));
    let (receiver, primary) = (found.products.inferred_receiver.unwrap(), &found.products.primary_left);
    let pitch_deg = receiver.pitch_deg.unwrap();
    assert!(covers(pitch_deg, 4.0) && pitch_deg.p05 > 1.0 && covers(receiver.up_m.unwrap(), -51.5), "{receiver:?}");
    assert!((primary[0].p50 - 0.002).abs() < 2e-4 && (primary[1].p50 + 0.004).abs() < 4e-4, "{primary:?}");
    assert!(
        covers(found.conductance_s, 8.6) && found.misfit < 0.7 && found.ln_bfipd < 1.0,
        "{:?}",
        found.conductance_s
    );
}

#[test]
fn a_bird_detects_ip_but_never_proves_it() {
    let found = invert(&TEMPEST, NoiseSettings::default(), &Sounding::at(120.0, TEMPEST.gates(&chargeable(), 120.0)));
    assert!(found.detects_ip(3.0), "{} {:?}", found.ln_bfipd, found.ip_doubt);
    assert!(found.non_chargeable_misfit.is_none() && !found.needs_chargeability());
}

#[test]
fn negative_gates_of_x_alone_are_no_evidence_of_ip() {
    let mut gates = TEMPEST.gates(&cover(), 120.0);
    (0..X_GATES).for_each(|gate| gates[gate] -= 0.3 * (gate as f64 / 14.0).powi(2) * gates[X_GATES + gate]);
    assert!(gates[11] < -0.01, "{gates:?}");
    let sounding = Sounding::at(120.0, gates);
    let found = invert(&TEMPEST, NoiseSettings::default(), &sounding);
    assert!(found.ln_bfipd < 3.0 && found.misfit < 1.0 && covers(found.conductance_s, 8.6), "{}", found.ln_bfipd);
    let strict = invert(&TEMPEST, NoiseSettings { lateral_sd: 0.0, ..NoiseSettings::default() }, &sounding);
    assert!(!strict.detects_ip(3.0) && strict.detected_rival(3.0).is_none(), "{:?}", strict.rival);
    assert!(strict.ip_doubt.is_some() || strict.rival.is_some_and(|rival| rival.doubt.is_some()));
}

#[test]
fn on_a_tilted_frame_only_the_z_coil_can_prove_ip() {
    let mut frame = system("tilted-frame");
    frame.moments.truncate(2);
    frame.moments.iter_mut().for_each(|moment| moment.gates = system("offset-dipole").moments[0].gates.clone());
    frame
        .moments
        .iter_mut()
        .for_each(|moment| moment.additive_noise = system("offset-dipole").moments[0].additive_noise.clone());
    let operator = Operator::fit(&frame);
    let pose = Pose { height_m: 35.0, geometry: Geometry { pitch_deg: -20.0, roll_deg: 15.0, ..Geometry::default() } };
    let invert = |pose, gates| invert(&operator, NoiseSettings::default(), &Sounding::at(pose, gates));

    let mut plain = operator.gates(&cover(), pose);
    let found = invert(pose, plain.clone());
    assert!(
        covers(found.conductance_s, 8.6) && found.misfit < 0.7 && !found.detects_ip(3.0),
        "{:?}",
        found.conductance_s
    );
    plain[18..].iter_mut().for_each(|gate| *gate = -*gate);
    assert!(invert(pose, plain).non_chargeable_misfit.unwrap() < 0.01);

    let gates = operator.gates(&chargeable(), pose);
    assert!(invert(pose, gates.clone()).needs_chargeability());
    let level_receiver = Geometry { receiver_attitude_deg: Some([0.0; 3]), ..pose.geometry };
    assert_eq!(invert(Pose { geometry: level_receiver, ..pose }, gates).non_chargeable_misfit, None);
}
