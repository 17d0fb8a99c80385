use std::io::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::common::*;

fn stream(indices: std::ops::Range<usize>) -> Vec<u8> {
    indices.flat_map(|index| frames(index).concat()).collect()
}

#[test]
fn a_device_that_vanishes_is_taken_up_again() {
    let scratch = Scratch::new("");
    let mut cable = plug_in(&scratch.path("tty"));
    let daemon = Daemon::start(&mut scratch.run("--serial tty --wire text"));
    let last = row(10);
    cable.write_all((rows(0..10) + &last[..last.len() - 3]).as_bytes()).unwrap();
    daemon.wait_for_samples(10);
    std::fs::remove_file(scratch.path("tty")).unwrap();
    drop(cable);
    daemon.wait_for("waiting for it to return");
    daemon.wait_until(|health| health["checks"]["link"] == "alarm");

    let mut cable = plug_in(&scratch.path("tty"));
    daemon.wait_for("the link is back");
    cable.write_all(rows(40..50).as_bytes()).unwrap();
    daemon.wait_for_samples(20);
    assert!(daemon.stop().contains("link errors: 1 cut, 1 outages"));
    let results = results(&scratch.flight());
    assert_eq!(samples_in(&results), 20);
    assert!(results.iter().any(|result| result["flags"].to_string().contains("gap")), "{results:?}");
}

#[test]
fn line_noise_costs_only_the_frames_that_it_hits() {
    let scratch = Scratch::new("");
    let mut cable = plug_in(&scratch.path("tty"));
    let daemon = Daemon::start(&mut scratch.run("--serial tty"));
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for index in 0..40 {
        for mut frame in frames(index) {
            if index % 5 == 2 {
                let at = rng.random_range(0..frame.len() - 1);
                frame[at] ^= 1 << rng.random_range(0..8);
            }
            cable.write_all(&frame).unwrap();
        }
    }
    let health = daemon.wait_until(|health| health["samples"] == 32 && health["link_errors"]["missing"] == 16);
    let count = |kind: &str| health["link_errors"][kind].as_u64().unwrap_or(0);
    assert!(count("corrupt") + count("cut") >= 16, "{health}");
    assert!(daemon.stop().contains("link errors so far"));
    for result in results(&scratch.flight()) {
        let ratios = result["gates"].as_array().unwrap().iter().zip(gates(0)).map(|(a, b)| a.as_f64().unwrap() / b);
        assert!(ratios.into_iter().all(|ratio| (0.97..1.03).contains(&ratio)), "{result}");
    }
}

/// What a UART reads when it expects bits `ratio` times as long as they are. A pseudo-terminal has no baud rate.
fn misread(bytes: &[u8], ratio: f64) -> Vec<u8> {
    let framed = |&byte: &u8| (0..10).map(move |bit| (0x200 | u16::from(byte) << 1) >> bit & 1);
    let bits: Vec<u16> = bytes.iter().flat_map(framed).collect();
    let level = |time: f64| bits.get(time as usize).map_or(1, |&bit| bit as u8);
    let (mut read, mut time) = (Vec::new(), 0.0);
    while time < bits.len() as f64 {
        if level(time) == 0 {
            read.push((0..8).map(|bit| level(time + (1.5 + f64::from(bit)) * ratio) << bit).sum());
            time += 9.5 * ratio;
        }
        time += 0.125;
    }
    read
}

#[test]
fn a_wrong_baud_rate_is_named_and_gives_no_sounding() {
    assert_eq!(misread(b"right", 1.0), b"right");
    for (wire, ratio, sound) in [("binary", 0.5, stream(0..8)), ("text", 2.0, rows(0..8).into_bytes())] {
        let scratch = Scratch::new("");
        let mut cable = plug_in(&scratch.path("tty"));
        let daemon = Daemon::start(&mut scratch.run(&format!("--serial tty --wire {wire}")));
        let health = daemon.wait_until(|health| {
            (&cable).write_all(&misread(&sound, ratio)).unwrap();
            health["link_fault"].is_string()
        });
        assert!(health["link_fault"].as_str().unwrap().contains("baud rate") && health["samples"] == 0, "{health}");
        cable.write_all(&[b"\n\0\n\0".as_slice(), &sound].concat()[usize::from(wire == "text")..]).unwrap();
        daemon.wait_for("the link is back");
        daemon.stop();
        assert!((7..=8).contains(&samples_in(&results(&scratch.flight()))));
    }
}

#[test]
fn a_device_that_is_not_there_at_the_start_is_named() {
    assert!(refuse(&mut Scratch::new("").run("--serial absent")).contains("cannot open serial absent"));
}
