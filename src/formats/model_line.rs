//! A layered model as JSON, which `forward` and `ask --truth` read.

use std::collections::HashSet;

use aipwatch_engine::{Earth, Geometry, Pose, System};
use anyhow::{anyhow, bail, ensure};
use serde::Deserialize;

use crate::records::printable;

/// Each optional field, with what SimPEG, empymod and GA-AEM call it.
const OTHER_NAMES: [(&str, &[&str]); 5] = [
    ("thickness_m", &["thickness", "thicknesses", "depth"]),
    ("chargeability", &["eta", "m", "chargeabilities"]),
    ("time_constant_s", &["tau", "time_constant", "timeconstant"]),
    ("frequency_exponent", &["c", "frequency_dependence", "frequencydependence"]),
    ("geometry", &["pitch_deg", "roll_deg", "receiver_offset_m", "receiver_attitude_deg", "pitch", "roll"]),
];
/// More notes than this go unnamed.
const MOST_NAMED: usize = 20;

/// An earth, and whatever else its object holds.
#[derive(Deserialize)]
pub struct AnnotatedEarth {
    #[serde(flatten)]
    earth: Earth,
    #[serde(flatten)]
    other: serde_json::Map<String, serde_json::Value>,
}

/// Models may carry notes of their own. Each name is reported once.
#[derive(Default)]
pub struct UnusedFields(HashSet<String>);

impl AnnotatedEarth {
    /// Refuses a field that was meant to change the ground, since the gates would be those of other ground.
    pub fn checked(self, unused: &mut UnusedFields) -> anyhow::Result<Earth> {
        let meant = |key: &str| {
            let key = key.to_lowercase();
            let is_like =
                |(own, others): &&(&str, &[&str])| strsim::levenshtein(&key, own) <= 2 || others.contains(&&*key);
            OTHER_NAMES.iter().find(is_like).map(|(own, _)| *own).filter(|own| !self.has(own))
        };
        let slips = self.other.keys().filter_map(|key| match meant(key)? {
            "geometry" if key == "geometry" => None,
            "geometry" if !key.to_lowercase().starts_with('g') => Some(format!("{key:?} belongs within \"geometry\"")),
            own => Some(format!("unknown field {key:?}; did you mean {own:?}?")),
        });
        let slips: Vec<_> = slips.collect();
        if !slips.is_empty() {
            bail!("{}", slips.join(" "));
        }
        // Where an earth is read alone, what `forward` needs besides is no note.
        for key in self.other.keys().filter(|key| !["height_m", "geometry"].contains(&key.as_str())) {
            if unused.0.len() < MOST_NAMED && unused.0.insert(key.clone()) {
                tracing::warn!("the field \"{}\" is no part of a model, and is not used", printable(key));
            }
        }
        self.earth.validate()?;
        Ok(self.earth)
    }

    /// Beside the field itself, a name that is like it is only a note.
    fn has(&self, field: &str) -> bool {
        match field {
            "thickness_m" => !self.earth.thickness_m.is_empty(),
            "chargeability" => !self.earth.chargeability.is_empty(),
            "time_constant_s" => self.earth.time_constant_s != 0.0,
            "frequency_exponent" => self.earth.frequency_exponent != 0.0,
            _ => false,
        }
    }
}

/// Refuses a height or a geometry that is not modelled for `system`.
pub fn checked_pose(system: &System, height_m: f64, geometry: Geometry) -> anyhow::Result<Pose> {
    let [lowest_m, highest_m] = system.height_range_m();
    ensure!((lowest_m..=highest_m).contains(&height_m), "height_m: must lie between {lowest_m} and {highest_m}");
    let pose = Pose { height_m, geometry };
    system.check_geometry(pose).map_err(|cause| anyhow!("geometry: {cause}"))?;
    Ok(pose)
}
