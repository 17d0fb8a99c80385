//! How fast this machine inverts, and so what effort keeps up with a flight.

use std::collections::VecDeque;
use std::time::Instant;

use aipwatch_engine::{Earth, ExactModel, Request, Sounding, System};

use super::workers::Solver;

/// 30 m at 25 m/s.
pub const USUAL_INTERVAL_S: f64 = 1.2;
/// The share of the workers' time that fresh soundings may take; the rest absorbs their variation.
const LOAD: f64 = 0.85;
/// However many cores there are, a first answer should not take longer than this.
const LONGEST_ANSWER_S: f64 = 2.5;
const PROBE_EFFORT: f64 = 0.05;
const REMEMBERED: usize = 24;

/// The wall-clock time of the last inversions, which follows heat, other programs and the ground.
#[derive(Debug, Clone)]
pub struct Pace {
    threads: usize,
    /// Seconds for each unit of effort.
    costs_s: VecDeque<f64>,
}

impl Pace {
    pub fn new(threads: usize, seconds_at_effort_1: f64) -> Self {
        Self { threads, costs_s: [seconds_at_effort_1].into() }
    }

    /// Times a short inversion on all threads at once, since cores share caches and power.
    pub fn measure(solver: &Solver, system: &System, threads: usize) -> Self {
        let earth = Earth::plain(&[0.02, 0.1, 0.005], &[25.0, 40.0]).chargeable(&[0.1, 0.0, 0.0], 1e-3, 0.5);
        let sounding =
            Sounding { height_m: 35.0, gates: ExactModel::new(system).gates(&earth, 35.0), additive_noise: None };
        let start = Instant::now();
        std::thread::scope(|scope| {
            for seed in 0..threads as u64 {
                let sounding = &sounding;
                scope.spawn(move || solver(sounding, Request::new(seed, PROBE_EFFORT)).is_ok());
            }
        });
        Self::new(threads, start.elapsed().as_secs_f64() / PROBE_EFFORT)
    }

    pub fn record(&mut self, effort: f64, seconds: f64) {
        self.costs_s.truncate(REMEMBERED - 1);
        self.costs_s.push_front(seconds / effort);
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn seconds_at_effort_1(&self) -> f64 {
        self.costs_s.iter().sum::<f64>() / self.costs_s.len() as f64
    }

    /// The most effort, up to `ceiling`, that keeps up with a sounding every `interval_s`. It has two digits.
    pub fn effort(&self, interval_s: f64, ceiling: f64) -> f64 {
        let by_throughput = LOAD * self.threads as f64 * interval_s / self.seconds_at_effort_1();
        // Clear soundings stop early, so the slow ones set the delay. The very slowest may have been a hiccup.
        let mut costs_s: Vec<_> = self.costs_s.iter().copied().collect();
        costs_s.sort_by(|a, b| b.total_cmp(a));
        let effort = by_throughput.min(LONGEST_ANSWER_S / costs_s[costs_s.len() / 8]);
        if effort >= ceiling { ceiling } else { two_digits(effort).min(ceiling) }
    }
}

/// Rounded down, and no less than the least effort.
pub fn two_digits(effort: f64) -> f64 {
    let effort = effort.max(Request::EFFORT_RANGE[0]);
    let scale = 10_f64.powi(1 - effort.log10().floor() as i32);
    (effort * scale + 1e-9).floor() / scale
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn effort_is_bound_by_the_ceiling_the_throughput_and_the_delay() {
        assert_eq!(Pace::new(2, 1.0).effort(1.2, 1.0), 1.0);
        assert_eq!(Pace::new(2, 8.0).effort(1.2, 1.0), 0.25);
        assert_eq!(Pace::new(16, 8.0).effort(1.2, 1.0), 0.31);
        assert_eq!(Pace::new(1, 1e6).effort(1.2, 1.0), Request::EFFORT_RANGE[0]);
    }

    #[test]
    fn a_slow_start_is_forgotten() {
        let mut pace = Pace::new(2, 40.0);
        (0..REMEMBERED).for_each(|_| pace.record(0.05, 0.05));
        assert_eq!(pace.effort(1.2, 1.0), 1.0);
    }
}
