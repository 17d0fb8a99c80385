//! The head of `[input]`: the unit of the gates, and the single columns.

use aipwatch_engine::Field;

use super::contents::Contents;
use super::guess::{self, Series};
use super::names::{self, AIRCRAFT_HEIGHTS, ALTITUDES};
use super::{Description, listed, short};
use crate::formats::survey_file::Format;
use crate::settings::{GateUnit, Role, SpeedUnit};

const RAW: &str =
    "not yet divided by the transmitter's moment and the receiver's area, which takes `scale` and `divide_by_current`";

/// Nothing flies much below the loop, so a height of this many times another may be above the sea.
const FAR_HIGHER: f64 = 1.3;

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

/// All but the column of the moment, and those of the gates and their noise.
pub fn head(contents: &Contents, gates: &[usize], facts: &GateFacts, description: &mut Description) {
    description.line("\n[input]");
    units(contents, gates, facts, description);
    if early_gates_are_negative(contents, gates) {
        description.line("sign = -1 # the early gates are negative");
    }
    if !contents.nulls.is_empty() {
        description.line(format!("nulls = {:?} # these stand apart from all else in their columns", contents.nulls));
    }
    single_columns(contents, facts, description);
    let is_workbench = matches!(contents.layout.format, Format::WorkbenchXyz);
    if is_workbench && names::column(&contents.layout, Role::Pitch).is_some() {
        description
            .remark("The gates are taken as measured. Workbench corrects them for tilt as it processes them, and an");
        description
            .remark("export does not say whether that has been done. If it has, this keeps it from counting twice:");
        description.remark("tilt_corrected = true");
    }
}

/// A window that the receiver did not record may be written as zero, which as a gate would be a very exact measurement.
pub fn warn_of_zeros(contents: &Contents, gates: &[usize], description: &mut Description) {
    let zeros = gates.iter().filter(|&&index| contents.is_always_zero(index));
    let zeros: Vec<_> = zeros.map(|&index| contents.layout.describe(index)).collect();
    if !zeros.is_empty() {
        description
            .doubt(format!("always zero, and so no measurement: {}; `use_gates` leaves gates out", listed(&zeros)));
    }
}

fn units(contents: &Contents, gates: &[usize], facts: &GateFacts, description: &mut Description) {
    let declared = contents.layout.columns[gates[0]].unit.as_ref().or(contents.layout.gate_unit.as_ref());
    let undivided = declared.and_then(|text| GateUnit::of_raw(text)).filter(|_| facts.field == Field::B);
    let first = gates.iter().find_map(|&index| contents.typical[index]).unwrap_or(1.0);
    let by_size = guess::unit(first, facts.field);
    match (declared.and_then(|text| GateUnit::parse(text)).or(undivided), declared) {
        (Some(unit), _) => description.line(format!("units = \"{unit}\"")),
        _ if facts.is_in_ppm => description.line("units = \"ppm\" # as the system file says"),
        (None, None) if guess::is_usual(by_size) => {
            description.remark(format!("GUESSED from the size of the gates. They could also be {RAW}."));
            description.line(format!("units = \"{by_size}\""));
        }
        // Raw gates fit some unit by chance, within a factor that would pass for other ground.
        (None, _) => {
            let said = declared.map_or("no unit".to_owned(), |text| format!("the unit `{text}`"));
            let cause = format!(
                "the file gives the gates {said}, and the first is about {}; fill in `units`. They are either {RAW}, or \
                 else in a unit such as {by_size}",
                short(first)
            );
            // With a `scale`, even a file that declares raw volts can be read.
            return description.blank(cause, &format!("units = \"{by_size}\"\nscale = 1.0"), "units = (see above)");
        }
    }
    let is_for_its_moment = undivided.is_some() || (declared.is_none() && facts.is_towed && !facts.is_in_ppm);
    match facts.peak_moment.filter(|_| is_for_its_moment) {
        Some(moment) => description.line(format!("scale = {:?} # for the system file's {moment} A m^2", 1.0 / moment)),
        None if undivided.is_some() => {
            description.remark("scale = (1 over the peak moment, in A m^2, that the gates are for)")
        }
        None => {}
    }
}

fn single_columns(contents: &Contents, facts: &GateFacts, description: &mut Description) {
    let layout = &contents.layout;
    let column = |role| match role {
        Role::Height if facts.series.is_corrected() => names::find(layout, &["txheightstd"]),
        _ if role.is_of_receiver() && !facts.is_towed => None,
        _ => names::column(layout, role),
    };
    let has_partner = |role| match role {
        Role::Easting | Role::Northing => column(Role::Easting).and(column(Role::Northing)).is_some(),
        Role::Latitude | Role::Longitude => column(Role::Latitude).and(column(Role::Longitude)).is_some(),
        _ => true,
    };
    for role in Role::ALL.into_iter().filter(|&role| role != Role::Moment) {
        let Some(index) = column(role).filter(|_| has_partner(role)) else {
            let is_needed = [Role::Line, Role::Fiducial, Role::Easting, Role::Northing, Role::Height].contains(&role);
            if is_needed && !(role == Role::Line && layout.has_line_starts) {
                description.remark(format!("{} = (a column's name or number)", role.key()));
                if role == Role::Fiducial {
                    description.remark("Without it, fiducials are the time in seconds, or else the row's number.");
                }
            }
            continue;
        };
        description.line(format!("{} = {}", role.key(), contents.key(index)));
        let unit = layout.columns[index].unit.as_deref();
        match role {
            Role::Height => other_heights(contents, index, facts.is_towed, description),
            Role::Speed if unit.and_then(SpeedUnit::parse).is_none() && contents.typical[index] > Some(50.0) => {
                description.line("speed_units = \"km/h\" # going by its size; or \"kn\"");
            }
            Role::Time if unit.is_none() => {
                let units = guess::time_units(contents, index);
                units
                    .iter()
                    .for_each(|units| description.line(format!("time_units = \"{units}\" # going by its values")));
            }
            _ => {}
        }
    }
}

fn other_heights(contents: &Contents, chosen: usize, is_towed: bool, description: &mut Description) {
    let named = |index: usize| {
        let typical = contents.typical[index].map(|value| format!(" (about {value:.0})"));
        contents.layout.columns[index].name.clone() + &typical.unwrap_or_default()
    };
    let (column, taken) =
        (&contents.layout.columns[chosen], format!("{} is taken as the loop's height", named(chosen)));
    let others = names::candidates(&contents.layout, Role::Height).into_iter().filter(|&index| index != chosen);
    let is_far_lower = |index: usize| {
        let heights = contents.typical[index].zip(contents.typical[chosen]);
        heights.is_some_and(|(other, own)| other > 0.0 && own > FAR_HIGHER * other)
    };
    if names::is_called(column, ALTITUDES) || others.clone().any(is_far_lower) {
        description.doubt(format!("{taken} above the ground; if it is above the sea, name another column"));
    } else if names::is_called(column, AIRCRAFT_HEIGHTS) && !is_towed {
        description.doubt(format!("{taken}; if it is the helicopter's, `height_offset_m` takes off the tow cable"));
    }
    let others: Vec<_> = others.map(named).collect();
    if !others.is_empty() {
        description.remark(format!("Other columns that could be the height: {}", listed(&others)));
    }
}
