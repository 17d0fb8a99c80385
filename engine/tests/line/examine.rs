//! What is found on a line, and what is said of it.

use aipwatch_engine::{
    Earth, Feature, Flying, InversionSettings, Operator, Plate, PlateEstimate, Quantiles, Request, Site, Sounding,
    Source, Wire, examine_apart, fit_together, invert_pooled, stretches_standing_out,
};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{SKYTEM, TEMPEST, VTEM, profile};

fn features(operator: &Operator, sites: &[Site]) -> Vec<Feature> {
    let around =
        |stretch: std::ops::Range<usize>| &sites[stretch.start.saturating_sub(6)..(stretch.end + 6).min(sites.len())];
    stretches_standing_out(operator.system(), sites)
        .into_iter()
        .flat_map(|stretch| examine_apart(operator, around(stretch)))
        .map(|(_, feature)| feature)
        .collect()
}

fn only(found: Vec<Feature>) -> Feature {
    assert_eq!(found.len(), 1, "{:?}", found.iter().map(|each| &each.source).collect::<Vec<_>>());
    found.into_iter().next().unwrap()
}

fn estimate(feature: &Feature) -> &PlateEstimate {
    match &feature.source {
        Source::Plate(estimate) => estimate,
        other => panic!("{other:?}"),
    }
}

fn assert_covers(estimate: &PlateEstimate, depth_m: f64, dip_deg: f64, azimuth_deg: f64, conductance_s: f64) {
    let is_turned = (estimate.dip_azimuth_deg - azimuth_deg).to_radians().cos() < 0.0;
    let covers = |found: Quantiles, truth: f64| (found.p05..=found.p95).contains(&truth);
    assert!(covers(estimate.depth_m, depth_m) && estimate.depth_m.p95 < 1.6 * estimate.depth_m.p05, "{estimate:?}");
    assert!(covers(estimate.dip_deg, if is_turned { 180.0 - dip_deg } else { dip_deg }), "{estimate:?}");
    assert!(covers(estimate.conductance_s, conductance_s), "{estimate:?}");
}

/// A noisy line that runs east over 20 m of cover. `ground` gives the gates from those of the cover.
fn line(operator: &Operator, northing: f64, ground: impl Fn(Flying, Vec<f64>) -> Vec<f64>) -> Vec<Site> {
    let (system, mut rng) = (operator.system(), Xoshiro256PlusPlus::seed_from_u64(northing.to_bits()));
    let site = |index: i32| {
        let (easting, height_m) =
            (30.0 * f64::from(index), system.usual_height_m() + 3.0 * (0.3 * f64::from(index)).sin());
        let cover = Earth::plain(&[0.03 * (0.3 * (easting / 300.0).sin()).exp(), 0.001], &[20.0]);
        let clean = ground(
            Flying { easting, northing, heading_deg: 90.0, pose: height_m.into() },
            operator.gates(&cover, height_m),
        );
        let noisy = |(gate, (additive, share)): (f64, (f64, f64))| {
            gate + additive.hypot(share * gate) * rng.sample::<f64, _>(StandardNormal)
        };
        let sounding = Sounding::at(height_m, clean.into_iter().zip(system.noise()).map(noisy).collect());
        Site { easting, northing, distance_m: easting, stacked_over_m: 0.0, sounding }
    };
    (-22..=22).map(site).collect()
}

fn over(operator: &Operator, northing: f64, plate: &Plate) -> Vec<Site> {
    line(operator, northing, |at, cover| {
        cover.iter().zip(operator.plate_gates(plate, at)).map(|(cover, plate)| cover + plate).collect()
    })
}

const PLATE: Plate = Plate {
    easting: 12.0,
    northing: 20.0,
    depth_m: 70.0,
    dip_deg: 60.0,
    dip_azimuth_deg: 110.0,
    length_m: 320.0,
    width_m: 160.0,
    conductance_s: 50.0,
    cover_delay_s: 3e-5,
};

#[test]
fn plates_that_another_code_modelled_are_found_within_their_intervals() {
    for line in ["14", "24", "35"] {
        let profile = profile(line);
        let (found, truth) = (only(features(profile.operator, &profile.sites)), |name: &str| profile.truth[name]);
        assert!((found.easting - truth("at_easting")).abs() < 10.0, "{line}: {}", found.easting);
        assert_covers(
            estimate(&found),
            truth("depth_m"),
            truth("dip_deg"),
            truth("azimuth_deg"),
            truth("plate_conductance_s"),
        );
        assert_eq!(estimate(&found).along_strike_within_m, None);
        // Only line 24 has chargeable cover, whose negative gates the plate must not account for.
        assert_eq!(found.effects.iter().any(|effect| effect.is_negative_without), line == "24");
    }
}

#[test]
fn a_wire_and_a_ringing_cable_are_named_and_placed() {
    for (line, source) in [("3", Source::Wire), ("17", Source::RingingCable)] {
        let profile = profile(line);
        let found = only(features(profile.operator, &profile.sites));
        assert_eq!(found.source, source);
        assert!((found.easting - profile.truth["at_easting"]).abs() < 6.0);
    }
}

#[test]
fn uneven_layers_and_the_edges_of_chargeable_cover_are_no_anomaly() {
    for line in ["1", "2"] {
        assert!(features(&VTEM, &profile(line).sites).is_empty(), "{line}");
    }
}

#[test]
fn a_plate_near_the_surface_is_never_dismissed_as_a_wire() {
    for operator in [&*VTEM, &*SKYTEM] {
        for (depth_m, dip_deg, width_m, conductance_s) in
            [(3.0, 90.0, 100.0, 20.0), (6.0, 70.0, 50.0, 5.0), (12.0, 100.0, 40.0, 60.0)]
        {
            let plate = Plate { depth_m, dip_deg, width_m, conductance_s, ..PLATE };
            let found = only(features(operator, &over(operator, 0.0, &plate)));
            assert!(
                matches!(found.source, Source::Plate(_) | Source::FaintSheet | Source::WireOrGround),
                "{plate:?}: {:?}",
                found.source
            );
        }
    }
}

#[test]
fn a_plate_beside_a_wire_is_a_thing_of_its_own() {
    for operator in [&*VTEM, &*SKYTEM] {
        for (apart_m, conductance_s) in [(-300.0, 50.0), (-400.0, 150.0)] {
            let plate = Plate { easting: -0.5 * apart_m, conductance_s, ..PLATE };
            let (easting, northing) = (0.5 * apart_m, 0.0);
            let wire = Wire { easting, northing, depth_m: -8.0, across_deg: 90.0, length_m: 600.0, return_m: 80.0 };
            let found = features(
                operator,
                &line(operator, 0.0, |at, cover| {
                    let added = operator.plate_gates(&plate, at).into_iter().zip(operator.wire_gates(&wire, 1e-3, at));
                    cover.iter().zip(added).map(|(cover, (plate, wire))| cover + plate + wire).collect()
                }),
            );
            assert_eq!((found.len(), &found[0].source), (2, &Source::Wire));
            assert_covers(estimate(&found[1]), plate.depth_m, plate.dip_deg, plate.dip_azimuth_deg, conductance_s);
        }
    }
}

#[test]
fn a_towed_bird_finds_a_plate_in_x_and_z() {
    let found = only(features(&TEMPEST, &over(&TEMPEST, 0.0, &PLATE)));
    assert_covers(estimate(&found), 70.0, 60.0, 110.0, 50.0);
}

#[test]
fn three_lines_fix_the_strike_and_the_middle() {
    let lines = [0.0, 100.0, -100.0].map(|northing| over(&VTEM, northing, &PLATE));
    let found = fit_together(&VTEM, &lines.each_ref().map(|line| &line[8..37]), &[]).unwrap();
    let estimate = estimate(&found);
    assert_covers(estimate, 70.0, 60.0, 110.0, 50.0);
    assert!(
        (found.easting - 12.0).hypot(found.northing - 20.0) < 10.0 && (estimate.dip_azimuth_deg - 110.0).abs() < 2.0
    );
    assert!(estimate.along_strike_within_m.unwrap() < 25.0);
}

#[test]
fn a_repeat_in_the_other_direction_joins_and_still_fixes_no_strike() {
    let (first, mut repeat) = (over(&VTEM, 0.0, &PLATE), over(&VTEM, 2.0, &PLATE));
    repeat.reverse();
    repeat.iter_mut().for_each(|site| site.distance_m = -site.distance_m);
    let found = fit_together(&VTEM, &[&first[8..37], &repeat[8..37]], &[]).unwrap();
    assert_covers(estimate(&found), 70.0, 60.0, 110.0, 50.0);
    assert_eq!((found.profiles.len(), estimate(&found).along_strike_within_m), (2, None));
}

#[test]
fn a_round_body_is_listed_as_one() {
    // Three small plates at right angles answer a field from any side alike.
    let small = Plate { easting: 0.0, northing: 0.0, length_m: 40.0, width_m: 40.0, conductance_s: 300.0, ..PLATE };
    let plates = [
        Plate { dip_deg: 0.0, dip_azimuth_deg: 90.0, easting: -20.0, depth_m: 60.0, ..small },
        Plate { dip_deg: 90.0, dip_azimuth_deg: 90.0, depth_m: 40.0, ..small },
        Plate { dip_deg: 90.0, dip_azimuth_deg: 0.0, depth_m: 40.0, ..small },
    ];
    let add = |at, gates: Vec<f64>, plate| {
        gates.iter().zip(VTEM.plate_gates(plate, at)).map(|(sum, gate)| sum + gate).collect()
    };
    let sites = line(&VTEM, 0.0, |at, cover| plates.iter().fold(cover, |gates, plate| add(at, gates, plate)));
    assert_eq!(only(features(&VTEM, &sites)).source, Source::RoundBody);
}

#[test]
fn a_deep_conductive_stretch_is_listed_and_its_edge_alone_is_not() {
    let deep = Earth::plain(&[0.03, 0.001, 2.0, 0.001], &[20.0, 110.0, 50.0]);
    let between = |ends_m: std::ops::Range<f64>| {
        let sites =
            line(&VTEM, 0.0, |at, cover| if ends_m.contains(&at.easting) { VTEM.gates(&deep, at.pose) } else { cover });
        features(&VTEM, &sites)
    };
    assert_eq!(only(between(-150.0..150.0)).source, Source::Layers);
    assert!(between(100.0..1e3).is_empty());
}

#[test]
fn missing_gates_and_soundings_that_stand_still_cause_no_panic() {
    let mut sites = over(&VTEM, 0.0, &PLATE);
    sites.iter_mut().step_by(7).for_each(|site| site.sounding.gates[20..].fill(f64::NAN));
    assert_covers(estimate(&only(features(&VTEM, &sites))), 70.0, 60.0, 110.0, 50.0);
    let hovering: Vec<Site> = sites.iter().map(|site| Site { easting: 0.0, distance_m: 0.0, ..site.clone() }).collect();
    assert!(examine_apart(&VTEM, &hovering).is_empty() && features(&VTEM, &hovering).is_empty());
    sites.iter_mut().for_each(|site| site.sounding.gates.fill(f64::NAN));
    assert!(
        examine_apart(&VTEM, &sites).is_empty()
            && features(&VTEM, &sites).is_empty()
            && features(&VTEM, &[]).is_empty()
    );
}

#[test]
fn pooling_shows_weak_cover_and_neither_plain_ground_nor_a_zero_level() {
    let is_chargeable = |line: &str, zero_level: f64| {
        let mut sites = profile(line).sites;
        for site in &mut sites {
            site.sounding
                .gates
                .iter_mut()
                .zip(VTEM.system().noise())
                .for_each(|(gate, (noise, _))| *gate += zero_level * noise);
        }
        let pooled: Vec<&Site> = sites[10..30].iter().collect();
        let found = invert_pooled(&VTEM, InversionSettings::default(), &pooled, Request::new(1, 0.2)).unwrap();
        found.ln_bfipd > 3.0 && found.ip_doubt.is_none()
    };
    assert_eq!([is_chargeable("1", 0.0), is_chargeable("2", 0.0), is_chargeable("2", -3.0)], [true, false, false]);
}
