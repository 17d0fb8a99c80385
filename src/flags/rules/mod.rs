//! The acquisition rules: what can be said of a stack without inverting it.

mod clock;
mod current;
mod flying;
mod frozen;
mod height;
mod navigation;
mod noise;
mod polarity;
mod spikes;
mod turned_over;
mod usable;

use aipwatch_engine::System;
use serde::{Deserialize, Serialize};

use super::gates::{Gates, value_of};
use crate::records::{Finding, Flag, Readings, Stack};
use crate::settings::{FlagSettings, Settings};
use crate::verdict::Policy;
pub use current::MIN_CURRENTS;

#[derive(Serialize, Deserialize)]
pub struct Rules {
    pub gates: Gates,
    flying: flying::Flying,
    navigation: navigation::Navigation,
    height: height::HeightAgainstGates,
    clock: clock::Clock,
    turned_over: turned_over::TurnedOver,
    usable: usable::Usable,
    current: current::Current,
    frozen: frozen::FrozenGates,
    noise: noise::LateNoise,
    spikes: spikes::Spikes,
}

impl Rules {
    pub fn new(settings: &Settings) -> Self {
        let gates = Gates::new(&settings.system);
        Self {
            flying: flying::Flying::new(&settings.flags),
            height: height::HeightAgainstGates::new(&settings.system),
            clock: clock::Clock::new(&gates),
            turned_over: turned_over::TurnedOver::default(),
            usable: usable::Usable::new(&settings.system),
            navigation: navigation::Navigation::default(),
            current: current::Current::new(&gates),
            frozen: frozen::FrozenGates::new(&gates),
            noise: noise::LateNoise::new(&gates),
            spikes: spikes::Spikes::default(),
            gates,
        }
    }

    pub fn check(&mut self, stack: &Stack, system: &System, limits: &FlagSettings) -> (Vec<Finding>, Readings) {
        let mut findings = Vec::new();
        let mut readings = Readings { off_survey: true, ..Readings::default() };
        let wrong_height = self.height.check(stack, &self.gates);
        match high_altitude(stack, &self.gates.additive_noise, limits).filter(|_| wrong_height.is_none()) {
            Some(finding) => findings.push(finding),
            None => {
                findings.extend(self.flying.check(stack, limits, &mut readings));
                findings.extend(self.navigation.check(stack, limits));
                findings.extend(wrong_height.filter(|_| findings.iter().all(|found| found.flag != Flag::Altimeter)));
                findings.extend(self.usable.check(stack, system, limits));
                findings.extend(self.gates.no_signal(stack, &Policy::new(limits)));
            }
        }
        findings.extend(self.clock.check(stack, &self.gates));
        findings.extend(self.current.check(stack, &self.gates, limits, &mut readings));
        findings.extend(self.frozen.check(stack, &self.gates, limits));
        // At high altitude the gates are the system's own response, which may have either sign.
        let turned_over = if readings.off_survey { None } else { self.turned_over.check(stack, &self.gates) };
        findings.extend(turned_over.or_else(|| polarity::check(stack, &self.gates)));
        let spikes = self.spikes.check(stack, limits);
        // The tails of strong noise pass for spikes.
        findings.extend(self.noise.check(stack, &self.gates, limits).or(spikes));
        readings.noise_ratio = self.noise.ratio;
        (findings, readings)
    }
}

/// Altimeters lose the ground at a few hundred metres, so no height together with no signal counts as well.
fn high_altitude(stack: &Stack, additive_noise: &[f64], limits: &FlagSettings) -> Option<Finding> {
    const SIGNAL_SIGMAS: f64 = 10.0;
    let limit_m = limits.high_altitude_m;
    if let Some(height_m) = stack.station.height_m {
        let reason = || format!("high altitude: {height_m:.0} m is above {limit_m:.0} m");
        return (height_m >= limit_m).then(|| Flag::HighAltitude.finding(reason(), height_m, limit_m));
    }
    let sigmas =
        additive_noise.iter().enumerate().filter_map(|(gate, noise)| Some(value_of(&stack.gates, gate)?.abs() / noise));
    let mut sigmas: Vec<f64> = sigmas.collect();
    sigmas.sort_by(f64::total_cmp);
    // The strongest few gates may hold the system's own response.
    let strong = *sigmas.get(sigmas.len() * 4 / 5)?;
    let reason = "high altitude: no height and no signal from the ground";
    (strong < SIGNAL_SIGMAS).then(|| Flag::HighAltitude.finding(reason.to_owned(), strong, SIGNAL_SIGMAS))
}
