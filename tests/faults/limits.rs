//! Input past each stated limit is refused by name, by a process whose memory could not hold it.

use std::fs::File;
use std::io::Write;
use std::process::Command;

use crate::common::*;

const CAP_BYTES: u64 = 64 << 20;

/// An allocation past the cap fails, which aborts the program.
fn capped(command: &Command) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit -d {} && exec \"$@\"", CAP_BYTES >> 10), "sh"]);
    shell.arg(command.get_program()).args(command.get_args()).current_dir(command.get_current_dir().unwrap());
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => shell.env(name, value),
            None => shell.env_remove(name),
        };
    }
    shell
}

/// Twice the cap of `filler`, with no ending.
fn pour(filler: u8, into: &mut impl Write) {
    (0..(2 * CAP_BYTES) >> 20).for_each(|_| into.write_all(&vec![filler; 1 << 20]).unwrap());
}

#[track_caller]
fn assert_refused(scratch: &Scratch, arguments: &str, words: &[&str]) {
    let said = refuse(&mut capped(&scratch.command(arguments)));
    assert!(said.len() < 1000 && words.iter().all(|word| said.contains(word)), "{said:.1000}");
}

#[test]
fn a_file_without_line_endings_is_refused_in_every_role() {
    let scratch = Scratch::new("");
    pour(b'7', &mut File::create(scratch.path("endless")).unwrap());
    assert_refused(&scratch, "inspect endless", &["endless", "256 KiB"]);
    assert_refused(&scratch, "invert endless --config survey.toml", &["endless", "line 1", "256 KiB"]);
    assert_refused(&scratch, "forward --config endless", &["endless", "4 MiB"]);
    for kind in ["stm", "gex"] {
        scratch.write("linked.toml", &format!("[[system.moment]]\n{kind} = 'endless'\nadditive_noise = 1"));
        assert_refused(&scratch, "forward --config linked.toml", &["endless", "4 MiB"]);
    }
    let mut forward = capped(&scratch.command("forward --config survey.toml --exact"));
    assert!(refuse(forward.stdin(File::open(scratch.path("endless")).unwrap())).contains("line 1: longer than"));
}

#[test]
fn an_endless_row_costs_that_row_alone() {
    let scratch = Scratch::new("");
    let mut file = File::create(scratch.path("line.csv")).unwrap();
    // More than the mebibyte by which the format is told.
    file.write_all(rows(0..5000).as_bytes()).unwrap();
    pour(b'7', &mut file);
    file.write_all(format!("\n{}", rows(5000..5004)).as_bytes()).unwrap();
    let said = text(&capped(&scratch.command("inspect line.csv --config survey.toml")).output().unwrap().stdout);
    assert!(said.contains("line 5001: the line is longer") && said.contains("Samples: 5004"), "{said}");
}

#[test]
fn too_many_columns_are_refused() {
    let scratch = Scratch::new("");
    scratch.write("wide.csv", &(["1"; 100_000].join(",") + "\n").repeat(20));
    assert_refused(&scratch, "invert wide.csv --config survey.toml", &["wide.csv", "16384"]);
    scratch.write("wide.dat", "1.0 2.0\n");
    scratch.write("wide.dfn", "DEFN 1 ST=RECD,RT=;Z:2000000000F10.2\nDEFN 2 ST=RECD,RT=;END DEFN\n");
    assert_refused(&scratch, "invert wide.dat --config survey.toml", &["wide.dfn", "line 1", "16384"]);
}

#[test]
fn too_many_gates_are_refused() {
    let scratch = Scratch::new("");
    let edge_s = |gate: u32| 1e-3 + 1e-7 * f64::from(gate);
    let gates: Vec<_> = (0..10_000).map(|gate| [edge_s(gate), edge_s(gate + 1)]).collect();
    let moment = "base_frequency_hz = 25\nwaveform = [[-1e-3, 0], [-1e-4, 1], [0, 0]]\nadditive_noise = 1";
    scratch
        .write("many.toml", &format!("[system]\nloop_radius_m = 10\n[[system.moment]]\n{moment}\ngates = {gates:?}"));
    assert_refused(&scratch, "forward --config many.toml", &["many.toml", "256"]);
}

#[test]
fn an_endless_frame_costs_that_frame_alone() {
    for (wire, sound) in [("binary", [vec![0], frames(0).concat()].concat()), ("text", format!("\n{}", row(0)).into())]
    {
        let scratch = Scratch::new("");
        let mut cable = plug_in(&scratch.path("tty"));
        let daemon = Daemon::start(&mut capped(&scratch.run(&format!("--serial tty --wire {wire}"))));
        pour(b'7', &mut cable);
        cable.write_all(&sound).unwrap();
        assert!(daemon.wait_for_samples(1)["link_errors"]["corrupt"].is_u64());
        daemon.stop();
    }
}

#[test]
fn frames_past_the_rate_are_refused() {
    let scratch = Scratch::new("[link]\nmax_rate_hz = 5.0");
    let mut cable = plug_in(&scratch.path("tty"));
    let daemon = Daemon::start(&mut capped(&scratch.run("--serial tty")));
    (0..5000).for_each(|index| cable.write_all(&frames(index).concat()).unwrap());
    daemon.wait_until(|health| health["link_errors"]["excess"].as_u64() > Some(5000));
    daemon.stop();
}
