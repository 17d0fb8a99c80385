//! The kinds of ground that compete to explain a sounding.

use serde::{Deserialize, Serialize};

/// A body and viscous soil are the rivals: each adds its own decay to that of plain layers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Explanation {
    Plain,
    Chargeable,
    /// A confined conductor.
    Body,
    /// Superparamagnetic soil.
    Viscous,
}

impl Explanation {
    /// In the order of their discriminants, which index arrays.
    pub const ALL: [Self; 4] = [Self::Plain, Self::Chargeable, Self::Body, Self::Viscous];

    /// The length of `Model::rival`.
    pub(crate) fn rival_values(self) -> usize {
        match self {
            Self::Plain | Self::Chargeable => 0,
            Self::Viscous => 1,
            Self::Body => super::MAX_RIVAL_VALUES,
        }
    }
}
