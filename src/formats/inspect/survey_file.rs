//! Describes a survey file for which there are no settings yet.

use aipwatch_engine::{Component, Field, System};

use super::contents::Contents;
use super::guess::{self, Series};
use super::input::{self, GateFacts};
use super::systems::shipped_with_gate_counts;
use super::{Description, geometry, listed, names, noise_columns, quoted, short};
use crate::formats::survey_file::Format;
use crate::formats::text::Decimal;
use crate::records::printable;
use crate::settings::Role;

pub fn describe(contents: &Contents, description: &mut Description) {
    let series = guess::series(contents);
    findings(contents, &series, description);
    let moments = guess::moments(contents, &series);
    if moments.is_empty() {
        description.remark("No columns look like Z dB/dt gates. If some are gates, name them under [input].");
    } else {
        system(contents, &moments, description);
        let is_towed = guess::receiver_position_m(contents).is_some_and(|at| !System::could_carry(at));
        input(contents, &series, &moments, is_towed, description);
        geometry::describe(contents, moments[0].1, is_towed, description);
    }
}

/// The format and the columns, as remarks.
pub fn findings(contents: &Contents, series: &[Series], description: &mut Description) {
    overview(contents, description);
    columns(contents, series, description);
}

fn overview(contents: &Contents, description: &mut Description) {
    let layout = &contents.layout;
    let format = match layout.format {
        Format::Delimited => format!("Text separated by {}", layout.separator),
        Format::GeosoftXyz => "Geosoft XYZ".to_owned(),
        Format::WorkbenchXyz => "Aarhus Workbench XYZ".to_owned(),
        Format::Gdf2(_) => "ASEG-GDF2".to_owned(),
    };
    let comma = if layout.decimal == Decimal::Comma { ", with decimal commas" } else { "" };
    let header = if layout.has_names() { "" } else { ", no header" };
    description.remark(format!("{format}{comma}{header}: {} rows of {} columns.", contents.rows, layout.columns.len()));
    let misshapen = contents
        .first_misshapen
        .map(|line| format!("{} rows have another number of fields, the first on line {line}.", contents.misshapen));
    let coordinates = layout.coordinate_system.as_ref().map(|name| format!("Coordinates: {}.", printable(name)));
    let unit = layout.gate_unit.as_ref().map(|unit| format!("Gates are in {}.", printable(unit)));
    [misshapen, layout.header_doubt.clone(), coordinates, unit]
        .into_iter()
        .flatten()
        .for_each(|text| description.remark(text));
}

fn columns(contents: &Contents, series: &[Series], description: &mut Description) {
    description.remark("");
    description.remark(format!("{:>9}  {:<34} {:<14} Value", "Column", "Name", "Unit"));
    let mut owner = vec![None; contents.layout.columns.len()];
    series.iter().for_each(|series| series.columns.iter().for_each(|&index| owner[index] = Some(series)));
    for (index, column) in contents.layout.columns.iter().enumerate() {
        let unit = printable(column.unit.as_deref().unwrap_or_default());
        let (number, name, value) = match owner[index] {
            None => ((index + 1).to_string(), printable(&column.name), contents.first_row.get(index).cloned()),
            Some(series) if series.columns[0] == index => {
                let last = series.columns[series.columns.len() - 1];
                let names = [index, last].map(|index| printable(&contents.layout.columns[index].name));
                let mut values = series.columns.iter().filter_map(|&index| contents.typical[index]).map(short);
                let span =
                    values.next().map(|first| format!("{first} to {}", values.next_back().unwrap_or(first.clone())));
                let name = if column.name.is_empty() { String::new() } else { names.join(" to ") };
                let refusal = series.refusal.as_ref().map(|refusal| format!("not usable: {refusal}"));
                let kinds = [
                    (series.component == Component::X, ", X component"),
                    (series.field == Some(Field::B), ", B field"),
                ];
                let kinds: String = kinds.into_iter().filter_map(|(holds, words)| holds.then_some(words)).collect();
                let span = span.map(|span| span + &kinds).or(kinds.strip_prefix(", ").map(str::to_owned));
                (format!("{}-{}", index + 1, last + 1), name, refusal.or(span))
            }
            Some(_) => continue,
        };
        description.remark(format!("{number:>9}  {name:<34} {unit:<14} {}", value.unwrap_or_default()));
    }
    description.remark("");
}

fn system(contents: &Contents, moments: &[(String, &Series)], description: &mut Description) {
    description.remark("For complete settings, run this again with --system and a .stm or .gex file, or the name of a");
    description.remark(format!("shipped system: {}.", shipped_with_gate_counts()));
    description
        .remark("These are starting settings. The columns are guesses: check them, fill in the system, then run");
    description.remark("aipwatch inspect FILE --config THESE");
    description.line("\n[system]");
    description.remark("loop_radius_m = 13.0");
    description.remark(format!("receiver_offset_m = {:?}", guess::receiver_position_m(contents).unwrap_or_default()));
    for (name, series) in moments {
        description.line(format!("\n[[system.moment]]\nname = {}", quoted(name)));
        quantity(series.component, series.field.unwrap_or_default(), description);
        description.remark(format!(
            "Give `stm` or `gex`, or else base_frequency_hz, waveform and {} gates.",
            series.columns.len()
        ));
        description.remark("stm = \"system.stm\"");
        description.remark("additive_noise = 0.01");
        if let Some(centres_s) = contents.gate_times_s(&series.columns) {
            description.remark("From the header's gate times; leave out those before the current is off:");
            let mut gates = Description::default();
            gates.pairs("gates", &guess::gates_from_centres(&centres_s));
            gates.text.lines().for_each(|line| description.remark(line));
        }
    }
}

/// A moment's `component` and `field`, where they are not the defaults.
pub fn quantity(component: Component, field: Field, description: &mut Description) {
    if component == Component::X {
        description.line("component = \"x\"");
    }
    if field == Field::B {
        description.line("field = \"B\"");
    }
}

fn input(
    contents: &Contents,
    all: &[Series],
    moments: &[(String, &Series)],
    is_towed: bool,
    description: &mut Description,
) {
    let series = moments[0].1;
    let facts =
        GateFacts { series, field: series.field.unwrap_or_default(), is_in_ppm: false, peak_moment: None, is_towed };
    input::head(contents, &series.columns, &facts, description);
    if let Some(index) = names::column(&contents.layout, Role::Moment).filter(|_| moments.len() > 1) {
        description.line(format!("moment = {}", contents.key(index)));
    }
    let mut is_relative = matches!(contents.layout.format, Format::WorkbenchXyz);
    for (name, series) in moments {
        description.line(format!("gates.{name} = {}", contents.range(&series.columns)));
        input::warn_of_zeros(contents, &series.columns, description);
        match noise_columns::of(contents, series, 0..series.columns.len(), all) {
            Some(Ok(noise)) => {
                description.remark(format!("noise.{name} = {}", contents.range(noise.columns)));
                is_relative |= noise.is_relative;
            }
            Some(Err(cause)) => description.doubt(cause),
            None => {}
        }
    }
    if is_relative {
        description.remark("noise_is_relative = true");
    }
    let is_alike =
        |other: &Series| is_towed || (other.component, other.field == Some(Field::B)) == (Component::Z, false);
    let unused = all.iter().filter(|series| series.decays(contents) && moments.iter().all(|(_, used)| used != series));
    let unused = unused.filter(|series| is_alike(series));
    let unused: Vec<_> = unused.map(|series| series.name.clone()).collect();
    if !unused.is_empty() {
        description.remark(format!("Other columns that could be the gates: {}", listed(&unused)));
    }
}
