//! Where the aircraft is and what is wrong just now, without waiting for an inversion.

use crate::records::{AlertKind, Finding, Flag, LogEntry, Sample, Whereabouts};
use crate::settings::FlagSettings;
use crate::solve::Job;
use crate::web::live::Aircraft;

/// A fault stays on show for this many stacks after its last, so that one near its limit does not blink.
const HELD_STACKS: u64 = 2;

#[derive(Default)]
pub struct AircraftTracker {
    aircraft: Aircraft,
    faults: Vec<LastingFault>,
}

struct LastingFault {
    finding: Finding,
    last_sounding: u64,
    /// Along the pass, where it began.
    from_m: f64,
    is_shown: bool,
}

impl AircraftTracker {
    pub fn take_sample(&mut self, sample: &Sample) {
        self.aircraft.at = Some(Whereabouts::of(sample));
    }

    pub fn take_entries(&mut self, entries: &[LogEntry]) {
        if let Some(LogEntry::Sample(sample)) = entries.iter().rfind(|entry| matches!(entry, LogEntry::Sample(_))) {
            self.take_sample(sample);
        }
    }

    pub fn take_stack(&mut self, Job { station, findings, .. }: &Job, limits: &FlagSettings) {
        (self.aircraft.height_m, self.aircraft.readings) = (station.height_m, station.readings.clone());
        for finding in findings.iter().filter(|finding| finding.flag.kind() == Some(AlertKind::Fault)) {
            let before = self.faults.iter().position(|fault| fault.finding.flag == finding.flag);
            let before = before.map(|index| self.faults.remove(index));
            let from_m = before.as_ref().map_or(station.distance_m, |fault| fault.from_m.min(station.distance_m));
            // The aircraft banks before its track shows a turn, so a tilt must last as long as its alert asks.
            let is_shown = finding.flag != Flag::Tilt || station.distance_m - from_m >= limits.tilt_over_m;
            self.faults.push(LastingFault {
                finding: finding.clone(),
                last_sounding: station.sounding,
                from_m,
                is_shown,
            });
        }
        self.faults.retain(|fault| {
            let is_expected = station.readings.off_survey && is_expected_off_survey(fault.finding.flag);
            station.sounding.abs_diff(fault.last_sounding) <= HELD_STACKS && !is_expected
        });
        self.faults.sort_by_key(|fault| (fault.finding.flag.priority(), fault.finding.flag));
    }

    pub fn aircraft(&self) -> Aircraft {
        let faults = self.faults.iter().filter(|fault| fault.is_shown).map(|fault| fault.finding.clone());
        Aircraft { faults: faults.collect(), ..self.aircraft.clone() }
    }
}

/// A plan in other coordinates puts the whole flight off the survey, and only `OffLine` says so.
fn is_expected_off_survey(flag: Flag) -> bool {
    matches!(flag, Flag::Height | Flag::Speed | Flag::Tilt | Flag::Unusable)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_shows_at_once_and_goes_soon_after_it_ends() {
        let mut tracker = AircraftTracker::default();
        let mut shown = Vec::new();
        for (sounding, flag) in (0..).zip([Flag::HighAltitude, Flag::Noise].into_iter().chain([Flag::HighAltitude; 3]))
        {
            let mut job = Job { findings: vec![flag.finding(String::new(), 3.0, 2.0)], ..Job::default() };
            job.station.sounding = sounding;
            tracker.take_stack(&job, &FlagSettings::default());
            shown.push(tracker.aircraft().faults.len());
        }
        assert_eq!(shown, [0, 1, 1, 1, 0]);
    }

    #[test]
    fn a_tilt_shows_along_a_line_and_not_on_the_way_into_a_turn() {
        let first_shown = |turn_from: u64| {
            let mut tracker = AircraftTracker::default();
            (0..20).find(|&sounding| {
                let mut job = Job { findings: vec![Flag::Tilt.finding(String::new(), 20.0, 10.0)], ..Job::default() };
                (job.station.sounding, job.station.distance_m) = (sounding, 30.0 * sounding as f64);
                job.station.readings.off_survey = sounding >= turn_from;
                tracker.take_stack(&job, &FlagSettings { tilt_over_m: 250.0, ..FlagSettings::default() });
                !tracker.aircraft().faults.is_empty()
            })
        };
        assert_eq!([20, 5].map(first_shown), [Some(9), None]);
    }
}
