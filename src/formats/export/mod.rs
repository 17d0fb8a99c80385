//! Results as files for spreadsheets, geophysical software and GIS.

mod fields;
mod format;
mod gdf2;
pub mod grid;
mod layers;
mod netcdf;
mod projection;
mod zones;

use std::io::Write;
use std::path::Path;

use anyhow::{Context, ensure};
use serde_json::json;

use super::overwrite::{Overwrite, write_bytes, write_whole};
use crate::records::{SoundingResult, UtmZone, spreadsheet_cell};
use crate::settings::Settings;
use fields::{Cell, Field, Shape};
use format::{Format, ProjectionFile};

#[derive(Default)]
pub struct ExportOptions<'a> {
    /// netCDF has them anyway.
    pub profiles: bool,
    /// For results that do not show their own.
    pub zone: Option<UtmZone>,
    /// Those of the results' folder.
    pub settings: Option<&'a Settings>,
    /// Why they are not those of a whole survey.
    pub shortfall: Option<&'a str>,
    /// The text of their list of anomalies, which netCDF keeps.
    pub anomalies: Option<&'a str>,
    pub overwrite: Overwrite,
}

/// What a file says of itself.
struct Description {
    zone: Option<UtmZone>,
    facts: Vec<(&'static str, String)>,
}

impl Description {
    fn new(shape: &Shape, options: &ExportOptions) -> Self {
        let zone = shape.zones.usual().or(options.zone).filter(|_| shape.has_eastings);
        if let Some((own, given)) = zone.zip(options.zone).filter(|(own, given)| own != given) {
            tracing::warn!("the results' own positions are in zone {own}, which is used in place of {given}");
        }
        if let Some((zone, strays @ 1..)) = zone.map(|zone| (zone, shape.zones.strays())) {
            tracing::warn!(
                "{strays} soundings lie outside zone {zone}, as a stale fix would; their eastings are given in it, or left out"
            );
        }
        let mut facts = vec![
            ("title", "Bayesian inversion of airborne electromagnetic soundings, with the evidence for IP".to_owned()),
            ("source", format!("aipwatch {}", crate::records::RELEASE)),
            ("history", format!("made by `aipwatch export` from the results of {} soundings", shape.results)),
            ("comment", options.shortfall.map(|cause| format!("not a whole survey: it {cause}")).unwrap_or_default()),
            ("coordinate_system", zone.map_or_else(|| "not known".to_owned(), projection::name)),
        ];
        if let Some(settings) = options.settings {
            let [top_m, base_m] = settings.conductance.depth_range_m;
            facts.push(("system", settings.system.name.clone()));
            facts.push(("conductance_depth_range", format!("{top_m} to {base_m} m")));
            facts.extend(settings.report.entries().map(|(key, text)| (key, text.to_owned())));
        }
        facts.retain(|(_, text)| !text.is_empty());
        Self { zone, facts }
    }
}

/// Writes results to `out`, in the format that its extension names, and counts them.
/// `results` is called more than once, so that they need not be held in memory.
pub fn export<R>(results: impl Fn() -> anyhow::Result<R>, out: &Path, options: &ExportOptions) -> anyhow::Result<usize>
where
    R: Iterator<Item = anyhow::Result<SoundingResult>>,
{
    let format = Format::of(out)?;
    let mut shape = Shape::default();
    for result in results()? {
        shape.include(&result?);
    }
    ensure!(shape.results > 0, "there are no results to export");
    let results = || anyhow::Ok(results()?.map(|read| read.map(|result| shape.zones.bring_in(result))));
    let (fields, description) = (shape.fields(options.profiles), Description::new(&shape, options));
    let projection_files = format.projection_files(out);
    let written = projection_files.iter().filter(|_| description.zone.is_some()).map(|beside| beside.file.clone());
    options.overwrite.check(format.files(out).into_iter().chain(written))?;
    if shape.has_eastings
        && description.zone.is_none()
        && matches!(format, Format::Gdf2 | Format::NetCdf | Format::Layers)
    {
        tracing::warn!("the file will name no coordinate system; give --utm-zone if the eastings are UTM");
    }
    let mut count = shape.results;
    match format {
        Format::Csv => {
            write_whole(out, |file| csv(results()?, &fields, file))?;
            write_bytes(&out.with_extension("csvt"), csv_types(&fields))?;
        }
        Format::NetCdf => {
            write_whole(out, |file| netcdf::write(results()?, &shape, &description, options.anomalies, file))?
        }
        Format::Gdf2 => {
            let formats = gdf2::Formats::measure(results()?, &fields)?;
            write_whole(&out.with_extension("dat"), |file| formats.write_data(results()?, file))?;
            write_whole(&out.with_extension("dfn"), |file| formats.write_definition(file))?;
            write_bytes(&out.with_extension("des"), gdf2::describe(&description.facts, &fields))?;
        }
        Format::Layers => write_whole(out, |file| {
            count = layers::write(results()?, &shape, &description, file)?;
            Ok(())
        })?,
        Format::GeoJson => {
            ensure!(
                shape.on_the_map > 0,
                "GeoJSON needs latitudes and longitudes, and these results have none; give --utm-zone"
            );
            write_whole(out, |file| geojson(results()?, &fields, file))?;
        }
    }
    projection_files.iter().try_for_each(|beside| name_projection(beside, description.zone))?;
    if count < shape.results {
        tracing::warn!(
            "{} soundings were not inverted, so they have no layers and are left out",
            shape.results - count
        );
    }
    Ok(count)
}

/// Without a zone, the file of an earlier export would put this one in the wrong place.
fn name_projection(ProjectionFile { file, text }: &ProjectionFile, zone: Option<UtmZone>) -> anyhow::Result<()> {
    let name = file.path.display();
    match zone {
        Some(zone) => write_bytes(&file.path, text(zone))?,
        None if file.is_taken() => {
            tracing::warn!(
                "a GIS will place this export by {name}, which aipwatch did not write; check that it applies"
            );
        }
        None if file.path.exists() => {
            std::fs::remove_file(&file.path).with_context(|| format!("cannot remove {name}, which is out of date"))?;
            tracing::warn!("{name} named the zone of an earlier export, and is removed; --utm-zone names this one's");
        }
        None => {}
    }
    Ok(())
}

/// Tells GDAL, and so most GIS programs, which columns are numbers and which place a row.
fn csv_types(fields: &[Field]) -> String {
    let kind = |field: &Field| match (field.name.as_str(), field.decimals) {
        ("easting", _) => "CoordX",
        ("northing", _) => "CoordY",
        (_, None) => "String",
        (_, Some(0)) => "Integer64",
        _ => "Real",
    };
    let kinds = fields.iter().flat_map(|field| std::iter::repeat_n(kind(field), field.length.unwrap_or(1)));
    kinds.collect::<Vec<_>>().join(",") + "\n"
}

fn csv(
    results: impl Iterator<Item = anyhow::Result<SoundingResult>>,
    fields: &[Field],
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(fields.iter().flat_map(|field| match field.length {
        None => vec![field.name.clone()],
        Some(length) => (1..=length).map(|number| format!("{}_{number:02}", field.name)).collect(),
    }))?;
    for result in results {
        let result = result?;
        writer.write_record(fields.iter().flat_map(|field| field.cells(&result)).map(|cell| match cell {
            Cell::Missing => String::new(),
            Cell::Number(number) => number.to_string(),
            Cell::Text(text) => spreadsheet_cell(&text).into_owned(),
        }))?;
    }
    Ok(writer.flush()?)
}

fn geojson(
    results: impl Iterator<Item = anyhow::Result<SoundingResult>>,
    fields: &[Field],
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    write!(out, r#"{{"type":"FeatureCollection","features":["#)?;
    for (index, result) in results.enumerate() {
        let result = result?;
        let property = |field: &Field| {
            let mut values = field.cells(&result).map(|cell| match cell {
                Cell::Missing => json!(null),
                Cell::Number(number) if field.decimals == Some(0) => json!(number as i64),
                Cell::Number(number) => json!(number),
                Cell::Text(text) => json!(text),
            });
            (field.name.clone(), if field.length.is_some() { values.collect() } else { json!(values.next()) })
        };
        let degrees = result.station.longitude.zip(result.station.latitude);
        let position = degrees.map(|(east, north)| [east, north].map(|angle| (angle * 1e7).round() / 1e7 + 0.0));
        let feature = json!({
            "type": "Feature",
            "geometry": position.map(|position| json!({ "type": "Point", "coordinates": position })),
            "properties": fields.iter().map(property).collect::<serde_json::Map<_, _>>(),
        });
        write!(out, "{}\n{feature}", if index == 0 { "" } else { "," })?;
    }
    Ok(writeln!(out, "\n]}}")?)
}
