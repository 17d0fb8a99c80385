//! The plate's gates against the exact model of layers, and against another code.

use aipwatch_engine::{Earth, ExactModel, Flying, Geometry, Operator, Plate, Pose, Wire};

use crate::{TEMPEST, VTEM, common, profile};

/// Until its currents reach its edges, a wide level plate is nearly a thin layer. Returns the worst error of an early
/// gate of each moment, as a share of the whole field, X and Z together.
fn departure_from_a_layer(operator: &Operator, pose: Pose, heading_deg: f64) -> f64 {
    let (system, depth_m, conductance_s) = (operator.system(), 60.0, 300.0);
    let layer = Earth::plain(&[1e-8, conductance_s / 0.1, 1e-8], &[depth_m - 0.05, 0.1]);
    let wanted = ExactModel::new(system).gates(&layer, pose);
    // The plate is centred between the loop and the receiver.
    let (width_m, ahead_m) = (4.5 * (pose.height_m + depth_m), 0.5 * system.receiver_offset_m[0]);
    let (east, north) = heading_deg.to_radians().sin_cos();
    let plate = Plate {
        easting: 5e5 + ahead_m * east,
        northing: 6e6 + ahead_m * north - 0.5 * width_m,
        depth_m,
        dip_deg: 0.0,
        dip_azimuth_deg: 0.0,
        length_m: width_m,
        width_m,
        conductance_s,
        cover_delay_s: 0.0,
    };
    let found = operator.plate_gates(&plate, Flying { easting: 5e5, northing: 6e6, heading_deg, pose });
    let early =
        || system.moments.iter().zip(system.gate_ranges()).map(|(moment, gates)| (moment.field, gates.start + 2));
    let whole = |field| early().filter(|each| each.0 == field).map(|(_, gate)| wanted[gate]).fold(0.0, f64::hypot);
    let errors = early().map(|(field, gate)| (found[gate] - wanted[gate]).abs() / whole(field));
    errors.fold(0.0, f64::max)
}

#[test]
fn a_wide_level_plate_is_a_thin_layer_to_every_kind_of_system() {
    let tilted = Geometry { pitch_deg: 12.0, roll_deg: -8.0, ..Geometry::default() };
    let swung = Geometry { receiver_attitude_deg: Some([8.0, -5.0, 6.0]), ..tilted };
    let frame = Operator::fit(&common::system("tilted-frame"));
    for (operator, height_m, geometry, heading_deg) in
        [(&*VTEM, 35.0, Geometry::default(), 90.0), (&frame, 35.0, tilted, 200.0), (&*TEMPEST, 120.0, swung, -40.0)]
    {
        let departure = departure_from_a_layer(operator, Pose { height_m, geometry }, heading_deg);
        assert!(departure < 0.12, "{}: {departure}", operator.system().name);
    }
}

#[test]
fn late_gates_over_a_dipping_plate_agree_with_another_code() {
    let profile = profile("14");
    let truth = |name: &str| profile.truth[name];
    let plate = Plate {
        easting: truth("at_easting") - truth("centre_north_m") / truth("azimuth_deg").to_radians().tan(),
        northing: profile.sites[0].northing + truth("centre_north_m"),
        depth_m: truth("depth_m"),
        dip_deg: truth("dip_deg"),
        dip_azimuth_deg: truth("azimuth_deg"),
        length_m: truth("length_m"),
        width_m: truth("width_m"),
        conductance_s: truth("plate_conductance_s"),
        cover_delay_s: 0.0,
    };
    let mut ratios = Vec::new();
    for site in &profile.sites {
        let at =
            Flying { easting: site.easting, northing: site.northing, heading_deg: 90.0, pose: site.sounding.pose() };
        let (found, host) = (VTEM.plate_gates(&plate, at), &profile.sites[0].sounding.gates);
        let strong = (24..38).filter(|&gate| found[gate] > 10.0 * host[gate].max(1e-3));
        ratios.extend(strong.map(|gate| (site.sounding.gates[gate] - host[gate]) / found[gate]));
    }
    // The data have 3% of noise, and the other code's plate also gathers current from its host.
    let [low, high] = [0.05, 0.95].map(|share| common::quantile(&ratios, share));
    assert!(ratios.len() > 80 && low > 0.93 && high < 1.14, "{low} to {high} of {}", ratios.len());
}

#[test]
fn cover_delays_a_plate_and_leaves_its_late_decay() {
    let bare = Plate {
        easting: 60.0,
        northing: 0.0,
        depth_m: 50.0,
        dip_deg: 90.0,
        dip_azimuth_deg: 90.0,
        length_m: 300.0,
        width_m: 150.0,
        conductance_s: 40.0,
        cover_delay_s: 0.0,
    };
    let at = Flying { easting: 0.0, northing: 0.0, heading_deg: 90.0, pose: 35.0.into() };
    let (bare, covered) = (VTEM.plate_gates(&bare, at), VTEM.plate_gates(&Plate { cover_delay_s: 5e-5, ..bare }, at));
    let delays_s = VTEM.system().moments[0].gate_delays_s();
    let rate = (bare[30] / bare[31]).ln() / (delays_s[31] - delays_s[30]);
    assert!(((covered[30] / bare[30]).ln() / (rate * 5e-5) - 1.0).abs() < 0.1);
}

/// Over a long wire with a far return, a small level loop and its coil each couple as x / (x² + h²).
#[test]
fn a_long_wire_has_two_peaks_as_far_out_as_the_loop_is_high() {
    let wire = Wire { easting: 0.0, northing: 0.0, depth_m: 0.0, across_deg: 90.0, length_m: 1e5, return_m: 1e4 };
    let gate = |easting: f64| {
        VTEM.wire_gates(&wire, 2e-4, Flying { easting, northing: 0.0, heading_deg: 90.0, pose: 100.0.into() })[10]
    };
    for x_m in [-200.0, -30.0, 0.0, 50.0, 300.0_f64] {
        let wanted = (200.0 * x_m / (x_m * x_m + 1e4)).powi(2);
        assert!(gate(100.0) > 0.0 && (gate(x_m) / gate(100.0) - wanted).abs() < 0.01, "{x_m}");
    }
}
