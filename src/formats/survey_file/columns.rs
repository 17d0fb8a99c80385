//! Finds the columns that the settings name.

use aipwatch_engine::{Component, Field, Moment};
use anyhow::{anyhow, bail, ensure};

use super::layout::Layout;
use crate::formats::text::decode;
use crate::records::{closest, printable};
use crate::settings::{ColumnKey, GateChoice, GateColumns};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Column {
    pub name: String,
    pub unit: Option<String>,
    pub null: Option<f64>,
    pub description: String,
    /// The centre of the gate that it holds, where the header says.
    pub gate_time_s: Option<f64>,
}

impl Column {
    /// From a header cell, which may end in a unit: `Height (ft)`, `Height [ft]` or `Height_ft`.
    pub fn from_header(cell: &[u8]) -> Self {
        let name = decode(cell).trim().to_owned();
        let feet = || ["_ft", "_feet"].iter().any(|end| name.to_lowercase().ends_with(end)).then_some("ft");
        Self { unit: split_unit(&name).1.or_else(feet).map(str::to_owned), name, ..Self::default() }
    }

    pub fn bare_name(&self) -> &str {
        split_unit(&self.name).0
    }

    /// Why the gates of `moment` cannot be read from this column, going by its name and description.
    pub fn unfit_for(&self, moment: &Moment) -> Option<&'static str> {
        match self.quantity() {
            Err(cause) => Some(cause),
            Ok((Some(Component::X), _)) if moment.component != Component::X => {
                Some("the horizontal X component, but its moment lacks component = \"x\"")
            }
            Ok((Some(Component::Z), _)) if moment.component != Component::Z => {
                Some("the Z component, but its moment has component = \"x\"")
            }
            Ok((_, Some(Field::B))) if moment.field != Field::B => {
                Some("the B field, but its moment lacks field = \"B\"")
            }
            Ok(_) => None,
        }
    }

    /// What its name and description say that it holds, or what that is if it is not modelled.
    pub fn quantity(&self) -> Result<(Option<Component>, Option<Field>), &'static str> {
        let name = Numbered::of(self.bare_name()).map_or(self.bare_name(), |numbered| numbered.stem).to_lowercase();
        let words: Vec<_> = name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        let is = |axes: &[char], kinds: &[&str]| {
            let rests = words.iter().flat_map(|word| kinds.iter().filter_map(move |kind| word.strip_prefix(kind)));
            rests
                .filter_map(|rest| rest.strip_prefix(axes))
                .any(|stage| ["", "dt", "ch", "gt", "raw", "comp", "filt", "final", "lm", "hm"].contains(&stage))
        };
        let description = self.description.to_lowercase().replace('-', " ");
        let says = |phrases: &[&str]| phrases.iter().any(|phrase| description.contains(phrase));
        let is_along = |axis: char| is(&[axis], &["", "sf", "bf", "b", "em", "lm", "hm", "db", "dbdt"]);
        if is_along('y') {
            return Err("the horizontal Y component, which is not modelled");
        }
        let component = match is_along('x') || says(&[" x component"]) {
            true => Some(Component::X),
            false => is_along('z').then_some(Component::Z),
        };
        let is_b = is(&['x', 'z'], &["bf", "b"]) && !name.contains("dt") || says(&[" b field"]);
        Ok((component, is_b.then_some(Field::B)))
    }
}

fn split_unit(name: &str) -> (&str, Option<&str>) {
    let inner = name.strip_suffix([')', ']']).unwrap_or_default();
    let opens = inner.match_indices(['(', '[']).map(|(at, _)| at);
    let unit_at = opens.filter(|&at| at > 0).find(|&at| inner[at + 1..].starts_with(|c: char| !c.is_ascii_digit()));
    unit_at.map_or((name, None), |at| (name[..at].trim_end(), Some(&inner[at + 1..])))
}

/// A name that ends in a number: `z07`, `Z_Ch7`, `SFz[7]`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Numbered<'a> {
    pub stem: &'a str,
    pub number: usize,
    pub digits: usize,
    pub tail: &'a str,
}

impl<'a> Numbered<'a> {
    pub fn of(name: &'a str) -> Option<Self> {
        let (body, tail) = name.split_at(name.trim_end_matches([']', ')', '}', '_']).len());
        let (stem, digits) = body.split_at(body.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        Some(Self { stem, number: digits.parse::<u32>().ok()? as usize, digits: digits.len(), tail })
    }

    /// The stem without the bracket or underscore that joins it to the number.
    pub fn array(&self) -> &'a str {
        self.stem.strip_suffix(['[', '(', '{', '_', ' ', '.']).unwrap_or(self.stem)
    }
}

/// A name without case, spaces or punctuation.
pub fn fold(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Layout {
    /// For messages: `column 5 (height)`.
    pub fn describe(&self, index: usize) -> String {
        match self.columns[index].name.as_str() {
            "" => format!("column {}", index + 1),
            name => format!("column {} ({})", index + 1, printable(name)),
        }
    }

    /// The columns of this name, by the strictest likeness that finds any.
    pub fn named(&self, name: &str) -> Vec<usize> {
        let folded = fold(name);
        let likenesses: [&dyn Fn(&Column) -> bool; 3] = [
            &|column| column.name == name.trim(),
            &|column| column.name.eq_ignore_ascii_case(name.trim()),
            &|column| !folded.is_empty() && fold(column.bare_name()) == folded,
        ];
        let found = likenesses.map(|like| (0..self.columns.len()).filter(|&at| like(&self.columns[at])).collect());
        found.into_iter().find(|found: &Vec<_>| !found.is_empty()).unwrap_or_default()
    }

    pub fn find(&self, key: &ColumnKey) -> anyhow::Result<usize> {
        let count = self.columns.len();
        match key {
            ColumnKey::Number(number) if *number <= count => Ok(number - 1),
            ColumnKey::Number(number) => bail!("there is no column {number}; the rows have {count}"),
            ColumnKey::Name(name) => match self.named(name)[..] {
                [index] => Ok(index),
                [] => Err(self.unknown(name, self.columns.iter().map(|column| column.name.as_str()))),
                [first, second, ..] => {
                    bail!("columns {} and {} are both called {key}; give the number", first + 1, second + 1)
                }
            },
        }
    }

    /// The `count` columns of one moment, in gate order.
    pub fn find_gates(
        &self,
        wanted: &GateColumns,
        count: usize,
        choice: Option<&GateChoice>,
    ) -> anyhow::Result<Vec<usize>> {
        let found = match wanted {
            GateColumns::Array(name) => self.array(name)?,
            GateColumns::Range { first, last } => {
                let ends = (self.find(first)?, self.find(last)?);
                let by_name = matches!((first, last), (ColumnKey::Name(_), ColumnKey::Name(_)));
                match by_name.then(|| self.series(ends.0, ends.1)).flatten() {
                    Some(series) => self.in_order(series)?,
                    None => (ends.0..=ends.1).collect(),
                }
            }
        };
        let (Some(&first), Some(&last)) = (found.first(), found.last()) else { bail!("`last` comes before `first`") };
        let found = choice.map(|choice| choice.pick(&found)).unwrap_or(found);
        ensure!(
            found.len() == count,
            "{} to {} are {} columns, but the moment has {count} gates; name the right ones with {{ first, last }}",
            self.describe(first),
            self.describe(last),
            found.len()
        );
        Ok(found)
    }

    /// The column that says whether this gate is in use: `DBDT_INUSE_Ch1GT5` for `DBDT_Ch1GT5`, or `InUse_Ch01[4]` for
    /// `Gate_Ch01[4]`. One for each of `gates`.
    pub fn in_use_columns(&self, gates: &[usize]) -> Vec<Option<usize>> {
        let switches = self.numbered().filter_map(|(switch, index)| {
            let stem = fold(switch.stem);
            stem.contains("inuse").then(|| (stem.replace("inuse", ""), switch.number, index))
        });
        let switches: Vec<_> = switches.collect();
        let switch_of = |&gate: &usize| {
            let gate = Numbered::of(self.columns[gate].bare_name())?;
            let stem = fold(gate.stem);
            let own = switches.iter().filter(|(rest, number, _)| *number == gate.number && stem.ends_with(rest));
            own.max_by_key(|(rest, ..)| rest.len()).map(|&(.., index)| index)
        };
        gates.iter().map(switch_of).collect()
    }

    fn numbered(&self) -> impl Iterator<Item = (Numbered<'_>, usize)> {
        self.columns.iter().enumerate().filter_map(|(at, column)| Some((Numbered::of(column.bare_name())?, at)))
    }

    fn array(&self, name: &str) -> anyhow::Result<Vec<usize>> {
        let members = |like: fn(&str, &str) -> bool| -> Vec<_> {
            let within = self.numbered().filter(|(at, _)| like(at.array(), name.trim()) || like(at.stem, name.trim()));
            within.map(|(numbered, index)| (numbered.number, index)).collect()
        };
        let found =
            [members(|a, b| a == b), members(str::eq_ignore_ascii_case)].into_iter().find(|all| !all.is_empty());
        match (found, &self.named(name)[..]) {
            (Some(members), _) => self.in_order(members),
            (None, &[single]) => Ok(vec![single]),
            _ => Err(self.unknown(name, self.numbered().map(|(numbered, _)| numbered.array()))),
        }
    }

    /// Where both ends share a stem: the columns numbered between them, wherever they stand.
    fn series(&self, first: usize, last: usize) -> Option<Vec<(usize, usize)>> {
        let (from, to) =
            (Numbered::of(self.columns[first].bare_name())?, Numbered::of(self.columns[last].bare_name())?);
        let alike = |other: &Numbered| other.stem.eq_ignore_ascii_case(from.stem);
        let between =
            self.numbered().filter(|(other, _)| alike(other) && (from.number..=to.number).contains(&other.number));
        alike(&to).then(|| between.map(|(numbered, index)| (numbered.number, index)).collect())
    }

    fn in_order(&self, mut members: Vec<(usize, usize)>) -> anyhow::Result<Vec<usize>> {
        members.sort_unstable();
        if let Some(pair) = members.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            bail!("{} repeats {}; give the columns by number", self.describe(pair[1].1), self.describe(pair[0].1));
        }
        Ok(members.into_iter().map(|(_, index)| index).collect())
    }

    fn unknown<'a>(&self, name: &str, known: impl Iterator<Item = &'a str>) -> anyhow::Error {
        let advice = match (&self.header_doubt, closest(name, known)) {
            (Some(doubt), _) => doubt.clone(),
            _ if !self.has_names() => "there is no header, so give columns by number".to_owned(),
            (_, Some(meant)) => format!("did you mean \"{}\"?", printable(meant)),
            _ => "`aipwatch inspect` lists the columns".to_owned(),
        };
        anyhow!("no column is called \"{}\"; {advice}", printable(name))
    }
}
