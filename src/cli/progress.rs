//! How far an offline command has come, and the time that is left.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

/// Without a terminal, as in a cluster's log, a line is written this often.
const LOG_INTERVAL: Duration = Duration::from_secs(60);

pub struct Progress {
    bar: ProgressBar,
    /// When the work began, and the share that an earlier run had done by then.
    begun: (Instant, f64),
    logged_at: Instant,
}

impl Progress {
    const STEPS: f64 = 1000.0;

    pub fn start() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {msg}").expect("a valid template");
        let bar = ProgressBar::new(Self::STEPS as u64).with_style(style).with_finish(ProgressFinish::AndClear);
        Self { bar, begun: (Instant::now(), 0.0), logged_at: Instant::now() }
    }

    /// An earlier run has done this share, so it says nothing of the pace.
    pub fn skip_to(&mut self, share: f64) {
        self.begun = (Instant::now(), share);
    }

    /// `done` says in words how far the work has come.
    pub fn show(&mut self, share: f64, done: &str) {
        let left = time_left(self.begun.0.elapsed(), self.begun.1, share);
        let message =
            left.map_or_else(|| done.to_owned(), |left| format!("{done}, about {} left", HumanDuration(left)));
        if self.bar.is_hidden() && self.logged_at.elapsed() >= LOG_INTERVAL {
            self.logged_at = Instant::now();
            tracing::info!("{message}");
        }
        self.bar.set_message(message);
        self.bar.set_position((share * Self::STEPS) as u64);
    }

    /// Takes the bar off the screen while `print` writes.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}

/// At the mean pace of the whole run, since hard ground comes in stretches.
fn time_left(elapsed: Duration, first_share: f64, share: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - share) / (share - first_share)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_an_earlier_run_did_is_no_part_of_the_pace() {
        let minutes = |count: u64| Duration::from_secs(60 * count);
        assert_eq!(time_left(minutes(10), 0.0, 0.25), Some(minutes(30)));
        assert_eq!(time_left(minutes(10), 0.5, 0.75), Some(minutes(10)));
        assert_eq!(time_left(minutes(10), 0.5, 0.5), None);
    }
}
