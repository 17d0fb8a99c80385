//! Samples in, judged results out. The daemon, `invert`, `qa` and `merge` all run this.
//!
//! It does no I/O and reads no clock. Its owner feeds it the entries of a source in order, has the jobs solved in any
//! order, and hands the results back. A checkpoint saves the whole value, so a new field cannot be left out of a resume.

use serde::{Deserialize, Serialize};

use crate::anomalies::{LineDone, LineStage};
use crate::flags::{Change, FlagTracker, Plausibility, Rules, Suspicion, comparable};
use crate::records::{Finding, LinkCounts, LogEntry, Quality, Readings, SoundingResult, Stack};
use crate::settings::Settings;
use crate::solve::Job;
use crate::stack::Stacker;

/// A stack that has been through the acquisition rules.
pub struct CheckedStack {
    pub stack: Stack,
    pub job: Job,
    /// Its gates, in the form in which passes are compared.
    pub comparable_gates: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Pipeline {
    counts: LinkCounts,
    plausibility: Plausibility,
    stacker: Stacker,
    rules: Rules,
    /// Takes the stacks that the owner is going to have solved, and gives out work of its own.
    pub lines: LineStage,
    /// The last stage, which takes the results.
    pub flags: FlagTracker,
}

impl Pipeline {
    /// A better result may replace that of any of the newest `window` soundings.
    pub fn new(settings: &Settings, window: u64) -> Self {
        Self {
            counts: LinkCounts::default(),
            plausibility: Plausibility::new(settings),
            stacker: Stacker::new(settings),
            rules: Rules::new(settings),
            lines: LineStage::new(settings),
            flags: FlagTracker::new(settings, window),
        }
    }

    /// Returns the stacks that this entry completes. `flags` then awaits a result for each.
    pub fn push(&mut self, entry: LogEntry) -> Vec<CheckedStack> {
        entry.tally(&mut self.counts);
        if let LogEntry::Sample(sample) = &entry {
            self.plausibility.observe(sample);
        }
        let stacks = self.stacker.apply(entry);
        stacks.into_iter().map(|stack| self.check(stack)).collect()
    }

    /// For a source that has ended for good: closes the last stack, and judges the units if too few samples came for it.
    pub fn finish(&mut self) -> Vec<CheckedStack> {
        self.plausibility.finish();
        self.push(LogEntry::Close)
    }

    /// Gives a result its flags, and records it. Results may come in any order, or again.
    pub fn judge(&mut self, result: &mut SoundingResult) -> Change {
        let change = self.flags.judge(result);
        self.lines.answer(result);
        change
    }

    /// Takes the outcome of a task of `lines`. Results whose flags it changes become stale.
    pub fn accept_line(&mut self, done: LineDone) {
        let (marks, entries) = self.lines.accept(done);
        marks.into_iter().for_each(|mark| self.flags.mark(mark));
        entries.into_iter().for_each(|entries| self.flags.set_sighted(entries));
    }

    /// Lists as open whatever `lines` has yet to pool.
    pub fn leave_pooling(&mut self) {
        self.lines.leave_pooling().into_iter().for_each(|entries| self.flags.set_sighted(entries));
    }

    pub fn counts(&self) -> LinkCounts {
        self.counts
    }

    /// Why the latest samples do not look as the settings describe them.
    pub fn suspicion(&self) -> Option<&Suspicion> {
        self.plausibility.suspicion()
    }

    /// What the latest fits show to be wrong with the settings. Each keeps its words until it clears.
    pub fn warnings(&self) -> Vec<String> {
        self.flags.warnings(&self.rules.gates)
    }

    pub fn next_sounding(&self) -> u64 {
        self.stacker.next_sounding()
    }

    /// Whether any sample is in no stack yet.
    pub fn has_open_stack(&self) -> bool {
        self.stacker.is_open()
    }

    fn check(&mut self, mut stack: Stack) -> CheckedStack {
        let (findings, readings) = self.rules.check(&stack, self.stacker.system(), self.flags.limits());
        let comparable_gates = comparable::comparable_gates(&stack, self.stacker.system());
        let mains =
            || stack.members.iter().filter_map(|sample| sample.power_line).filter(|reading| reading.is_finite());
        let power_line = Some(mains().sum::<f64>() / mains().count() as f64).filter(|mean| mean.is_finite());
        stack.station.readings =
            Readings { signal: comparable::signal(&comparable_gates, &self.rules.gates), power_line, ..readings };
        CheckedStack { comparable_gates, ..self.admit(stack, findings) }
    }

    /// Takes a stack on which the acquisition rules have run, here or in another pipeline. Numbers must rise.
    pub fn admit(&mut self, stack: Stack, findings: Vec<Finding>) -> CheckedStack {
        self.stacker.skip_to(stack.station.sounding.saturating_add(1));
        self.flags.add_stack(&stack.station, &findings);
        let job = Job {
            station: stack.station.clone(),
            gates: stack.gates.clone(),
            noise: stack.noise.clone(),
            refusal: match Quality::of(&stack.station, &findings) {
                Quality::Absent(why) => Some(why.reason.clone()),
                _ => None,
            },
            findings,
        };
        CheckedStack { stack, job, comparable_gates: Vec::new() }
    }
}
