//! The settings file.

mod doubts;
mod locate;
mod moment;
mod per_gate;
mod pulse;
mod system;
#[cfg(test)]
mod tests;

use std::path::Path;

use aipwatch_engine::{ConductanceSettings, DepthScale, Invalid, NoiseSettings, Prior, Target};
use serde::{Deserialize, Serialize};

use crate::formats::read_text;
use crate::settings::{
    FlagSettings, GeometrySettings, InputSettings, LinkSettings, PositionSettings, QaSettings, ReportSettings,
    Settings, StackSettings,
};
use system::{Resolved, SystemSection};

/// The file as written, before system files are read and values are checked.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Sections {
    system: SystemSection,
    input: InputSettings,
    #[serde(skip_serializing_if = "GeometrySettings::is_default")]
    geometry: GeometrySettings,
    prior: Prior,
    conductance: ConductanceSettings,
    noise: NoiseSettings,
    target: Target,
    stack: StackSettings,
    link: LinkSettings,
    position: PositionSettings,
    flags: FlagSettings,
    #[serde(skip_serializing_if = "ReportSettings::is_empty")]
    report: ReportSettings,
    qa: QaSettings,
}

pub fn load_settings(path: &Path) -> anyhow::Result<Settings> {
    let settings = parse_settings(&read_text(path)?, path)?;
    doubts::doubts(&settings).iter().for_each(|doubt| tracing::warn!("{}: {doubt}", path.display()));
    Ok(settings)
}

/// Reads settings from `text`; `path` names them in errors and anchors relative paths.
pub fn parse_settings(text: &str, path: &Path) -> anyhow::Result<Settings> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut settings = locate::Source { text, path }.read(|sections: Sections| sections.resolve(folder))?;
    if predates_depth_scale(text) {
        // The settings that a folder keeps are not the user's to change.
        if !text.starts_with("# aipwatch folder") {
            tracing::warn!(
                "{}: [prior] gives max_conductivity_interfaces and max_depth_m without depth_scale, so depths are \"linear\", \
             as in release 0.1.0. Add depth_scale = \"log\" for the default, or \"linear\" to end this warning",
                path.display()
            );
        }
        settings.prior.depth_scale = DepthScale::Linear;
    }
    if settings.system.is_fixed_wing() {
        fly_as_an_aeroplane(&mut settings.flags, given_in(text, "flags"));
    }
    Ok(settings)
}

/// Tells whether `section` has a key.
fn given_in(text: &str, section: &str) -> impl Fn(&str) -> bool + use<> {
    let section = text.parse::<toml::Table>().ok().and_then(|mut file| file.remove(section));
    move |key| section.as_ref().is_some_and(|section| section.get(key).is_some())
}

/// Replaces the helicopter's defaults among `flags`.
fn fly_as_an_aeroplane(flags: &mut FlagSettings, has: impl Fn(&str) -> bool) {
    let usual = FlagSettings::for_fixed_wing();
    if !has("height_m") {
        flags.height_m = usual.height_m;
    }
    if !has("high_altitude_m") {
        flags.high_altitude_m = usual.high_altitude_m;
    }
    if !has("speed_m_per_s") {
        flags.speed_m_per_s = usual.speed_m_per_s;
    }
}

/// Release 0.1.0 had no `depth_scale`. A prior that gives the number and the range of its depths without one means what
/// it meant then: linear. The settings in every folder of that release are such.
pub fn predates_depth_scale(text: &str) -> bool {
    let has = given_in(text, "prior");
    has("max_conductivity_interfaces") && has("max_depth_m") && !has("depth_scale")
}

/// Settings that stand alone, with any `.stm` or `.gex` written out: what a flight folder keeps.
pub fn settings_toml(settings: &Settings) -> String {
    let Settings {
        system,
        bias,
        input,
        geometry,
        prior,
        conductance,
        noise,
        target,
        stack,
        link,
        position,
        flags,
        report,
        qa,
    } = settings.clone();
    let system = SystemSection::describe(&system, &bias);
    toml::to_string(&Sections {
        system,
        input,
        geometry,
        prior,
        conductance,
        noise,
        target,
        stack,
        link,
        position,
        flags,
        report,
        qa,
    })
    .expect("settings that were read from TOML can be written as TOML")
}

impl Sections {
    /// Fails with a fault of each moment and of each section that has any.
    fn resolve(self, folder: &Path) -> Result<Settings, Vec<Invalid>> {
        let Self {
            system,
            mut input,
            geometry,
            prior,
            conductance,
            noise,
            target,
            stack,
            link,
            position,
            flags,
            report,
            qa,
        } = self;
        let resolved = system.resolve(folder);
        input.used_gates.extend(resolved.iter().flat_map(|resolved| resolved.used_gates.clone()));
        let known = resolved.as_ref().ok().map(|resolved| &resolved.system);
        let checks = [
            ("input", input.validate()),
            ("input", known.map_or(Ok(()), |system| input.validate_for(system))),
            ("geometry", geometry.validate()),
            ("prior", prior.validate()),
            ("conductance", conductance.validate()),
            ("noise", noise.validate()),
            ("noise", known.map_or(Ok(()), |system| noise.validate_for(system))),
            ("target", target.validate()),
            ("stack", stack.validate()),
            ("link", link.validate()),
            ("position", position.validate()),
            ("flags", flags.validate()),
            ("flags", known.map_or(Ok(()), |system| flags.validate_for(system.moments.len()))),
            ("report", report.validate()),
            ("qa", qa.validate()),
        ];
        let faults: Vec<_> = checks.into_iter().filter_map(|(name, check)| check.err().map(within(name))).collect();
        match resolved {
            Ok(Resolved { system, bias, .. }) if faults.is_empty() => Ok(Settings {
                system,
                bias,
                input,
                geometry,
                prior,
                conductance,
                noise,
                target,
                stack,
                link,
                position,
                flags,
                report,
                qa,
            }),
            Ok(_) => Err(faults),
            Err(own) => Err(own.into_iter().map(within("system")).chain(faults).collect()),
        }
    }
}

fn within(section: &str) -> impl Fn(Invalid) -> Invalid {
    move |fault| Invalid { key: format!("{section}.{}", fault.key), ..fault }
}

/// The settings that ship in `configs/`.
#[cfg(test)]
impl Settings {
    pub fn vtem() -> Self {
        parse_settings(include_str!("../../../configs/vtem.toml"), Path::new("vtem.toml")).unwrap()
    }

    pub fn tempest() -> Self {
        parse_settings(include_str!("../../../configs/tempest.toml"), Path::new("tempest.toml")).unwrap()
    }

    pub fn skytem() -> Self {
        parse_settings(include_str!("../../../configs/skytem.toml"), Path::new("skytem.toml")).unwrap()
    }
}
