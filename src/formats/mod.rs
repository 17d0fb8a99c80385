//! Survey and system files, in and out.

mod export;
mod input;
mod inspect;
mod plausibility;
mod survey;
mod system;
mod text;
mod units;

pub use export::export;
pub use input::InputSettings;
pub use inspect::{Summary, describe};
pub use plausibility::{Plausibility, Suspicion};
pub use survey::{SampleWriter, SurveyReader, TextRows};
pub use system::{Channel, read_gex, read_stm};
pub use text::{closest, printable, read_text, spreadsheet_cell};

/// The most columns that a row can have.
const MAX_COLUMNS: usize = 16_384;
