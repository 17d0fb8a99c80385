//! The export formats, and the files of each.

use std::path::Path;

use anyhow::bail;

use super::{gdf2, projection};
use crate::formats::overwrite::OutputFile;
use crate::formats::overwrite::Signature::{self, Holds, Starts, Test};
use crate::records::UtmZone;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Csv,
    Gdf2,
    GeoJson,
    NetCdf,
    /// Geosoft XYZ.
    Layers,
}

/// A file beside an export that names its coordinate system.
pub struct ProjectionFile {
    pub file: OutputFile,
    pub text: fn(UtmZone) -> String,
}

impl Format {
    pub fn of(out: &Path) -> anyhow::Result<Self> {
        Ok(match out.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => Self::Csv,
            Some("dat" | "dfn") => Self::Gdf2,
            Some("geojson" | "json") => Self::GeoJson,
            Some("nc") => Self::NetCdf,
            Some("xyz") => Self::Layers,
            _ => bail!(
                "{} must end in .csv, .dat (ASEG-GDF2), .geojson, .nc (netCDF), .xyz (layered models) or .tif (a grid)",
                out.display()
            ),
        })
    }

    /// Those that it always writes.
    pub fn files(self, out: &Path) -> Vec<OutputFile> {
        let main = |signature: Signature| OutputFile::new(out, signature);
        let beside = |extension: &str, signature| OutputFile::new(out.with_extension(extension), signature);
        match self {
            Self::Csv => vec![
                main(Starts("sounding,line,fiducial,first_fiducial,last_fiducial,samples,")),
                beside("csvt", Starts("Integer64,String,Real,Real,Real,Integer64,Real,CoordX,CoordY,")),
            ],
            Self::Gdf2 => vec![
                beside("dat", Test(gdf2::is_our_data)),
                beside("dfn", gdf2::OUR_DEFINITION),
                beside("des", Holds(&["COMM source: aipwatch "])),
            ],
            Self::GeoJson => vec![main(Holds(&["{\"type\":\"FeatureCollection\",", "\"ln_bfipd_is_lower_bound\":"]))],
            Self::NetCdf => vec![main(Holds(&["CDF\x02", "aipwatch ", "ln_bfipd_is_lower_bound"]))],
            Self::Layers => vec![main(Starts("/INFO\n/Layered models from aipwatch "))],
        }
    }

    /// Those that it writes if the zone is known. Other programs write much the same, so ours are known letter for letter.
    pub fn projection_files(self, out: &Path) -> Vec<ProjectionFile> {
        let beside = |extension: &str, text, is_ours| ProjectionFile {
            file: OutputFile::new(out.with_extension(extension), Test(is_ours)),
            text,
        };
        let prj = beside("prj", projection::well_known_text, |_, head| names_a_zone(head, projection::well_known_text));
        let met = beside("met", projection::gdf2_metadata, |_, head| names_a_zone(head, projection::gdf2_metadata));
        match self {
            Self::Csv => vec![prj],
            Self::Gdf2 => vec![prj, met],
            Self::GeoJson | Self::NetCdf | Self::Layers => Vec::new(),
        }
    }
}

fn names_a_zone(head: &str, text: fn(UtmZone) -> String) -> bool {
    let names = (1..=60).flat_map(|number| ["north", "south"].map(|side| format!("{number} {side}")));
    names.filter_map(|name| name.parse().ok()).any(|zone| text(zone) == head)
}
