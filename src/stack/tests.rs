use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::records::Point;

/// SkyTEM's gates: 18 of the low moment, then 23 of the high.
const GATES: usize = 41;
const LOW: std::ops::Range<usize> = 0..18;
const HIGH: std::ops::Range<usize> = 18..GATES;

fn line(count: usize, step_m: f64, interval_s: Option<f64>) -> Vec<Sample> {
    let sample = |index| Sample {
        line: "1".into(),
        fiducial: index,
        time_s: interval_s.map(|interval_s| index * interval_s),
        point: Some(Point { easting: 0.6 * step_m * index, northing: 0.8 * step_m * index }),
        height_m: Some(35.0),
        gates: vec![100.0; GATES],
        ..Sample::default()
    };
    (0..count).map(|index| sample(index as f64)).collect()
}

fn stack_at(spacing_m: f64, samples: &[Sample]) -> Vec<Stack> {
    let mut settings = Settings::skytem();
    settings.stack.spacing_m = spacing_m;
    let mut stacker = Stacker::new(&settings);
    let mut stacks: Vec<_> = samples.iter().flat_map(|sample| stacker.push(sample.clone())).collect();
    stacks.extend(stacker.close());
    stacks
}

fn stack(samples: &[Sample]) -> Vec<Stack> {
    stack_at(30.0, samples)
}

fn sizes(stacks: &[Stack]) -> Vec<usize> {
    stacks.iter().map(|stack| stack.station.samples).collect()
}

fn shift(samples: &mut [Sample], east_m: f64) {
    samples.iter_mut().filter_map(|sample| sample.point.as_mut()).for_each(|point| point.easting += east_m);
}

fn faults(stacks: &[Stack]) -> (f64, usize) {
    (stacks.iter().map(|stack| stack.gap_before_m).sum(), stacks.iter().map(|stack| stack.position_jumps).sum())
}

#[test]
fn stacks_average_to_the_spacing_at_any_step() {
    for step_m in [0.25, 2.5, 7.0, 13.0, 17.0, 29.0] {
        let stacks = stack(&line((3000.0 / step_m) as usize, step_m, None));
        assert!(stacks.len().abs_diff(100) <= 1, "{} stacks at {step_m} m", stacks.len());
        assert_eq!(faults(&stacks), (0.0, 0));
    }
    let stacks = stack(&line(60, 13.0, None));
    assert!(sizes(&stacks).iter().all(|size| (2..=3).contains(size)), "{:?}", sizes(&stacks));
    assert!(stacks.iter().all(|stack| stack.noise.is_none()));
}

#[test]
fn rows_at_or_beyond_the_spacing_stay_as_they_are() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (spacing_m, step_m) in [(30.0, 30.0), (30.0, 1000.0), (0.0, 2.5), (0.0, 0.0)] {
        let mut samples = line(50, step_m, None);
        samples.chunks_mut(1).for_each(|sample| shift(sample, step_m * rng.random_range(-0.05..0.05)));
        let stacks = stack_at(spacing_m, &samples);
        assert_eq!((sizes(&stacks), faults(&stacks)), (vec![1; 50], (0.0, 0)));
        for (stack, sample) in stacks.iter().zip(&samples) {
            assert_eq!((stack.station.fiducial, stack.station.point()), (sample.fiducial, sample.point));
            assert_eq!(stack.gates, sample.gates);
        }
    }
}

#[test]
fn positions_that_come_once_a_second_still_give_the_spacing() {
    let mut samples = line(1000, 3.3, Some(0.1));
    (0..samples.len()).for_each(|index| samples[index].point = samples[index / 10 * 10].point);
    let stacks = stack(&samples);
    assert_eq!((stacks.len(), faults(&stacks)), (100, (0.0, 0)));
}

#[test]
fn a_hover_adds_no_distance_and_closes_by_time() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let mut samples = line(1200, 0.0, Some(0.1));
    samples.chunks_mut(1).for_each(|sample| shift(sample, rng.sample::<f64, _>(StandardNormal)));
    let stacks = stack(&samples);
    assert_eq!(stacks.len(), 4, "{:?}", sizes(&stacks));
    assert!(stacks[3].station.distance_m < 10.0);
}

#[test]
fn a_turn_is_measured_along_its_arc() {
    let mut samples = line(251, 2.5, Some(0.1));
    for (index, sample) in samples.iter_mut().enumerate() {
        let (sin, cos) = (index as f64 * 2.5 / 100.0).sin_cos();
        sample.point = Some(Point { easting: 100.0 * cos, northing: 100.0 * sin });
    }
    assert_eq!(stack(&samples).len(), 21);
}

#[test]
fn a_new_line_starts_a_new_stack_and_pass() {
    let mut samples = line(40, 2.5, None);
    samples[17..30].iter_mut().for_each(|sample| sample.line = "2".into());
    let stacks = stack(&samples);
    let seen: Vec<_> = stacks.iter().map(|stack| (stack.station.pass, stack.station.samples)).collect();
    assert_eq!(seen, [(0, 12), (0, 5), (1, 12), (1, 1), (2, 10)]);
    assert_eq!(stacks[2].station.distance_m, 13.75);
}

#[test]
fn a_gap_ends_the_stack_and_is_measured() {
    for interval_s in [None, Some(0.1)] {
        let mut samples = line(200, 2.5, interval_s);
        samples.drain(41..121);
        let stacks = stack(&samples);
        assert_eq!(sizes(&stacks)[..5], [12, 12, 12, 5, 12]);
        assert!((stacks[4].gap_before_m - 200.0).abs() < 1e-6 && faults(&stacks).1 == 0);
    }
}

#[test]
fn a_short_gap_is_no_glitch() {
    let mut samples = line(40, 2.5, None);
    samples.drain(20..32);
    let (gap_m, jumps) = faults(&stack(&samples));
    assert_eq!((gap_m.round(), jumps), (30.0, 0));
}

#[test]
fn a_gps_glitch_moves_no_stack() {
    for (interval_s, glitch) in [(None, 50..51), (Some(0.1), 50..70)] {
        let clean = stack(&line(200, 2.5, interval_s));
        let mut samples = line(200, 2.5, interval_s);
        shift(&mut samples[glitch.clone()], 500.0);
        let stacks = stack(&samples);
        assert_eq!((sizes(&stacks), faults(&stacks)), (sizes(&clean), (0.0, glitch.len())));
        for (stack, clean) in stacks.iter().zip(&clean) {
            assert!(stack.station.point().is_none_or(|point| point.distance_m(clean.station.point().unwrap()) < 15.0));
        }
    }
}

#[test]
fn a_lasting_offset_is_one_jump_and_no_gap() {
    let mut samples = line(240, 2.5, Some(0.1));
    shift(&mut samples[50..], 500.0);
    let stacks = stack(&samples);
    assert_eq!((sizes(&stacks), faults(&stacks)), (vec![12; 20], (0.0, 1)));
    // The stack that holds the jump lies on one side of it, and not half way.
    assert!((stacks[4].station.easting.unwrap() - 580.0).abs() < 10.0, "{:?}", stacks[4].station);
}

#[test]
fn lost_gps_and_clock_steps_keep_the_spacing() {
    for interval_s in [None, Some(0.1)] {
        let mut samples = line(600, 2.5, interval_s);
        samples[100..400].iter_mut().for_each(|sample| sample.point = None);
        for (from, step_s) in [(200, 3600.0), (300, -86_400.0), (500, 3600.0)] {
            samples[from..].iter_mut().filter_map(|sample| sample.time_s.as_mut()).for_each(|time_s| *time_s += step_s);
        }
        let stacks = stack(&samples);
        assert_eq!((sizes(&stacks), faults(&stacks)), (vec![12; 50], (0.0, 0)));
    }
}

#[test]
fn moments_that_come_in_turn_join_one_sounding() {
    // The last has bursts of one moment that are longer than the spacing, so each stack needs the end of one.
    for (spacing_m, step_m, burst, expected) in [(0.0, 5.0, 1, 140), (30.0, 13.0, 1, 121), (30.0, 2.5, 14, 20)] {
        let mut samples = line(280, step_m, None);
        for (index, sample) in samples.iter_mut().enumerate() {
            sample.gates[if index / burst % 2 == 0 { HIGH } else { LOW }].fill(f64::NAN);
        }
        let stacks = stack_at(spacing_m, &samples);
        assert!(stacks[1..stacks.len() - 1].iter().all(|stack| stack.gates == [100.0; GATES]), "{:?}", sizes(&stacks));
        assert!(stacks.len().abs_diff(expected) <= 1, "{} stacks", stacks.len());
    }
}

#[test]
fn spikes_go_and_negative_gates_stay() {
    for (step_m, victim) in [(2.5, 14), (10.0, 4), (15.0, 3)] {
        let mut samples = line(24, step_m, None);
        samples.iter_mut().for_each(|sample| sample.gates[30..].fill(-0.01));
        samples[victim].gates[35] = 5.0;
        samples[victim].gates[20] = 101.0;
        let stacks = stack(&samples);
        assert_eq!((stacks[0].spikes, stacks[1].spikes), (0, 1));
        assert_eq!(stacks[1].gates[20], 100.0, "the spiked decay is left out whole");
        assert!(stacks[1].gates[30..].iter().all(|gate| (gate + 0.01).abs() < 1e-12));
    }
}

#[test]
fn spikes_in_half_of_a_stack_are_outvoted_by_the_stack_before() {
    let mut samples = line(18, 5.0, None);
    samples[7..10].iter_mut().for_each(|sample| sample.gates.fill(400.0));
    let stacks = stack(&samples);
    assert_eq!((stacks[1].spikes, stacks[1].gates[20]), (3, 100.0));
}

#[test]
fn plain_noise_is_averaged_and_not_taken_for_spikes() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let noise: Vec<_> = Settings::skytem().system.noise().map(|(additive, _)| additive).collect();
    let mut samples = line(6000, 2.5, None);
    for sample in &mut samples {
        sample.gates = noise.iter().map(|sd| sd * 12_f64.sqrt() * rng.sample::<f64, _>(StandardNormal)).collect();
    }
    let stacks = stack(&samples);
    assert!(stacks.iter().map(|stack| stack.spikes).sum::<usize>() <= 6);
    let scaled = || stacks.iter().flat_map(|stack| stack.gates.iter().zip(&noise).map(|(gate, sd)| gate / sd));
    assert!(mean(scaled()).unwrap().abs() < 0.03 && (mean(scaled().map(|z| z * z)).unwrap() - 1.0).abs() < 0.04);
}

#[test]
fn noise_follows_the_samples_and_bias_is_subtracted() {
    let mut settings = Settings::skytem();
    settings.bias[0] = 1.5;
    let mut stacker = Stacker::new(&settings);
    let mut samples = line(27, 2.5, None);
    samples[..12].iter_mut().for_each(|sample| sample.noise = Some(vec![3.0; GATES]));
    let mut stacks: Vec<_> = samples.into_iter().flat_map(|sample| stacker.push(sample)).collect();
    stacks.extend(stacker.close());
    assert_eq!(stacks[0].gates[..2], [98.5, 100.0]);
    assert!((stacks[0].noise.as_ref().unwrap()[0] - 3.0 / 12_f64.sqrt()).abs() < 1e-12);
    assert_eq!(stacks[1].noise, None);
    assert_eq!(stacks[2].noise.as_ref().unwrap()[0], 2.0 * settings.system.moments[0].additive_noise[0]);
}

#[test]
fn a_stack_on_the_antimeridian_stays_there() {
    assert!((mean_longitude([179.999, -179.997].into_iter()).unwrap() + 179.999).abs() < 1e-9);
}

fn wild_samples() -> impl Strategy<Value = Vec<Sample>> {
    let number = || prop_oneof![8 => -100.0..100.0, 1 => prop::num::f64::ANY];
    let maybe = move || prop::option::weighted(0.8, number());
    let fields = (prop::bool::weighted(0.05), maybe(), maybe(), maybe(), number(), 0..3usize);
    prop::collection::vec(fields, 0..80).prop_map(|rows| {
        let sample = |(index, (other_line, time_s, east_m, height_m, gate, lacks)): (
            usize,
            (bool, _, Option<_>, _, _, usize),
        )| {
            let mut gates = vec![gate; GATES];
            gates[[0..0, LOW, HIGH][lacks].clone()].fill(f64::NAN);
            let point = east_m.map(|easting| Point { easting, northing: 5.0 * index as f64 });
            let line = other_line.to_string();
            Sample { line, fiducial: index as f64, time_s, point, height_m, gates, ..Sample::default() }
        };
        rows.into_iter().enumerate().map(sample).collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn each_sample_is_in_one_stack_of_its_own_line(samples in wild_samples()) {
        let stacks = stack(&samples);
        let stacked: Vec<_> = stacks.iter().flat_map(|stack| &stack.members).map(|sample| sample.fiducial).collect();
        prop_assert_eq!(stacked, samples.iter().map(|sample| sample.fiducial).collect::<Vec<_>>());
        for (number, stack) in stacks.iter().enumerate() {
            prop_assert_eq!(stack.station.sounding, number as u64);
            prop_assert!(stack.members.iter().all(|sample| sample.line == stack.station.line));
            prop_assert!([stack.station.distance_m, stack.length_m, stack.gap_before_m].iter().all(|m| m.is_finite()));
        }
    }

    #[test]
    fn a_saved_state_goes_on_as_if_unbroken(samples in wild_samples(), at: prop::sample::Index) {
        let (settings, at) = (Settings::skytem(), at.index(samples.len() + 1));
        let mut stacker = Stacker::new(&settings);
        let mut stacks: Vec<_> = samples[..at].iter().flat_map(|sample| stacker.push(sample.clone())).collect();
        let mut stacker: Stacker = postcard::from_bytes(&postcard::to_stdvec(&stacker).unwrap()).unwrap();
        stacks.extend(samples[at..].iter().flat_map(|sample| stacker.push(sample.clone())));
        stacks.extend(stacker.close());
        prop_assert_eq!(format!("{stacks:?}"), format!("{:?}", stack(&samples)));
    }
}

/// As entries of a source, whose zeros are not yet judged.
fn stack_entries(samples: &[Sample]) -> Vec<Stack> {
    let mut stacker = Stacker::new(&Settings::skytem());
    let entries = samples.iter().cloned().map(LogEntry::Sample).chain([LogEntry::Close]);
    entries.flat_map(|entry| stacker.apply(entry)).collect()
}

#[test]
fn zeros_are_no_position_wherever_they_occur() {
    for lost in [0..40, 0..1, 200..240, 200..201, 360..400, 399..400] {
        let mut samples = line(400, 2.5, Some(0.1));
        shift(&mut samples, 500_000.0);
        samples[lost.clone()].iter_mut().for_each(|sample| sample.point = Some(Point { easting: 0.0, northing: 0.0 }));
        let stacks = stack_entries(&samples);
        let members = || stacks.iter().flat_map(|stack| &stack.members);
        assert_eq!(members().filter(|sample| sample.lacks_fix && sample.point.is_none()).count(), lost.len());
        assert_eq!((members().count(), stacks.len(), faults(&stacks)), (400, 34, (0.0, 0)), "{lost:?}");
    }
}

#[test]
fn a_local_grid_may_start_or_end_at_its_origin() {
    let mut samples = line(5, 100.0, None);
    for _ in 0..2 {
        assert!(stack_entries(&samples).iter().all(|stack| stack.station.point().is_some()));
        samples.reverse();
    }
}

#[test]
fn rows_of_different_moments_join_only_if_they_are_near() {
    for spacing_m in [0.0, 30.0] {
        for (step_m, expected) in [(28.0, &[2][..]), (1600.0, &[1, 1])] {
            let mut samples = line(2, step_m, None);
            shift(&mut samples, 500_000.0);
            samples[0].gates[LOW].fill(f64::NAN);
            samples[1].gates[HIGH].fill(f64::NAN);
            assert_eq!(sizes(&stack_at(spacing_m, &samples)), expected, "{step_m} m apart");
        }
    }
}
