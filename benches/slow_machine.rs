//! Flies one simulated line at flight speed, on this machine and on an emulated slower one.
//!
//! `cargo bench --bench slow_machine -- [TIMES_SLOWER...]`. The whole daemon is stopped and continued with signals, so
//! that it runs for 10 ms in every 40 to be four times slower. It is told nothing of this.

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use common::{Daemon, Scratch, succeed};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

const RUNNING: Duration = Duration::from_millis(10);
const LINE_M: u32 = 2400;

fn main() {
    let mut factors: Vec<f64> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    if factors.is_empty() {
        factors = vec![1.0, 4.0];
    }
    let scratch = Scratch::new("");
    scratch.write("vtem.toml", include_str!("../configs/vtem.toml"));
    let line = format!("--lines 1 --length {LINE_M} --repeats 0 --calibration 0");
    succeed(&mut scratch.command(&format!("simulate --config vtem.toml --out line {line}")));

    println!("slower  ran for  soundings  delay p50  p95  most s  median effort  rms stated error  ip flags");
    for factor in factors {
        let (answers, running_share) = fly(&scratch, factor);
        let sorted = |value: fn(&(Value, f64)) -> Option<f64>| {
            let mut values: Vec<_> = answers.iter().filter_map(value).collect();
            values.sort_by(f64::total_cmp);
            values
        };
        let (delays_s, efforts) = (sorted(|answer| Some(answer.1)), sorted(|answer| answer.0["effort"].as_f64()));
        let errors =
            sorted(|(result, _)| result["ln_bfipd_se"].as_f64().filter(|_| result["ln_bfipd_is_lower_bound"] == false));
        let [p50, p95, most] = [0.5, 0.95, 1.0].map(|share| delays_s[((delays_s.len() - 1) as f64 * share) as usize]);
        println!(
            "{factor:6} {:7.0}% {:10} {p50:10.1} {p95:4.1} {most:7.1} {:14} {:17.2} {:9}",
            100.0 * running_share,
            answers.len(),
            efforts[efforts.len() / 2],
            (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt(),
            answers.iter().filter(|answer| answer.0["flags"].to_string().contains("\"ip\"")).count(),
        );
    }
}

/// Each sounding's first answer with its delay from its last sample, and the share of time that the daemon ran.
fn fly(scratch: &Scratch, factor: f64) -> (Vec<(Value, f64)>, f64) {
    let run = format!("run --config line/survey.toml --out {factor} --udp 127.0.0.1:0 --threads 2 --no-http");
    let mut daemon = Daemon::spawn(scratch.command(&run).stdout(Stdio::piped()).stderr(Stdio::piped()));
    let (pid, landed) = (daemon.pid(), AtomicBool::new(false));
    let flown = std::thread::scope(|scope| {
        let throttle = scope.spawn(|| throttle(pid, factor, &landed));
        daemon.wait_for("listening");
        let send = format!("send line/flight.csv --config line/survey.toml --udp {} --log off", daemon.address());
        let (mut sender, start) = (scratch.command(&send).spawn().unwrap(), Instant::now());
        let file = std::fs::File::open(scratch.path(&format!("{factor}/results.jsonl"))).unwrap();
        let (mut file, mut line, mut answers) = (BufReader::new(file), String::new(), BTreeMap::new());
        let (mut stopping, mut ended) = (false, false);
        while !ended {
            ended = daemon.said().contains("link errors: ") || daemon.said().contains("aipwatch: ");
            while file.read_line(&mut line).unwrap() > 0 && line.ends_with('\n') {
                let result: Value = serde_json::from_str(&std::mem::take(&mut line)).unwrap();
                // A simulated fiducial is the seconds since the start.
                let delay_s = start.elapsed().as_secs_f64() - result["last_fiducial"].as_f64().unwrap();
                answers.entry(result["sounding"].as_u64()).or_insert((result, delay_s));
            }
            if !stopping && sender.try_wait().unwrap().is_some() {
                daemon.signal(Signal::TERM);
                stopping = true;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        sender.wait().unwrap();
        landed.store(true, Ordering::Relaxed);
        (answers.into_values().collect(), throttle.join().unwrap())
    });
    assert_eq!(daemon.wait().0, Some(0));
    flown
}

/// Sleeps overrun, so each stop is as long as the running time so far requires.
fn throttle(daemon: Pid, factor: f64, landed: &AtomicBool) -> f64 {
    let (start, mut ran) = (Instant::now(), Duration::ZERO);
    while !landed.load(Ordering::Relaxed) {
        let continued = Instant::now();
        std::thread::sleep(RUNNING);
        ran += continued.elapsed();
        if factor > 1.0 {
            kill_process(daemon, Signal::STOP).unwrap();
            std::thread::sleep(ran.mul_f64(factor).saturating_sub(start.elapsed()));
            kill_process(daemon, Signal::CONT).unwrap();
        }
    }
    ran.div_duration_f64(start.elapsed())
}
