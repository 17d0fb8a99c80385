//! A flight with a crew's log, as the release of commit 5a90b35 wrote it from a simulated line with a gap.

use serde_json::{Value, json};

use crate::common::*;
use crate::view::view;

/// A copy of the flight, as if it had been flown this far to the east.
fn flight(scratch: &Scratch, name: &str, east_m: f64) -> std::path::PathBuf {
    let (folder, from) = (scratch.path(name), fixture("release-5a90b35/flight"));
    std::fs::create_dir(&folder).unwrap();
    for file in std::fs::read_dir(&from).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), folder.join(file.file_name())).unwrap();
    }
    if east_m != 0.0 {
        let moved = results(&from).into_iter().map(|mut result| {
            (result["easting"], result["latitude"]) =
                (json!(result["easting"].as_f64().unwrap() + east_m), Value::Null);
            format!("{result}\n")
        });
        std::fs::write(folder.join("results.jsonl"), moved.collect::<String>()).unwrap();
        std::fs::remove_file(folder.join("crew.json")).unwrap();
    }
    folder
}

#[test]
fn it_resumes_and_is_checked_with_its_dismissal_and_its_mark() {
    let scratch = Scratch::new("");
    let kept = std::fs::read(flight(&scratch, "flight", 0.0).join("results.jsonl")).unwrap();
    let run = "run --config flight/settings.toml --out flight --udp 127.0.0.1:0 --wire text --http 127.0.0.1:0";
    let daemon = Daemon::start(&mut scratch.command(&format!("{run} --effort {LEAST_EFFORT}")));
    daemon.wait_for("resuming the flight: 24 samples, 8 soundings done and 0 to do");
    assert!(eventually(|| daemon.get("/api/alerts")["reflights"][0]["decision"] == "dismissed"));
    daemon.stop();
    assert!(std::fs::read(scratch.flight().join("results.jsonl")).unwrap().starts_with(&kept));

    let earlier = fixture("release-5a90b35/qa.json");
    scratch.command("qa flight --quick --out qa --earlier").arg(earlier).output().unwrap();
    let report: Value = serde_json::from_str(&scratch.read("qa/qa.json")).unwrap();
    assert_eq!([&report["reflights"][0]["decision"], &report["crew"]["marks"][0]["note"]], ["dismissed", "Power line"]);
}

#[test]
fn its_dismissal_does_not_hide_the_same_fiducials_of_another_day() {
    let scratch = Scratch::new("");
    let lists = view(&[flight(&scratch, "monday", 0.0), flight(&scratch, "tuesday", 20_000.0)]).get("/api/alerts");
    let decisions: Vec<&Value> =
        lists["reflights"].as_array().unwrap().iter().map(|entry| &entry["decision"]).collect();
    assert_eq!(decisions, [&Value::Null, &json!("dismissed")]);
}
