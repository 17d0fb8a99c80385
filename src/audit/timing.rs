//! The acquisition clock: samples missing from an even beat, or with one time.

use crate::flags::Gates;
use crate::records::Stack;
use crate::records::statistics::median;

/// Intervals from which the usual one is taken afresh.
const BEATS: usize = 64;
/// A longer interval is a pause in the recording, which the rule on gaps judges.
const PAUSE_S: f64 = 10.0;

/// The beat of one moment; moments that arrive in turn need not be evenly spaced between them.
#[derive(Clone, Default)]
struct Beat {
    /// The pass and the time of the sample before.
    last: Option<(u64, f64)>,
    intervals_s: Vec<f64>,
    usual_s: Option<f64>,
}

#[derive(Default)]
pub struct ClockCheck {
    beats: Vec<Beat>,
    pub timed: u64,
    pub missing: u64,
    /// Samples with the time of the one before.
    pub repeated: u64,
}

impl ClockCheck {
    /// Whether the usual interval is known, without which no sample is missed.
    pub fn has_beat(&self) -> bool {
        self.beats.iter().any(|beat| beat.usual_s.is_some())
    }

    /// Returns the stack's least and most interval, and whether its clock was at fault.
    pub fn add(&mut self, stack: &Stack, gates: &Gates) -> (Option<[f64; 2]>, bool) {
        let faults = |check: &Self| check.missing + check.repeated;
        let (faults_before, mut range_s) = (faults(self), None);
        self.beats.resize_with(gates.moments.len(), Beat::default);
        for sample in &stack.members {
            let Some(time_s) = sample.time_s else { continue };
            self.timed += 1;
            // A sample without gates came on time, but does not say whose beat it kept.
            let Some(moment) = gates.last_moment(&sample.gates) else {
                self.beats.iter_mut().for_each(|beat| beat.last = None);
                continue;
            };
            let beat = &mut self.beats[moment];
            let last = beat.last.replace((stack.station.pass, time_s));
            let Some((_, last_s)) = last.filter(|last| last.0 == stack.station.pass) else { continue };
            let interval_s = time_s - last_s;
            range_s = Some(
                range_s
                    .map_or([interval_s; 2], |[least, most]: [f64; 2]| [least.min(interval_s), most.max(interval_s)]),
            );
            if interval_s == 0.0 {
                self.repeated += 1;
            } else if (0.0..=PAUSE_S).contains(&interval_s) {
                self.missing +=
                    beat.usual_s.map_or(0, |usual_s| ((interval_s / usual_s - 0.75).floor()).clamp(0.0, 1e6) as u64);
                beat.intervals_s.push(interval_s);
                if beat.intervals_s.len() == BEATS {
                    beat.usual_s = median(beat.intervals_s.drain(..));
                }
            }
        }
        (range_s, faults(self) > faults_before)
    }
}
