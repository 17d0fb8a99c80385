//! The settings file.

use std::path::Path;

use aipwatch_engine::{ConductanceSettings, InversionSettings, NoiseSettings, Prior, System};

/// A whole, valid settings file.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub system: System,
    /// Zero level of each gate in pV/(A m^4), all moments in order; zeros unless `bias` is set. Stacking subtracts it.
    pub bias: Vec<f64>,
    pub input: crate::formats::InputSettings,
    pub prior: Prior,
    pub conductance: ConductanceSettings,
    pub noise: NoiseSettings,
    pub stack: crate::stream::StackSettings,
    pub link: crate::stream::LinkSettings,
    pub position: crate::geo::PositionSettings,
    pub flags: crate::qa::FlagSettings,
    pub qa: crate::qa::QaSettings,
}

impl Settings {
    pub fn load(_path: &Path) -> anyhow::Result<Self> {
        unimplemented!()
    }

    /// Reads settings from `text`; `path` names them in errors and anchors relative paths.
    pub fn parse(_text: &str, _path: &Path) -> anyhow::Result<Self> {
        unimplemented!()
    }

    /// Settings that stand alone, with any `.stm` or `.gex` written out: what a flight folder keeps.
    pub fn to_toml(&self) -> String {
        unimplemented!()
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
