//! `run`, `view`, `qa` and `invert` give the same lists and kilometres for one flight.
#![cfg(target_os = "linux")]

mod common;

use std::process::Stdio;

use common::*;
use serde_json::Value;

/// Lines 7 and 8 are 900 m long, and 9 is never flown.
const PLAN: &str = "[position]\nutm_zone = \"54 south\"\n[flags.plan]\n7 = [[5e5, 6e6], [500900, 6e6]]\n\
    8 = [[5e5, 6000200], [500900, 6000200]]\n9 = [[5e5, 6000400], [500900, 6000400]]\n";
const FIELDS: [&str; 8] =
    ["alerts", "reflights", "remaining", "planned_m", "survey_m", "accepted_m", "to_fly_again_m", "remaining_m"];

/// Line 7 has a conductor and then 150 m without gates. The data stop 210 m before its end, and return 600 m along 8.
fn flight() -> Vec<String> {
    let without_gates = |index: usize| fields(index)[..6].join(",") + &",".repeat(11) + "\n";
    let on_line_8 = |index: usize| {
        let mut fields = fields(index);
        for (column, value) in [(0, 8), (1, 1000 + index), (4, 6_000_200)] {
            fields[column] = value.to_string();
        }
        fields.join(",") + "\n"
    };
    let start = line_with_conductor().split_inclusive('\n').map(str::to_owned).collect::<Vec<_>>();
    let rest = (56..64).map(row).chain((64..84).map(without_gates)).chain((84..92).map(row));
    start.into_iter().chain(rest).chain((80..120).map(on_line_8)).collect()
}

fn lists(of: &Value) -> [&Value; 8] {
    FIELDS.map(|field| &of[field])
}

#[test]
fn every_command_gives_the_same_lists_and_kilometres() {
    let (scratch, rows) = (Scratch::new(&format!("{PATIENT}\n{PLAN}")), flight());
    let daemon = Daemon::start(&mut scratch.run("--udp 127.0.0.1:0 --wire text --effort 0.02 --seed 1"));
    rows.chunks(20).for_each(|rows| daemon.send(rows.concat()));
    daemon.wait_for_samples(rows.len());
    daemon.stop();
    // A second run refines what the first answered in haste, and shows the lists of the whole flight.
    let daemon = Daemon::start(&mut scratch.run("--udp 127.0.0.1:0 --wire text --effort 0.02 --seed 1"));
    assert!(eventually(|| results(&scratch.flight())
        .iter()
        .all(|one| one["effort"] == 0.02 || one["misfit"].is_null())));
    assert!(eventually(|| daemon.get("/api/alerts")["planned_m"].is_number()));
    let live = daemon.get("/api/alerts");
    daemon.stop();

    let metres = |field: &str| (live[field].as_f64().unwrap() / 30.0).round() * 30.0;
    assert_eq!(["planned_m", "to_fly_again_m", "remaining_m"].map(metres), [2700.0, 180.0, 1710.0], "{live}");
    let flags: Vec<&Value> = live["alerts"].as_array().unwrap().iter().map(|alert| &alert["flag"]).collect();
    assert_eq!(flags, ["conductor", "unusable"]);
    let left =
        live["remaining"].as_array().unwrap().iter().map(|piece| format!("{} {}", piece["line"], piece["state"]));
    assert_eq!(left.collect::<Vec<_>>(), [r#""7" "skipped""#, r#""8" "skipped""#, r#""9" "not_begun""#]);

    let viewer =
        Daemon::spawn(scratch.command("view flight --http 127.0.0.1:0").stdout(Stdio::piped()).stderr(Stdio::piped()));
    viewer.wait_for("Ctrl-C");
    assert_eq!(lists(&viewer.get("/api/alerts")), lists(&live));

    let said = text(&scratch.command("qa flight --effort 0.02 --seed 1 --out qa").output().unwrap().stdout);
    assert_eq!(lists(&serde_json::from_str(&scratch.read("qa/qa.json")).unwrap()), lists(&live), "{said}");
    succeed(&mut scratch.command("invert flight --effort 0.02 --seed 1 --out again"));
    for name in ["reflight.csv", "reflight.gpx", "remaining.csv", "remaining.gpx"] {
        let [flown, checked, again] = ["flight", "qa", "again"].map(|folder| scratch.read(&format!("{folder}/{name}")));
        assert!(flown.lines().count() > 2 && flown == checked && flown == again, "{flown}\n{checked}\n{again}");
    }
}
