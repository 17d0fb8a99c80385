//! A limit on the size of its files fills the disk for one process, which needs no privileges.

use rustix::process::{Resource, Rlimit, Signal, getrlimit, prlimit};

use crate::common::*;

const TEXT: &str = "--udp 127.0.0.1:0 --wire text";
const ALARM: &str = "THE FLIGHT IS NOT BEING SAVED";

fn limit_files(daemon: &Daemon, bytes: Option<u64>) {
    let own = getrlimit(Resource::Fsize);
    prlimit(Some(daemon.pid()), Resource::Fsize, Rlimit { current: bytes.or(own.current), ..own }).unwrap();
}

#[test]
fn a_disk_that_refuses_writes_raises_an_alarm_and_loses_nothing() {
    // Full in the middle of a record, and refusing every byte as a read-only disk does.
    for room_bytes in [Some(70), None] {
        let scratch = Scratch::new("[link]\nsilence_s = 60.0");
        let daemon = Daemon::start(&mut scratch.run(TEXT));
        daemon.send_rows(0..8);
        daemon.wait_for_samples(8);
        let logged_bytes = scratch.path("flight/samples.bin").metadata().unwrap().len();
        limit_files(&daemon, Some(room_bytes.map_or(0, |room| logged_bytes + room)));
        daemon.send_rows(8..21);
        daemon.wait_for(ALARM);
        daemon.wait_until(|health| health["checks"]["disk"] == "alarm");
        daemon.wait_for("\n    4  7 ");
        assert_eq!(daemon.get("/api/soundings/4")["last_fiducial"], 19.0);

        limit_files(&daemon, None);
        daemon.wait_for("the disk is back");
        assert_eq!(daemon.get("/api/soundings/4")["last_fiducial"], 19.0);
        daemon.stop();
        assert_eq!(samples_in(&results(&scratch.flight())), 21);
        let again = succeed(&mut scratch.command(&format!("invert flight --json --effort {LEAST_EFFORT}")));
        assert_eq!(samples_in(&json_lines(&again)), 21);
    }
}

#[test]
fn stopping_on_a_full_disk_fails_and_keeps_what_was_saved() {
    let scratch = Scratch::new("");
    let mut daemon = Daemon::start(&mut scratch.run(TEXT));
    daemon.send_rows(0..8);
    daemon.wait_for_samples(8);
    limit_files(&daemon, Some(0));
    daemon.send_rows(8..12);
    daemon.signal(Signal::TERM);
    let (status, said) = daemon.wait();
    assert!(status == Some(2) && said.contains("the end of the flight is not saved"), "{said}");
    Daemon::start(&mut scratch.run(TEXT)).stop();
    assert_eq!(samples_in(&results(&scratch.flight())), 8);
}

#[test]
fn a_folder_that_disappears_raises_an_alarm() {
    let scratch = Scratch::new("");
    let daemon = Daemon::start(&mut scratch.run(TEXT));
    std::fs::rename(scratch.flight(), scratch.path("elsewhere")).unwrap();
    daemon.wait_for(ALARM);
    std::fs::rename(scratch.path("elsewhere"), scratch.flight()).unwrap();
    daemon.wait_for("the disk is back");
    daemon.stop();
}

#[test]
fn a_folder_that_cannot_be_made_is_named() {
    let scratch = Scratch::new("");
    scratch.write("flight", "a file is in the way");
    assert!(refuse(&mut scratch.run(TEXT)).contains("cannot make the folder flight"));
}
