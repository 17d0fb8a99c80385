//! `run` and `send` when nothing goes wrong.
#![cfg(target_os = "linux")]

mod common;

use std::io::Write;
use std::net::UdpSocket;
use std::os::unix::net::UnixDatagram;

use common::*;
use rustix::process::Signal;
use serde_json::Value;

const TEXT: &str = "--udp 127.0.0.1:0 --wire text";

#[test]
fn a_file_that_is_sent_comes_out_as_soundings_over_each_link() {
    for (serial, wire) in [(false, "binary"), (false, "text"), (true, "binary"), (true, "text")] {
        let scratch = Scratch::new("[link]\nsilence_s = 60.0");
        scratch.write("line.csv", &rows(0..14));
        let [mut near, mut far] = ["near", "far"].map(|name| plug_in(&scratch.path(name)));
        let port = if serial { "--serial far" } else { "--udp 127.0.0.1:0" };
        let daemon = Daemon::start(&mut scratch.run(&format!("{port} --wire {wire} --effort 0.02")));
        let port = if serial { "--serial near".into() } else { format!("--udp {}", daemon.address()) };
        // The copy ends when the sender hangs up, and the far end must stay open after it.
        let cable = serial.then(|| std::thread::spawn(move || (std::io::copy(&mut near, &mut far).is_ok(), far)));
        succeed(&mut scratch.command(&format!("send line.csv --config survey.toml {port} --wire {wire} --speed 50")));
        daemon.wait_for_samples(14);
        let said = daemon.stop();
        drop(cable);

        assert!(said.contains("14 samples in 4 soundings in flight; link errors: none"), "{said}");
        assert_eq!(said.lines().filter(|line| line.contains(" +/- ") && !line.ends_with("(revised)")).count(), 4);
        for (number, result) in results(&scratch.flight()).iter().take(3).enumerate() {
            assert_eq!(result["easting"], 500_000.0 + STEP_M * (4.0 * number as f64 + 1.5));
            assert!((3.5..7.0).contains(&result["conductance_s"]["p50"].as_f64().unwrap()), "{result}");
        }
    }
}

#[test]
fn seed_and_effort_reproduce_a_live_result_offline() {
    let scratch = Scratch::new("");
    let daemon = Daemon::start(&mut scratch.run(&format!("{TEXT} --seed 77")));
    daemon.send_rows(0..12);
    daemon.stop();
    let live = &results(&scratch.flight())[2];
    let [seed, effort, fiducial] = ["seed", "effort", "fiducial"].map(|key| &live[key]);
    let command = format!("invert flight --json --seed {seed} --effort {effort} --fiducial {fiducial}");
    assert_eq!(json_lines(&succeed(&mut scratch.command(&command))), std::slice::from_ref(live));
}

#[test]
fn spare_time_replaces_answers_of_reduced_effort() {
    let scratch = Scratch::new("");
    let daemon = Daemon::start(&mut scratch.run(TEXT));
    daemon.send_rows(0..8);
    daemon.stop();
    let daemon = Daemon::start(&mut scratch.run(&format!("{TEXT} --effort 0.03")));
    let is_refined = |result: &Value| result["effort"].as_f64() >= Some(0.03);
    assert!(eventually(|| results(&scratch.flight()).iter().all(is_refined)));
    assert!(eventually(|| is_refined(&daemon.get("/api/soundings/0"))));
    daemon.stop();
    assert!(result_lines(&scratch.flight()).len() >= 4);
    assert_eq!(samples_in(&results(&scratch.flight())), 8);
}

#[test]
fn a_backlog_is_filled_in_from_disk_after_the_newest() {
    let scratch = Scratch::new("[stack]\nspacing_m = 0.0");
    let daemon = Daemon::start(&mut scratch.run(TEXT));
    // Rows without a height cost no time, but push the others out of memory.
    let without_height = |index| {
        let mut fields = fields(index);
        fields[5].clear();
        fields.join(",") + "\n"
    };
    daemon.send(rows(0..20));
    (20..300).map(without_height).collect::<Vec<_>>().chunks(100).for_each(|rows| daemon.send(rows.concat()));
    daemon.wait_for_samples(300);
    daemon.stop();
    let results = results(&scratch.flight());
    assert_eq!((results.len(), results.iter().filter(|result| result["ln_bfipd"].is_f64()).count()), (300, 20));
    assert!(results[299]["not_inverted"].as_str().unwrap().contains("height"));
    assert!(!result_lines(&scratch.flight()).is_sorted_by_key(|result| result["sounding"].as_u64()));
}

#[test]
fn a_conductor_that_is_answered_before_its_background_is_still_flagged() {
    let scratch = Scratch::new("");
    let daemon = Daemon::start(&mut scratch.run(&format!("{TEXT} --effort 0.05")));
    daemon.send(line_with_conductor());
    daemon.stop();
    let is_conductor = |result: &&Value| result["flags"].to_string().contains("conductor");
    let results = results(&scratch.flight());
    assert_eq!(results.iter().filter(is_conductor).map(|result| &result["sounding"]).collect::<Vec<_>>(), [12, 13]);
}

#[test]
fn a_second_signal_stops_at_once_and_the_backlog_waits_in_the_folder() {
    let scratch = Scratch::new("");
    let mut daemon = Daemon::start(&mut scratch.run(&format!("{TEXT} --effort 1000")));
    daemon.send_rows(0..60);
    daemon.signal(Signal::INT);
    daemon.wait_for("a second signal stops at once");
    daemon.signal(Signal::INT);
    assert_eq!(daemon.wait().0, Some(130));
    Daemon::start(&mut scratch.run(TEXT)).stop();
    assert_eq!(samples_in(&results(&scratch.flight())), 60);
}

#[test]
fn nmea_on_a_second_port_places_rows_without_a_position() {
    const FIX: &str = "$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47";
    for port in ["--nmea-udp 127.0.0.1:0", "--nmea-serial gps"] {
        let scratch = Scratch::new("[position]\nmax_fix_age_s = 30.0");
        let mut cable = plug_in(&scratch.path("gps"));
        let daemon = Daemon::start(&mut scratch.run(&format!("{TEXT} {port}")));
        // The spoilt sentence comes last, and shows when the good one has been read.
        let sentences = format!("{FIX}\r\n{}\r\n", FIX.replace("*47", "*00"));
        if port.contains("udp") {
            let address = daemon.address_after("positions from udp ");
            UdpSocket::bind("127.0.0.1:0").unwrap().send_to(sentences.as_bytes(), address).unwrap();
        } else {
            cable.write_all(sentences.as_bytes()).unwrap();
        }
        daemon.wait_until(|health| health["link_errors"]["nmea"] == 1);
        let mut fields = fields(0);
        fields[3..5].fill(String::new());
        daemon.send(fields.join(","));
        daemon.stop();
        let result = &results(&scratch.flight())[0];
        assert!((result["latitude"].as_f64().unwrap() - 48.1173).abs() < 1e-6 && result["easting"].is_f64());
    }
}

#[test]
fn the_reflight_list_is_current_in_flight_and_after_a_crash() {
    let scratch = Scratch::new("");
    let daemon = Daemon::start(&mut scratch.run(TEXT));
    daemon.send_rows(0..12);
    daemon.send_rows(112..124);
    assert!(eventually(|| scratch.read("flight/reflight.csv").contains("gap")), "{}", daemon.said());
    drop(daemon);
    std::fs::remove_file(scratch.path("flight/reflight.csv")).unwrap();
    let daemon = Daemon::start(&mut scratch.run(TEXT));
    assert!(eventually(|| scratch.read("flight/reflight.csv").contains("gap")));
    assert!(daemon.get("/api/alerts")["reflights"].to_string().contains("gap"));
}

#[test]
fn the_page_needs_a_token_beyond_loopback() {
    let command = format!("run --config survey.toml --out flight {TEXT} --http 0.0.0.0:0");
    assert!(refuse(&mut Scratch::new("").command(&command)).to_lowercase().contains("token"));
}

#[test]
fn systemd_hears_that_the_daemon_is_ready_alive_and_stopping() {
    let scratch = Scratch::new("");
    let systemd = UnixDatagram::bind(scratch.path("notify")).unwrap();
    systemd.set_nonblocking(true).unwrap();
    // The shell knows the number of the process that it becomes.
    let run = scratch.run(TEXT);
    let mut command = std::process::Command::new("sh");
    command.args(["-c", r#"WATCHDOG_PID=$$ exec "$@""#, "sh"]).arg(run.get_program()).args(run.get_args());
    command.current_dir(scratch.path("")).envs(run.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let mut daemon =
        Daemon::start(command.env("NOTIFY_SOCKET", scratch.path("notify")).env("WATCHDOG_USEC", "9000000"));
    let mut heard = String::new();
    let mut hears = |words: &str, times| {
        eventually(|| {
            let mut message = [0; 100];
            heard += &systemd.recv(&mut message).map_or(String::new(), |length| text(&message[..length]));
            heard.starts_with("READY=1") && heard.matches(words).count() >= times
        })
    };
    assert!(hears("WATCHDOG=1", 3));
    daemon.signal(Signal::TERM);
    assert!(hears("STOPPING=1", 1));
    assert_eq!(daemon.wait().0, Some(0));
}
