//! Natural-neighbour interpolation. It passes through the soundings, never overshoots them, and draws on both lines
//! beside a cell however much closer the soundings lie along them.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Context;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::frame::Frame;
use crate::records::Point;
use crate::records::statistics::Tally;

/// The soundings of one cell, averaged, so that two passes over a line leave no streaks.
struct Block {
    /// In cells.
    at: Point2<f64>,
    /// `None` where most of them have no value, as over ground without a conductor.
    value: Option<f64>,
}

impl HasPosition for Block {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.at
    }
}

/// Row after row, with NaN in the empty cells. A quantity that `is_logarithmic` is averaged as its logarithm.
pub fn interpolate(
    frame: &Frame,
    soundings: &[(Point, Option<f64>)],
    is_logarithmic: bool,
) -> anyhow::Result<Vec<f32>> {
    let is_logarithmic = is_logarithmic && soundings.iter().filter_map(|(_, value)| *value).all(|value| value > 0.0);
    let mut cells: BTreeMap<[i64; 2], [Tally; 3]> = BTreeMap::new();
    for &(point, value) in soundings {
        let at = frame.in_cells(point);
        let value = value.map_or(f64::NAN, |value| if is_logarithmic { value.ln() } else { value });
        let tallies = cells.entry([at.x as i64, at.y as i64]).or_default();
        tallies.iter_mut().zip([at.x, at.y, value]).for_each(|(tally, figure)| tally.add(figure));
    }
    let block = |[east, south, values]: [Tally; 3]| {
        let value = values.mean().filter(|_| 2.0 * values.count >= east.count);
        Some(Block { at: Point2::new(east.mean()?, south.mean()?), value })
    };
    let blocks = cells.into_values().filter_map(block).collect();
    let mut mesh = DelaunayTriangulation::<Block>::bulk_load(blocks).context("a position is not a number")?;
    let reach = frame.reach_m / frame.cell_m;
    fence_in(&mut mesh, reach)?;

    let (neighbours, mut weights) = (mesh.natural_neighbor(), Vec::new());
    let mut values = vec![f32::NAN; frame.columns * frame.rows];
    for (row, values) in values.chunks_mut(frame.columns).enumerate() {
        let mut column = 0;
        while column < frame.columns {
            let at = Point2::new(column as f64 + 0.5, row as f64 + 0.5);
            let Some(nearest) = mesh.nearest_neighbor(at) else { break };
            let apart = nearest.position().distance_2(at).sqrt();
            if let Some(own) = nearest.data().value.filter(|_| apart <= reach) {
                neighbours.get_weights(at, &mut weights);
                let known =
                    weights.iter().filter_map(|&(block, weight)| Some((mesh.vertex(block).data().value?, weight)));
                let (sum, total) =
                    known.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + weight * value, total + weight));
                let value = Some(sum / total).filter(|mean| mean.is_finite()).unwrap_or(own);
                values[column] = if is_logarithmic { value.exp() } else { value } as f32;
            }
            // No cell that is closer than this can be within reach.
            column += ((apart - reach) as usize).max(1);
        }
    }
    Ok(values)
}

/// Rings the soundings with posts that have no value, out of reach of every filled cell. Without them, the outer lines
/// would have natural neighbours from far along themselves.
fn fence_in(mesh: &mut DelaunayTriangulation<Block>, reach: f64) -> anyhow::Result<()> {
    let nodes: BTreeSet<[i64; 2]> = mesh
        .vertices()
        .map(|block| [block.position().x, block.position().y].map(|at| (at / reach).round() as i64))
        .collect();
    let around = |&[x, y]: &[i64; 2]| (-3..=3).flat_map(move |east| (-3..=3).map(move |south| [x + east, y + south]));
    let spots: BTreeSet<[i64; 2]> = nodes.iter().flat_map(around).collect();
    let is_clear = |at: &Point2<f64>| {
        mesh.nearest_neighbor(*at).is_some_and(|block| block.position().distance_2(*at) > (2.0 * reach).powi(2))
    };
    let posts: Vec<_> =
        spots.into_iter().map(|[x, y]| Point2::new(x as f64 * reach, y as f64 * reach)).filter(is_clear).collect();
    posts
        .into_iter()
        .try_for_each(|at| mesh.insert(Block { at, value: None }).map(drop))
        .context("a position is not a number")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lines 200 m apart and 1,500 m long, which wander a little.
    fn survey(lines: &[u32], value: impl Fn(Point) -> Option<f64>) -> Vec<(Point, Option<f64>)> {
        let place = |line: u32, step: u32| Point {
            easting: 5e5 + 30.0 * f64::from(step) + 7.0 * f64::from(line),
            northing: 6e6 + 200.0 * f64::from(line) + 4.0 * f64::from(step + line).sin(),
        };
        lines.iter().flat_map(|&line| (0..=50).map(move |step| place(line, step))).map(|at| (at, value(at))).collect()
    }

    /// The value of the cell at a place, and that cell's centre.
    fn gridded(soundings: &[(Point, Option<f64>)]) -> impl Fn(f64, f64) -> (f64, Point) + use<> {
        let points: Vec<Point> = soundings.iter().map(|(point, _)| *point).collect();
        let frame = Frame::around(&points, None, None).unwrap();
        let values = interpolate(&frame, soundings, false).unwrap();
        move |east_m, north_m| {
            let at = frame.in_cells(Point { easting: 5e5 + east_m, northing: 6e6 + north_m });
            let [east_m, south_m] = [at.x, at.y].map(|cells| frame.cell_m * (cells.floor() + 0.5));
            let centre =
                Point { easting: frame.north_west.easting + east_m, northing: frame.north_west.northing - south_m };
            (values[at.y as usize * frame.columns + at.x as usize].into(), centre)
        }
    }

    #[test]
    fn a_plane_comes_back_between_the_lines_and_a_missing_line_stays_empty() {
        let plane = |at: Point| 0.01 * (at.easting - 5e5) - 0.03 * (at.northing - 6e6);
        let grid = gridded(&survey(&[0, 1, 2, 3, 5, 6], |at| Some(plane(at))));
        for (value, centre) in
            [(300.0, 100.0), (700.0, 310.0), (1200.0, 1090.0)].map(|(east_m, north_m)| grid(east_m, north_m))
        {
            assert!((value - plane(centre)).abs() < 1e-3, "{value} at {centre:?}");
        }
        assert!(grid(700.0, 800.0).0.is_nan());
    }

    #[test]
    fn ground_without_a_value_stays_empty_and_one_line_gives_a_strip() {
        let grid = gridded(&survey(&[0, 1, 2], |at| (at.easting < 500_700.0).then_some(40.0)));
        assert!((grid(500.0, 100.0).0 - 40.0).abs() < 1e-4 && grid(900.0, 100.0).0.is_nan());
        let straight: Vec<_> =
            survey(&[0], |_| Some(3.0)).into_iter().map(|(at, value)| (Point { northing: 6e6, ..at }, value)).collect();
        assert_eq!(gridded(&straight)(615.0, 1.0).0, 3.0);
    }

    #[test]
    fn too_many_cells_are_refused_with_a_size_that_will_do() {
        let points: Vec<Point> = survey(&[0, 1, 2], |_| None).into_iter().map(|(point, _)| point).collect();
        let refusal = Frame::around(&points, Some(0.1), None).unwrap_err().to_string();
        assert!(refusal.contains("--cell of 1 m or more"), "{refusal}");
    }
}
