//! The loops and coils of many soundings, sixteen to a vector, and the field that each sets up.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use nalgebra::Vector3;

use crate::forward::{Antenna, Placement, System};
use crate::vector::{LANES, Lanes};

pub(crate) type Vectors<S> = [f32x16<S>; 3];

/// Sixteen loops, or sixteen coils.
#[derive(Clone)]
pub(crate) struct Bank {
    at_m: [Lanes; 3],
    axis: [Lanes; 3],
    pub radius_m: f32,
}

#[derive(Clone)]
pub(crate) struct Antennas {
    /// For each sixteen placements, the loops and then each coil.
    pub banks: Vec<Vec<Bank>>,
    pub count: usize,
    /// For each coil, 1 in the gates that it measures and 0 in the others.
    pub gates_of_coil: Vec<Vec<Lanes>>,
}

impl Antennas {
    /// `placements` must not be empty.
    pub fn new(system: &System, placements: &[Placement]) -> Self {
        let coils = placements[0].coils.len();
        let banks = |placements: &[Placement]| {
            let bank = |of: &dyn Fn(&Placement) -> Antenna, radius_m: f64| {
                let antenna = |lane: usize| of(&placements[lane.min(placements.len() - 1)]);
                Bank {
                    at_m: [0, 1, 2].map(|part| Lanes::from_fn(|lane| antenna(lane).at_m[part] as f32)),
                    axis: [0, 1, 2].map(|part| Lanes::from_fn(|lane| antenna(lane).axis[part] as f32)),
                    radius_m: radius_m as f32,
                }
            };
            let coils = (0..coils).map(|coil| bank(&|placement| placement.coils[coil], 0.0));
            std::iter::once(bank(&|placement| placement.transmitter, system.loop_radius_m)).chain(coils).collect()
        };
        let of_gate = system.coil_of_each_gate();
        let gates = |coil: usize| {
            of_gate.chunks(LANES).map(|own| Lanes::from_fn(|lane| f32::from(own.get(lane) == Some(&coil)))).collect()
        };
        Self {
            banks: placements.chunks(LANES).map(banks).collect(),
            count: placements.len(),
            gates_of_coil: (0..coils).map(gates).collect(),
        }
    }

    /// Vectors that hold the gates of one placement.
    pub fn gate_vectors(&self) -> usize {
        self.gates_of_coil[0].len()
    }
}

/// A conductor's own axes: along its strike, down its dip, and normal to both.
pub(crate) struct Frame {
    pub origin_m: Vector3<f64>,
    pub axes: [Vector3<f64>; 3],
}

impl Frame {
    /// Of a rectangle that hangs from the middle of its level top edge. The origin is the rectangle's centre.
    pub fn hanging(top_m: Vector3<f64>, dip_deg: f64, dip_azimuth_deg: f64, width_m: f64) -> Self {
        let ((east, north), (fall, run)) = (dip_azimuth_deg.to_radians().sin_cos(), dip_deg.to_radians().sin_cos());
        let (along, down) = (Vector3::new(-north, east, 0.0), Vector3::new(run * east, run * north, -fall));
        Self { origin_m: top_m + 0.5 * width_m * down, axes: [along, down, along.cross(&down)] }
    }
}

impl Bank {
    /// The places and the axes, as `frame` has them.
    #[inline(always)]
    pub fn seen_from<S: Simd>(&self, simd: S, frame: &Frame) -> (Vectors<S>, Vectors<S>) {
        let zero = f32x16::splat(simd, 0.0);
        let (mut at_m, mut axis) = ([zero; 3], [zero; 3]);
        for (own, direction) in frame.axes.iter().enumerate() {
            for part in 0..3 {
                at_m[own] += (self.at_m[part].load(simd) - frame.origin_m[part] as f32) * direction[part] as f32;
                axis[own] += self.axis[part].load(simd) * direction[part] as f32;
            }
        }
        (at_m, axis)
    }
}

/// The field of a loop with a unit moment along `axis`, over μ0 / 4π, as multiples of `to_m` and of `axis`.
/// The loop's size enters by its octupole, tempered to be right on the axis to the next order too.
#[inline(always)]
pub(crate) fn field<S: Simd>(to_m: Vectors<S>, axis: Vectors<S>, radius_m: f32) -> (f32x16<S>, f32x16<S>) {
    let square = to_m[0].mul_add(to_m[0], to_m[1].mul_add(to_m[1], to_m[2] * to_m[2]));
    let inverse = square.sqrt().recip();
    let cosine = to_m[0].mul_add(axis[0], to_m[1].mul_add(axis[1], to_m[2] * axis[2])) * inverse;
    let cube = inverse * inverse * inverse;
    if radius_m == 0.0 {
        return (cosine * inverse * cube * 3.0, -cube);
    }
    let size = (square + 1.25 * radius_m * radius_m).recip() * (0.375 * radius_m * radius_m);
    let outward = cosine * (size * (cosine * cosine).mul_add(-35.0, 15.0) + 3.0);
    (outward * inverse * cube, (size * (cosine * cosine).mul_add(15.0, -3.0) - 1.0) * cube)
}
