//! Conductors that are not layers: a thin plate under cover, a circuit of wire, and a small round body.
//!
//! All lie in free space, so their gates add to those of the layers. A plate's cover delays its currents.

mod antennas;
mod circuits;
mod eigencurrents;
mod response;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

pub(crate) use antennas::Antennas;
use antennas::Frame;
pub use circuits::Wire;
pub(crate) use circuits::sphere_couplings;
pub(crate) use eigencurrents::{LN_ASPECT_STEP, legendre};

/// A thin rectangle whose top edge is level.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Plate {
    /// Of the middle of the top edge.
    pub easting: f64,
    pub northing: f64,
    /// Of the top edge below the ground.
    pub depth_m: f64,
    /// From 0 to 180, down from the level direction `dip_azimuth_deg`, which is east of north.
    pub dip_deg: f64,
    pub dip_azimuth_deg: f64,
    /// Along the strike.
    pub length_m: f64,
    /// Down the dip.
    pub width_m: f64,
    pub conductance_s: f64,
    /// How long the cover holds the field back, on its way down and up together.
    pub cover_delay_s: f64,
}

impl Plate {
    fn frame(&self) -> Frame {
        let top_m = Vector3::new(self.easting, self.northing, -self.depth_m);
        Frame::hanging(top_m, self.dip_deg, self.dip_azimuth_deg, self.width_m)
    }

    /// Easting, northing and depth of the two top corners, and then round to the two lower ones.
    pub fn corners_m(&self) -> [[f64; 3]; 4] {
        let Frame { origin_m, axes: [along, down, _] } = self.frame();
        [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)].map(|(length, width)| {
            let at_m = origin_m + length * self.length_m * along + width * self.width_m * down;
            [at_m.x, at_m.y, -at_m.z]
        })
    }
}
