//! Quadrature of the Hankel integral that turns the earth's reflection coefficient into a field.
//!
//! The rules run along a ray in the upper half of the complex wavenumber plane. Every pole and branch point of a
//! passive earth lies below the real axis, and with strong IP they come arbitrarily close to it. The ray keeps its
//! distance, so a few nodes serve the worst models as well as the ordinary ones.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::geometry::{Coupling, FIELD_SCALE};

/// The secondary field is the sum of `weight × r(wavenumber)`, in pT for a unit moment.
#[derive(Debug, Clone, Copy)]
pub(super) struct Node {
    pub wavenumber: Complex64,
    pub weight: Complex64,
}

/// A point of a rule, which all the coils of a receiver share.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub wavenumber: Complex64,
    step: Complex64,
}

impl Point {
    pub fn weight(&self, coupling: &Coupling) -> Complex64 {
        let Self { wavenumber, step } = *self;
        let shape = match coupling.loop_axis.z == 1.0 && coupling.coil_axis.z == 1.0 {
            true => {
                bessel_j0(wavenumber * coupling.horizontal_offset_m()) * disc_factor(wavenumber * coupling.radius_m)
            }
            false => plane_wave_mean(wavenumber, coupling),
        };
        FIELD_SCALE * step * wavenumber * wavenumber * (-wavenumber * coupling.path_m()).exp() * shape
    }

    pub fn node(&self, coupling: &Coupling) -> Node {
        Node { wavenumber: self.wavenumber, weight: self.weight(coupling) }
    }
}

/// What stands for J0 when the axes are not vertical: the mean over the azimuths of waves that fade upwards, each
/// weighted by its couplings to the loop's image and to the coil. It is exact for a tilted loop of any radius.
fn plane_wave_mean(wavenumber: Complex64, coupling: &Coupling) -> Complex64 {
    let (image, coil, offset_m) = (coupling.image_axis(), coupling.coil_axis, coupling.offset_m);
    let turns = wavenumber.norm() * (coupling.horizontal_offset_m() + coupling.dip_m());
    let count = (turns + 6.0 * turns.cbrt()) as usize + 6;
    let (turn, mut azimuth, mut sum) = (Complex64::cis(2.0 * PI / count as f64), Complex64::ONE, Complex64::ZERO);
    for _ in 0..count {
        let along = |x: f64, y: f64| x * azimuth.re + y * azimuth.im;
        let [sent, received] = [image, coil].map(|axis| Complex64::new(-axis.z, along(axis.x, axis.y)));
        let phase = (Complex64::I * wavenumber * along(offset_m.x, offset_m.y)).exp();
        sum += sent * received * phase * quick_disc_factor(wavenumber * coupling.radius_m * sent);
        azimuth *= turn;
    }
    sum / count as f64
}

/// The worst case among a receiver's coils, which a rule must serve.
pub(super) struct Extent {
    /// From the loop's lowest edge down to the ground and up to the receiver.
    path_m: f64,
    /// From the loop's far edge across to the receiver.
    across_m: f64,
}

impl Extent {
    pub fn of(couplings: &[Coupling]) -> Self {
        Self {
            path_m: couplings.iter().map(|one| one.path_m() - one.dip_m()).fold(f64::INFINITY, f64::min),
            across_m: couplings.iter().map(|one| one.radius_m + one.horizontal_offset_m()).fold(0.0, f64::max),
        }
    }

    /// In nepers, on the way through the air: the height's damping, less the most that the Bessel functions can grow.
    pub fn damping(&self, wavenumber: Complex64) -> f64 {
        self.path_m * wavenumber.re - self.across_m * wavenumber.im
    }

    /// Above this angle the Bessel functions grow faster than the height damps them.
    fn sector(&self) -> f64 {
        self.path_m.atan2(self.across_m)
    }
}

/// A trapezoid rule in ln λ, good to about 1e-8.
pub(super) fn fine_rule(couplings: &[Coupling]) -> Vec<Point> {
    let extent = Extent::of(couplings);
    let angle = 0.4 * extent.sector();
    let step = 0.4 * angle;
    let largest = 26.0 / extent.damping(Complex64::cis(angle));
    let count = ((largest / 1e-5).ln() / step).ceil() as usize;
    (0..=count)
        .map(|index| {
            let wavenumber = Complex64::from_polar(largest * (-step * index as f64).exp(), angle);
            Point { wavenumber, step: wavenumber * step }
        })
        .collect()
}

/// The secondary field over a perfect conductor, in pT for a unit moment, with the sign of the decay that follows.
pub(super) fn inductive_limit(coupling: &Coupling) -> f64 {
    fine_rule(&[*coupling]).iter().map(|point| point.weight(coupling).re).sum()
}

/// A trapezoid rule along a curve, in ascending order. Its nodes thin out towards small wavenumbers, whose signal sinks
/// under the noise, and crowd where the height's damping sets in. The constants minimise the error on random earths.
pub(super) struct MappedRule {
    /// Nodes for a high loop. A low or wide one gets more.
    count: usize,
    /// The smallest wavenumber at a height of 35 m.
    smallest_per_m: f64,
    /// The largest wavenumber, and that at which the spacing turns from logarithmic to even, times the path.
    largest: f64,
    knee: f64,
    /// How far, in ln λ, the first nodes are drawn apart.
    thinning: f64,
    /// The curve's angle at its two ends, as shares of the sector.
    angles: [f64; 2],
}

impl MappedRule {
    /// Within a few thousandths of the noise on a typical earth.
    pub const ACCURATE: Self =
        Self { count: 16, smallest_per_m: 1.8e-4, largest: 14.0, knee: 8.5, thinning: 1.5, angles: [0.37, 0.27] };

    /// A whole number of `group`s of nodes.
    pub(super) fn points(&self, couplings: &[Coupling], group: usize) -> Vec<Point> {
        let extent = Extent::of(couplings);
        let spread = extent.across_m.max(18.0) / extent.path_m;
        let count = ((self.count as f64 * (1.0 + (spread - 0.45).max(0.0))).ceil() as usize).next_multiple_of(group);
        let knee = self.knee * extent.sector() / extent.path_m;
        let low = (self.smallest_per_m * (70.0 / extent.path_m).powf(0.2) / knee).ln() + self.thinning;
        let high = (self.largest / extent.path_m / knee).exp_m1().ln();
        let [from, to] = [(low, self.angles[0]), (high, self.angles[1])]
            .map(|(along, share)| Complex64::new(along, share * extent.sector()));
        let curve = |index: f64| {
            let exponent = from + (to - from) * index / (count - 1) as f64 - self.thinning * (-0.85 * index).exp();
            knee * (1.0 + exponent.exp()).ln()
        };
        let point =
            |index: f64| Point { wavenumber: curve(index), step: (curve(index + 1e-4) - curve(index - 1e-4)) / 2e-4 };
        (0..count).map(|index| point(index as f64)).collect()
    }
}

fn bessel_j0(z: Complex64) -> Complex64 {
    circle_mean(z, |_| 1.0)
}

/// 2 J1(z) / z: a loop's field against that of a dipole.
fn disc_factor(z: Complex64) -> Complex64 {
    circle_mean(z, |angle| 2.0 * angle.sin().powi(2))
}

/// As `disc_factor`, by its power series where that loses no more than a few digits.
fn quick_disc_factor(z: Complex64) -> Complex64 {
    if z.norm_sqr() > 100.0 {
        return disc_factor(z);
    }
    let (ratio, mut term, mut sum, mut order) = (-0.25 * z * z, Complex64::ONE, Complex64::ZERO, 0.0);
    while term.norm_sqr() > 1e-26 {
        sum += term;
        order += 1.0;
        term *= ratio * (1.0 / (order * (order + 1.0)));
    }
    sum
}

/// Poisson's integral for Bessel functions of complex argument; the midpoint rule converges spectrally on it.
fn circle_mean(z: Complex64, weight: impl Fn(f64) -> f64) -> Complex64 {
    let count = (0.4 * z.norm()) as usize + 6;
    let angles = (0..count).map(|index| 0.5 * PI * (index as f64 + 0.5) / count as f64);
    angles.map(|angle| (z * angle.cos()).cos() * weight(angle)).sum::<Complex64>() / count as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bessel_functions_match_libm_on_the_real_axis() {
        for x in [0.01, 0.7, 2.4, 4.9, 9.0, 33.0, 80.0] {
            assert!((bessel_j0(x.into()) - libm::j0(x)).norm() < 1e-10, "J0({x})");
            assert!((disc_factor(x.into()) - 2.0 * libm::j1(x) / x).norm() < 1e-10, "J1({x})");
            assert!((quick_disc_factor(x.into()) - 2.0 * libm::j1(x) / x).norm() < 1e-10, "J1({x}) by its series");
        }
    }
}
