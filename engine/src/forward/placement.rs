//! Where the loop and the coils are over the ground, for conductors that are not layers.

use nalgebra::{Rotation3, Vector3};

use super::{Pose, System};

/// A loop or a coil. The axes are east, north and up from level ground.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Antenna {
    pub at_m: Vector3<f64>,
    pub axis: Vector3<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Placement {
    pub transmitter: Antenna,
    /// The distinct coils; `System::coil_of_each_gate` says which gates each measures.
    pub coils: Vec<Antenna>,
}

impl System {
    /// With the loop's centre over `over_m`, east and north, and flying towards `heading_deg` east of north.
    pub(crate) fn placement(&self, pose: Pose, over_m: [f64; 2], heading_deg: f64) -> Placement {
        let turn = Rotation3::from_axis_angle(&Vector3::z_axis(), (90.0 - heading_deg).to_radians());
        let (at_m, couplings) = (Vector3::new(over_m[0], over_m[1], pose.height_m), self.couplings(pose));
        Placement {
            transmitter: Antenna { at_m, axis: turn * couplings[0].loop_axis },
            coils: (couplings.iter())
                .map(|coupling| Antenna { at_m: at_m + turn * coupling.offset_m, axis: turn * coupling.coil_axis })
                .collect(),
        }
    }

    pub(crate) fn coil_of_each_gate(&self) -> Vec<usize> {
        self.gate_ranges().zip(self.coils().1).flat_map(|(range, coil)| range.map(move |_| coil)).collect()
    }
}
