//! A study's findings as figures, with a panel for each basement.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Findings;
use crate::studies::brief;
use crate::studies::figure::{self, Area, CAPTION, GRID, LABEL, SERIES};

/// ln BFIPD at which the colours are fullest.
const COLOUR_RANGE: [f64; 2] = [-4.0, 20.0];
const PANEL: (u32, u32) = (480, 360);

impl Findings {
    /// Each cell carries its number, so the colours need no key.
    pub fn bfipd_figure(&self) -> anyhow::Result<String> {
        let title = format!("ln BFIPD (boxed: passes {}; > at least; ? unconverged)", self.ip_threshold);
        self.by_basement(&title, |area, basement| self.draw_bfipd(area, basement))
    }

    pub fn depth_figure(&self) -> anyhow::Result<String> {
        self.by_basement("Depth of investigation over the plain target", |area, basement| {
            self.draw_depths(area, basement)
        })
    }

    fn by_basement(&self, title: &str, draw: impl Fn(&Area, f64) -> anyhow::Result<()>) -> anyhow::Result<String> {
        let target = &self.study.target;
        let size = (
            PANEL.0.max(100 + 50 * target.chargeabilities.len() as u32),
            PANEL.1.max(100 + 22 * target.depths_m.len() as u32),
        );
        figure::panels(title, target.basements_s_per_m.len(), 2, size, |index, area| {
            let basement = target.basements_s_per_m[index];
            draw(&area.titled(&format!("Basement {basement} S/m"), CAPTION)?, basement)
        })
    }

    fn draw_bfipd(&self, area: &Area, basement: f64) -> anyhow::Result<()> {
        let target = &self.study.target;
        let (columns, rows) = (&target.chargeabilities, target.depths_m.iter().copied().rev().collect::<Vec<_>>());
        let cells = |values: &[f64]| -0.5..values.len() as f64 - 0.5;
        let mut chart = frame(area).build_cartesian_2d(cells(columns), cells(&rows))?;
        let name = |values: &[f64], at: f64| {
            let value = values.get(at.round() as usize).filter(|_| (at - at.round()).abs() < 1e-6);
            value.map_or_else(String::new, f64::to_string)
        };
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh().label_style(LABEL).x_labels(columns.len() + 1).y_labels(rows.len() + 1);
        mesh.x_desc("Chargeability").y_desc("Depth of the target's top (m)");
        mesh.x_label_formatter(&|&at| name(columns, at)).y_label_formatter(&|&at| name(&rows, at)).draw()?;
        for (y, &depth_m) in (0..).map(f64::from).zip(&rows) {
            for (x, &chargeability) in (0..).map(f64::from).zip(columns) {
                let row = self.row(basement, depth_m, chargeability, 1.0);
                let square = |half: f64| [(x - half, y - half), (x + half, y + half)];
                chart.draw_series([Rectangle::new(square(0.5), colour(row.ln_bfipd).filled())])?;
                chart.draw_series(row.detected.then(|| Rectangle::new(square(0.44), BLACK.stroke_width(1))))?;
                let centred = TextStyle::from(LABEL).pos(Pos::new(HPos::Center, VPos::Center));
                chart.draw_series([Text::new(row.label(), (x, y), centred)])?;
            }
        }
        Ok(())
    }

    fn draw_depths(&self, area: &Area, basement: f64) -> anyhow::Result<()> {
        let target = &self.study.target;
        let floors = &target.noise_floors;
        let deepest_m = self.rows.iter().map(|row| f64::from(row.depth_of_investigation_m)).fold(1.0, f64::max);
        // The room on the right is for the legend.
        let (least, most) = (floors[0] / 1.5, floors[floors.len() - 1] * 1.5);
        let mut chart = frame(area)
            .build_cartesian_2d((least..most * (most / least).powf(0.4)).log_scale(), -1.05 * deepest_m..0.0)?;
        let mut mesh = chart.configure_mesh();
        mesh.label_style(LABEL).bold_line_style(GRID).max_light_lines(0).x_labels(6).y_labels(6);
        mesh.x_desc("Noise floor, as a factor on the additive noise").y_desc("Depth of investigation (m)");
        mesh.x_label_formatter(&|&floor| brief(floor)).y_label_formatter(&|height| brief(height.abs())).draw()?;
        for (&depth_m, &colour) in target.depths_m.iter().zip(SERIES.iter().cycle()) {
            let point =
                |&floor: &f64| (floor, -f64::from(self.row(basement, depth_m, 0.0, floor).depth_of_investigation_m));
            let key = chart.draw_series(
                LineSeries::new(floors.iter().map(point), colour.filled().stroke_width(2)).point_size(3),
            )?;
            key.label(format!("top {depth_m} m"))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
        }
        let mut legend = chart.configure_series_labels();
        Ok(legend
            .position(SeriesLabelPosition::LowerRight)
            .label_font(LABEL)
            .background_style(WHITE.mix(0.8))
            .draw()?)
    }
}

fn frame<'a, 'b, 'c>(area: &'a Area<'c>) -> ChartBuilder<'a, 'b, SVGBackend<'c>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin(10).x_label_area_size(44).y_label_area_size(56);
    builder
}

/// White at even odds, towards blue for plain ground and vermilion for chargeable.
fn colour(ln_bfipd: f64) -> RGBAColor {
    let (hue, fullest) =
        if ln_bfipd < 0.0 { (figure::BLUE, COLOUR_RANGE[0]) } else { (figure::VERMILION, COLOUR_RANGE[1]) };
    hue.mix(0.7 * (ln_bfipd / fullest).min(1.0).powf(0.75))
}
