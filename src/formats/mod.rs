//! Settings, survey and system files, in and out.

mod export;
mod inspect;
mod model_line;
mod overwrite;
mod settings_file;
mod survey_file;
mod system_file;
mod text;

pub use export::{ExportOptions, export, grid};
pub use inspect::{Choices, NoiseOrigin, Proposal, StartingNoise, describe, listed, short};
pub use model_line::{AnnotatedEarth, UnusedFields, checked_pose};
pub use overwrite::{OutputFile, Overwrite, Signature, write_bytes};
pub use settings_file::{load_settings, parse_settings, predates_depth_scale, settings_toml};
pub use survey_file::{SampleWriter, SurveyReader, TextRows, data_described_by, has_no_rows, short_run_of_nines};
pub use system_file::{Channel, read_gex, read_stm};
pub use text::{is_standard_input, name_of, read_text};
