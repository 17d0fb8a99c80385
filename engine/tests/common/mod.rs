//! Systems and earths for the tests and benchmarks.
#![allow(dead_code, reason = "each test program uses its own share")]

use std::path::{Path, PathBuf};

use aipwatch_engine::{Earth, Geometry, LowPass, Moment, Pose, System};
use serde::Deserialize;

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

/// One of the systems in `tests/data`.
pub fn system(name: &str) -> System {
    read_system(&data(&format!("{name}.toml")))
}

pub fn read_system(path: &Path) -> System {
    let file: toml::Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
    fn field<T: for<'a> Deserialize<'a>>(table: &toml::Value, key: &str) -> T {
        table[key].clone().try_into().unwrap()
    }
    fn optional<T: for<'a> Deserialize<'a>>(table: &toml::Value, key: &str) -> Option<T> {
        table.get(key).map(|_| field(table, key))
    }
    let moment = |table: &toml::Value| Moment {
        name: field(table, "name"),
        base_frequency_hz: field(table, "base_frequency_hz"),
        waveform: field(table, "waveform"),
        gates: field(table, "gates"),
        component: optional(table, "component").unwrap_or_default(),
        field: optional(table, "field").unwrap_or_default(),
        receiver_offset_m: optional(table, "receiver_offset_m"),
        low_pass: (table.get("low_pass_hz").and_then(toml::Value::as_array).into_iter().flatten())
            .map(|cutoff| LowPass { cutoff_hz: cutoff.as_float().unwrap(), order: 1.0 })
            .collect(),
        additive_noise: field(table, "additive_noise"),
        multiplicative_noise: field(table, "multiplicative_noise"),
        ..Moment::default()
    };
    let table = &file["system"];
    let system = System {
        name: field(table, "name"),
        loop_radius_m: field(table, "loop_radius_m"),
        receiver_offset_m: field(table, "receiver_offset_m"),
        towed: optional(table, "towed").unwrap_or(false),
        moments: table["moment"].as_array().unwrap().iter().map(moment).collect(),
    };
    system.validate().unwrap();
    system
}

/// An earth with the gates that another code found for it.
#[derive(Deserialize)]
pub struct Response {
    #[serde(flatten)]
    pub earth: Earth,
    pub height_m: f64,
    #[serde(default)]
    pub geometry: Geometry,
    pub gates: Vec<f64>,
}

impl Response {
    pub fn pose(&self) -> Pose {
        Pose { height_m: self.height_m, geometry: self.geometry }
    }
}

pub fn responses(file: &str) -> Vec<Response> {
    std::fs::read_to_string(data(file)).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The largest difference between two responses, in standard deviations of the system's noise.
pub fn worst_gate(system: &System, found: &[f64], wanted: &[f64]) -> f64 {
    assert_eq!(found.len(), wanted.len());
    let errors = system.noise().zip(found.iter().zip(wanted));
    let errors =
        errors.map(|((additive, share), (found, wanted))| (found - wanted).abs() / additive.hypot(share * wanted));
    errors.max_by(f64::total_cmp).unwrap()
}

pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((share * values.len() as f64) as usize).min(values.len() - 1)]
}
