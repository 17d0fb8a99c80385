//! Solves the damped normal equations of a Jacobian with sixteen rows, one column to a vector.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::{LANES, Lanes};

/// Their sums fit in the registers of AVX2 and NEON.
const ROWS_AT_ONCE: usize = 4;

/// (I + `weight` × J Jᵀ)⁻¹ `right`. The matrix is positive definite, so Gauss-Jordan needs no pivoting.
#[inline(always)]
pub(crate) fn solve_damped<S: Simd>(simd: S, columns: &[Lanes], weight: f32, right: f32x16<S>) -> f32x16<S> {
    let mut matrix = [Lanes::ZERO; LANES + 1];
    for first in (0..LANES).step_by(ROWS_AT_ONCE) {
        let mut sums = [f32x16::splat(simd, 0.0); ROWS_AT_ONCE];
        for column in columns {
            for (sum, &entry) in sums.iter_mut().zip(&column.0[first..first + ROWS_AT_ONCE]) {
                *sum = column.load(simd).mul_add(entry, *sum);
            }
        }
        for (index, sum) in (first..).zip(sums) {
            matrix[index].store(sum.mul_add(weight, UNIT[index].load(simd)));
        }
    }
    matrix[LANES].store(right);
    let mut inverses = Lanes::ZERO;
    for pivot in 0..LANES {
        inverses.0[pivot] = matrix[pivot].0[pivot].recip();
        // Adding multiples of this clears the other rows and leaves the pivot's own, so a diagonal matrix remains.
        let eliminator = matrix[pivot].load(simd) * (UNIT[pivot].load(simd) - 1.0) * inverses.0[pivot];
        for later in &mut matrix[pivot + 1..] {
            later.store(eliminator.mul_add(later.0[pivot], later.load(simd)));
        }
    }
    matrix[LANES].load(simd) * inverses.load(simd)
}

const UNIT: [Lanes; LANES] = {
    let mut unit = [Lanes::ZERO; LANES];
    let mut index = 0;
    while index < LANES {
        unit[index].0[index] = 1.0;
        index += 1;
    }
    unit
};

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::vector::InstructionSet;

    #[test]
    fn matches_a_dense_solver() {
        let entry = |row: usize, column: usize| ((row * row + 3 * column * row + column) as f32).sin() * 20.0;
        let columns: Vec<Lanes> = (0..9).map(|column| Lanes::from_fn(|row| entry(row, column))).collect();
        let right = Lanes::from_fn(|row| row as f32 - 5.0);
        let found = dispatch!(InstructionSet::best().level, simd => solve_damped(simd, &columns, 0.3, right.load(simd)).to_array());
        let jacobian = DMatrix::from_fn(LANES, 9, |row, column| f64::from(entry(row, column)));
        let matrix = DMatrix::identity(LANES, LANES) + 0.3 * &jacobian * jacobian.transpose();
        let wanted = matrix.lu().solve(&DVector::from_iterator(LANES, right.0.map(f64::from))).unwrap();
        assert!(
            found.iter().zip(&wanted).all(|(&found, wanted)| (f64::from(found) - wanted).abs() < 5e-3),
            "{found:?} {wanted}"
        );
    }
}
