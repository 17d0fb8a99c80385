//! Acquisition rules, flags, reflight lists and hardware checks.

/// The `[flags]` settings.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FlagSettings {
    pub ip_ln_bfipd: f64,
}

impl FlagSettings {
    pub fn validate(&self) -> Result<(), aipwatch_engine::Invalid> {
        Ok(())
    }
}

/// The `[qa]` settings.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct QaSettings {}

impl QaSettings {
    pub fn validate(&self) -> Result<(), aipwatch_engine::Invalid> {
        Ok(())
    }
}
