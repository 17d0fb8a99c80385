//! Where the loop and the receiver's coils are during one sounding, and which way they face.
//!
//! The axes are level: forward along the track, left and up. Pitch is positive nose up, roll right side down, and yaw
//! to the right. They are applied as for an aircraft: yaw, then pitch, then roll.

use nalgebra::{Rotation3, Vector3};
use serde::{Deserialize, Serialize};

use super::system::{MAX_RECEIVER_RANGE_M, RIGID_HEIGHT_RANGE_M};
use super::{Component, Moment, System};

/// μ0 / 4π in pT m / A.
pub(crate) const FIELD_SCALE: f64 = 1e5;
const MAX_ANGLE_DEG: f64 = 45.0;
/// A bird swings, so one sounding may have it this much further out than a system may.
const SWING_M: f64 = 10.0;
/// Of the receiver, and of the lowest edge of the loop.
const LEAST_CLEARANCE_M: f64 = 2.0;
/// The way from the loop to the ground and up to a towed bird is at least this share of their horizontal distance.
/// The wavenumbers that are needed grow without bound as it falls.
pub(super) const LEAST_PATH_SHARE: f64 = 0.6;
/// A coil whose axis is further than this from the loop's sees other ground than the loop energises.
const COAXIAL_DEG: f64 = 10.0;

/// How one sounding departs from a level system with its receiver in the nominal place.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Geometry {
    /// Of the loop.
    pub pitch_deg: f64,
    pub roll_deg: f64,
    /// Forward, left and up from the loop's centre. Without it, the system's, which turns with the loop unless towed.
    pub receiver_offset_m: Option<[f64; 3]>,
    /// Pitch, roll and yaw. Without it, the loop's, or level if towed.
    pub receiver_attitude_deg: Option<[f64; 3]>,
}

/// All that places a system above the ground. A bare height converts into a level pose.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pose {
    /// Of the loop's centre.
    pub height_m: f64,
    pub geometry: Geometry,
}

impl From<f64> for Pose {
    fn from(height_m: f64) -> Self {
        Self { height_m, geometry: Geometry::default() }
    }
}

/// The receiver's departure from a pose: metres forward, metres up, and degrees of pitch.
pub(crate) type Displacement = [f64; 3];

/// The loop and one coil of the receiver.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Coupling {
    pub(super) height_m: f64,
    pub(super) radius_m: f64,
    pub(super) loop_axis: Vector3<f64>,
    pub(super) coil_axis: Vector3<f64>,
    pub(super) offset_m: Vector3<f64>,
}

fn rotation([pitch_deg, roll_deg, yaw_deg]: [f64; 3]) -> Rotation3<f64> {
    Rotation3::from_euler_angles(roll_deg.to_radians(), -pitch_deg.to_radians(), -yaw_deg.to_radians())
}

impl Coupling {
    pub fn new(system: &System, moment: &Moment, Pose { height_m, geometry }: Pose) -> Self {
        let nominal_m = Vector3::from(moment.receiver_offset_m.unwrap_or(system.receiver_offset_m));
        let coil_axis = match moment.component {
            Component::Z => Vector3::z(),
            // Away from the loop, which makes an ordinary decay positive.
            Component::X if nominal_m.x > 0.0 => Vector3::x(),
            Component::X => -Vector3::x(),
        };
        let within_receiver_m = nominal_m - Vector3::from(system.receiver_offset_m);
        let receiver = rotation(system.receiver_attitude_deg(&geometry));
        Self {
            height_m,
            radius_m: system.loop_radius_m,
            loop_axis: rotation([geometry.pitch_deg, geometry.roll_deg, 0.0]) * Vector3::z(),
            coil_axis: receiver * coil_axis,
            offset_m: Vector3::from(system.receiver_position_m(&geometry)) + receiver * within_receiver_m,
        }
    }

    pub(super) fn displaced(self, [forward_m, up_m, pitch_deg]: Displacement) -> Self {
        Self {
            coil_axis: rotation([pitch_deg, 0.0, 0.0]) * self.coil_axis,
            offset_m: self.offset_m + Vector3::new(forward_m, 0.0, up_m),
            ..self
        }
    }

    /// From the loop's centre down to the ground and up to the coil.
    pub(super) fn path_m(&self) -> f64 {
        2.0 * self.height_m + self.offset_m.z
    }

    pub(super) fn horizontal_offset_m(&self) -> f64 {
        self.offset_m.x.hypot(self.offset_m.y)
    }

    /// How far the lowest edge of the loop lies below its centre.
    pub(super) fn dip_m(&self) -> f64 {
        self.radius_m * self.loop_axis.xy().norm()
    }

    /// The axis of the loop's image in the ground, but for its sign.
    pub(super) fn image_axis(&self) -> Vector3<f64> {
        Vector3::new(-self.loop_axis.x, -self.loop_axis.y, self.loop_axis.z)
    }

    /// The field along the coil, in pT for a unit moment, of a dipole's image that has sunk by `recession_m`.
    pub(super) fn image_field(&self, recession_m: f64) -> f64 {
        let from_image_m = Vector3::new(self.offset_m.x, self.offset_m.y, self.path_m() + recession_m);
        dipole_field(self.image_axis(), from_image_m).dot(&self.coil_axis)
    }

    /// The most that the loop's image could give to a coil here, whichever way the two faced.
    pub fn strongest_image_field(&self) -> f64 {
        2.0 * FIELD_SCALE / self.path_m().hypot(self.horizontal_offset_m()).hypot(self.radius_m).powi(3)
    }

    /// Whether the coil is near enough to the loop, and faces enough its way, to stand for a coincident loop.
    /// Further from the axis than the loop is from the ground, a steep conductor between them reverses the sign.
    pub fn is_nearly_coincident(&self) -> bool {
        self.horizontal_offset_m() <= self.height_m
            && self.coil_axis.dot(&self.loop_axis) >= COAXIAL_DEG.to_radians().cos()
    }
}

/// In pT, of a unit moment along `axis`.
pub(super) fn dipole_field(axis: Vector3<f64>, at_m: Vector3<f64>) -> Vector3<f64> {
    let (distance_m, direction) = (at_m.norm(), at_m.normalize());
    (3.0 * axis.dot(&direction) * direction - axis) * FIELD_SCALE / distance_m.powi(3)
}

impl System {
    /// Forward, left and up from the loop's centre.
    pub fn receiver_position_m(&self, geometry: &Geometry) -> [f64; 3] {
        geometry.receiver_offset_m.unwrap_or_else(|| match self.towed {
            true => self.receiver_offset_m,
            false => {
                let frame = rotation([geometry.pitch_deg, geometry.roll_deg, 0.0]);
                (frame * Vector3::from(self.receiver_offset_m)).into()
            }
        })
    }

    /// Pitch, roll and yaw.
    pub fn receiver_attitude_deg(&self, geometry: &Geometry) -> [f64; 3] {
        let carried = if self.towed { [0.0; 3] } else { [geometry.pitch_deg, geometry.roll_deg, 0.0] };
        geometry.receiver_attitude_deg.unwrap_or(carried)
    }

    /// What the loop's whole field at the coil, whichever way it points, would add to each gate of `moment`. Within a
    /// loop's radius of its centre it is only a scale.
    pub fn primary_in_gates(&self, moment: &Moment, pose: Pose) -> f64 {
        let Coupling { loop_axis, offset_m, radius_m, .. } = Coupling::new(self, moment, pose);
        let at_m = if offset_m.norm() > radius_m.max(1.0) { offset_m } else { loop_axis * radius_m.max(1.0) };
        let field = if moment.holds_primary() { dipole_field(loop_axis, at_m).norm() } else { 0.0 };
        moment.gain * moment.field.per_picotesla() * field
    }

    /// The loop heights that the fast operator covers.
    pub fn height_range_m(&self) -> [f64; 2] {
        if !self.towed {
            return RIGID_HEIGHT_RANGE_M;
        }
        let ([lowest_m, highest_m], up_m) = (super::HEIGHT_RANGE_M, self.receiver_offset_m[2]);
        let for_path_m = 0.5 * (LEAST_PATH_SHARE * self.offset_m() - up_m);
        [lowest_m.max(lowest_m - up_m).max(for_path_m).ceil(), highest_m]
    }

    /// Why a geometry cannot be modelled at its height, if it cannot.
    pub fn check_geometry(&self, pose: Pose) -> Result<(), String> {
        let Geometry { pitch_deg, roll_deg, .. } = pose.geometry;
        let [receiver_pitch_deg, receiver_roll_deg, yaw_deg] = self.receiver_attitude_deg(&pose.geometry);
        let angles_deg = [
            ("loop's pitch", pitch_deg),
            ("loop's roll", roll_deg),
            ("receiver's pitch", receiver_pitch_deg),
            ("receiver's roll", receiver_roll_deg),
            ("receiver's yaw", yaw_deg),
        ];
        let is_modelled = |deg: f64| deg.abs() <= MAX_ANGLE_DEG;
        if let Some((name, deg)) = angles_deg.into_iter().find(|&(_, deg)| !is_modelled(deg)) {
            return Err(format!("the {name} of {deg:.0}° is beyond the modelled {MAX_ANGLE_DEG}°"));
        }
        let at_m = Vector3::from(self.receiver_position_m(&pose.geometry));
        let nominal_m = Vector3::from(self.receiver_offset_m);
        // Further than this, the columns are more likely to have the wrong sign or unit than the bird to be there.
        let is_near = (at_m - nominal_m).norm() <= SWING_M + 0.5 * nominal_m.norm();
        if pose.geometry.receiver_offset_m.is_some() && !(is_near && at_m.norm() <= MAX_RECEIVER_RANGE_M + SWING_M) {
            return Err(format!(
                "the receiver at [{:.0}, {:.0}, {:.0}] m is too far from its nominal {:?}; see `offset_signs` under \
                 [geometry]",
                at_m.x, at_m.y, at_m.z, self.receiver_offset_m
            ));
        }
        let is_clear = |coupling: Coupling| {
            let is_steep = coupling.path_m() >= 0.8 * LEAST_PATH_SHARE * coupling.horizontal_offset_m();
            let lowest_m = coupling.height_m + coupling.offset_m.z.min(-coupling.dip_m());
            lowest_m >= LEAST_CLEARANCE_M && (is_steep || !self.towed)
        };
        match self.moments.iter().all(|moment| is_clear(Coupling::new(self, moment, pose))) {
            true => Ok(()),
            false => Err("the receiver or the edge of the loop is too near the ground".to_owned()),
        }
    }

    /// The distinct coils that the moments use, and which is each moment's.
    pub(super) fn coils(&self) -> (Vec<&Moment>, Vec<usize>) {
        let coil = |moment: &Moment| (moment.component, moment.receiver_offset_m.unwrap_or(self.receiver_offset_m));
        let (mut coils, mut indices) = (Vec::<&Moment>::new(), Vec::new());
        for moment in &self.moments {
            indices.push(coils.iter().position(|known| coil(known) == coil(moment)).unwrap_or(coils.len()));
            coils.extend((indices.last() == Some(&coils.len())).then_some(moment));
        }
        (coils, indices)
    }

    /// One for each of `coils`.
    pub(super) fn couplings(&self, pose: Pose) -> Vec<Coupling> {
        self.coils().0.into_iter().map(|moment| Coupling::new(self, moment, pose)).collect()
    }
}
