//! What release 0.1.0 stored still opens and resumes. That release wrote each file here, from a simulated line.

#[path = "../common/mod.rs"]
mod common;
mod crew;
mod view;

use common::*;
use serde_json::Value;

/// A copy of the release's files.
fn stored() -> Scratch {
    let (scratch, from) = (Scratch::new(""), fixture("release-0.1.0"));
    for folder in ["", "flight", "inversion", "ensemble"] {
        std::fs::create_dir_all(scratch.path(folder)).unwrap();
        for file in
            std::fs::read_dir(from.join(folder)).unwrap().map(Result::unwrap).filter(|file| file.path().is_file())
        {
            std::fs::copy(file.path(), scratch.path(folder).join(file.file_name())).unwrap();
        }
    }
    scratch
}

fn column(results: &[Value], key: &str) -> Vec<Value> {
    results.iter().map(|result| result[key].clone()).collect()
}

#[test]
fn a_flight_that_was_killed_resumes_with_its_results_its_alert_and_its_header() {
    let scratch = stored();
    let [log, kept] = ["samples.bin", "results.jsonl"].map(|name| std::fs::read(scratch.flight().join(name)).unwrap());
    // On a slow machine, 3 s of silence would close the open stack before its next row came.
    scratch
        .write("patient.toml", &scratch.read("flight/settings.toml").replace("silence_s = 3.0", "silence_s = 600.0"));
    let run = "run --config patient.toml --out flight --udp 127.0.0.1:0 --wire text --http 127.0.0.1:0";
    let daemon = Daemon::start(&mut scratch.command(&format!("{run} --effort {LEAST_EFFORT}")));
    daemon.wait_for("resuming the flight: 17 samples, 4 soundings done and 0 to do");
    assert_eq!(daemon.get("/api/soundings")["soundings"].as_array().unwrap().len(), 4);
    assert_eq!(daemon.get("/api/soundings/2")["effort"], 0.02);
    assert_eq!(daemon.get("/api/alerts")["alerts"][0]["flag"], "gap");
    // The last row again, and then the same with another fiducial.
    let last = scratch.read("line.csv").lines().last().unwrap().to_owned();
    let mut fields: Vec<_> = last.split(',').collect();
    fields[1] = "16.5";
    daemon.send(format!("{last}\n{}\n", fields.join(",")));
    assert!(daemon.stop().contains("18 samples in 5 soundings in flight; link errors: 1 repeated"));

    for (name, before) in [("samples.bin", log), ("results.jsonl", kept)] {
        assert!(std::fs::read(scratch.flight().join(name)).unwrap().starts_with(&before), "{name} was changed");
    }
    let again = json_lines(&succeed(&mut scratch.command(&format!("invert flight --json --effort {LEAST_EFFORT}"))));
    assert_eq!(column(&again, "gates"), column(&results(&scratch.flight()), "gates"));
    succeed(&mut scratch.command("export flight --out flight.csv"));
    assert_eq!(scratch.read("flight.csv").lines().count(), 1 + 5);
}

#[test]
fn an_inversion_that_was_killed_goes_on() {
    let scratch = stored();
    let kept = scratch.read("inversion/results.jsonl");
    succeed(&mut scratch.command("invert line.csv --config inversion/settings.toml --out inversion --effort 0.05"));
    assert!(kept.lines().count() == 1 && scratch.read("inversion/results.jsonl").starts_with(&kept));
    assert_eq!(samples_in(&json_lines(&succeed(&mut scratch.command("merge inversion --out merged --json")))), 17);
}

#[test]
fn an_ensemble_gives_the_answer_that_it_gave() {
    let answers = &json_lines(&succeed(&mut stored().command("ask ensemble --json --conductance 0..100")))[0];
    let median_s = answers["conductance"][0]["conductance_s"]["p50"].as_f64().unwrap();
    assert!(answers["earths"] == 597 && (median_s - 2.129_184).abs() < 1e-5, "{answers}");
}

#[test]
fn a_report_serves_as_the_earlier_flight() {
    let scratch = stored();
    let arguments = "qa flight --quick --out qa --earlier qa.json";
    scratch.command(arguments).output().unwrap();
    let [earlier, later] =
        ["qa.json", "qa/qa.json"].map(|name| serde_json::from_str::<Value>(&scratch.read(name)).unwrap());
    let noise = column(earlier["gates"].as_array().unwrap(), "high_altitude_noise");
    assert!(noise.len() == 11 && noise.iter().all(Value::is_f64));
    assert_eq!(column(later["gates"].as_array().unwrap(), "earlier_noise"), noise);
}
