//! The settings as plain types, and their checks. `formats` reads and writes the file.

mod check;
mod columns;
mod flags;
mod gate_choice;
mod geometry;
mod input;
mod link;
mod position;
mod qa;
mod report;
mod role;
mod stack;
mod units;

use aipwatch_engine::{ConductanceSettings, NoiseSettings, Prior, System, Target};

pub use check::{invalid, number_within, require};
use check::{require_all_within, require_within};
pub use columns::{ColumnKey, GateColumns, MAX_COLUMNS};
pub use flags::FlagSettings;
pub use gate_choice::{GateChoice, GateRanges};
pub use geometry::GeometrySettings;
pub use input::InputSettings;
pub use link::LinkSettings;
pub use position::PositionSettings;
pub use qa::QaSettings;
pub use report::ReportSettings;
pub use role::Role;
pub use stack::StackSettings;
pub use units::{GateUnit, HeightUnit, SpeedUnit, TimeUnit};

/// A whole, valid settings file.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub system: System,
    /// Zero level of each gate, all moments in order; zeros unless `bias` is set. Stacking subtracts it.
    pub bias: Vec<f64>,
    pub input: InputSettings,
    pub geometry: GeometrySettings,
    pub prior: Prior,
    pub conductance: ConductanceSettings,
    pub noise: NoiseSettings,
    pub target: Target,
    pub stack: StackSettings,
    pub link: LinkSettings,
    pub position: PositionSettings,
    pub flags: FlagSettings,
    pub report: ReportSettings,
    pub qa: QaSettings,
}
