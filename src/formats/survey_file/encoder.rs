//! Samples to comma-separated rows.

use std::fmt::Write as _;
use std::io::{self, Write};

use aipwatch_engine::{Moment, System};

use super::columns::{Numbered, fold};
use super::mapping::labels;
use super::{clock, tilt};
use crate::records::Sample;
use crate::settings::{ColumnKey, GateChoice, GateColumns, InputSettings, Role, TimeUnit};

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
    /// One a moment.
    gate_factors: Vec<f64>,
    slots: Vec<Slot>,
    /// How many of the columns `[input]` asks for.
    pub mapped: usize,
}

impl Encoder {
    pub fn new(input: &InputSettings, system: &System) -> Self {
        let (mut wanted, mut extras) = (Vec::new(), Vec::new());
        for role in Role::ALL {
            let content = Content::Scalar(role);
            match (input.column(role), role.default_column()) {
                (Some(key), default) => wanted.push(Wanted::new(key, default.unwrap_or_else(|| role.key()), content)),
                // Senders without a header rely on the number of default columns.
                (None, _)
                    if matches!(role, Role::Elevation | Role::PowerLineMonitor)
                        || (role.is_of_receiver() && !system.towed) => {}
                (None, Some(name)) => extras.push(Wanted { number: None, name, content }),
                (None, None) => {}
            }
        }
        // With nothing mapped, the defaults are the mapping.
        if wanted.is_empty() && input.gates.is_empty() {
            wanted.append(&mut extras);
        }
        for (moment, Moment { name, gates, .. }) in system.moments.iter().enumerate() {
            let choice = input.used_gates.get(name);
            wanted.extend(series(&input.gate_columns(name), name, gates.len(), choice, |gate| Content::Gate {
                moment,
                gate,
            }));
            if let Some(columns) = input.noise.get(name) {
                wanted.extend(series(columns, &format!("{name}_noise"), gates.len(), choice, |gate| Content::Noise {
                    moment,
                    gate,
                }));
            }
        }

        // A range may end in gates that are not used.
        let range_ends =
            input.gates.values().chain(input.noise.values()).filter_map(|columns| Some(columns.numbers()?.1));
        let last_number = wanted.iter().filter_map(|column| column.number).chain(range_ends).max().unwrap_or(0);
        let unused = |number| Slot { name: format!("unused_{number}"), contents: Vec::new() };
        let mut slots: Vec<_> = (1..=last_number).map(unused).collect();
        for Wanted { number, name, content } in wanted {
            match number.map(|number| number - 1).or_else(|| slots.iter().position(|slot| slot.name == name)) {
                Some(index) => {
                    slots[index].name = name;
                    slots[index].contents.push(content);
                }
                None => slots.push(Slot { name, contents: vec![content] }),
            }
        }
        let mapped = slots.len();
        extras.retain(|extra| slots.iter().all(|slot| fold(&slot.name) != fold(&extra.name)));
        slots.extend(extras.into_iter().map(|extra| Slot { name: extra.name, contents: vec![extra.content] }));
        let factor = |moment| input.gate_factor(input.assumed_unit(moment), moment).unwrap_or(f64::NAN);
        let gate_factors = system.moments.iter().map(factor).collect();
        Self { input: input.clone(), system: system.clone(), gate_factors, slots, mapped }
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
        let current_a = if self.input.divide_by_current { sample.current_a.map_or(f64::NAN, f64::abs) } else { 1.0 };
        let area_share =
            if self.input.tilt_corrected { tilt::level_area_share(sample.pitch_deg, sample.roll_deg) } else { 1.0 };
        let scale = |moment: usize| self.gate_factors[moment] * area_share / current_a;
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
                Some(Content::Scalar(role)) => role.value_in(sample).map(|value| self.as_written(role, value)),
                Some(Content::Gate { moment, gate }) => Some(sample.gates[starts[moment] + gate] / scale(moment)),
                Some(Content::Noise { moment, gate }) => sample.noise.as_ref().map(|noise| {
                    let at = starts[moment] + gate;
                    noise[at] / if self.input.noise_is_relative { sample.gates[at].abs() } else { scale(moment).abs() }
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

    fn as_written(&self, role: Role, value: f64) -> f64 {
        let factor = self.input.unit_factor(role).unwrap_or(1.0);
        match role {
            Role::Time if self.input.time_units == Some(TimeUnit::Clock) => clock::to_hhmmss(value),
            Role::Height => (value - self.input.height_offset_m.unwrap_or(0.0)) / factor,
            _ => value / factor,
        }
    }
}

/// A column that the settings ask for.
struct Wanted {
    number: Option<usize>,
    name: String,
    content: Content,
}

impl Wanted {
    fn new(key: &ColumnKey, default_name: String, content: Content) -> Self {
        match key {
            ColumnKey::Number(number) => Self { number: Some(*number), name: default_name, content },
            ColumnKey::Name(name) => Self { number: None, name: name.clone(), content },
        }
    }
}

/// `count` columns, placed and named so that `columns` finds them again.
fn series(
    columns: &GateColumns,
    stem: &str,
    count: usize,
    choice: Option<&GateChoice>,
    content: impl Fn(usize) -> Content,
) -> Vec<Wanted> {
    use {ColumnKey::*, GateColumns::*};
    let numbers =
        columns.numbers().zip(choice).map(|((first, last), choice)| choice.pick(&Vec::from_iter(first..=last)));
    let column = |gate: usize| {
        let name = match columns {
            Array(name) => format!("{name}_{:02}", gate + 1),
            Range { first: Name(name), .. } if gate == 0 => name.clone(),
            Range { last: Name(name), .. } if gate == count - 1 => name.clone(),
            Range { first: Name(first), .. } => match Numbered::of(first) {
                Some(Numbered { stem, number, digits, tail }) => format!("{stem}{:0digits$}{tail}", number + gate),
                None => format!("{first}_plus_{gate}"),
            },
            Range { .. } => format!("{stem}_{:02}", gate + 1),
        };
        let number = match columns {
            Range { first: Number(first), .. } => Some(first + gate),
            Range { last: Number(last), .. } => (last + gate).checked_sub(count).map(|index| index + 1),
            _ => None,
        };
        Wanted { number: numbers.as_ref().map(|numbers| numbers[gate]).or(number), name, content: content(gate) }
    };
    (0..count).map(column).collect()
}

/// Quotes whatever could be taken for a separator or a comment.
fn quoted(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "_-.[]".contains(c)) {
        return text.to_owned();
    }
    format!("\"{}\"", text.replace('"', "\"\"").replace(char::is_control, " "))
}
