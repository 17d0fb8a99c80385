//! The cells of a grid, and how far from a sounding they are filled.

use anyhow::{Context, ensure};
use spade::{DelaunayTriangulation, Point2, Triangulation};

use crate::records::Point;
use crate::records::statistics::median;

/// A block 140 km square at 20 m. The values take 200 MB.
const MAX_CELLS: f64 = 50e6;
/// Of the line spacing. Half would leave holes wherever two lines wander apart, and all of it would hide a missing line.
const REACH_SHARE: f64 = 0.75;
/// The custom in airborne surveys.
const CELLS_BETWEEN_LINES: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Frame {
    /// The outer corner of the first cell. Rows run from north to south.
    pub north_west: Point,
    pub cell_m: f64,
    pub columns: usize,
    pub rows: usize,
    /// A cell further than this from every sounding stays empty.
    pub reach_m: f64,
}

impl Frame {
    /// What is not given follows from the spacing of the soundings and of their lines.
    pub fn around(points: &[Point], cell_m: Option<f64>, reach_m: Option<f64>) -> anyhow::Result<Self> {
        let [step_m, between_lines_m] = spacings_m(points)?;
        let cell_m = cell_m.unwrap_or_else(|| round((between_lines_m / CELLS_BETWEEN_LINES).max(step_m)));
        // A cell that holds a sounding is always filled.
        let reach_m = reach_m.unwrap_or(REACH_SHARE * between_lines_m.max(step_m)).max(REACH_SHARE * cell_m);
        let edges = |axis: fn(&Point) -> f64| {
            let (least, most) = points
                .iter()
                .map(axis)
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), at| (least.min(at), most.max(at)));
            [((least - reach_m) / cell_m).floor(), ((most + reach_m) / cell_m).ceil()]
        };
        let ([west, east], [south, north]) = (edges(|at| at.easting), edges(|at| at.northing));
        let (columns, rows) = (east - west, north - south);
        ensure!(
            columns * rows <= MAX_CELLS,
            "cells of {cell_m} m over {:.1} by {:.1} km would be {:.0} million, and a grid may have {:.0} million; give a \
             --cell of {} m or more",
            columns * cell_m / 1000.0,
            rows * cell_m / 1000.0,
            columns * rows / 1e6,
            MAX_CELLS / 1e6,
            (1.01 * cell_m * (columns * rows / MAX_CELLS).sqrt()).ceil()
        );
        let north_west = Point { easting: west * cell_m, northing: north * cell_m };
        Ok(Self { north_west, cell_m, columns: columns as usize, rows: rows as usize, reach_m })
    }

    /// In cells east and south of the corner.
    pub fn in_cells(&self, point: Point) -> Point2<f64> {
        let (east_m, south_m) = (point.easting - self.north_west.easting, self.north_west.northing - point.northing);
        Point2::new(east_m / self.cell_m, south_m / self.cell_m)
    }
}

/// Between soundings, and between lines. Most triangles of a survey have two corners on one line and the third on the
/// next, so those are their shortest side and their height over it.
fn spacings_m(points: &[Point]) -> anyhow::Result<[f64; 2]> {
    let corners = points.iter().map(|at| spade::mitigate_underflow(Point2::new(at.easting, at.northing))).collect();
    let mesh = DelaunayTriangulation::<Point2<f64>>::bulk_load(corners).context("a position is not a number")?;
    let to_nearest_m = mesh
        .vertices()
        .filter_map(|corner| Some(corner.out_edges().map(|edge| edge.length_2()).reduce(f64::min)?.sqrt()));
    let step_m = median(to_nearest_m).context("a grid needs soundings at two places or more")?;
    let heights_m = mesh.inner_faces().map(|face| {
        2.0 * face.area()
            / face.adjacent_edges().map(|edge| edge.length_2()).into_iter().fold(f64::INFINITY, f64::min).sqrt()
    });
    Ok([step_m, median(heights_m).unwrap_or(0.0)])
}

/// To one significant figure.
fn round(metres: f64) -> f64 {
    let unit_m = 10_f64.powf(metres.log10().floor());
    (metres / unit_m).round() * unit_m
}
