//! `aipwatch demo`: the simulator sends to the real daemon over loopback.

use std::io::IsTerminal;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};
use clap::ValueEnum;
use crossbeam_channel::Receiver;
use serde_json::json;

use super::options::{PageOptions, Work};
use crate::daemon::{Daemon, DaemonOptions};
use crate::flags::{AlertList, Change};
use crate::formats::parse_settings;
use crate::link::{Port, Stopper, Wire, player};
use crate::platform;
use crate::platform::{OnHangUp, on_stop_signal};
use crate::records::{AnomalyKind, Place, Sample, SoundingResult};
use crate::settings::{Settings, number_within};
use crate::simulate::{Event, Feature, Ground, Scenario, SimulatedFlight, Truth};
use crate::store::{RESULTS, load_operator};
use crate::terminal::{Printer, heading, sounding_line};
use crate::web::live::PageState;

#[derive(clap::Args)]
pub struct Args {
    /// Fly at this multiple of flight speed; the faster, the less effort each sounding gets
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = speed)]
    speed: f64,
    /// Keep the flight in this new folder [default: a temporary one]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    page: PageOptions,
    #[command(flatten)]
    work: Work,
}

fn speed(text: &str) -> Result<f64, String> {
    number_within(text, [0.1, 100.0])
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let scratch = tempfile::Builder::new().prefix("aipwatch-demo-").tempdir().context("no temporary folder")?;
    let folder = args.out.unwrap_or_else(|| scratch.path().join("flight"));
    let is_new = std::fs::read_dir(&folder).map_or(true, |mut entries| entries.next().is_none());
    ensure!(is_new, "{} is not empty; the demo needs a new folder", folder.display());

    let mut settings = parse_settings(include_str!("../../configs/vtem.toml"), Path::new("vtem.toml"))?;
    settings.position.utm_zone = Some(SimulatedFlight::zone());
    let flight = SimulatedFlight::new(&Scenario::demo(), load_operator(&settings.system), &settings)?;
    let (events, duration_s) = (flight.events(), flight.duration_s() / args.speed);
    let flown: Vec<(Sample, Truth)> = flight.collect();

    let page_state = PageState::new(&settings, &folder.join(RESULTS));
    page_state.publish_truth(flown.iter().map(truth_for_page).collect());
    let page = args.page.serve(&page_state)?;
    let port = Port::Udp((Ipv4Addr::LOCALHOST, 0).into());
    let options = DaemonOptions { port, wire: Wire::Binary, nmea: None, folder, solving: args.work.options() };
    let (interrupt, interrupted) = crossbeam_channel::bounded(1);
    on_stop_signal(OnHangUp::Stop, move || interrupt.send(()).unwrap_or_default())?;
    let stopper = Stopper::default();
    let daemon = Daemon::open(&settings, &options, page_state.clone(), stopper.clone())?;

    let printer = Printer::stdout()?;
    printer.line(&format!(
        "A simulated flight of {duration_s:.0} s over a confined body, chargeable ground, a conductor, a plate and a wire, with one fault."
    ));
    if let Some(page) = &page {
        printer.line(&format!("live page at {}", page.url()));
        if args.page.http.is_none() && std::io::stdout().is_terminal() {
            platform::open_in_browser(page.url());
        }
    }
    printer.line(&format!("{} | {}", truth_columns("truth", "true S"), heading()));
    let flew = fly(daemon, &stopper, &settings, &flown, args.speed, &interrupted, |result, change| match change {
        Change::First => printer.line(&line_with_truth(result, &flown)),
        Change::Revised => printer.line(&format!("{}  (revised)", line_with_truth(result, &flown))),
        Change::Confirmed => {}
    });
    if flew.is_ok() && interrupted.is_empty() {
        page_state.publish_end();
        printer.line(&comparison(&events, &page_state.alerts()));
        if let Some(page) = &page {
            printer.line(&format!("\nThe page stays at {} until you press Ctrl-C.", page.url()));
            interrupted.recv().ok();
        }
    }
    printer.finish();
    flew.map(|()| ExitCode::SUCCESS)
}

/// Sends the samples from another thread, and returns when the daemon has answered all of them.
fn fly(
    daemon: Daemon,
    stopper: &Stopper,
    settings: &Settings,
    flown: &[(Sample, Truth)],
    speed: f64,
    interrupted: &Receiver<()>,
    show: impl FnMut(&SoundingResult, Change),
) -> anyhow::Result<()> {
    let options = player::PlayOptions { port: daemon.port().clone(), wire: Wire::Binary, speed };
    std::thread::scope(|scope| {
        let sender = scope.spawn(|| {
            let samples = flown.iter().map(|(sample, _)| sample.clone()).take_while(|_| interrupted.is_empty());
            let sent = player::play(samples, settings, &options);
            stopper.stop();
            sent
        });
        daemon.run(show)?;
        sender.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map(drop)
    })
}

fn feature(truth: &Truth) -> Option<Feature> {
    truth.fault.map(Feature::Fault).or((truth.ground != Ground::Barren).then_some(Feature::Body(truth.ground)))
}

/// The flag that a feature should raise.
fn flag(feature: Feature) -> String {
    match feature {
        Feature::Body(Ground::Chargeable) => "ip".into(),
        Feature::Body(Ground::Body) => "body".into(),
        Feature::Body(Ground::Plate) => "thin_conductor".into(),
        Feature::Body(Ground::Wire) => "culture".into(),
        Feature::Body(_) => "conductor".into(),
        Feature::Fault(fault) => fault.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default(),
    }
}

fn label(feature: Feature) -> String {
    match feature {
        Feature::Body(Ground::Chargeable) => "chargeable".into(),
        Feature::Body(Ground::Plate) => "plate".into(),
        Feature::Body(Ground::Wire) => "wire".into(),
        Feature::Body(_) => flag(feature),
        Feature::Fault(_) => format!("{} fault", flag(feature)),
    }
}

fn truth_for_page((sample, truth): &(Sample, Truth)) -> serde_json::Value {
    json!({
        "fiducial": sample.fiducial,
        "conductance_s": truth.conductance_s,
        "label": feature(truth).map(label),
        "flag": feature(truth).map(flag),
        "depths_m": truth.body_depth_m,
    })
}

fn line_with_truth(result: &SoundingResult, flown: &[(Sample, Truth)]) -> String {
    let centre = flown.partition_point(|(sample, _)| sample.fiducial < result.station.fiducial);
    let (_, truth) = &flown[centre.min(flown.len() - 1)];
    let name = feature(truth).map_or("barren".into(), label);
    format!("{} | {}", truth_columns(&name, &format!("{:.2}", truth.conductance_s)), sounding_line(result))
}

fn truth_columns(label: &str, conductance: &str) -> String {
    format!("{label:<11} {conductance:>6}")
}

/// Each thing that was simulated beside what was found of it, then whatever nothing accounts for.
fn comparison(events: &[Event], list: &AlertList) -> String {
    type Found = (String, [Place; 2]);
    let stretch = |name: &str, start_m: f64, end_m: f64| format!("{name:<14}{start_m:>5.0} to {end_m:>4.0} m");
    let words = |(name, [start, end]): &Found| stretch(name, start.distance_m, end.distance_m);
    let overlaps =
        |[start, end]: &[Place; 2], start_m: f64, end_m: f64| start.distance_m <= end_m && end.distance_m >= start_m;

    // Only the line shows a plate or a wire, and its entry stands for the alerts over it.
    let thin = list.anomalies.iter().filter(|entry| matches!(entry.kind, AnomalyKind::Plate | AnomalyKind::Culture));
    let thin: Vec<Found> =
        thin.flat_map(|entry| entry.crossings.iter().map(|at| (entry.kind.to_string(), [at.start, at.end]))).collect();
    let alerts = list.alerts.iter().map(|alert| (alert.flag.to_string(), [alert.start, alert.end]));
    let alerts =
        alerts.filter(|(_, [start, end])| !thin.iter().any(|(_, own)| overlaps(own, start.distance_m, end.distance_m)));
    let found: Vec<Found> = alerts.chain(thin.clone()).collect();

    let is_of = |event: &Event, (name, ends): &Found| {
        [flag(event.feature), label(event.feature)].contains(name) && overlaps(ends, event.start_m, event.end_m)
    };
    let mut rows = vec![("truth".to_owned(), "found".to_owned())];
    rows.extend(events.iter().map(|event| {
        let own: Vec<_> = found.iter().filter(|one| is_of(event, one)).map(words).collect();
        let own = if own.is_empty() { "MISSED".into() } else { own.join(", ") };
        (stretch(&label(event.feature), event.start_m, event.end_m), own)
    }));
    let unasked = found.iter().filter(|one| !events.iter().any(|event| is_of(event, one)));
    rows.extend(unasked.map(|one| ("NOTHING".into(), words(one))));
    rows.iter().map(|(truth, found)| format!("\n{truth:<30} | {found}")).collect::<Vec<_>>().concat()
}
