//! From the kernel's reflection coefficients to the spectrum at each coil of the receiver.
//!
//! Geometry enters only through the Hankel weights, so one pass of the kernel serves every coil, and every place and
//! pitch of the receiver that a sampler tries.

use fearless_simd::dispatch;
use num_complex::Complex64;

use super::geometry::{Coupling, Displacement};
use super::grid::SIDE;
use super::hankel::Point;
use super::kernel::{BandSpectrum, fold};
use super::{Ground, Kernel};
use crate::vector::{Complex, ComplexLanes};

/// The weights are quadratic in the displacement, and exact this many standard deviations out.
const EXACT_AT_SDS: f64 = 1.5;

/// Empty where the kernel's own sum is all that is needed: for one coil in a known place.
#[derive(Default)]
pub(crate) struct Coils {
    wavenumbers: Vec<ComplexLanes>,
    terms: Vec<Term>,
    /// For each coil, a vector for each of `wavenumbers`.
    weights: Vec<ComplexLanes>,
    spectra: Vec<BandSpectrum>,
}

/// One term of the weights' polynomial.
struct Term {
    /// The two parts of the displacement that multiply it, where it has them.
    factors: [Option<usize>; 2],
    weights: Vec<ComplexLanes>,
}

impl Coils {
    /// `sds` are the standard deviations of the displacement; 0 where it is known.
    pub(super) fn new(couplings: &[Coupling], points: &[Point], frequencies: usize, sds: Displacement) -> Self {
        let unknowns: Vec<usize> = (0..sds.len()).filter(|&part| sds[part] > 0.0).collect();
        if couplings.len() == 1 && unknowns.is_empty() {
            return Self::default();
        }
        let at = |steps: &[(usize, f64)]| -> Vec<Complex64> {
            let mut displacement = [0.0; 3];
            steps.iter().for_each(|&(part, sign)| displacement[part] = sign * EXACT_AT_SDS * sds[part]);
            let of_coil = |coupling: Coupling| points.iter().map(move |point| point.weight(&coupling));
            couplings.iter().flat_map(|coupling| of_coil(coupling.displaced(displacement))).collect()
        };
        let term = |factors: [Option<usize>; 2], stencil: &[(f64, &Vec<Complex64>)]| {
            let scale = EXACT_AT_SDS.powi(-(factors.iter().flatten().count() as i32));
            let sum = |index: usize| stencil.iter().map(|(share, weights)| scale * share * weights[index]).sum();
            Term { factors, weights: spread(&(0..stencil[0].1.len()).map(sum).collect::<Vec<_>>()) }
        };
        let middle = at(&[]);
        let ahead: Vec<_> = unknowns.iter().map(|&part| at(&[(part, 1.0)])).collect();
        let mut terms = vec![term([None; 2], &[(1.0, &middle)])];
        for (index, (&part, own)) in unknowns.iter().zip(&ahead).enumerate() {
            let behind = at(&[(part, -1.0)]);
            terms.push(term([Some(part), None], &[(0.5, own), (-0.5, &behind)]));
            terms.push(term([Some(part); 2], &[(0.5, own), (0.5, &behind), (-1.0, &middle)]));
            for (&other, theirs) in unknowns[..index].iter().zip(&ahead) {
                let both = at(&[(part, 1.0), (other, 1.0)]);
                terms.push(term(
                    [Some(part), Some(other)],
                    &[(1.0, &both), (-1.0, own), (-1.0, theirs), (1.0, &middle)],
                ));
            }
        }
        Self {
            wavenumbers: spread(&points.iter().map(|point| point.wavenumber).collect::<Vec<_>>()),
            weights: terms[0].weights.clone(),
            spectra: vec![BandSpectrum::default(); couplings.len() * frequencies / SIDE],
            terms,
        }
    }

    /// The secondary field at the kernel's frequencies, coil after coil. `departures` are the displacement over its
    /// standard deviations.
    #[inline]
    pub fn spectra<'a>(&'a mut self, kernel: &'a mut Kernel, ground: &Ground, departures: [f32; 3]) -> &'a [f32] {
        if self.terms.is_empty() {
            return kernel.spectrum(ground);
        }
        kernel.spectrum(ground);
        let (fans, reflections) = (self.wavenumbers.len(), kernel.reflections());
        dispatch!(kernel.level, simd => {
            for (index, (weight, wavenumber)) in self.weights.iter_mut().zip(self.wavenumbers.iter().cycle()).enumerate() {
                let mut sum = self.terms[0].weights[index].load(simd);
                for term in &self.terms[1..] {
                    let factor: f32 = term.factors.iter().flatten().map(|&part| departures[part]).product();
                    sum = sum + term.weights[index].load(simd).scale(factor);
                }
                if ground.height_shift_m != 0.0 {
                    sum = sum * wavenumber.load(simd).decay_over(2.0 * ground.height_shift_m);
                }
                weight.store(sum);
            }
            let bands = reflections.len() / fans;
            for (weights, spectrum) in self.weights.chunks_exact(fans).zip(self.spectra.chunks_exact_mut(bands)) {
                for (tiles, band) in reflections.chunks_exact(fans).zip(spectrum) {
                    let mut sum = Complex::real(simd, 0.0);
                    for (tile, weight) in tiles.iter().zip(weights) {
                        sum = tile.load(simd).mul_add(weight.load(simd), sum);
                    }
                    *band = fold(sum);
                }
            }
        });
        self.spectra.as_flattened()
    }
}

/// One value a wavenumber, each repeated across the frequencies of a tile.
fn spread(values: &[Complex64]) -> Vec<ComplexLanes> {
    values.chunks_exact(SIDE).map(|values| ComplexLanes::from_fn(|lane| values[lane / SIDE])).collect()
}
