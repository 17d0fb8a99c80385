//! How each line was flown, and whether it is accepted.

use super::{Measurements, Problems};
use crate::ledger::LineKind;
use crate::records::{AlertKind, Flag, Stack, Station};
use crate::store::report::{Check, LineFigures, LineVerdict, Outcome, Spread};

/// A day's flying has a few hundred passes. Later ones count in the totals only.
pub const MAX_LINES: usize = 5000;

#[derive(Default)]
pub struct Lines {
    /// Without what the ledger will say of them.
    passes: Vec<LineFigures>,
    last_pass: Option<u64>,
    pub left_out: u64,
    /// Whether any sample had a pitch, and a roll.
    angles_read: [bool; 2],
}

fn include(total: &mut Option<Spread>, part: Option<Spread>) {
    *total = total.zip(part).map(|(total, part)| total.joined(part)).or(*total).or(part);
}

impl Lines {
    pub fn add(&mut self, stack: &Stack) {
        let (station, readings) = (&stack.station, &stack.station.readings);
        for sample in &stack.members {
            self.angles_read[0] |= sample.pitch_deg.is_some();
            self.angles_read[1] |= sample.roll_deg.is_some();
        }
        if self.last_pass.replace(station.pass) != Some(station.pass) {
            let (line, pass, first_fiducial) = (station.line.clone(), station.pass, station.first_fiducial);
            let figures = LineFigures { line, pass, first_fiducial, ..LineFigures::default() };
            if self.passes.len() < MAX_LINES { self.passes.push(figures) } else { self.left_out += 1 }
        }
        let Some(line) = self.passes.last_mut().filter(|line| line.pass == station.pass) else { return };
        line.last_fiducial = station.last_fiducial;
        if !readings.off_survey {
            let values = [station.height_m, readings.speed_m_per_s, readings.tilt_deg, readings.off_line_m];
            let spreads = [&mut line.height_m, &mut line.speed_m_per_s, &mut line.tilt_deg, &mut line.off_line_m];
            spreads.into_iter().zip(values).for_each(|(spread, value)| include(spread, value.map(Spread::of)));
        }
    }

    /// A result may come after its pass has ended.
    pub fn add_depth_seen(&mut self, station: &Station, depth_m: Option<f64>) {
        let Some(depth_m) = depth_m.filter(|_| !station.readings.off_survey) else { return };
        if let Ok(index) = self.passes.binary_search_by_key(&station.pass, |line| line.pass) {
            include(&mut self.passes[index].ip_depth_seen_m, Some(Spread::of(depth_m)));
        }
    }
}

impl Measurements<'_> {
    /// With their lengths from the ledger. Only survey lines keep their spreads.
    fn measured_lines(&self) -> impl Iterator<Item = LineFigures> {
        self.lines.passes.iter().cloned().map(|line| {
            let Some(account) = self.report.lists.ledger.pass(line.pass) else {
                // One sounding has no length.
                return LineFigures {
                    kind: if line.height_m.is_some() { LineKind::Survey } else { LineKind::Turn },
                    ..line
                };
            };
            let (kind, length_m, survey_m) = (account.kind, account.length_m, account.survey_m);
            let line = LineFigures { kind, length_m, survey_m, accepted_m: account.accepted.length_m(), ..line };
            match kind {
                LineKind::Survey => line,
                _ => LineFigures { height_m: None, speed_m_per_s: None, tilt_deg: None, off_line_m: None, ..line },
            }
        })
    }

    /// Passes only if height, speed and tilt were all read. A plan is optional, so the track is judged where it has one.
    pub(super) fn flying_check(&self) -> Check {
        const FLAGS: &[Flag] = &[Flag::Height, Flag::Speed, Flag::Tilt, Flag::OffLine];
        let mut flown = [None; 4];
        for line in self.measured_lines() {
            let spreads = [line.height_m, line.speed_m_per_s, line.tilt_deg, line.off_line_m];
            flown.iter_mut().zip(spreads).for_each(|(total, part)| include(total, part));
        }
        let (limits, [height, speed, tilt, off_line]) = (&self.settings.flags, flown);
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
        if flown.iter().all(Option::is_none) {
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
        if check.outcome == Outcome::Pass && (!unread.is_empty() || flown.iter().all(Option::is_none)) {
            check.outcome = Outcome::Skipped;
        }
        check
    }

    /// A line is rejected if the ledger has some of it to fly again, and held where a check has failed for it or for
    /// the flight as a whole.
    pub(super) fn judged_lines(&self, checks: &[Check]) -> Vec<LineFigures> {
        let alerts = &self.report.lists.alerts;
        let is_located = |check: &&Check| {
            alerts.iter().any(|alert| check.flags.contains(&alert.flag))
                || (check.name == "residuals" && !self.residuals.biased_lines.is_empty())
        };
        let failed = checks.iter().filter(|check| check.outcome == Outcome::Fail);
        let holding: Vec<_> = failed.filter(|check| check.is_of_flight || !is_located(check)).collect();
        let mut lines: Vec<LineFigures> = self.measured_lines().collect();
        for line in lines.iter_mut().filter(|line| line.kind == LineKind::Survey) {
            let faults = alerts.iter().filter(|alert| alert.pass == line.pass && alert.kind == AlertKind::Fault);
            let has_open = self.report.lists.ledger.pass(line.pass).is_some_and(|pass| !pass.to_fly_again.is_empty());
            let is_rejected = has_open || line.accepted_m == 0.0;
            line.mean_residuals = self.residuals.biased_lines.get(&line.pass).cloned().unwrap_or_default();
            line.faults_reflown = faults.clone().filter(|alert| alert.reflown).count();
            let mut causes = Vec::from_iter((!line.mean_residuals.is_empty()).then(|| "residuals".to_owned()));
            if is_rejected {
                let standing = faults.filter(|alert| !alert.reflown || !has_open);
                causes.extend(standing.map(|alert| alert.flag.to_string()));
                causes.extend(causes.is_empty().then(|| Flag::Unusable.to_string()));
            } else {
                causes.extend(holding.iter().map(|check| check.name.to_owned()));
            }
            let verdict = match (is_rejected, causes.is_empty()) {
                (true, _) => LineVerdict::Reject,
                (false, false) => LineVerdict::Hold,
                (false, true) => LineVerdict::Accept,
            };
            causes.sort_unstable();
            causes.dedup();
            line.verdict = Some(verdict);
            line.causes = causes;
        }
        lines
    }
}
