//! The bare kernel, for `python_forward.py`, which reads this process's CPU time.
//!
//! Its arguments are a settings file and a JSON list of earths. For each line of input, which is a height, it makes
//! one pass over the earths and prints the sum of their first gates.

use std::path::Path;

use aipwatch::library::LoadedSettings;
use aipwatch_engine::{Earth, InstructionSet};

fn main() -> anyhow::Result<()> {
    let [_, settings, earths] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("benches/python_forward.py runs this");
        return Ok(());
    };
    let settings = LoadedSettings::load(Path::new(settings))?;
    let earths: Vec<Earth> = serde_json::from_slice(&std::fs::read(earths)?)?;
    for line in std::io::stdin().lines() {
        let layers = earths[0].conductivity_s_per_m.len();
        let mut model = settings.operator().at_height(line?.parse::<f64>()?, layers, InstructionSet::best());
        println!("{}", earths.iter().map(|earth| f64::from(model.gates(earth)[0])).sum::<f64>());
    }
    Ok(())
}
