//! Options that several commands share.

use std::num::NonZero;

use aipwatch_engine::Request;

use crate::stream::Plan;

const MAX_THREADS: i64 = 1024;

#[derive(clap::Args)]
pub struct Work {
    /// Seed of the run; each sounding's is derived from it
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Work for each sounding; 1 is up to about 2 CPU seconds, and the error falls as it rises
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = effort)]
    effort: f64,
    /// Soundings inverted at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    threads: Option<u16>,
}

impl Work {
    pub fn plan(&self) -> Plan {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        Plan { request: Request::new(self.seed, self.effort), threads: self.threads.map_or_else(cores, usize::from) }
    }
}

pub fn effort(text: &str) -> Result<f64, String> {
    number_within(text, Request::EFFORT_RANGE)
}

pub fn number_within(text: &str, [least, most]: [f64; 2]) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (least..=most).contains(number));
    number.ok_or_else(|| format!("must be a number from {least} to {most}"))
}
