//! A grid as one band of a GeoTIFF (OGC 19-008r4), with GDAL's tags for the band's name, unit and empty cells.

use std::io::Cursor;
use std::path::Path;

use html_escape::encode_text;
use tiff::encoder::colortype::Gray32Float;
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder};
use tiff::tags::Tag;

use super::{Frame, Layer};
use crate::formats::export::projection::epsg_code;
use crate::formats::overwrite::{OutputFile, Signature, write_bytes};
use crate::records::UtmZone;

const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// GeoKeys, and the values that we give them.
const MODEL_TYPE: u16 = 1024;
const PROJECTED: u16 = 1;
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_AREA: u16 = 1;
const PROJECTED_CRS: u16 = 3072;

pub fn grid_file(out: &Path) -> OutputFile {
    OutputFile::new(out, Signature::Holds(&["aipwatch ", "<GDALMetadata>"]))
}

/// Without a `zone` the grid is placed in the survey's own coordinates, and names no system.
pub fn write_grid(
    out: &Path,
    frame: &Frame,
    values: &[f32],
    layer: &Layer,
    zone: Option<UtmZone>,
) -> anyhow::Result<()> {
    let mut bytes = Cursor::new(Vec::new());
    let mut tiff = TiffEncoder::new(&mut bytes)?.with_compression(Compression::Deflate(DeflateLevel::Fast));
    let mut image = tiff.new_image::<Gray32Float>(frame.columns.try_into()?, frame.rows.try_into()?)?;
    let tags = image.encoder();
    tags.write_tag(Tag::Software, format!("aipwatch {}", crate::records::RELEASE).as_str())?;
    tags.write_tag(Tag::ImageDescription, layer.meaning.as_str())?;
    let items = [("DESCRIPTION", "description", layer.name.as_str()), ("UNITTYPE", "unittype", layer.unit)].map(
        |(name, role, text)| format!(r#"<Item name="{name}" sample="0" role="{role}">{}</Item>"#, encode_text(text)),
    );
    tags.write_tag(GDAL_METADATA, format!("<GDALMetadata>{}</GDALMetadata>", items.concat()).as_str())?;
    tags.write_tag(Tag::GdalNodata, "nan")?;
    tags.write_tag(Tag::ModelPixelScaleTag, &[frame.cell_m, frame.cell_m, 0.0][..])?;
    tags.write_tag(
        Tag::ModelTiepointTag,
        &[0.0, 0.0, 0.0, frame.north_west.easting, frame.north_west.northing, 0.0][..],
    )?;
    if let Some(zone) = zone {
        let keys =
            [(MODEL_TYPE, PROJECTED), (RASTER_TYPE, PIXEL_IS_AREA), (PROJECTED_CRS, epsg_code(zone).try_into()?)];
        let directory = [[1, 1, 0, keys.len() as u16]].into_iter().chain(keys.map(|(key, value)| [key, 0, 1, value]));
        tags.write_tag(Tag::GeoKeyDirectoryTag, directory.flatten().collect::<Vec<u16>>().as_slice())?;
    }
    image.write_data(values)?;
    write_bytes(out, bytes.into_inner())
}
