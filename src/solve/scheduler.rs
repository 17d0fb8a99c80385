//! Decides which sounding a free worker takes, and at what effort. Time is an argument.
//!
//! The newest sounding without an answer goes first. Spare time goes to open decisions, and then to answers that
//! were given at reduced effort.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use aipwatch_engine::Request;

use super::pace::{Pace, Timing, USUAL_INTERVAL_S, two_digits};

/// The rate of soundings is judged over this long.
const WINDOW: Duration = Duration::from_secs(12);
const MAX_ARRIVALS: usize = 1000;
/// Effort is lowered to clear a backlog in about this long.
const CATCH_UP_S: f64 = 20.0;
/// Overload takes effort down to this share of what a usual flight gets, and no machine goes below `LEAST_EFFORT`
/// unless the ceiling does. Past that soundings wait, since a late answer is better than a poor one.
const LEAST_SHARE: f64 = 0.25;
pub const LEAST_EFFORT: f64 = 0.1;
/// An open decision gets this many times the effort it had, and in the end this many times the ceiling.
const REFINEMENT: f64 = 4.0;
/// A sounding this far behind the newest gets every second turn. Nothing after it can be forgotten while it waits.
const OVERDUE: u64 = 10_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Assignment {
    pub sounding: u64,
    pub effort: f64,
    /// The sounding has an answer already. Such work runs on threads that give way to first answers.
    pub is_refinement: bool,
}

pub struct Scheduler {
    pace: Pace,
    ceiling: f64,
    arrivals: VecDeque<Instant>,
    waiting: BTreeSet<u64>,
    /// With the effort that each is due.
    open: BTreeMap<u64, f64>,
    reduced: BTreeSet<u64>,
    newest: u64,
    took_overdue: bool,
    answering: usize,
    refining: usize,
}

impl Scheduler {
    pub fn new(pace: Pace, ceiling: f64) -> Self {
        let (arrivals, waiting, open, reduced) = Default::default();
        Self {
            pace,
            ceiling,
            arrivals,
            waiting,
            open,
            reduced,
            newest: 0,
            took_overdue: false,
            answering: 0,
            refining: 0,
        }
    }

    /// A stack has just closed.
    pub fn arrive(&mut self, sounding: u64, now: Instant) {
        self.arrivals.truncate(MAX_ARRIVALS);
        self.arrivals.push_front(now);
        self.enqueue(sounding);
    }

    /// An older stack needs an answer.
    pub fn enqueue(&mut self, sounding: u64) {
        self.open.remove(&sounding);
        self.reduced.remove(&sounding);
        self.waiting.insert(sounding);
        self.newest = self.newest.max(sounding);
    }

    /// Gives up refining the soundings before `first`.
    pub fn forget_before(&mut self, first: u64) {
        while self.open.first_key_value().is_some_and(|(&oldest, _)| oldest < first) {
            self.open.pop_first();
        }
        while self.reduced.first().is_some_and(|&oldest| oldest < first) {
            self.reduced.pop_first();
        }
    }

    /// Forgets all work that has not been assigned.
    pub fn clear(&mut self) {
        (self.waiting, self.open, self.reduced) = Default::default();
    }

    pub fn set_pace(&mut self, pace: Pace) {
        self.pace = pace;
    }

    /// Takes note of an answer, which spare time may improve.
    pub fn consider(&mut self, sounding: u64, effort: f64, is_open: bool) {
        let most = (REFINEMENT * self.ceiling).min(Request::EFFORT_RANGE[1]);
        let next = (REFINEMENT * effort).max(self.ceiling).min(most);
        // Less than twice the effort would barely narrow the error.
        if is_open && next >= 2.0 * effort {
            self.open.insert(sounding, next);
        } else if effort < self.ceiling {
            self.reduced.insert(sounding);
        }
    }

    /// Call it until it has nothing. Each assignment must end in `finish`.
    pub fn next(&mut self, now: Instant, may_refine: bool) -> Option<Assignment> {
        let threads = self.pace.threads();
        if self.answering >= threads {
            return None;
        }
        self.took_overdue =
            !self.took_overdue && self.waiting.first().is_some_and(|oldest| self.newest - oldest > OVERDUE);
        if let Some(sounding) = if self.took_overdue { self.waiting.pop_first() } else { self.waiting.pop_last() } {
            self.answering += 1;
            return Some(Assignment { sounding, effort: self.effort(now), is_refinement: false });
        }
        // One core stays free of refinement, for systems on which threads cannot give way.
        if !may_refine || self.answering + self.refining >= threads || self.refining >= (threads - 1).max(1) {
            return None;
        }
        let (sounding, effort) = self.open.pop_last().or_else(|| Some((self.reduced.pop_last()?, self.ceiling)))?;
        self.refining += 1;
        Some(Assignment { sounding, effort, is_refinement: true })
    }

    /// `timing` is `None` if no inversion was completed.
    pub fn finish(&mut self, assignment: Assignment, timing: Option<Timing>) {
        if assignment.is_refinement {
            self.refining -= 1;
        } else {
            self.answering -= 1;
            timing.into_iter().for_each(|timing| self.pace.record(timing));
        }
    }

    /// What a first answer would get now.
    pub fn effort(&self, now: Instant) -> f64 {
        let recent = self.arrivals.partition_point(|&arrival| now < arrival + WINDOW);
        let rate_hz = (recent as f64 / WINDOW.as_secs_f64()).max(1.0 / USUAL_INTERVAL_S);
        let rate_hz = rate_hz + self.waiting.len() as f64 / CATCH_UP_S;
        let usual = self.pace.effort(USUAL_INTERVAL_S, self.ceiling);
        let least = two_digits(LEAST_SHARE * usual).max(LEAST_EFFORT).min(self.ceiling);
        self.pace.effort(1.0 / rate_hz, self.ceiling).max(least)
    }

    /// Answers that spare time would improve.
    pub fn improvable(&self) -> usize {
        self.open.len() + self.reduced.len() + self.refining
    }

    /// Soundings that have no answer yet.
    pub fn backlog(&self) -> usize {
        self.waiting.len() + self.answering
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Flies `count` soundings past workers that take `cost_s` a unit of effort, and then lets them finish.
    /// Returns each sounding's answers as (effort, delay in seconds).
    fn fly(threads: usize, cost_s: f64, interval_s: f64, count: u64, open: fn(u64) -> bool) -> Vec<Vec<(f64, f64)>> {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs_f64(seconds);
        let mut scheduler = Scheduler::new(Pace::new(threads, Timing::in_full(1.0, cost_s)), 1.0);
        let mut answers = vec![Vec::new(); count as usize];
        let mut running: Vec<(f64, Assignment)> = Vec::new();
        let mut arrived = 0;
        while arrived < count || !running.is_empty() {
            running.sort_by(|a, b| b.0.total_cmp(&a.0));
            let arrival_s = if arrived < count { arrived as f64 * interval_s } else { f64::MAX };
            let now_s = if let Some((end_s, job)) = running.pop_if(|(end_s, _)| *end_s <= arrival_s) {
                scheduler.finish(job, Some(Timing::in_full(job.effort, job.effort * cost_s)));
                scheduler.consider(job.sounding, job.effort, open(job.sounding));
                answers[job.sounding as usize].push((job.effort, end_s - job.sounding as f64 * interval_s));
                end_s
            } else {
                scheduler.arrive(arrived, at(arrival_s));
                arrived += 1;
                arrival_s
            };
            while let Some(job) = scheduler.next(at(now_s), true) {
                running.push((now_s + job.effort * cost_s, job));
            }
            assert!(running.iter().filter(|(_, job)| !job.is_refinement).count() <= threads);
        }
        assert_eq!(scheduler.backlog(), 0);
        answers
    }

    fn efforts(answers: &[(f64, f64)]) -> Vec<f64> {
        answers.iter().map(|answer| answer.0).collect()
    }

    #[test]
    fn a_fast_machine_answers_once_and_refines_only_what_is_open() {
        let answers = fly(2, 0.5, 1.2, 20, |sounding| sounding == 7);
        for (sounding, answers) in answers.iter().enumerate() {
            assert_eq!(efforts(answers), if sounding == 7 { vec![1.0, 4.0] } else { vec![1.0] });
            assert!(answers[0].1 < 0.51, "refinement delayed sounding {sounding}");
        }
    }

    #[test]
    fn a_slow_machine_keeps_up_at_lower_effort_and_makes_it_good_later() {
        for answers in fly(2, 8.0, 1.2, 200, |_| false) {
            let (effort, delay_s) = answers[0];
            assert!((0.1..0.15).contains(&effort) && delay_s < 1.5, "{answers:?}");
            assert_eq!(efforts(&answers[1..]), [1.0]);
        }
    }

    #[test]
    fn a_machine_that_cannot_keep_up_falls_behind_and_does_not_guess() {
        assert!(fly(1, 200.0, 1.2, 30, |_| false).iter().all(|answers| answers[0].0 == LEAST_EFFORT));
    }

    #[test]
    fn under_overload_the_newest_go_first_at_lower_effort() {
        let answers = fly(2, 1.0, 0.005, 2000, |_| false);
        let (effort, delay_s) = answers[1999][0];
        assert!(effort == 0.12 && delay_s < 0.5, "{:?}", answers[1999]);
        let prompt = answers.iter().filter(|answers| answers[0].1 < 0.3).count();
        assert!((150..190).contains(&prompt), "{prompt} were prompt");
    }

    #[test]
    fn refinement_waits_for_the_backlog_and_takes_open_decisions_first() {
        let (mut scheduler, now) = (Scheduler::new(Pace::new(1, Timing::in_full(1.0, 0.1)), 1.0), Instant::now());
        scheduler.consider(0, 1.0, true);
        scheduler.consider(1, 0.5, false);
        scheduler.enqueue(2);
        let order = std::iter::from_fn(|| scheduler.next(now, true).inspect(|&job| scheduler.finish(job, None)));
        assert_eq!(order.map(|job| job.sounding).collect::<Vec<_>>(), [2, 0, 1]);
        scheduler.consider(0, 1.0, true);
        assert_eq!(scheduler.next(now, false), None);
    }

    #[test]
    fn soundings_that_are_long_overdue_get_every_second_turn() {
        let (mut scheduler, now) = (Scheduler::new(Pace::new(1, Timing::in_full(1.0, 0.1)), 1.0), Instant::now());
        [0, 1, 20_000, 20_001, 20_002, 20_003].into_iter().for_each(|sounding| scheduler.enqueue(sounding));
        let order = std::iter::from_fn(|| scheduler.next(now, true).inspect(|&job| scheduler.finish(job, None)));
        assert_eq!(order.map(|job| job.sounding).collect::<Vec<_>>(), [0, 20_003, 1, 20_002, 20_001, 20_000]);
    }

    proptest! {
        #[test]
        fn every_sounding_ends_at_full_effort_after_bounded_work(
            threads in 1..6usize, cost_s in 0.1..500.0, interval_s in 0.001..5.0, count in 1..40u64,
        ) {
            for answers in fly(threads, cost_s, interval_s, count, |sounding| sounding % 3 == 0) {
                let efforts = efforts(&answers);
                prop_assert!((1..=3).contains(&efforts.len()) && efforts.is_sorted(), "{efforts:?}");
                prop_assert!(efforts[0] <= 1.0 && (1.0..=4.0).contains(&efforts[efforts.len() - 1]), "{efforts:?}");
            }
        }
    }
}
