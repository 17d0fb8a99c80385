//! One pulse out of a table that may hold two, or run into the next.

use aipwatch_engine::Moment;
use anyhow::ensure;

/// Share of the peak by which thinning may move the current while it is high. Near turn-off it moves far less.
const THINNING_TOLERANCE: f64 = 2e-5;
const MAX_POINTS: usize = 200_000;

/// The pulse that ends last before `first_gate_s`, with any others of its half period, made positive and rid of points that add nothing.
/// Currents in amperes become shares of the peak.
pub fn one_pulse(table: &[[f64; 2]], base_frequency_hz: f64, first_gate_s: f64) -> anyhow::Result<Vec<[f64; 2]>> {
    ensure!((2..=MAX_POINTS).contains(&table.len()), "the waveform needs 2 to {MAX_POINTS} points");
    let mut table = table.to_vec();
    table.dedup();
    if let Some(pair) = table.windows(2).find(|pair| pair[0][0] >= pair[1][0]) {
        anyhow::bail!("waveform times must increase, but {} follows {}", pair[1][0], pair[0][0]);
    }
    let half_period_s = 0.5 / base_frequency_hz;
    let span_s = table[table.len() - 1][0] - table[0][0];
    ensure!(
        span_s <= 10.0 * half_period_s,
        "the waveform lasts {span_s}, against a half period of {half_period_s} s; \
         times must be in seconds, not milliseconds or microseconds"
    );
    let largest = table.iter().fold(0.0_f64, |peak, point| peak.max(point[1].abs()));
    ensure!(largest > 0.0, "the waveform has no current");

    let strong = |point: &[f64; 2]| point[1].abs() >= 0.5 * largest;
    let within = (table.iter().rposition(|point| strong(point) && point[0] <= first_gate_s))
        .or_else(|| table.iter().position(strong))
        .unwrap_or_default();
    let sign = table[within][1].signum();
    let on = |point: &[f64; 2]| point[1] * sign > 0.0;
    let start = table[..within].iter().rposition(|point| !on(point)).unwrap_or(0);
    let start = start_of_burst(&table, within, half_period_s).filter(|&first| first < start).unwrap_or(start);
    let end_s = table[start][0] + half_period_s;
    // What precedes the pulse in the table recurs half a period later with the other sign.
    let last_s = table[table.len() - 1][0];
    let recurring = table[..start].iter().map(|&[time_s, current]| [time_s + half_period_s, -current]);
    let mut pulse: Vec<_> = (table[start..].iter().copied())
        .chain(recurring.filter(|point| point[0] > last_s))
        .take_while(|point| point[0] <= end_s + 1e-7 * half_period_s)
        .collect();

    // A table that starts with the current on ends with the next pulse's rise, which is this one's own.
    if let Some(rise) = pulse.iter().rposition(|point| point[1] * sign >= 0.0).filter(|_| on(&pulse[0])) {
        let earlier = pulse[rise..].iter().map(|&[time_s, current]| [time_s - half_period_s, -current]);
        let earlier: Vec<_> = earlier.filter(|point| point[0] < pulse[0][0] - 1e-7 * half_period_s).collect();
        if rise + 1 < pulse.len() {
            pulse.truncate(rise + 1);
            pulse.splice(..0, earlier);
        }
    }

    let peak = pulse.iter().fold(0.0_f64, |peak, point| peak.max(point[1] * sign));
    ensure!(peak >= 0.5 * largest, "no pulse fits in the half period of {half_period_s} s; times must be in seconds");
    let full = if (0.5..=1.5).contains(&peak) { sign } else { sign * peak };
    pulse.iter_mut().for_each(|point| point[1] = point[1] / full + 0.0);
    let mut pulse = thin(&pulse);
    while matches!(pulse[..], [_, .., [_, before], [_, last]] if before == 0.0 && last == 0.0) {
        pulse.pop();
    }
    let mut moment = Moment { base_frequency_hz, waveform: pulse, ..Moment::default() };
    // The gates of a square wave lie within a pulse, so theirs is the one before.
    if moment.is_full_duty() && moment.turn_off_s() > first_gate_s {
        moment.waveform.iter_mut().for_each(|point| point[0] -= half_period_s);
    }
    Ok(moment.waveform)
}

/// Where the table's current starts, if all of it up to the end of the pulse at `within` fits in half a period.
///
/// A low moment that is sent in bursts lists the pulse before, at its true distance. That is no repeat of this one.
fn start_of_burst(table: &[[f64; 2]], within: usize, half_period_s: f64) -> Option<usize> {
    let level = table[within][1];
    let start = table.iter().position(|point| point[1] != 0.0)?.checked_sub(1)?;
    let has_earlier_pulse = table[start..within].iter().any(|point| point[1] / level < -0.1);
    let end = table[within..].iter().find(|point| point[1] / level <= 0.0)?;
    (has_earlier_pulse && end[0] - table[start][0] < half_period_s).then_some(start)
}

/// Drops the points that lie on the line between their neighbours, in one pass.
fn thin(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mut kept = vec![points[0]];
    // The slopes from the last kept point that pass every skipped point closely enough.
    let mut slopes = [f64::NEG_INFINITY, f64::INFINITY];
    for pair in points.windows(2) {
        let [time_s, current] = pair[1];
        let slope_from = |from: [f64; 2], current: f64| (current - from[1]) / (time_s - from[0]);
        if !(slopes[0]..=slopes[1]).contains(&slope_from(kept[kept.len() - 1], current)) {
            kept.push(pair[0]);
            slopes = [f64::NEG_INFINITY, f64::INFINITY];
        }
        let (from, slack) = (kept[kept.len() - 1], THINNING_TOLERANCE * current.abs());
        slopes = [slopes[0].max(slope_from(from, current - slack)), slopes[1].min(slope_from(from, current + slack))];
    }
    kept.extend(points[1..].last());
    kept
}
