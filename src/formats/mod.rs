//! Survey and system files, in and out.

mod input;
mod survey;
mod system;
mod text;
mod units;

pub use input::InputSettings;
pub use survey::{SampleWriter, SurveyReader, TextRows};
pub use system::{Channel, read_gex, read_stm};
pub use text::{closest, printable, read_text, spreadsheet_cell};

/// The most columns that a row can have.
const MAX_COLUMNS: usize = 16_384;
