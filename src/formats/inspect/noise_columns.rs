//! Finds the columns that hold the noise of a series of gates.

use std::ops::Range;

use super::contents::Contents;
use super::guess::Series;
use crate::formats::survey_file::fold;

/// A longer word stands before any that it holds.
const NOISE_WORDS: [&str; 8] = ["stddev", "stdev", "std", "noise", "error", "err", "uncertainty", "relunc"];

pub fn is_noise(name: &str) -> bool {
    let name = fold(name);
    NOISE_WORDS.iter().any(|word| name.contains(word)) && !name.contains("plus")
}

/// `DBDT_STD_Ch1GT` of `DBDT_Ch1GT`, `STD_Ch01` of `Gate_Ch01`, or `RelUnc_LM_Z` of `Z_dBdt_LM`.
fn named_for<'a>(gates: &Series, all: &'a [Series]) -> Option<&'a Series> {
    let words = |name: &str| name.split(|c: char| !c.is_alphanumeric()).map(fold).collect::<Vec<_>>();
    let without_noise =
        |name: &str| NOISE_WORDS.iter().chain(&["rel"]).fold(fold(name), |name, word| name.replace(word, ""));
    let alike = all.iter().filter(|other| is_noise(&other.name) && other.columns.len() == gates.columns.len());
    let by_ending = alike.clone().find(|other| fold(&gates.name).ends_with(&without_noise(&other.name)));
    by_ending.or(alike.into_iter().find(|other| {
        let own = words(&other.name).into_iter().map(|word| without_noise(&word));
        own.filter(|word| !word.is_empty() && word != "dbdt").all(|word| words(&gates.name).contains(&word))
    }))
}

pub struct NoiseColumns<'a> {
    pub name: &'a str,
    pub columns: &'a [usize],
    /// They are shares of the gates.
    pub is_relative: bool,
}

/// The standard deviations of these `members` of `gates`, if the file has columns for them, or why those cannot be used.
pub fn of<'a>(
    contents: &Contents,
    gates: &Series,
    members: Range<usize>,
    all: &'a [Series],
) -> Option<Result<NoiseColumns<'a>, String>> {
    let series = named_for(gates, all)?;
    let columns = &series.columns[members];
    let unused =
        |cause: &str| Some(Err(format!("{} is not used as the noise of {}, since {cause}", series.name, gates.name)));
    if columns.iter().flat_map(|&index| contents.column(index)).any(|sd| sd < 0.0) {
        return unused("it has negative values; `nulls` takes those that mean \"missing\"");
    }
    // Noise falls along a decay, but its share of the signal does not.
    let mut typical = columns.iter().filter_map(|&index| contents.typical[index]).filter(|&sd| sd > 0.0);
    let (early, late) = (typical.next(), typical.next_back());
    let is_named_relative = fold(&series.name).contains("rel");
    if is_named_relative && early.is_some_and(|early| early >= 1.0) && late.is_none_or(|late| late >= 1.0) {
        return unused("it looks like percentages, and `noise_is_relative` takes shares");
    }
    let looks_relative =
        early.is_some_and(|early| (1e-3..1.0).contains(&early) && late.is_none_or(|late| late >= 0.9 * early));
    Some(Ok(NoiseColumns { name: &series.name, columns, is_relative: is_named_relative || looks_relative }))
}
