//! Positions: projection and NMEA.

/// The `[position]` settings.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PositionSettings {}

impl PositionSettings {
    pub fn validate(&self) -> Result<(), aipwatch_engine::Invalid> {
        Ok(())
    }
}
