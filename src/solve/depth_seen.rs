//! What a sounding without IP has ruled out.

use aipwatch_engine::{Cover, Operator, Products, Sounding, Target};

use crate::records::DepthSeen;
use crate::settings::Settings;

/// What the survey looks for, and how it was to be flown.
pub(super) struct Search {
    target: Target,
    ip_threshold: f64,
    /// Of the target's top; the prior allows no IP below its base.
    deepest_m: f64,
    required_depth_m: f64,
    planned_height_m: f64,
}

impl Search {
    /// `None` where the prior has no chargeable layers, so that no IP would be seen at any depth.
    pub fn new(settings: &Settings) -> Option<Self> {
        (settings.prior.max_chargeable_layers > 0).then(|| Self {
            target: settings.target,
            ip_threshold: settings.flags.ip_ln_bfipd,
            deepest_m: settings.prior.max_depth_m - settings.target.thickness_m,
            required_depth_m: settings.flags.required_depth_m,
            planned_height_m: settings.flags.height_m.max(settings.system.height_range_m()[0]),
        })
    }

    /// `noise_ratio` is the measured noise over that with which the sounding was inverted.
    pub fn depth_seen(
        &self,
        operator: &Operator,
        sounding: &Sounding,
        noise_ratio: f64,
        products: &Products,
    ) -> DepthSeen {
        let stated: Vec<f64> = operator.system().noise().map(|(additive, _)| additive).collect();
        let own = |gate: usize| sounding.additive_noise.as_ref()?.get(gate).copied().filter(|&noise| noise > 0.0);
        let flown_as = |height_m: f64, noise: &dyn Fn(f64, f64) -> f64| {
            let noise = stated.iter().enumerate().map(|(gate, &stated)| noise(own(gate).unwrap_or(stated), stated));
            Sounding { height_m, additive_noise: Some(noise.collect()), ..sounding.clone() }
        };
        let flown = flown_as(sounding.height_m, &|own, _| own * noise_ratio.max(1.0));
        let cover = Cover::under(operator, &flown, products);
        let depth_m = |sounding| cover.depth_seen_m(&self.target, sounding, self.ip_threshold, self.deepest_m);
        let seen_m = depth_m(&flown);
        let planned = flown_as(sounding.height_m.min(self.planned_height_m), &f64::min);
        DepthSeen {
            ip_depth_seen_m: Some(seen_m),
            ip_depth_as_planned_m: (seen_m < self.required_depth_m).then(|| depth_m(&planned)),
        }
    }
}
