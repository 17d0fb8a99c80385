//! From the earth's spectrum to gates: waveform, filters and windows as one linear map.
//!
//! The pulse train is a Fourier series in the odd harmonics of the base frequency. The spectrum is smooth in ln ω, so
//! it is interpolated from a few nodes a decade, and the sum over harmonics is done once, into a weight for each node.

use std::f64::consts::{LN_10, SQRT_2, TAU};

use num_complex::Complex64;

use super::{Field, Moment, System, WindowShape};

const NODE_STEP: f64 = LN_10 / 18.0;
const STENCIL: usize = 10;
/// The series is rolled off by an error function this many of its widths from 0 and from the last harmonic.
const ROLL_OFF_WIDTHS: f64 = 6.0;
/// Bounds harmonics × (waveform points + gates), and so the time to start.
const MAX_TERMS: f64 = 1.5e8;
const MAX_HARMONICS: f64 = 2e5;

/// A gate is the real part of its weights dotted with the spectrum at `angular_frequencies`.
pub(super) struct Transient {
    pub angular_frequencies: Vec<f64>,
    pub weights: Vec<Vec<Complex64>>,
}

impl Transient {
    pub fn new(system: &System) -> Self {
        let fundamentals = system.moments.iter().map(|moment| TAU * moment.base_frequency_hz);
        let first = fundamentals.fold(f64::INFINITY, f64::min).ln() - NODE_STEP * (STENCIL / 2) as f64;
        let last = system.moments.iter().map(series_limit).fold(0.0, f64::max).ln();
        let count = ((last - first) / NODE_STEP) as usize + STENCIL / 2 + 2;
        Self {
            angular_frequencies: (0..count).map(|node| (first + NODE_STEP * node as f64).exp()).collect(),
            weights: system.moments.iter().flat_map(|moment| gate_weights(moment, first, count)).collect(),
        }
    }

    pub fn gates(&self, spectrum: &[Complex64]) -> Vec<f64> {
        self.weights.iter().map(|row| row.iter().zip(spectrum).map(|(w, field)| (w * field).re).sum()).collect()
    }
}

/// The time from turn-off to the first gate, which sets the highest frequency that matters.
pub(super) fn first_delay_s(moment: &Moment) -> f64 {
    let [first_s, last_s] = moment.measuring_time_s();
    let delay_s = moment.shifted_gates().map(|gate| gate[0]).fold(f64::INFINITY, f64::min) - first_s;
    match moment.field {
        // B has no jump for a smear to carry into a gate, so the gate's own width sets the scale.
        Field::B => {
            moment.gates.iter().map(|[open, close]| 0.5 * (close - open)).fold(f64::INFINITY, f64::min).max(delay_s)
        }
        Field::DbDt if moment.is_full_duty() => {
            moment.shifted_gates().map(|gate| last_s - gate[1]).fold(delay_s, f64::min)
        }
        Field::DbDt => delay_s,
    }
}

/// Rolling the series off smears each corner of the waveform; this is where the smear misses the first gate.
fn wanted_limit(moment: &Moment) -> f64 {
    2.0 * ROLL_OFF_WIDTHS * ROLL_OFF_WIDTHS / (0.6 * first_delay_s(moment)).clamp(1e-9, 5e-5)
}

fn series_limit(moment: &Moment) -> f64 {
    let affordable = MAX_HARMONICS.min(MAX_TERMS / (moment.waveform.len() + 10 * moment.gates.len()) as f64);
    let spacing = 2.0 * TAU * moment.base_frequency_hz;
    wanted_limit(moment).clamp(500.0 * spacing, affordable * spacing)
}

/// Whether the series reaches high enough to keep the turn-off out of the first gate.
pub(super) fn resolves_first_gate(moment: &Moment) -> bool {
    series_limit(moment) >= 0.3 * wanted_limit(moment)
}

fn gate_weights(moment: &Moment, first_node: f64, node_count: usize) -> Vec<Vec<Complex64>> {
    let fundamental = TAU * moment.base_frequency_hz;
    let limit = series_limit(moment);
    // Times count from turn-off, so that the origin of the user's clock cannot matter.
    let origin_s = moment.turn_off_s();
    let mut pulse = PulseHarmonics::new(moment, origin_s, fundamental);
    let mut weights = vec![vec![Complex64::ZERO; node_count]; moment.gates.len()];
    let harmonics = (0..).map(|index| fundamental * f64::from(2 * index + 1)).take_while(|&omega| omega < limit);
    for omega in harmonics {
        let roll_off = 0.5 * libm::erfc((2.0 * omega / limit - 1.0) * ROLL_OFF_WIDTHS / SQRT_2);
        let filter: Complex64 = (moment.low_pass.iter())
            .map(|stage| Complex64::new(1.0, omega / (TAU * stage.cutoff_hz)).powf(-stage.order))
            .product();
        // Two pulses a period and the negative frequency make 4; the sign makes an ordinary decay positive.
        let mut drive =
            -4.0 * moment.gain * moment.base_frequency_hz * roll_off * filter * pulse.next_slope_transform(omega);
        if moment.field == Field::B {
            drive *= Complex64::new(0.0, moment.field.per_picotesla() / omega);
        }
        let (start, stencil) = lagrange((omega.ln() - first_node) / NODE_STEP);
        for (row, [open_s, close_s]) in weights.iter_mut().zip(moment.shifted_gates()) {
            let centre = Complex64::cis(omega * (0.5 * (open_s + close_s) - origin_s));
            let term = drive * centre * window_gain(moment.window, omega * (close_s - open_s));
            row[start..].iter_mut().zip(stencil).for_each(|(weight, share)| *weight += term * share);
        }
    }
    weights
}

fn window_gain(shape: WindowShape, radians_across: f64) -> f64 {
    let sinc = |x: f64| x.sin() / x;
    match shape {
        WindowShape::Boxcar => sinc(0.5 * radians_across),
        WindowShape::LinearTaper => sinc(0.5 * radians_across) * sinc(radians_across),
    }
}

/// The first node of the stencil round `position`, and the Lagrange weight of each of its nodes.
fn lagrange(position: f64) -> (usize, [f64; STENCIL]) {
    let start = (position as usize + 1).saturating_sub(STENCIL / 2);
    let local = position - start as f64;
    let weight = |node: usize| {
        let others = (0..STENCIL).filter(|&other| other != node);
        others.map(|other| (local - other as f64) / (node as f64 - other as f64)).product()
    };
    (start, std::array::from_fn(weight))
}

/// The Fourier transform of one pulse's dI/dt at successive odd harmonics.
struct PulseHarmonics {
    corners: Vec<Corner>,
}

struct Corner {
    jump: f64,
    slope_change: f64,
    phase: Complex64,
    turn: Complex64,
}

impl PulseHarmonics {
    fn new(moment: &Moment, origin_s: f64, fundamental: f64) -> Self {
        let points = &moment.waveform;
        let slope_after = |index: usize| match points.get(index..index + 2) {
            Some([from, to]) => (to[1] - from[1]) / (to[0] - from[0]),
            _ => 0.0,
        };
        let corner = |(index, &[time_s, current]): (usize, &[f64; 2])| {
            let phase = Complex64::cis(-fundamental * (time_s - origin_s));
            Corner {
                jump: current * (f64::from(index == 0) - f64::from(index + 1 == points.len())),
                slope_change: slope_after(index) - index.checked_sub(1).map_or(0.0, slope_after),
                phase,
                turn: phase * phase,
            }
        };
        Self { corners: points.iter().enumerate().map(corner).collect() }
    }

    fn next_slope_transform(&mut self, omega: f64) -> Complex64 {
        let radian_s = omega.recip();
        let mut sum = Complex64::ZERO;
        for corner in &mut self.corners {
            sum += corner.phase * Complex64::new(corner.jump, -corner.slope_change * radian_s);
            corner.phase *= corner.turn;
        }
        sum
    }
}
