//! Stacks that have been through the acquisition rules, as arrays that a caller may change and bring back.

use std::path::{Path, PathBuf};

use aipwatch_engine::{Refusal, System};
use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

use super::{LoadedSettings, Watch};
use crate::batch::{self, Choice, Consumer, Samples, Survey};
use crate::cli::Skipped;
use crate::flags::Suspicion;
use crate::formats::{ExportOptions, export};
use crate::pipeline::CheckedStack;
use crate::records::{Finding, Quality, SoundingResult, Stack, Station};

/// In flight order.
#[derive(Default)]
pub struct Soundings {
    /// For each, its station and findings as JSON.
    pub records: Vec<String>,
    /// All gates of one sounding after another.
    pub gates: Vec<f64>,
    /// Likewise; NaN where the noise is that of the settings.
    pub noise: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Record {
    station: Station,
    findings: Vec<Finding>,
}

impl Soundings {
    pub(super) fn stacks(&self, system: &System) -> anyhow::Result<Vec<(Stack, Vec<Finding>)>> {
        let count = system.gate_count();
        let fits = [&self.gates, &self.noise].iter().all(|values| values.len() == count * self.records.len());
        ensure!(fits, "the settings have {count} gates a sounding");
        let rows = self.records.iter().zip(self.gates.chunks_exact(count).zip(self.noise.chunks_exact(count)));
        let stacks = rows.enumerate().map(|(row, (record, (gates, noise)))| {
            let record = serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(record));
            let Record { station, mut findings } = record.with_context(|| format!("row {row}"))?;
            // What was usable when it was read may have been changed since.
            if !matches!(Quality::of(&station, &findings), Quality::Absent(_)) {
                findings.extend(refusal(system, &station, gates).map(Finding::unusable));
            }
            let noise = noise.iter().any(|noise| noise.is_finite()).then(|| noise.to_vec());
            Ok((Stack { station, gates: gates.to_vec(), noise, ..Stack::default() }, findings))
        });
        stacks.collect()
    }

    pub(super) fn fingerprint(&self) -> String {
        let mut hasher = crc32fast::Hasher::new();
        self.records.iter().for_each(|record| hasher.update(record.as_bytes()));
        self.gates.iter().chain(&self.noise).for_each(|value| hasher.update(&value.to_le_bytes()));
        format!("{} soundings, CRC-32 {:08x}", self.records.len(), hasher.finalize())
    }
}

fn refusal(system: &System, station: &Station, gates: &[f64]) -> Option<String> {
    let Some(pose) = station.pose() else { return Some("no height".to_owned()) };
    let checked = Refusal::check_gates(gates.iter().copied()).and_then(|()| Refusal::check(system, pose));
    checked.err().map(|refusal| refusal.to_string())
}

impl LoadedSettings {
    /// Refuses what `invert` refuses before it starts.
    pub(super) fn open(&self, paths: &[PathBuf]) -> anyhow::Result<Samples> {
        ensure!(!paths.is_empty() && !Survey(paths).has_pipe(), "give at least one file or folder, and no pipe");
        let samples = Samples::open(Survey(paths), &self.settings)?;
        Survey(paths).check_plausible(&self.settings)?;
        Ok(samples)
    }

    /// Also exports the soundings, without answers, to `netcdf`.
    pub fn read(&self, paths: &[PathBuf], netcdf: &Path, watch: Watch) -> anyhow::Result<Soundings> {
        // Another thread parses, and its warnings belong to this caller too.
        let (mut entries, log) = (self.open(paths)?.entries(|_| ()), tracing::dispatcher::get_default(Clone::clone));
        let entries = std::iter::from_fn(move || tracing::dispatcher::with_default(&log, || entries.next()));
        let mut reading = Reading { soundings: Soundings::default(), skipped: Skipped::default(), watch };
        batch::run(entries, &self.settings, None, &mut reading)?;
        reading.skipped.status();
        let soundings = reading.soundings;
        ensure!(!soundings.records.is_empty(), "{} holds no readable samples", Survey(paths));

        let result = |record: &String| {
            let Record { station, findings } = serde_json::from_str(record)?;
            Ok(SoundingResult { station, findings, ..SoundingResult::default() })
        };
        let options = ExportOptions { settings: Some(&self.settings), ..ExportOptions::default() };
        export(|| Ok(soundings.records.iter().map(result)), netcdf, &options)?;
        Ok(soundings)
    }
}

struct Reading<'a> {
    soundings: Soundings,
    skipped: Skipped,
    watch: Watch<'a>,
}

impl Consumer for Reading<'_> {
    fn choose(&mut self, CheckedStack { job, .. }: &CheckedStack) -> Choice {
        let Soundings { records, gates, noise } = &mut self.soundings;
        let record = Record { station: job.station.clone(), findings: job.findings.clone() };
        records.push(serde_json::to_string(&record).expect("records have only string keys"));
        gates.extend(&job.gates);
        noise.extend(job.noise.iter().flatten());
        noise.resize(gates.len(), f64::NAN);
        Choice::Solve
    }

    fn take(&mut self, _: SoundingResult) -> anyhow::Result<()> {
        (self.watch)(self.soundings.records.len() as u64, None)
    }

    fn unreadable(&mut self, error: anyhow::Error) {
        self.skipped.sift::<()>(Err(error));
    }

    fn suspect(&mut self, _: &Suspicion) {}
}
