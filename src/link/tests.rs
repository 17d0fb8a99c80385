use std::time::{Duration, Instant};

use proptest::prelude::*;

use super::*;
use crate::records::{LogEntry, Point, ReceiverReading, Sample, describe_errors};
use crate::settings::Settings;

const WIRES: [Wire; 2] = [Wire::Binary, Wire::Text];

fn sample(index: usize, settings: &Settings) -> Sample {
    Sample {
        line: "L 10".into(),
        fiducial: index as f64,
        time_s: Some(index as f64 / 8.0),
        point: Some(Point { easting: 2.5 * index as f64, northing: 6e6 }),
        height_m: Some(35.5),
        current_a: Some(110.0),
        gates: (0..settings.system.gate_count()).map(|gate| (20.0 - gate as f64 + index as f64) / 4.0).collect(),
        ..Sample::default()
    }
}

/// A sender and a receiver, with a clock that moves when told.
struct Bench {
    settings: Settings,
    assembler: SampleAssembler,
    /// The last frame of each sample, so without headers.
    frames: Vec<Vec<u8>>,
    now: Instant,
    entries: Vec<LogEntry>,
}

impl Bench {
    fn new(wire: Wire, settings: Settings) -> Self {
        let mut encoder = WireEncoder::new(wire, &settings).unwrap();
        let frames = (0..40).map(|index| encoder.encode(&sample(index, &settings)).unwrap().pop().unwrap()).collect();
        let assembler = SampleAssembler::new(wire, &settings).unwrap();
        Self { settings, assembler, frames, now: Instant::now(), entries: Vec::new() }
    }

    fn send(&mut self, order: impl IntoIterator<Item = usize>) {
        for index in order {
            self.assembler.feed_datagram(&self.frames[index], self.now);
            self.wait(10);
        }
    }

    fn wait(&mut self, milliseconds: u64) {
        self.now += Duration::from_millis(milliseconds);
        self.entries.extend(self.assembler.poll(self.now));
    }

    fn samples(&self) -> impl Iterator<Item = &Sample> {
        self.entries.iter().filter_map(|entry| if let LogEntry::Sample(sample) = entry { Some(sample) } else { None })
    }

    fn fiducials(&self) -> Vec<usize> {
        self.samples().map(|sample| sample.fiducial as usize).collect()
    }

    fn errors(&self) -> String {
        describe_errors(&self.assembler.counts.errors())
    }
}

#[test]
fn frames_out_of_turn_are_put_back_and_repeats_dropped() {
    for wire in WIRES {
        let mut bench = Bench::new(wire, Settings::vtem());
        bench.send([0, 1, 2, 4, 5, 5, 3, 6, 1, 7]);
        assert_eq!((bench.fiducials(), bench.errors()), ((0..8).collect(), "2 repeated".into()));
    }
}

#[test]
fn a_hole_is_waited_for_briefly_and_its_late_frame_is_kept_apart() {
    for (wire, at_first, in_the_end) in
        [(Wire::Binary, "2 missing", "1 late, 1 missing"), (Wire::Text, "none", "1 late")]
    {
        let mut bench = Bench::new(wire, Settings::vtem());
        bench.send([0, 1, 2, 5, 6]);
        assert_eq!(bench.fiducials(), [0, 1, 2]);
        bench.wait(300);
        assert_eq!((bench.fiducials(), bench.errors()), (vec![0, 1, 2, 5, 6], at_first.into()));
        bench.send([4, 7]);
        assert_eq!((bench.fiducials(), bench.errors()), (vec![0, 1, 2, 5, 6, 7], in_the_end.into()));
        assert!(matches!(&bench.entries[5], LogEntry::Late(sample) if sample.fiducial == 4.0));
    }
}

#[test]
fn a_sender_that_starts_again_loses_nothing() {
    for (wire, errors) in [(Wire::Binary, "1 restarts"), (Wire::Text, "none")] {
        let mut bench = Bench::new(wire, Settings::vtem());
        bench.send(0..5);
        let mut encoder = WireEncoder::new(wire, &bench.settings).unwrap();
        for index in 0..3 {
            let again = Sample { fiducial: index as f64, ..sample(index + 5, &bench.settings) };
            bench.assembler.feed_datagram(&encoder.encode(&again).unwrap().concat(), bench.now);
        }
        bench.wait(0);
        assert_eq!((bench.fiducials(), bench.errors()), (vec![0, 1, 2, 3, 4, 0, 1, 2], errors.into()));
    }
}

#[test]
fn falling_fiducials_keep_their_order_on_the_text_wire() {
    let mut bench = Bench::new(Wire::Text, Settings::vtem());
    bench.send((0..20).rev());
    assert_eq!((bench.fiducials(), bench.errors()), ((0..20).rev().collect(), "none".into()));
}

#[test]
fn a_sample_whose_other_moment_is_lost_goes_on_alone() {
    let mut bench = Bench::new(Wire::Binary, Settings::skytem());
    bench.send([0, 1]);
    bench.wait(1000);
    bench.wait(1000);
    assert_eq!((bench.fiducials(), bench.errors()), (vec![0, 1], "1 missing".into()));
    assert!(bench.samples().all(|sample| sample.gates[17].is_nan() && sample.gates[18].is_finite()));
}

#[test]
fn a_logged_sample_is_a_repeat_after_a_restart() {
    for wire in WIRES {
        let mut bench = Bench::new(wire, Settings::skytem());
        bench.assembler.remember(&sample(0, &bench.settings));
        bench.send([0, 1]);
        bench.wait(1000);
        assert_eq!((bench.fiducials(), bench.errors()), (vec![1], "1 repeated".into()));
    }
}

#[test]
fn the_rate_limit_allows_a_burst_and_then_its_rate() {
    let mut settings = Settings::vtem();
    settings.link.max_rate_hz = 2.0;
    let mut bench = Bench::new(Wire::Text, settings);
    bench.send(0..30);
    assert_eq!((bench.fiducials().len(), bench.errors()), (20, "10 excess".into()));
    bench.wait(1000);
    bench.send(20..22);
    assert_eq!(bench.fiducials().len(), 22);
}

#[test]
fn an_unreadable_link_says_what_to_check_until_it_clears() {
    for (sent, expected, advice) in [(Wire::Text, Wire::Binary, "--wire text"), (Wire::Binary, Wire::Text, "baud")] {
        let (wrong, mut bench) = (Bench::new(sent, Settings::vtem()), Bench::new(expected, Settings::vtem()));
        for frame in &wrong.frames[..25] {
            bench.assembler.feed(frame, bench.now);
            bench.wait(100);
        }
        assert!(bench.assembler.report().fault.unwrap().contains(advice));
        bench.send(0..3);
        assert_eq!(bench.assembler.report().fault, None);
    }
}

#[test]
fn frames_of_another_system_are_refused_by_name() {
    let mut bench = Bench::new(Wire::Binary, Settings::vtem());
    bench.frames = Bench::new(Wire::Binary, Settings::skytem()).frames;
    bench.send([0]);
    assert_eq!(bench.assembler.report().last_refusal.unwrap(), "a frame has moment 1, but the settings have 0 to 0");
}

#[test]
fn a_row_cut_by_a_lost_port_is_not_read() {
    let mut bench = Bench::new(Wire::Text, Settings::vtem());
    bench.assembler.feed(&bench.frames[0][..bench.frames[0].len() - 2], bench.now);
    bench.assembler.hang_up(bench.now);
    bench.send([1]);
    assert_eq!((bench.fiducials(), bench.errors()), (vec![1], "1 cut".into()));
}

#[test]
fn an_endless_frame_counts_once() {
    for wire in WIRES {
        let mut bench = Bench::new(wire, Settings::vtem());
        (0..300).for_each(|_| bench.assembler.feed(&[b'7'; 1000], bench.now));
        bench.assembler.feed(&bench.frames[..2].concat(), bench.now);
        bench.wait(0);
        assert_eq!((bench.fiducials(), bench.errors()), (vec![1], "1 corrupt".into()));
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(32))]

    #[test]
    fn samples_come_back_whole_however_the_stream_is_cut(wire in prop::sample::select(&WIRES), size in 1..900usize) {
        let mut bench = Bench::new(wire, Settings::skytem());
        let samples: Vec<_> = (0..6).map(|index| sample(index, &bench.settings)).collect();
        let mut encoder = WireEncoder::new(wire, &bench.settings).unwrap();
        let bytes: Vec<u8> = samples.iter().flat_map(|sample| encoder.encode(sample).unwrap().concat()).collect();
        bytes.chunks(size).for_each(|chunk| bench.assembler.feed(chunk, bench.now));
        bench.wait(0);
        prop_assert_eq!(bench.samples().cloned().collect::<Vec<_>>(), samples);
    }

    #[test]
    fn each_frame_is_passed_on_once_in_any_order(
        wire in prop::sample::select(&WIRES), sent in prop::collection::vec((0..40usize, 0..200u64), 0..80),
    ) {
        let mut bench = Bench::new(wire, Settings::vtem());
        for &(index, pause) in &sent {
            bench.send([index]);
            bench.wait(pause);
        }
        bench.assembler.hang_up(bench.now);
        bench.wait(0);
        let distinct = sent.iter().map(|sent| sent.0).collect::<std::collections::BTreeSet<_>>().len();
        prop_assert_eq!(bench.entries.len(), distinct);
        prop_assert_eq!(bench.assembler.counts.repeated as usize, sent.len() - distinct);
        prop_assert_eq!(bench.assembler.counts.late as usize, distinct - bench.fiducials().len());
    }

    #[test]
    fn noise_between_datagrams_costs_no_frame(
        wire in prop::sample::select(&WIRES), noise in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..400), 8),
    ) {
        let mut bench = Bench::new(wire, Settings::vtem());
        for (index, noise) in noise.iter().enumerate() {
            bench.assembler.feed_datagram(noise, bench.now);
            bench.send([index]);
        }
        prop_assert_eq!(bench.fiducials(), (0..8).collect::<Vec<_>>());
    }
}

#[test]
fn a_birds_readings_cross_both_wires() {
    let settings = Settings::tempest();
    let reading =
        ReceiverReading { offset_m: [Some(-108.5), None, Some(-48.0)], attitude_deg: [Some(0.25), Some(-7.5), None] };
    let sent = Sample { pitch_deg: Some(2.75), receiver: reading.if_any(), ..sample(3, &settings) };
    for wire in WIRES {
        let mut bench = Bench::new(wire, settings.clone());
        for frame in WireEncoder::new(wire, &settings).unwrap().encode(&sent).unwrap() {
            bench.assembler.feed_datagram(&frame, bench.now);
        }
        bench.wait(5000);
        assert_eq!(bench.samples().collect::<Vec<_>>(), [&sent], "{wire:?}");
    }
}
