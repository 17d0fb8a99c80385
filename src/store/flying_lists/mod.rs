//! What is left to fly, and the targets, as files for a spreadsheet, a GIS, Google Earth and the pilot's navigator.

mod navigator;
mod reflights;
mod remaining;
mod targets;

use std::io::ErrorKind;
use std::path::Path;

use anyhow::Context;

use super::anomalies_file;
use super::held_files::keep_current;
use crate::flags::AlertList;
use crate::records::Waypoint;
pub use reflights::task;

const CSV: &str = "text/csv; charset=utf-8";
const GEOJSON: &str = "application/geo+json";
const KML: &str = "application/vnd.google-earth.kml+xml";
const GPX: &str = "application/gpx+xml";

/// One of the files.
pub struct ListFile {
    pub name: &'static str,
    pub content_type: &'static str,
    pub render: fn(&AlertList) -> String,
}

/// They leave out what the crew has dismissed.
pub const REFLIGHT_FILES: [ListFile; 4] = [
    ListFile { name: "reflight.csv", content_type: CSV, render: |list| reflights::csv(list.to_fly()) },
    ListFile { name: "reflight.geojson", content_type: GEOJSON, render: |list| reflights::geojson(list.to_fly()) },
    ListFile { name: "reflight.kml", content_type: KML, render: |list| reflights::routes(list.to_fly()).kml() },
    ListFile { name: "reflight.gpx", content_type: GPX, render: |list| reflights::routes(list.to_fly()).gpx() },
];

pub const TARGET_FILES: [ListFile; 4] = [
    ListFile {
        name: anomalies_file::NAME,
        content_type: "application/json",
        render: |list| anomalies_file::encode(&list.anomalies),
    },
    ListFile { name: "targets.csv", content_type: CSV, render: |list| targets::csv(&list.anomalies) },
    ListFile { name: "targets.geojson", content_type: GEOJSON, render: |list| targets::geojson(&list.anomalies) },
    ListFile { name: "targets.kml", content_type: KML, render: |list| targets::routes(&list.anomalies).kml() },
];

/// Only a survey with a plan has them.
pub const REMAINING_FILES: [ListFile; 4] = [
    ListFile { name: "remaining.csv", content_type: CSV, render: |list| remaining::csv(&list.ledger.remaining) },
    ListFile {
        name: "remaining.geojson",
        content_type: GEOJSON,
        render: |list| remaining::geojson(&list.ledger.remaining),
    },
    ListFile {
        name: "remaining.kml",
        content_type: KML,
        render: |list| remaining::routes(&list.ledger.remaining).kml(),
    },
    ListFile {
        name: "remaining.gpx",
        content_type: GPX,
        render: |list| remaining::routes(&list.ledger.remaining).gpx(),
    },
];

/// Replaces the files in `folder`. A reader never sees half of one.
pub fn write_all(folder: &Path, list: &AlertList) -> anyhow::Result<()> {
    // One that an earlier plan has left would mislead.
    let is_due = |file: &&ListFile| list.ledger.lengths.planned_m.is_some() || folder.join(file.name).exists();
    REFLIGHT_FILES.iter().chain(&TARGET_FILES).chain(REMAINING_FILES.iter().filter(is_due)).try_for_each(|file| {
        let path = folder.join(file.name);
        match keep_current(&path, (file.render)(list).as_bytes()) {
            Err(held) if held.kind() == ErrorKind::ResourceBusy => tracing::warn!("{held}"),
            outcome => outcome.with_context(|| format!("cannot write {}", path.display()))?,
        }
        Ok(())
    })
}

const END_COLUMNS: &str =
    "start_easting,start_northing,start_latitude,start_longitude,end_easting,end_northing,end_latitude,end_longitude";

/// Those of `END_COLUMNS`.
fn end_cells(ends: [Waypoint; 2]) -> impl Iterator<Item = String> {
    let cell = |value: Option<f64>, decimals| value.map(|value| format!("{value:.decimals$}")).unwrap_or_default();
    let cells =
        move |at: Waypoint| [cell(at.easting, 1), cell(at.northing, 1), cell(at.latitude, 7), cell(at.longitude, 7)];
    ends.into_iter().flat_map(cells)
}

fn table(header: &str, rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in std::iter::once(header.split(',').map(String::from).collect()).chain(rows) {
        writer.write_record(row).expect("rows of one length go into memory");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes every write")).into_owned()
}
