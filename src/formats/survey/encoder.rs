//! Samples to comma-separated rows.

use std::fmt::Write as _;
use std::io::{self, Write};

use aipwatch_engine::System;

use super::columns::{Numbered, fold};
use super::mapping::labels;
use crate::formats::input::{ColumnKey, GateColumns, InputSettings, Role};
use crate::survey::Sample;

/// Writes samples as CSV that reads back without any `[input]` settings.
pub struct SampleWriter<W> {
    out: W,
    encoder: Encoder,
}

impl<W: Write> SampleWriter<W> {
    pub fn new(mut out: W, system: &System) -> io::Result<Self> {
        let encoder = Encoder::new(&InputSettings::default(), system);
        writeln!(out, "{}", encoder.header())?;
        Ok(Self { out, encoder })
    }

    pub fn write(&mut self, sample: &Sample) -> io::Result<()> {
        writeln!(self.out, "{}", self.encoder.encode(sample))
    }

    /// Flushes, which dropping would do without a word on failure.
    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Content {
    Scalar(Role),
    Gate { moment: usize, gate: usize },
    Noise { moment: usize, gate: usize },
}

/// A column, which moments with rows of their own may share.
#[derive(Debug, Clone, Default)]
struct Slot {
    name: String,
    contents: Vec<Content>,
}

/// Lays rows out as `[input]` reads them: numbered columns in their places, then the named ones, then whatever else a
/// sample has, under the default names.
#[derive(Clone)]
pub struct Encoder {
    input: InputSettings,
    system: System,
    slots: Vec<Slot>,
    /// How many of the columns `[input]` asks for.
    pub mapped: usize,
}

impl Encoder {
    pub fn new(input: &InputSettings, system: &System) -> Self {
        let mut wanted = Vec::new();
        let default_name = |role: Role| role.default_column().unwrap_or_else(|| role.key());
        for role in Role::ALL {
            wanted.extend(input.column(role).map(|key| (key.clone(), default_name(role), Content::Scalar(role))));
        }
        for (moment, name) in system.moments.iter().map(|moment| &moment.name).enumerate() {
            let count = system.moments[moment].gates.len();
            for (gate, key) in keys(&input.gate_columns(name), count).enumerate() {
                wanted.push((key, format!("{name}_{:02}", gate + 1), Content::Gate { moment, gate }));
            }
            for (gate, key) in input.noise.get(name).into_iter().flat_map(|columns| keys(columns, count)).enumerate() {
                wanted.push((key, format!("{name}_noise_{:02}", gate + 1), Content::Noise { moment, gate }));
            }
        }
        wanted.sort_by_key(|(key, ..)| matches!(key, ColumnKey::Name(_)));

        let mut slots: Vec<Slot> = Vec::new();
        for (key, default, content) in wanted {
            let (index, name) = match key {
                ColumnKey::Number(number) => (number - 1, default),
                ColumnKey::Name(name) => (slots.iter().position(|slot| slot.name == name).unwrap_or(slots.len()), name),
            };
            slots.resize(slots.len().max(index + 1), Slot::default());
            slots[index].name = name;
            slots[index].contents.push(content);
        }
        let mapped = slots.len();
        let unmapped = Role::ALL.into_iter().filter(|&role| input.column(role).is_none());
        let extras = unmapped
            .filter_map(|role| Some(Slot { name: role.default_column()?, contents: vec![Content::Scalar(role)] }));
        let extras: Vec<_> =
            extras.filter(|extra| slots.iter().all(|slot| fold(&slot.name) != fold(&extra.name))).collect();
        // With nothing mapped, people expect the position ahead of the gates.
        let at = if Role::ALL.iter().all(|&role| input.column(role).is_none())
            && input.gates.is_empty()
            && input.noise.is_empty()
        {
            0
        } else {
            mapped
        };
        slots.splice(at..at, extras);
        for (number, slot) in (1..).zip(&mut slots).filter(|(_, slot)| slot.name.is_empty()) {
            slot.name = format!("unused_{number}");
        }
        Self { input: input.clone(), system: system.clone(), mapped: if at == 0 { slots.len() } else { mapped }, slots }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.slots.iter().map(|slot| slot.name.as_str())
    }

    pub fn header(&self) -> String {
        self.names().map(quoted).collect::<Vec<_>>().join(",")
    }

    /// One row; or, where `[input]` has a moment column, a line for each moment that the sample holds.
    pub fn encode(&self, sample: &Sample) -> String {
        if self.input.moment.is_none() {
            return self.row(sample, None);
        }
        let held = |range: &std::ops::Range<usize>| sample.gates[range.clone()].iter().any(|gate| !gate.is_nan());
        let moments = self.system.gate_ranges().enumerate().filter(|(_, range)| held(range));
        let rows: Vec<_> = moments.map(|(moment, _)| self.row(sample, Some(moment))).collect();
        if rows.is_empty() { self.row(sample, Some(0)) } else { rows.join("\n") }
    }

    fn row(&self, sample: &Sample, only: Option<usize>) -> String {
        let scale = self.input.units.unwrap_or_default().in_picovolts();
        let starts: Vec<_> = self.system.gate_ranges().map(|range| range.start).collect();
        let belongs = |content: &&Content| match **content {
            Content::Scalar(_) => true,
            Content::Gate { moment, .. } | Content::Noise { moment, .. } => only.is_none_or(|only| only == moment),
        };
        let mut row = String::new();
        for slot in &self.slots {
            let number = match slot.contents.iter().find(belongs).copied() {
                None => None,
                Some(Content::Scalar(Role::Line)) => {
                    row += &quoted(&sample.line);
                    None
                }
                Some(Content::Scalar(Role::Moment)) => {
                    row += &quoted(&labels(&self.input, &self.system, only.unwrap_or(0))[0]);
                    None
                }
                Some(Content::Scalar(role)) => {
                    role.value_in(sample).map(|value| value / self.input.scale(role).unwrap_or(1.0))
                }
                Some(Content::Gate { moment, gate }) => {
                    Some(sample.gates[starts[moment] + gate] / scale * f64::from(self.input.sign.unwrap_or(1)))
                }
                Some(Content::Noise { moment, gate }) => sample.noise.as_ref().map(|noise| {
                    let at = starts[moment] + gate;
                    noise[at] / if self.input.noise_is_relative { sample.gates[at].abs() } else { scale }
                }),
            };
            if let Some(number) = number.filter(|number| number.is_finite()) {
                write!(row, "{number:?}").expect("a string takes any text");
            }
            row.push(',');
        }
        row.pop();
        row
    }
}

/// A key for each of `count` columns, such that `columns` finds them again.
fn keys(columns: &GateColumns, count: usize) -> impl Iterator<Item = ColumnKey> {
    (0..count).map(move |gate| match columns {
        GateColumns::Array(name) => ColumnKey::Name(format!("{name}_{:02}", gate + 1)),
        GateColumns::Range { first, .. } if gate == 0 => first.clone(),
        GateColumns::Range { last, .. } if gate == count - 1 => last.clone(),
        GateColumns::Range { first: ColumnKey::Number(first), .. } => ColumnKey::Number(first + gate),
        GateColumns::Range { first: ColumnKey::Name(first), .. } => ColumnKey::Name(match Numbered::of(first) {
            Some(Numbered { stem, number, digits, tail }) => format!("{stem}{:0digits$}{tail}", number + gate),
            None => format!("{first}_plus_{gate}"),
        }),
    })
}

/// Quotes whatever could be taken for a separator or a comment.
fn quoted(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "_-.[]".contains(c)) {
        return text.to_owned();
    }
    format!("\"{}\"", text.replace('"', "\"\"").replace(char::is_control, " "))
}
