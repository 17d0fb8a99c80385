//! `simulate`, `qa` and `calibrate`, as a user runs them.

mod common;

use common::{Scratch, fixture, json_lines, refuse, succeed, text};
use serde_json::Value;

const ONE_LINE: &str = "--lines 1 --length 2400 --repeats 0 --calibration 0";

/// Flies the small system into the folder `sim`.
fn simulated(more_settings: &str, options: &str) -> Scratch {
    let scratch = Scratch::new(more_settings);
    succeed(&mut scratch.command(&format!("simulate --config survey.toml --out sim {options}")));
    scratch
}

/// The exit status and the report.
fn qa(scratch: &Scratch, options: &str) -> (Option<i32>, Value) {
    let arguments = format!("qa sim/flight.csv --config sim/survey.toml --out qa --threads 1 {options}");
    let output = scratch.command(&arguments).output().unwrap();
    let report = serde_json::from_str(&scratch.read("qa/qa.json"));
    (output.status.code(), report.unwrap_or_else(|_| panic!("no report: {}", text(&output.stderr))))
}

fn failures(report: &Value) -> Vec<&str> {
    let failed = report["checks"].as_array().unwrap().iter().filter(|check| check["outcome"] == "fail");
    failed.map(|check| check["name"].as_str().unwrap()).collect()
}

fn vtem(options: &str) -> Scratch {
    let scratch = Scratch::new("");
    scratch.write("survey.toml", include_str!("../configs/vtem.toml"));
    succeed(&mut scratch.command(&format!("simulate --config survey.toml --out sim {options}")));
    scratch
}

#[test]
fn the_seed_alone_decides_a_flight() {
    let flight = |seed| simulated("", &format!("{ONE_LINE} --rate 1 --seed {seed}")).read("sim/flight.csv");
    assert_eq!(flight(1).lines().count(), 1 + 96);
    assert!(flight(1) == flight(1) && flight(1) != flight(2));
}

#[test]
fn simulate_refuses_what_it_cannot_do_and_spares_a_real_survey() {
    let scratch = Scratch::new("");
    let simulate = |options: &str| refuse(&mut scratch.command(&format!("simulate --config survey.toml {options}")));
    assert!(simulate("--out .").contains("survey.toml exists"));
    assert!(simulate("--out sim --rate 0").contains("--rate must lie between"));
    assert!(simulate("--out sim --length 500 --fault gps").contains("do not fit"));
}

#[test]
fn each_body_and_a_fault_raise_one_alert_in_their_place() {
    let scratch = vtem(&format!("{ONE_LINE} --fault noise"));
    let (status, report) = qa(&scratch, "--effort 0.06");
    assert_eq!((status, failures(&report)), (Some(1), vec!["noise"]));
    let alerts = report["alerts"].as_array().unwrap();
    assert_eq!(alerts.iter().map(|alert| &alert["flag"]).collect::<Vec<_>>(), ["ip", "conductor", "noise"]);
    let events: Value = serde_json::from_str(&scratch.read("sim/events.json")).unwrap();
    for (alert, event) in alerts.iter().zip(events["events"].as_array().unwrap()) {
        for (found, truth) in [("start", "start_m"), ("end", "end_m")] {
            let error_m = alert[found]["distance_m"].as_f64().unwrap() - event[truth].as_f64().unwrap();
            assert!(error_m.abs() < 100.0, "{alert} for {event}");
        }
    }
    assert_eq!(scratch.read("qa/reflight.csv").lines().count(), 1 + 3, "the bodies share a line on either side");
    assert!(scratch.read("qa/qa.html").contains("gates are negative"));
}

#[test]
fn a_gate_with_the_wrong_gain_shows_in_the_residuals() {
    let options = "--lines 1 --length 900 --repeats 0 --calibration 0 --barren";
    let (status, report) = qa(&vtem(options), "--effort 0.02");
    assert_eq!((status, failures(&report)), (Some(0), vec![]));
    let (status, report) = qa(&vtem(&format!("{options} --fault gate_gain")), "--effort 0.02");
    assert_eq!((status, failures(&report)), (Some(1), vec!["residuals"]));
    let problems = &report["checks"].as_array().unwrap().last().unwrap()["problems"];
    assert!(problems[0].as_str().unwrap().contains("gate Z 12 reads") && problems[1].is_null(), "{problems}");
}

#[test]
fn the_inferred_noise_scale_is_reported_along_the_flight() {
    let scratch = vtem("--lines 1 --length 300 --repeats 0 --calibration 0 --barren --noise-scale 3");
    let settings = scratch.read("sim/survey.toml").replace("infer_scale = false", "infer_scale = true");
    scratch.write("sim/survey.toml", &settings);
    let (_, report) = qa(&scratch, "--effort 0.03");
    let track = report["track"].as_array().unwrap();
    let scales = track.iter().map(|point| point["ground"]["noise_scale"][0]["p50"].as_f64().unwrap());
    let mean = scales.sum::<f64>() / track.len() as f64;
    // So little effort leaves some misfit, which the scale takes up.
    assert!((2.5..4.5).contains(&mean), "{mean}");
    let check = report["checks"].as_array().unwrap().last().unwrap();
    assert_eq!([&check["name"], &check["outcome"]], ["noise_scale", "warn"]);
}

#[test]
fn noise_is_compared_with_a_stored_report() {
    let options = "--lines 1 --length 300 --repeats 0 --calibration 40";
    for (noise_scale, failed) in [(1.0, false), (1.75, true)] {
        let scratch = simulated("", &format!("{options} --seed 2 --noise-scale {noise_scale}"));
        std::fs::copy(fixture("qa-v1.json"), scratch.path("earlier.json")).unwrap();
        let (_, report) = qa(&scratch, "--quick --earlier earlier.json");
        assert_eq!(failures(&report).contains(&"noise_growth"), failed);
    }
}

#[test]
fn calibrated_settings_make_a_noisy_flight_pass() {
    let scratch = simulated("", "--lines 1 --length 2400 --calibration 60 --noise-scale 2.5 --zero-level 4 --rate 5");
    assert_eq!(qa(&scratch, "--quick").0, Some(1));
    let calibrated = succeed(&mut scratch.command("calibrate sim/flight.csv --config sim/survey.toml"));
    scratch.write("sim/survey.toml", &calibrated);
    let (_, report) = qa(&scratch, "--quick");
    assert!(!failures(&report).contains(&"noise"), "{}", report["checks"]);
    let zero_levels = report["calibrations"][0]["zero_level"].as_array().unwrap();
    for (gate, zero_level) in report["gates"].as_array().unwrap().iter().zip(zero_levels) {
        assert!(zero_level.as_f64().unwrap().abs() < 0.5 * gate["specified_noise"].as_f64().unwrap());
    }
}

#[test]
fn a_wrong_gain_is_warned_of_until_the_ground_has_calibrated_it() {
    let scratch = Scratch::new("");
    scratch.write("survey.toml", &scratch.read("survey.toml").replace("name = \"HM\"", "name = \"HM\"\ngain = 1.4"));
    let line = "--lines 1 --length 1300 --repeats 0 --calibration 0 --barren";
    succeed(&mut scratch.command(&format!("simulate --config survey.toml --out sim {line}")));
    scratch.write("wrong.toml", &scratch.read("sim/survey.toml").replace("gain = 1.4\n", ""));
    let calls_for_calibration = |config: &str| {
        let output = scratch.command(&format!("invert sim/flight.csv --config {config} --effort 0.02")).output();
        text(&output.unwrap().stderr).contains("calibrate --from-ground")
    };
    assert!(calls_for_calibration("wrong.toml"));

    succeed(&mut scratch.command("calibrate sim/flight.csv --config wrong.toml --from-ground --out right.toml"));
    let written = scratch.read("right.toml");
    let settings: toml::Table = written.parse().unwrap();
    assert!((settings["system"]["moment"][1]["gain"].as_float().unwrap() - 1.4).abs() < 0.05, "{written}");
    assert!(written.contains("# gain of LM: kept") && !written.contains("time_shift_s"), "{written}");
    assert!(!calls_for_calibration("right.toml"));
}

#[test]
fn a_gate_that_the_ground_condemns_is_left_out_by_the_line_that_calibrate_prints() {
    let scratch = simulated("", "--lines 1 --length 1300 --repeats 0 --calibration 0 --barren");
    let flight = scratch.read("sim/flight.csv");
    let (header, rows) = flight.split_once('\n').unwrap();
    let wrong_gate = header.split(',').position(|name| name == "LM_03").unwrap();
    let spoil = |row: &str| {
        let mut cells: Vec<String> = row.split(',').map(str::to_owned).collect();
        cells[wrong_gate] = (3.0 * cells[wrong_gate].parse::<f64>().unwrap()).to_string();
        cells.join(",") + "\n"
    };
    scratch.write("spoilt.csv", &format!("{header}\n{}", rows.lines().map(spoil).collect::<String>()));
    let calibrated = succeed(&mut scratch.command("calibrate spoilt.csv --config sim/survey.toml --from-ground"));
    let advice = calibrated.split('`').find(|part| part.starts_with("use_gates")).expect(&calibrated);
    scratch.write("new.toml", &calibrated.replace("\nname = \"LM\"", &format!("\nname = \"LM\"\n{advice}")));
    let results =
        json_lines(&succeed(&mut scratch.command("invert spoilt.csv --config new.toml --effort 0.02 --json")));
    assert!(results.iter().all(|result| result["gates_used"] == 10 && result["verdict"] != "unexplained"));
}

#[test]
fn status_two_says_that_the_checks_could_not_run() {
    let scratch = simulated("", &format!("{ONE_LINE} --rate 2"));
    let said = |arguments: &str| refuse(&mut scratch.command(&format!("{arguments} --config sim/survey.toml")));
    scratch.write("header.csv", scratch.read("sim/flight.csv").lines().next().unwrap());
    scratch.write("other.json", r#"{"version": 1, "source": "x", "gates": []}"#);
    assert!(said("qa absent.csv --out qa").contains("absent.csv"));
    assert!(said("qa header.csv --out qa --quick").contains("header.csv"));
    assert!(said("qa sim/flight.csv --out header.csv/qa").contains("cannot write"));
    assert!(said("qa sim/flight.csv --out qa --earlier other.json").contains("other moments or gates"));
    assert!(said("calibrate sim/flight.csv").contains("nothing to calibrate from"));
    let in_volts = scratch.read("sim/survey.toml").replace("[input]", "[input]\nunits = \"V/(A m^4)\"");
    scratch.write("sim/survey.toml", &in_volts);
    assert!(said("qa sim/flight.csv --out qa --quick").contains("units"));
}

#[test]
fn an_unreadable_row_is_named_and_the_rest_are_checked() {
    let scratch = simulated("", ONE_LINE);
    let mut rows: Vec<String> = scratch.read("sim/flight.csv").lines().map(str::to_owned).collect();
    rows[500].truncate(40);
    scratch.write("sim/flight.csv", &(rows.join("\n") + "\n"));
    let (status, report) = qa(&scratch, "--quick");
    let link = report["checks"].as_array().unwrap().iter().find(|check| check["name"] == "link").unwrap();
    assert_eq!((status, &link["outcome"]), (Some(0), &"warn".into()));
    assert!(link["problems"][0].as_str().unwrap().contains("501"), "{link}");
    assert_eq!(report["samples"], rows.len() - 2);
}
