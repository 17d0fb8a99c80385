//! How fast this machine inverts, and so what effort keeps up with a flight.

use std::collections::VecDeque;
use std::time::Instant;

use aipwatch_engine::{Earth, ExactModel, Request, Sounding, System};

use super::Solver;

/// 30 m at 25 m/s.
pub const USUAL_INTERVAL_S: f64 = 1.2;
/// The share of the workers' time that fresh soundings may take; the rest absorbs their variation.
const LOAD: f64 = 0.85;
/// However many cores there are, a first answer should not take longer than this. Of a delay of 1.2 s, up to half a
/// second goes on the sample that closes the stack, and the rest is for a machine's slow spells.
const LONGEST_ANSWER_S: f64 = 0.5;
const PROBE_EFFORT: f64 = 0.05;
const REMEMBERED: usize = 24;
/// The delay is promised for nearly all answers, so it is planned at a speed that only this share of them fell short of.
const SLOWER_SHARE: f64 = 0.1;

/// What one inversion took.
#[derive(Debug, Clone, Copy)]
pub struct Timing {
    pub effort: f64,
    /// By the wall clock.
    pub seconds: f64,
    pub likelihoods: u64,
}

/// The timings of the last inversions, which follow heat, other programs and the ground.
#[derive(Debug, Clone)]
pub struct Pace {
    threads: usize,
    recent: VecDeque<Timing>,
    /// The work of a sounding that does not stop early. A long run of clear ground must not make us forget it.
    most_likelihoods_per_effort: f64,
}

impl Pace {
    pub fn new(threads: usize, first: Timing) -> Self {
        let mut pace = Self { threads, recent: VecDeque::new(), most_likelihoods_per_effort: 0.0 };
        pace.record(first);
        pace
    }

    /// Stands in until the machine has been measured.
    pub fn assumed(threads: usize) -> Self {
        Self::new(threads, Timing { effort: 1.0, seconds: 2.0, likelihoods: 1 })
    }

    /// Times a short inversion on all threads at once, since cores share caches and power.
    pub fn measure(solver: &Solver, system: &System, threads: usize) -> Self {
        let earth = Earth::plain(&[0.02, 0.1, 0.005], &[25.0, 40.0]);
        let height_m = system.usual_height_m();
        let sounding = Sounding::at(height_m, ExactModel::new(system).gates(&earth, height_m));
        let start = Instant::now();
        let probe = || solver(&sounding, 1.0, Request::new(1, PROBE_EFFORT)).map_or(0, |answer| answer.0.likelihoods);
        let likelihoods = std::thread::scope(|scope| {
            (1..threads).for_each(|_| drop(scope.spawn(probe)));
            probe()
        });
        Self::new(threads, Timing { effort: PROBE_EFFORT, seconds: start.elapsed().as_secs_f64(), likelihoods })
    }

    pub fn record(&mut self, timing: Timing) {
        self.recent.truncate(REMEMBERED - 1);
        self.recent.push_front(timing);
        let per_effort = timing.likelihoods as f64 / timing.effort;
        self.most_likelihoods_per_effort = self.most_likelihoods_per_effort.max(per_effort);
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn seconds_at_effort_1(&self) -> f64 {
        self.recent.iter().map(|timing| timing.seconds / timing.effort).sum::<f64>() / self.recent.len() as f64
    }

    /// The most effort, up to `ceiling`, that keeps up with a sounding every `interval_s`. It has two digits.
    pub fn effort(&self, interval_s: f64, ceiling: f64) -> f64 {
        let by_throughput = LOAD * self.threads as f64 * interval_s / self.seconds_at_effort_1();
        let mut each_s: Vec<_> = self.recent.iter().map(|t| t.seconds / t.likelihoods.max(1) as f64).collect();
        each_s.sort_by(|a, b| b.total_cmp(a));
        let slowest_s = each_s[(SLOWER_SHARE * each_s.len() as f64) as usize] * self.most_likelihoods_per_effort;
        let effort = by_throughput.min(LONGEST_ANSWER_S / slowest_s);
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
impl Timing {
    /// Of an inversion that did not stop early.
    pub fn in_full(effort: f64, seconds: f64) -> Self {
        Self { effort, seconds, likelihoods: (1e6 * effort).round() as u64 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn effort_is_bound_by_the_ceiling_the_throughput_and_the_delay() {
        assert_eq!(Pace::new(2, Timing::in_full(1.0, 0.5)).effort(1.2, 1.0), 1.0);
        assert_eq!(Pace::new(1, Timing::in_full(1.0, 8.0)).effort(0.3, 1.0), 0.031);
        assert_eq!(Pace::new(16, Timing::in_full(1.0, 8.0)).effort(1.2, 1.0), 0.062);
        assert_eq!(Pace::new(1, Timing::in_full(1.0, 1e6)).effort(1.2, 1.0), Request::EFFORT_RANGE[0]);
    }

    #[test]
    fn clear_ground_does_not_raise_the_effort_past_what_an_anomaly_can_afford() {
        let mut pace = Pace::new(2, Timing::in_full(1.0, 8.0));
        (0..100).for_each(|_| pace.record(Timing { effort: 0.25, seconds: 0.4, likelihoods: 50_000 }));
        assert_eq!(pace.effort(1.2, 1.0), 0.062);
    }

    #[test]
    fn slow_spells_set_the_effort_and_one_slow_answer_does_not() {
        let effort_if_slow_every = |count: usize| {
            let mut pace = Pace::new(16, Timing::in_full(1.0, 2.0));
            (1..=REMEMBERED).for_each(|at| pace.record(Timing::in_full(1.0, if at % count == 0 { 4.0 } else { 2.0 })));
            pace.effort(1.2, 1.0)
        };
        assert_eq!([effort_if_slow_every(4), effort_if_slow_every(REMEMBERED)], [0.12, 0.25]);
    }

    #[test]
    fn a_slow_start_is_forgotten() {
        let mut pace = Pace::new(2, Timing::in_full(1.0, 40.0));
        (0..REMEMBERED).for_each(|_| pace.record(Timing::in_full(0.05, 0.02)));
        assert_eq!(pace.effort(1.2, 1.0), 1.0);
    }
}
