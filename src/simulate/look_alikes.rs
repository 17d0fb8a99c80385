//! The decays of a confined conductor and of viscous soil, which are added to that of the layers.

use std::f64::consts::{LN_10, PI};

use aipwatch_engine::{Component, ExactModel, System};

use super::Ground;

pub const SPHERE_RADIUS_M: f64 = 30.0;
/// Of its centre.
pub const SPHERE_DEPTH_M: f64 = 60.0;
/// μσa² / π², for 17 S/m.
pub const SPHERE_DECAY_S: f64 = 2e-3;
const SPHERE_MODES: u32 = 30;
/// The part of the soil's susceptibility that relaxes, evenly in ln τ over the decades below 1 s.
const SUSCEPTIBILITY: f64 = 0.003;
const VISCOUS_DECADES: u32 = 6;
const MODES_A_DECADE: u32 = 5;
/// μ0 / 4π, in pT m / A.
const DIPOLE_PT: f64 = 1e5;

/// Each holds the gates of a field that starts at 1 pT.
pub struct LookAlikes {
    sphere: Vec<f64>,
    viscous: Vec<f64>,
    system: System,
}

impl LookAlikes {
    pub fn new(system: &System) -> Self {
        let model = ExactModel::new(system);
        let sum = |modes: &mut dyn Iterator<Item = (f64, f64)>| {
            modes.fold(vec![0.0; system.gate_count()], |sum, (decay_s, share)| {
                sum.iter().zip(model.decaying_current(decay_s)).map(|(sum, gate)| sum + share * gate).collect()
            })
        };
        // Wait (1951), for a sphere in a uniform field.
        let of_sphere = |order: u32| (SPHERE_DECAY_S / f64::from(order.pow(2)), 6.0 / (PI * f64::from(order)).powi(2));
        let count = VISCOUS_DECADES * MODES_A_DECADE;
        let of_soil =
            |step: u32| ((-LN_10 * f64::from(step) / f64::from(MODES_A_DECADE)).exp(), 1.0 / f64::from(count));
        Self {
            sphere: sum(&mut (1..=SPHERE_MODES).map(of_sphere)),
            viscous: sum(&mut (0..count).map(of_soil)),
            system: system.clone(),
        }
    }

    /// Takes what `Geology::felt_at` gives. The system is level, and all lies in the upright plane of the track.
    pub fn add_to(&self, gates: &mut [f64], (ground, strength, beside_m): (Ground, f64, f64), height_m: f64) {
        const UP: [f64; 2] = [0.0, 1.0];
        for (moment, range) in self.system.moments.iter().zip(self.system.gate_ranges()) {
            let offset_m = moment.receiver_offset_m.unwrap_or(self.system.receiver_offset_m);
            let [forward_m, _, up_m] = if self.system.may_reverse(moment) { offset_m } else { [0.0; 3] };
            let (decay, [along, upward]) = match ground {
                // The loop's field H induces a dipole of 2πa³H.
                Ground::Body => {
                    let below_m = height_m + SPHERE_DEPTH_M;
                    let induced = dipole(UP, [beside_m, below_m]).map(|field| 0.5 * SPHERE_RADIUS_M.powi(3) * field);
                    (&self.sphere, dipole(induced, [beside_m + forward_m, below_m + up_m]))
                }
                // A half-space holds an image of the loop, of half its susceptibility.
                Ground::Viscous => {
                    let path_m = (2.0 * height_m + up_m).hypot(self.system.loop_radius_m);
                    (&self.viscous, dipole([0.0, 0.5 * SUSCEPTIBILITY], [forward_m, path_m]))
                }
                _ => return,
            };
            let field = match moment.component {
                Component::Z => upward,
                Component::X if forward_m > 0.0 => along,
                Component::X => -along,
            };
            let gates = gates[range.clone()].iter_mut().zip(&decay[range]);
            gates.for_each(|(gate, decay)| *gate += strength * DIPOLE_PT * field * decay);
        }
    }
}

/// The field of `moment` at `at_m` from it, over μ0 / 4π. Both are forward and up.
fn dipole(moment: [f64; 2], at_m: [f64; 2]) -> [f64; 2] {
    let range_m = at_m[0].hypot(at_m[1]);
    let along = (moment[0] * at_m[0] + moment[1] * at_m[1]) / range_m.powi(2);
    [0, 1].map(|axis| (3.0 * along * at_m[axis] - moment[axis]) / range_m.powi(3))
}
