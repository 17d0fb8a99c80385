//! A sounding with its place on a line, and what a conductor would add to it.

use crate::forward::{Operator, Placement, System};
use crate::inference::Sounding;
use crate::plate::{Antennas, Plate, Wire};
use crate::vector::Lanes;

/// The heading is that of this much track on either side, since the next position alone may be noisy.
const HEADING_OVER_M: f64 = 40.0;

/// One sounding of a pass. Its pose must pass `Refusal::check`.
#[derive(Debug, Clone, PartialEq)]
pub struct Site {
    /// Of the loop.
    pub easting: f64,
    pub northing: f64,
    /// Along the pass. It must not fall from one site to the next.
    pub distance_m: f64,
    /// The track over which its samples were stacked; 0 for a single sample.
    pub stacked_over_m: f64,
    pub sounding: Sounding,
}

impl Site {
    /// The value and the additive noise of a gate, unless it is missing.
    pub(super) fn reading(&self, gate: usize, stated_noise: f64) -> Option<(f64, f64)> {
        let value = self.sounding.gates.get(gate).copied().filter(|value| value.is_finite())?;
        let own = self.sounding.additive_noise.as_ref().and_then(|noise| noise.get(gate).copied());
        Some((value.clamp(-1e9, 1e9), own.filter(|noise| (1e-9..=1e9).contains(noise)).unwrap_or(stated_noise)))
    }

    pub(super) fn heading_deg_to(&self, other: &Self) -> f64 {
        (other.easting - self.easting).atan2(other.northing - self.northing).to_degrees()
    }
}

/// East and north of a step of 1 m.
pub(super) fn towards(azimuth_deg: f64) -> [f64; 2] {
    azimuth_deg.to_radians().sin_cos().into()
}

/// The system at each site of a pass, once for each of `shares` of its stack's length ahead of its centre.
pub(super) fn placements(system: &System, pass: &[Site], origin_m: [f64; 2], shares: &[f64]) -> Vec<Placement> {
    let placed = |(index, site): (usize, &Site)| {
        let behind = pass.partition_point(|other| other.distance_m < site.distance_m - HEADING_OVER_M);
        let ahead = pass.partition_point(|other| other.distance_m <= site.distance_m + HEADING_OVER_M);
        let (behind, ahead) = (behind.min(index.saturating_sub(1)), ahead.max(index + 2).min(pass.len()) - 1);
        let heading_deg = pass[behind].heading_deg_to(&pass[ahead]);
        let ([east, north], pose) = (towards(heading_deg), site.sounding.pose());
        let (centre_m, length_m) = ([site.easting - origin_m[0], site.northing - origin_m[1]], site.stacked_over_m);
        shares.iter().map(move |share| {
            let over_m = [centre_m[0] + east * share * length_m, centre_m[1] + north * share * length_m];
            system.placement(pose, over_m, heading_deg)
        })
    };
    pass.iter().enumerate().flat_map(placed).collect()
}

impl Operator {
    /// What `plate` adds to the gates of a loop that is over `at_m`, east and north, and heads east of north.
    pub fn plate_gates(&self, plate: &Plate, at: Flying) -> Vec<f64> {
        let plate = Plate { easting: plate.easting - at.easting, northing: plate.northing - at.northing, ..*plate };
        self.gates_from(at, |antennas, gates| plate.respond(&self.modes, antennas, gates))
    }

    /// Likewise for a wire whose current dies away in `decay_s`.
    pub fn wire_gates(&self, wire: &Wire, decay_s: f64, at: Flying) -> Vec<f64> {
        let wire = Wire { easting: wire.easting - at.easting, northing: wire.northing - at.northing, ..*wire };
        self.gates_from(at, |antennas, gates| wire.respond(decay_s, &self.modes, antennas, gates))
    }

    fn gates_from(&self, at: Flying, respond: impl Fn(&Antennas, &mut Vec<Lanes>)) -> Vec<f64> {
        let (system, mut gates) = (self.system(), Vec::new());
        respond(&Antennas::new(system, &[system.placement(at.pose, [0.0; 2], at.heading_deg)]), &mut gates);
        gates.iter().flat_map(|lanes| lanes.0).take(system.gate_count()).map(f64::from).collect()
    }
}

/// Where a loop is, and which way it flies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Flying {
    pub easting: f64,
    pub northing: f64,
    /// East of north.
    pub heading_deg: f64,
    pub pose: crate::forward::Pose,
}
