//! netCDF that follows the CF conventions: a variable a field, with profiles against a `depth` axis.
//!
//! The format keeps each variable in one piece, so the values are gathered in memory.

use std::cell::RefCell;
use std::io::{self, Cursor, Seek, SeekFrom, Write};
use std::rc::Rc;

use anyhow::{anyhow, ensure};
use netcdf3::{DataSet, FileWriter, InvalidDataSet, Version, WriteError};

use super::fields::{Cell, Field, Shape};
use super::{Description, projection};
use crate::records::{SoundingResult, UtmZone};

/// About 2.5 kB of memory each.
const MAX_SOUNDINGS: usize = 1_000_000;
const SOUNDING: &str = "sounding";
const DEPTH: &str = "depth";
const DEPTH_BOUNDS: &str = "depth_bounds";
const CRS: &str = "crs";
/// Makes each sounding a point for GDAL, which names the layer after it.
const GEOMETRY: &str = "soundings";

enum Column {
    Whole(Vec<i32>),
    Scalar(Vec<f64>),
    /// Results hold profiles in single precision.
    Profile(Vec<f32>),
    Text(Vec<String>),
}

impl Column {
    fn of(field: &Field) -> Self {
        match (field.decimals, field.length) {
            (None, _) => Self::Text(Vec::new()),
            (_, Some(_)) => Self::Profile(Vec::new()),
            _ if field.name == SOUNDING => Self::Whole(Vec::new()),
            _ => Self::Scalar(Vec::new()),
        }
    }

    fn push(&mut self, cell: Cell) -> anyhow::Result<()> {
        let number = if let Cell::Number(number) = cell { number } else { f64::NAN };
        match self {
            Self::Whole(values) => values.push(i32::try_from(number as i64)?),
            Self::Scalar(values) => values.push(number),
            Self::Profile(values) => values.push(number as f32),
            Self::Text(values) => values.push(if let Cell::Text(text) = cell { text } else { String::new() }),
        }
        Ok(())
    }
}

fn longest(texts: &[String]) -> usize {
    texts.iter().map(String::len).fold(1, usize::max)
}

pub fn write(
    results: impl Iterator<Item = anyhow::Result<SoundingResult>>,
    shape: &Shape,
    description: &Description,
    anomalies: Option<&str>,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    ensure!(shape.results <= MAX_SOUNDINGS, "netCDF takes {MAX_SOUNDINGS} soundings at most");
    let edges_m: Vec<f64> = shape.shared_depth_edges_m()?.iter().map(|&edge| edge.into()).collect();
    // The depth axis says what this would.
    let fields = shape.fields(true).into_iter().filter(|field| field.name != "depth_top_m");
    let mut columns: Vec<_> = fields.map(|field| (Column::of(&field), field)).collect();
    let mut soundings = Vec::new();
    for result in results {
        let result = result?;
        for (column, field) in &mut columns {
            field.exact_cells(&result).try_for_each(|cell| column.push(cell))?;
        }
        soundings.push(result.station.sounding);
    }
    ensure!(soundings.len() == shape.results, "the results changed during the export; run it again");

    let definition = define(&columns, shape, edges_m.len().saturating_sub(1), description).and_then(|mut set| {
        anomalies.into_iter().try_for_each(|list| define_anomalies(&mut set, list, &soundings))?;
        Ok(set)
    });
    let definition = definition.map_err(|error| anyhow!("netCDF refuses a name or a size: {error:?}"))?;
    let image = FileImage::default();
    let file = FileWriter::open_seek_write("", Box::new(image.clone()));
    let written = file.and_then(|file| fill(file, &definition, &columns, &edges_m));
    written.map_err(|error| anyhow!("netCDF refuses the values: {error:?}"))?;
    Ok(out.write_all(image.0.take().get_ref())?)
}

/// Attributes outlast a slice or a join, so they say which soundings the list is of: `0-11 15-20`.
fn define_anomalies(set: &mut DataSet, list: &str, soundings: &[u64]) -> Result<(), InvalidDataSet> {
    let runs = soundings.chunk_by(|before, next| before + 1 == *next);
    let ranges: Vec<_> = runs.map(|run| format!("{}-{}", run[0], run[run.len() - 1])).collect();
    set.add_global_attr_string("anomalies", list)?;
    set.add_global_attr_string("anomalies_soundings", ranges.join(" "))
}

/// The crate keeps its output and never flushes it, so a buffered file could lose its end in silence.
#[derive(Clone, Default)]
struct FileImage(Rc<RefCell<Cursor<Vec<u8>>>>);

impl Write for FileImage {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for FileImage {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.borrow_mut().seek(to)
    }
}

fn define(
    columns: &[(Column, Field)],
    shape: &Shape,
    cells: usize,
    description: &Description,
) -> Result<DataSet, InvalidDataSet> {
    let mut set = DataSet::new();
    set.add_global_attr_string("Conventions", "CF-1.8")?;
    for (name, value) in &description.facts {
        set.add_global_attr_string(name, value)?;
    }
    set.add_fixed_dim(SOUNDING, shape.results)?;
    if cells > 0 {
        set.add_fixed_dim(DEPTH, cells)?;
        set.add_fixed_dim("edge", 2)?;
        set.add_var_f64(DEPTH, &[DEPTH])?;
        set.add_var_f64(DEPTH_BOUNDS, &[DEPTH, "edge"])?;
        let words = [("long_name", "depth below the ground"), ("standard_name", DEPTH), ("units", "m")];
        annotate(&mut set, DEPTH, words.into_iter().chain([("positive", "down"), ("bounds", DEPTH_BOUNDS)]))?;
    }
    if let Some(zone) = description.zone {
        define_crs(&mut set, zone)?;
    }
    if shape.has_eastings {
        set.add_var_i32::<&str>(GEOMETRY, &[])?;
        let words = [("geometry_type", "point"), ("node_coordinates", "easting northing")];
        annotate(&mut set, GEOMETRY, words.into_iter().chain(description.zone.map(|_| ("grid_mapping", CRS))))?;
    }
    for (column, field) in columns {
        let name = field.name.as_str();
        match column {
            Column::Whole(_) => set.add_var_i32(name, &[SOUNDING])?,
            // A missing value is NaN, with no `_FillValue`: the crate cannot write a variable that has NaN in an attribute.
            Column::Scalar(_) => set.add_var_f64(name, &[SOUNDING])?,
            Column::Profile(_) => set.add_var_f32(name, &[SOUNDING, DEPTH])?,
            Column::Text(texts) => {
                let length = format!("{name}_length");
                set.add_fixed_dim(&length, longest(texts))?;
                set.add_var_u8(name, &[SOUNDING, &length])?;
                set.add_var_attr_string(name, "_Encoding", "utf-8")?;
            }
        }
        annotate(&mut set, name, attributes(field))?;
        // CF 1.8, section 7.5: whatever names the geometry has its grid mapping too.
        annotate(&mut set, name, description.zone.map(|_| ("grid_mapping", CRS)))?;
        if shape.has_eastings && field.length.is_none() {
            annotate(&mut set, name, [("geometry", GEOMETRY)])?;
        }
    }
    Ok(set)
}

fn annotate<'a>(
    set: &mut DataSet,
    variable: &str,
    attributes: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Result<(), InvalidDataSet> {
    attributes.into_iter().try_for_each(|(name, value)| set.add_var_attr_string(variable, name, value))
}

fn attributes(field: &Field) -> Vec<(&str, &str)> {
    let place = |standard_name, units| vec![("standard_name", standard_name), ("units", units)];
    let mut attributes = match field.name.as_str() {
        SOUNDING => Vec::new(),
        "easting" => [place("projection_x_coordinate", "m"), vec![("axis", "X")]].concat(),
        "northing" => [place("projection_y_coordinate", "m"), vec![("axis", "Y")]].concat(),
        "latitude" => place("latitude", "degrees_north"),
        "longitude" => place("longitude", "degrees_east"),
        _ => {
            // CF has no way to write a logarithm's unit; the long name gives it.
            let units = if field.unit.is_empty() || field.unit.starts_with("log10") { "1" } else { field.unit };
            let units = field.decimals.map(|_| ("units", if units == "deg" { "degree" } else { units }));
            [("coordinates", "easting northing latitude longitude")].into_iter().chain(units).collect()
        }
    };
    attributes.push(("long_name", &field.meaning));
    attributes
}

fn define_crs(set: &mut DataSet, zone: UtmZone) -> Result<(), InvalidDataSet> {
    set.add_var_i32::<&str>(CRS, &[])?;
    let (text, name) = (projection::well_known_text(zone), projection::name(zone));
    annotate(
        set,
        CRS,
        [("grid_mapping_name", "transverse_mercator"), ("projected_crs_name", &name), ("crs_wkt", &text)],
    )?;
    let numbers = [
        ("longitude_of_central_meridian", zone.meridian_deg()),
        ("latitude_of_projection_origin", 0.0),
        ("scale_factor_at_central_meridian", projection::SCALE),
        ("false_easting", projection::FALSE_EASTING_M),
        ("false_northing", zone.false_northing_m()),
        ("semi_major_axis", projection::SEMI_MAJOR_AXIS_M),
        ("inverse_flattening", projection::INVERSE_FLATTENING),
    ];
    numbers.into_iter().try_for_each(|(name, value)| set.add_var_attr_f64(CRS, name, vec![value]))
}

fn fill<'a>(
    mut file: FileWriter<'a>,
    definition: &'a DataSet,
    columns: &[(Column, Field)],
    edges_m: &[f64],
) -> Result<(), WriteError> {
    file.set_def(definition, Version::Offset64Bit, 0)?;
    if definition.has_var(DEPTH) {
        let cells = || edges_m.windows(2);
        file.write_var_f64(DEPTH, &cells().map(|cell| cell[0].midpoint(cell[1])).collect::<Vec<_>>())?;
        file.write_var_f64(DEPTH_BOUNDS, &cells().flatten().copied().collect::<Vec<_>>())?;
    }
    for (column, Field { name, .. }) in columns {
        match column {
            Column::Whole(values) => file.write_var_i32(name, values)?,
            Column::Scalar(values) => file.write_var_f64(name, values)?,
            Column::Profile(values) => file.write_var_f32(name, values)?,
            Column::Text(texts) => {
                let length = longest(texts);
                let padded = texts.iter().flat_map(|text| text.bytes().chain(std::iter::repeat(0)).take(length));
                file.write_var_u8(name, &padded.collect::<Vec<_>>())?;
            }
        }
    }
    for container in [CRS, GEOMETRY].into_iter().filter(|name| definition.has_var(name)) {
        file.write_var_i32(container, &[0])?;
    }
    file.close()
}
