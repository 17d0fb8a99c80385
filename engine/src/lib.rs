//! The forward model and samplers behind aipwatch. Nothing here does I/O.
//!
//! This crate is an internal part of `aipwatch`, which pins its exact version. Its items carry no promise of stability.
#![allow(dead_code, unused_imports)]

mod earth;
mod forward;
mod inference;
mod posterior;
mod vector;

pub use earth::{Earth, Invalid, Prior, TimeConstantScale};
pub use forward::{ExactModel, FastModel, HEIGHT_RANGE_M, LowPass, MAX_GATES, Moment, Operator, System, WindowShape};
pub use inference::{InversionSettings, Inverter, NoiseSettings, Refusal, Request, Sampler, Sounding};
pub use posterior::{
    ConductanceSettings, DepthProfile, Diagnostics, Ensemble, Inversion, Predictive, Products, Quantiles, Workings,
};
pub use vector::InstructionSet;

/// The one random generator: fast, and the same stream on every platform.
type Random = rand_xoshiro::Xoshiro256PlusPlus;
