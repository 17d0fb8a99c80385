//! What `ask` asks of an ensemble, and the answers.

mod plot;
mod span;

use std::fmt;

use aipwatch_engine::{Earth, Ensemble, Quantiles};
use serde::Serialize;

use super::brief;
use crate::records::{Station, printable};
pub use plot::plot;
use span::Condition;
pub use span::depths;

const PROFILE_CELLS: usize = 80;

#[derive(clap::Args)]
pub struct Questions {
    /// Keep only earths within these bounds, in ohm m, all through these depths, in m: 0..350=500.. is ice
    #[arg(long, value_name = "TOP..BASE=LOW..HIGH")]
    given_resistivity: Vec<Condition>,
    /// Keep only earths whose chargeability is within these bounds all through these depths
    #[arg(long, value_name = "TOP..BASE=LOW..HIGH")]
    given_chargeability: Vec<Condition>,
    /// The conductance between two depths, in m
    #[arg(long, value_name = "TOP..BASE", value_parser = span::depths)]
    conductance: Vec<[f64; 2]>,
    /// The resistivity of the pore fluid at this depth, in m, by Archie's law
    #[arg(long, value_name = "DEPTH", value_parser = span::depth, requires = "porosity")]
    pore_fluid: Vec<f64>,
    /// For --pore-fluid, as a share from 0 to 1
    #[arg(long, value_name = "SHARE", value_parser = span::porosity, requires = "pore_fluid")]
    porosity: Option<f64>,
    /// For --pore-fluid: Archie's exponent m
    #[arg(long, value_name = "M", default_value_t = 2.0, value_parser = span::cementation, requires = "pore_fluid")]
    cementation: f64,
    /// Resistivity, chargeability and interfaces against depth [default: if nothing else is asked]
    #[arg(long)]
    profile: bool,
}

/// All that was asked of one sounding. The field names are the JSON names that users rely on.
#[derive(Serialize)]
pub struct Answers {
    sounding: u64,
    line: String,
    fiducial: f64,
    earths: usize,
    /// How many meet the conditions, and how many of those differ.
    pub kept: usize,
    pub distinct: usize,
    conductance: Vec<ConductanceAnswer>,
    pore_fluid: Vec<PoreFluid>,
    profile: Vec<Cell>,
    /// The share of the profile's cells at whose middle the truth lies inside the 90% band.
    #[serde(skip_serializing_if = "Option::is_none")]
    truth_inside_band: Option<f64>,
}

#[derive(Serialize)]
struct ConductanceAnswer {
    depth_range_m: [f64; 2],
    conductance_s: Quantiles,
}

#[derive(Serialize)]
struct PoreFluid {
    depth_m: f64,
    resistivity_ohm_m: Quantiles,
}

#[derive(Serialize)]
pub struct Cell {
    depth_range_m: [f64; 2],
    /// At the cell's middle.
    resistivity_ohm_m: Quantiles,
    chargeability: Quantiles,
    interface_probability: f64,
}

impl Questions {
    /// Removes the earths that break a condition.
    pub fn condition(&self, ensemble: &mut Ensemble) {
        self.given_resistivity.iter().for_each(|given| ensemble.require_resistivity(given.depths_m, given.bounds));
        self.given_chargeability.iter().for_each(|given| ensemble.require_chargeability(given.depths_m, given.bounds));
    }

    /// `ensemble` is what the conditions have left of `earths`.
    pub fn answer(&self, station: &Station, earths: usize, ensemble: &Ensemble, truth: Option<&Earth>) -> Answers {
        let conductance = |&depth_range_m: &[f64; 2]| {
            Some(ConductanceAnswer { depth_range_m, conductance_s: ensemble.conductance_s(depth_range_m)? })
        };
        let pore_fluid = |&depth_m: &f64| {
            let resistivity_ohm_m = ensemble.pore_fluid_resistivity_ohm_m(depth_m, self.porosity?, self.cementation)?;
            Some(PoreFluid { depth_m, resistivity_ohm_m })
        };
        let wants_profile = self.profile || (self.conductance.is_empty() && self.pore_fluid.is_empty());
        Answers {
            sounding: station.sounding,
            line: station.line.clone(),
            fiducial: station.fiducial,
            earths,
            kept: ensemble.count(),
            distinct: ensemble.distinct(),
            conductance: self.conductance.iter().filter_map(conductance).collect(),
            pore_fluid: self.pore_fluid.iter().filter_map(pore_fluid).collect(),
            profile: if wants_profile { profile(ensemble) } else { Vec::new() },
            truth_inside_band: truth.map(|truth| share_inside_band(ensemble, truth)),
        }
    }
}

/// Empty if the ensemble is.
fn profile(ensemble: &Ensemble) -> Vec<Cell> {
    let cell = |index: usize| {
        let depth_range_m = [index, index + 1].map(|edge| ensemble.max_depth_m() * edge as f64 / PROFILE_CELLS as f64);
        let middle_m = f64::midpoint(depth_range_m[0], depth_range_m[1]);
        Some(Cell {
            depth_range_m,
            resistivity_ohm_m: ensemble.resistivity_ohm_m(middle_m)?,
            chargeability: ensemble.chargeability(middle_m)?,
            interface_probability: ensemble.interface_probability(depth_range_m)?,
        })
    };
    (0..PROFILE_CELLS).filter_map(cell).collect()
}

fn share_inside_band(ensemble: &Ensemble, truth: &Earth) -> f64 {
    let pairs = profile(ensemble).into_iter().zip(profile(&ensemble.certain_of(truth.clone())));
    let inside = pairs.filter(|(found, truth)| {
        (found.resistivity_ohm_m.p05..=found.resistivity_ohm_m.p95).contains(&truth.resistivity_ohm_m.p50)
    });
    inside.count() as f64 / PROFILE_CELLS as f64
}

fn interval(Quantiles { p05, p50, p95 }: Quantiles) -> String {
    format!("{} ({} to {})", brief(p50), brief(p05), brief(p95))
}

impl Answers {
    pub fn place(&self) -> String {
        format!("sounding {}, line {}, fiducial {}", self.sounding, printable(&self.line), self.fiducial)
    }
}

/// For people: each value is a median with its 90% interval.
impl fmt::Display for Answers {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}: {} of {} earths, {} distinct", self.place(), self.kept, self.earths, self.distinct)?;
        for ConductanceAnswer { depth_range_m: [top_m, base_m], conductance_s } in &self.conductance {
            writeln!(out, "  conductance from {top_m} to {base_m} m: {} S", interval(*conductance_s))?;
        }
        for PoreFluid { depth_m, resistivity_ohm_m } in &self.pore_fluid {
            writeln!(out, "  pore fluid at {depth_m} m: {} ohm m", interval(*resistivity_ohm_m))?;
        }
        if let Some(share) = self.truth_inside_band {
            writeln!(out, "  the true resistivity is inside the 90% band at {:.0}% of depths", 100.0 * share)?;
        }
        if !self.profile.is_empty() {
            writeln!(
                out,
                "  {:<16}{:<32}{:<28}interface",
                "depth m", "resistivity ohm m (90%)", "chargeability (90%)"
            )?;
        }
        for cell in &self.profile {
            let depths = cell.depth_range_m.map(|depth_m| format!("{depth_m:.1}")).join(" to ");
            let Quantiles { p05, p50, p95 } = cell.chargeability;
            let (resistivity, chargeability) =
                (interval(cell.resistivity_ohm_m), format!("{p50:.2} ({p05:.2} to {p95:.2})"));
            writeln!(out, "  {depths:<16}{resistivity:<32}{chargeability:<28}{:.3}", cell.interface_probability)?;
        }
        Ok(())
    }
}
