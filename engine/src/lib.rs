//! The forward model and samplers behind aipwatch. Nothing here does I/O.
//!
//! This crate is an internal part of `aipwatch`, which pins its exact version. Its items carry no promise of stability.
//!
//! ```
//! use aipwatch_engine::{Earth, InversionSettings, Inverter, Moment, Operator, Request, Sounding, System};
//!
//! let edge_s = |index| 5e-5 * 1.4_f64.powi(index);
//! let moment = Moment {
//!     base_frequency_hz: 25.0,
//!     waveform: vec![[-0.005, 0.0], [-0.004, 1.0], [-0.0003, 1.0], [0.0, 0.0]],
//!     gates: (0..15).map(|index| [edge_s(index), edge_s(index + 1)]).collect(),
//!     additive_noise: vec![1e-3; 15],
//!     ..Moment::default()
//! };
//! let (name, moments) = ("loop".into(), vec![moment]);
//! let system = System { name, loop_radius_m: 13.0, receiver_offset_m: [0.0; 3], towed: false, moments };
//! system.validate()?;
//! let operator = Operator::fit(&system);
//!
//! let earth = Earth::plain(&[0.1, 0.001], &[20.0]).chargeable(&[0.6, 0.0], 2e-3, 0.7);
//! let sounding = Sounding::at(35.0, operator.gates(&earth, 35.0));
//! let found = Inverter::new(operator, InversionSettings::default()).invert(&sounding, Request::new(1, 0.1))?;
//! assert!(found.detects_ip(3.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod earth;
mod forward;
mod inference;
mod line;
mod plate;
mod posterior;
mod smooth;
mod vector;

pub use earth::{DepthScale, Earth, Explanation, Invalid, Prior, TimeConstantScale};
pub use forward::{
    Component, ExactModel, FastModel, Field, Geometry, HEIGHT_RANGE_M, LowPass, MAX_GATES, Moment, Normalisation,
    Operator, Pose, System, WindowShape,
};
pub use inference::{InversionSettings, Inverter, NoiseSettings, Refusal, Request, Sampler, Sounding, signal_sds};
pub use line::{
    Effect, Feature, Flying, GateProfile, MOST_SITES, POOLED_SITES, PlateEstimate, Site, Source, examine_apart,
    fit_together, invert_pooled, stretches_standing_out,
};
pub use plate::{Plate, Wire};
pub use posterior::{
    ConductanceSettings, DepthProfile, Diagnostics, Disagreement, Ensemble, Explanations, Inversion, Predictive,
    Products, Quantiles, ReceiverEstimate, Rival, Section, Spike, Workings,
};
pub use smooth::{
    Cover, Estimate, GroundCalibration, MomentCalibration, OffGate, Target, Uncalibratable, calibrate_from_ground,
};
pub use vector::InstructionSet;

/// The one random generator: fast, and the same stream on every platform.
type Random = rand_xoshiro::Xoshiro256PlusPlus;
