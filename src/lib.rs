//! Live Bayesian detection of induced polarisation in airborne electromagnetic surveys.
//!
//! The product is the `aipwatch` program; its commands, settings, wire frames and result fields are the stable interface.

mod cli;
mod formats;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod geo;
mod qa;
mod settings;
mod simulate;
mod stream;
mod studies;
mod survey;
mod ui;

pub use cli::main;
