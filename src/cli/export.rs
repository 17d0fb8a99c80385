//! `aipwatch export`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::formats::{ExportOptions, Overwrite, export, load_settings};
use crate::records::{SoundingResult, UtmZone};
use crate::store::inversion_folder::Manifest;
use crate::store::{Results, SETTINGS};
use crate::verdict::{self, Policy};

#[derive(clap::Args)]
pub struct Args {
    /// A flight folder, the --out folder of `invert`, or a results.jsonl
    #[arg(value_name = "RESULTS")]
    results: PathBuf,
    /// The file to write: .csv, .geojson, .nc for netCDF, or .dat for ASEG-GDF2
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
    /// Add conductivity and chargeability against depth, which netCDF always has
    #[arg(long)]
    profiles: bool,
    /// The zone of the eastings and northings, such as "54 south", for results without latitude and longitude
    #[arg(long, value_name = "ZONE")]
    utm_zone: Option<UtmZone>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let locate = |mut result: SoundingResult| {
        let station = &mut result.station;
        let place = args.utm_zone.zip(station.point()).and_then(|(zone, point)| zone.unproject(point));
        if let (Some(place), None) = (place, station.latitude) {
            (station.latitude, station.longitude) = (Some(place.latitude), Some(place.longitude));
        }
        result
    };
    // They only describe the export, which is worth having without them.
    let settings = Some(args.results.join(SETTINGS)).filter(|path| path.exists());
    let settings = settings.and_then(|path| load_settings(&path).inspect_err(|error| tracing::warn!("{error:#}")).ok());
    let policy = Policy::new(&settings.as_ref().map(|settings| settings.flags.clone()).unwrap_or_default());
    let complete = |result| locate(verdict::complete(result, &policy));
    let results = || Ok(Results::open(&args.results)?.map(|result| result.map(complete)));
    let folder = if args.results.is_dir() { &args.results } else { args.results.parent().unwrap_or(&args.results) };
    let shortfall = Manifest::read(folder).ok().and_then(|manifest| manifest.shortfall());
    shortfall
        .iter()
        .for_each(|cause| tracing::warn!("the export is not the whole survey: {} {cause}", args.results.display()));
    let options = ExportOptions {
        profiles: args.profiles,
        zone: args.utm_zone,
        settings: settings.as_ref(),
        shortfall: shortfall.as_deref(),
        overwrite: args.overwrite,
    };
    let count = export(results, &args.out, &options)?;
    eprintln!("Wrote {count} soundings to {}", args.out.display());
    Ok(ExitCode::SUCCESS)
}
