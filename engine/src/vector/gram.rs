//! Solves the damped normal equations of a Jacobian with sixteen rows, one column to a vector.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::{LANES, Lanes};

/// (I + `weight` × J Jᵀ)⁻¹ `right`. The matrix is positive definite, so Gauss-Jordan needs no pivoting.
#[inline(always)]
pub(crate) fn solve_damped<S: Simd>(simd: S, columns: &[Lanes], weight: f32, right: f32x16<S>) -> f32x16<S> {
    let mut sums = [f32x16::splat(simd, 0.0); LANES];
    for column in columns {
        let scaled = column.load(simd) * weight;
        for (sum, &entry) in sums.iter_mut().zip(&column.0) {
            *sum = scaled.mul_add(entry, *sum);
        }
    }
    let mut matrix = [Lanes::ZERO; LANES + 1];
    for index in 0..LANES {
        matrix[index].store(sums[index] + UNIT[index].load(simd));
    }
    matrix[LANES].store(right);
    for pivot in 0..LANES {
        let (unit, inverse) = (UNIT[pivot].load(simd), matrix[pivot].0[pivot].recip());
        let keep = -unit + 1.0;
        // Adding multiples of this clears the other rows and scales the pivot's own, in one step.
        let eliminator = (unit - matrix[pivot].load(simd) * keep) * inverse;
        for later in &mut matrix[pivot + 1..] {
            later.store(eliminator.mul_add(later.0[pivot], later.load(simd) * keep));
        }
    }
    matrix[LANES].load(simd)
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
