//! Which way a file counts its angles and offsets. Where it does not say, both readings are named.

use super::Description;
use super::contents::Contents;
use super::guess::Series;
use super::names;
use crate::formats::survey_file::{Column, Layout, fold};
use crate::settings::Role;

/// Yaw of less than this says nothing of the side to which the bird is blown.
const LEAST_CRAB_DEG: f64 = 1.0;

/// An angle, and the words by which a description gives it our sign or the other.
struct Angle {
    key: &'static str,
    roles: &'static [Role],
    ours: &'static [&'static str],
    theirs: &'static [&'static str],
    /// GA-AEM's conventions, as the `.dfn` of its SkyTEM example states them: nose down, left side up, turn left.
    is_turned_by_ga_aem: bool,
}

const PITCH: Angle = Angle {
    key: "pitch_sign",
    roles: &[Role::Pitch, Role::ReceiverPitch],
    ours: &["noseup"],
    theirs: &["nosedown"],
    is_turned_by_ga_aem: true,
};
const ROLL: Angle = Angle {
    key: "roll_sign",
    roles: &[Role::Roll, Role::ReceiverRoll],
    ours: &["leftsideup", "leftwingup", "rightsidedown", "rightwingdown"],
    theirs: &["leftsidedown", "leftwingdown", "rightsideup", "rightwingup"],
    is_turned_by_ga_aem: false,
};
const YAW: Angle = Angle {
    key: "yaw_sign",
    roles: &[Role::ReceiverYaw],
    ours: &["right"],
    theirs: &["left"],
    is_turned_by_ga_aem: true,
};

/// Nose up, whatever stands beside them: the same `.dfn` says so of AngleX, and the Aarhus "Guideline and standards for
/// SkyTEM measurements, processing and inversion" of the inclinometer's X. The last is our own.
const NOSE_UP_COLUMNS: &[&str] = &["anglex", "tiltx", "pitchdeg"];

impl Angle {
    fn column<'a>(&self, layout: &'a Layout) -> Option<&'a Column> {
        self.roles.iter().find_map(|&role| names::column(layout, role)).map(|index| &layout.columns[index])
    }

    /// Whether the column counts the other way, and how that is known.
    fn is_turned(&self, layout: &Layout) -> Option<(bool, &'static str)> {
        let column = self.column(layout)?;
        let says = |phrases: &[&str]| phrases.iter().any(|phrase| fold(&column.description).contains(phrase));
        if says(self.ours) != says(self.theirs) {
            Some((says(self.theirs), "as the file describes it"))
        } else if names::is_called(column, NOSE_UP_COLUMNS) {
            Some((false, "going by its name"))
        } else {
            names::find(layout, &["txrxdx", "framepitch"]).map(|_| (self.is_turned_by_ga_aem, "as in GA-AEM's files"))
        }
    }
}

/// The `[geometry]` section.
pub fn describe(contents: &Contents, gates: &Series, is_towed: bool, description: &mut Description) {
    let layout = &contents.layout;
    if gates.is_corrected() {
        return description
            .line("\n[geometry]\nmodelled = false # these gates have been corrected to the standard geometry");
    }
    let mut section = Description::default();
    for angle in [PITCH, ROLL, YAW] {
        if let Some((true, reason)) = angle.is_turned(layout) {
            section.line(format!("{} = -1 # {reason}", angle.key));
        }
    }
    if let Some(column) = PITCH.column(layout).filter(|_| PITCH.is_turned(layout).is_none()) {
        section.doubt(format!("{} is taken as positive nose up; if it is nose down, set pitch_sign = -1", column.name));
    }
    if is_towed {
        transverse_sign(contents, &mut section);
    }
    if !section.text.is_empty() {
        description.line("\n[geometry]");
        description.append(section);
    }
}

/// TEMPEST files do not say which side `TSep` counts, and surveys differ: GA-AEM's examples take it as left for AusAEM
/// 2020, and as right for Frome 2010, which has no yaw. In a crosswind the bird trails to the left of a nose that points right.
fn transverse_sign(contents: &Contents, section: &mut Description) {
    let layout = &contents.layout;
    let Some(index) = names::column(layout, Role::ReceiverLeft) else { return };
    let (column, words) = (&layout.columns[index], fold(&layout.columns[index].description));
    if !names::is_called(column, &["tsep*"]) {
        return;
    }
    let says = |sides: [&str; 2]| sides.iter().any(|side| words.contains(side));
    let described = Some(says(["left", "port"])).filter(|&is_left| is_left != says(["right", "starboard"]));
    let yaw_sign = if matches!(YAW.is_turned(layout), Some((true, _))) { -1.0 } else { 1.0 };
    let yaw = names::find(layout, &["txyaw"]).or(names::column(layout, Role::ReceiverYaw));
    let crabbed = contents.sampled.iter().filter_map(|row| Some((yaw_sign * row[yaw?], row[index])));
    let sides: Vec<_> = crabbed
        .filter(|(yaw_deg, metres)| yaw_deg.abs() > LEAST_CRAB_DEG && metres.is_finite())
        .map(|(yaw_deg, metres)| yaw_deg * metres > 0.0)
        .collect();
    let most_are = |is_left: bool| 4 * sides.iter().filter(|&&side| side == is_left).count() > 3 * sides.len();
    let measured = [true, false].into_iter().find(|&is_left| most_are(is_left));
    let is_left = described.or(measured).unwrap_or(false);
    let (side, other) = if is_left { ("left", "[1, -1, 1] for right") } else { ("right", "[1, 1, 1] for left") };
    let reading = format!("{} is taken as positive to the {side}", column.name);
    match (described, measured) {
        (Some(_), _) => section.remark(format!("{reading}, as the file describes it.")),
        (None, Some(_)) => {
            section.remark(format!("{reading}, going by the yaw in a crosswind; offset_signs is {other}."))
        }
        (None, None) => section
            .doubt(format!("{reading}, as in older surveys; nothing in the file says, so set offset_signs = {other}")),
    }
    if !is_left {
        section.line("offset_signs = [1, -1, 1]");
    }
}
