//! What a source gives under its settings.

use std::collections::HashSet;
use std::fmt::{self, Display, Formatter};

use aipwatch_engine::System;

use crate::flags::{Plausibility, Suspicion};
use crate::formats::{listed, short};
use crate::records::Sample;
use crate::records::statistics::{greater, lesser};
use crate::settings::{Role, Settings};

const ERRORS_SHOWN: usize = 10;
const LINES_COUNTED: usize = 100_000;

pub struct DataOverview {
    system: System,
    samples: u64,
    lines: Vec<String>,
    scalars: [ColumnRange; Role::ALL.len()],
    gates: Vec<ColumnRange>,
    unreadable: u64,
    errors: Vec<String>,
    suspicion: Option<Suspicion>,
}

#[derive(Clone, Copy)]
struct ColumnRange {
    count: u64,
    negative: u64,
    sum: f64,
    least: f64,
    most: f64,
}

impl ColumnRange {
    const EMPTY: Self = Self { count: 0, negative: 0, sum: 0.0, least: f64::INFINITY, most: f64::NEG_INFINITY };

    fn add(&mut self, value: f64) {
        if value.is_nan() {
            return;
        }
        self.count += 1;
        self.negative += u64::from(value < 0.0);
        self.sum += value;
        (self.least, self.most) = (lesser(self.least, value), greater(self.most, value));
    }

    fn write(&self, name: &str, formatter: &mut Formatter) -> fmt::Result {
        let figures = (self.count > 0).then(|| [self.least, self.sum / self.count as f64, self.most].map(short));
        let [least, mean, most] = figures.unwrap_or_else(|| ["-"; 3].map(str::to_owned));
        writeln!(formatter, "{name:<20}{:>9}{:>9}{least:>13}{mean:>13}{most:>13}", self.count, self.negative)
    }
}

impl DataOverview {
    pub fn of(source: impl Iterator<Item = anyhow::Result<Sample>>, settings: &Settings) -> Self {
        let mut overview = Self {
            system: settings.system.clone(),
            samples: 0,
            lines: Vec::new(),
            scalars: [ColumnRange::EMPTY; Role::ALL.len()],
            gates: vec![ColumnRange::EMPTY; settings.system.gate_count()],
            unreadable: 0,
            errors: Vec::new(),
            suspicion: None,
        };
        let (mut plausibility, mut seen) = (Plausibility::new(settings), HashSet::new());
        for sample in source {
            match sample {
                Ok(sample) => {
                    if plausibility.observe(&sample) {
                        overview.note(plausibility.suspicion());
                    }
                    overview.add(&sample);
                    let is_latest = overview.lines.last() == Some(&sample.line);
                    if !is_latest && seen.len() < LINES_COUNTED && !seen.contains(&sample.line) {
                        seen.insert(sample.line.clone());
                        overview.lines.push(sample.line);
                    }
                }
                Err(error) => {
                    overview.unreadable += 1;
                    overview.errors.extend((overview.errors.len() < ERRORS_SHOWN).then(|| format!("{error:#}")));
                }
            }
        }
        plausibility.finish();
        overview.note(plausibility.suspicion());
        overview
    }

    /// Keeps the first of the surest suspicions.
    fn note(&mut self, verdict: Option<&Suspicion>) {
        if verdict.map(|new| new.certain) > self.suspicion.as_ref().map(|old| old.certain) {
            self.suspicion = verdict.cloned();
        }
    }

    fn add(&mut self, sample: &Sample) {
        self.samples += 1;
        for (tally, role) in self.scalars.iter_mut().zip(Role::ALL) {
            tally.add(role.value_in(sample).unwrap_or(f64::NAN));
        }
        self.gates.iter_mut().zip(&sample.gates).for_each(|(tally, &gate)| tally.add(gate));
    }

    pub fn is_sound(&self) -> bool {
        self.samples > 0 && self.unreadable == 0 && !self.suspicion.as_ref().is_some_and(|suspicion| suspicion.certain)
    }
}

impl Display for DataOverview {
    fn fmt(&self, formatter: &mut Formatter) -> fmt::Result {
        writeln!(formatter, "Samples: {}\nLines: {} ({})\n", self.samples, self.lines.len(), listed(&self.lines))?;
        writeln!(formatter, "{:<20}{:>9}{:>9}{:>13}{:>13}{:>13}", "", "values", "negative", "least", "mean", "most")?;
        for (tally, role) in self.scalars.iter().zip(Role::ALL) {
            if tally.count > 0 || [Role::Easting, Role::Northing, Role::Height].contains(&role) {
                tally.write(&role.default_column().unwrap_or_default(), formatter)?;
            }
        }
        for (moment, range) in self.system.moments.iter().zip(self.system.gate_ranges()) {
            writeln!(
                formatter,
                "\nMoment {}, in {}, by time since the current fell to 1% of its peak",
                moment.name,
                moment.field.unit()
            )?;
            for ((number, delay_s), tally) in (1..).zip(moment.gate_delays_s()).zip(&self.gates[range]) {
                tally.write(&format!("{number:>3} at {:.4} ms", 1e3 * delay_s), formatter)?;
            }
        }
        if self.unreadable > 0 {
            writeln!(formatter, "\nUnreadable rows: {}\n{}", self.unreadable, self.errors.join("\n"))?;
        }
        match &self.suspicion {
            _ if self.samples == 0 => writeln!(formatter, "\nWrong: there are no samples"),
            Some(Suspicion { message, certain: true }) => writeln!(formatter, "\nWrong: {message}"),
            Some(Suspicion { message, .. }) => writeln!(formatter, "\nCheck: {message}"),
            None => Ok(()),
        }
    }
}
