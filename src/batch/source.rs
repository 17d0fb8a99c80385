//! A survey as a source of samples and stacks.

use std::collections::VecDeque;
use std::ops::Range;

use anyhow::anyhow;

use super::chain::Chain;
use super::interleaved::Interleaved;
use super::moment_files::chains;
use super::sources::Sources;
use super::survey::Survey;
use crate::records::{LogEntry, Sample, Stack};
use crate::settings::Settings;
use crate::stack::Stacker;

/// The samples of files or flight folders. An error names its place; reading may go on after one.
pub struct Samples {
    entries: Interleaved,
    name: String,
    /// The moments of which no gate has come yet.
    unseen: Vec<(String, Range<usize>)>,
    moment_count: usize,
    /// Each moment has rows or files of its own, so one without any is a fault of the settings.
    needs_every_moment: bool,
    has_ended: bool,
    is_quiet: bool,
}

impl Samples {
    pub fn open(survey: Survey, settings: &Settings) -> anyhow::Result<Self> {
        let Sources { paths, warnings } = Sources::among(survey.0)?;
        let (mut chains, input) = (chains(&paths, settings)?, &settings.input);
        chains[0].warnings.extend(warnings);
        let has_own_rows = input.moment.is_some() || !input.file_names.is_empty() || chains.len() > 1;
        let names = settings.system.moments.iter().map(|moment| moment.name.clone());
        Ok(Self {
            entries: Interleaved::new(chains),
            name: survey.to_string(),
            unseen: names.zip(settings.system.gate_ranges()).collect(),
            moment_count: settings.system.moments.len(),
            needs_every_moment: has_own_rows && !survey.has_flight(),
            has_ended: false,
            is_quiet: false,
        })
    }

    /// Logs no warnings, for a reading that another will repeat.
    pub fn quietly(self) -> Self {
        Self { is_quiet: true, ..self }
    }

    /// Reads on until each moment has had a row, where it must have one.
    pub fn require_every_moment(mut self) -> anyhow::Result<()> {
        if !self.needs_every_moment {
            return Ok(());
        }
        while !self.unseen.is_empty() && self.next_entry().is_some() {}
        self.absence().map_or(Ok(()), Err)
    }

    /// All that the pipeline takes: the samples, and from a flight also where its stacks were closed and its link's counts.
    pub fn entries(
        mut self,
        mut on_progress: impl FnMut(f64) + Send,
    ) -> impl Iterator<Item = anyhow::Result<LogEntry>> + Send {
        std::iter::from_fn(move || self.next_entry().inspect(|_| on_progress(self.progress())))
    }

    /// Share read so far.
    fn progress(&self) -> f64 {
        self.entries.chains.iter().map(Chain::progress).sum::<f64>() / self.entries.chains.len() as f64
    }

    fn next_entry(&mut self) -> Option<anyhow::Result<LogEntry>> {
        let entry = self.entries.next_entry();
        for chain in &mut self.entries.chains {
            chain.warnings.drain(..).filter(|_| !self.is_quiet).for_each(|warning| tracing::warn!("{warning}"));
        }
        match &entry {
            Some(Ok(LogEntry::Sample(sample))) => self.unseen.retain(|(_, gates)| !sample.has_gates(gates)),
            None if !std::mem::replace(&mut self.has_ended, true) => match self.absence()? {
                absence if self.needs_every_moment => return Some(Err(absence)),
                absence if !self.is_quiet => tracing::warn!("{absence}"),
                _ => {}
            },
            _ => {}
        }
        entry
    }

    /// Where no moment has any gates, the rows' own errors say more.
    fn absence(&self) -> Option<anyhow::Error> {
        let (moment, _) = self.unseen.first().filter(|_| self.unseen.len() < self.moment_count)?;
        Some(anyhow!(
            "{}: no row has gates of the moment {moment}; give its file too, check its columns and `moment_values` \
             under [input], or take it out of [system]",
            self.name
        ))
    }
}

impl Iterator for Samples {
    type Item = anyhow::Result<Sample>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.next_entry()? {
                Ok(LogEntry::Sample(sample)) => return Some(Ok(sample)),
                Ok(_) => {}
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

/// The stacks of a survey, in order. With a flight's settings they are the flight's own stacks.
pub struct Stacks {
    samples: Samples,
    stacker: Stacker,
    ready: VecDeque<Stack>,
    ended: bool,
}

impl Stacks {
    pub fn open(survey: Survey, settings: &Settings) -> anyhow::Result<Self> {
        let samples = Samples::open(survey, settings)?.quietly();
        Ok(Self { samples, stacker: Stacker::new(settings), ready: VecDeque::new(), ended: false })
    }
}

impl Iterator for Stacks {
    /// An error is a row or a stretch of the log that could not be read; stacking goes on after it.
    type Item = anyhow::Result<Stack>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() && !self.ended {
            let entry = self.samples.next_entry();
            self.ended = entry.is_none();
            match entry.unwrap_or(Ok(LogEntry::Close)) {
                Ok(entry) => self.ready.extend(self.stacker.apply(entry)),
                Err(error) => return Some(Err(error)),
            }
        }
        self.ready.pop_front().map(Ok)
    }
}
