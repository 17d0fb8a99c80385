//! Guesses at what columns hold, from the names that contractors use and from the values. Only `inspect` guesses.

use std::collections::BTreeMap;

use aipwatch_engine::{Component, Field, System};

use super::contents::Contents;
use super::names::{column, find};
use super::noise_columns::is_noise;
use crate::formats::survey_file::{Layout, Numbered, fold};
use crate::settings::{GateUnit, Role};

const FEWEST_GATES: usize = 3;

/// Columns that belong together, in the order of their numbers.
#[derive(Debug, PartialEq)]
pub struct Series {
    pub name: String,
    pub columns: Vec<usize>,
    pub component: Component,
    /// Where the name or the unit tells.
    pub field: Option<Field>,
    /// Why they cannot be gates.
    pub refusal: Option<String>,
}

impl Series {
    /// Whether they could be the gates.
    pub fn decays(&self, contents: &Contents) -> bool {
        let sizes: Vec<_> = self.columns.iter().filter_map(|&index| contents.typical[index]).map(f64::abs).collect();
        // Gates of the on-time may come first, and rise.
        let peak = (0..sizes.len().div_ceil(3)).max_by(|&one, &other| sizes[one].total_cmp(&sizes[other]));
        let sizes = &sizes[peak.unwrap_or(0)..];
        let falling = sizes.windows(2).filter(|pair| pair[1] < pair[0]).count();
        let unit = contents.layout.columns[self.columns[0]].unit.as_deref();
        let likely = match *sizes {
            [first, .., last] => first > 5.0 * last && 3 * falling > 2 * (sizes.len() - 1),
            _ => !contents.has_rows() && unit.and_then(GateUnit::parse).is_some(),
        };
        likely && self.refusal.is_none() && !is_noise(&self.name)
    }

    /// TEMPEST's HPRG data have been corrected for height, pitch, roll and geometry.
    pub fn is_corrected(&self) -> bool {
        let name = fold(&self.name);
        name.contains("hprg") && !name.contains("nonhprg")
    }

    /// The 2 of `DBDT_Ch2GT` or `Gate_Ch02`.
    pub fn channel(&self) -> Option<usize> {
        let name = fold(&self.name);
        let rest = name.rsplit_once("ch")?.1;
        rest.strip_suffix("gt").unwrap_or(rest).parse().ok()
    }

    pub fn low_or_high(&self) -> Option<&'static str> {
        let name = fold(&self.name);
        ["LM", "HM"].into_iter().find(|moment| name.contains(&moment.to_lowercase()))
    }
}

pub fn series(contents: &Contents) -> Vec<Series> {
    let columns = &contents.layout.columns;
    let mut arrays: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (index, column) in columns.iter().enumerate() {
        if let Some(numbered) = Numbered::of(column.bare_name()) {
            arrays.entry(numbered.array()).or_default().push((numbered.number, index));
        }
    }
    let named = arrays.into_iter().filter(|(_, members)| members.len() >= FEWEST_GATES).map(|(name, mut members)| {
        members.sort_unstable();
        let first = &columns[members[0].1];
        let unit = first.unit.as_deref().and_then(|text| GateUnit::parse(text).or(GateUnit::of_raw(text)));
        let (component, field) = first.quantity().unwrap_or_default();
        let field = field.or(unit.and_then(GateUnit::field));
        // A fixed-wing system file says for what moment its B field is.
        let unusable_unit = || GateUnit::refusal(first.unit.as_ref()?).filter(|_| field != Some(Field::B));
        Series {
            name: name.to_owned(),
            columns: members.into_iter().map(|(_, index)| index).collect(),
            component: component.unwrap_or_default(),
            field,
            refusal: first.quantity().err().map(str::to_owned).or_else(unusable_unit),
        }
    });
    let mut found: Vec<_> = named.collect();
    if !contents.layout.has_names() {
        found = decaying_runs(contents);
    }
    found.sort_by_key(|series| series.columns[0]);
    found
}

/// Without names, gates show as long runs of columns that each are a little less than the one before.
fn decaying_runs(contents: &Contents) -> Vec<Series> {
    let follows = |&before: &usize, &after: &usize| {
        let ratio = contents.typical[after].zip(contents.typical[before]).map(|(after, before)| after / before);
        ratio.is_some_and(|ratio| (0.15..1.3).contains(&ratio))
    };
    let indices: Vec<_> = (0..contents.typical.len()).collect();
    let series = |run: &[usize]| Series {
        name: format!("columns from {}", run[0] + 1),
        columns: run.to_vec(),
        component: Component::Z,
        field: None,
        refusal: None,
    };
    indices.chunk_by(follows).filter(|run| run.len() >= 8).map(series).collect()
}

/// A name and the columns for each moment. Of several stages of processing it takes the final one, or else the first.
/// Under a loop it takes Z dB/dt alone, and of a bird both components.
pub fn moments<'a>(contents: &Contents, series: &'a [Series]) -> Vec<(String, &'a Series)> {
    let mut moments: Vec<(String, &Series)> = Vec::new();
    let is_towed = receiver_position_m(contents).is_some_and(|at_m| !System::could_carry(at_m));
    let is_usual = |series: &Series| is_towed || (series.component == Component::Z && series.field != Some(Field::B));
    for series in series.iter().filter(|series| series.decays(contents) && is_usual(series)) {
        let name = fold(&series.name);
        let moment = match (series.low_or_high(), series.channel()) {
            _ if !contents.layout.has_names() => format!("M{}", moments.len() + 1),
            _ if is_towed => format!("{:?}", series.component),
            (Some(moment), _) => moment.to_owned(),
            (None, Some(1)) => "LM".to_owned(),
            (None, Some(2)) => "HM".to_owned(),
            _ => "Z".to_owned(),
        };
        match moments.iter_mut().find(|(known, _)| *known == moment) {
            Some((_, chosen)) if name.contains("final") => *chosen = series,
            Some(_) => {}
            None => moments.push((moment, series)),
        }
    }
    if !is_towed && moments.iter().any(|(name, _)| name != "Z") {
        moments.retain(|(name, _)| name != "Z");
    }
    moments
}

/// The moment that the name of a file or a system speaks of.
pub fn low_or_high(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    let says = |words: [&str; 3]| name.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word));
    says(["lm", "low", "lowmoment"]).then_some("LM").or(says(["hm", "high", "highmoment"]).then_some("HM"))
}

/// The edges of gates that adjoin, from their rising centres. There are at least two.
pub fn gates_from_centres(centres_s: &[f64]) -> Vec<[f64; 2]> {
    let between: Vec<_> = centres_s.windows(2).map(|pair| (pair[0] * pair[1]).sqrt()).collect();
    let half_width = |index: usize| match (index.checked_sub(1).map(|before| between[before]), between.get(index)) {
        (Some(open_s), Some(close_s)) => 0.5 * (close_s - open_s),
        (Some(edge_s), None) | (None, Some(&edge_s)) => (edge_s - centres_s[index]).abs(),
        (None, None) => 0.0,
    };
    (0..centres_s.len()).map(|index| [-1.0, 1.0].map(|side| centres_s[index] + side * half_width(index))).collect()
}

/// The `time_units` of a column whose values do not look like seconds.
pub fn time_units(contents: &Contents, index: usize) -> Option<&'static str> {
    let values: Vec<_> = contents.column(index).collect();
    let span = values.iter().fold(f64::MIN, |a, &b| a.max(b)) - values.iter().fold(f64::MAX, |a, &b| a.min(b));
    // Spreadsheets count days from 1900: these are the years 1995 to 2064.
    if !values.is_empty() && values.iter().all(|day| (35_000.0..60_000.0).contains(day)) {
        let name = fold(&contents.layout.columns[index].name);
        if ["datetime", "timestamp"].contains(&name.as_str()) && span < 1000.0 {
            return Some("days");
        }
    }
    let is_clock = |time: &f64| (0.0..240_000.0).contains(time) && time % 100.0 < 60.0 && time % 1e4 < 6000.0;
    (values.len() >= 30 && span > 100.0 && values.iter().all(is_clock)).then_some("hhmmss")
}

/// As `utm_zone` is written, where the file names a zone on a datum that is close to WGS 84.
pub fn utm_zone(layout: &Layout) -> Option<String> {
    let name = fold(layout.coordinate_system.as_ref()?);
    let number = |start: &str| name.split_once(start)?.1.get(..2)?.parse().ok().filter(|zone| (1..=60).contains(zone));
    let south = number("epsg327").or(number("mgazone")).map(|zone: u8| format!("{zone} south"));
    south.or(number("epsg326").map(|zone| format!("{zone} north")))
}

/// Early gates lie between about 0.03 and 30000 of their field's own unit. Files are mostly in that, or in volts.
pub fn unit(first_gate: f64, field: Field) -> GateUnit {
    let likely = |unit: &GateUnit| unit.size().is_some_and(|size| (0.01..1e5).contains(&(first_gate.abs() * size)));
    let usual = GateUnit::all(field).filter(|&unit| is_usual(unit));
    usual.chain(GateUnit::all(field)).find(likely).unwrap_or(GateUnit::of(field))
}

pub fn is_usual(unit: GateUnit) -> bool {
    unit.size().is_none_or(|size| [1.0, 1e12].contains(&size))
}

/// Forward, left and up: the standard separation if the file has one, or else the typical.
pub fn receiver_position_m(contents: &Contents) -> Option<[f64; 3]> {
    let layout = &contents.layout;
    let along = |standard, role| contents.typical[find(layout, &[standard]).or(column(layout, role))?];
    let left_m = find(layout, &["txrxdy"]).and_then(|index| contents.typical[index]).unwrap_or(0.0);
    Some([along("hsepstd", Role::ReceiverForward)?, left_m, along("vsepstd", Role::ReceiverUp)?])
}
