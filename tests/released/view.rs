//! `view`, over folders of this release and of 0.1.0.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use crate::common::*;
use serde_json::{Value, json};

pub fn view(folders: &[PathBuf]) -> Daemon {
    let mut command = aipwatch();
    command.arg("view").args(folders).args(["--http", "127.0.0.1:0"]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let viewer = Daemon::spawn(&mut command);
    viewer.wait_for("Ctrl-C");
    viewer
}

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().path());
    paths.map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
}

fn column(list: &Value, key: &str) -> Vec<Value> {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

#[test]
fn the_folders_of_the_first_release_make_one_survey_and_stay_as_they_were() {
    let folders = ["flight", "inversion", "ensemble"].map(|name| fixture("release-0.1.0").join(name));
    let before = folders.each_ref().map(|folder| contents(folder));
    let stored: Vec<Value> = folders.iter().flat_map(|folder| results(folder)).collect();
    let viewer = view(&folders);

    let summaries = &viewer.get("/api/soundings")["soundings"];
    assert_eq!(column(summaries, "fiducial"), column(&json!(stored), "fiducial"));
    for (summary, stored) in summaries.as_array().unwrap().iter().zip(&stored) {
        assert_eq!(summary["conductance_s"], stored["conductance_s"]);
        assert_eq!(&viewer.get(&format!("/api/soundings/{}", summary["sounding"])), stored);
    }
    assert_eq!(column(&viewer.get("/api/survey")["flights"], "name"), ["flight", "inversion", "ensemble"]);
    assert_eq!(viewer.get("/api/alerts")["alerts"][0]["flag"], "gap");
    assert_eq!(column(&viewer.get("/api/summaries?first=0&last=3&step=2"), "sounding"), [0, 2, 3]);
    assert_eq!(viewer.get("/health")["level"], "ok");
    assert!(viewer.stop().contains("inversion is not finished"));
    assert_eq!(folders.each_ref().map(|folder| contents(folder)), before);
}

/// A folder with 40 soundings along one line, of which ten have a dead gate if it `is_faulty`.
fn flight(scratch: &Scratch, name: &str, is_faulty: bool) -> PathBuf {
    let (folder, from) = (scratch.path(name), fixture("release-0.1.0/inversion"));
    std::fs::create_dir(&folder).unwrap();
    std::fs::copy(from.join("settings.toml"), folder.join("settings.toml")).unwrap();
    let mut result = results(&from).remove(0);
    let line = |sounding: u32| {
        let metres = 30.0 * f64::from(sounding);
        (result["sounding"], result["distance_m"], result["easting"]) =
            (sounding.into(), metres.into(), (5e5 + metres).into());
        let dead = json!([{ "flag": "dead", "reason": "zero", "value": 9.0, "limit": 8.0 }]);
        result["findings"] = if is_faulty && (15..25).contains(&sounding) { dead } else { json!([]) };
        format!("{result}\n")
    };
    std::fs::write(folder.join("results.jsonl"), (0..40).map(line).collect::<String>()).unwrap();
    folder
}

#[test]
fn a_later_flight_takes_a_fault_off_the_list() {
    let scratch = Scratch::new("");
    let folders = [flight(&scratch, "monday", true), flight(&scratch, "tuesday", false)];
    assert_eq!(column(&view(&folders[..1]).get("/api/alerts")["reflights"], "length_m"), [870.0]);
    let both = view(&folders).get("/api/alerts");
    assert_eq!((&both["reflights"], column(&both["alerts"], "reflown")), (&json!([]), vec![json!(true)]));
}

#[test]
fn damage_is_named_and_a_wrong_folder_is_refused() {
    let scratch = Scratch::new("");
    let folder = flight(&scratch, "monday", false);
    scratch.write("monday/results.jsonl", &scratch.read("monday/results.jsonl").replacen("\n", "\nrubbish\n", 1));
    let viewer = view(&[folder]);
    assert_eq!(viewer.get("/api/soundings")["soundings"].as_array().unwrap().len(), 40);
    assert!(viewer.get("/health")["warnings"][0].as_str().unwrap().contains("results.jsonl, line 2, is left out"));
    for (folders, words) in [("nowhere", "does not exist"), (".", "has no results.jsonl"), ("monday ./monday", "twice")]
    {
        let refusal = refuse(&mut scratch.command(&format!("view {folders}")));
        assert!(refusal.contains(words), "{refusal}");
    }
}
