//! Fits the operator's matrix to the exact model, and checks the fit on earths that it has not seen.
//!
//! Everything after the spectrum is linear, so each gate is a noise-weighted regression on a few dozen frequencies.
//! The regressors are the kernel's own f32 spectra, so the fit also steers clear of their rounding and quadrature errors.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::grid::SIDE;
use super::operator::Transform;
use super::{ExactModel, Geometry, Modes, Operator, Pose, System, operator, transient};
use crate::earth::Earth;
use crate::vector::InstructionSet;

const TRAINING_EARTHS: usize = 1200;
const CHECKING_EARTHS: usize = 300;
const MAX_LAYERS: usize = 10;
/// Frequencies a decade, tried in turn until the check passes.
const DENSITIES: [f64; 4] = [4.7, 6.0, 7.5, 10.0];
/// Errors of an earth's worst gate, in standard deviations of the noise, that the median and the 98th percentile of
/// earths should stay under; and those at which the user is told.
const GOAL: [f64; 2] = [0.01, 0.1];
const WARNING: [f64; 2] = [0.1, 0.5];

struct Case {
    earth: Earth,
    pose: Pose,
    gates: Vec<f64>,
    noise: Vec<f64>,
}

pub(super) fn fit(system: &System) -> Operator {
    let cases = draw_cases(system, TRAINING_EARTHS + CHECKING_EARTHS);
    let (training, checking) = cases.split_at(TRAINING_EARTHS);
    let modes = Modes::new(system);
    let mut attempts: Vec<(Operator, [f64; 2])> = Vec::new();
    let excess = |errors: &[f64; 2]| (errors[0] / GOAL[0]).max(errors[1] / GOAL[1]);
    for density in DENSITIES {
        let transform = regress(system, frequencies(system, density), training);
        let operator = Operator { system: system.clone(), transform, modes: modes.clone(), warnings: Vec::new() };
        let errors = check(&operator, checking);
        attempts.push((operator, errors));
        if excess(&errors) <= 1.0 {
            break;
        }
    }
    let best = attempts.into_iter().min_by(|a, b| excess(&a.1).total_cmp(&excess(&b.1)));
    let (operator, errors) = best.expect("there is a density to try");
    Operator { warnings: warnings(system, errors), ..operator }
}

fn draw_cases(system: &System, count: usize) -> Vec<Case> {
    let exact = ExactModel::new(system);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let case = |_| {
        let earth = draw_earth(&mut rng);
        let pose = draw_pose(system, &mut rng);
        let gates = exact.gates(&earth, pose);
        let noise = system.noise().zip(&gates).map(|((additive, share), gate)| additive.hypot(share.max(0.01) * gate));
        Case { noise: noise.collect(), earth, pose, gates }
    };
    (0..count).map(case).collect()
}

/// The fit holds for any geometry, since it starts from the spectrum. But a level X coil near the loop's axis reads
/// nothing to learn from, so such systems are pitched.
fn draw_pose(system: &System, rng: &mut Xoshiro256PlusPlus) -> Pose {
    let level = Pose::from(log_uniform(rng, system.height_range_m()));
    if system.towed || !system.moments.iter().any(|moment| system.may_reverse(moment)) {
        return level;
    }
    Pose { geometry: Geometry { pitch_deg: rng.random_range(-10.0..10.0), ..level.geometry }, ..level }
}

fn log_uniform(rng: &mut Xoshiro256PlusPlus, [low, high]: [f64; 2]) -> f64 {
    low * (high / low).powf(rng.random())
}

/// Like the default prior, but with more of the thin, shallow and resistive layers that are hard to model.
fn draw_earth(rng: &mut Xoshiro256PlusPlus) -> Earth {
    let layers = rng.random_range(1..=MAX_LAYERS);
    let most_conductive = if rng.random() { 100.0 } else { 1.0 };
    let conductivity: Vec<f64> = (0..layers).map(|_| log_uniform(rng, [1e-4, most_conductive])).collect();
    let thickness: Vec<f64> = (1..layers).map(|_| log_uniform(rng, [2.0, 200.0])).collect();
    let chargeable_share = if rng.random_bool(0.7) { 0.6 } else { 0.0 };
    let chargeability: Vec<f64> =
        (0..layers).map(|_| rng.random::<f64>() * f64::from(rng.random_bool(chargeable_share))).collect();
    Earth::plain(&conductivity, &thickness).chargeable(&chargeability, log_uniform(rng, [3e-6, 1.0]), rng.random())
}

/// The lowest odd harmonics while they are sparser than an even logarithmic spacing, then that spacing, which opens
/// out towards the top.
fn frequencies(system: &System, per_decade: f64) -> Vec<f64> {
    let least = |value: fn(&super::Moment) -> f64| system.moments.iter().map(value).fold(f64::INFINITY, f64::min);
    let fundamental = TAU * least(|moment| moment.base_frequency_hz);
    let highest = (18.0 / least(transient::first_delay_s).max(1e-6)).max(200.0 * fundamental);
    let mut omegas = vec![fundamental];
    let count = (((highest / fundamental).log10() * per_decade) as usize).next_multiple_of(SIDE);
    let width = |index: usize| 1.0 + 2.0 * (index as f64 / count as f64).powi(4);
    for index in 1..count {
        let last = omegas[index - 1];
        let step = (highest / last).ln() * width(index) / (index..count).map(width).sum::<f64>();
        omegas.push((last * step.exp()).max(last + 2.0 * fundamental));
    }
    omegas
}

fn regress(system: &System, angular_frequencies: Vec<f64>, cases: &[Case]) -> Transform {
    let (mut layers, width) = (Vec::new(), 2 * angular_frequencies.len());
    let (coils, coil_of_moment) = system.coils();
    let mut spectra = DMatrix::zeros(coils.len() * width, cases.len());
    let unfitted = Transform { angular_frequencies, rows: Vec::new() };
    for (case, mut column) in cases.iter().zip(spectra.column_iter_mut()) {
        let (mut kernel, mut coils) = unfitted.kernel(system, case.pose, [0.0; 3], MAX_LAYERS, InstructionSet::best());
        let spectrum = coils.spectra(&mut kernel, &operator::ground(&case.earth, &mut layers), [0.0; 3]);
        column.iter_mut().zip(spectrum).for_each(|(entry, &value)| *entry = f64::from(value));
    }
    let mut rows = vec![vec![0.0; spectra.nrows()]; system.gate_count()];
    for (gates, coil) in system.gate_ranges().zip(coil_of_moment) {
        let own = spectra.rows(coil * width, width).transpose();
        gates.for_each(|gate| rows[gate][coil * width..][..width].copy_from_slice(&regress_gate(&own, cases, gate)));
    }
    Transform { rows, ..unfitted }
}

fn regress_gate(spectra: &DMatrix<f64>, cases: &[Case], gate: usize) -> Vec<f32> {
    let weights = DVector::from_iterator(cases.len(), cases.iter().map(|case| case.noise[gate].recip()));
    let target = DVector::from_iterator(cases.len(), cases.iter().map(|case| case.gates[gate] / case.noise[gate]));
    let mut design = spectra.clone();
    let mut scales = Vec::new();
    for mut column in design.column_iter_mut() {
        column.component_mul_assign(&weights);
        let scale = column.norm().max(f64::MIN_POSITIVE);
        column /= scale;
        scales.push(scale);
    }
    // The ridge stands for the rounding of f32 weights and sums, which large cancelling weights would amplify.
    let normal = design.transpose() * &design + DMatrix::identity(scales.len(), scales.len()) * 3e-14;
    let solution = normal.lu().solve(&design.tr_mul(&target)).unwrap_or_else(|| DVector::zeros(scales.len()));
    solution.iter().zip(scales).map(|(weight, scale)| (weight / scale) as f32).collect()
}

fn worst_errors(operator: &Operator, cases: &[Case]) -> Vec<f64> {
    let worst = |case: &Case| {
        let fast = operator.gates(&case.earth, case.pose);
        let errors =
            fast.iter().zip(&case.gates).zip(&case.noise).map(|((fast, exact), noise)| (fast - exact).abs() / noise);
        errors.max_by(f64::total_cmp).unwrap_or(0.0)
    };
    cases.iter().map(worst).collect()
}

fn check(operator: &Operator, cases: &[Case]) -> [f64; 2] {
    let mut errors = worst_errors(operator, cases);
    errors.sort_by(f64::total_cmp);
    [errors[errors.len() / 2], errors[errors.len() * 98 / 100]]
}

fn warnings(system: &System, [median, tail]: [f64; 2]) -> Vec<String> {
    let mut warnings = Vec::new();
    if !(median <= WARNING[0] && tail <= WARNING[1]) {
        warnings.push(format!(
            "the fast model is off by {median:.2} standard deviations of the noise on a typical earth and by {tail:.2} on \
             one in fifty; look for noise that is set too low, or for gates that open while current still flows"
        ));
    }
    for moment in &system.moments {
        if !transient::resolves_first_gate(moment) {
            warnings.push(format!(
                "moment {}: the first gate opens only {:.2} µs after turn-off, too soon to model accurately; leave it out",
                moment.name,
                1e6 * transient::first_delay_s(moment)
            ));
        }
        if moment.multiplicative_noise < 0.01 {
            warnings.push(format!("moment {}: the fast model is checked against 1% noise and no less", moment.name));
        }
    }
    warnings
}
