//! Flies a long VTEM survey through the daemon as fast as it takes it, then kills it and resumes the folder.
//!
//! `cargo bench --bench soak -- [HOURS [SAMPLES_A_SECOND]]`. The default, 8 hours at 100 Hz, needs 2 GB of disk.

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::time::Instant;

use common::{Daemon, Scratch, gates_of, plug_in};
use firmware_host::{Frame, MAX_FRAME_BYTES};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const SPEED_M_PER_S: f64 = 25.0;
const LINE_S: f64 = 1200.0;
const MEMORY_LIMIT_MB: f64 = 150.0;
const RESUME_LIMIT_S: f64 = 5.0;
/// The sender waits while the daemon is further behind than this, so that the flight is fast and not a flood.
const LEAD_SAMPLES: u64 = 8000;
const LEAD_SOUNDINGS: u64 = 300;

fn main() {
    let mut numbers = std::env::args().filter_map(|word| word.parse::<f64>().ok());
    let (hours, rate_hz) = (numbers.next().unwrap_or(8.0), numbers.next().unwrap_or(100.0));
    let total = (hours * 3600.0 * rate_hz) as u64;
    let scratch = Scratch::new("");
    let system = include_str!("../configs/vtem.toml").split("\n[input]").next().unwrap();
    scratch.write("survey.toml", &format!("{system}\n[link]\nmax_rate_hz = 1e6\nsilence_s = 60.0\n"));
    let grounds = [0.01, 0.02, 0.3, 0.02].map(|top| {
        let model = format!(r#"{{"height_m": 35, "conductivity_s_per_m": [{top}, 0.05], "thickness_m": [40]}}"#);
        gates_of(&scratch.path("survey.toml"), &model)
    });

    let mut cable = BufWriter::new(plug_in(&scratch.path("tty")));
    let daemon = Daemon::start(&mut scratch.run("--serial tty"));
    let (mut rng, start) = (Xoshiro256PlusPlus::seed_from_u64(1), Instant::now());
    println!("flight h  samples  memory MB");
    for sent in 1..=total {
        let time_s = sent as f64 / rate_hz;
        let ground = &grounds[(time_s / 60.0) as usize % grounds.len()];
        let frame = Frame {
            sequence: sent as u32,
            line: (time_s / LINE_S).floor().to_string().as_str().try_into().unwrap(),
            fiducial: time_s,
            time_s: Some(time_s),
            easting_northing_m: Some([
                5e5 + SPEED_M_PER_S * (time_s % LINE_S),
                6e6 + 200.0 * (time_s / LINE_S).floor(),
            ]),
            height_m: Some(rng.random_range(34.5..35.5)),
            gates: ground.iter().map(|gate| (gate * rng.random_range(0.9..1.1)) as f32).collect(),
            ..Frame::default()
        };
        cable.write_all(frame.encode(&mut [0; MAX_FRAME_BYTES]).unwrap()).unwrap();
        if sent % 2000 == 0 {
            cable.flush().unwrap();
            daemon.wait_until(|health| {
                health["samples"].as_u64() >= Some(sent.saturating_sub(LEAD_SAMPLES))
                    && health["backlog"].as_u64() <= Some(LEAD_SOUNDINGS)
            });
        }
        if sent % (total / 8).max(1) == 0 {
            println!("{:8.1} {sent:8} {:10.1}", time_s / 3600.0, daemon.memory_mb("VmRSS"));
        }
    }
    cable.flush().unwrap();
    let errors = daemon.wait_for_samples(total as usize)["link_errors"].to_string();
    let (flown_s, flying_mb) = (start.elapsed().as_secs_f64(), daemon.memory_mb("VmHWM"));
    drop(daemon);

    let start = Instant::now();
    let daemon = Daemon::start(&mut scratch.run("--udp 127.0.0.1:0"));
    let (resume_s, resumed_mb) = (start.elapsed().as_secs_f64(), daemon.memory_mb("VmHWM"));
    daemon.stop();

    let mut samples = BTreeMap::new();
    for line in BufReader::new(std::fs::File::open(scratch.path("flight/results.jsonl")).unwrap()).lines() {
        let result: serde_json::Value = serde_json::from_str(&line.unwrap()).unwrap();
        samples.insert(result["sounding"].as_u64(), result["samples"].as_u64().unwrap());
    }
    let counted: u64 = samples.values().sum();
    let size_mb = |name: &str| scratch.flight().join(name).metadata().unwrap().len() / 1_000_000;
    println!("{counted} of {total} samples in {} soundings, in {flown_s:.0} s; link errors {errors}", samples.len());
    println!("samples.bin {} MB, results.jsonl {} MB", size_mb("samples.bin"), size_mb("results.jsonl"));
    println!("most memory {flying_mb:.0} MB; resumed after kill -9 in {resume_s:.1} s and {resumed_mb:.0} MB");
    assert!(counted == total && flying_mb.max(resumed_mb) < MEMORY_LIMIT_MB && resume_s < RESUME_LIMIT_S);
}
