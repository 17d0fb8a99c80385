//! The synthetic earth: cover over resistive basement, with a chargeable body and a conductor that strike north,
//! and where asked for, a confined body and viscous soil.

use aipwatch_engine::Earth;
use serde::Serialize;

use super::look_alikes::{SPHERE_DEPTH_M, SPHERE_RADIUS_M};
use super::{Scenario, plateau};

/// The bodies' edges on a line of at least `FULL_SIZE_M`; on a shorter one they shrink with it.
const CHARGEABLE_M: [f64; 2] = [500.0, 800.0];
const CONDUCTOR_M: [f64; 2] = [1200.0, 1450.0];
const CONFINED_M: [f64; 2] = [100.0, 340.0];
const VISCOUS_M: [f64; 2] = [900.0, 1100.0];
const CONDUCTOR_DEPTH_M: [f64; 2] = [45.0, 75.0];
const FULL_SIZE_M: f64 = 2400.0;
const EDGE_M: f64 = 20.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Ground {
    Barren,
    Chargeable,
    Conductor,
    /// A confined conductor, which is not chargeable.
    Body,
    Viscous,
    Plate,
    Wire,
}

impl Ground {
    /// Top and base of the body in an earth from `Geology::at`.
    pub(super) fn depth_m(self, earth: &Earth) -> Option<[f64; 2]> {
        match self {
            Self::Barren | Self::Viscous | Self::Plate | Self::Wire => None,
            Self::Body => Some([SPHERE_DEPTH_M - SPHERE_RADIUS_M, SPHERE_DEPTH_M + SPHERE_RADIUS_M]),
            Self::Chargeable => Some([0.0, earth.thickness_m[0]]),
            Self::Conductor => Some(CONDUCTOR_DEPTH_M),
        }
    }
}

pub struct Geology {
    /// Each body with its western and eastern edge, from west to east.
    pub bodies: Vec<(Ground, [f64; 2])>,
}

impl Geology {
    pub fn new(scenario: &Scenario) -> Self {
        let scale = (scenario.free_length_m() / FULL_SIZE_M).min(1.0);
        let all = [
            scenario.body.then_some((Ground::Body, CONFINED_M)),
            (!scenario.barren).then_some((Ground::Chargeable, CHARGEABLE_M)),
            scenario.viscous.then_some((Ground::Viscous, VISCOUS_M)),
            (!scenario.barren).then_some((Ground::Conductor, CONDUCTOR_M)),
        ];
        let bodies = all.into_iter().flatten();
        Self { bodies: bodies.map(|(ground, edges_m)| (ground, edges_m.map(|edge_m| edge_m * scale))).collect() }
    }

    /// What lies at `east_m`, and its strength there from 0 to 1.
    pub fn body_at(&self, east_m: f64) -> (Ground, f64) {
        let body = self.bodies.iter().find(|(_, [west, east])| (*west..*east).contains(&east_m));
        body.map_or((Ground::Barren, 0.0), |&(ground, edges_m)| (ground, plateau(east_m, edges_m, EDGE_M)))
    }

    /// Each body's strength at `east_m`, and the distance from its middle. A sphere's field has no edge: cut off, it
    /// would have the shape of a small plate's.
    pub fn felt_at(&self, east_m: f64) -> impl Iterator<Item = (Ground, f64, f64)> {
        self.bodies.iter().map(move |&(ground, edges_m)| {
            let strength = if ground == Ground::Body { 1.0 } else { plateau(east_m, edges_m, EDGE_M) };
            (ground, strength, east_m - edges_m[0].midpoint(edges_m[1]))
        })
    }

    /// The layers, which hold neither a confined body nor viscous soil.
    pub fn at(&self, east_m: f64, north_m: f64) -> (Ground, Earth) {
        let (ground, strength) = self.body_at(east_m);
        let cover_m = 25.0 + 4.0 * (east_m / 310.0 + north_m / 700.0).sin();
        let cover_s_per_m = 0.05 * (1.0 + 0.15 * (east_m / 470.0 - north_m / 390.0).sin());
        let basement_s_per_m = 0.002;
        let target_s_per_m = basement_s_per_m + if ground == Ground::Conductor { 0.5 * strength } else { 0.0 };
        let earth = Earth::plain(
            &[cover_s_per_m, basement_s_per_m, target_s_per_m, basement_s_per_m],
            &[cover_m, CONDUCTOR_DEPTH_M[0] - cover_m, CONDUCTOR_DEPTH_M[1] - CONDUCTOR_DEPTH_M[0]],
        );
        match ground {
            Ground::Chargeable => (ground, earth.chargeable(&[0.5 * strength, 0.0, 0.0, 0.0], 1e-3, 0.7)),
            _ => (ground, earth),
        }
    }
}
