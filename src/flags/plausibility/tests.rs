use aipwatch_engine::{Earth, ExactModel};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::records::Point;

fn flight(settings: &Settings, earth: &Earth, height_m: f64) -> Vec<Sample> {
    let clean = ExactModel::new(&settings.system).gates(earth, height_m);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    let sample = |index: u32| {
        let noisy = clean.iter().zip(settings.system.noise()).map(|(gate, (additive, multiplicative))| {
            gate + (3.0 * additive).hypot(multiplicative * gate) * random.sample::<f64, _>(StandardNormal)
        });
        Sample {
            time_s: Some(0.1 * f64::from(index)),
            point: Some(Point { easting: 2.5 * f64::from(index), northing: 0.0 }),
            height_m: Some(height_m),
            gates: noisy.collect(),
            ..Sample::default()
        }
    };
    (0..120).map(sample).collect()
}

fn verdict(settings: &Settings, samples: &[Sample], change: impl Fn(&mut Sample)) -> Option<Suspicion> {
    let mut check = Plausibility::new(settings);
    let changed = samples.iter().cloned().map(|mut sample| {
        change(&mut sample);
        sample
    });
    changed.for_each(|sample| _ = check.observe(&sample));
    check.finish();
    check.suspicion().cloned()
}

fn times(factor: f64) -> impl Fn(&mut Sample) {
    move |sample| sample.gates.iter_mut().for_each(|gate| *gate *= factor)
}

#[test]
fn unusual_ground_and_high_flying_are_no_fault() {
    let polarised = Earth::plain(&[3e-3, 1e-4], &[30.0]).chargeable(&[0.8, 0.0], 1e-3, 0.7);
    for settings in [Settings::vtem(), Settings::skytem()] {
        let negative = flight(&settings, &polarised, 35.0)[0].gates.iter().filter(|&&gate| gate < 0.0).count();
        assert!(negative > 20, "only {negative} negative gates");
        for (earth, height_m) in [
            (&polarised, 35.0),
            (&Earth::plain(&[1e-5], &[]), 35.0),
            (&Earth::plain(&[5.0], &[]), 15.0),
            (&Earth::plain(&[1.0, 1e-4], &[2.0]), 30.0),
            (&Earth::plain(&[0.1], &[]), 200.0),
            (&Earth::plain(&[0.1], &[]), 900.0),
        ] {
            assert_eq!(
                verdict(&settings, &flight(&settings, earth, height_m), |_| ()),
                None,
                "{earth:?} at {height_m}"
            );
        }
    }
}

#[test]
fn each_mistake_is_named() {
    type Change<'a> = &'a dyn Fn(&mut Sample);
    let mistakes: [(Change, &str, bool); 7] = [
        (&times(1e-12), "units = \"V/(A m^4)\"", true),
        (&times(1e-3), "units = \"nV/(A m^4)\"", false),
        (&times(1e3), "units = \"fV/(A m^4)\"", true),
        (&times(-1.0), "sign", true),
        (&|sample| sample.height_m = Some(35.0 / 0.3048), "feet", true),
        (&|sample| sample.time_s = sample.time_s.map(|time_s| 1e3 * time_s), "milliseconds", false),
        (&|sample| sample.point.iter_mut().for_each(|point| point.easting *= 1e-5), "degrees", false),
    ];
    for settings in [Settings::vtem(), Settings::skytem()] {
        let samples = flight(&settings, &Earth::plain(&[0.1, 0.01], &[40.0]), 35.0);
        for (change, named, certain) in mistakes {
            for samples in [&samples[..], &samples[..20]] {
                let found = verdict(&settings, samples, change).expect(named);
                assert!(found.message.contains(named) && (found.certain || !certain), "{named}: {found:?}");
            }
        }
    }
}

#[test]
fn what_unusual_ground_or_flying_could_explain_is_never_certain() {
    let settings = Settings::vtem();
    let resistive = flight(&settings, &Earth::plain(&[1e-3], &[]), 35.0);
    let flipped = verdict(&settings, &resistive, times(-1.0)).unwrap();
    assert!(flipped.message.contains("unless the ground is very chargeable") && !flipped.certain);
    let feet = verdict(&settings, &resistive, |sample| sample.height_m = Some(115.0)).unwrap();
    assert!(feet.message.contains("if the heights are in feet") && !feet.certain);
}

#[test]
fn volts_are_noticed_even_at_high_altitude() {
    let settings = Settings::vtem();
    let high = flight(&settings, &Earth::plain(&[0.1], &[]), 900.0);
    assert!(verdict(&settings, &high, times(1e-12)).is_some_and(|found| found.certain));
}

#[test]
fn the_verdict_follows_the_data() {
    let settings = Settings::vtem();
    let (samples, mut check) = (flight(&settings, &Earth::plain(&[0.1], &[]), 35.0), Plausibility::new(&settings));
    for (factor, certain) in [(1e3, Some(true)), (1.0, None), (1e-12, Some(true)), (-1.0, Some(true)), (1.0, None)] {
        for mut sample in samples[..WINDOW].iter().cloned() {
            times(factor)(&mut sample);
            check.observe(&sample);
        }
        assert_eq!(check.suspicion().map(|suspicion| suspicion.certain), certain, "at {factor} times");
    }
}

#[test]
fn after_sound_data_a_climb_is_not_taken_for_feet() {
    let settings = Settings::vtem();
    let mut samples = flight(&settings, &Earth::plain(&[1e-3], &[]), 35.0);
    samples.extend(flight(&settings, &Earth::plain(&[1e-3], &[]), 115.0));
    assert_eq!(verdict(&settings, &samples, |_| ()), None);
}

#[test]
fn raw_gates_and_a_clock_written_as_a_number_are_told_their_settings() {
    let settings = Settings::vtem();
    let samples = flight(&settings, &Earth::plain(&[0.05], &[]), 35.0);
    let raw = verdict(&settings, &samples, times(85.0 * 1256.0)).unwrap();
    assert!(raw.certain && raw.message.contains("`scale` and `divide_by_current`"), "{raw:?}");
    let as_clock =
        |sample: &mut Sample| sample.time_s = sample.time_s.map(|s| 101_055.0 + s + if s < 5.0 { 0.0 } else { 40.0 });
    assert!(verdict(&settings, &samples, as_clock).unwrap().message.contains("time_units = \"hhmmss\""));
}

#[test]
fn a_birds_b_field_is_judged_against_its_own_ceiling_and_each_component_by_its_sign() {
    let settings = Settings::tempest();
    for (s_per_m, height_m) in [(1e-4, 120.0), (0.05, 240.0), (50.0, 64.0), (50.0, 120.0)] {
        assert_eq!(verdict(&settings, &flight(&settings, &Earth::plain(&[s_per_m], &[]), height_m), |_| {}), None);
    }
    let ordinary = flight(&settings, &Earth::plain(&[0.1], &[]), 120.0);
    let message = |change: &dyn Fn(&mut Sample)| verdict(&settings, &ordinary, change).unwrap().message;
    assert!(message(&times(1e-3)).contains("pT/(A m^2)"));
    assert!(message(&times(1e3)).contains("stronger than any ground"));
    assert!(message(&|sample| sample.height_m = Some(120.0 / 0.3048)).contains("feet"));
    for gates in [0..15, 15..30] {
        let flipped = message(&|sample| sample.gates[gates.clone()].iter_mut().for_each(|gate| *gate = -*gate));
        assert!(flipped.contains("`signs.NAME`"), "{flipped}");
    }
}
