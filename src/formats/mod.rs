//! Survey and system files, in and out.

mod input;
mod system;
mod text;
mod units;

pub use input::InputSettings;
pub use system::{Channel, read_gex, read_stm};
pub use text::{closest, printable, read_text, spreadsheet_cell};

/// The most columns that a row can have.
const MAX_COLUMNS: usize = 16_384;

/// Streams the samples of a survey file of any supported format.
pub struct SurveyReader {}

impl SurveyReader {
    pub fn open(_path: &std::path::Path, _settings: &crate::settings::Settings) -> anyhow::Result<Self> {
        unimplemented!()
    }

    /// Share of the file read so far.
    pub fn progress(&self) -> f64 {
        unimplemented!()
    }
}

impl Iterator for SurveyReader {
    /// An error names file, line and cause; reading may go on after one.
    type Item = anyhow::Result<crate::survey::Sample>;

    fn next(&mut self) -> Option<Self::Item> {
        unimplemented!()
    }
}

/// Reads and writes the text wire format: the rows of a delimited file, one at a time.
pub struct TextRows {}

impl TextRows {
    pub fn new(_settings: &crate::settings::Settings) -> anyhow::Result<Self> {
        unimplemented!()
    }

    /// `None` for a blank row, a comment or a header, which is remembered.
    pub fn decode(&mut self, _row: &[u8]) -> anyhow::Result<Option<crate::survey::Sample>> {
        unimplemented!()
    }

    /// The header row that `encode` goes with, where `[input]` names columns.
    pub fn header(&self) -> Option<String> {
        unimplemented!()
    }

    /// A row, without line ending, that `decode` reads back as `sample`.
    pub fn encode(&self, _sample: &crate::survey::Sample) -> String {
        unimplemented!()
    }
}
