//! What people see: terminal lines, the live page and the report.

pub mod live;
pub mod terminal;
