//! Plates and wires, and what a line shows of them.

#[path = "../common/mod.rs"]
mod common;
mod examine;
mod forward;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use aipwatch_engine::{Operator, Site, Sounding};

static VTEM: LazyLock<Operator> = LazyLock::new(|| Operator::fit(&common::system("realistic/vtem")));
static SKYTEM: LazyLock<Operator> = LazyLock::new(|| Operator::fit(&common::system("realistic/skytem")));
static TEMPEST: LazyLock<Operator> = LazyLock::new(|| Operator::fit(&common::system("tempest")));

/// A simulated line of `data/profiles`. Its plates were modelled by LeroiAir, in a conductive host under cover.
struct Profile {
    operator: &'static Operator,
    sites: Vec<Site>,
    truth: BTreeMap<String, f64>,
}

fn profile(line: &str) -> Profile {
    let table = |name: &str| -> Vec<Vec<String>> {
        let text = std::fs::read_to_string(common::data(&format!("profiles/{name}.csv"))).unwrap();
        text.lines().map(|row| row.split(',').map(str::to_owned).collect()).collect()
    };
    let lines = table("lines");
    let row = lines.iter().find(|row| row[1] == line).unwrap();
    let site = |row: &Vec<String>| {
        let values: Vec<f64> = row.iter().map(|value| value.parse().unwrap()).collect();
        let (easting, northing, sounding) = (values[2], values[3], Sounding::at(values[4], values[5..].to_vec()));
        Site { easting, northing, distance_m: easting, stacked_over_m: 0.0, sounding }
    };
    Profile {
        operator: if row[0] == "vtem" { &VTEM } else { &SKYTEM },
        sites: table(&row[0]).iter().filter(|row| row[0] == line).map(site).collect(),
        truth: lines[0].iter().zip(row).filter_map(|(name, value)| Some((name.clone(), value.parse().ok()?))).collect(),
    }
}
