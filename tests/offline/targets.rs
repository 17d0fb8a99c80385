//! The line stage, from outside.

use std::collections::HashMap;
use std::process::Stdio;

use serde_json::Value;

use crate::common::*;

/// Lines that were simulated by other codes, with the settings of their system.
fn profiles(system: &str, file: &str) -> Scratch {
    let (scratch, data) = (Scratch::new(""), fixture("../../engine/tests/data"));
    std::fs::copy(data.join(format!("realistic/{system}.toml")), scratch.path("survey.toml")).unwrap();
    std::fs::copy(data.join(format!("profiles/{file}.csv")), scratch.path("line.csv")).unwrap();
    scratch
}

/// Three lines of the small system over a plate, which two of them cross, and a wire.
fn simulated() -> Scratch {
    let (scratch, flight) = (Scratch::new(""), "--lines 3 --length 1400 --repeats 0 --calibration 0 --rate 4");
    succeed(&mut scratch.command(&format!("simulate --config survey.toml --out sim {flight} --barren --plate --wire")));
    scratch
}

fn anomalies(scratch: &Scratch, folder: &str) -> Vec<Value> {
    let stored: Value = serde_json::from_str(&scratch.read(&format!("{folder}/anomalies.json"))).unwrap();
    assert_eq!(stored["version"], 1);
    stored["anomalies"].as_array().unwrap().clone()
}

fn outline(anomalies: &[Value]) -> Vec<String> {
    let lines = |anomaly: &Value| {
        anomaly["crossings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|at| format!(" {}", at["line"].as_str().unwrap()))
            .collect::<String>()
    };
    anomalies.iter().map(|anomaly| anomaly["kind"].as_str().unwrap().to_owned() + &lines(anomaly)).collect()
}

fn table(scratch: &Scratch, name: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(scratch.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

fn covers(quantiles: &Value, truth: f64) -> bool {
    (quantiles["p05"].as_f64().unwrap()..=quantiles["p95"].as_f64().unwrap()).contains(&truth)
}

#[test]
fn a_plate_earns_new_lines_and_culture_earns_none_and_is_marked() {
    let scratch = profiles("vtem", "vtem");
    succeed(
        &mut scratch
            .command("invert line.csv --config survey.toml --effort 0.05 --line 3 --line 14 --line 17 --out out"),
    );
    let found = anomalies(&scratch, "out");
    assert_eq!(outline(&found), ["culture 3", "plate 14", "culture 17"]);
    let plate = &found[1]["plate"];
    assert!(
        covers(&plate["depth_m"], 35.3) && covers(&plate["dip_deg"], 61.3) && covers(&plate["conductance_s"], 58.2),
        "{plate}"
    );
    assert_eq!((&found[0]["priority"], &found[1]["priority"]), (&Value::Null, &1.into()));

    let northing: f64 = table(&scratch, "out/targets.csv")[1]["northing"].parse().unwrap();
    let beside = |row: &HashMap<String, String>| {
        format!("{} {} {}", row["kind"], row["line"], row["start_northing"].parse::<f64>().unwrap() - northing)
    };
    assert_eq!(
        table(&scratch, "out/reflight.csv").iter().map(beside).collect::<Vec<_>>(),
        ["anomaly 14 -50", "anomaly 14 50"]
    );

    succeed(&mut scratch.command("export out --out soundings.csv"));
    let marked = table(&scratch, "soundings.csv")
        .into_iter()
        .filter(|row| row["line"] == "3" && row["flags"].contains("culture"));
    let eastings: Vec<f64> = marked.map(|row| row["easting"].parse().unwrap()).collect();
    assert!(eastings.len() >= 7 && eastings.iter().all(|easting| (easting - 500_139.4).abs() < 200.0), "{eastings:?}");
}

#[test]
fn cover_that_few_soundings_show_alone_is_listed_by_pooling() {
    let scratch = profiles("vtem", "vtem");
    succeed(&mut scratch.command("invert line.csv --config survey.toml --effort 0.1 --line 1 --line 2 --out out"));
    let found = anomalies(&scratch, "out");
    assert_eq!((outline(&found), &found[0]["rests_on"]), (vec!["chargeable 1".into()], &"line".into()));
    // It lies under fiducials 108 to 132.
    let [first, last] = ["first_fiducial", "last_fiducial"].map(|end| found[0]["crossings"][0][end].as_f64().unwrap());
    assert!(first >= 105.0 && last <= 135.0 && last - first >= 12.0, "{first} to {last}");
}

#[test]
fn a_sheet_between_loop_and_receiver_is_no_ip_unless_its_sounding_stands_alone() {
    let scratch = profiles("skytem", "steep-sheet");
    let flags = |more: &str| {
        let printed = succeed(
            &mut scratch
                .command(&format!("invert line.csv --config survey.toml --spacing 0 --effort 0.05 --json {more}")),
        );
        json_lines(&printed).iter().map(|result| result["flags"].to_string()).collect::<String>()
    };
    let (together, alone) = (flags(""), flags("--fiducial 25"));
    assert!(
        !together.contains("\"ip\"") && together.contains("thin_conductor") && alone.contains("\"ip\""),
        "{together} {alone}"
    );
}

#[test]
fn the_list_is_the_same_on_any_threads_after_a_resume_from_shards_and_for_two_flights() {
    let scratch = simulated();
    let invert = |more: &str| {
        succeed(
            &mut scratch
                .command(&format!("invert sim/flight.csv --config sim/survey.toml --effort {LEAST_EFFORT} {more}")),
        )
    };
    invert("--out one --threads 1");
    let found = anomalies(&scratch, "one");
    let kinds: Vec<_> = found
        .iter()
        .map(|one| (one["kind"].as_str().unwrap(), one["crossings"].as_array().unwrap().len().min(2)))
        .collect();
    assert_eq!(kinds, [("plate", 2), ("culture", 2)], "{:?}", outline(&found));
    let (plate, off_m) = (&found[0]["plate"], |key: &str, truth: f64| (found[0][key].as_f64().unwrap() - truth).abs());
    assert!(
        covers(&plate["depth_m"], 60.0) && covers(&plate["dip_deg"], 65.0) && covers(&plate["conductance_s"], 50.0),
        "{plate}"
    );
    assert!(
        off_m("easting", 500_550.0) < 15.0
            && off_m("northing", 6_500_060.0) < plate["along_strike_within_m"].as_f64().unwrap()
    );
    assert!(
        scratch.read("one/targets.kml").contains("<LineString>")
            && scratch.read("one/targets.geojson").contains("\"Point\"")
    );

    invert("--out resumed --threads 3");
    let whole = scratch.read("resumed/results.jsonl");
    scratch.write("resumed/results.jsonl", &whole[..whole.len() / 8]);
    invert("--out resumed --threads 3");
    (1..=2).for_each(|shard| drop(invert(&format!("--shard {shard}/2 --out {shard}"))));
    succeed(&mut scratch.command("merge 1 2 --out merged"));
    for (folder, file) in ["resumed", "merged"]
        .into_iter()
        .flat_map(|folder| ["anomalies.json", "results.jsonl", "reflight.csv"].map(|file| (folder, file)))
    {
        assert!(
            scratch.read(&format!("{folder}/{file}")) == scratch.read(&format!("one/{file}")),
            "{folder}/{file} differs"
        );
    }

    let viewed = |folders: &str| {
        let mut command = scratch.command(&format!("view {folders} --http 127.0.0.1:0"));
        let view = Daemon::spawn(command.stdout(Stdio::piped()).stderr(Stdio::piped()));
        view.wait_for("Ctrl-C");
        view.get("/api/alerts")["anomalies"].as_array().unwrap().clone()
    };
    assert_eq!(viewed("one"), found);
    assert_eq!(viewed("one merged").len(), 2);
}

#[test]
fn in_flight_a_plate_is_listed_before_its_line_ends_and_outlives_a_restart() {
    let scratch = simulated();
    scratch.write("survey.toml", &(scratch.read("sim/survey.toml").replace("silence_s = ", "silence_s = 10")));
    let (daemon, flight) =
        (Daemon::start(&mut scratch.run("--udp 127.0.0.1:0 --wire text")), scratch.read("sim/flight.csv"));
    // The plate's top edge is at 550 m, and a sample comes every 6.25 m. This is 500 m more.
    for (index, row) in flight.lines().take(1 + 168).enumerate() {
        daemon.send(format!("{row}\n"));
        if index % 24 == 0 {
            daemon.wait_until(|health| health["samples"].as_u64() >= Some(index.saturating_sub(8) as u64));
        }
    }
    assert!(
        eventually(|| daemon.get("/api/alerts")["anomalies"][0]["kind"] == "plate"),
        "{}",
        daemon.get("/api/alerts")
    );
    daemon.stop();
    let found = anomalies(&scratch, "flight");
    assert!(covers(&found[0]["plate"]["depth_m"], 60.0), "{found:?}");
    assert!(
        results(&scratch.flight())
            .iter()
            .filter(|result| result["flags"].to_string().contains("thin_conductor"))
            .count()
            >= 8
    );

    std::fs::remove_file(scratch.path("flight/checkpoint.bin")).unwrap();
    Daemon::start(&mut scratch.run("--udp 127.0.0.1:0 --wire text")).stop();
    assert_eq!(anomalies(&scratch, "flight")[0]["plate"], found[0]["plate"]);
}
