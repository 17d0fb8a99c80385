//! How fast each format is read, through `inspect --config`, which decodes every row and sums every gate.
//!
//! `cargo bench --bench read -- [MEGABYTES]`, 200 by default.

#[path = "../tests/common/mod.rs"]
mod common;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::time::Instant;

use common::{Scratch, succeed};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const GATES: usize = 45;
const SCALARS: [&str; 5] = ["line", "fiducial", "easting", "northing", "height"];
const RUNS: usize = 3;

fn main() {
    let megabytes: f64 = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(200.0);
    let scratch = Scratch::new("");
    scratch.write("survey.toml", include_str!("../configs/vtem.toml"));
    let scalars = SCALARS.map(|name| format!("DEFN ST=RECD,RT=;{name}:F15.1\n")).concat();
    scratch.write("gdf2.dfn", &format!("{scalars}DEFN ST=RECD,RT=;Z:{GATES}E15.5\n"));
    let names: Vec<_> =
        SCALARS.map(String::from).into_iter().chain((1..=GATES).map(|gate| format!("Z{gate}"))).collect();

    println!("{:<16}{:>8}{:>8}", "file", "MB", "MB/s");
    type WriteRow = fn(&[String]) -> String;
    let formats: [(&str, String, WriteRow); 4] = [
        ("commas.csv", names.join(","), |fields| fields.join(",")),
        ("semicolons.csv", names.join(";"), |fields| fields.join(";").replace('.', ",")),
        ("geosoft.xyz", format!("/ {}\nLine 1", names.join(" ")), |fields| fields.join("  ")),
        ("gdf2.dat", "COMM".to_owned(), |fields| fields.iter().map(|field| format!("{field:>15}")).collect()),
    ];
    for (name, header, join) in formats {
        let block: String = rows().map(|fields| join(&fields) + "\n").collect();
        let copies = (megabytes * 1e6 / block.len() as f64).ceil() as usize;
        let mut file = BufWriter::new(File::create(scratch.path(name)).unwrap());
        writeln!(file, "{header}").unwrap();
        (0..copies).for_each(|_| file.write_all(block.as_bytes()).unwrap());
        file.flush().unwrap();

        let time_one = |_| {
            let start = Instant::now();
            let summary = succeed(&mut scratch.command(&format!("inspect {name} --config survey.toml")));
            assert!(summary.starts_with(&format!("Samples: {}\n", copies * block.lines().count())), "{summary}");
            start.elapsed().as_secs_f64()
        };
        let (seconds, size_mb) =
            ((0..RUNS).map(time_one).fold(f64::MAX, f64::min), (copies * block.len()) as f64 / 1e6);
        println!("{name:<16}{size_mb:>8.0}{:>8.0}", size_mb / seconds);
        std::fs::remove_file(scratch.path(name)).unwrap();
    }
}

/// Every column is mapped, which is the slowest case.
fn rows() -> impl Iterator<Item = Vec<String>> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    (0..2000).map(move |row| {
        let place = [1.0, 0.1 * f64::from(row), 5e5 + 2.5 * f64::from(row), 6e6, random.random_range(30.0..40.0)];
        let gates = (0..GATES).map(|gate| 70.0 * 0.75_f64.powi(gate as i32) * random.random_range(0.9..1.1));
        place.map(|value| format!("{value:.1}")).into_iter().chain(gates.map(|gate| format!("{gate:.5e}"))).collect()
    })
}
