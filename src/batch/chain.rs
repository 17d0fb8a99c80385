//! Files and flight folders, read one after another.

use std::path::{Path, PathBuf};

use super::logged_flight::LoggedFlight;
use crate::formats::SurveyReader;
use crate::records::{LinkCounts, LogEntry, Point, Sample};
use crate::settings::Settings;

/// A file that starts later than this after the last, or with no clock further away, is another flight and no gap.
const LONGEST_PAUSE_S: f64 = 600.0;
const LONGEST_STEP_M: f64 = 1000.0;

pub enum Origin {
    File(Box<SurveyReader>),
    Flight(Box<LoggedFlight>),
}

impl Origin {
    /// A file that `is_part` may have the columns of only some moments.
    pub fn open(path: &Path, settings: &Settings, is_part: bool) -> anyhow::Result<Self> {
        Ok(match (path.is_dir(), is_part) {
            (true, _) => Self::Flight(Box::new(LoggedFlight::open(path, settings)?)),
            (false, true) => Self::File(Box::new(SurveyReader::open_part(path, settings)?)),
            (false, false) => Self::File(Box::new(SurveyReader::open(path, settings)?)),
        })
    }
}

/// Only one is open at a time, so there may be thousands.
pub struct Chain {
    settings: Settings,
    is_part: bool,
    paths: Vec<PathBuf>,
    /// How many of them have been opened.
    opened: usize,
    open: Option<Origin>,
    /// Of the flights that are finished, and of those with the open one.
    counts_before: LinkCounts,
    counts: LinkCounts,
    /// The time and position of the last sample, and whether that was in an earlier file.
    last: (Option<f64>, Option<Point>),
    is_at_seam: bool,
    /// Read while telling of the new pass before it.
    held: Option<Sample>,
    pub warnings: Vec<String>,
}

impl Chain {
    /// Opens the first.
    pub fn open(paths: Vec<PathBuf>, settings: &Settings, is_part: bool) -> anyhow::Result<Self> {
        let open = paths.first().map(|first| Origin::open(first, settings, is_part)).transpose()?;
        let (counts_before, counts, last, is_at_seam, held, warnings) = Default::default();
        Ok(Self {
            settings: settings.clone(),
            is_part,
            paths,
            opened: 1,
            open,
            counts_before,
            counts,
            last,
            is_at_seam,
            held,
            warnings,
        })
    }

    /// Share read so far, with each file counted alike.
    pub fn progress(&self) -> f64 {
        let open_share = match &self.open {
            Some(Origin::File(reader)) => reader.progress(),
            Some(Origin::Flight(flight)) => flight.progress(),
            None => 1.0,
        };
        (self.opened as f64 - 1.0 + open_share) / self.paths.len() as f64
    }

    /// The line of each pass, from the start of the first file. The files are read again for it.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        let readers = self.paths.iter().filter_map(|path| SurveyReader::open_part(path, &self.settings).ok());
        let mut last = None;
        readers
            .flatten()
            .flatten()
            .map(|sample| sample.line)
            .filter(move |line| last.replace(line.clone()).as_ref() != Some(line))
    }

    pub fn next_entry(&mut self) -> Option<anyhow::Result<LogEntry>> {
        if let Some(sample) = self.held.take() {
            return Some(Ok(LogEntry::Sample(sample)));
        }
        let entry = self.read();
        if let Some(Ok(LogEntry::Sample(sample))) = &entry {
            let last = std::mem::replace(&mut self.last, (sample.time_s, sample.point));
            // The files of one moment may break where those of another do not.
            if std::mem::take(&mut self.is_at_seam) && !self.is_part && !follows(sample, last) {
                self.held = Some(sample.clone());
                return Some(Ok(LogEntry::NewPass));
            }
        }
        entry
    }

    fn read(&mut self) -> Option<anyhow::Result<LogEntry>> {
        loop {
            match &mut self.open {
                Some(Origin::File(reader)) => {
                    let read = reader.next();
                    self.warnings.append(&mut reader.warnings);
                    match read {
                        Some(read) => return Some(read.map(LogEntry::Sample)),
                        // A logger may start a new file in the middle of a line, so the stack stays open.
                        None => self.open = None,
                    }
                }
                Some(Origin::Flight(flight)) => match flight.next_entry() {
                    Some(Ok(LogEntry::Counts(own))) => {
                        self.counts = self.counts_before.plus(&own);
                        return Some(Ok(LogEntry::Counts(self.counts)));
                    }
                    Some(read) => {
                        read.iter().for_each(|entry| entry.tally(&mut self.counts));
                        return Some(read);
                    }
                    None => {
                        (self.open, self.counts_before) = (None, self.counts);
                        return (self.opened < self.paths.len()).then_some(Ok(LogEntry::Close));
                    }
                },
                None => {
                    let origin = Origin::open(self.paths.get(self.opened)?, &self.settings, self.is_part);
                    self.opened += 1;
                    match origin {
                        Ok(origin) => (self.open, self.is_at_seam) = (Some(origin), true),
                        Err(error) => return Some(Err(error)),
                    }
                }
            }
        }
    }
}

fn follows(sample: &Sample, (time_s, point): (Option<f64>, Option<Point>)) -> bool {
    let by_clock = sample.time_s.zip(time_s).map(|(now_s, then_s)| (0.0..=LONGEST_PAUSE_S).contains(&(now_s - then_s)));
    by_clock.or(sample.point.zip(point).map(|(here, there)| here.distance_m(there) <= LONGEST_STEP_M)).unwrap_or(true)
}
