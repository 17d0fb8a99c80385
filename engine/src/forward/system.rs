//! What the acquisition system transmits and measures.

use serde::{Deserialize, Serialize};

use super::{Component, Moment};
use crate::earth::{Invalid, require};

/// The most gates that a sounding can have, over all moments.
pub const MAX_GATES: usize = 256;
/// Loop heights that are modelled for some system; `System::height_range_m` has those of one.
pub const HEIGHT_RANGE_M: [f64; 2] = [10.0, 300.0];
pub(super) const RIGID_HEIGHT_RANGE_M: [f64; 2] = [10.0, 200.0];
pub(super) const MAX_RECEIVER_RANGE_M: f64 = 150.0;
/// A receiver further from the loop than this trails an aeroplane.
const FIXED_WING_RANGE_M: f64 = 60.0;
/// Of one coil from the receiver's nominal place.
const MAX_COIL_RANGE_M: f64 = 20.0;
const MAX_MOMENTS: usize = 8;
/// With an X coil, a towed bird or a square wave, each moment brings more unknowns, and a model holds only so many.
const MAX_MOMENTS_WITH_MORE_UNKNOWNS: usize = 4;

/// A transmitter loop and its receiver, at their nominal geometry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct System {
    pub name: String,
    /// Of the circle of equal area; 0 is a dipole.
    pub loop_radius_m: f64,
    /// Forward, left and up from the loop's centre.
    pub receiver_offset_m: [f64; 3],
    /// The receiver hangs on a cable, so it neither tilts nor swings with the loop.
    pub towed: bool,
    pub moments: Vec<Moment>,
}

impl System {
    pub fn gate_count(&self) -> usize {
        self.moments.iter().map(|moment| moment.gates.len()).sum()
    }

    /// Where each moment's gates lie among a sounding's.
    pub fn gate_ranges(&self) -> impl Iterator<Item = std::ops::Range<usize>> + '_ {
        self.moments.iter().scan(0, |start, moment| {
            let range = *start..*start + moment.gates.len();
            *start = range.end;
            Some(range)
        })
    }

    /// Additive and multiplicative noise of every gate, all moments in order.
    pub fn noise(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.moments.iter().flat_map(|moment| moment.additive_noise.iter().map(|&a| (a, moment.multiplicative_noise)))
    }

    /// Horizontal distance from the loop's centre to the receiver.
    pub(crate) fn offset_m(&self) -> f64 {
        self.receiver_offset_m[0].hypot(self.receiver_offset_m[1])
    }

    /// Whether a receiver at this offset could be fixed to the loop's frame.
    pub fn could_carry([forward_m, left_m, up_m]: [f64; 3]) -> bool {
        forward_m.hypot(left_m) <= 30.0 && (-5.0..=30.0).contains(&up_m)
    }

    pub fn is_fixed_wing(&self) -> bool {
        self.towed && self.offset_m() > FIXED_WING_RANGE_M
    }

    /// A height at which such a system is commonly flown.
    pub fn usual_height_m(&self) -> f64 {
        let usual_m: f64 = if self.is_fixed_wing() { 120.0 } else { 35.0 };
        usual_m.max(self.height_range_m()[0] + 20.0)
    }

    /// For an X moment, the place of the moment that measures Z under the same waveform.
    pub(crate) fn z_beside(&self, x: &Moment) -> Option<usize> {
        let is_beside =
            |z: &Moment| (z.component, z.field, z.base_frequency_hz) == (Component::Z, x.field, x.base_frequency_hz);
        self.moments.iter().position(is_beside).filter(|_| x.component == Component::X)
    }

    /// Whether ground that is not chargeable can give this moment negative gates.
    pub fn may_reverse(&self, moment: &Moment) -> bool {
        self.towed || moment.component == Component::X
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        require((0.0..=30.0).contains(&self.loop_radius_m), "loop_radius_m", "must lie between 0 and 30")?;
        require(
            self.offset_m().hypot(self.receiver_offset_m[2]) <= MAX_RECEIVER_RANGE_M,
            "receiver_offset_m",
            format!("must be within {MAX_RECEIVER_RANGE_M} m of the loop"),
        )?;
        require(
            self.towed || Self::could_carry(self.receiver_offset_m),
            "receiver_offset_m",
            "a receiver that is not `towed` must be within 30 m of the loop's axis, and from 5 m below the loop to \
             30 m above it",
        )?;
        require(
            self.moments.len() <= MAX_MOMENTS_WITH_MORE_UNKNOWNS
                || !self.moments.iter().any(|moment| self.may_reverse(moment) || moment.is_full_duty()),
            "moment",
            format!("takes at most {MAX_MOMENTS_WITH_MORE_UNKNOWNS} with an X coil, a towed bird or a square wave"),
        )?;
        require(
            (1..=MAX_MOMENTS).contains(&self.moments.len()),
            "moment",
            format!("needs 1 to {MAX_MOMENTS} moments"),
        )?;
        require(self.gate_count() <= MAX_GATES, "moment", format!("has more than {MAX_GATES} gates in all"))?;
        for (index, moment) in self.moments.iter().enumerate() {
            let repeated = self.moments[..index].iter().any(|other| other.name == moment.name);
            let own_m = moment.receiver_offset_m.unwrap_or(self.receiver_offset_m);
            let apart_m = own_m.iter().zip(self.receiver_offset_m).map(|(own, all)| own - all).fold(0.0, f64::hypot);
            let is_near = apart_m <= MAX_COIL_RANGE_M && (self.towed || Self::could_carry(own_m));
            let too_far = format!("must be within {MAX_COIL_RANGE_M} m of the system's, and within the same limits");
            require(!repeated, "name", "is used by another moment")
                .and_then(|()| require(is_near, "receiver_offset_m", too_far))
                .and_then(|()| moment.validate())
                .map_err(|fault| Invalid { key: format!("moment.{index}.{}", fault.key), ..fault })?;
        }
        Ok(())
    }
}
