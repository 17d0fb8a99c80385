//! The demo, without its page. tests/page covers it with the page.

mod common;

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use common::{aipwatch, refuse, succeed};

fn demo(out: &Path) -> Command {
    let mut command = aipwatch();
    command.args(["demo", "--no-http", "--speed", "20", "--effort", "0.1", "--out"]).arg(out);
    command
}

#[test]
fn the_bodies_make_one_run_and_the_fault_another_in_the_right_place() {
    let folder = tempfile::tempdir().unwrap();
    let printed = succeed(&mut demo(folder.path()));
    assert!(printed.contains("chargeable      500 to  800 m"), "{printed}");
    assert!(!printed.contains("MISSED") && !printed.contains("NOTHING"), "{printed}");

    let mut list = csv::Reader::from_path(folder.path().join("reflight.csv")).unwrap();
    let rows: Vec<HashMap<String, String>> = list.deserialize().map(Result::unwrap).collect();
    // The run-ins of the bodies overlap, so they share one new line on either side.
    assert_eq!(rows.len(), 3, "{rows:?}");
    // The confined body is peaked, so its alert starts between its edge at 100 m and its middle at 220 m.
    for (flag, true_m) in [("ip body conductor", [160.0, 1450.0]), ("noise", [1800.0, 2100.0])] {
        let row = rows.iter().find(|row| row["flags"] == flag).unwrap_or_else(|| panic!("no {flag} in {rows:?}"));
        // The fiducial is the time in seconds, at 25 m/s.
        for (column, true_m) in ["first_fiducial", "last_fiducial"].into_iter().zip(true_m) {
            assert!((25.0 * row[column].parse::<f64>().unwrap() - true_m).abs() <= 90.0, "{row:?}");
        }
    }
}

#[test]
fn a_folder_in_use_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("results.jsonl"), "a real flight").unwrap();
    assert!(refuse(&mut demo(folder.path())).contains("is not empty"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}
