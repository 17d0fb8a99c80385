//! Bytes to lines, lines to fields, fields to numbers.

mod lines;
mod words;

pub use lines::read_text;
pub use words::{closest, printable, spreadsheet_cell};
