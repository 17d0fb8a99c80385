//! Describes a survey file for which there are no settings yet.

use aipwatch_engine::{Component, Field, System};

use super::contents::Contents;
use super::guess::{self, Series};
use super::systems::shipped_with_gate_counts;
use super::{Description, listed, quoted, short};
use crate::formats::survey_file::Format;
use crate::formats::text::Decimal;
use crate::records::printable;
use crate::settings::{GateUnit, Role, SpeedUnit};

pub fn describe(contents: &Contents, description: &mut Description) {
    let series = guess::series(contents);
    findings(contents, &series, description);
    let moments = guess::moments(contents, &series);
    if moments.is_empty() {
        description.remark("No columns look like Z dB/dt gates. If some are gates, name them under [input].");
    } else {
        system(contents, &moments, description);
        input(contents, &series, &moments, description);
        geometry(contents, moments[0].1, description);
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
            gates.0.lines().for_each(|line| description.remark(line));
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

/// What is known of the gates apart from their columns.
pub struct GateFacts<'a> {
    pub series: &'a Series,
    pub field: Field,
    pub is_in_ppm: bool,
    /// In A m², from the system file.
    pub peak_moment: Option<f64>,
    pub is_towed: bool,
}

pub fn early_gates_are_negative(contents: &Contents, gates: &[usize]) -> bool {
    let mut early = gates.iter().filter_map(|&index| contents.typical[index]).take(5).peekable();
    early.peek().is_some() && early.all(|value| value < 0.0)
}

/// The head of `[input]`: the unit of these gates, and the single columns but for that of the moment.
pub fn single_columns(contents: &Contents, gates: &[usize], facts: &GateFacts, description: &mut Description) {
    description.line("\n[input]");
    let declared = contents.layout.columns[gates[0]].unit.as_ref().or(contents.layout.gate_unit.as_ref());
    let first = gates.iter().find_map(|&index| contents.typical[index]).unwrap_or(1.0);
    let guessed = if facts.is_in_ppm { GateUnit::Ppm } else { guess::unit(first, facts.field) };
    let undivided = declared.and_then(|text| GateUnit::of_raw(text)).filter(|_| facts.field == Field::B);
    match (declared.and_then(|text| GateUnit::parse(text)).or(undivided), facts.is_in_ppm) {
        (Some(unit), _) => description.line(format!("units = \"{unit}\"")),
        (None, true) => description.line("units = \"ppm\" # as the system file says"),
        (None, false) => description.line(format!("units = \"{guessed}\" # going by the size of the gates")),
    }
    let is_for_its_moment = undivided.is_some() || (declared.is_none() && facts.is_towed && !facts.is_in_ppm);
    match facts.peak_moment.filter(|_| is_for_its_moment) {
        Some(moment) => description.line(format!("scale = {:?} # for the system file's {moment} A m^2", 1.0 / moment)),
        None if undivided.is_some() => {
            description.remark("scale = (1 over the peak moment, in A m^2, that the gates are for)")
        }
        None => {}
    }
    if early_gates_are_negative(contents, gates) {
        description.line("sign = -1 # the early gates are negative");
    }
    if declared.is_none() && !guess::is_usual(guessed) {
        description.remark("That is an unusual unit. Gates not yet divided by the moment need `scale` instead.");
    }
    let column = |role| match role {
        Role::Height if facts.series.is_corrected() => guess::standard_height(&contents.layout),
        _ if role.is_of_receiver() && !facts.is_towed => None,
        _ => guess::column(&contents.layout, role),
    };
    let has_partner = |role| match role {
        Role::Easting | Role::Northing => column(Role::Easting).and(column(Role::Northing)).is_some(),
        Role::Latitude | Role::Longitude => column(Role::Latitude).and(column(Role::Longitude)).is_some(),
        _ => true,
    };
    for role in Role::ALL {
        match column(role).filter(|_| role != Role::Moment && has_partner(role)) {
            Some(index) => {
                description.line(format!("{} = {}", role.key(), contents.key(index)));
                let unit = contents.layout.columns[index].unit.as_deref().and_then(SpeedUnit::parse);
                if role == Role::Speed && unit.is_none() && contents.typical[index].is_some_and(|speed| speed > 50.0) {
                    description.line("speed_units = \"km/h\" # going by its size; or \"kn\"");
                }
                let is_bare_time = role == Role::Time && contents.layout.columns[index].unit.is_none();
                if let Some(units) = guess::time_units(contents, index).filter(|_| is_bare_time) {
                    description.line(format!("time_units = \"{units}\" # going by its values"));
                }
            }
            None if role == Role::Line && contents.layout.has_line_starts => {}
            None if [Role::Line, Role::Fiducial, Role::Easting, Role::Northing, Role::Height].contains(&role) => {
                description.remark(format!("{} = (a column's name or number)", role.key()));
            }
            None => {}
        }
    }
}

/// The `[geometry]` section, where its defaults would be wrong.
pub fn geometry(contents: &Contents, gates: &Series, description: &mut Description) {
    let turned = guess::turned_angles(&contents.layout);
    if gates.is_corrected() {
        description.line("\n[geometry]\nmodelled = false # these gates have been corrected to the standard geometry");
    } else if !turned.is_empty() {
        description.line("\n[geometry]");
        turned.iter().for_each(|key| description.line(format!("{key} = -1 # going by the file's columns")));
    }
}

fn input(contents: &Contents, all: &[Series], moments: &[(String, &Series)], description: &mut Description) {
    let (series, is_towed) =
        (moments[0].1, guess::receiver_position_m(contents).is_some_and(|at| !System::could_carry(at)));
    let facts =
        GateFacts { series, field: series.field.unwrap_or_default(), is_in_ppm: false, peak_moment: None, is_towed };
    single_columns(contents, &series.columns, &facts, description);
    if let Some(index) = guess::column(&contents.layout, Role::Moment).filter(|_| moments.len() > 1) {
        description.line(format!("moment = {}", contents.key(index)));
    }
    for (name, series) in moments {
        description.line(format!("gates.{name} = {}", contents.range(&series.columns)));
        if let Some(noise) = guess::noise_of(contents, series, all) {
            description.remark(format!("noise.{name} = {}", contents.range(&noise.columns)));
        }
    }
    if matches!(contents.layout.format, Format::WorkbenchXyz) {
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
