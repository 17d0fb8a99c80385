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

    pub(crate) fn is_rival(self) -> bool {
        matches!(self, Self::Body | Self::Viscous)
    }
}
