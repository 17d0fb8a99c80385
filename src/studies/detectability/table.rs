//! A study's findings as tables: grids for people, and CSV.

use std::fmt;

use super::{Findings, Row};

impl Findings {
    pub fn csv(&self) -> anyhow::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        self.rows.iter().try_for_each(|row| writer.serialize(row))?;
        Ok(writer.into_inner()?)
    }

    /// For each basement, a row for each depth and a column for each of `columns`.
    fn grids(
        &self,
        out: &mut fmt::Formatter<'_>,
        (name, columns): (&str, &[f64]),
        cell: impl Fn(f64, f64, f64) -> String,
    ) -> fmt::Result {
        let target = &self.study.target;
        let join = |cell: &dyn Fn(f64) -> String| {
            columns.iter().map(|&column| format!("{:>19}", cell(column))).collect::<String>()
        };
        for &basement in &target.basements_s_per_m {
            writeln!(out, "\nbasement {basement} S/m\n{:>9}{}", "depth m", join(&|column| format!("{name} {column}")))?;
            for &depth_m in &target.depths_m {
                writeln!(out, "{depth_m:>9}{}", join(&|column| cell(basement, depth_m, column)))?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let target = &self.study.target;
        writeln!(out, "ln BFIPD (* passes {} by two errors, > at least, ? unconverged)", self.ip_threshold)?;
        self.grids(out, ("m =", &target.chargeabilities), |basement, depth_m, chargeability| {
            let row = self.row(basement, depth_m, chargeability, 1.0);
            format!("{}{} +/- {:.1}", if row.detected { "* " } else { "" }, row.label(), row.ln_bfipd_se)
        })?;
        writeln!(out, "\nDepth of investigation over the plain target (and information at the target, in nats)")?;
        self.grids(out, ("noise floor x", &target.noise_floors), |basement, depth_m, noise_floor| {
            let Row {
                depth_of_investigation_m, depth_of_investigation_is_lower_bound, target_information_nats, ..
            } = self.row(basement, depth_m, 0.0, noise_floor);
            let bound = if *depth_of_investigation_is_lower_bound { ">" } else { "" };
            format!("{bound}{depth_of_investigation_m:.0} m ({target_information_nats:.1})")
        })
    }
}
