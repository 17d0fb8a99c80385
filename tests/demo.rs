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
fn each_thing_is_one_target_and_the_infill_and_the_fault_are_in_the_right_place() {
    let folder = tempfile::tempdir().unwrap();
    let printed = succeed(&mut demo(folder.path()));
    assert!(printed.contains("chargeable      500 to  800 m"), "{printed}");
    assert!(printed.contains("plate          2500 to 2800 m  | plate"), "{printed}");
    assert!(printed.contains("wire           3125 to 3275 m  | culture"), "{printed}");
    assert!(!printed.contains("MISSED") && !printed.contains("NOTHING"), "{printed}");

    let table = |name: &str| -> Vec<HashMap<String, String>> {
        csv::Reader::from_path(folder.path().join(name)).unwrap().deserialize().map(Result::unwrap).collect()
    };
    let kinds: Vec<_> = table("targets.csv").iter().map(|row| row["kind"].clone()).collect();
    assert_eq!(kinds, ["unexplained", "chargeable", "conductor", "plate", "culture"]);

    // The run-ins of the three bodies overlap, so they share one new line on either side. The wire earns none.
    let rows = table("reflight.csv");
    assert_eq!(rows.len(), 5, "{rows:?}");
    for (flag, true_m) in [("conductor", [100.0, 1450.0]), ("noise", [1800.0, 2100.0])] {
        let row = rows
            .iter()
            .find(|row| row["flags"].split(' ').any(|own| own == flag))
            .unwrap_or_else(|| panic!("no {flag} in {rows:?}"));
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
