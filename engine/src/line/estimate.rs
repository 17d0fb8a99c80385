//! The posterior of a plate, by Metropolis chains from the best fits, with the model's own error added.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::descent::{Point, Problem};
use super::plate_fit::{PlateFit, UNKNOWNS};
use super::site::towards;
use crate::Random;
use crate::plate::Plate;
use crate::posterior::Quantiles;

/// What the model leaves out is alike in neighbouring gates and soundings, so this many readings count as one.
const READINGS_AS_ONE: f64 = 3.0;
const STEPS: usize = 3000;
/// Of the chain's steps, as shares of the posterior's width at its peak. Short ones follow a curved ridge.
const STEP_SHARES: [f64; 3] = [0.7, 0.35, 0.12];
/// Standard deviations of the errors that no misfit shows, since the other unknowns take them up: mostly the current
/// that a plate gathers from its host. They are the errors of the best fits to plates in a host, rounded up.
const DEPTH_SHARE: f64 = 0.06;
const DEPTH_SD_M: f64 = 2.0;
const DIP_SD_DEG: f64 = 2.5;
const CONDUCTANCE_SHARE: f64 = 0.12;
const SIZE_SHARE: f64 = 0.3;
const PLACE_SD_M: f64 = 4.0;
/// A lag of the positions shifts passes that were flown opposite ways by up to this, which turns the strike.
const SHIFT_M: f64 = 30.0;
/// Passes that lie within this of one straight track see both sides of it alike.
const ONE_TRACK_M: f64 = 30.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PlateEstimate {
    /// Of the top edge below the ground.
    pub depth_m: Quantiles,
    /// From 0 to 180, down from the level direction `dip_azimuth_deg`.
    pub dip_deg: Quantiles,
    pub dip_azimuth_deg: f64,
    pub conductance_s: Quantiles,
    pub length_m: Quantiles,
    pub width_m: Quantiles,
    /// Nine in ten of the posterior lie within these of the plate's place and of its `dip_azimuth_deg`. One track
    /// cannot tell left from right, so it fixes neither of the last two; the plate is then put under it and square to it.
    pub across_strike_within_m: f64,
    pub along_strike_within_m: Option<f64>,
    pub azimuth_within_deg: Option<f64>,
}

impl PlateEstimate {
    /// The plate of the medians, with the middle of its top edge here.
    pub fn median_at(&self, easting: f64, northing: f64) -> Plate {
        Plate {
            easting,
            northing,
            depth_m: self.depth_m.p50,
            dip_deg: self.dip_deg.p50,
            dip_azimuth_deg: self.dip_azimuth_deg,
            length_m: self.length_m.p50,
            width_m: self.width_m.p50,
            conductance_s: self.conductance_s.p50,
            cover_delay_s: 0.0,
        }
    }
}

/// With the middle of the top edge, from the window's origin. `peaks` come best first, and the best is finite.
pub(super) fn estimate(fit: &PlateFit, peaks: &[Point<UNKNOWNS>], rng: &mut Random) -> (PlateEstimate, [f64; 2]) {
    let weights: Vec<f64> =
        peaks.iter().map(|peak| (0.5 * (peaks[0].cost - peak.cost) / READINGS_AS_ONE).exp()).collect();
    let steps = |weight: &f64| (STEPS as f64 * weight / weights.iter().sum::<f64>()) as usize;
    let draws: Vec<_> =
        peaks.iter().zip(&weights).flat_map(|(peak, weight)| chain(fit, *peak, steps(weight), rng)).collect();
    let plates: Vec<Plate> = draws.iter().map(|values| with_model_error(fit.plate(values), rng)).collect();
    let over = |value: &dyn Fn(&Plate) -> f64| Quantiles::of(plates.iter().map(value)).unwrap_or_default();

    let window = fit.window;
    let is_from_one_track = window.offsets_m.iter().all(|offset_m| offset_m[1].abs() <= ONE_TRACK_M);
    let (place_m, azimuth_deg) = match is_from_one_track {
        true => {
            let along_m = Quantiles::of(draws.iter().map(|values| values[0])).unwrap_or_default().p50;
            (window.on_track_m(along_m), window.heading_deg)
        }
        false => (
            [over(&|plate| plate.easting).p50, over(&|plate| plate.northing).p50],
            over(&|plate| plate.dip_azimuth_deg).p50,
        ),
    };
    let within = |departure: &dyn Fn(&Plate) -> f64| {
        let sizes = crate::posterior::sorted(plates.iter().map(|plate| departure(plate).abs()));
        sizes[sizes.len() * 9 / 10]
    };
    let off_m = |plate: &Plate, turn_deg: f64| {
        let [east, north] = towards(plate.dip_azimuth_deg + turn_deg);
        (plate.easting - place_m[0]) * east + (plate.northing - place_m[1]) * north
    };
    let aside_m = crate::posterior::sorted(window.offsets_m.iter().map(|offset_m| offset_m[1]));
    let turn_deg = SHIFT_M.atan2(aside_m[aside_m.len() - 1] - aside_m[0]).to_degrees();
    // The dip is told from the side on which it is the less.
    let is_turned = over(&|plate| plate.dip_deg).p50 > 90.0;
    let estimate = PlateEstimate {
        depth_m: over(&|plate| plate.depth_m),
        dip_deg: over(&|plate| if is_turned { 180.0 - plate.dip_deg } else { plate.dip_deg }),
        dip_azimuth_deg: (azimuth_deg + if is_turned { 180.0 } else { 0.0 }).rem_euclid(360.0),
        conductance_s: over(&|plate| plate.conductance_s),
        length_m: over(&|plate| plate.length_m),
        width_m: over(&|plate| plate.width_m),
        across_strike_within_m: within(&|plate| off_m(plate, 0.0)),
        along_strike_within_m: (!is_from_one_track).then(|| within(&|plate| off_m(plate, 90.0))),
        azimuth_within_deg: (!is_from_one_track)
            .then(|| within(&|plate| plate.dip_azimuth_deg - azimuth_deg).hypot(turn_deg)),
    };
    (estimate, place_m)
}

fn chain(fit: &PlateFit, peak: Point<UNKNOWNS>, steps: usize, rng: &mut Random) -> Vec<[f64; UNKNOWNS]> {
    if steps == 0 {
        return Vec::new();
    }
    let unknowns = fit.unknowns();
    let prior = DMatrix::from_diagonal(&DVector::from_fn(UNKNOWNS, |index, _| unknowns[index].sd.powi(-2)));
    let precision = (fit.linearise(&peak.values).0 - &prior) / READINGS_AS_ONE + prior * 2.0;
    let Some(spread) = precision.cholesky().and_then(|root| root.l().transpose().try_inverse()) else {
        return vec![peak.values; steps];
    };
    let tempered = |point: Point<UNKNOWNS>| {
        let prior = fit.prior_cost(&point.values);
        prior + (point.cost - prior) / READINGS_AS_ONE
    };
    let (mut here, mut residuals) = (peak, Vec::new());
    let step = |number: usize| {
        let step = &spread * DVector::from_fn(UNKNOWNS, |_, _| rng.sample::<f64, _>(StandardNormal));
        let values =
            std::array::from_fn(|index| here.values[index] + STEP_SHARES[number % STEP_SHARES.len()] * step[index]);
        if unknowns.iter().zip(&values).all(|(unknown, value)| (unknown.range[0]..=unknown.range[1]).contains(value)) {
            let there = fit.at(values, &mut residuals);
            if rng.random::<f64>().ln() < 0.5 * (tempered(here) - tempered(there)) {
                here = there;
            }
        }
        here.values
    };
    (0..steps).map(step).collect()
}

fn with_model_error(plate: Plate, rng: &mut Random) -> Plate {
    let mut error = |sd: f64| sd * rng.sample::<f64, _>(StandardNormal);
    Plate {
        easting: plate.easting + error(PLACE_SD_M),
        northing: plate.northing + error(PLACE_SD_M),
        depth_m: (plate.depth_m * error(DEPTH_SHARE).exp() + error(DEPTH_SD_M)).abs(),
        dip_deg: (plate.dip_deg + error(DIP_SD_DEG)).clamp(0.0, 180.0),
        conductance_s: plate.conductance_s * error(CONDUCTANCE_SHARE).exp(),
        length_m: plate.length_m * error(SIZE_SHARE).exp(),
        width_m: plate.width_m * error(SIZE_SHARE).exp(),
        ..plate
    }
}
