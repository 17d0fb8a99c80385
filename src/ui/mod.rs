//! What people see: terminal lines, the live page and the report.

mod assets;
pub mod live;
pub mod reflight;
pub mod report;
mod summary;
pub mod terminal;
