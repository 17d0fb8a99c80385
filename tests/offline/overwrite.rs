//! No command replaces a file that it did not write. A new kind of output is covered once its command is listed here.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::common::*;

const THEIRS: &str = "LINE,X,Y\n10,500000,6000000\n";
const QUICK: &str = "--config survey.toml --effort 0.005";

/// Every file under a folder, with its content.
fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths
        .flat_map(
            |path| if path.is_dir() { files(&path) } else { [(path.clone(), std::fs::read(path).unwrap())].into() },
        )
        .collect()
}

fn inverted() -> Scratch {
    let scratch = Scratch::new("");
    scratch.write("line.csv", &rows(0..4));
    succeed(&mut scratch.command(&format!("invert line.csv {QUICK} --ensemble --out results")));
    scratch
}

#[track_caller]
fn runs(scratch: &Scratch, arguments: &str) {
    let output = scratch.command(arguments).output().unwrap();
    assert_ne!(output.status.code(), Some(2), "{arguments}: {}", text(&output.stderr));
}

#[test]
fn every_file_of_every_command_is_replaced_only_if_it_is_its_own() {
    let scratch = inverted();
    runs(&scratch, "simulate --config survey.toml --out high --lines 1 --length 300 --barren");
    let export = |extension| format!("export results --utm-zone 54south --out out/e.{extension}");
    let others = [
        format!("invert line.csv {QUICK} --out out"),
        format!("detectability {QUICK} --depth 20 --chargeability 0 --noise-floor 1 --out out"),
        "merge results --out out".into(),
        "qa line.csv --config survey.toml --quick --out out".into(),
        "calibrate high/flight.csv --config high/survey.toml --out out/new.toml".into(),
        "simulate --config survey.toml --lines 1 --length 300 --barren --out out".into(),
        "ask results --plot out/a.svg".into(),
        "manual --out out".into(),
    ];
    for command in ["csv", "dat", "geojson", "nc"].map(export).into_iter().chain(others) {
        let out = scratch.path("out");
        std::fs::create_dir(&out).unwrap();
        runs(&scratch, &command);
        runs(&scratch, &command);
        let written = files(&out);
        // One page stands for all. The results of a folder are mended, and not replaced, where they are damaged.
        let is_tried =
            |path: &&PathBuf| !path.to_string_lossy().contains("aipwatch-") && !path.ends_with("results.jsonl");
        for path in written.keys().filter(is_tried) {
            std::fs::write(path, THEIRS).unwrap();
            let (before, said) = (files(&out), refuse(&mut scratch.command(&command)));
            let name = path.file_name().unwrap().to_str().unwrap();
            assert!(said.contains(name) && said.contains("--overwrite"), "{command}: {said}");
            assert!(files(&out) == before, "{command} changed a file while it refused {name}");
            std::fs::write(path, &written[path]).unwrap();
        }
        written.keys().for_each(|path| std::fs::write(path, THEIRS).unwrap());
        runs(&scratch, &format!("{command} --overwrite"));
        assert!(files(&out).values().all(|content| !content.starts_with(THEIRS.as_bytes())), "{command}");
        std::fs::remove_dir_all(out).unwrap();
    }
}

#[test]
fn the_lists_of_a_folder_belong_to_one_command() {
    let scratch = inverted();
    let qa = "qa line.csv --config survey.toml --quick --out";
    assert!(refuse(&mut scratch.command(&format!("{qa} results"))).contains("belongs to the results of `invert`"));
    assert!(!scratch.path("results/qa.html").exists());
    runs(&scratch, &format!("{qa} flight"));
    assert!(refuse(&mut scratch.command(&format!("invert line.csv {QUICK} --out flight"))).contains("of `qa`"));
    assert!(refuse(&mut scratch.run("--udp 127.0.0.1:0")).contains("of `qa`"));
    assert!(refuse(&mut scratch.command("export results --out results/reflight.csv")).contains("reflight.csv"));
    runs(&scratch, &format!("{qa} results --overwrite"));
}

#[test]
fn another_run_is_dropped_only_on_request() {
    let scratch = inverted();
    let command = format!("invert line.csv {QUICK} --seed 2 --out results");
    assert!(refuse(&mut scratch.command(&command)).contains("--overwrite"));
    let before = results(&scratch.path("results"));
    runs(&scratch, &format!("{command} --overwrite"));
    let after = result_lines(&scratch.path("results"));
    assert!(after.len() == 1 && after[0]["seed"] != before[0]["seed"]);
}

#[test]
fn a_new_flight_spares_the_users_settings_and_one_that_goes_on_keeps_a_copy() {
    let (scratch, udp) = (Scratch::new(""), "--udp 127.0.0.1:0");
    std::fs::create_dir(scratch.flight()).unwrap();
    scratch.write("flight/settings.toml", &scratch.read("survey.toml"));
    assert!(refuse(&mut scratch.run(udp)).contains("settings.toml"));
    assert_eq!(files(&scratch.flight()).len(), 1);
    Daemon::start(&mut scratch.run(&format!("{udp} --overwrite"))).stop();
    scratch.write("flight/reflight.csv", THEIRS);
    assert!(Daemon::start(&mut scratch.run(udp)).stop().contains("is kept as"));
    assert!(files(&scratch.flight()).values().any(|content| content == THEIRS.as_bytes()));
    let invert = format!("invert flight {QUICK} --out flight --overwrite");
    assert!(refuse(&mut scratch.command(&invert)).contains("flight"));
}

#[test]
fn the_samples_of_a_flight_outlast_any_damage_to_their_header() {
    let (scratch, udp) = (Scratch::new(""), "--udp 127.0.0.1:0 --wire text");
    let daemon = Daemon::start(&mut scratch.run(udp));
    daemon.send_rows(0..4);
    daemon.stop();
    let path = scratch.path("flight/samples.bin");
    let mut log = std::fs::read(&path).unwrap();
    log[..16].fill(0);
    std::fs::write(&path, &log).unwrap();
    assert!(Daemon::start(&mut scratch.run(udp)).stop().contains("resuming the flight: 4 samples"));

    log[..16].fill(b'?');
    std::fs::write(&path, &log).unwrap();
    for is_alone in [false, true] {
        if is_alone {
            files(&scratch.flight()).keys().filter(|&other| *other != path).try_for_each(std::fs::remove_file).unwrap();
        }
        assert!(refuse(&mut scratch.run(&format!("{udp} --overwrite"))).contains("samples.bin"));
        assert!(std::fs::read(&path).unwrap() == log);
    }
}

#[test]
fn a_copy_of_a_folders_settings_or_results_is_the_users() {
    let scratch = inverted();
    for name in ["settings.toml", "results.jsonl"] {
        let (folder, copy) = (scratch.path("job"), format!("job/{name}"));
        std::fs::create_dir(&folder).unwrap();
        scratch.write(&copy, &scratch.read(&format!("results/{name}")));
        let (before, command) = (files(&folder), format!("invert line.csv {QUICK} --out job"));
        let said = refuse(&mut scratch.command(&command));
        assert!(said.contains(name) && said.contains("--overwrite") && files(&folder) == before, "{said}");
        runs(&scratch, &format!("{command} --overwrite"));
        std::fs::remove_dir_all(folder).unwrap();
    }
}

#[test]
fn a_report_of_the_first_release_is_replaced() {
    let scratch = inverted();
    std::fs::create_dir(scratch.path("qa")).unwrap();
    for name in
        ["qa.json", "flight/reflight.csv", "flight/reflight.geojson", "flight/reflight.gpx", "flight/reflight.kml"]
    {
        let from = fixture("release-0.1.0").join(name);
        std::fs::copy(&from, scratch.path("qa").join(from.file_name().unwrap())).unwrap();
    }
    runs(&scratch, "qa line.csv --config survey.toml --quick --out qa");
}

#[test]
fn an_export_without_a_zone_leaves_no_zone_of_ours_beside_it() {
    let scratch = inverted();
    runs(&scratch, "export results --out e.dat --utm-zone 54south");
    runs(&scratch, "export results --out e.dat");
    assert!(!scratch.path("e.prj").exists() && !scratch.path("e.met").exists());
    scratch.write("e.prj", THEIRS);
    let said = text(&scratch.command("export results --out e.csv").output().unwrap().stderr);
    assert!(said.contains("e.prj") && scratch.read("e.prj") == THEIRS, "{said}");
}
