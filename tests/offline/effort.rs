//! `--effort auto` and `--redo`.

use serde_json::Value;

use super::*;

fn has(result: &Value, flag: &str) -> bool {
    result["flags"].as_array().unwrap().contains(&flag.into())
}

#[test]
fn auto_spends_more_on_ground_that_nothing_fits_and_each_result_can_be_had_again() {
    // With so few gates, an extreme chargeable earth can fit a zigzag of less than twofold.
    let zigzag = |index: usize| {
        row_of(index, (0..).zip(gates(index)).map(|(gate, value)| value * (1.0 + 8.0 * f64::from(gate % 2))))
    };
    let scratch = survey(&(rows(0..4) + &(4..8).map(zigzag).collect::<String>()));
    let run = |more: &str| {
        json_lines(&succeed(&mut scratch.command(&format!("invert line.csv --config survey.toml --json {more}"))))
    };
    let auto = run("--effort auto --out out");
    let [plain, odd] = [0, 1].map(|index| auto[index]["effort"].as_f64().unwrap());
    assert!(has(&auto[1], "unexplained") && plain < 1.0 && odd >= 1.0, "{plain} and {odd}");
    assert_eq!(run(&format!("--effort {plain} --fiducial 1")), auto[..1]);
    assert!(refuse(&mut invert(&scratch, "--out out")).contains("effort \"auto\" against"));
}

#[test]
fn redo_replaces_the_flagged_results_and_keeps_the_rest() {
    let scratch = survey(&line_with_conductor());
    let command = |more: &str| scratch.command(&format!("invert line.csv --config survey.toml {more}"));
    assert!(refuse(&mut command("--out out --effort 0.04 --redo conductor")).contains("a finished run"));
    succeed(&mut command("--out out --effort 0.02"));
    let (before, stored) = (results(&scratch.path("out")), scratch.read("out/results.jsonl"));
    let manifest = scratch.read("out/inversion.json");

    succeed(&mut command("--out out --effort 0.04 --redo conductor"));
    let fresh = json_lines(&succeed(&mut command("--effort 0.04 --fiducial 48..55 --json")));
    let after = results(&scratch.path("out"));
    assert_eq!(after[..12], before[..12]);
    for (redone, fresh) in after[12..].iter().zip(&fresh) {
        assert!(has(redone, "conductor") && redone["effort"] == 0.04 && redone["ln_bfipd"] == fresh["ln_bfipd"]);
    }
    let redone = scratch.read("out/results.jsonl");
    assert!(redone.starts_with(&stored) && redone.lines().count() == 16);
    assert_eq!(scratch.read("out/inversion.json"), manifest);

    // Neither the same command again, nor the first one, finds or loses anything.
    let again = command("--out out --effort 0.04 --redo conductor").output().unwrap();
    assert!(text(&again.stderr).contains("nothing was redone"));
    succeed(&mut command("--out out --effort 0.02"));
    for (more, cause) in [
        ("--effort 1 --redo conducter", "must be a flag"),
        ("--effort auto --redo body", "needs a number"),
        ("--effort 1 --redo body --seed 2", "seed 1 against 2"),
        ("--effort 1 --redo body --overwrite", "cannot be used with"),
    ] {
        assert!(refuse(&mut command(&format!("--out out {more}"))).contains(cause), "{more}");
    }
    assert_eq!(scratch.read("out/results.jsonl"), redone);
}

#[test]
fn a_folder_names_the_release_that_wrote_it() {
    let scratch = survey(&rows(0..4));
    succeed(&mut invert(&scratch, "--out out"));
    let release = succeed(&mut scratch.command("--version"));
    let release = release.trim().strip_prefix("aipwatch ").unwrap();
    assert!(release.starts_with(env!("CARGO_PKG_VERSION")));
    assert!(["out/settings.toml", "out/inversion.json"].iter().all(|file| scratch.read(file).contains(release)));
}
