//! The figures of each gate, in this flight and in an earlier one.

use std::path::Path;

use anyhow::{Context, ensure};
use serde::Deserialize;

use super::Measurements;
use crate::settings::Settings;
use crate::store::report::{GateFigures, Report};

/// No report is near this size, so a larger file is some other file.
const MAX_REPORT_BYTES: u64 = 200 << 20;

/// What is needed of an earlier flight's `qa.json`.
#[derive(Debug, Deserialize)]
pub struct Earlier {
    version: u32,
    pub(super) source: String,
    gates: Vec<EarlierGate>,
}

#[derive(Debug, Deserialize)]
struct EarlierGate {
    moment: String,
    high_altitude_noise: Option<f64>,
    line_noise: Option<f64>,
}

impl Earlier {
    /// `path` is the report or its folder.
    pub fn load(path: &Path, settings: &Settings) -> anyhow::Result<Self> {
        let path = if path.is_dir() { path.join(Report::JSON_FILE) } else { path.to_owned() };
        let read = || {
            let file = std::io::Read::take(std::fs::File::open(&path)?, MAX_REPORT_BYTES);
            let earlier: Self =
                serde_json::from_reader(std::io::BufReader::new(file)).context("not a report of `aipwatch qa`")?;
            ensure!(earlier.version <= Report::VERSION, "is of version {}, newer than this program", earlier.version);
            let ours = settings.system.moments.iter().flat_map(|moment| moment.gates.iter().map(|_| &moment.name));
            ensure!(
                ours.eq(earlier.gates.iter().map(|gate| &gate.moment)),
                "is of a system with other moments or gates"
            );
            Ok(earlier)
        };
        read().with_context(|| path.display().to_string())
    }
}

impl Measurements<'_> {
    pub(super) fn gate_figures(&self, earlier: Option<&Earlier>) -> Vec<GateFigures> {
        let at_altitude = self.noise.at_altitude(&self.gates);
        let moments = self.settings.system.moments.iter();
        let delays = moments.flat_map(|moment| (1..).zip(moment.gate_delays_s()).map(move |gate| (moment, gate)));
        let figures = delays.enumerate().map(|(index, (moment, (gate, delay_s)))| GateFigures {
            moment: moment.name.clone(),
            gate,
            unit: moment.field.unit(),
            delay_s,
            specified_noise: self.gates.additive_noise[index],
            high_altitude_noise: at_altitude[index],
            line_noise: self.noise.on_line(index),
            earlier_noise: earlier.and_then(|earlier| {
                let gate = &earlier.gates[index];
                gate.high_altitude_noise.or(gate.line_noise).filter(|&noise| noise > 0.0)
            }),
            repeat_scatter: self.repeats.pooled(index, |repeat| &repeat.scatter),
            mean_residual: self.residuals.flight[index].mean(),
        });
        figures.collect()
    }
}
