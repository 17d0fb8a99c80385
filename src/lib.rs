//! Live Bayesian detection of induced polarisation in airborne electromagnetic surveys.
//!
//! The product is the `aipwatch` program; its commands, settings, wire frames and result fields are the stable interface.

mod anomalies;
mod audit;
mod batch;
mod cli;
mod daemon;
mod flags;
mod formats;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod geo;
mod ledger;
#[doc(hidden)]
pub mod library;
mod link;
mod pipeline;
mod platform;
mod records;
mod settings;
mod simulate;
mod solve;
mod stack;
mod store;
mod studies;
mod terminal;
mod verdict;
mod web;

pub use cli::main;
