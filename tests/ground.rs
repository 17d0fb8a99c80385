//! A corpus of faults crossed with grounds, through the real pipeline, with a limit on each rate of false flags.

mod common;

use std::fmt::Write;
use std::path::Path;

use common::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

const SYSTEM: &str = include_str!("../engine/tests/data/realistic/vtem.toml");
const HEIGHT_M: f64 = 35.0;
/// Soundings of each ground under each fault.
const REPEATS: usize = 3;

/// One gate as it would be measured without noise or fault.
#[derive(Clone, Copy)]
struct Gate {
    index: usize,
    delay_s: f64,
    value: f64,
    additive_noise: f64,
}

struct Fault {
    name: &'static str,
    height_error_m: f64,
    /// Against that which is stated.
    noise: f64,
    spoil: fn(Gate) -> f64,
    settings: &'static str,
}

const NONE: Fault = Fault { name: "none", height_error_m: 0.0, noise: 1.0, spoil: |gate| gate.value, settings: "" };
const TRANSMITTER_OFF: Fault = Fault { name: "transmitter off", spoil: |_| 0.0, ..NONE };
const EXCESS_NOISE: Fault = Fault { name: "twice the stated noise", noise: 2.0, ..NONE };
const FAULTS: [Fault; 9] = [
    NONE,
    EXCESS_NOISE,
    Fault { name: "altimeter 2 m high", height_error_m: 2.0, ..NONE },
    Fault {
        name: "altimeter 3 m high, and inferred",
        height_error_m: 3.0,
        settings: "[noise]\nheight_sd_m = 0.2\n",
        ..NONE
    },
    Fault { name: "zero level low", spoil: |gate| gate.value - 2.0 * gate.additive_noise, ..NONE },
    Fault { name: "zero level high", spoil: |gate| gate.value + 2.0 * gate.additive_noise, ..NONE },
    Fault { name: "first gate", spoil: |gate| gate.value * if gate.index == 0 { 0.5 } else { 1.0 }, ..NONE },
    Fault { name: "own response", spoil: |gate| gate.value - 300.0 * (-gate.delay_s / 1.2e-5).exp(), ..NONE },
    Fault { name: "narrow prior", settings: "[prior]\nlog10_conductivity = [-3.0, 1.0]\n", ..NONE },
];

fn plain_grounds() -> [Value; 4] {
    [
        json!({"conductivity_s_per_m": [5e-4]}),
        json!({"conductivity_s_per_m": [0.02, 0.002], "thickness_m": [40]}),
        json!({"conductivity_s_per_m": [0.005, 0.5, 0.01], "thickness_m": [30, 40]}),
        json!({"conductivity_s_per_m": [10, 1], "thickness_m": [20]}),
    ]
}

fn chargeable_ground() -> Value {
    json!({
        "conductivity_s_per_m": [0.05, 0.001], "thickness_m": [20],
        "chargeability": [0.5, 0], "time_constant_s": 0.002, "frequency_exponent": 0.6,
    })
}

/// The result of each of `REPEATS` soundings over each ground in turn, with seeded noise.
fn fly(grounds: &[Value], fault: &Fault) -> Vec<Value> {
    let folder = tempfile::tempdir().unwrap();
    let (config, line) = (folder.path().join("survey.toml"), folder.path().join("line.csv"));
    let input = "[input]\ngates.Z = { first = \"z0\", last = \"z44\" }\n";
    std::fs::write(&config, format!("{}{input}{}", SYSTEM.split("[input]").next().unwrap(), fault.settings)).unwrap();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(fault.name.bytes().map(u64::from).sum());
    let names: String = (0..45).map(|gate| format!(",z{gate}")).collect();
    let mut rows = format!("line,fiducial,easting,northing,height{names}");
    let decays = grounds.iter().flat_map(|ground| std::iter::repeat_n(decay(&config, ground), REPEATS));
    for (number, gates) in decays.enumerate() {
        let height_m = HEIGHT_M + fault.height_error_m + 0.001 * number as f64;
        // Each is a line of its own, so that no rule sees the ground change from one to the next.
        write!(rows, "\n{number},{number},{},6000000,{height_m}", 500_000 + 30 * number).unwrap();
        for gate in gates {
            let value = (fault.spoil)(gate);
            let sd = fault.noise * gate.additive_noise.hypot(0.03 * value);
            write!(rows, ",{:e}", value + sd * rng.sample::<f64, _>(StandardNormal)).unwrap();
        }
    }
    std::fs::write(&line, rows + "\n").unwrap();
    let options = ["--spacing", "0", "--effort", "0.1", "--json", "--config"];
    let results =
        json_lines(&text(&aipwatch().arg("invert").arg(line).args(options).arg(config).output().unwrap().stdout));
    assert_eq!(results.len(), grounds.len() * REPEATS, "{}", fault.name);
    results
}

fn decay(config: &Path, ground: &Value) -> Vec<Gate> {
    let mut model = ground.clone();
    model["height_m"] = HEIGHT_M.into();
    let output = with_input(aipwatch().args(["forward", "--config"]).arg(config), &format!("{model}\n"));
    let moment = &SYSTEM.parse::<toml::Table>().unwrap()["system"]["moment"][0];
    let gate = |(index, value): (usize, &Value)| Gate {
        index,
        delay_s: moment["gates"][index][0].as_float().unwrap(),
        value: value.as_f64().unwrap(),
        additive_noise: moment["additive_noise"][index].as_float().unwrap(),
    };
    json_lines(&text(&output.stdout))[0]["gates"].as_array().unwrap().iter().enumerate().map(gate).collect()
}

fn count(results: &[Value], verdicts: &[&str]) -> usize {
    results.iter().filter(|result| verdicts.iter().any(|verdict| result["verdict"] == *verdict)).count()
}

#[test]
fn faults_over_plain_ground_seldom_raise_an_alert() {
    let mut all = Vec::new();
    for fault in &FAULTS {
        let results = fly(&plain_grounds(), fault);
        let verdicts: Vec<_> = results.iter().map(|result| result["verdict"].as_str()).collect();
        println!("{}: {verdicts:?}", fault.name);
        // Two soundings in a row make an alert.
        assert!(count(&results, &["ip_if_layered", "body"]) <= 1, "{}: {verdicts:?}", fault.name);
        if fault.name == NONE.name {
            assert!(count(&results, &["clear"]) >= results.len() - 2, "{verdicts:?}");
        }
        all.extend(results);
    }
    let rates =
        ["ip", "ip_if_layered", "body", "no_signal"].map(|verdict| count(&all, &[verdict]) as f64 / all.len() as f64);
    assert!(rates.iter().zip([0.0, 0.02, 0.02, 0.0]).all(|(rate, limit)| *rate <= limit), "{rates:?}");
}

#[test]
fn those_faults_do_not_hide_strong_ip() {
    let results: Vec<Value> = FAULTS.iter().flat_map(|fault| fly(&[chargeable_ground()], fault)).collect();
    let verdicts: Vec<_> = results.iter().map(|result| result["verdict"].as_str()).collect();
    println!("{verdicts:?}");
    assert_eq!(count(&results, &["clear", "undecided", "no_signal", "body", "viscous"]), 0, "{verdicts:?}");
    assert_eq!(count(&results[..2 * REPEATS], &["ip"]), 2 * REPEATS, "with any noise: {verdicts:?}");
    assert!(count(&results, &["ip"]) as f64 >= 0.75 * results.len() as f64, "{verdicts:?}");
}

#[test]
fn noise_alone_says_nothing_of_the_ground() {
    let ice = [json!({"conductivity_s_per_m": [1e-5]})];
    for results in [fly(&ice, &NONE), fly(&ice, &EXCESS_NOISE), fly(&[chargeable_ground()], &TRANSMITTER_OFF)] {
        assert_eq!(count(&results, &["no_signal"]), REPEATS);
        assert!(results.iter().all(|result| result["flags"].as_array().unwrap().contains(&"no_signal".into())));
    }
}

#[test]
fn without_chargeable_layers_a_bed_is_measured_and_ip_is_not_ruled_out() {
    let plain = Fault { settings: "[prior]\nmax_chargeable_layers = 0\n", ..NONE };
    for result in fly(&plain_grounds()[2..3], &plain) {
        assert!(result["verdict"] == "untested" && result.get("ip_depth_seen_m").is_none(), "{}", result["verdict"]);
        // 30 m of 0.005 S/m, 40 m of 0.5 S/m and 30 m of 0.01 S/m.
        for (field, truth) in [("conductance_if_plain_s", 20.45), ("depth_to_conductor_m", 30.0)] {
            assert!((result[field]["p50"].as_f64().unwrap() / truth - 1.0).abs() < 0.15, "{field}: {}", result[field]);
        }
    }
    for result in fly(&[chargeable_ground()], &plain) {
        assert!(result["verdict"] == "unexplained" && result["conductance_if_plain_s"].is_null());
    }
}

#[test]
fn settings_with_more_unknowns_than_a_model_holds_are_refused_by_name() {
    let head = "[system]\nname = 'many'\nloop_radius_m = 10.0\nreceiver_offset_m = [0.0, 0.0, 0.0]\n";
    let moment = "base_frequency_hz = 25.0\nwaveform = [[-5e-3, 0.0], [0.0, 1.0], [2e-4, 0.0]]\n\
                  gates = [[4e-4, 6e-4], [6e-4, 1e-3]]\nadditive_noise = [0.02, 0.01]\nmultiplicative_noise = 0.05\n";
    let moments: String = (0..8).map(|index| format!("[[system.moment]]\nname = 'M{index}'\n{moment}")).collect();
    let noise = "[noise]\ninfer_scale = true\ninfer_correlation = true\nreceiver_offset_sd_m = 1.0\n";
    let folder = tempfile::tempdir().unwrap();
    let config = folder.path().join("survey.toml");
    std::fs::write(&config, format!("{head}{moments}{noise}")).unwrap();
    let said = refuse(aipwatch().args(["forward", "--config"]).arg(config));
    assert!(said.contains("infer_scale") && said.contains("27 unknowns"), "{said}");
}

#[test]
fn a_prior_that_falls_back_to_linear_depths_is_warned_of() {
    let folder = tempfile::tempdir().unwrap();
    let config = folder.path().join("survey.toml");
    let warns = |more: &str| {
        let prior = "[prior]\nmax_conductivity_interfaces = 9\nmax_depth_m = 400.0\n";
        std::fs::write(&config, format!("{SYSTEM}\n{prior}{more}")).unwrap();
        text(&with_input(aipwatch().args(["forward", "--config"]).arg(&config), "").stderr).contains("depth_scale")
    };
    assert!(warns("") && !warns("depth_scale = \"linear\"\n"));
}
