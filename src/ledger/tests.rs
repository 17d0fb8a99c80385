//! The ledger of passes made by hand, against counting the ground step by step.

use proptest::prelude::*;

use super::*;
use crate::records::{Readings, RemainingState, Station};
use crate::settings::Settings;

const STEP_M: f64 = 30.0;
/// Soundings along each of three lines, which run east and lie 200 m apart.
const STEPS: usize = 100;
const LINES: usize = 3;

#[derive(Debug, Clone, Default)]
struct Flying {
    line: usize,
    /// Of the line, from its western end.
    steps: std::ops::Range<usize>,
    is_westward: bool,
    without_data: std::ops::Range<usize>,
    faulty: std::ops::Range<usize>,
    /// It reads this many tenths too high.
    gain: u8,
    is_renamed: bool,
}

impl Flying {
    fn whole(line: usize) -> Self {
        Self { line, steps: 0..STEPS, ..Self::default() }
    }

    fn earns(&self, line: usize, step: usize) -> bool {
        self.line == line
            && self.steps.contains(&step)
            && !self.without_data.contains(&step)
            && !self.faulty.contains(&step)
    }
}

fn ledger_of(passes: &[Flying], has_plan: bool) -> Ledger {
    let mut settings = Settings::vtem();
    let planned = |line: usize| {
        (line.to_string(), [0.0, STEP_M * STEPS as f64].map(|east_m| [east_m, 200.0 * line as f64]).into())
    };
    settings.flags.plan = (0..LINES).filter(|_| has_plan).map(planned).collect();
    let (mut flown, mut faults, mut sounding) = (Flown::new(Contract::new(&settings)), Vec::new(), 0);
    for (pass, flying) in (0..).zip(passes) {
        let mut steps: Vec<usize> = flying.steps.clone().collect();
        if flying.is_westward {
            steps.reverse();
        }
        for (index, step) in steps.into_iter().enumerate() {
            let (east_m, distance_m) = (STEP_M * (step as f64 + 0.5), STEP_M * (index as f64 + 0.5));
            let signal = (1.0 + 0.1 * f64::from(flying.gain)) * (2.0 + (east_m / 500.0).sin());
            let station = Station {
                sounding,
                distance_m,
                easting: Some(east_m),
                northing: Some(
                    200.0 * flying.line as f64 + 9.0 * (east_m / 150.0 + f64::from(u8::from(flying.is_westward))).sin(),
                ),
                height_m: Some(40.0),
                readings: Readings { signal: vec![Some(signal as f32)], ..Readings::default() },
                ..Station::default()
            };
            let footprint = Footprint {
                pass,
                place: Place::of(&station),
                kind: LineKind::Survey,
                is_located: true,
                has_data: !flying.without_data.contains(&step),
                gap_before_m: 0.0,
                level: LevelMark::of(&station).filter(|_| flying.earns(flying.line, step)),
            };
            flown.add(&format!("{}{}", flying.line, if flying.is_renamed { "R" } else { "" }), footprint);
            faults.extend(flying.faulty.contains(&step).then_some((pass, [distance_m - STEP_M, distance_m + STEP_M])));
            sounding += 1;
        }
    }
    Ledger::draw_up(flown, faults.into_iter()).0
}

/// Accepted, to fly again and remaining, to the nearest 100 m.
fn hectometres(ledger: &Ledger) -> [u32; 3] {
    let Lengths { accepted_m, to_fly_again_m, remaining_m, .. } = ledger.lengths;
    [accepted_m, to_fly_again_m, remaining_m].map(|metres| (metres / 100.0).round() as u32)
}

#[test]
fn a_reflight_earns_only_what_it_flies_soundly() {
    let faulty = Flying { faulty: 20..59, ..Flying::whole(0) };
    let reflight = Flying { steps: 10..70, is_westward: true, is_renamed: true, ..Flying::whole(0) };
    for has_plan in [false, true] {
        let remaining = if has_plan { 60 } else { 0 };
        let of = |reflight: &Flying| hectometres(&ledger_of(&[faulty.clone(), reflight.clone()], has_plan));
        assert_eq!(of(&reflight), [30, 0, remaining]);
        assert_eq!(of(&Flying { without_data: 0..STEPS, ..reflight.clone() }), [18, 12, remaining]);
        assert_eq!(of(&Flying { without_data: 30..39, ..reflight.clone() }), [27, 3, remaining]);
        assert_eq!(of(&Flying { line: 1, ..reflight.clone() })[1], 12);
    }
}

#[test]
fn passes_that_disagree_in_level_earn_nothing_until_a_third_bears_one_out() {
    let first = Flying { faulty: 20..29, ..Flying::whole(0) };
    let high = Flying { gain: 3, is_westward: true, ..Flying::whole(0) };
    assert_eq!(hectometres(&ledger_of(&[first.clone(), high.clone()], false)), [0, 30, 0]);
    let borne_out = ledger_of(&[first, high, Flying::whole(0)], false);
    assert_eq!(hectometres(&borne_out), [30, 0, 0]);
    assert!(borne_out.passes[1].accepted.length_m() < STEP_M, "{:?}", borne_out.passes[1]);
}

#[test]
fn what_was_skipped_is_told_from_what_lies_ahead_and_from_lines_not_begun() {
    let passes =
        [Flying { steps: 0..40, ..Flying::whole(0) }, Flying { steps: 30..80, is_westward: true, ..Flying::whole(1) }];
    let ledger = ledger_of(&passes, true);
    let tens = |metres: f64| (metres / 10.0).round();
    let listed = ledger
        .remaining
        .iter()
        .map(|piece| (&*piece.line, piece.state, tens(piece.start.easting.unwrap()), tens(piece.length_m)));
    use RemainingState::*;
    let wanted = [
        ("0", Skipped, 120.0, 180.0),
        ("1", Skipped, 240.0, 60.0),
        ("1", Ahead, 0.0, 90.0),
        ("2", NotBegun, 0.0, 300.0),
    ];
    assert_eq!(listed.collect::<Vec<_>>(), wanted);
}

#[test]
fn a_reflight_follows_the_planned_line_and_not_the_track() {
    let ledger = ledger_of(&[Flying { faulty: 20..30, ..Flying::whole(1) }], true);
    assert_eq!(ledger.passes[0].to_fly_again[0].course.map(|end| end.northing), [Some(200.0); 2]);
}

#[test]
fn one_strip_does_not_earn_two_lines_that_lie_close_together() {
    let mut settings = Settings::vtem();
    settings.flags.plan =
        [("7", 0.0), ("8", 50.0)].map(|(name, north_m)| (name.into(), vec![[0.0, north_m], [900.0, north_m]])).into();
    let mut flown = Flown::new(Contract::new(&settings));
    for sounding in 0..60 {
        let (pass, distance_m) = (sounding / 30, STEP_M * ((sounding % 30) as f64 + 0.5));
        let place = Place { sounding, distance_m, easting: Some(distance_m), northing: Some(14.0), ..Place::default() };
        let kind = LineKind::Survey;
        flown.add(
            ["7", "8"][pass as usize],
            Footprint { pass, place, kind, is_located: true, has_data: true, gap_before_m: 0.0, level: None },
        );
    }
    assert_eq!(hectometres(&Ledger::draw_up(flown, std::iter::empty()).0), [9, 0, 9]);
}

fn flying() -> impl Strategy<Value = Flying> {
    let range = |longest: usize| (0..STEPS, 0..longest).prop_map(|(from, length)| from..STEPS.min(from + length));
    let steps = prop_oneof![Just(0..STEPS), range(STEPS)];
    (0..LINES, steps, any::<[bool; 2]>(), range(30), range(30)).prop_map(
        |(line, steps, [is_westward, is_renamed], without_data, faulty)| Flying {
            line,
            steps,
            is_westward,
            without_data,
            faulty,
            gain: 0,
            is_renamed,
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_states_sum_to_the_plan(passes in prop::collection::vec(flying(), 0..7)) {
        let ledger = ledger_of(&passes, true);
        let Lengths { planned_m, accepted_m, to_fly_again_m, remaining_m, .. } = ledger.lengths;
        let plan_m = STEP_M * (STEPS * LINES) as f64;
        prop_assert!((accepted_m + to_fly_again_m + remaining_m - plan_m).abs() < 0.1, "{ledger:?}");
        prop_assert!((planned_m.unwrap() - plan_m).abs() < 0.1);
    }

    #[test]
    fn a_stretch_without_data_is_never_accepted_and_sound_track_is(
        passes in prop::collection::vec(flying(), 0..7),
        has_plan: bool,
    ) {
        let earned = |line: usize, step: usize| passes.iter().any(|pass| pass.earns(line, step));
        let steps = || (0..LINES).flat_map(|line| (0..STEPS).map(move |step| (line, step)));
        let earned_m = STEP_M * steps().filter(|&(line, step)| earned(line, step)).count() as f64;
        // Unflown track of up to `gap_m` between two passes, or at the end of a planned line, is no gap.
        let is_flown = |line: usize, step: usize| passes.iter().any(|pass| pass.line == line && pass.steps.contains(&step) && pass.steps.len() > 1);
        let hole = |line: usize, step: usize| {
            let unflown = |step: &usize| !is_flown(line, *step);
            (step..STEPS).take_while(unflown).count() + (0..step).rev().take_while(unflown).count()
        };
        let excused = steps().filter(|&(line, step)| has_plan && !is_flown(line, step) && hole(line, step) <= 2).count();
        let accepted_m = ledger_of(&passes, has_plan).lengths.accepted_m;
        prop_assert!(accepted_m <= earned_m + STEP_M * excused as f64 + 5.0 * passes.len() as f64, "{accepted_m} of {earned_m}");
        // Each of a pass's two bad stretches costs half a step at either end, and a pass of one sounding its one step.
        prop_assert!(accepted_m >= earned_m - 2.2 * STEP_M * passes.len() as f64, "{accepted_m} of {earned_m}");
    }

    #[test]
    fn the_order_of_the_flights_does_not_matter(
        (passes, shuffled) in prop::collection::vec((flying(), prop_oneof![4 => Just(0), 1 => Just(3)]), 0..7)
            .prop_map(|passes| passes.into_iter().map(|(pass, gain)| Flying { gain, ..pass }).collect::<Vec<_>>())
            .prop_flat_map(|passes| (Just(passes.clone()), Just(passes).prop_shuffle())),
        has_plan: bool,
    ) {
        let [one, other] = [passes, shuffled].map(|passes| {
            let Lengths { accepted_m, to_fly_again_m, remaining_m, .. } = ledger_of(&passes, has_plan).lengths;
            [accepted_m, to_fly_again_m, remaining_m]
        });
        prop_assert!(one.iter().zip(other).all(|(one, other)| (one - other).abs() < 1.0), "{one:?} and {other:?}");
    }
}
