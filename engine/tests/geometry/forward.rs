//! Tilt, X coils, the B field and towed birds in the forward models.

use aipwatch_engine::{Component, Earth, ExactModel, Field, Geometry, Normalisation, Operator, Pose, Refusal, System};

use crate::common::{system, worst_gate};
use crate::{MU_0, assert_matches, mixed_earth};

fn tilted(height_m: f64, pitch_deg: f64, roll_deg: f64) -> Pose {
    Pose { height_m, geometry: Geometry { pitch_deg, roll_deg, ..Geometry::default() } }
}

#[test]
fn z_x_and_b_on_a_tilted_frame_match_empymod() {
    assert_matches(&Operator::fit(&system("tilted-frame")), "empymod-tilted-frame.jsonl");
}

#[test]
fn a_swinging_bird_under_a_square_wave_matches_empymod() {
    assert_matches(&Operator::fit(&system("towed-bird")), "empymod-towed-bird.jsonl");
}

#[test]
fn tempest_matches_reference_responses() {
    assert_matches(&Operator::fit(&system("tempest")), "tempest-forward.jsonl");
}

#[test]
fn a_tilted_loop_is_the_mean_of_the_dipoles_that_fill_it() {
    let (dipole, pitch, height_m) = (system("tilted-frame"), 25.0_f64.to_radians(), 20.0);
    let (wide, dipole_model) = (System { loop_radius_m: 13.0, ..dipole.clone() }, ExactModel::new(&dipole));
    let pose = tilted(height_m, pitch.to_degrees(), 0.0);
    let [forward_m, left_m, up_m] = dipole.receiver_position_m(&pose.geometry);
    // Gauss's three points in the square of the radius, by eight spokes.
    let rings = [(0.112_701_665_f64, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_335, 5.0 / 18.0)];
    let mut mean = vec![0.0; dipole.gate_count()];
    for ((area, share), spoke) in rings.into_iter().flat_map(|ring| (0..8).map(move |spoke| (ring, spoke))) {
        let (across, along) = (std::f64::consts::TAU * f64::from(spoke) / 8.0).sin_cos();
        let [x, y, z] = [along * pitch.cos(), across, along * pitch.sin()].map(|part| 13.0 * area.sqrt() * part);
        let geometry = Geometry { receiver_offset_m: Some([forward_m - x, left_m - y, up_m - z]), ..pose.geometry };
        let gates = dipole_model.gates(&mixed_earth(), Pose { height_m: height_m + z, geometry });
        mean.iter_mut().zip(gates).for_each(|(mean, gate)| *mean += share / 8.0 * gate);
    }
    assert!(worst_gate(&wide, &ExactModel::new(&wide).gates(&mixed_earth(), pose), &mean) < 0.005);
    assert!(worst_gate(&wide, &dipole_model.gates(&mixed_earth(), pose), &mean) > 0.5);
}

#[test]
fn a_birds_b_field_over_a_thin_sheet_is_that_of_a_receding_image() {
    let (mut system, conductance_s) = (system("tempest"), 8.0);
    for moment in &mut system.moments {
        moment.waveform = vec![[-0.02, 1.0], [0.0, 1.0]];
        moment.gates.iter_mut().for_each(|gate| gate[1] = gate[0] + 1e-5);
    }
    let step_off_ft = |component: Component, time_s: f64| {
        let (behind_m, above_m) = (108.0_f64, 240.0 - 52.0 + 2.0 * time_s / (MU_0 * conductance_s));
        let along =
            if component == Component::X { 3.0 * behind_m * above_m } else { 2.0 * above_m.powi(2) - behind_m.powi(2) };
        1e8 * along / behind_m.hypot(above_m).powi(5)
    };
    let wanted = system.moments.iter().flat_map(|moment| {
        let switches = move |time_s: f64| {
            (0..2000).map(move |n| (-1.0_f64).powi(n) * step_off_ft(moment.component, time_s + 0.02 * f64::from(n)))
        };
        moment.gates.iter().map(move |gate| 2.0 * switches(gate[0] + 5e-6).sum::<f64>())
    });
    let sheet = Earth::plain(&[conductance_s / 0.001, 1e-8], &[0.001]);
    for (found, wanted) in ExactModel::new(&system).gates(&sheet, 120.0).iter().zip(wanted) {
        assert!((found / wanted - 1.0).abs() < 1e-3, "{found} against {wanted}");
    }
}

#[test]
fn levelling_takes_out_most_of_a_tilt_and_of_a_birds_swing() {
    let swung = Geometry {
        pitch_deg: 3.0,
        receiver_offset_m: Some([-112.0, -14.0, -45.0]),
        receiver_attitude_deg: Some([4.0, -7.0, -7.0]),
        ..Geometry::default()
    };
    for (name, pose) in [("skytem", tilted(30.0, 15.0, -20.0)), ("tempest", Pose { height_m: 120.0, geometry: swung })]
    {
        let (system, mut before, mut after) = (system(name), 0.0, 0.0);
        let model = ExactModel::new(&system);
        for earth in
            [Earth::plain(&[0.02], &[]), Earth::plain(&[1.0], &[]), Earth::plain(&[0.01, 0.3, 0.002], &[12.0, 20.0])]
        {
            let (flown, level) = (model.gates(&earth, pose), model.gates(&earth, pose.height_m));
            for ((flown, level), levelled) in flown.iter().zip(&level).zip(system.levelled(pose, &flown)) {
                if levelled.is_nan() {
                    assert!(flown / level < 0.6, "{name}: {flown} against {level} is left out");
                    continue;
                }
                before += (flown / level - 1.0).powi(2);
                after += (levelled / level - 1.0).powi(2);
            }
        }
        assert!(after.sqrt() < 0.5 * before.sqrt(), "{name}: {after} against {before}");
    }
}

#[test]
fn a_part_per_million_is_of_the_dipoles_field_at_the_reference() {
    let mut moment = system("tempest").moments.remove(1);
    moment.normalisation = Some(Normalisation { reference_offset_m: [-100.0, 0.0, 0.0], peak_to_peak: true });
    // In the plane of the loop, 1 A m² gives 100 fT at 100 m.
    assert!((moment.one_ppm().unwrap() / 2e-4 - 1.0).abs() < 1e-9);
    (moment.field, moment.waveform) = (Field::DbDt, vec![[-4e-3, 0.0], [-1e-3, 1.0], [0.0, 0.0]]);
    assert!((moment.one_ppm().unwrap() / 2e-4 - 1.0).abs() < 1e-9);
    (moment.component, moment.additive_noise, moment.gates) = (Component::X, vec![1.0], vec![[1e-3, 2e-3]]);
    assert_eq!(moment.validate().unwrap_err().key, "reference_offset_m");
}

#[test]
fn a_pose_beyond_the_model_is_refused_with_its_cause() {
    let tempest = system("tempest");
    let refusal = |height_m: f64, geometry: Geometry| {
        Refusal::check(&tempest, Pose { height_m, geometry })
            .map_or_else(|refusal| refusal.to_string(), |()| String::new())
    };
    let bird = |offset_m| Geometry { receiver_offset_m: Some(offset_m), ..Geometry::default() };
    assert_eq!(refusal(300.0, bird([-120.0, 20.0, -35.0])), "");
    assert_eq!(refusal(55.0, Geometry::default()), "height 55.0 m is outside the modelled 62 to 300 m");
    assert!(refusal(120.0, bird([108.0, 0.0, 52.0])).contains("offset_signs"));
    assert!(refusal(120.0, bird([f64::NAN; 3])).contains("too far"));
    assert!(refusal(70.0, bird([-95.0, 0.0, -69.0])).contains("too near the ground"));
    assert!(refusal(120.0, tilted(0.0, 0.0, f64::NAN).geometry).contains("roll"));
}
