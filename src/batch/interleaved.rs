//! Takes rows from the files of several moments in the order in which they were flown.

use std::collections::VecDeque;

use super::chain::Chain;
use crate::records::{LogEntry, Sample, printable};

pub struct Interleaved {
    pub chains: Vec<Chain>,
    /// The next sample of each.
    heads: Vec<Option<Sample>>,
    routes: Vec<Route>,
    /// The line and the clock of the sample before.
    last: Option<(String, f64)>,
    /// Steps of a chain's clock upwards, less those downwards. Fiducials may fall along a line.
    rises: i64,
}

/// The lines of one chain, pass after pass.
#[derive(Default)]
struct Route {
    /// The line and the clock of its latest row, and the passes that it has begun.
    latest: Option<(String, f64)>,
    passes: usize,
    /// That of the latest row and all later ones. It takes a reading of its own, so it waits until the chains disagree.
    ahead: Option<VecDeque<String>>,
}

fn clock(sample: &Sample) -> f64 {
    sample.time_s.unwrap_or(sample.fiducial)
}

impl Interleaved {
    pub fn new(chains: Vec<Chain>) -> Self {
        let routes = chains.iter().map(|_| Route::default()).collect();
        Self { heads: vec![None; chains.len()], chains, routes, last: None, rises: 0 }
    }

    pub fn next_entry(&mut self) -> Option<anyhow::Result<LogEntry>> {
        if let [only] = &mut self.chains[..] {
            return only.next_entry();
        }
        for index in 0..self.chains.len() {
            match self.heads[index].is_none().then(|| self.chains[index].next_entry()).flatten() {
                Some(Ok(LogEntry::Sample(sample))) => {
                    self.rises += self.routes[index].advance(&sample);
                    self.heads[index] = Some(sample);
                }
                None => {}
                other => return other,
            }
        }
        let line = self.next_line()?;
        let next = self.next_on(&line)?;
        let sample = self.heads[next].take()?;
        self.last = Some((line, clock(&sample)));
        Some(Ok(LogEntry::Sample(sample)))
    }

    fn waiting(&self) -> impl Iterator<Item = (usize, &Sample)> + Clone {
        self.heads.iter().enumerate().filter_map(|(index, head)| Some((index, head.as_ref()?)))
    }

    /// The line under way, while any chain is on it. Then the one that the other chains are furthest from: a line that
    /// a moment lacks goes first, so that the rest stay in step.
    fn next_line(&mut self) -> Option<String> {
        let first = &self.waiting().next()?.1.line;
        let under_way = self.last.as_ref().map(|(line, _)| line);
        let under_way = under_way.filter(|line| self.waiting().any(|(_, head)| head.line == **line));
        if let Some(line) = under_way.or(self.waiting().all(|(_, head)| head.line == *first).then_some(first)) {
            return Some(line.clone());
        }
        for (route, chain) in self.routes.iter_mut().zip(&self.chains) {
            route.ahead.get_or_insert_with(|| chain.lines().skip(route.passes.saturating_sub(1)).collect());
        }
        let passes_until = |line: &String| {
            let others = self.waiting().filter(|(_, head)| head.line != *line);
            let places =
                others.filter_map(|(index, _)| self.routes[index].ahead.as_ref()?.iter().position(|own| own == line));
            places.min().unwrap_or(usize::MAX)
        };
        let ranked = self.waiting().map(|(_, head)| (passes_until(&head.line), head));
        let (passes, head) =
            ranked.max_by(|one, other| one.0.cmp(&other.0).then(clock(other.1).total_cmp(&clock(one.1))))?;
        let line = head.line.clone();
        if passes < usize::MAX {
            self.chains[0].warnings.push(format!(
                "line {} lacks a moment whose files have that line later; name each moment's files in the same order",
                printable(&line)
            ));
        }
        Some(line)
    }

    /// The chain whose row is nearest to the last. Where the line or the clock starts again, the one whose row is first.
    fn next_on(&self, line: &str) -> Option<usize> {
        let on_line = self.waiting().filter(|(_, head)| head.line == line);
        let along = |clock: f64| if self.rises < 0 { -clock } else { clock };
        let last = self.last.as_ref().filter(|(last_line, _)| last_line == line).map(|&(_, clock)| along(clock));
        let last = last.filter(|&last| on_line.clone().any(|(_, head)| along(clock(head)) >= last));
        let rank = |head: &Sample| last.map_or(along(clock(head)), |last| (along(clock(head)) - last).abs());
        on_line.min_by(|one, other| rank(one.1).total_cmp(&rank(other.1))).map(|(index, _)| index)
    }
}

impl Route {
    /// Returns which way the clock has stepped within a line.
    fn advance(&mut self, sample: &Sample) -> i64 {
        match &mut self.latest {
            Some((line, then)) if *line == sample.line => {
                clock(sample).total_cmp(&std::mem::replace(then, clock(sample))) as i64
            }
            latest => {
                *latest = Some((sample.line.clone(), clock(sample)));
                self.passes += 1;
                self.ahead.as_mut().and_then(VecDeque::pop_front);
                0
            }
        }
    }
}
