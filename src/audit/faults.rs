//! The checks that report the flight's alerts and counts.

use super::{Measurements, Problems, skipped};
use crate::flags::MIN_CURRENTS;
use crate::records::{Alert, Flag};
use crate::store::report::{Check, Outcome};

/// Over this share of a flight's stacks, a negative early gate is wiring and not geology.
const ALWAYS_NEGATIVE: f64 = 0.8;
const MIN_STACKS: f64 = 100.0;

pub fn describe(alert: &Alert) -> String {
    let (from, to) = (alert.start.fiducial, alert.end.fiducial);
    let reflown = if alert.reflown { " (covered by another pass)" } else { "" };
    format!("line {}, fiducials {from:.1} to {to:.1}: {}{reflown}", alert.line, alert.reason)
}

impl Measurements<'_> {
    pub(super) fn fault_checks(&self) -> Vec<Check> {
        let spiked_percent = 100.0 * self.spikes as f64 / self.report.samples.max(1) as f64;
        let mut spikes = self.alert_check("spikes", &[Flag::Spikes], Outcome::Fail, "frequent spikes");
        spikes.summary += &format!("; {spiked_percent:.2}% of the samples have one");
        let limits = &self.settings.flags;
        let (has_position, samples) = (self.last_position.is_some(), self.report.samples);
        let frozen = |check: Check| {
            let why = format!("needs {} samples, to tell a gate that holds one value", limits.stuck_samples);
            check.skipped_unless(samples >= limits.stuck_samples.into(), &why)
        };
        let has_reference = self.currents > MIN_CURRENTS || !limits.current_a.is_empty();
        let heights = || self.track.items.iter().filter_map(|point| point.height_m);
        vec![
            self.alert_check(
                "usable_data",
                &[Flag::Unusable, Flag::NoSignal, Flag::MomentLost],
                Outcome::Fail,
                "data that cannot be used",
            ),
            frozen(self.dead_check()),
            frozen(self.alert_check("stuck_gates", &[Flag::Stuck], Outcome::Fail, "a gate that holds one value")),
            frozen(self.alert_check("saturated_gates", &[Flag::Saturated], Outcome::Fail, "clipped gates")),
            self.reversed_check(),
            spikes.skipped_unless(
                2 * self.stacked_samples >= samples,
                "most soundings have a single sample, and a spike shows only against others",
            ),
            self.alert_check("current", &[Flag::Current], Outcome::Fail, "the current out of tolerance")
                .skipped_unless(self.currents > 0, "no transmitter current was read; name its column in [input]")
                .skipped_unless(has_reference, "needs [flags] current_a, or more soundings to find the usual current"),
            self.alert_check("gps", &[Flag::Gps], Outcome::Fail, "a lost or jumping position")
                .skipped_unless(has_position || self.lacked_fix, "no position was read; name its columns in [input]"),
            self.alert_check("altimeter", &[Flag::Altimeter], Outcome::Fail, "a lost, frozen or false height")
                .skipped_unless(heights().next().is_some(), "no height was read")
                .skipped_unless(
                    heights().any(|height_m| Some(height_m) != heights().next()),
                    "the height never changes",
                ),
            self.timing_check(),
            self.alert_check("gaps", &[Flag::Gap], Outcome::Fail, "no samples")
                .skipped_unless(has_position || self.timing.timed > 0, "needs positions or times"),
            self.link_check(),
            self.flying_check(),
        ]
    }

    /// Only there when it has something to say. Data that are wrong throughout are refused before any check.
    pub(super) fn units_check(&self) -> Option<Check> {
        let summary = "for part of the flight, no ground could give the gates under these settings".to_owned();
        (self.implausible.count > 0).then(|| self.implausible.clone().check("units", Outcome::Warn, summary))
    }

    /// A sentence for each alert of these flags.
    pub(super) fn stretches(&self, flags: &[Flag]) -> impl Iterator<Item = String> {
        let alerts = self.report.lists.alerts.iter().filter(|alert| flags.contains(&alert.flag));
        alerts.map(|alert| describe(alert))
    }

    fn alert_check(&self, name: &'static str, flags: &[Flag], if_any: Outcome, what: &str) -> Check {
        let problems: Problems = self.stretches(flags).collect();
        let summary = match problems.count {
            0 => format!("no stretch with {what}"),
            1 => format!("1 stretch with {what}"),
            count => format!("{count} stretches with {what}"),
        };
        problems.check(name, if_any, summary).of_flags(flags)
    }

    /// Contractors blank the gates that they do not trust, so an empty gate is only a warning.
    fn dead_check(&self) -> Check {
        let mut check = self.alert_check("dead_gates", &[Flag::Dead], Outcome::Fail, "a gate that reads zero");
        let empty: Vec<usize> = (0..self.gates.count()).filter(|&gate| self.negative[gate].count == 0.0).collect();
        if !empty.is_empty() {
            check.summary += &format!("; gates that are empty throughout: {}", empty.len());
            check.warn(format!("{}: no value in the whole flight", self.gates.list(&empty)));
        }
        check
    }

    /// A whole moment of the wrong sign looks like strong IP in one sounding, but not in all of them.
    fn reversed_check(&self) -> Check {
        let mut check =
            self.alert_check("reversed_gates", &[Flag::Reversed], Outcome::Fail, "a gate of the wrong sign");
        for (range, moment) in self.gates.moments.iter().zip(&self.settings.system.moments) {
            let mut early =
                self.negative[range.clone()].iter().filter(|gate| gate.count >= MIN_STACKS).take(3).peekable();
            if early.peek().is_some() && early.all(|gate| gate.mean() > Some(ALWAYS_NEGATIVE)) {
                let name = &moment.name;
                check.problems.push(format!(
                    "the first gates of {name} are negative all along: check the wiring, or [input] sign"
                ));
                (check.outcome, check.is_of_flight) = (Outcome::Fail, true);
            }
        }
        check
    }

    fn timing_check(&self) -> Check {
        let timing = &self.timing;
        if timing.timed == 0 {
            return skipped("timing", "no time was read; name its column in [input]");
        }
        let limit_percent = 100.0 * self.settings.qa.lost_share;
        let percent = 100.0 * timing.missing as f64 / (timing.timed + timing.missing) as f64;
        let mut problems: Problems = self.stretches(&[Flag::Timing]).collect();
        let steps_back = problems.count;
        let summary = format!(
            "steps back: {steps_back}; samples missing at the usual rate: {percent:.2}%, against a limit of {limit_percent}%"
        );
        if percent > limit_percent {
            problems.push(|| format!("{} samples are missing", timing.missing));
        }
        let mut check = problems.check("timing", Outcome::Fail, summary);
        // Samples that are missing in a gap belong to its line.
        check.is_of_flight = steps_back > 0;
        check = check.of_flags(&[Flag::Timing, Flag::Gap]);
        if timing.repeated > 0 {
            check.warn(format!("{} samples have the time of the one before", timing.repeated));
        }
        check.skipped_unless(timing.has_beat(), "the clock never steps back, but too few samples show its beat")
    }

    fn link_check(&self) -> Check {
        let mut problems = self.unreadable.clone();
        let lost = problems.count + self.link.map_or(0, |link| link.lost());
        let counts = self.link.iter().flat_map(|link| {
            [
                (link.corrupt, "corrupt frames"),
                (link.cut, "cut frames"),
                (link.missing, "missing frames"),
                (link.late, "late frames"),
                (link.repeated, "repeated frames"),
                (link.excess, "frames over the rate limit"),
                (link.foreign, "datagrams from other senders"),
                (link.restarts, "restarts of the sender"),
                (link.outages, "losses of the port"),
                (link.nmea, "damaged NMEA sentences"),
            ]
        });
        counts.filter(|count| count.0 > 0).for_each(|(count, what)| problems.push(|| format!("{what}: {count}")));
        let limit_percent = 100.0 * self.settings.qa.lost_share;
        let percent = 100.0 * lost as f64 / (lost + self.report.samples).max(1) as f64;
        let what =
            if self.link.is_some() { "frames were lost on the link or the disk" } else { "rows could not be read" };
        let summary = format!("{percent:.2}% of the {what}; the limit is {limit_percent}%");
        problems.check("link", if percent > limit_percent { Outcome::Fail } else { Outcome::Warn }, summary)
    }
}
