//! An ensemble against depth: the resistivity band, the interfaces, and any chargeability.

use aipwatch_engine::{Earth, Ensemble, Quantiles};
use plotters::prelude::*;

use super::{Cell, profile};
use crate::studies::brief;
use crate::studies::figure::{self, Area, GRID, LABEL};

/// A cell's value, as the 5th, 50th and 95th percentile along the horizontal axis.
type Band = fn(&Cell) -> [f64; 3];

struct Panel {
    name: &'static str,
    band: Band,
    tick: fn(&f64) -> String,
    has_truth: bool,
}

fn percentiles(Quantiles { p05, p50, p95 }: Quantiles) -> [f64; 3] {
    [p05, p50, p95]
}

const PANELS: [Panel; 3] = [
    Panel {
        name: "Resistivity (ohm m)",
        band: |cell| percentiles(cell.resistivity_ohm_m).map(f64::log10),
        tick: |power| if power.fract() == 0.0 { brief(10_f64.powf(*power)) } else { String::new() },
        has_truth: true,
    },
    Panel {
        name: "Probability of an interface in the cell",
        band: |cell| [0.0, cell.interface_probability, cell.interface_probability],
        tick: |value| brief(*value),
        has_truth: false,
    },
    Panel {
        name: "Chargeability",
        band: |cell| percentiles(cell.chargeability),
        tick: |value| brief(*value),
        has_truth: true,
    },
];

/// `ensemble` must not be empty.
pub fn plot(title: &str, ensemble: &Ensemble, truth: Option<&Earth>) -> anyhow::Result<String> {
    let cells = profile(ensemble);
    let truth = truth.map_or_else(Vec::new, |truth| profile(&ensemble.certain_of(truth.clone())));
    let is_chargeable = cells.iter().chain(&truth).any(|cell| cell.chargeability.p95 > 0.0);
    figure::panels(title, 2 + usize::from(is_chargeable), PANELS.len(), (420, 520), |index, area| {
        let panel = &PANELS[index];
        draw(area, panel, &cells, if panel.has_truth { &truth } else { &[] }, index == 0)
    })
}

fn draw(area: &Area, panel: &Panel, cells: &[Cell], truth: &[Cell], is_first: bool) -> anyhow::Result<()> {
    let values = cells.iter().chain(truth).flat_map(panel.band);
    let (low, high) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    let across = if is_first { low.floor()..high.floor() + 1.0 } else { 0.0..(1.05 * high).max(0.01) };
    let max_depth_m = cells.last().map_or(1.0, |cell| cell.depth_range_m[1]);
    let mut chart = ChartBuilder::on(area)
        .margin(12)
        .margin_right(28)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d(across, -max_depth_m..0.0)?;
    let mut mesh = chart.configure_mesh();
    mesh.label_style(LABEL).bold_line_style(GRID).max_light_lines(0).x_labels(7).x_desc(panel.name).y_desc("Depth (m)");
    mesh.x_label_formatter(&panel.tick).y_label_formatter(&|height| brief(height.abs())).draw()?;

    let steps = |cells: &[Cell], percentile: usize| -> Vec<(f64, f64)> {
        let ends = |cell: &Cell| cell.depth_range_m.map(|depth_m| ((panel.band)(cell)[percentile], -depth_m));
        cells.iter().flat_map(ends).collect()
    };
    let outline: Vec<_> = steps(cells, 0).into_iter().chain(steps(cells, 2).into_iter().rev()).collect();
    let shade = figure::BLUE.mix(0.25).filled();
    let key = chart.draw_series([Polygon::new(outline, shade)])?;
    key.label("90% band").legend(move |(x, y)| Rectangle::new([(x, y - 5), (x + 18, y + 5)], shade));
    for (name, cells, colour) in [("median", cells, figure::BLUE), ("truth", truth, figure::VERMILION)] {
        if !cells.is_empty() {
            let key = chart.draw_series(LineSeries::new(steps(cells, 1), colour.stroke_width(2)))?;
            key.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
        }
    }
    if is_first {
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::UpperLeft).label_font(LABEL).background_style(WHITE.mix(0.8)).draw()?;
    }
    Ok(())
}
