//! One moment with the other sign. Moments that share a coil see much the same decay where their gates overlap in time.

use aipwatch_engine::{Component, System};
use serde::{Deserialize, Serialize};

use super::Suspicion;
use super::figures::{GateScale, SIGNAL};

/// Gates overlap if their delays are within this factor.
const SAME_DELAY: f64 = 1.3;
/// Their values are then within this factor, though a longer pulse gives the stronger late decay.
const SAME_SIZE: f64 = 10.0;
/// Polarisation turns one moment negative a gate or two before the other, but not at so many gates and at all of them.
const LEAST_PAIRS: usize = 3;

/// The gates of two moments that overlap.
#[derive(Serialize, Deserialize)]
pub struct Overlap {
    names: [String; 2],
    pairs: Vec<[usize; 2]>,
}

impl Overlap {
    pub fn all(system: &System) -> Vec<Self> {
        let vertical =
            system.moments.iter().zip(system.gate_ranges()).filter(|(moment, _)| moment.component == Component::Z);
        let moments: Vec<_> =
            vertical.map(|(moment, gates)| (moment, gates.zip(moment.gate_delays_s()).collect::<Vec<_>>())).collect();
        let couples = moments
            .iter()
            .enumerate()
            .flat_map(|(index, one)| moments[index + 1..].iter().map(move |other| (one, other)));
        let overlaps =
            couples.filter(|(one, other)| one.0.field == other.0.field).map(|((one, gates), (other, others))| {
                let pair = |&(gate, delay_s): &(usize, f64)| {
                    let apart = |(_, other_s): &&(usize, f64)| (other_s / delay_s).ln().abs();
                    let nearest = others.iter().min_by(|one, other| apart(one).total_cmp(&apart(other)))?;
                    (apart(&nearest) < SAME_DELAY.ln()).then_some([gate, nearest.0])
                };
                Self { names: [one.name.clone(), other.name.clone()], pairs: gates.iter().filter_map(pair).collect() }
            });
        overlaps.collect()
    }

    /// `typical` gives a gate's median over a window.
    pub fn opposed(&self, typical: impl Fn(usize) -> f64, scales: &[GateScale]) -> Option<Suspicion> {
        let loud = |gate: usize| Some(typical(gate)).filter(|value| value.abs() * scales[gate].per_noise > SIGNAL);
        let mut values = self.pairs.iter().filter_map(|&[one, other]| Some([loud(one)?, loud(other)?]));
        let is_opposed = |[one, other]: [f64; 2]| (1.0 / SAME_SIZE..SAME_SIZE).contains(&(-one / other));
        let first = values.next().filter(|&first| is_opposed(first))?;
        let count = values.try_fold(1, |count, pair| is_opposed(pair).then_some(count + 1))?;
        let [negative, positive] =
            [first[0] > 0.0, first[0] < 0.0].map(|is_second| &self.names[usize::from(is_second)]);
        let message = format!(
            "the moment {negative} is negative wherever {positive} is positive at the same time, so it has the other sign; \
             `signs.{negative}` under [input] (1 or -1) turns it"
        );
        (count >= LEAST_PAIRS).then_some(Suspicion { message, certain: true })
    }
}
