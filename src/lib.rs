//! Live Bayesian detection of induced polarisation in airborne electromagnetic surveys.
//!
//! The product is the `aipwatch` program; its commands, settings, wire frames and result fields are the stable interface.
#![allow(dead_code)]

mod cli;
mod formats;
mod geo;
mod qa;
mod settings;
mod simulate;
mod stream;
mod survey;
mod ui;

pub use cli::main;
