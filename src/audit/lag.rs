//! The lag between positions and gates, from lines that were flown both ways.
//!
//! A lag moves each feature of the ground forward along its pass, so passes in opposite directions disagree about its
//! place by twice the lag. Over the same ground one pair shows it. Between neighbouring lines the strike moves a feature
//! too, but by opposite amounts on the two sides, so it takes a line and both its neighbours.

use super::repeat_lines::overlaid_gates;
use super::{Measurements, Problems, skipped};
use crate::flags::{Gates, value_of};
use crate::ledger::{BESIDE_M, PARALLEL};
use crate::records::statistics::{Tally, median};
use crate::records::{Point, Station};
use crate::store::report::{Check, Lag, Outcome};

const NAME: &str = "lag";
/// The first soundings of the flight are kept, and of later ones only the passes that repeat those.
const MOST_SOUNDINGS: usize = 3000;
const LEAST_SOUNDINGS: usize = 20;
const MOST_PAIRS: usize = 12;
const FURTHEST_NEIGHBOUR_M: f64 = 500.0;
/// Twice the lag is sought out to this distance, first in the coarse steps and then in the fine.
const LONGEST_SHIFT_M: f64 = 200.0;
const STEPS_M: [f64; 2] = [8.0, 1.0];
/// Soundings further apart than this many usual steps are not interpolated between.
const LONGEST_STEPS: f64 = 1.6;
/// A lag with a larger error than this share of its limit is not measured.
const WORST_ERROR_SHARE: f64 = 1.0 / 3.0;

struct Reading {
    point: Point,
    ln_height: f64,
    /// On a scale on which their noise is 1.
    gates: Box<[f32]>,
}

#[derive(Default)]
struct Profile {
    pass: u64,
    readings: Vec<Reading>,
    speed_m_per_s: Tally,
}

#[derive(Default)]
pub struct Profiles {
    kept: Vec<Profile>,
    open: Profile,
}

/// How far a feature lies further along on another pass, which lies `left_m` to the left.
#[derive(Clone, Copy)]
struct Shift {
    metres: f64,
    se_m: f64,
    left_m: f64,
}

impl Profiles {
    /// Takes the sound survey soundings, in flight order, with their comparable gates.
    pub fn add(&mut self, station: &Station, comparable: &[f64], gates: &Gates) {
        if self.open.pass != station.pass {
            self.close();
            self.open.pass = station.pass;
        }
        let scaled = |gate: usize| {
            let (additive, share) = (gates.additive_noise[gate], gates.multiplicative_noise[gate].max(1e-3));
            value_of(comparable, gate).map_or(f32::NAN, |value| ((share * value / additive).asinh() / share) as f32)
        };
        if let Some((point, height_m)) =
            station.point().zip(station.height_m).filter(|_| self.open.readings.len() < MOST_SOUNDINGS)
        {
            self.open.readings.push(Reading {
                point,
                ln_height: height_m.ln(),
                gates: overlaid_gates(gates).map(scaled).collect(),
            });
            self.open.speed_m_per_s.add(station.readings.speed_m_per_s.unwrap_or(f64::NAN));
        }
    }

    /// Ends the pass.
    pub fn close(&mut self) {
        let profile = std::mem::take(&mut self.open);
        let count: usize = self.kept.iter().map(|kept| kept.readings.len()).sum();
        let is_repeat =
            || self.kept.iter().any(|kept| kept.opposed_by(&profile).is_some_and(|left_m| left_m.abs() <= BESIDE_M));
        if profile.readings.len() >= LEAST_SOUNDINGS
            && (count < MOST_SOUNDINGS || (count < 2 * MOST_SOUNDINGS && is_repeat()))
        {
            self.kept.push(profile);
        }
    }

    /// From repeats where there are any, since neighbouring lines also differ by their ground.
    pub fn lag(&self) -> Option<Lag> {
        let opposed = |index: usize| {
            let others = self.kept.iter().enumerate();
            others.filter_map(move |(at, other)| Some((at, self.kept[index].opposed_by(other)?)))
        };
        let shift = |index: usize, (other, left_m): (usize, f64)| self.kept[index].shift_to(&self.kept[other], left_m);
        let repeats = (0..self.kept.len()).flat_map(|index| {
            opposed(index)
                .filter(move |&(other, left_m)| other > index && left_m.abs() <= BESIDE_M)
                .map(move |other| (index, other))
        });
        let between_neighbours = |index: usize| {
            let nearest = |side: f64| {
                let on_side =
                    opposed(index).filter(|(_, left_m)| (BESIDE_M..=FURTHEST_NEIGHBOUR_M).contains(&(side * left_m)));
                on_side.min_by(|one, other| one.1.abs().total_cmp(&other.1.abs()))
            };
            let (left, right) = (nearest(1.0)?, nearest(-1.0)?);
            let (left, right) = (shift(index, left)?, shift(index, right)?);
            let share = left.left_m / (left.left_m - right.left_m);
            let se_m = ((1.0 - share) * left.se_m).hypot(share * right.se_m);
            Some(Shift { metres: left.metres + share * (right.metres - left.metres), se_m, left_m: 0.0 })
        };
        let mut shifts: Vec<Shift> =
            repeats.take(MOST_PAIRS).filter_map(|(index, other)| shift(index, other)).collect();
        let is_from_repeats = !shifts.is_empty();
        if !is_from_repeats {
            shifts = (0..self.kept.len()).filter_map(between_neighbours).take(MOST_PAIRS).collect();
        }
        let weight: f64 = shifts.iter().map(|shift| shift.se_m.powi(-2)).sum();
        let mean_m = shifts.iter().map(|shift| shift.metres / shift.se_m.powi(2)).sum::<f64>() / weight;
        let misfit: f64 = shifts.iter().map(|shift| ((shift.metres - mean_m) / shift.se_m).powi(2)).sum();
        let se_m = ((misfit / (shifts.len().max(2) - 1) as f64).max(1.0) / weight).sqrt();
        let (lag_m, speed_m_per_s) =
            (-mean_m / 2.0, median(self.kept.iter().filter_map(|kept| kept.speed_m_per_s.mean())));
        let lag_s = speed_m_per_s.filter(|&speed| speed > 0.0).map(|speed| lag_m / speed);
        lag_m.is_finite().then(|| Lag {
            lag_m,
            lag_se_m: se_m / 2.0,
            lag_s,
            comparisons: shifts.len(),
            is_from_repeats,
        })
    }
}

impl Profile {
    fn course(&self) -> Option<[Point; 2]> {
        Some([self.readings.first()?.point, self.readings.last()?.point])
    }

    /// How far to the left `other` lies, if it was flown the opposite way.
    fn opposed_by(&self, other: &Self) -> Option<f64> {
        let (ours, theirs) = (self.course()?, other.course()?);
        let left_m = || median(other.readings.iter().step_by(8).map(|reading| reading.point.along_and_left_m(ours).1));
        (Point::cosine(ours, theirs) <= -PARALLEL).then(left_m)?
    }

    /// The shift at which the two agree best, if they agree better there than at the ends of the search.
    fn shift_to(&self, other: &Self, left_m: f64) -> Option<Shift> {
        let course = self.course()?;
        let [ours, theirs] = [self, other].map(|profile| {
            let mut placed: Vec<Placed> =
                profile.readings.iter().map(|one| (one.point.along_and_left_m(course).0, one)).collect();
            placed.sort_by(|one, other| one.0.total_cmp(&other.0));
            placed
        });
        let longest_step_m = LONGEST_STEPS * median(theirs.windows(2).map(|pair| pair[1].0 - pair[0].0))?;
        // The same soundings are compared at every shift.
        let shared_m = theirs.first()?.0 + LONGEST_SHIFT_M..=theirs.last()?.0 - LONGEST_SHIFT_M;
        let ours: Vec<Placed> = ours.into_iter().filter(|(along_m, _)| shared_m.contains(along_m)).collect();
        let misfit_at = |shift_m: f64| misfit(&ours, &theirs, shift_m, longest_step_m);
        let best_near = |middle_m: f64, reach_m: f64, step_m: f64| {
            let count = (reach_m / step_m) as i32;
            let tried = (-count..=count).map(|step| middle_m + f64::from(step) * step_m);
            tried
                .filter_map(|shift_m| Some((shift_m, misfit_at(shift_m)?)))
                .min_by(|one, other| one.1.0.total_cmp(&other.1.0))
        };
        let [coarse_m, fine_m] = STEPS_M;
        let (rough_m, _) = best_near(0.0, LONGEST_SHIFT_M, coarse_m).filter(|best| best.0.abs() < LONGEST_SHIFT_M)?;
        let (metres, (least, count)) = best_near(rough_m, coarse_m, fine_m)?;
        // The curvature is taken over one sounding's step, within which the noise makes it rough.
        let probe_m = longest_step_m / LONGEST_STEPS;
        let rise = misfit_at(metres - probe_m)?.0.midpoint(misfit_at(metres + probe_m)?.0) / least - 1.0;
        // Over featureless ground the best of many shifts is better than its neighbours by chance.
        let by_chance = 4.0 * (2.0 / count).sqrt();
        (rise > by_chance).then(|| Shift {
            metres,
            se_m: (probe_m / ((rise - by_chance) * count).sqrt()).hypot(fine_m),
            left_m,
        })
    }
}

/// Along the course of the first pass.
type Placed<'a> = (f64, &'a Reading);

/// The mean square difference, after each gate's level and its dependence on height are taken out, and its count.
fn misfit(ours: &[Placed], theirs: &[Placed], shift_m: f64, longest_step_m: f64) -> Option<(f64, f64)> {
    // For each gate, the weighted sums of 1, x, y, xx, xy and yy, with x the difference in height; and the count.
    let mut sums = vec![([0.0; 6], 0.0); ours.first()?.1.gates.len()];
    let mut next = 1;
    for &(along_m, own) in ours {
        let at_m = along_m + shift_m;
        next += theirs[next..].iter().take_while(|(their_m, _)| *their_m < at_m).count();
        let Some(&[(from_m, from), (to_m, to)]) = theirs.get(next - 1..=next) else { break };
        if !(from_m..=to_m).contains(&at_m) || !(f64::EPSILON..=longest_step_m).contains(&(to_m - from_m)) {
            continue;
        }
        let share = (at_m - from_m) / (to_m - from_m);
        // A value between two soundings has less noise, which would otherwise draw the shift towards it.
        let weight = (1.0 + share.powi(2) + (1.0 - share).powi(2)).recip();
        let x = own.ln_height - from.ln_height - share * (to.ln_height - from.ln_height);
        for (gate, (sums, count)) in sums.iter_mut().enumerate() {
            let y =
                f64::from(own.gates[gate] - from.gates[gate]) - share * f64::from(to.gates[gate] - from.gates[gate]);
            if y.is_finite() {
                sums.iter_mut().zip([1.0, x, y, x * x, x * y, y * y]).for_each(|(sum, term)| *sum += weight * term);
                *count += 1.0;
            }
        }
    }
    let (mut squares, mut total) = (0.0, 0.0);
    for ([w, x, y, xx, xy, yy], count) in sums.into_iter().filter(|(_, count)| *count >= LEAST_SOUNDINGS as f64) {
        let (xx, xy, yy) = (xx - x * x / w, xy - x * y / w, yy - y * y / w);
        (squares, total) = (squares + yy - xy * xy / xx.max(1e-9), total + count);
    }
    (squares > 0.0).then(|| (squares / total, total))
}

impl Measurements<'_> {
    /// Only a warning, since a lag can be taken out after the flight.
    pub(super) fn lag_check(&self, lag: Option<&Lag>) -> Check {
        let limit_m = self.settings.qa.lag_m;
        let Some(&Lag { lag_m, lag_se_m, lag_s, comparisons, is_from_repeats }) = lag else {
            return skipped(
                NAME,
                "needs a line flown both ways, or three neighbours flown to and fro, over ground that changes, and a lag under 100 m",
            );
        };
        let is_off = lag_m.abs() - 3.0 * lag_se_m > limit_m;
        if lag_se_m > WORST_ERROR_SHARE * limit_m && !is_off {
            return skipped(
                NAME,
                &format!("the ground changes too little to fix the lag better than to {lag_se_m:.0} m"),
            );
        }
        let seconds = lag_s.map_or_else(String::new, |lag_s| format!(" ({lag_s:+.2} s)"));
        let source = if is_from_repeats { "repeat lines" } else { "neighbouring lines" };
        let summary = format!(
            "the gates lag the positions by {lag_m:+.1} ± {lag_se_m:.1} m{seconds}, from {source} ({comparisons}); the limit is {limit_m} m"
        );
        let side = if lag_m > 0.0 { "ahead of" } else { "behind" };
        let problem =
            is_off.then(|| format!("the ground's features are placed {:.0} m {side} where they are", lag_m.abs()));
        problem.into_iter().collect::<Problems>().check(NAME, Outcome::Warn, summary)
    }
}
