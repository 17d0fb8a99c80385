//! `aipwatch export`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::ensure;

use super::grid::{GridArgs, is_grid};
use crate::formats::{ExportOptions, Overwrite, export, load_settings};
use crate::records::{SoundingResult, UtmZone};
use crate::store::inversion_folder::Manifest;
use crate::store::{RESULTS, Results, SETTINGS, anomalies_file};
use crate::verdict::{self, Policy};

#[derive(clap::Args)]
pub struct Args {
    /// A flight folder, the --out folder of `invert`, or a results.jsonl. A grid takes any number of folders
    #[arg(value_name = "RESULTS", required = true)]
    results: Vec<PathBuf>,
    /// The file to write: .csv, .geojson, .nc for netCDF, .dat for ASEG-GDF2, .xyz for layered models, or .tif for a grid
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
    #[command(flatten)]
    grid: GridArgs,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    if is_grid(&args.out) {
        ensure!(!args.profiles, "a grid holds one number, so it takes no --profiles; choose a range with --depth");
        let folder_of = |path: &PathBuf| match path.ends_with(RESULTS) {
            true => path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")).to_owned(),
            false => path.clone(),
        };
        let folders: Vec<PathBuf> = args.results.iter().map(folder_of).collect();
        return args.grid.export(&folders, &args.out, args.utm_zone, args.overwrite).map(|()| ExitCode::SUCCESS);
    }
    ensure!(
        args.grid == GridArgs::default(),
        "--field, --depth, --elevation, --cell and --reach need an --out that ends in .tif"
    );
    ensure!(args.results.len() == 1, "only a grid (.tif) takes several folders; export them one at a time");
    let count = write(&args)?;
    eprintln!("Wrote {count} soundings to {}", args.out.display());
    Ok(ExitCode::SUCCESS)
}

/// Exports the first of the results in any format but a grid, and returns the number of soundings.
pub fn write(args: &Args) -> anyhow::Result<usize> {
    let path = &args.results[0];
    let locate = |mut result: SoundingResult| {
        let station = &mut result.station;
        let place = args.utm_zone.zip(station.point()).and_then(|(zone, point)| zone.unproject(point));
        if let (Some(place), None) = (place, station.latitude) {
            (station.latitude, station.longitude) = (Some(place.latitude), Some(place.longitude));
        }
        result
    };
    // They only describe the export, which is worth having without them.
    let settings = Some(path.join(SETTINGS)).filter(|path| path.exists());
    let settings = settings.and_then(|path| load_settings(&path).inspect_err(|error| tracing::warn!("{error:#}")).ok());
    let policy = Policy::new(&settings.as_ref().map(|settings| settings.flags.clone()).unwrap_or_default());
    let complete = |result| locate(verdict::complete(result, &policy));
    let results = || Ok(Results::open(path)?.map(|result| result.map(complete)));
    let folder = if path.is_dir() { path } else { path.parent().unwrap_or(path) };
    let shortfall = Manifest::read(folder).ok().and_then(|manifest| manifest.shortfall());
    shortfall.iter().for_each(|cause| tracing::warn!("the export is not the whole survey: {} {cause}", path.display()));
    // The list is not that of other results which were put in the folder.
    let listed = (path.is_dir() || path.ends_with(RESULTS)).then(|| anomalies_file::read_text(folder));
    let anomalies = listed.and_then(|text| text.inspect_err(|error| tracing::warn!("{error:#}")).ok()?);
    let options = ExportOptions {
        profiles: args.profiles,
        zone: args.utm_zone,
        settings: settings.as_ref(),
        shortfall: shortfall.as_deref(),
        anomalies: anomalies.as_deref(),
        overwrite: args.overwrite,
    };
    export(results, &args.out, &options)
}
