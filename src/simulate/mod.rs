//! Seeded synthetic flights for any system, with the truth.

mod attitude;
mod faults;
mod flight;
mod ground;
mod look_alikes;
mod receiver;
mod response;
mod route;
mod scenario;
mod thin;

pub use faults::Fault;
pub use flight::{Event, Feature, SimulatedFlight, Truth};
pub use ground::Ground;
pub use scenario::Scenario;

/// 0 outside `[start, end]`, rising smoothly to 1 over `ramp` inside each edge.
fn plateau(at: f64, [start, end]: [f64; 2], ramp: f64) -> f64 {
    let rise = ((at - start).min(end - at) / ramp).clamp(0.0, 1.0);
    rise * rise * (3.0 - 2.0 * rise)
}

/// As an instrument would report it.
fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10.0_f64.powi(decimals);
    (value * scale).round() / scale
}
