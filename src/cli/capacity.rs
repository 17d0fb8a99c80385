//! `aipwatch capacity`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use aipwatch_engine::{Earth, ExactModel, Inversion, Request, Sounding, System};
use anyhow::anyhow;

use super::options::Work;
use crate::formats::load_settings;
use crate::settings::number_within;
use crate::solve::{LEAST_EFFORT, Pace, Solver, Timing};
use crate::store::load_solver;

#[derive(clap::Args)]
pub struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Ground speed in metres a second
    #[arg(long, value_name = "M/S", default_value_t = 25.0, value_parser = |text: &str| number_within(text, [1.0, 200.0]))]
    speed: f64,
    /// Inversions of each test ground; more take longer and pin the error better
    #[arg(long, value_name = "N", default_value_t = 6, value_parser = clap::value_parser!(u64).range(2..=1000))]
    repeats: u64,
    #[command(flatten)]
    work: Work,
}

/// From easy to hard. Strong IP is left out: its evidence is only ever a bound.
fn grounds() -> [(&'static str, Earth); 4] {
    [
        ("resistive", Earth::plain(&[0.02, 0.002], &[40.0])),
        ("buried conductor", Earth::plain(&[0.01, 0.3, 0.005], &[40.0, 25.0])),
        ("layered sediments", Earth::plain(&[0.1, 0.8, 0.3, 0.03], &[6.0, 10.0, 50.0])),
        ("weak IP", Earth::plain(&[0.05, 0.003], &[20.0]).chargeable(&[0.03, 0.0], 1e-3, 0.5)),
    ]
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let settings = load_settings(&args.config)?;
    let (solving, solver) = (args.work.options(), load_solver(&settings));
    let interval_s = settings.stack.spacing_m.max(1.0) / args.speed;
    let ceiling = solving.request.effort;
    let soundings = soundings(&settings.system);
    let mut pace = Pace::measure(&solver, &settings.system, solving.threads);
    let trial = Trial { solver: &solver, soundings: &soundings, threads: solving.threads };
    let mut round = |repeats: u64| {
        let effort = pace.effort(interval_s, ceiling).max(LEAST_EFFORT.min(ceiling));
        let requests: Vec<_> =
            (0..repeats).map(|repeat| Request::new(solving.request.seed.wrapping_add(repeat), effort)).collect();
        let timed = trial.run(&requests)?;
        for (found, seconds) in &timed {
            pace.record(Timing { effort, seconds: *seconds, likelihoods: found.likelihoods });
        }
        anyhow::Ok((effort, timed))
    };
    // As in flight, the first answers correct the probe's estimate.
    round(1)?;
    let (effort, timed) = round(args.repeats)?;

    let seconds = timed.iter().map(|(_, seconds)| seconds).sum::<f64>() / timed.len() as f64;
    let load = seconds / (solving.threads as f64 * interval_s);
    let mut out = std::io::stdout().lock();
    writeln!(out, "At {} m/s a sounding comes every {interval_s:.2} s. Threads: {}.", args.speed, solving.threads)?;
    writeln!(out, "This machine answers at effort {effort} in {seconds:.2} s, with a load of {:.0}%.\n", 100.0 * load)?;
    writeln!(
        out,
        "{:<18} {:>8} {:>8} {:>13} {:>20}",
        "simulated ground", "ln BFIPD", "scatter", "stated error", "conductance scatter"
    )?;
    for ((name, _), repeats) in grounds().iter().zip(timed.chunks(args.repeats as usize)) {
        let of = |value: fn(&Inversion) -> f64| {
            mean_and_sd(&repeats.iter().map(|(found, _)| value(found)).collect::<Vec<_>>())
        };
        let ((mean, scatter), stated) = (of(|found| found.ln_bfipd), of(|found| found.ln_bfipd_se).0);
        let conductance = 100.0 * of(|found| found.conductance_s.p50.ln()).1;
        writeln!(out, "{name:<18} {mean:>8.1} {scatter:>8.2} {stated:>13.2} {conductance:>19.1}%")?;
    }
    writeln!(out, "\nScatter is the standard deviation over {} seeds.", args.repeats)?;
    if load > 1.0 {
        writeln!(
            out,
            "It does NOT keep up: the newest soundings go first, and the rest wait for turns and for the ground."
        )?;
    }
    Ok(ExitCode::from(u8::from(load > 1.0)))
}

fn soundings(system: &System) -> Vec<Sounding> {
    let (model, height_m) = (ExactModel::new(system), system.usual_height_m());
    let sounding = |(_, earth)| Sounding::at(height_m, model.gates(&earth, height_m));
    grounds().map(sounding).into()
}

/// Inversions timed with every thread busy, since cores share caches and power.
struct Trial<'a> {
    solver: &'a Solver,
    soundings: &'a [Sounding],
    threads: usize,
}

impl Trial<'_> {
    /// Each sounding under each request in turn, with the seconds that it took.
    fn run(&self, requests: &[Request]) -> anyhow::Result<Vec<(Inversion, f64)>> {
        let jobs: Vec<_> = self
            .soundings
            .iter()
            .flat_map(|sounding| requests.iter().map(move |request| (sounding, *request)))
            .collect();
        let time = |&(sounding, request): &(&Sounding, Request)| {
            let started = Instant::now();
            anyhow::Ok(((self.solver)(sounding, 1.0, request)?.0, started.elapsed().as_secs_f64()))
        };
        let mut timed = Vec::new();
        for batch in jobs.chunks(self.threads) {
            std::thread::scope(|scope| {
                for worker in batch.iter().map(|job| scope.spawn(|| time(job))).collect::<Vec<_>>() {
                    timed.push(worker.join().map_err(|_| anyhow!("an inversion failed"))??);
                }
                anyhow::Ok(())
            })?;
        }
        Ok(timed)
    }
}

fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64).sqrt())
}
