//! A plate's gates: each eigencurrent's decay, times its coupling to the loop and to the coil.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use super::Plate;
use super::antennas::{Antennas, Bank, Frame, field};
use super::eigencurrents::{ALONG, CLASS_MODES, DOWN, Eigencurrents, MODES, factors, gauss_legendre, stream};
use crate::forward::{FIELD_SCALE, Modes};
use crate::vector::{InstructionSet, LANES, Lanes};

/// Points at which the flux is summed, along the strike and down the dip.
const NODES_ALONG: usize = 22;
const NODES_DOWN: usize = 10;
/// The cover is two lags in a row, with these shares of its delay.
const LAG_SHARES: [f64; 2] = [2.0 / 3.0, 1.0 / 3.0];
/// Partial fractions cancel where a decay constant meets a lag, so the lag is kept this far off in its logarithm.
const LEAST_APART: f64 = 0.02;

/// Each node, with every polynomial's value there times the node's weight.
type Rule<const N: usize> = Vec<(f32, [f32; N])>;

fn rule<const N: usize>(nodes: usize) -> Rule<N> {
    let node = |(x, weight): (f64, f64)| (x as f32, std::array::from_fn(|index| (weight * stream(index, x)) as f32));
    gauss_legendre(nodes).into_iter().map(node).collect()
}

static RULES: LazyLock<(Rule<ALONG>, Rule<DOWN>)> = LazyLock::new(|| (rule(NODES_ALONG), rule(NODES_DOWN)));

impl Plate {
    /// Fills `gates` with `Antennas::gate_vectors` vectors for each placement.
    pub(crate) fn respond(&self, modes: &Modes, antennas: &Antennas, gates: &mut Vec<Lanes>) {
        let (aspect, currents) = Eigencurrents::nearest(self.length_m / self.width_m);
        let half_m = 0.5 * (self.length_m * self.width_m).sqrt();
        let halves_m = [half_m * aspect.sqrt(), half_m / aspect.sqrt()];
        let frame = Self { width_m: 2.0 * halves_m[1], ..*self }.frame();
        let vectors = antennas.gate_vectors();
        let mut decays = vec![0.0; MODES * vectors * LANES];
        for (decay, gates) in currents.decays.iter().zip(decays.chunks_exact_mut(vectors * LANES)) {
            let decay_s = 1e-7 * self.conductance_s * half_m * decay;
            add_delayed(modes, decay_s, self.cover_delay_s, FIELD_SCALE * half_m.powi(3), gates);
        }
        gates.clear();
        gates.resize(antennas.count * vectors, Lanes::ZERO);
        dispatch!(InstructionSet::best().level, simd => {
            for (banks, gates) in antennas.banks.iter().zip(gates.chunks_mut(LANES * vectors)) {
                let driven = fluxes(simd, &banks[0], &frame, halves_m, currents);
                for (coil, own_gates) in banks[1..].iter().zip(&antennas.gates_of_coil) {
                    let mut strengths = fluxes(simd, coil, &frame, halves_m, currents);
                    for (strength, driven) in strengths.iter_mut().zip(&driven) {
                        strength.store(strength.load(simd) * driven.load(simd));
                    }
                    for (lane, gates) in gates.chunks_exact_mut(vectors).enumerate() {
                        for (vector, (gates, own)) in gates.iter_mut().zip(own_gates).enumerate() {
                            let mut sums = [f32x16::splat(simd, 0.0); 4];
                            for member in 0..CLASS_MODES {
                                for (class, sum) in sums.iter_mut().enumerate() {
                                    let mode = class * CLASS_MODES + member;
                                    let decay = Lanes::read(simd, &decays[(mode * vectors + vector) * LANES..]);
                                    *sum = decay.mul_add(strengths[mode].0[lane], *sum);
                                }
                            }
                            let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
                            gates.store(sum.mul_add(own.load(simd), gates.load(simd)));
                        }
                    }
                }
            }
        });
    }
}

/// A mode behind two lags is, by partial fractions, three modes.
fn add_delayed(modes: &Modes, decay_s: f64, delay_s: f64, strength: f64, gates: &mut [f32]) {
    if delay_s <= 0.0 {
        return modes.add(decay_s, strength, gates);
    }
    let [first_s, second_s] = LAG_SHARES.map(|share| match (share * delay_s / decay_s).ln() {
        apart if apart.abs() < LEAST_APART => decay_s * LEAST_APART.copysign(apart).exp(),
        _ => share * delay_s,
    });
    for [own, one, other] in [[decay_s, first_s, second_s], [first_s, second_s, decay_s], [second_s, decay_s, first_s]]
    {
        modes.add(own, strength * decay_s * own / ((own - one) * (own - other)), gates);
    }
}

/// The field of each antenna through each eigencurrent, on a plate whose sides are scaled to run from −1 to 1.
#[inline(always)]
fn fluxes<S: Simd>(
    simd: S,
    bank: &Bank,
    frame: &Frame,
    halves_m: [f64; 2],
    currents: &Eigencurrents,
) -> [Lanes; MODES] {
    let ((at_m, axis), zero) = (bank.seen_from(simd, frame), f32x16::splat(simd, 0.0));
    let (along_rule, down_rule) = &*RULES;
    let mut products = [[zero; DOWN]; ALONG];
    for (down, down_weights) in down_rule {
        let mut sums = [zero; ALONG];
        for (along, along_weights) in along_rule {
            let to_m = [-at_m[0] + along * halves_m[0] as f32, -at_m[1] + down * halves_m[1] as f32, -at_m[2]];
            let (outward, axial) = field(to_m, axis, bank.radius_m);
            let normal = outward.mul_add(to_m[2], axial * axis[2]);
            for (sum, &weight) in sums.iter_mut().zip(along_weights) {
                *sum = normal.mul_add(weight, *sum);
            }
        }
        for (products, sum) in products.iter_mut().zip(sums) {
            for (product, &weight) in products.iter_mut().zip(down_weights) {
                *product = sum.mul_add(weight, *product);
            }
        }
    }
    let mut fluxes = [Lanes::ZERO; MODES];
    for (mode, (flux, weights)) in fluxes.iter_mut().zip(&currents.weights).enumerate() {
        let mut sum = zero;
        for (member, &weight) in weights.iter().enumerate() {
            let (along, down) = factors(mode / CLASS_MODES, member);
            sum = products[along][down].mul_add(weight, sum);
        }
        flux.store(sum);
    }
    fluxes
}
