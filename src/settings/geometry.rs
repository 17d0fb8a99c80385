//! The `[geometry]` settings: how the source's angles and offsets are to be taken.

use aipwatch_engine::Invalid;
use serde::{Deserialize, Serialize};

use super::require;

/// With every sign 1, pitch is positive nose up, roll right side down and yaw to the right, and offsets are forward,
/// left and up. The signs hold for the loop and the receiver, in files and on both wires.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GeometrySettings {
    /// False for gates that have been corrected to a level system at its nominal geometry.
    pub modelled: bool,
    pub pitch_sign: i8,
    pub roll_sign: i8,
    pub yaw_sign: i8,
    pub offset_signs: [i8; 3],
}

impl Default for GeometrySettings {
    fn default() -> Self {
        Self { modelled: true, pitch_sign: 1, roll_sign: 1, yaw_sign: 1, offset_signs: [1; 3] }
    }
}

impl GeometrySettings {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// Of pitch, roll and yaw.
    pub fn angle_signs(&self) -> [i8; 3] {
        [self.pitch_sign, self.roll_sign, self.yaw_sign]
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        let angles = ["pitch_sign", "roll_sign", "yaw_sign"].into_iter().zip(self.angle_signs());
        let offsets = self.offset_signs.map(|sign| ("offset_signs", sign));
        angles.chain(offsets).try_for_each(|(key, sign)| require(matches!(sign, 1 | -1), key, "must be 1 or -1"))
    }
}
