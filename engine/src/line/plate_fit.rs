//! A plate as the explanation of a window: its prior, and the search for the plates that fit best.

use super::descent::{Point, Problem, Unknown};
use super::fit::Fit;
use super::rivals::{along, places_m};
use super::site::towards;
use super::window::{Gates, Window};
use crate::forward::Modes;
use crate::plate::{LN_ASPECT_STEP, Plate};

pub(super) const UNKNOWNS: usize = 10;
pub(super) type Values = [f64; UNKNOWNS];
const START_DIPS_DEG: [f64; 5] = [20.0, 55.0, 90.0, 125.0, 160.0];
/// Depths and conductances.
const START_PLATES: [(f64, f64); 6] =
    [(25.0, 8.0), (25.0, 60.0), (60.0, 12.0), (60.0, 100.0), (140.0, 30.0), (140.0, 250.0)];

pub(super) struct PlateFit<'a> {
    pub window: &'a Window,
    modes: &'a Modes,
    unknowns: [Unknown; UNKNOWNS],
}

impl<'a> PlateFit<'a> {
    pub fn new(window: &'a Window, modes: &'a Modes) -> Self {
        let unknowns = [
            // Where the top edge, if it were long enough, would cross the first pass.
            along(window),
            // Lines are laid out across the strike.
            Unknown::normal(0.0, 22.0, 0.3),
            // Of the plate's middle from that crossing, as a share of its length.
            Unknown::normal(0.0, 0.3, 0.005),
            Unknown::ln_between(2.0, 600.0),
            Unknown::between(0.0, 180.0, 0.2),
            // Length and width. The eigencurrents cannot resolve a larger plate, for which one of this size stands.
            Unknown { range: [30_f64.ln(), 700_f64.ln()], ..Unknown::normal(250_f64.ln(), 0.6, 2.0 * LN_ASPECT_STEP) },
            Unknown { range: [20_f64.ln(), 400_f64.ln()], ..Unknown::normal(140_f64.ln(), 0.6, 2.0 * LN_ASPECT_STEP) },
            Unknown::ln_between(0.5, 5000.0),
            // The cover's delay, and a gain for the calibration and for what the model leaves out.
            Unknown::normal(4e-5_f64.ln(), 1.2, 0.02),
            Unknown::normal(0.0, 0.05, 0.005),
        ];
        Self { window, modes, unknowns }
    }

    /// Placed from the window's origin.
    pub fn plate(&self, values: &Values) -> Plate {
        let &[along_m, turn_deg, aside, ln_depth, dip_deg, ln_length, ln_width, ln_conductance, ln_delay, _] = values;
        let (dip_azimuth_deg, length_m) = (self.window.heading_deg + turn_deg, ln_length.exp());
        let (crossing_m, strike) = (self.window.place_m(along_m, 0.0), towards(dip_azimuth_deg + 90.0));
        Plate {
            easting: crossing_m[0] + aside * length_m * strike[0],
            northing: crossing_m[1] + aside * length_m * strike[1],
            depth_m: ln_depth.exp(),
            dip_deg,
            dip_azimuth_deg,
            length_m,
            width_m: ln_width.exp(),
            conductance_s: ln_conductance.exp(),
            cover_delay_s: ln_delay.exp(),
        }
    }

    fn respond(&self, values: &Values, response: &mut Gates) {
        self.plate(values).respond(self.modes, &self.window.antennas, response);
        self.window.stack(response);
        let gain = values[UNKNOWNS - 1].exp() as f32;
        response.iter_mut().flat_map(|lanes| &mut lanes.0).for_each(|gate| *gate *= gain);
    }

    pub fn fit_at(&self, point: &Point<UNKNOWNS>) -> Fit {
        let mut response = Vec::new();
        self.respond(&point.values, &mut response);
        let mut residuals = response.clone();
        self.window.subtract(&mut residuals);
        Fit { cost: point.cost, response, residuals }
    }

    fn start(&self, along_m: f64, dip_deg: f64, (depth_m, conductance_s): (f64, f64)) -> Values {
        let mut values = self.unknowns.map(|unknown| unknown.mean);
        (values[0], values[3], values[4], values[7]) = (along_m, depth_m.ln(), dip_deg, conductance_s.ln());
        // Off the mirror of a single line, where these two have no slope.
        (values[1], values[2]) = (5.0, 0.05);
        values
    }

    /// A shallow plate's anomaly is too sharp for a grid to find, so it is sought where a wire would lie.
    pub fn shallow_starts(&self, wire_m: f64) -> [Values; 3] {
        let plates = [2.0, 8.0, 30.0, 120.0].map(|conductance_s| (8.0, conductance_s));
        [45.0, 90.0, 135.0].map(|dip_deg| {
            let places_m = places_m([wire_m - 66.0, wire_m + 66.0], 11);
            self.best_of(places_m.flat_map(|at_m| plates.map(|plate| self.start(at_m, dip_deg, plate)))).values
        })
    }

    /// A start that lies in the plane of `plate`, which is placed on the map, and is under the first pass.
    pub fn values_of(&self, plate: &Plate) -> Values {
        let turn = (plate.dip_azimuth_deg - self.window.heading_deg).to_radians();
        let ([east, north], origin_m) = (towards(plate.dip_azimuth_deg), self.window.origin_m);
        let along_m = ((plate.easting - origin_m[0]) * east + (plate.northing - origin_m[1]) * north) / turn.cos();
        let dip_deg = if turn.cos() < 0.0 { 180.0 - plate.dip_deg } else { plate.dip_deg };
        let mut values = self.start(along_m, dip_deg, (plate.depth_m, plate.conductance_s));
        (values[1], values[6]) = (turn.tan().atan().to_degrees(), plate.width_m.ln());
        values
    }

    /// The best plate from each of several dips, since a dip has false minima, and from each of `more` starts. The best
    /// of all comes first.
    pub fn search(&self, span_m: [f64; 2], more: impl IntoIterator<Item = Values>) -> Vec<Point<UNKNOWNS>> {
        let from_dip = |dip_deg: f64| {
            self.best_of(
                places_m(span_m, 20).flat_map(|at_m| START_PLATES.map(|plate| self.start(at_m, dip_deg, plate))),
            )
        };
        let starts =
            START_DIPS_DEG.map(from_dip).into_iter().chain(more.into_iter().map(|values| self.best_of([values])));
        let mut found: Vec<_> = starts.map(|from| self.descend(from)).collect();
        found.sort_by(|one, other| one.cost.total_cmp(&other.cost));
        found
    }
}

impl Problem<UNKNOWNS> for PlateFit<'_> {
    fn unknowns(&self) -> &[Unknown; UNKNOWNS] {
        &self.unknowns
    }

    fn residuals(&self, values: &Values, residuals: &mut Gates) -> f64 {
        self.respond(values, residuals);
        self.window.subtract(residuals);
        self.window.temper(residuals)
    }
}
