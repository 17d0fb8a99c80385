//! Links, decimation, the scheduler and the flight folder.

/// The `[stack]` settings.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StackSettings {}

impl StackSettings {
    pub fn validate(&self) -> Result<(), aipwatch_engine::Invalid> {
        Ok(())
    }
}

/// The `[link]` settings.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LinkSettings {}

impl LinkSettings {
    pub fn validate(&self) -> Result<(), aipwatch_engine::Invalid> {
        Ok(())
    }
}
