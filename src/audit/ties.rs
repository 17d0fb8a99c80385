//! The differences where tie lines cross, and the level of each line that they show.

use std::collections::BTreeMap;

use super::{Measurements, Problems, skipped};
use crate::ledger::{Crossing, Level, Ratios};
use crate::records::statistics::{SD_PER_MEDIAN_DEVIATION, Tally, median};
use crate::store::report::{Check, LineLevel, Outcome, TieDifference, Ties};

const NAME: &str = "tie_lines";
/// Fewer cannot show their own scatter.
const LEAST_CROSSINGS: usize = 4;
const POLISHES: usize = 8;

/// The natural logarithm of the later pass over the earlier, once height is allowed for.
struct Difference {
    passes: [u64; 2],
    ln_ratio: f64,
}

impl Measurements<'_> {
    pub(super) fn ties(&self) -> Ties {
        let ledger = &self.report.lists.ledger;
        let line = |pass: u64| ledger.pass(pass).map_or_else(String::new, |account| account.line.clone());
        let (moments, mut ties) = (&self.settings.system.moments, Ties::default());
        for (index, moment) in [moments.first(), moments[1..].last()].into_iter().flatten().enumerate() {
            let read: Vec<(&Crossing, Ratios)> =
                ledger.crossings.iter().filter_map(|one| Some((one, one.ratios[index]?))).collect();
            let ratios: Vec<Ratios> = read.iter().map(|(_, ratios)| *ratios).collect();
            let Some(Level { power, .. }) = Level::fit(&ratios).filter(|_| read.len() >= LEAST_CROSSINGS) else {
                continue;
            };
            let difference = |(crossing, ratios): &(&Crossing, Ratios)| Difference {
                passes: crossing.passes,
                ln_ratio: ratios.signal - power * ratios.height,
            };
            let differences: Vec<Difference> = read.iter().map(difference).collect();
            ties.crossings.extend(read.iter().zip(&differences).map(|((crossing, _), difference)| TieDifference {
                line: line(crossing.passes[1]),
                earlier_line: line(crossing.passes[0]),
                at: crossing.at,
                moment: moment.name.clone(),
                difference: difference.ln_ratio.exp_m1(),
            }));
            ties.levels.extend(levels(&differences, power).into_iter().map(|(pass, crossings, level)| LineLevel {
                line: line(pass),
                pass,
                moment: moment.name.clone(),
                crossings,
                level: level.share(),
                level_se: level.se,
                is_off: level.disagrees(self.settings.qa.repeat_level),
            }));
        }
        ties
    }

    /// Only a warning, since ground that changes quickly looks different from two directions.
    pub(super) fn tie_check(&self, ties: &Ties) -> Check {
        let Some(usual) = median(ties.crossings.iter().map(|crossing| crossing.difference.abs())) else {
            return skipped(
                NAME,
                &format!("needs {LEAST_CROSSINGS} places where lines cross, with a clear signal and no fault"),
            );
        };
        let off = ties.levels.iter().filter(|level| level.is_off).map(
            |LineLevel { line, moment, level, crossings, .. }| {
                format!(
                    "line {line}: {moment} reads {:+.1}% against the median line, at {crossings} crossings",
                    100.0 * level
                )
            },
        );
        let summary = format!(
            "{} comparisons where lines cross differ by {:.1}% in the median; the limit on a line's level is {:.0}%",
            ties.crossings.len(),
            100.0 * usual,
            100.0 * self.settings.qa.repeat_level
        );
        let mut problems: Problems = off.collect();
        if usual > self.settings.qa.repeat_scatter {
            problems.push(|| {
                "the crossings differ by more than repeat_scatter; look for a lag, or a change of gain".to_owned()
            });
        }
        problems.check(NAME, Outcome::Warn, summary)
    }
}

/// For each pass, its crossings and how much higher it reads than the usual pass, by median polish.
fn levels(differences: &[Difference], power: f64) -> Vec<(u64, usize, Level)> {
    let mut crossed: BTreeMap<u64, Vec<(u64, f64)>> = BTreeMap::new();
    for &Difference { passes: [earlier, later], ln_ratio } in differences {
        crossed.entry(later).or_default().push((earlier, ln_ratio));
        crossed.entry(earlier).or_default().push((later, -ln_ratio));
    }
    // A tie line crosses many, so it is settled first and one bad line does not move it.
    let mut order: Vec<_> = crossed.iter().collect();
    order.sort_by_key(|(_, others)| std::cmp::Reverse(others.len()));
    let mut levels: BTreeMap<u64, f64> = crossed.keys().map(|&pass| (pass, 0.0)).collect();
    for &(pass, others) in std::iter::repeat_n(&order, POLISHES).flatten() {
        let level = median(others.iter().map(|(other, ln_ratio)| ln_ratio + levels[other]));
        levels.insert(*pass, level.unwrap_or(0.0));
    }
    let usual = median(levels.values().copied()).unwrap_or(0.0);
    // The levels take up part of the scatter, and all of it where there is only one tie line.
    let left: Tally = differences
        .iter()
        .map(|one| (one.ln_ratio - levels[&one.passes[1]] + levels[&one.passes[0]]).powi(2))
        .collect();
    let spare = differences.len() as f64 + 1.0 - levels.len() as f64;
    let scatter = match left.mean().filter(|_| spare >= LEAST_CROSSINGS as f64) {
        Some(mean_square) => (mean_square * left.count / spare).sqrt(),
        None => SD_PER_MEDIAN_DEVIATION * median(levels.values().map(|level| (level - usual).abs())).unwrap_or(0.0),
    };
    let level = |(pass, others): (&u64, &Vec<_>)| {
        (
            *pass,
            others.len(),
            Level { ln_ratio: levels[pass] - usual, se: scatter / (others.len() as f64).sqrt(), power },
        )
    };
    crossed.iter().map(level).collect()
}
