//! Work at the desk: questions to a saved ensemble, and what a system can detect before it is flown.

pub mod detectability;
mod figure;
pub mod questions;

/// Three significant digits, without an exponent wherever people would write none.
fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}
