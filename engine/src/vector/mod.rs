//! Sixteen f32 lanes on whatever vector unit the machine has, from one source.
//!
//! Functions that take a `Simd` token are `#[inline(always)]`: only code inlined into `dispatch!` is compiled for the
//! chosen instruction set.

mod complex;
mod elementary;
mod gram;
mod least_squares;

use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x16};

pub(crate) use complex::{Complex, ComplexLanes};
pub(crate) use elementary::{exp2, ln, turn};
pub(crate) use gram::solve_damped;
pub(crate) use least_squares::LeastSquares;

pub(crate) const LANES: usize = 16;

/// Whether a vector takes one register, so that there is room for sixteen sums.
pub(crate) const fn has_wide_registers<S: Simd>() -> bool {
    S::f32s::LEN == LANES
}

/// One vector in memory, on its own cache line.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f32; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    pub fn from_fn(lane: impl FnMut(usize) -> f32) -> Self {
        Self(std::array::from_fn(lane))
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }

    /// The first sixteen of `values`.
    #[inline(always)]
    pub fn read<S: Simd>(simd: S, values: &[f32]) -> f32x16<S> {
        f32x16::from_slice(simd, &values[..LANES])
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: f32x16<S>) {
        value.store_array(&mut self.0);
    }
}

/// A vector instruction set that this machine has.
#[derive(Debug, Clone, Copy)]
pub struct InstructionSet {
    pub name: &'static str,
    pub(crate) level: Level,
}

impl InstructionSet {
    /// The fastest first; the last is the portable path.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        let mut sets = Vec::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            sets.extend(best.as_avx512().map(|token| Self { name: "avx512", level: Level::Avx512(token) }));
            sets.extend(best.as_avx2().map(|token| Self { name: "avx2", level: Level::Avx2(token) }));
        }
        #[cfg(target_arch = "aarch64")]
        sets.extend(best.as_neon().map(|token| Self { name: "neon", level: Level::Neon(token) }));
        sets.push(Self { name: "portable", level: Level::baseline() });
        sets
    }

    pub fn best() -> Self {
        Self::available()[0]
    }
}
