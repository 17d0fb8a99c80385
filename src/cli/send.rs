//! `aipwatch send`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::options::{self, Link};
use super::output::Skipped;
use crate::stream::player::{Options, play};
use crate::stream::{Samples, settings_for};

#[derive(clap::Args)]
pub struct Args {
    /// A survey file or a flight folder
    #[arg(value_name = "FILE")]
    input: PathBuf,
    /// The settings file [default: a flight folder's own]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    link: Link,
    /// Play at this multiple of flight speed, which is 25 m/s where the samples have no time
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = speed)]
    speed: f64,
}

fn speed(text: &str) -> Result<f64, String> {
    options::number_within(text, [0.01, 1e6])
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let settings = settings_for(&args.input, args.config.as_deref())?;
    let mut skipped = Skipped::default();
    let samples = Samples::open(&args.input, &settings)?.filter_map(|read| skipped.sift(read));
    let options = Options { port: args.link.port(), wire: args.link.wire, speed: args.speed };
    let sent = play(samples, &settings, &options)?;
    anyhow::ensure!(sent > 0, "{} holds no readable samples", args.input.display());
    tracing::info!("sent {sent} samples to {}", options.port);
    Ok(skipped.status())
}
