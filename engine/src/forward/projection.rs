//! A matrix whose outputs fill whole vectors.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use crate::vector::{LANES, Lanes};

/// Sums kept side by side, so that no multiplication waits for the last.
const SUMS: usize = 4;

#[derive(Clone, Default)]
pub(crate) struct Projection {
    /// For each output vector, its weights on every input.
    blocks: Vec<Lanes>,
}

impl Projection {
    /// From one row of weights an output. The number of inputs is a multiple of four.
    pub fn new(rows: &[Vec<f32>]) -> Self {
        let block = |rows: &[Vec<f32>]| {
            (0..rows[0].len())
                .map(|entry| Lanes::from_fn(|lane| rows.get(lane).map_or(0.0, |row| row[entry])))
                .collect::<Vec<_>>()
        };
        Self { blocks: rows.chunks(LANES).flat_map(block).collect() }
    }

    /// For sixteen outputs, from their weights on each input.
    pub fn from_columns(blocks: Vec<Lanes>) -> Self {
        Self { blocks }
    }

    /// The outputs of vector `block`.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, inputs: &[f32], block: usize) -> f32x16<S> {
        let mut sums = [f32x16::splat(simd, 0.0); SUMS];
        accumulate(simd, &self.blocks[block * inputs.len()..][..inputs.len()], inputs, &mut sums);
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    /// The first sixteen outputs, of inputs that are held as vectors.
    #[inline(always)]
    pub fn apply_to_vectors<S: Simd>(&self, simd: S, inputs: &[Lanes]) -> f32x16<S> {
        let mut sums = [f32x16::splat(simd, 0.0); SUMS];
        for (weights, inputs) in self.blocks.chunks_exact(LANES).zip(inputs) {
            accumulate(simd, weights, &inputs.0, &mut sums);
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }
}

#[inline(always)]
fn accumulate<S: Simd>(simd: S, weights: &[Lanes], inputs: &[f32], sums: &mut [f32x16<S>; SUMS]) {
    for (weights, values) in weights.chunks_exact(SUMS).zip(inputs.chunks_exact(SUMS)) {
        for index in 0..SUMS {
            sums[index] = weights[index].load(simd).mul_add(values[index], sums[index]);
        }
    }
}
