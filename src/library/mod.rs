//! What the Python package calls. It changes with that package, and carries no promise of stability.

mod forward;
mod invert;
mod soundings;
mod warnings;

use std::path::Path;
use std::sync::OnceLock;

use aipwatch_engine::Operator;
use serde_json::json;

use crate::batch::settings_for;
pub use crate::cli::main_within;
use crate::formats::settings_toml;
use crate::settings::Settings;
use crate::store::load_operator;
pub use forward::Earths;
pub use invert::{InvertOptions, Source, export};
pub use soundings::Soundings;
pub use warnings::Warnings;

/// Is told how many soundings are done, and of how many, at least a few times a second. Its error stops the work.
pub type Watch<'a> = &'a mut dyn FnMut(u64, Option<u64>) -> anyhow::Result<()>;

/// Settings, with their operator once it has been needed.
pub struct LoadedSettings {
    settings: Settings,
    operator: OnceLock<Operator>,
}

impl LoadedSettings {
    /// `path` is a settings file, or a folder that keeps one.
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        Ok(Self { settings: settings_for(path, (!path.is_dir()).then_some(path))?, operator: OnceLock::new() })
    }

    pub fn operator(&self) -> &Operator {
        self.operator.get_or_init(|| load_operator(&self.settings.system))
    }

    pub fn to_toml(&self) -> String {
        settings_toml(&self.settings)
    }

    /// A list of [moment, unit, open, close, additive noise], one a gate.
    pub fn gates_json(&self) -> String {
        let gates = self.settings.system.moments.iter().flat_map(|moment| {
            let windows = moment.gates.iter().zip(&moment.additive_noise);
            windows.map(|([open_s, close_s], noise)| json!([moment.name, moment.field.unit(), open_s, close_s, noise]))
        });
        gates.collect::<serde_json::Value>().to_string()
    }
}
