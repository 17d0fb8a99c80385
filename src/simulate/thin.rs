//! A plate and a wire near the eastern end of the lines, whose gates are added to those of the layers.

use aipwatch_engine::{Flying, Operator, Plate, Wire};

use super::{Ground, Scenario};

/// From the eastern end: the plate's top edge, the wire, and the start of the track that is kept free for them.
const PLATE_M: f64 = 850.0;
const WIRE_M: f64 = 300.0;
pub const RESERVED_M: f64 = 1100.0;
/// Within this of either, the truth names it.
const NAMED_M: [f64; 2] = [150.0, 75.0];
const WIRE_DECAY_S: f64 = 1e-3;
/// Further away, neither adds a hundredth of any system's noise.
const REACH_M: f64 = 2000.0;

/// Placed east and north of the start of the first line.
pub struct Thin {
    plate: Option<Plate>,
    wire: Option<Wire>,
}

impl Thin {
    pub fn new(scenario: &Scenario) -> Self {
        // Under the first line, and long enough for the second to see.
        let plate = Plate {
            easting: scenario.line_length_m - PLATE_M,
            northing: 60.0,
            depth_m: 60.0,
            dip_deg: 65.0,
            dip_azimuth_deg: 90.0,
            length_m: 400.0,
            width_m: 150.0,
            conductance_s: 50.0,
            cover_delay_s: 5e-5,
        };
        let across_m = 200.0 * f64::from(scenario.lines - 1);
        let wire = Wire {
            easting: scenario.line_length_m - WIRE_M,
            northing: 0.5 * across_m,
            depth_m: -8.0,
            across_deg: 90.0,
            length_m: across_m + 600.0,
            return_m: 80.0,
        };
        Self { plate: scenario.plate.then_some(plate), wire: scenario.wire.then_some(wire) }
    }

    /// Those that a line at `north_m` crosses, with the western and eastern ends of their anomalies.
    pub fn crossed_at(&self, north_m: f64) -> impl Iterator<Item = (Ground, [f64; 2])> {
        let plate = self.plate.filter(|plate| (north_m - plate.northing).abs() <= 0.5 * plate.length_m);
        let all =
            [plate.map(|plate| (Ground::Plate, plate.easting)), self.wire.map(|wire| (Ground::Wire, wire.easting))];
        all.into_iter()
            .zip(NAMED_M)
            .filter_map(|(one, half_m)| one.map(|(ground, east_m)| (ground, [east_m - half_m, east_m + half_m])))
    }

    pub fn add_to(&self, gates: &mut [f64], operator: &Operator, at: Flying) {
        let is_near = |easting: f64| (at.easting - easting).abs() < REACH_M;
        let plate = self.plate.filter(|plate| is_near(plate.easting)).map(|plate| operator.plate_gates(&plate, at));
        let wire =
            self.wire.filter(|wire| is_near(wire.easting)).map(|wire| operator.wire_gates(&wire, WIRE_DECAY_S, at));
        for added in plate.into_iter().chain(wire) {
            gates.iter_mut().zip(added).for_each(|(gate, added)| *gate += added);
        }
    }
}
