//! Conductors whose anomaly has one shape in every gate: a circuit of wire, and a small round body.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::antennas::{Antennas, Bank, Frame, Vectors, field};
use crate::forward::{FIELD_SCALE, Modes};
use crate::vector::{InstructionSet, LANES, Lanes};

/// Keeps the field finite on the wire itself.
const CORE_M: f32 = 1.0;
const WIRE_RADIUS_M: f64 = 0.005;

/// A level wire that is earthed at its ends. Its current returns through the ground, as if round an upright rectangle.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Wire {
    /// Of its middle.
    pub easting: f64,
    pub northing: f64,
    /// Below the ground, so negative on poles.
    pub depth_m: f64,
    /// The level direction across it, east of north.
    pub across_deg: f64,
    pub length_m: f64,
    /// How far below the wire its current returns.
    pub return_m: f64,
}

impl Wire {
    /// For each placement and gate, the loop's flux through the circuit times the coil's, each over μ0 / 4π.
    pub(crate) fn couplings(&self, antennas: &Antennas, gates: &mut Vec<Lanes>) {
        let top_m = Vector3::new(self.easting, self.northing, -self.depth_m);
        let frame = Frame::hanging(top_m, 90.0, self.across_deg, self.return_m);
        let halves_m = [0.5 * self.length_m as f32, 0.5 * self.return_m as f32];
        dispatch!(InstructionSet::best().level, simd => {
            let mut products = Vec::new();
            for banks in &antennas.banks {
                let driven = flux(simd, &banks[0], &frame, halves_m);
                for coil in &banks[1..] {
                    products.push(stored(driven * flux(simd, coil, &frame, halves_m)));
                }
            }
            spread(antennas, &products, gates);
        });
    }

    /// As `Plate::respond`, for a current that dies away in `decay_s`.
    pub(crate) fn respond(&self, decay_s: f64, modes: &Modes, antennas: &Antennas, gates: &mut Vec<Lanes>) {
        // That of two long wires, and of the two ends likewise, over μ0 / 4π.
        let inductance_m =
            4.0 * (self.length_m + self.return_m) * (self.length_m.min(self.return_m) / WIRE_RADIUS_M).ln();
        let mut decay = vec![0.0; antennas.gate_vectors() * LANES];
        modes.add(decay_s, FIELD_SCALE / inductance_m, &mut decay);
        self.couplings(antennas, gates);
        let gates = gates.iter_mut().flat_map(|lanes| &mut lanes.0);
        gates.zip(decay.iter().cycle()).for_each(|(gate, decay)| *gate *= decay);
    }
}

/// By reciprocity, the field of a unit current round the rectangle, along each antenna's axis.
#[inline(always)]
fn flux<S: Simd>(simd: S, bank: &Bank, frame: &Frame, halves_m: [f32; 2]) -> f32x16<S> {
    let (at_m, axis) = bank.seen_from(simd, frame);
    if bank.radius_m == 0.0 {
        return rectangle_field(at_m, axis, halves_m);
    }
    // The mean over a nearly level disc, from four points of it. The frame's first and last axes are level.
    let (mut sum, step_m) = (f32x16::splat(simd, 0.0), 0.5 * bank.radius_m);
    for (along_m, across_m) in [(step_m, step_m), (step_m, -step_m), (-step_m, step_m), (-step_m, -step_m)] {
        sum += rectangle_field([at_m[0] + along_m, at_m[1], at_m[2] + across_m], axis, halves_m);
    }
    sum * 0.25
}

#[inline(always)]
fn rectangle_field<S: Simd>(at_m: Vectors<S>, axis: Vectors<S>, halves_m: [f32; 2]) -> f32x16<S> {
    let mut sum = f32x16::splat(at_m[0].simd, 0.0);
    for (run, beside) in [(0, 1), (1, 0)] {
        for side in [-1.0, 1.0] {
            let off_m = at_m[beside] - side * halves_m[beside];
            let square = off_m.mul_add(off_m, at_m[2].mul_add(at_m[2], CORE_M * CORE_M));
            let (ahead_m, behind_m) = (at_m[run] + halves_m[run], at_m[run] - halves_m[run]);
            let seen = ahead_m / ahead_m.mul_add(ahead_m, square).sqrt()
                - behind_m / behind_m.mul_add(behind_m, square).sqrt();
            sum += (at_m[2] * axis[beside] - off_m * axis[2]) * seen / square * side;
        }
    }
    sum
}

/// For each placement and gate, the loop's field at `centre_m` dotted with the coil's: the shape of a small sphere.
pub(crate) fn sphere_couplings(centre_m: Vector3<f64>, antennas: &Antennas, gates: &mut Vec<Lanes>) {
    // Keeps the products well within the range of an f32.
    const SCALE_M3: f32 = 1e12;
    let frame = Frame { origin_m: centre_m, axes: [Vector3::x(), Vector3::y(), Vector3::z()] };
    dispatch!(InstructionSet::best().level, simd => {
        let mut products = Vec::new();
        for banks in &antennas.banks {
            let driven = field_at_origin(simd, &banks[0], &frame);
            for coil in &banks[1..] {
                let sensed = field_at_origin(simd, coil, &frame);
                products.push(stored((driven[0] * sensed[0] + driven[1] * sensed[1] + driven[2] * sensed[2]) * SCALE_M3));
            }
        }
        spread(antennas, &products, gates);
    });
}

#[inline(always)]
fn field_at_origin<S: Simd>(simd: S, bank: &Bank, frame: &Frame) -> Vectors<S> {
    let (at_m, axis) = bank.seen_from(simd, frame);
    // A loop's field is the same on opposite sides of it.
    let (outward, axial) = field(at_m, axis, bank.radius_m);
    [outward * at_m[0] + axial * axis[0], outward * at_m[1] + axial * axis[1], outward * at_m[2] + axial * axis[2]]
}

#[inline(always)]
fn stored<S: Simd>(value: f32x16<S>) -> Lanes {
    let mut lanes = Lanes::ZERO;
    lanes.store(value);
    lanes
}

/// Gives every gate the value of its coil. `products` has a vector for each bank of coils.
#[inline(always)]
fn spread(antennas: &Antennas, products: &[Lanes], gates: &mut Vec<Lanes>) {
    let (coils, vectors) = (antennas.gates_of_coil.len(), antennas.gate_vectors());
    gates.clear();
    gates.resize(antennas.count * vectors, Lanes::ZERO);
    for (index, gates) in gates.chunks_exact_mut(vectors).enumerate() {
        for (products, own_gates) in products[index / LANES * coils..].iter().zip(&antennas.gates_of_coil) {
            for (gates, own) in gates.iter_mut().zip(own_gates) {
                gates.0.iter_mut().zip(own.0).for_each(|(gate, own)| *gate += own * products.0[index % LANES]);
            }
        }
    }
}
