//! Finished flights and inversions as one survey. Nothing here writes or locks.

mod outline;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};

use super::directory::{DataFile, FileReader};
use super::inversion_folder::{Manifest, Shard};
use super::results::ResultLine;
use super::{RESULTS, SETTINGS, anomalies_file, crew_file};
use crate::flags::{AlertList, JudgedSounding};
use crate::formats::load_settings;
use crate::ledger::Contract;
use crate::records::{Anomaly, Basis, CrewLog, Point, Quality, SoundingResult, Station, UtmZone};
use crate::settings::Settings;
use crate::verdict::{self, Policy};
pub use outline::Outline;

/// 30,000 km of line, which is about what a browser can hold.
const MAX_SOUNDINGS: usize = 1_000_000;
/// A flight writes a sounding again each time that it is refined.
const MAX_LINES: u64 = 4 * MAX_SOUNDINGS as u64;
/// Of one folder; the rest are counted.
const NAMED_DAMAGED_LINES: usize = 3;

pub struct FinishedFlight {
    pub name: String,
    pub settings: Settings,
    /// Added to the folder's own numbers, so that no two flights share one.
    pub first_sounding: u64,
    pub first_pass: u64,
    results_path: PathBuf,
}

#[derive(Default)]
pub struct FinishedSurvey {
    pub flights: Vec<FinishedFlight>,
    /// The newest result of each sounding, flight after flight, numbered through.
    pub outlines: Vec<Outline>,
    /// From the flags as they were stored.
    pub alerts: Arc<AlertList>,
    pub crew_log: CrewLog,
    /// What could not be read, or is not whole.
    pub warnings: Vec<String>,
    /// What the line stage of each flight has found, numbered through.
    sighted: Vec<Anomaly>,
    /// Of the first flight that shows its zone. Later ones are drawn in it.
    zone: Option<UtmZone>,
}

impl FinishedSurvey {
    /// Any of `folders` may earn track that another has to fly again.
    pub fn open(folders: &[PathBuf]) -> anyhow::Result<Self> {
        let (mut survey, mut seen) = (Self::default(), Vec::new());
        for folder in folders {
            let name = folder.display();
            ensure!(folder.exists(), "{name} does not exist");
            ensure!(
                folder.join(RESULTS).is_file(),
                "{name} has no {RESULTS}; give the --out folder of `run`, `invert` or `merge`"
            );
            let real = folder.canonicalize().with_context(|| format!("cannot read {name}"))?;
            ensure!(!seen.contains(&real), "{name} is given twice");
            survey.add(folder, &real.file_name().unwrap_or_default().to_string_lossy())?;
            seen.push(real);
        }
        survey.find_alerts();
        Ok(survey)
    }

    fn add(&mut self, folder: &Path, name: &str) -> anyhow::Result<()> {
        let (settings, results_path) = (load_settings(&folder.join(SETTINGS))?, folder.join(RESULTS));
        let mut outlines = self.read_newest(&results_path)?;
        let policy = Policy::new(&settings.flags);
        outlines.iter_mut().for_each(|outline| outline.complete(&policy));
        // A flight inverts its newest sounding first, so one that was cut off with a backlog has gaps.
        let recorded = outlines.last().map_or(0, |last| last.station.sounding.saturating_add(1));
        let waiting = recorded.saturating_sub(outlines.len() as u64);
        let count = self.outlines.len() + outlines.len();
        ensure!(count <= MAX_SOUNDINGS, "with {name} the survey has more than {MAX_SOUNDINGS} soundings; view a part");
        let after = |last: u64| last.saturating_add(1);
        let last = self.outlines.last().map(|last| (after(last.station.sounding), after(last.station.pass)));
        let (first_sounding, first_pass) = last.unwrap_or_default();
        // From the middle on, since a flight may begin with a stale fix.
        let (early, late) = outlines.split_at(outlines.len() / 2);
        let own_zone = late.iter().chain(early).find_map(|outline| outline.station.zone());
        self.zone = self.zone.or(own_zone);
        let moved = own_zone.zip(self.zone).filter(|(own, survey)| own != survey);
        for Outline { station, .. } in &mut outlines {
            station.sounding = station.sounding.saturating_add(first_sounding);
            station.pass = station.pass.saturating_add(first_pass);
            if let Some((from, to)) = moved {
                let point = station.point().and_then(|point| to.project(from.unproject(point)?));
                (station.easting, station.northing) = point.map(|point| (point.easting, point.northing)).unzip();
            }
        }
        if moved.is_some() && outlines.iter().all(|outline| outline.station.easting.is_none()) {
            self.warnings.push(format!("{name} lies too far from the first flight to share its map"));
        }
        self.outlines.append(&mut outlines);

        let place = |point: Point| moved.map_or(Some(point), |(from, to)| to.project(from.unproject(point)?));
        match anomalies_file::read(folder) {
            Ok(stored) => {
                let sighted = stored.into_iter().flatten().filter(|anomaly| anomaly.rests_on == Basis::Line);
                self.sighted.extend(sighted.map(|anomaly| anomaly.in_survey(first_sounding, first_pass, place)));
            }
            Err(error) => self.warnings.push(format!("{error:#}")),
        }
        match placed_crew_log(folder) {
            Ok(log) => self.crew_log.append(log.of_flight(self.flights.len())),
            Err(error) => self.warnings.push(format!("{error:#}")),
        }
        match Manifest::read(folder) {
            Ok(Manifest { finished: None, .. }) => self.warnings.push(format!("{name} is not finished")),
            Ok(Manifest { shard, .. }) if shard != Shard::WHOLE => {
                self.warnings.push(format!("{name} is only shard {shard}, so it lacks alerts; `merge` joins shards"));
            }
            Err(_) if waiting > 0 => self.warnings.push(format!(
                "{name} lacks the results of {waiting} soundings, so flown track may show as skipped; \
                 `qa` judges all that was recorded"
            )),
            _ => {}
        }
        self.flights.push(FinishedFlight { name: name.to_owned(), settings, first_sounding, first_pass, results_path });
        Ok(())
    }

    fn read_newest(&mut self, path: &Path) -> anyhow::Result<Vec<Outline>> {
        let skimmed = open(path).and_then(|file| outline::skim(&file, MAX_LINES));
        let skimmed = skimmed.with_context(|| format!("cannot read {}", path.display()))?;
        let named = skimmed.damaged.iter().take(NAMED_DAMAGED_LINES);
        self.warnings.extend(named.map(|(line, why)| format!("{}, line {line}, is left out: {why}", path.display())));
        if let more @ 1.. = skimmed.damaged.len().saturating_sub(NAMED_DAMAGED_LINES) {
            self.warnings.push(format!("{more} more lines of {} are left out", path.display()));
        }
        let mut outlines = skimmed.outlines;
        outlines.sort_unstable_by_key(|outline| (outline.station.sounding, std::cmp::Reverse(outline.span.start)));
        outlines.dedup_by_key(|outline| outline.station.sounding);
        Ok(outlines)
    }

    fn find_alerts(&mut self) {
        let contract = self.flights.iter().map(|flight| Contract::new(&flight.settings)).reduce(Contract::followed_by);
        let Some((contract, last)) = contract.zip(self.flights.last()) else { return };
        let soundings = self.outlines.iter().map(|outline| JudgedSounding {
            station: &outline.station,
            findings: &outline.answer.findings,
            judgement: outline.answer.judgement,
            limits: &self.flight_of(outline).settings.flags,
        });
        let (list, dropped) = AlertList::of_soundings(soundings, &self.sighted, contract, &last.settings.flags);
        self.alerts = Arc::new(list);
        self.warnings
            .extend((dropped > 0).then(|| format!("the first {dropped} alerts are off the lists; view a part")));
    }

    /// Whether the ledger accepts the track of this sounding. A pass of one sounding has none, so its quality decides.
    pub fn is_accepted(&self, Outline { station, answer, .. }: &Outline) -> bool {
        match self.alerts.ledger.pass(station.pass).filter(|pass| pass.length_m > 0.0) {
            Some(pass) => pass.accepted.touches([station.distance_m; 2]),
            None => Quality::of(station, &answer.findings).is_sound() && !station.readings.off_survey,
        }
    }

    pub fn zone(&self) -> Option<UtmZone> {
        self.zone
    }

    /// Those numbered from `first` to `last`.
    pub fn between(&self, first: u64, last: u64) -> &[Outline] {
        let from_first = &self.outlines[self.outlines.partition_point(|outline| outline.station.sounding < first)..];
        &from_first[..from_first.partition_point(|outline| outline.station.sounding <= last)]
    }

    /// As its folder has it, with the folder's own numbers.
    pub fn line(&self, outline: &Outline) -> io::Result<Vec<u8>> {
        let file = open(&self.flight_of(outline).results_path)?;
        FileReader::new(&file, outline.span.start).read_bytes(outline.span.end - outline.span.start)
    }

    /// With the survey's numbers, and without the densities against depth.
    pub fn result(&self, outline: &Outline) -> anyhow::Result<SoundingResult> {
        let read = || ResultLine { span: outline.span.clone(), text: self.line(outline)? }.parse_without_densities();
        let path = self.flight_of(outline).results_path.display();
        let result = read().with_context(|| format!("cannot read {path} at byte {}", outline.span.start))?;
        let result = verdict::complete(result, &Policy::new(&self.flight_of(outline).settings.flags));
        Ok(SoundingResult { station: outline.station.clone(), ..result })
    }

    pub fn first_inverted(&self, flight: &FinishedFlight) -> Option<SoundingResult> {
        let own = self.between(flight.first_sounding, u64::MAX).iter();
        let mut own = own.take_while(|outline| std::ptr::eq(self.flight_of(outline), flight));
        self.result(own.find(|outline| outline.answer.ln_bfipd.is_some())?).ok()
    }

    fn flight_of(&self, outline: &Outline) -> &FinishedFlight {
        &self.flights[self.flights.partition_point(|flight| flight.first_sounding <= outline.station.sounding) - 1]
    }
}

/// The crew's log of a flight that is to be joined with others. A decision that was stored without its place gets that
/// of its soundings.
pub fn placed_crew_log(folder: &Path) -> anyhow::Result<CrewLog> {
    let mut log = crew_file::read(folder)?;
    if log.decisions.iter().all(|decision| decision.middle.is_some()) {
        return Ok(log);
    }
    let outlines =
        open(&folder.join(RESULTS)).and_then(|file| outline::skim(&file, MAX_LINES)).unwrap_or_default().outlines;
    for decision in log.decisions.iter_mut().filter(|decision| decision.middle.is_none()) {
        let (part, stations) = (&decision.part, outlines.iter().map(|outline| &outline.station));
        let apart = |station: &&Station| (station.fiducial - part.first_fiducial.midpoint(part.last_fiducial)).abs();
        let placed = stations.filter(|station| station.line == part.line && station.easting.is_some());
        decision.middle = placed.min_by(|one, other| apart(one).total_cmp(&apart(other))).and_then(Station::point);
    }
    Ok(log)
}

fn open(path: &Path) -> io::Result<Arc<dyn DataFile>> {
    Ok(Arc::new(File::open(path)?))
}
