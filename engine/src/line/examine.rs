//! Lets a plate, a wire, a round body and a change of the layers compete for one anomaly.

use rand::SeedableRng;
use serde::{Deserialize, Serialize};

use super::descent::Point;
use super::estimate::{PlateEstimate, estimate};
use super::fit::{Effect, Fit, GateProfile};
use super::plate_fit::{PlateFit, UNKNOWNS};
use super::rivals;
use super::site::Site;
use super::window::Window;
use crate::Random;
use crate::forward::{Operator, System};
use crate::plate::Plate;

/// The most soundings of one pass that are worth giving to `examine`; its work grows in step with them.
pub const MOST_SITES: usize = 80;
const LEAST_SITES: usize = 7;
/// Costs are −2 ln likelihood. An explanation must lower that of the host alone by this much.
const LEAST_GAIN: f64 = 60.0;
/// One explanation is better than another when it costs this much less.
const LEAD: f64 = 12.0;
/// It must show in this many gates, and in half of them leave no more than this share of its signal unexplained.
const LEAST_GATES: usize = 3;
const MOST_MISSED: f64 = 0.1;
/// As multiples of the rest of a gate. A plate needs the first to be told from the host. Layers vary more than that
/// in any survey, so anything with a less telling shape needs the second.
const LEAST_CONTRAST: f64 = 0.5;
const LAYERED_CONTRAST: f64 = 2.0;
/// A wire hangs or lies between these depths, and a circuit below the second pair is in the ground.
const WIRE_DEPTHS_M: [f64; 2] = [-20.0, 3.0];
const BURIED_DEPTHS_M: [f64; 2] = [25.0, 400.0];
/// A plate is a layer when it lies this near to level, and is this many times as wide and long as it is far from the loop.
const FLAT_DEG: f64 = 25.0;
const WIDE: f64 = 1.5;
/// A plate whose dip has a wider interval than this could lie any way, or be no plate at all.
const WIDEST_DIPS_DEG: f64 = 90.0;
/// A loop takes no shorter patch for layers.
const FOOTPRINT_M: f64 = 200.0;

/// What makes an anomaly.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    Plate(PlateEstimate),
    /// A circuit at the surface, which fits better than anything in the ground.
    Wire,
    /// A circuit whose current changes sign again and again, as that of no ground does.
    RingingCable,
    /// A wire fits, but so does a conductor in the ground.
    WireOrGround,
    /// A plate fits best, but so narrowly, or on so little signal, that its depth and dip would mean nothing.
    FaintSheet,
    /// Part of a plate or of a wire. The soundings that would tell which are missing.
    SeenInPart,
    /// One peak, which a sphere or a short patch fits and no plate does.
    RoundBody,
    /// A strong, confined anomaly that nothing here fits.
    OtherBody,
    /// A stretch where the layers conduct far better than on either side.
    Layers,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Feature {
    pub source: Source,
    /// Of the middle of a plate's top edge. Of anything else, where the line crosses it.
    pub easting: f64,
    pub northing: f64,
    /// The most that it adds to a gate, as a multiple of the rest.
    pub contrast: f64,
    /// For each site, pass after pass.
    pub effects: Vec<Effect>,
    /// For each pass.
    pub profiles: Vec<Vec<GateProfile>>,
}

/// The one thing that best explains `sites`. `None` if the host, or an edge in it, does.
pub(super) fn examine(operator: &Operator, sites: &[Site]) -> Option<Feature> {
    if sites.len() < LEAST_SITES {
        return None;
    }
    let (system, window) = (operator.system(), &Window::new(operator.system(), &[sites]));
    let span_m = [window.offsets_m[0][0], window.offsets_m[sites.len() - 1][0]];
    let ([first_m, last_m, _], patch) = rivals::patch(window, span_m);
    let ([sphere_m, ..], sphere) = rivals::sphere(window, span_m);
    let ([wire_m, ..], wire) = rivals::circuit(window, span_m, WIRE_DEPTHS_M);
    let host_cost = window.temper(&mut window.whitened.clone());
    let beats = |one: &Fit, others: &[&Fit]| others.iter().all(|other| one.cost + LEAD < other.cost);
    let shows = |fit: &Fit| fit.cost + LEAST_GAIN < host_cost;
    let is_strong = |fit: &Fit, least: f64| shows(fit) && fit.contrast(window, system) >= least;
    let at = |source: Source, fit: &Fit, along_m: f64| {
        Some(feature(system, window, source, fit, window.on_track_m(along_m)))
    };
    // Any plate resembles one of these a little, so where none shows there is no need to look for it.
    if ![&patch, &sphere, &wire].into_iter().any(shows) {
        return None;
    }
    let is_wire_like = shows(&wire) && fits(&wire, window) && beats(&wire, &[&patch, &sphere]);
    if is_wire_like && wire.sign_changes(window, system) >= 2 {
        return at(Source::RingingCable, &wire, wire_m);
    }
    let plates = PlateFit::new(window, &operator.modes);
    let peaks = plates.search(span_m, plates.shallow_starts(wire_m));
    let plate = plates.fit_at(&peaks[0]);
    let best = plates.plate(&peaks[0].values);
    let is_flat = is_a_layer(&best, sites[sites.len() / 2].sounding.height_m);
    if is_wire_like && !beats(&plate, &[&wire]) {
        let (_, buried) = rivals::circuit(window, span_m, BURIED_DEPTHS_M);
        if beats(&wire, &[&plate, &buried]) {
            return at(Source::Wire, &wire, wire_m);
        }
        return at(Source::WireOrGround, &wire, wire_m);
    }
    if shows(&plate) && fits(&plate, window) && beats(&plate, &[&patch, &sphere, &wire]) {
        if is_flat {
            let middle_m = peaks[0].values[0] + 0.5 * best.width_m * best.dip_deg.to_radians().cos();
            return is_strong(&plate, LAYERED_CONTRAST).then(|| at(Source::Layers, &plate, middle_m))?;
        }
        let told = is_strong(&plate, LEAST_CONTRAST).then(|| plate_feature(system, &plates, &peaks, &plate));
        return told.flatten().or_else(|| at(Source::FaintSheet, &plate, peaks[0].values[0]));
    }
    let is_body = |fit: &Fit| is_strong(fit, LAYERED_CONTRAST) && fit.is_a_rise(window);
    if is_body(&sphere) && fits(&sphere, window) && !beats(&patch, &[&sphere]) {
        return at(Source::RoundBody, &sphere, sphere_m);
    }
    let is_closed = [first_m, last_m].iter().all(|end_m| (span_m[0]..span_m[1]).contains(end_m));
    let patch_m = 0.5 * (first_m + last_m);
    if fits(&patch, window) && !beats(&plate, &[&patch]) {
        if is_closed && is_body(&patch) {
            return at(
                if (last_m - first_m).abs() < FOOTPRINT_M { Source::RoundBody } else { Source::Layers },
                &patch,
                patch_m,
            );
        }
        let leads_narrowly = plate.cost < patch.cost.min(sphere.cost) && is_strong(&plate, LEAST_CONTRAST) && !is_flat;
        return leads_narrowly.then(|| at(Source::FaintSheet, &plate, peaks[0].values[0]))?;
    }
    // Nothing fits. What is strong, and has background on both sides, is listed all the same.
    let bodies = [(&plate, peaks[0].values[0]), (&sphere, sphere_m), (&wire, wire_m), (&patch, patch_m)];
    let (best, along_m) = bodies.into_iter().min_by(|one, other| one.0.cost.total_cmp(&other.0.cost))?;
    let is_an_edge = std::ptr::eq(best, &patch) && !is_closed;
    (is_body(best) && !is_an_edge).then(|| at(Source::OtherBody, best, along_m))?
}

/// One plate under all of `passes`, if one fits them. The first should cross it where it is strongest, and
/// `guesses` are what single passes have found.
pub fn fit_together(operator: &Operator, passes: &[&[Site]], guesses: &[Plate]) -> Option<Feature> {
    if passes.first()?.len() < LEAST_SITES || passes.iter().any(|pass| pass.is_empty()) {
        return None;
    }
    let (system, window) = (operator.system(), &Window::new(operator.system(), passes));
    let span_m = [window.offsets_m[0][0], window.offsets_m[passes[0].len() - 1][0]];
    let plates = PlateFit::new(window, &operator.modes);
    let peaks = plates.search(span_m, guesses.iter().map(|guess| plates.values_of(guess)));
    let (plate, (_, sphere)) = (plates.fit_at(&peaks[0]), rivals::sphere(window, span_m));
    let is_plate = plate.cost + LEAD < sphere.cost
        && fits(&plate, window)
        && plate.contrast(window, system) >= LEAST_CONTRAST
        && !is_a_layer(&plates.plate(&peaks[0].values), passes[0][0].sounding.height_m);
    is_plate.then(|| plate_feature(system, &plates, &peaks, &plate))?
}

fn fits(fit: &Fit, window: &Window) -> bool {
    let missed = fit.shares_missed(window);
    missed.len() >= LEAST_GATES && missed[missed.len() / 2] <= MOST_MISSED
}

fn is_a_layer(plate: &Plate, height_m: f64) -> bool {
    plate.dip_deg.min(180.0 - plate.dip_deg) < FLAT_DEG
        && plate.length_m.min(plate.width_m) > WIDE * (plate.depth_m + height_m)
}

fn plate_feature(system: &System, plates: &PlateFit, peaks: &[Point<UNKNOWNS>], fit: &Fit) -> Option<Feature> {
    let (estimate, place_m) = estimate(plates, peaks, &mut Random::seed_from_u64(1));
    let has_dip = estimate.dip_deg.p95 - estimate.dip_deg.p05 <= WIDEST_DIPS_DEG;
    has_dip.then(|| feature(system, plates.window, Source::Plate(estimate), fit, place_m))
}

fn feature(system: &System, window: &Window, source: Source, fit: &Fit, [east_m, north_m]: [f64; 2]) -> Feature {
    Feature {
        source,
        easting: window.origin_m[0] + east_m,
        northing: window.origin_m[1] + north_m,
        contrast: fit.contrast(window, system),
        effects: fit.effects(window, system),
        profiles: fit.profiles(window),
    }
}
