//! `invert`, `merge`, `forward` and the operator cache.

#[path = "../common/mod.rs"]
mod common;
mod effort;
mod guesses;
mod inspect;
mod overwrite;
mod slips;
mod spikes;
mod surveys;
mod targets;

use common::*;

fn survey(rows: &str) -> Scratch {
    let scratch = Scratch::new("");
    scratch.write("line.csv", rows);
    scratch
}

fn invert(scratch: &Scratch, more: &str) -> std::process::Command {
    scratch.command(&format!("invert line.csv --config survey.toml --effort {LEAST_EFFORT} {more}"))
}

#[test]
fn results_follow_the_seed_and_not_the_threads() {
    let scratch = survey(&rows(0..24));
    let run = |more: &str| succeed(&mut invert(&scratch, &format!("--json {more}")));
    let one = run("--threads 1");
    assert_eq!((json_lines(&one).len(), samples_in(&json_lines(&one))), (6, 24));
    assert_eq!(run("--threads 4"), one);
    assert_ne!(json_lines(&run("--seed 2"))[0]["ln_bfipd"], json_lines(&one)[0]["ln_bfipd"]);
}

#[test]
fn chosen_soundings_keep_their_results() {
    let scratch =
        survey(&(rows(0..8) + &rows(8..20).lines().map(|row| format!("8{}\n", &row[1..])).collect::<String>()));
    let run = |more: &str| json_lines(&succeed(&mut invert(&scratch, &format!("--json {more}"))));
    let all = run("");
    assert_eq!(run("--line 8"), all[2..]);
    assert_eq!(run("--fiducial 5,15..16"), [&all[1..2], &all[3..]].concat());
    assert_eq!(run("--line 7 --fiducial 6..99 --spacing 0").len(), 2);
    assert!(refuse(&mut invert(&scratch, "--line 9")).contains("no sounding of line.csv"));
}

#[test]
fn a_bad_row_is_named_and_the_rest_are_inverted() {
    let scratch = survey(&(rows(0..5) + "7,5,1.25\n" + &rows(6..9)));
    let output = invert(&scratch, "").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(text(&output.stderr).contains("line 6"), "{}", text(&output.stderr));
    let table = text(&output.stdout);
    assert!(table.contains("ln BFIPD") && table.lines().count() == 4, "{table}");
}

#[test]
fn an_interrupted_run_goes_on_to_the_same_file() {
    let scratch = survey(&rows(0..24));
    let printed = succeed(&mut invert(&scratch, "--out out --json"));
    assert_eq!(scratch.read("out/results.jsonl"), printed);

    // A mark in a kept result shows that it is not found again.
    let marked = printed.replacen("\"seed\":1,", "\"seed\":9,", 1);
    scratch.write("out/results.jsonl", &marked[..marked.len() * 5 / 12]);
    assert_eq!(succeed(&mut invert(&scratch, "--out out --json")), marked);
    assert_eq!(scratch.read("out/results.jsonl"), marked);

    for (more, cause) in
        [("--seed 2", "seed 1 against 2"), ("--spacing 9", "stack.spacing_m"), ("--shard 1/2", "shard")]
    {
        assert!(refuse(&mut invert(&scratch, &format!("--out out {more}"))).contains(cause));
    }
    assert!(
        refuse(&mut scratch.command("run --config survey.toml --out out --udp 127.0.0.1:0 --no-http"))
            .contains("invert")
    );
    scratch.write("line.csv", &rows(1..25));
    assert!(refuse(&mut invert(&scratch, "--out out")).contains("input"));
    assert_eq!(scratch.read("out/results.jsonl"), marked);
}

#[test]
fn merged_shards_equal_one_run() {
    // The conductor stands out only against a background that no shard has enough of.
    let scratch = survey(&line_with_conductor());
    let run = |more: &str| {
        succeed(&mut scratch.command(&format!("invert line.csv --config survey.toml --effort 0.02 {more}")))
    };
    run("--out whole");
    (1..=3).for_each(|shard| drop(run(&format!("--shard {shard}/3 --out {shard}"))));
    succeed(&mut scratch.command("merge 3 1 2 --out merged"));
    for file in ["results.jsonl", "reflight.csv", "settings.toml", "inversion.json"] {
        let merged = scratch.read(&format!("merged/{file}"));
        assert!(!merged.is_empty() && merged == scratch.read(&format!("whole/{file}")), "{file} differs");
    }
    assert!(scratch.read("merged/results.jsonl").contains("\"conductor\""));

    scratch.write("3/results.jsonl", "");
    for (shards, cause) in [
        ("1 2", "shard 3/3 is missing"),
        ("1 2 2", "shard 2/3 is given twice"),
        ("1 2 3", "3 is not finished"),
        ("1 whole", "whole is not of the same run"),
    ] {
        assert!(refuse(&mut scratch.command(&format!("merge {shards} --out again"))).contains(cause), "{cause}");
    }
}

#[test]
fn a_conductor_keeps_its_flags_and_its_reflight_however_much_is_read_before_its_results_come() {
    // More high-altitude rows than any window of the pipeline holds. They cost no inversion.
    let high = |index: usize| format!("8,{index},,{},6e6,400,{}\n", 30 * index, ["0.1"; 11].join(","));
    let scratch = survey(&(line_with_conductor() + &(100..31_100).map(high).collect::<String>()));
    for (command, more) in [("invert", "--line 7"), ("qa", "--threads 64")] {
        let arguments = format!("{command} line.csv --config survey.toml --effort 0.02 --out {command} {more}");
        scratch.command(&arguments).output().unwrap();
        assert!(scratch.read(&format!("{command}/reflight.csv")).contains("anomaly,2,7,49.500,53.500"), "{command}");
    }
}

#[test]
fn folders_of_version_1_still_open() {
    let scratch = Scratch::new("");
    for (from, to) in [("flight-v1", "flight"), ("inversion-v1", "shard")] {
        std::fs::create_dir(scratch.path(to)).unwrap();
        scratch.write(&format!("{to}/settings.toml"), &scratch.read("survey.toml"));
        for file in std::fs::read_dir(fixture(from)).unwrap().map(Result::unwrap) {
            std::fs::copy(file.path(), scratch.path(to).join(file.file_name())).unwrap();
        }
    }
    let flown = results(&scratch.flight());
    let again = json_lines(&succeed(&mut scratch.command(&format!("invert flight --json --effort {LEAST_EFFORT}"))));
    assert_eq!((again.len(), &again[0]["gates"], &again[0]["easting"]), (2, &flown[0]["gates"], &flown[0]["easting"]));

    let command = format!("run --config flight/settings.toml --out flight --udp 127.0.0.1:0 --effort {LEAST_EFFORT}");
    let said = Daemon::start(scratch.command(&command).arg("--no-http")).stop();
    assert!(said.contains("5 samples, 2 soundings done and 0 to do") && said.contains("1 late"), "{said}");
    assert_eq!(json_lines(&succeed(&mut scratch.command("merge shard --out merged --json"))).len(), 1);
}

const MODEL: &str = r#"{"height_m": 40, "conductivity_s_per_m": [0.02, 0.2], "thickness_m": [30], "name": "two"}"#;

#[test]
fn forward_answers_each_model_and_names_a_bad_one() {
    let scratch = Scratch::new("");
    let exact = gates_of(&fixture("small.toml"), MODEL);
    for (bad, cause) in [
        (MODEL.replace("40", "4"), "height_m"),
        (MODEL.replace("[30]", "[]"), "thickness_m"),
        (MODEL.replace("name", "chargability"), "did you mean \"chargeability\""),
        ("[1, 2".into(), "expected"),
    ] {
        let output = with_input(&mut scratch.command("forward --config survey.toml"), &format!("{MODEL}\n\n{bad}\n"));
        let said = text(&output.stderr);
        assert!(output.status.code() == Some(2) && said.contains("line 3") && said.contains(cause), "{said}");
        let fast: Vec<f64> = serde_json::from_value(json_lines(&text(&output.stdout))[0]["gates"].take()).unwrap();
        assert!(fast.len() == 11 && fast.iter().zip(&exact).all(|(fast, exact)| (fast / exact - 1.0).abs() < 0.01));
    }
}

#[test]
fn the_operator_is_fitted_once_and_a_bad_cache_is_harmless() {
    let scratch = Scratch::new("");
    let forward = |cache: &str| {
        let mut command = scratch.command("forward --config survey.toml");
        let output = with_input(command.env("XDG_CACHE_HOME", scratch.path(cache)), MODEL);
        (text(&output.stdout), text(&output.stderr).contains("fitting"))
    };
    let (gates, fitted) = forward("cache");
    assert!(fitted && gates.starts_with("{\"gates\":["));
    assert_eq!(forward("cache"), (gates.clone(), false));

    let file = std::fs::read_dir(scratch.path("cache/aipwatch")).unwrap().next().unwrap().unwrap().path();
    let mut bytes = std::fs::read(&file).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 0x40;
    std::fs::write(&file, bytes).unwrap();
    assert_eq!(forward("cache"), (gates.clone(), true));
    assert_eq!(forward("survey.toml"), (gates, true), "a cache that cannot be written");
}

#[test]
fn capacity_reports_the_error_on_each_ground() {
    let scratch = Scratch::new("");
    let said = succeed(&mut scratch.command("capacity --config survey.toml --speed 1 --effort 0.02 --repeats 2"));
    assert!(said.contains("every 30.00 s") && said.contains("at effort 0.02"), "{said}");
    let stated_errors =
        said.lines().filter(|line| line.ends_with('%')).map(|line| line.split_whitespace().rev().nth(1));
    assert_eq!(stated_errors.filter(|error| error.unwrap().parse::<f64>().unwrap() > 0.0).count(), 4, "{said}");
}
