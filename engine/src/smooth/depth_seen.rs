//! How deep a chargeable target would have been seen under one sounding.
//!
//! The target is put into the sounding's own ground, and plain ground is fitted to its noiseless response. Half the
//! cost that is left is the log likelihood ratio, and ln BFIPD is that less what the prior charges for IP.

use serde::{Deserialize, Serialize};

use super::fit::{SmoothFit, half_space};
use super::measurement::Measurement;
use crate::earth::{Earth, Invalid, require};
use crate::forward::{FastModel, Operator};
use crate::inference::Sounding;
use crate::posterior::Products;

/// What the prior charges for IP, beyond what it charges for its imitation. It was set against full inversions.
const OCCAM_NATS: f64 = 7.0;
/// Of ln σ from layer to layer: of the cover, of plain ground that imitates the target, and of such ground over a
/// basement.
const COVER_STEP_SD: f64 = 0.7;
const IMITATION_STEP_SD: f64 = 0.5;
const BASEMENT_STEP_SD: f64 = 4.0;
const IMITATION_STEPS: usize = 30;
/// A deep, strong conductor steepens the decay before its own response arrives, as IP does. No fit reaches it from the
/// true earth, so fits also start from one at these shares of the prior's depth. It has two layers, the upper of this
/// thickness.
const BASEMENT_SHARES: [f64; 3] = [0.825, 0.65, 0.5];
const BASEMENT_S_PER_M: [f64; 2] = [10.0, 30.0];
const BASEMENT_LAYER_M: f64 = 25.0;
/// Stronger basements imitate better, but lie at the prior's edge, where they weigh little in the evidence.
const MOST_BASEMENT_S_PER_M: f64 = 35.0;
/// Above this misfit a smooth plain earth is no picture of the cover.
const MOST_MISFIT: f64 = 2.0;
const HALVINGS: usize = 4;
/// Depths are searched evenly in the logarithm of depth plus this.
const SHALLOW_M: f64 = 20.0;

/// The `[target]` settings: one chargeable layer. The defaults are those of Davies et al., at the middle of their
/// range of chargeability.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Target {
    /// At infinite frequency.
    pub conductivity_s_per_m: f64,
    pub thickness_m: f64,
    pub chargeability: f64,
    pub time_constant_s: f64,
    pub frequency_exponent: f64,
}

impl Default for Target {
    fn default() -> Self {
        Self {
            conductivity_s_per_m: 0.1,
            thickness_m: 20.0,
            chargeability: 0.4,
            time_constant_s: 4.07e-4,
            frequency_exponent: 1.0,
        }
    }
}

impl Target {
    pub fn validate(&self) -> Result<(), Invalid> {
        [
            ("conductivity_s_per_m", self.conductivity_s_per_m, 1e-4, 100.0),
            ("thickness_m", self.thickness_m, 0.1, 1000.0),
            ("chargeability", self.chargeability, 0.01, 0.99),
            ("time_constant_s", self.time_constant_s, 1e-6, 1.0),
            ("frequency_exponent", self.frequency_exponent, 0.01, 1.0),
        ]
        .into_iter()
        .try_for_each(|(key, value, least, most)| {
            require((least..=most).contains(&value), key, format!("must lie between {least} and {most}"))
        })
    }

    /// `ground` with this target in place of what lay from `top_m` down.
    fn within(&self, ground: &Earth, top_m: f64) -> Earth {
        let base_m = top_m + self.thickness_m;
        let mut edges_m = vec![0.0];
        ground.thickness_m.iter().for_each(|thickness_m| edges_m.push(edges_m[edges_m.len() - 1] + thickness_m));
        edges_m.extend([top_m, base_m]);
        edges_m.sort_by(f64::total_cmp);
        let layer = |edge_m: &f64| match edge_m + 1e-6 {
            depth_m if (top_m..base_m).contains(&depth_m) => (self.conductivity_s_per_m, self.chargeability),
            depth_m => (ground.conductivity_s_per_m[ground.layer_at(depth_m)], 0.0),
        };
        let (conductivity, chargeability): (Vec<f64>, Vec<f64>) = edges_m.iter().map(layer).unzip();
        let thickness_m: Vec<f64> = edges_m.windows(2).map(|pair| pair[1] - pair[0]).collect();
        Earth::plain(&conductivity, &thickness_m).chargeable(
            &chargeability,
            self.time_constant_s,
            self.frequency_exponent,
        )
    }
}

/// The plain ground under one sounding, in which a target may hide.
pub struct Cover<'a> {
    operator: &'a Operator,
    ground: Earth,
}

impl<'a> Cover<'a> {
    /// The smooth fit where there is one: unlike the posterior's median it keeps the conductance of thin layers, and
    /// does not depend on seed or effort. The sounding must have been inverted, to give `products`.
    pub fn under(operator: &'a Operator, sounding: &Sounding, products: &Products) -> Self {
        let mut model = SmoothFit::model(operator, sounding.pose());
        let fit = SmoothFit::of(Measurement::new(operator.system(), sounding), &mut model, COVER_STEP_SD);
        let median = (fit.misfit(&mut model) > MOST_MISFIT).then(|| posterior_median(products)).flatten();
        Self { operator, ground: median.unwrap_or_else(|| fit.earth()) }
    }

    /// The greatest depth of the target's top, up to `deepest_m`, at which ln BFIPD would reach `threshold` with the
    /// height, the gates and the noise of `sounding`; 0 if it would not even at the surface.
    pub fn depth_seen_m(&self, target: &Target, sounding: &Sounding, threshold: f64, deepest_m: f64) -> f64 {
        let measurement = Measurement::new(self.operator.system(), sounding);
        let mut model = SmoothFit::model(self.operator, sounding.pose());
        let depth_m = |position: f64| (position.exp() - SHALLOW_M).max(0.0);
        let needed = 2.0 * (threshold + OCCAM_NATS);
        let floor_m = deepest_m + target.thickness_m;
        let mut margin = |position: f64| {
            let earth = target.within(&self.ground, depth_m(position));
            (imitation_cost(&earth, &measurement, &mut model, floor_m, needed).max(1e-3) / needed).ln()
        };
        let [mut shallow, mut deep] = [0.0, deepest_m.max(0.0)].map(|depth_m| ((depth_m + SHALLOW_M).ln(), None));
        for _ in 0..HALVINGS {
            let middle = shallow.0.midpoint(deep.0);
            let found = margin(middle);
            *(if found >= 0.0 { &mut shallow } else { &mut deep }) = (middle, Some(found));
        }
        let [above, below] = [shallow, deep].map(|(position, found)| found.unwrap_or_else(|| margin(position)));
        let share = if below >= 0.0 { 1.0 } else { above.max(0.0) / (above.max(0.0) - below) };
        depth_m(shallow.0 + share * (deep.0 - shallow.0)).round()
    }
}

/// The least cost at which plain ground gives the response of `earth`, or the first that is found under `needed`. The
/// inversion has no interface below `floor_m`, so a basement may not lie deeper either.
fn imitation_cost(earth: &Earth, measurement: &Measurement, model: &mut FastModel, floor_m: f64, needed: f64) -> f64 {
    let wanted = measurement.scaled(model.gates(earth));
    let mut cost_of = |mut fit: SmoothFit| {
        fit.wanted = wanted.clone();
        fit.improve(model, IMITATION_STEPS)
    };
    let from_basement = |share: f64| {
        SmoothFit::plain(measurement.clone(), &over_basement(earth, share * floor_m), BASEMENT_STEP_SD)
            .freeing_thicknesses(BASEMENT_S_PER_M.len())
            .within(floor_m, MOST_BASEMENT_S_PER_M)
    };
    let near = cost_of(SmoothFit::plain(measurement.clone(), earth, IMITATION_STEP_SD));
    BASEMENT_SHARES.iter().fold(near, |least, &share| match least < needed {
        true => least,
        false => least.min(cost_of(from_basement(share))),
    })
}

/// `earth` down to the base of its target, then a resistor, and a strong conductor from about `top_m` down.
fn over_basement(earth: &Earth, top_m: f64) -> Earth {
    let kept = earth.chargeability.iter().rposition(|&m| m > 0.0).map_or(0, |layer| layer + 1);
    let base_m: f64 = earth.thickness_m[..kept].iter().sum();
    let resistor_m = (top_m - base_m).max(SHALLOW_M);
    let resistor_s_per_m = 0.1 * earth.conductivity_s_per_m[earth.layer_at(base_m + 0.5 * resistor_m)];
    Earth::plain(
        &[&earth.conductivity_s_per_m[..kept], &[resistor_s_per_m], &BASEMENT_S_PER_M].concat(),
        &[&earth.thickness_m[..kept], &[resistor_m, BASEMENT_LAYER_M]].concat(),
    )
}

/// Below the depth of investigation the median is the prior's, so the last value above it stands in.
fn posterior_median(Products { depth_edges_m, log10_conductivity: profile, .. }: &Products) -> Option<Earth> {
    let mut ground = half_space(1.0);
    let mut top_m = 0.0;
    for (layer, sigma) in ground.conductivity_s_per_m.iter_mut().enumerate() {
        let thickness_m = ground.thickness_m.get(layer).copied().unwrap_or(0.0);
        let depth_m = ((top_m + 0.5 * thickness_m) as f32).min(profile.depth_of_investigation_m);
        let cell = depth_edges_m.partition_point(|&edge_m| edge_m < depth_m).saturating_sub(1);
        *sigma = 10.0_f64.powf(f64::from(*profile.p50.get(cell)?));
        top_m += thickness_m;
    }
    Some(ground)
}
