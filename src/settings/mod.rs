//! The settings file.

mod locate;
mod system;
#[cfg(test)]
mod tests;

use std::path::Path;

use aipwatch_engine::{ConductanceSettings, Invalid, InversionSettings, NoiseSettings, Prior, System};
use serde::{Deserialize, Serialize};

use crate::formats::{InputSettings, read_text};
use system::SystemSection;

/// A whole, valid settings file.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub system: System,
    /// Zero level of each gate in pV/(A m^4), all moments in order; zeros unless `bias` is set. Stacking subtracts it.
    pub bias: Vec<f64>,
    pub input: InputSettings,
    pub prior: Prior,
    pub conductance: ConductanceSettings,
    pub noise: NoiseSettings,
    pub stack: crate::stream::StackSettings,
    pub link: crate::stream::LinkSettings,
    pub position: crate::geo::PositionSettings,
    pub flags: crate::qa::FlagSettings,
    pub qa: crate::qa::QaSettings,
}

/// The file as written, before system files are read and values are checked.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Sections {
    system: SystemSection,
    input: InputSettings,
    prior: Prior,
    conductance: ConductanceSettings,
    noise: NoiseSettings,
    stack: crate::stream::StackSettings,
    link: crate::stream::LinkSettings,
    position: crate::geo::PositionSettings,
    flags: crate::qa::FlagSettings,
    qa: crate::qa::QaSettings,
}

impl Settings {
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        Self::parse(&read_text(path)?, path)
    }

    /// Reads settings from `text`; `path` names them in errors and anchors relative paths.
    pub fn parse(text: &str, path: &Path) -> anyhow::Result<Self> {
        let source = locate::Source { text, path };
        let sections: Sections = source.deserialize()?;
        sections.resolve(path.parent().unwrap_or(Path::new(""))).map_err(|fault| source.explain(&fault))
    }

    /// Settings that stand alone, with any `.stm` or `.gex` written out: what a flight folder keeps.
    pub fn to_toml(&self) -> String {
        let Self { system, bias, input, prior, conductance, noise, stack, link, position, flags, qa } = self.clone();
        let system = SystemSection::describe(&system, &bias);
        toml::to_string(&Sections { system, input, prior, conductance, noise, stack, link, position, flags, qa })
            .expect("settings that were read from TOML can be written as TOML")
    }

    pub fn inversion(&self) -> InversionSettings {
        InversionSettings {
            prior: self.prior.clone(),
            conductance: self.conductance.clone(),
            noise: self.noise.clone(),
            ip_threshold: self.flags.ip_ln_bfipd,
        }
    }
}

impl Sections {
    fn resolve(self, folder: &Path) -> Result<Settings, Invalid> {
        let Self { system, input, prior, conductance, noise, stack, link, position, flags, qa } = self;
        let (system, bias) = system.resolve(folder).map_err(within("system"))?;
        input.validate(&system).map_err(within("input"))?;
        prior.validate().map_err(within("prior"))?;
        conductance.validate().map_err(within("conductance"))?;
        noise.validate().map_err(within("noise"))?;
        stack.validate().map_err(within("stack"))?;
        link.validate().map_err(within("link"))?;
        position.validate().map_err(within("position"))?;
        flags.validate().and_then(|()| flags.validate_for(system.moments.len())).map_err(within("flags"))?;
        qa.validate().map_err(within("qa"))?;
        Ok(Settings { system, bias, input, prior, conductance, noise, stack, link, position, flags, qa })
    }
}

fn within(section: &str) -> impl Fn(Invalid) -> Invalid {
    move |fault| Invalid { key: format!("{section}.{}", fault.key), ..fault }
}

/// The check that every section's `validate` is made of.
pub fn require(holds: bool, key: &str, cause: impl Into<String>) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(invalid(key, cause)) }
}

fn invalid(key: &str, cause: impl Into<String>) -> Invalid {
    Invalid { key: key.to_owned(), cause: cause.into() }
}

/// The settings that ship in `configs/`.
#[cfg(test)]
impl Settings {
    pub fn vtem() -> Self {
        Self::parse(include_str!("../../configs/vtem.toml"), Path::new("vtem.toml")).unwrap()
    }

    pub fn skytem() -> Self {
        Self::parse(include_str!("../../configs/skytem.toml"), Path::new("skytem.toml")).unwrap()
    }
}
