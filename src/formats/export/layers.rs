//! Layered models as Geosoft XYZ, under the header and the column names of Aarhus Workbench's own model exports.
//!
//! Comments start with a slash, and the last of them names the columns. Each pass starts with a `Line` record.

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::ensure;

use super::fields::Shape;
use super::{Description, projection};
use crate::records::SoundingResult;

const DUMMY: &str = "*";
/// From the 5th to the 95th percentile of a Gaussian.
const SIGMAS_IN_INTERVAL: f64 = 3.29;

type Read = fn(&SoundingResult) -> Option<f64>;

/// Names, decimals and values.
const COLUMNS: [(&str, usize, Read); 10] = [
    ("UTMX", 2, |result| result.station.easting),
    ("UTMY", 2, |result| result.station.northing),
    ("FID", 4, |result| Some(result.station.fiducial)),
    ("RECORD", 0, |result| Some(result.station.sounding as f64 + 1.0)),
    ("ELEVATION", 2, |result| result.station.elevation_m),
    ("ALT", 2, |result| result.station.height_m),
    ("RESDATA", 3, |result| {
        Some(result.drawn_plain().map_or(result.inversion.as_ref()?.misfit, |plain| plain.misfit).sqrt())
    }),
    ("DOI_STANDARD", 1, |result| Some(result.drawn_conductivity()?.depth_of_investigation_m.into())),
    ("LN_BFIPD", 2, |result| Some(result.inversion.as_ref()?.ln_bfipd)),
    ("DEPTH_TO_CONDUCTOR", 1, |result| Some(result.depth_to_conductor_m()?.p50)),
];

/// Returns how many soundings have a model. The others are left out, since neither program takes a row without one.
pub fn write(
    results: impl Iterator<Item = anyhow::Result<SoundingResult>>,
    shape: &Shape,
    description: &Description,
    out: &mut dyn Write,
) -> anyhow::Result<usize> {
    let edges_m = shape.shared_depth_edges_m()?;
    ensure!(edges_m.len() > 1, "no sounding was inverted, so there are no layers to export");
    let layers = edges_m.len() - 1;
    write_header(description, layers, out)?;
    // The last layer is a half-space, and has no base.
    let depths = edges_m[..layers].iter().chain(&edges_m[1..layers]);
    let depths: String = depths.map(|depth_m| format!(" {depth_m:.2}")).collect();
    let (mut passes, mut line, mut count) = (BTreeMap::new(), None, 0);
    for result in results {
        let result = result?;
        let Some(profile) = result.drawn_conductivity().filter(|profile| profile.p50.len() == layers) else { continue };
        let station = &result.station;
        let number = line_number(&station.line).unwrap_or(station.pass + 1);
        if line.replace(station.pass) != Some(station.pass) {
            // Geosoft keeps one line of each number and version.
            let version = passes.entry(number).and_modify(|version| *version += 1).or_insert(0_u32);
            if *version == 0 { writeln!(out, "Line {number}")? } else { writeln!(out, "Line {number}.{version}")? }
        }
        write!(out, "{number}")?;
        for (_, decimals, read) in COLUMNS {
            match read(&result).filter(|value| value.is_finite()) {
                Some(value) => write!(out, " {value:.decimals$}")?,
                None => write!(out, " {DUMMY}")?,
            }
        }
        profile.p50.iter().try_for_each(|&log10| write!(out, " {:.4E}", 10_f32.powf(-log10)))?;
        for (&low, &high) in profile.p05.iter().zip(&profile.p95) {
            write!(out, " {:.3}", 10_f64.powf(f64::from(high - low) / SIGMAS_IN_INTERVAL))?;
        }
        writeln!(out, "{depths}")?;
        count += 1;
    }
    Ok(count)
}

fn write_header(description: &Description, layers: usize, out: &mut dyn Write) -> anyhow::Result<()> {
    let system =
        description.zone.map(|zone| format!("{} (epsg:{})", projection::name(zone), projection::epsg_code(zone)));
    let info = description.facts.iter().filter(|(key, _)| matches!(*key, "source" | "system" | "comment"));
    let info = info.map(|(_, text)| text.replace(|c: char| !c.is_ascii_graphic(), " ")).collect::<Vec<_>>().join("; ");
    let entries = [
        ("INFO", Some(format!("Layered models from {info}"))),
        ("DUMMY", Some(DUMMY.to_owned())),
        ("COORDINATE SYSTEM", system),
        ("NUMBER OF LAYERS", Some(layers.to_string())),
        ("LENGTH UNIT", Some("Meter".to_owned())),
        ("MODEL UNIT", Some("Resistivity (Ohm-m)".to_owned())),
    ];
    for (key, text) in entries.into_iter().filter_map(|(key, text)| Some((key, text?))) {
        writeln!(out, "/{key}\n/{text}")?;
    }
    let arrays = [("RHO_I", layers), ("RHO_I_STD", layers), ("DEP_TOP", layers), ("DEP_BOT", layers - 1)];
    let arrays = arrays.into_iter().flat_map(|(name, count)| (1..=count).map(move |layer| format!("{name}_{layer}")));
    let names: Vec<String> = COLUMNS.iter().map(|column| column.0.to_owned()).chain(arrays).collect();
    Ok(writeln!(out, "/ LINE_NO {}", names.join(" "))?)
}

/// Both programs number their lines, so `L1020` is 1020.
fn line_number(name: &str) -> Option<u64> {
    name.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}
