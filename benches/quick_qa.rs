//! Runs quick QA on a simulated VTEM flight, and on one ten times as long.
//!
//! `cargo bench --bench quick_qa`. Needs Linux and 1 GB of disk. `AIPWATCH_BASELINE` may name an earlier build, which
//! is then timed in turn.

#[path = "../tests/common/mod.rs"]
mod common;

use std::ffi::OsStr;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use common::{Scratch, succeed};

const LEAST_MB_PER_S: f64 = 100.0;
const MOST_GROWTH: f64 = 1.25;
const MOST_OVER_BASELINE: f64 = 1.1;
const RUNS: usize = 3;

struct Cost {
    wall_s: f64,
    cpu_s: f64,
    memory_mb: f64,
}

fn main() {
    let (scratch, baseline) = (Scratch::new(""), std::env::var_os("AIPWATCH_BASELINE"));
    let baseline = baseline.as_deref();
    scratch.write("vtem.toml", include_str!("../configs/vtem.toml"));
    println!("file MB   samples  MB/s  MB per CPU s  memory MB");
    let [short, long] = [32, 320].map(|lines| {
        // The earlier build writes the settings, since it could not read newer ones.
        succeed(&mut command(
            &scratch,
            baseline,
            &format!("simulate --config vtem.toml --out sim --length 10000 --lines {lines}"),
        ));
        let file_mb = scratch.path("sim/flight.csv").metadata().unwrap().len() as f64 / 1e6;
        let in_turn = |_| (baseline.map(|earlier| quick_qa(&scratch, Some(earlier)).cpu_s), quick_qa(&scratch, None));
        let (earlier_s, runs): (Vec<_>, Vec<_>) = (0..RUNS).map(in_turn).unzip();
        let least_s = runs.iter().map(|run| run.cpu_s).fold(f64::INFINITY, f64::min);
        let ratio = earlier_s.into_iter().flatten().reduce(f64::min).map(|earlier_s| least_s / earlier_s);
        let Cost { wall_s, cpu_s, memory_mb } =
            runs.into_iter().min_by(|one, other| one.wall_s.total_cmp(&other.wall_s)).unwrap();
        let report: serde_json::Value = serde_json::from_str(&scratch.read("qa/qa.json")).unwrap();
        let samples = report["samples"].as_u64().unwrap();
        println!("{file_mb:7.0} {samples:9} {:5.0} {:13.0} {memory_mb:10.1}", file_mb / wall_s, file_mb / cpu_s);
        ratio.inspect(|ratio| println!("        {ratio:.2} times the CPU time of the baseline"));
        (file_mb / wall_s, memory_mb, ratio)
    });
    assert!(short.0.min(long.0) >= LEAST_MB_PER_S, "slower than {LEAST_MB_PER_S} MB/s");
    assert!(long.1 <= MOST_GROWTH * short.1, "memory grows with the file");
    assert!(long.2.is_none_or(|ratio| ratio <= MOST_OVER_BASELINE), "slower than the baseline");
}

/// Of this build, unless another `program` is given.
fn command(scratch: &Scratch, program: Option<&OsStr>, arguments: &str) -> Command {
    let Some(program) = program else { return scratch.command(arguments) };
    let mut command = Command::new(program);
    command.current_dir(scratch.path("")).args(arguments.split_whitespace());
    command
}

fn quick_qa(scratch: &Scratch, program: Option<&OsStr>) -> Cost {
    let (start, cpu_before_s) = (Instant::now(), children_cpu_s());
    let mut command = command(scratch, program, "qa sim/flight.csv --config sim/survey.toml --out qa --quick");
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    let mut memory_mb = 0.0;
    while let Some(peak_mb) = peak_memory_mb(child.id()) {
        memory_mb = peak_mb;
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success(), "a clean flight must pass");
    Cost { wall_s: start.elapsed().as_secs_f64(), cpu_s: children_cpu_s() - cpu_before_s, memory_mb }
}

/// `None` once the process has ended.
fn peak_memory_mb(pid: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<f64>().ok()? * 1.024e-3)
}

fn children_cpu_s() -> f64 {
    const TICKS_PER_S: f64 = 100.0;
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap();
    let fields = stat.rsplit_once(')').unwrap().1.split_whitespace();
    fields.skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / TICKS_PER_S
}
