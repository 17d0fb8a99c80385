//! The f64 reference model (Ward and Hohmann 1988, quasi-static, time dependence e^{iωt}).

use num_complex::Complex64;

use super::transient::Transient;
use super::{MU_0, Pose, System, hankel};
use crate::earth::Earth;

/// Below this many nepers of two-way attenuation, deeper layers cannot show in f64 sums.
const OPAQUE_NEPERS: f64 = 25.0;

/// The f64 reference model, about a millisecond a call.
pub struct ExactModel {
    system: System,
    transient: Transient,
}

impl ExactModel {
    /// `system` must have passed `validate`.
    pub fn new(system: &System) -> Self {
        Self { system: system.clone(), transient: Transient::new(system) }
    }

    /// All moments in order, each in the unit of its field; an ordinary decay is positive. The pose must pass
    /// `System::check_geometry`.
    pub fn gates(&self, earth: &Earth, pose: impl Into<Pose>) -> Vec<f64> {
        let couplings = self.system.couplings(pose.into());
        let rule = hankel::fine_rule(&couplings);
        let weights: Vec<Vec<Complex64>> =
            couplings.iter().map(|coupling| rule.iter().map(|point| point.weight(coupling)).collect()).collect();
        let (mut crossings, mut reflections, mut spectra) = (Vec::new(), Vec::new(), vec![Vec::new(); weights.len()]);
        for &omega in &self.transient.angular_frequencies {
            let induction = induction(earth, omega);
            let at =
                |point: &hankel::Point| reflection(point.wavenumber, &induction, &earth.thickness_m, &mut crossings);
            reflections.clear();
            reflections.extend(rule.iter().map(at));
            for (spectrum, weights) in spectra.iter_mut().zip(&weights) {
                spectrum.push(weights.iter().zip(&reflections).map(|(weight, reflection)| weight * reflection).sum());
            }
        }
        let by_coil: Vec<Vec<f64>> = spectra.iter().map(|spectrum| self.transient.gates(spectrum)).collect();
        let moments = self.system.gate_ranges().zip(self.system.coils().1);
        moments.flat_map(|(range, coil)| &by_coil[coil][range]).copied().collect()
    }

    /// The gates of one current that a sudden turn-off would leave decaying as exp(−t / `decay_s`), with a field at the
    /// receiver of 1 pT for each A m² at first.
    pub fn decaying_current(&self, decay_s: f64) -> Vec<f64> {
        let field = |&omega: &f64| Complex64::new(1.0, omega * decay_s).inv() - 1.0;
        self.transient.gates(&self.transient.angular_frequencies.iter().map(field).collect::<Vec<_>>())
    }
}

/// k² = iωμσ(ω) of each layer.
fn induction(earth: &Earth, omega: f64) -> Vec<Complex64> {
    let relaxation = earth.relaxation(omega);
    let layers = earth.conductivity_s_per_m.iter().enumerate();
    layers
        .map(|(layer, sigma)| Complex64::I * omega * MU_0 * sigma * (1.0 - earth.chargeability_of(layer) * relaxation))
        .collect()
}

/// The TE reflection coefficient at the surface. `crossings` is scratch space.
fn reflection(
    wavenumber: Complex64,
    induction: &[Complex64],
    thickness_m: &[f64],
    crossings: &mut Vec<(Complex64, Complex64)>,
) -> Complex64 {
    crossings.clear();
    let (mut above, mut above_induction, mut nepers) = (wavenumber, Complex64::ZERO, 0.0);
    for (layer, &here_induction) in induction.iter().enumerate() {
        let here = upper_root(wavenumber * wavenumber + here_induction);
        // (u₁ − u₂) / (u₁ + u₂) in a form that does not cancel.
        let contrast = (above_induction - here_induction) / ((above + here) * (above + here));
        let path = thickness_m.get(layer).map(|thickness| 2.0 * thickness * here);
        nepers += path.map_or(f64::INFINITY, |path| path.re);
        let Some(path) = path.filter(|_| nepers < OPAQUE_NEPERS) else {
            crossings.push((contrast, Complex64::ZERO));
            break;
        };
        crossings.push((contrast, (-path).exp()));
        (above, above_induction) = (here, here_induction);
    }
    let (numerator, denominator) =
        crossings.iter().rev().fold((Complex64::ZERO, Complex64::ONE), |(n, d), (contrast, decay)| {
            (contrast * d + decay * n, d + contrast * decay * n)
        });
    numerator / denominator
}

/// The square root of a number well above the positive real axis, several times faster than the general one.
fn upper_root(z: Complex64) -> Complex64 {
    let im = (0.5 * (z.norm_sqr().sqrt() - z.re)).sqrt();
    Complex64::new(0.5 * z.im / im, im)
}
