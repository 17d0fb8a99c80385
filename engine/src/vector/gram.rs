//! Solves the damped normal equations of sixteen Jacobians at once, one to a lane.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::{LANES, Lanes};

/// A tile of the matrix is this wide, so that its sums stay in registers.
const TILE: usize = 3;

/// Replaces `right` by (I + `weight` × J Jᵀ)⁻¹ `right`. The matrix is positive definite, so it needs no pivoting.
#[inline(always)]
pub(crate) fn solve_damped<S: Simd, const ROWS: usize>(
    simd: S,
    columns: &[[Lanes; ROWS]],
    weight: f32x16<S>,
    matrix: &mut [[Lanes; ROWS]; ROWS],
    right: &mut [Lanes; ROWS],
) {
    fill_lower(simd, columns, weight, matrix);
    // L D Lᵀ, column by column. Below the diagonal goes L D, and above it Lᵀ.
    for pivot in 0..ROWS {
        let mut diagonal = matrix[pivot][pivot].load(simd) + 1.0;
        let mut solved = right[pivot].load(simd);
        for earlier in 0..pivot {
            let scaled = -matrix[pivot][earlier].load(simd);
            diagonal = scaled.mul_add(matrix[earlier][pivot].load(simd), diagonal);
            solved = scaled.mul_add(right[earlier].load(simd), solved);
        }
        let inverse = diagonal.recip();
        right[pivot].store(solved * inverse);
        for row in pivot + 1..ROWS {
            let mut entry = matrix[row][pivot].load(simd);
            for (scaled, above) in matrix[row][..pivot].iter().zip(&*matrix) {
                entry = (-scaled.load(simd)).mul_add(above[pivot].load(simd), entry);
            }
            matrix[row][pivot].store(entry);
            matrix[pivot][row].store(entry * inverse);
        }
    }
    for pivot in (0..ROWS).rev() {
        let mut solved = right[pivot].load(simd);
        for later in (pivot + 1..ROWS).rev() {
            solved = (-matrix[pivot][later].load(simd)).mul_add(right[later].load(simd), solved);
        }
        right[pivot].store(solved);
    }
}

/// `weight` × J Jᵀ, on the diagonal and below it.
#[inline(always)]
fn fill_lower<S: Simd, const ROWS: usize>(
    simd: S,
    columns: &[[Lanes; ROWS]],
    weight: f32x16<S>,
    matrix: &mut [[Lanes; ROWS]; ROWS],
) {
    const { assert!(ROWS.is_multiple_of(TILE)) };
    for top in 0..ROWS / TILE {
        for left in 0..top {
            fill_tile::<S, ROWS, false>(simd, columns, weight, [top, left], matrix);
        }
        fill_tile::<S, ROWS, true>(simd, columns, weight, [top, top], matrix);
    }
}

/// It takes as many lanes at a time as one register holds.
#[inline(always)]
fn fill_tile<S: Simd, const ROWS: usize, const DIAGONAL: bool>(
    simd: S,
    columns: &[[Lanes; ROWS]],
    weight: f32x16<S>,
    [top, left]: [usize; 2],
    matrix: &mut [[Lanes; ROWS]; ROWS],
) {
    let width = |row: usize| if DIAGONAL { row + 1 } else { TILE };
    for part in 0..LANES / S::f32s::LEN {
        let lanes = part * S::f32s::LEN..(part + 1) * S::f32s::LEN;
        let mut sums = [[S::f32s::splat(simd, 0.0); TILE]; TILE];
        for column in columns {
            let (down, across) = (&column.as_chunks::<TILE>().0[top], &column.as_chunks::<TILE>().0[left]);
            for (row, (sums, entry)) in sums.iter_mut().zip(down).enumerate() {
                let entry = S::f32s::from_slice(simd, &entry.0[lanes.clone()]);
                for (sum, other) in sums[..width(row)].iter_mut().zip(across) {
                    *sum = entry.mul_add(S::f32s::from_slice(simd, &other.0[lanes.clone()]), *sum);
                }
            }
        }
        let weight = S::f32s::from_slice(simd, &weight.as_slice()[lanes.clone()]);
        for (row, sums) in sums.iter().enumerate() {
            for (place, &sum) in sums[..width(row)].iter().enumerate() {
                (sum * weight).store_slice(&mut matrix[top * TILE + row][left * TILE + place].0[lanes.clone()]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::vector::InstructionSet;

    #[test]
    fn matches_a_dense_solver_in_every_lane() {
        const ROWS: usize = 12;
        let entry = |row: usize, column: usize, lane: usize| {
            ((row * row + 3 * column * row + column + 5 * lane * row) as f32).sin() * 20.0
        };
        let column = |column| std::array::from_fn(|row| Lanes::from_fn(|lane| entry(row, column, lane)));
        let columns: Vec<[Lanes; ROWS]> = (0..9).map(column).collect();
        for set in InstructionSet::available() {
            let mut found = std::array::from_fn(|row| Lanes([row as f32 - 5.0; LANES]));
            let scratch = &mut [[Lanes::ZERO; ROWS]; ROWS];
            dispatch!(set.level, simd => solve_damped(simd, &columns, f32x16::splat(simd, 0.3), scratch, &mut found));
            for lane in 0..LANES {
                let jacobian = DMatrix::from_fn(ROWS, 9, |row, column| f64::from(entry(row, column, lane)));
                let matrix = DMatrix::identity(ROWS, ROWS) + 0.3 * &jacobian * jacobian.transpose();
                let wanted = matrix.lu().solve(&DVector::from_fn(ROWS, |row, _| row as f64 - 5.0)).unwrap();
                let is_close = |(found, wanted): (&Lanes, &f64)| (f64::from(found.0[lane]) - wanted).abs() < 5e-3;
                assert!(found.iter().zip(&wanted).all(is_close), "{} {found:?} {wanted}", set.name);
            }
        }
    }
}
