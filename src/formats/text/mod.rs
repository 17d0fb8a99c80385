//! Bytes to lines, lines to fields, fields to numbers.

mod degrees;
mod fields;
mod gzip;
mod lines;
mod numbers;
mod opening;

pub use degrees::{Angle, hemisphere_of, latitude_and_longitude};
pub use fields::{Fields, Separator};
pub use lines::{Lines, check_length, decode, read_text};
pub use numbers::{Decimal, NEAREST_DUMMIES, SPREADSHEET_ERRORS, is_dummy, is_value, parse_clock, parse_number};
pub use opening::{BYTE_ORDER_MARK, is_standard_input, name_of};
