//! `aipwatch export` to a GeoTIFF.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::formats::Overwrite;
use crate::formats::grid::{Frame, Quantity, grid_file, interpolate, write_grid};
use crate::records::{Point, UtmZone};
use crate::settings::number_within;
use crate::store::{FinishedSurvey, Outline};
use crate::studies::questions::depths;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "For a grid (.tif)")]
pub struct GridArgs {
    /// The number to grid, such as ln_bfipd or depth_to_conductor_m; a field with an interval gives its median
    /// [default: the conductance that the page shows, in siemens]
    #[arg(long, value_name = "NAME", group = "quantity")]
    field: Option<String>,
    /// Grid the mean conductivity between these depths in metres, such as 20..40
    #[arg(long, value_name = "TOP..BASE", group = "quantity", value_parser = depths)]
    depth: Option<[f64; 2]>,
    /// Grid the mean conductivity between these elevations in metres, such as -10..10
    #[arg(long, value_name = "LOW..HIGH", group = "quantity", allow_hyphen_values = true, value_parser = elevations)]
    elevation: Option<[f64; 2]>,
    /// The side of a cell in metres [default: about a quarter of the line spacing]
    #[arg(long, value_name = "M", value_parser = length)]
    cell: Option<f64>,
    /// Leave cells empty that are further than this from any sounding [default: three quarters of the line spacing]
    #[arg(long, value_name = "M", value_parser = length)]
    reach: Option<f64>,
}

fn length(text: &str) -> Result<f64, String> {
    number_within(text, [0.001, 1e5])
}

fn elevations(text: &str) -> Result<[f64; 2], String> {
    let (one, other) = text.split_once("..").ok_or("must be LOW..HIGH in metres, such as 80..100")?;
    let [one, other] = [number_within(one.trim(), [-1e4, 1e4])?, number_within(other.trim(), [-1e4, 1e4])?];
    if one == other { Err("the two elevations must differ".into()) } else { Ok([one.min(other), one.max(other)]) }
}

pub fn is_grid(out: &Path) -> bool {
    out.extension().is_some_and(|extension| ["tif", "tiff"].iter().any(|name| extension.eq_ignore_ascii_case(name)))
}

impl GridArgs {
    fn quantity(&self) -> Quantity {
        let by_range =
            self.depth.map(Quantity::ConductivityByDepth).or(self.elevation.map(Quantity::ConductivityByElevation));
        by_range.or(self.field.clone().map(Quantity::Field)).unwrap_or(Quantity::DrawnConductance)
    }

    /// `folders` are one survey. `zone` serves where its results do not show their own.
    pub fn export(
        &self,
        folders: &[PathBuf],
        out: &Path,
        zone: Option<UtmZone>,
        overwrite: Overwrite,
    ) -> anyhow::Result<()> {
        overwrite.check([grid_file(out)])?;
        let survey = FinishedSurvey::open(folders)?;
        survey.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let placed = survey.outlines.iter().filter_map(|outline| Some((outline.station.point()?, outline)));
        let accepted: Vec<(Point, &Outline)> = placed.filter(|(_, outline)| survey.is_accepted(outline)).collect();
        let inverted = accepted
            .iter()
            .rev()
            .max_by_key(|(_, one)| (one.answer.ln_bfipd.is_some(), one.station.elevation_m.is_some()));
        let example = survey.result(
            inverted.context("no sounding has a position and lies on accepted track; `aipwatch qa` says why")?.1,
        )?;
        let quantity = self.quantity();
        let layer = quantity.layer(&example)?;
        let points: Vec<Point> = accepted.iter().map(|(point, _)| *point).collect();
        let frame = Frame::around(&points, self.cell, self.reach)?;

        let read_share = |share: &[(Point, &Outline)]| -> anyhow::Result<Vec<_>> {
            let read = quantity.layer(&example)?.read;
            share.iter().map(|&(point, outline)| Ok((point, read(&survey.result(outline)?)))).collect()
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let shares: anyhow::Result<Vec<_>> = std::thread::scope(|scope| {
            let shares = accepted.chunks(accepted.len().div_ceil(cores));
            let threads: Vec<_> = shares.map(|share| scope.spawn(|| read_share(share))).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        let soundings = shares?.concat();
        let with_value = soundings.iter().filter(|(_, value)| value.is_some()).count();
        ensure!(with_value > 0, "no accepted sounding has a value of {} ({})", layer.name, layer.meaning);

        let own_zone = survey.zone().or(survey.flights[0].settings.position.utm_zone);
        if let Some((own, given)) = own_zone.zip(zone).filter(|(own, given)| own != given) {
            tracing::warn!("the results' own positions are in zone {own}, which is used in place of {given}");
        }
        if own_zone.or(zone).is_none() {
            tracing::warn!("the grid will name no coordinate system; give --utm-zone if the eastings are UTM");
        }
        write_grid(out, &frame, &interpolate(&frame, &soundings, layer.is_logarithmic())?, &layer, own_zone.or(zone))?;
        eprintln!(
            "Wrote {} to {}: {} by {} cells of {} m, filled to {:.0} m from {with_value} soundings. {} have no value, and {} \
             are not on accepted track",
            layer.name,
            out.display(),
            frame.columns,
            frame.rows,
            frame.cell_m,
            frame.reach_m,
            soundings.len() - with_value,
            survey.outlines.len() - soundings.len()
        );
        Ok(())
    }
}
