//! How each line was flown, and whether it is accepted.

use super::{Measurements, Problems};
use crate::records::{AlertKind, Flag, Stack, Station};
use crate::store::report::{Check, LineFigures, LineKind, LineVerdict, Outcome, Spread};

/// A day's flying has a few hundred passes. Later ones count in the totals only.
pub const MAX_LINES: usize = 5000;

/// Height, speed, tilt and the distance off the planned line.
type Spreads = [Option<Spread>; 4];

#[derive(Default)]
pub struct Lines {
    open: Option<OpenLine>,
    pub closed: Vec<LineFigures>,
    pub left_out: u64,
    pub survey_m: f64,
    pub turns_m: f64,
    pub calibration_m: f64,
    /// Over all survey lines.
    flown: Spreads,
    /// Whether any sample had a pitch, and a roll.
    angles_read: [bool; 2],
}

struct OpenLine {
    figures: LineFigures,
    spreads: Spreads,
    high_m: f64,
    /// Along the pass, of the last stack.
    distance_m: f64,
}

fn include(total: &mut Option<Spread>, part: Option<Spread>) {
    *total = total.zip(part).map(|(total, part)| total.joined(part)).or(*total).or(part);
}

impl Lines {
    /// Returns the track that the stack adds. Where rows are unevenly spaced, that is more than its own length.
    pub fn add(&mut self, stack: &Stack, is_high: bool) -> f64 {
        let (station, readings) = (&stack.station, &stack.station.readings);
        if self.open.as_ref().is_some_and(|open| open.figures.pass != station.pass) {
            self.close();
        }
        let open = self.open.get_or_insert_with(|| {
            let (line, pass, first_fiducial) = (station.line.clone(), station.pass, station.first_fiducial);
            let figures = LineFigures { line, pass, first_fiducial, ..LineFigures::default() };
            OpenLine {
                figures,
                spreads: Spreads::default(),
                high_m: 0.0,
                distance_m: station.distance_m - stack.length_m,
            }
        });
        open.figures.last_fiducial = station.last_fiducial;
        let step_m = station.distance_m - std::mem::replace(&mut open.distance_m, station.distance_m);
        let length_m = (step_m - stack.gap_before_m).max(0.0);
        open.figures.length_m += length_m;
        open.high_m += if is_high { length_m } else { 0.0 };
        if !readings.off_survey {
            open.figures.survey_m += length_m;
            let values = [station.height_m, readings.speed_m_per_s, readings.tilt_deg, readings.off_line_m];
            open.spreads.iter_mut().zip(values).for_each(|(spread, value)| include(spread, value.map(Spread::of)));
        }
        for sample in &stack.members {
            self.angles_read[0] |= sample.pitch_deg.is_some();
            self.angles_read[1] |= sample.roll_deg.is_some();
        }
        length_m
    }

    /// A result may come after its pass has ended.
    pub fn add_depth_seen(&mut self, station: &Station, depth_m: Option<f64>) {
        let Some(depth_m) = depth_m.filter(|_| !station.readings.off_survey) else { return };
        let mut newest_first = self.open.iter_mut().map(|open| &mut open.figures).chain(self.closed.iter_mut().rev());
        if let Some(line) = newest_first.find(|line| line.pass == station.pass) {
            include(&mut line.ip_depth_seen_m, Some(Spread::of(depth_m)));
        }
    }

    /// Ends the pass, which is what most of it is: a turn has straight bits, and a calibration a climb.
    pub fn close(&mut self) {
        let Some(OpenLine { mut figures, spreads, high_m, .. }) = self.open.take() else { return };
        let other_m = figures.length_m - figures.survey_m;
        if figures.survey_m >= other_m && spreads.iter().any(Option::is_some) || other_m == 0.0 {
            self.flown.iter_mut().zip(spreads).for_each(|(total, part)| include(total, part));
            [figures.height_m, figures.speed_m_per_s, figures.tilt_deg, figures.off_line_m] = spreads;
        } else {
            figures.kind = if high_m > other_m / 2.0 { LineKind::Calibration } else { LineKind::Turn };
            figures.survey_m = 0.0;
        }
        let calibration_m = if figures.kind == LineKind::Calibration { figures.length_m } else { high_m };
        self.survey_m += figures.survey_m;
        self.calibration_m += calibration_m;
        self.turns_m += (figures.length_m - figures.survey_m - calibration_m).max(0.0);
        if self.closed.len() < MAX_LINES { self.closed.push(figures) } else { self.left_out += 1 }
    }
}

impl Measurements<'_> {
    /// Passes only if height, speed and tilt were all read. A plan is optional, so the track is judged where it has one.
    pub(super) fn flying_check(&self) -> Check {
        const FLAGS: &[Flag] = &[Flag::Height, Flag::Speed, Flag::Tilt, Flag::OffLine];
        let (limits, [height, speed, tilt, off_line]) = (&self.settings.flags, self.lines.flown);
        let [slowest, fastest] = limits.speed_m_per_s;
        let [lowest_m, highest_m] = [-1.0, 1.0].map(|side| limits.height_m + side * limits.height_tolerance_m);
        let figures = [
            height.map(|Spread { least, most, .. }| {
                format!("height {least:.0} to {most:.0} m (limits {lowest_m:.0} to {highest_m:.0})")
            }),
            speed.map(|Spread { least, most, .. }| {
                format!("speed {least:.0} to {most:.0} m/s (limits {slowest} to {fastest})")
            }),
            tilt.map(|tilt| format!("tilt up to {:.0}° (limit {})", tilt.most, limits.tilt_deg)),
            off_line.map(|off| format!("up to {:.0} m off the plan (limit {})", off.most, limits.off_line_m)),
        ];
        let read = [height.is_some(), speed.is_some(), self.lines.angles_read[0], self.lines.angles_read[1]];
        let unread = ["height", "speed", "pitch", "roll"].into_iter().zip(read).filter(|(_, is_read)| !is_read);
        let unread: Vec<&str> = unread.map(|(name, _)| name).collect();
        let problems: Problems = self.stretches(FLAGS).collect();

        let mut parts = Vec::new();
        if self.lines.flown.iter().all(Option::is_none) {
            parts.push("no survey line was flown".to_owned());
        } else {
            if !unread.is_empty() {
                parts.push(format!("not read, so not checked: {}; name the columns in [input]", unread.join(", ")));
            }
            parts.push(figures.into_iter().flatten().collect::<Vec<_>>().join(", "));
            parts.push(format!("stretches out of tolerance for long enough to count: {}", problems.count));
            parts.extend(off_line.is_none().then(|| "no planned line to check the track against".to_owned()));
        }
        let mut check = problems.check("flying", Outcome::Warn, parts.join("; ")).of_flags(FLAGS);
        if check.outcome == Outcome::Pass && (!unread.is_empty() || self.lines.flown.iter().all(Option::is_none)) {
            check.outcome = Outcome::Skipped;
        }
        check
    }

    /// A line is rejected for its own faults, and held where a check has failed for the flight as a whole.
    pub(super) fn judged_lines(&self, checks: &[Check]) -> Vec<LineFigures> {
        let alerts = &self.report.alerts;
        let is_located = |check: &&Check| {
            alerts.iter().any(|alert| check.flags.contains(&alert.flag))
                || (check.name == "residuals" && !self.residuals.biased_lines.is_empty())
        };
        let failed = checks.iter().filter(|check| check.outcome == Outcome::Fail);
        let holding: Vec<_> = failed.filter(|check| check.is_of_flight || !is_located(check)).collect();
        let mut lines = self.lines.closed.clone();
        for line in lines.iter_mut().filter(|line| line.kind == LineKind::Survey) {
            let faults = alerts.iter().filter(|alert| alert.pass == line.pass && alert.kind == AlertKind::Fault);
            let (reflown, open): (Vec<_>, Vec<_>) = faults.partition(|alert| alert.reflown);
            line.mean_residuals = self.residuals.biased_lines.get(&line.pass).cloned().unwrap_or_default();
            let mut causes: Vec<String> = open.iter().map(|alert| alert.flag.to_string()).collect();
            causes.extend((!line.mean_residuals.is_empty()).then(|| "residuals".to_owned()));
            let verdict = match (causes.is_empty(), holding.is_empty()) {
                (false, _) => LineVerdict::Reject,
                (true, false) => LineVerdict::Hold,
                (true, true) => LineVerdict::Accept,
            };
            if verdict == LineVerdict::Hold {
                causes.extend(holding.iter().map(|check| check.name.to_owned()));
            }
            causes.sort_unstable();
            causes.dedup();
            line.verdict = Some(verdict);
            line.causes = causes;
            line.faults_reflown = reflown.len();
        }
        lines
    }
}
