//! What the studies' SVG figures share.

use plotters::coord::Shift;
use plotters::prelude::*;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub const LABEL: (&str, u32) = ("sans-serif", 16);
pub const CAPTION: (&str, u32) = ("sans-serif", 18);
pub const GRID: RGBColor = RGBColor(228, 228, 228);
/// Okabe and Ito's colours, which colour-blind eyes can tell apart.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const VERMILION: RGBColor = RGBColor(213, 94, 0);
pub const SERIES: [RGBColor; 7] = [
    BLUE,
    VERMILION,
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    BLACK,
];
const TITLE_HEIGHT: u32 = 36;

/// A titled grid of `count` panels, each of `size` pixels, as the text of an SVG file.
pub fn panels(
    title: &str,
    count: usize,
    columns: usize,
    size: (u32, u32),
    draw: impl Fn(usize, &Area) -> anyhow::Result<()>,
) -> anyhow::Result<String> {
    let (columns, mut svg) = (columns.min(count), String::new());
    let rows = count.div_ceil(columns);
    let whole = (size.0 * columns as u32, size.1 * rows as u32 + TITLE_HEIGHT);
    {
        let root = SVGBackend::with_string(&mut svg, whole).into_drawing_area();
        root.fill(&WHITE)?;
        let (head, body) = root.split_vertically(TITLE_HEIGHT);
        head.draw_text(title, &TextStyle::from(CAPTION), (12, 12))?;
        body.split_evenly((rows, columns))
            .iter()
            .take(count)
            .enumerate()
            .try_for_each(|(index, area)| draw(index, area))?;
        root.present()?;
    }
    Ok(svg)
}
