//! Where the aircraft is and what is wrong just now, without waiting for an inversion.

use crate::records::{AlertKind, Finding, LogEntry, Whereabouts};
use crate::solve::Job;
use crate::web::live::Aircraft;

/// A fault stays on show for this many stacks after its last, so that one near its limit does not blink.
const HELD_STACKS: u64 = 2;

#[derive(Default)]
pub struct AircraftTracker {
    aircraft: Aircraft,
    /// With the last sounding that had each.
    faults: Vec<(u64, Finding)>,
}

impl AircraftTracker {
    pub fn take_entries(&mut self, entries: &[LogEntry]) {
        if let Some(LogEntry::Sample(sample)) = entries.iter().rfind(|entry| matches!(entry, LogEntry::Sample(_))) {
            self.aircraft.at = Some(Whereabouts::of(sample));
        }
    }

    pub fn take_stack(&mut self, Job { station, findings, .. }: &Job) {
        (self.aircraft.height_m, self.aircraft.readings) = (station.height_m, station.readings.clone());
        let is_fault = |finding: &&Finding| finding.flag.kind() == Some(AlertKind::Fault);
        for finding in findings.iter().filter(is_fault) {
            match self.faults.iter_mut().find(|(_, held)| held.flag == finding.flag) {
                Some(held) => *held = (station.sounding, finding.clone()),
                None => self.faults.push((station.sounding, finding.clone())),
            }
        }
        self.faults.retain(|(sounding, _)| station.sounding.abs_diff(*sounding) <= HELD_STACKS);
    }

    pub fn aircraft(&self) -> Aircraft {
        Aircraft { faults: self.faults.iter().map(|(_, finding)| finding.clone()).collect(), ..self.aircraft.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::Flag;

    #[test]
    fn a_fault_shows_at_once_and_goes_soon_after_it_ends() {
        let mut tracker = AircraftTracker::default();
        let mut shown = Vec::new();
        for (sounding, flag) in (0..).zip([Flag::HighAltitude, Flag::Noise].into_iter().chain([Flag::HighAltitude; 3]))
        {
            let mut job = Job { findings: vec![flag.finding(String::new(), 3.0, 2.0)], ..Job::default() };
            job.station.sounding = sounding;
            tracker.take_stack(&job);
            shown.push(tracker.aircraft().faults.len());
        }
        assert_eq!(shown, [0, 1, 1, 1, 0]);
    }
}
