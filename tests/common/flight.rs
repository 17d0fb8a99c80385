//! A scratch folder with the small system's settings, and a flight of it over plain ground.

use std::ops::Range;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

use firmware_host::{Frame, MAX_FRAME_BYTES};

use super::{aipwatch, fixture, json_lines, text, with_input};

pub const LEAST_EFFORT: &str = "0.005";
/// Settings under which only a stop closes a stack early.
pub const PATIENT: &str = "[link]\nsilence_s = 600.0\n[stack]\nmax_duration_s = 600.0";
/// Four rows make a sounding.
pub const STEP_M: f64 = 7.5;
const INTERVAL_S: f64 = 0.25;
const MOMENTS: [Range<usize>; 2] = [0..5, 5..11];

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    /// `more` is added to the settings.
    pub fn new(more: &str) -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.set(more);
        scratch
    }

    pub fn set(&self, more: &str) {
        self.write("survey.toml", &(std::fs::read_to_string(fixture("small.toml")).unwrap() + more));
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: &str) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        text(&std::fs::read(self.path(name)).unwrap_or_default())
    }

    /// Where `run` puts the flight.
    pub fn flight(&self) -> PathBuf {
        self.path("flight")
    }

    /// The program in this folder, with arguments that spaces separate.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = aipwatch();
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    /// The daemon on one thread, and at the least effort unless `more` gives another.
    pub fn run(&self, more: &str) -> Command {
        let effort = if more.contains("--effort") { String::new() } else { format!("--effort {LEAST_EFFORT}") };
        self.command(&format!("run --config survey.toml --out flight --threads 1 --http 127.0.0.1:0 {effort} {more}"))
    }
}

/// The exact gates of a model, given as a line of JSON.
pub fn gates_of(config: &std::path::Path, model: &str) -> Vec<f64> {
    let output = with_input(aipwatch().args(["forward", "--exact", "--config"]).arg(config), model);
    assert!(output.status.success(), "{}", text(&output.stderr));
    serde_json::from_value(json_lines(&text(&output.stdout))[0]["gates"].take()).unwrap()
}

/// Ground of 5 S in its top 100 m, with a ripple of 1% that keeps the gates from looking stuck.
pub fn gates(index: usize) -> Vec<f64> {
    static EXACT: OnceLock<Vec<f64>> = OnceLock::new();
    let model = r#"{"height_m": 35, "conductivity_s_per_m": [0.05]}"#;
    let exact = EXACT.get_or_init(|| gates_of(&fixture("small.toml"), model));
    exact.iter().enumerate().map(|(gate, value)| value * (1.0 + 0.01 * ((index * 11 + gate) as f64).sin())).collect()
}

/// The fields of a row, in the order of the settings' columns.
pub fn fields(index: usize) -> Vec<String> {
    let step = index as f64;
    let leading = [7.0, step, INTERVAL_S * step, 500_000.0 + STEP_M * step, 6e6, 35.0 + 0.1 * step.sin()];
    leading.into_iter().chain(gates(index)).map(|value| value.to_string()).collect()
}

pub fn row(index: usize) -> String {
    fields(index).join(",") + "\n"
}

/// A row with other gates.
pub fn row_of(index: usize, gates: impl IntoIterator<Item = f64>) -> String {
    let gates = gates.into_iter().map(|gate| gate.to_string());
    fields(index).into_iter().take(6).chain(gates).collect::<Vec<_>>().join(",") + "\n"
}

pub fn rows(indices: Range<usize>) -> String {
    indices.map(row).collect()
}

/// Twelve soundings of the usual ground, then two over 30 S: a conductor only by contrast.
pub fn line_with_conductor() -> String {
    let conductor = gates_of(&fixture("small.toml"), r#"{"height_m": 35, "conductivity_s_per_m": [0.3]}"#);
    let over_conductor = |index: usize| row_of(index, conductor.iter().map(|gate| gate * (1.0 + 1e-3 * index as f64)));
    rows(0..48) + &(48..56).map(over_conductor).collect::<String>()
}

/// The two binary frames of the same sample as `row`, numbered from `sequence`.
pub fn frames_from(index: usize, sequence: usize) -> [Vec<u8>; 2] {
    let values: Vec<f64> = fields(index).iter().map(|field| field.parse().unwrap()).collect();
    [0, 1].map(|moment| {
        let frame = Frame {
            sequence: (sequence + moment) as u32,
            moment: moment as u8,
            line: "7".try_into().unwrap(),
            fiducial: values[1],
            time_s: Some(values[2]),
            easting_northing_m: Some([values[3], values[4]]),
            height_m: Some(values[5] as f32),
            gates: values[6..][MOMENTS[moment].clone()].iter().map(|&gate| gate as f32).collect(),
            ..Frame::default()
        };
        frame.encode(&mut [0; MAX_FRAME_BYTES]).unwrap().to_vec()
    })
}

pub fn frames(index: usize) -> [Vec<u8>; 2] {
    frames_from(index, 2 * index)
}
