//! Ties the `[input]` settings to the columns of one source, with their units.

use std::ops::Range;

use aipwatch_engine::{Moment, System};
use anyhow::{Context, anyhow, bail, ensure};

use super::layout::Layout;
use super::missing::never_missing;
use crate::records::printable;
use crate::settings::{ColumnKey, GateUnit, HeightUnit, InputSettings, Role, SpeedUnit, TimeUnit};

#[derive(Debug, Clone, Copy)]
pub struct Scalar {
    pub column: usize,
    /// Into metres, seconds or metres a second.
    pub scale: f64,
    /// A time written as hhmmss.
    pub is_clock: bool,
}

#[derive(Debug, Clone)]
pub struct MomentColumns {
    /// Where the moment lies among a sample's gates.
    pub range: Range<usize>,
    pub gates: Vec<usize>,
    pub noise: Option<Vec<usize>>,
    /// Gates, counted within the moment, each with the column that is 0 where it has been culled.
    pub in_use: Vec<(usize, usize)>,
    /// Into the unit of the moment's field, with an ordinary decay positive.
    pub scale: f64,
    /// The values of the moment column that mean this moment.
    pub labels: Vec<String>,
}

impl MomentColumns {
    /// The columns of its gates and their noise.
    fn measured(&self) -> impl Iterator<Item = usize> {
        self.gates.iter().chain(self.noise.iter().flatten()).copied()
    }
}

#[derive(Debug, Clone)]
pub struct Mapping {
    scalars: [Option<Scalar>; Role::ALL.len()],
    pub moments: Vec<MomentColumns>,
    pub gate_count: usize,
    /// Values that are data in every column of gates or their noise.
    pub never_missing: Range<f64>,
    pub has_receiver: bool,
}

impl Mapping {
    /// `held` says for each moment whether the source has it. At least one is.
    pub fn new(layout: &Layout, input: &InputSettings, system: &System, held: &[bool]) -> anyhow::Result<Self> {
        let mut moments = Vec::new();
        for (index, (moment, range)) in
            system.moments.iter().zip(system.gate_ranges()).enumerate().filter(|&(index, _)| held[index])
        {
            let key = |table: &str| format!("input.{table}.{}", moment.name);
            let (gates, scale) = gates(layout, input, moment).with_context(|| key("gates"))?;
            let noise = input
                .noise
                .get(&moment.name)
                .map(|columns| layout.find_gates(columns, gates.len(), input.used_gates.get(&moment.name)));
            let noise = noise.transpose().with_context(|| key("noise"))?;
            let switches = layout.in_use_columns(&gates).into_iter().enumerate();
            let in_use = switches.filter_map(|(gate, column)| Some((gate, column?))).collect();
            moments.push(MomentColumns { range, gates, noise, in_use, scale, labels: labels(input, system, index) });
        }
        let mut scalars = [None; Role::ALL.len()];
        for role in Role::ALL {
            scalars[role as usize] = scalar(layout, input, role).with_context(|| format!("input.{}", role.key()))?;
        }
        let has_receiver = Role::ALL.iter().any(|&role| role.is_of_receiver() && scalars[role as usize].is_some());
        let nulls = moments.iter().flat_map(MomentColumns::measured).filter_map(|column| layout.columns[column].null);
        let never_missing = never_missing(nulls.chain(input.nulls.iter().copied()));
        let mapping = Self { scalars, moments, gate_count: system.gate_count(), never_missing, has_receiver };
        mapping.refuse_overlap(layout)?;
        let has_current = mapping.scalar(Role::Current).is_some();
        ensure!(has_current || !input.divide_by_current, "input.divide_by_current: needs a column under `current`");
        let has_height = mapping.scalar(Role::Height).is_some();
        ensure!(has_height || input.height_offset_m.is_none(), "input.height_offset_m: needs a column under `height`");
        let has_tilt = mapping.scalar(Role::Pitch).or(mapping.scalar(Role::Roll)).is_some();
        ensure!(has_tilt || !input.tilt_corrected, "input.tilt_corrected: needs a column under `pitch` or `roll`");
        Ok(mapping)
    }

    pub fn scalar(&self, role: Role) -> Option<Scalar> {
        self.scalars[role as usize]
    }

    /// The columns of gates, or of their noise, among which `column` is.
    pub fn series_holding(&self, column: usize) -> Option<&[usize]> {
        let mut all = self.moments.iter().flat_map(|moment| [&moment.gates].into_iter().chain(&moment.noise));
        all.find(|series| series.contains(&column)).map(Vec::as_slice)
    }

    pub fn reads(&self, column: usize) -> bool {
        self.series_holding(column).is_some() || self.scalars.iter().flatten().any(|scalar| scalar.column == column)
    }

    /// How many fields a row needs to hold the scalars and these moments.
    pub fn fields_needed(&self, moments: &[MomentColumns]) -> usize {
        let gates = moments.iter().flat_map(MomentColumns::measured);
        let switches = moments.iter().flat_map(|moment| moment.in_use.iter().map(|&(_, column)| column));
        gates
            .chain(switches)
            .chain(self.scalars.iter().flatten().map(|scalar| scalar.column))
            .max()
            .map_or(0, |last| last + 1)
    }

    fn refuse_overlap(&self, layout: &Layout) -> anyhow::Result<()> {
        let rows_hold_one_moment = self.scalar(Role::Moment).is_some();
        for together in self.moments.chunks(if rows_hold_one_moment { 1 } else { self.moments.len() }) {
            let mut used: Vec<_> = self.scalars.iter().flatten().map(|scalar| scalar.column).collect();
            for column in together.iter().flat_map(MomentColumns::measured) {
                ensure!(!used.contains(&column), "[input] gives {} two meanings", layout.describe(column));
                used.push(column);
            }
        }
        Ok(())
    }
}

/// A moment goes by its value in the settings; failing that by its name and, if no moment has a value, its number.
pub fn labels(input: &InputSettings, system: &System, index: usize) -> Vec<String> {
    let name = &system.moments[index].name;
    let numbers_are_free =
        input.moment_values.is_empty() && system.moments.iter().all(|m| m.name.parse::<f64>().is_err());
    match input.moment_values.get(name) {
        Some(label) => vec![label.0.clone()],
        None if numbers_are_free => vec![name.clone(), (index + 1).to_string()],
        None => vec![name.clone()],
    }
}

fn gates(layout: &Layout, input: &InputSettings, moment: &Moment) -> anyhow::Result<(Vec<usize>, f64)> {
    let gates =
        layout.find_gates(&input.gate_columns(&moment.name), moment.gates.len(), input.used_gates.get(&moment.name))?;
    for &index in &gates {
        if let Some(quantity) = layout.columns[index].unfit_for(moment) {
            bail!("{} holds {quantity}", layout.describe(index));
        }
    }
    let unit = gate_unit(layout, gates[0], input, moment)?;
    let factor = input.gate_factor(unit, moment).map_err(|cause| anyhow!("{}: {cause}", layout.describe(gates[0])))?;
    Ok((gates, factor))
}

fn gate_unit(layout: &Layout, index: usize, input: &InputSettings, moment: &Moment) -> anyhow::Result<GateUnit> {
    let set = input.unit_of(moment);
    let Some(text) = layout.columns[index].unit.as_ref().or(layout.gate_unit.as_ref()) else {
        return Ok(input.assumed_unit(moment));
    };
    let column = layout.describe(index);
    match GateUnit::of_raw(text) {
        // The wrong field is the graver fault, and is reported by the caller.
        Some(unit) if unit.field() != Some(moment.field) => return Ok(unit),
        Some(unit) if input.scale.is_some() => return Ok(set.unwrap_or(unit)),
        _ => {}
    }
    if let Some(refusal) = GateUnit::refusal(text) {
        bail!("{column}: {refusal}");
    }
    match (GateUnit::parse(text), set) {
        (Some(declared), Some(set)) if declared != set => {
            bail!("the file gives {column} in {declared}, but `units` says {set}")
        }
        (declared, set) => declared.or(set).with_context(|| {
            format!("the file gives {column} in `{}`, which is not a known unit; set `units`", printable(text))
        }),
    }
}

fn scalar(layout: &Layout, input: &InputSettings, role: Role) -> anyhow::Result<Option<Scalar>> {
    let column = match input.column(role) {
        // In an XYZ file the line's name stands above its rows.
        Some(ColumnKey::Name(name))
            if role == Role::Line && layout.has_line_starts && layout.named(name).is_empty() =>
        {
            return Ok(None);
        }
        Some(key) => layout.find(key)?,
        None => {
            let names = role.default_column().into_iter().chain((role == Role::Height).then(|| role.key()));
            let Some(name) = names.into_iter().find(|name| !layout.named(name).is_empty()) else { return Ok(None) };
            layout.find(&ColumnKey::Name(name))?
        }
    };
    let text = layout.columns[column].unit.as_deref().unwrap_or_default();
    let declared = match role {
        Role::Height | Role::Elevation | Role::Easting | Role::Northing => {
            HeightUnit::parse(text).map(HeightUnit::in_metres)
        }
        _ if Role::RECEIVER_OFFSET.contains(&role) => HeightUnit::parse(text).map(HeightUnit::in_metres),
        Role::Speed => SpeedUnit::parse(text).map(SpeedUnit::in_metres_per_second),
        Role::Time => TimeUnit::parse(text).map(TimeUnit::in_seconds),
        Role::Pitch | Role::Roll | Role::ReceiverPitch | Role::ReceiverRoll | Role::ReceiverYaw => {
            text.trim().to_lowercase().starts_with("rad").then(|| 1_f64.to_degrees())
        }
        _ => None,
    };
    if declared.zip(input.unit_factor(role)).is_some_and(|(declared, set)| declared != set) {
        bail!("the file gives {} in {}, but `{}_units` differs", layout.describe(column), printable(text), role.key());
    }
    let is_clock = role == Role::Time && input.time_units.or(TimeUnit::parse(text)) == Some(TimeUnit::Clock);
    Ok(Some(Scalar { column, scale: declared.or(input.unit_factor(role)).unwrap_or(1.0), is_clock }))
}
