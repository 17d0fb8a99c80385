use std::net::UdpSocket;

use crate::common::*;

const UDP: &str = "--udp 127.0.0.1:0";

#[test]
fn loss_reordering_and_repeats_are_counted_and_survived() {
    let scratch = Scratch::new("[link]\nreorder_wait_s = 2.0\nsilence_s = 60.0");
    let daemon = Daemon::start(&mut scratch.run(UDP));
    for index in [0, 1, 3, 2, 4, 4, 5, 8, 9, 1, 10, 11] {
        frames(index).iter().for_each(|frame| daemon.send(frame));
    }
    daemon.wait_for_samples(10);
    daemon.send(frames(6).concat());
    daemon.send(&frames(12)[0][..30]);
    let said = daemon.stop();
    assert!(said.contains("link errors: 1 cut, 2 late, 2 missing, 4 repeated"), "{said}");
    let results = results(&scratch.flight());
    let spans: Vec<_> =
        results.iter().map(|r| [&r["first_fiducial"], &r["last_fiducial"]].map(|f| f.as_f64())).collect();
    assert_eq!(spans, [[0.0, 3.0], [4.0, 5.0], [8.0, 11.0]].map(|span| span.map(Some)));
}

#[test]
fn a_sender_that_restarts_is_followed_at_once() {
    let scratch = Scratch::new("");
    let daemon = Daemon::start(&mut scratch.run(UDP));
    (0..24).for_each(|index| daemon.send(frames_from(index, 2 * (index % 12)).concat()));
    assert!(daemon.stop().contains("link errors: 1 restarts"));
    assert_eq!(samples_in(&results(&scratch.flight())), 24);
}

#[test]
fn clock_steps_disturb_no_stack() {
    let scratch = Scratch::new("[link]\nsilence_s = 60.0");
    let daemon = Daemon::start(&mut scratch.run(&format!("{UDP} --wire text")));
    for index in 0..32 {
        let time_s = 0.25 * index as f64 + [86_390.0, 0.0, 3600.0, 3598.6][(index + 2) / 9];
        let mut fields = fields(index);
        fields[1..3].fill(time_s.to_string());
        daemon.send(fields.join(","));
    }
    assert!(daemon.stop().contains("link errors: none"));
    let results = results(&scratch.flight());
    assert_eq!(results.iter().map(|result| &result["samples"]).collect::<Vec<_>>(), [4; 8]);
    assert!(results.is_sorted_by_key(|result| result["easting"].as_f64()));
}

#[test]
fn a_flood_is_refused_in_bounded_memory_and_the_flight_goes_on() {
    let scratch = Scratch::new("[link]\nmax_rate_hz = 5.0");
    let daemon = Daemon::start(&mut scratch.run(UDP));
    let rubbish: Vec<u8> = (0..60_000_u32).map(|at| (at.wrapping_mul(2_654_435_761) >> 21) as u8).collect();
    for index in 0..1500 {
        daemon.send(frames(index).concat());
        daemon.send(&rubbish[..if index % 10 == 9 { rubbish.len() } else { index }]);
    }
    let has = |health: &serde_json::Value, kind: &str| health["link_errors"][kind].is_u64();
    daemon.wait_until(|health| has(health, "corrupt") && has(health, "excess"));

    let next = std::cell::Cell::new(2000);
    daemon.wait_until(|_| {
        daemon.send(frames(next.replace(next.get() + 1)).concat());
        results(&scratch.flight()).iter().any(|result| result["first_fiducial"].as_f64() >= Some(2000.0))
    });
    assert!(daemon.memory_mb("VmHWM") < 150.0);
    let said = daemon.stop();
    assert!(said.contains(&format!("\n{} samples in", samples_in(&results(&scratch.flight())))), "{said}");
}

#[test]
fn only_named_senders_are_heard() {
    let scratch = Scratch::new("[link]\nallowed_senders = [\"127.0.0.2\"]");
    let daemon = Daemon::start(&mut scratch.run(&format!("{UDP} --wire text")));
    daemon.send(rows(100..104));
    UdpSocket::bind("127.0.0.2:0").unwrap().send_to(rows(0..3).as_bytes(), daemon.address()).unwrap();
    daemon.wait_for("127.0.0.1 is not in link.allowed_senders");
    assert!(daemon.stop().contains("3 samples in 1 soundings in flight; link errors: 1 foreign"));
}

#[test]
fn silence_closes_the_stack_and_raises_an_alarm() {
    let scratch = Scratch::new("[link]\nsilence_s = 0.3");
    let daemon = Daemon::start(&mut scratch.run(&format!("{UDP} --wire text")));
    daemon.send_rows(0..3);
    daemon.wait_for("no data are coming in");
    assert!(eventually(|| samples_in(&results(&scratch.flight())) == 3));
}

#[test]
fn gates_in_the_wrong_unit_raise_an_alarm_live_and_are_refused_offline() {
    let scratch = Scratch::new("");
    scratch.write("survey.toml", &scratch.read("survey.toml").replace("pV/", "V/"));
    let daemon = Daemon::start(&mut scratch.run(&format!("{UDP} --wire text")));
    daemon.send_rows(0..100);
    let health = daemon.wait_until(|health| health["link_fault"].is_string());
    assert!(health["link_fault"].as_str().unwrap().contains("units"), "{health}");
    scratch.write("line.csv", &rows(0..10));
    assert!(refuse(&mut scratch.command("invert line.csv --config survey.toml")).contains("units"));
}

#[test]
fn the_units_alarm_comes_and_goes_with_the_data() {
    let scratch = Scratch::new("[link]\nsilence_s = 60.0\n[stack]\nspacing_m = 300.0");
    let scaled = |index, factor: f64| row_of(index, gates(index).into_iter().map(|gate| gate * factor));
    let (daemon, mut line) = (Daemon::start(&mut scratch.run(&format!("{UDP} --wire text"))), String::new());
    for (first, factor) in (0..).step_by(100).zip([1e3, 1.0, 1e3, 1.0]) {
        let rows: Vec<_> = (first..first + 100).map(|index| scaled(index, factor)).collect();
        rows.chunks(20).for_each(|rows| daemon.send(rows.concat()));
        assert_eq!(daemon.wait_for_samples(first + 100)["link_fault"].is_string(), factor != 1.0, "from row {first}");
        line += &rows.concat();
    }

    scratch.write("line.csv", &line);
    let output =
        scratch.command(&format!("invert line.csv --config survey.toml --effort {LEAST_EFFORT}")).output().unwrap();
    let said = text(&output.stderr);
    assert!(output.status.code() == Some(1) && said.matches("set units = ").count() == 2, "{said}");
    let checked = scratch.command("qa line.csv --config survey.toml --quick --out qa").output().unwrap();
    assert!(text(&checked.stdout).contains("WARN  units"), "{}", text(&checked.stdout));
}
