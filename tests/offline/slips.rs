//! Ordinary slips in files and settings are mended or named, and never misread in silence.

use serde_json::Value;

use crate::common::*;

const PLAIN: &str = r#""height_m": 35, "conductivity_s_per_m": [0.05]"#;

/// The results and the warnings, whatever the status.
fn invert(scratch: &Scratch, words: &str) -> (Vec<Value>, String) {
    let output = scratch
        .command(&format!("invert --config survey.toml --effort {LEAST_EFFORT} --json {words}"))
        .output()
        .unwrap();
    (json_lines(&text(&output.stdout)), text(&output.stderr))
}

fn changed_rows(count: usize, change: impl Fn(usize, &mut Vec<String>)) -> String {
    let row = |index| {
        let mut fields = fields(index);
        change(index, &mut fields);
        fields.join(",") + "\n"
    };
    (0..count).map(row).collect()
}

/// The small system, with its columns found by their default names.
fn with_named_columns() -> Scratch {
    let scratch = Scratch::new("");
    scratch.write("survey.toml", scratch.read("survey.toml").split("[input]").next().unwrap());
    scratch
}

/// Eight rows of each pass, too high to be inverted, at the given line and time.
fn moment_file(moment: &str, passes: &[(u32, f64)]) -> String {
    let gates = if moment == "LM" { 0..5 } else { 5..11 };
    let names = (1..=gates.len()).map(|gate| format!(",{moment}{gate}")).collect::<String>();
    let rows = passes.iter().flat_map(|&(line, start_s)| (0..8).map(move |index| (line, start_s, index)));
    rows.fold(format!("line,time_s,easting,northing,height{names}\n"), |file, (line, start_s, index)| {
        let (step, values) = (index as f64, fields(index)[6..][gates.clone()].join(","));
        format!("{file}{line},{},{},{},400,{values}\n", start_s + 0.25 * step, 5e5 + STEP_M * step, 6e6 + start_s)
    })
}

#[test]
fn moment_files_stay_in_step_whichever_pass_one_lacks() {
    let scratch = with_named_columns();
    let times_s = [57_000.0, 57_100.0, 32_400.0, 32_500.0, 32_600.0];
    for lines in [[1, 2, 3, 4, 5], [1, 2, 3, 4, 2], [1; 5]] {
        let passes: Vec<_> = lines.into_iter().zip(times_s).collect();
        for (lacking, [short, whole]) in (0..5).flat_map(|pass| [(pass, ["LM", "HM"]), (pass, ["HM", "LM"])]) {
            let mut fewer = passes.clone();
            fewer.remove(lacking);
            scratch.write(&format!("{short}.csv"), &moment_file(short, &fewer));
            scratch.write(&format!("{whole}.csv"), &moment_file(whole, &passes));
            let (results, said) = invert(&scratch, "LM.csv HM.csv");
            let has_both = |result: &&Value| !result["gates"].as_array().unwrap().contains(&Value::Null);
            assert_eq!(results.iter().filter(has_both).count(), 8, "{lines:?}: {short} lacks pass {lacking}; {said}");
        }
    }
}

#[test]
fn side_files_and_files_without_rows_do_not_stop_a_survey() {
    let scratch = Scratch::new("");
    scratch.write("b.csv", &rows(0..4));
    scratch.write("b.prj", "PROJCS[]");
    for content in [
        "",
        "\r\n\r\n",
        "\0\0\0\0",
        "line,fiducial,z1,z2,z3\n",
        "line,fiducial,z1,z2,z3\n7,0,2.",
        "/ flight 12\n/ line x y\n",
    ] {
        scratch.write("a.csv", content);
        let (results, said) = invert(&scratch, "a.csv b.csv b.prj");
        assert!(results.len() == 1 && said.matches("a.csv has no rows").count() == 1, "{content:?}: {said}");
    }
    assert!(invert(&scratch, "b.csv survey.toml").0.is_empty());

    let mut overview = scratch.command("inspect --config");
    overview.args(["survey.toml", "flight.dat", "flight.dfn"].map(|name| fixture("formats").join(name)));
    assert!(succeed(&mut overview).starts_with("Samples: 4\n"));
}

#[test]
fn a_stale_first_fix_does_not_choose_the_zone_of_an_export() {
    let scratch = with_named_columns();
    let rows = (0..12).map(|index| {
        let place =
            if index < 2 { "-31.95,115.86".to_owned() } else { format!("-31,{}", 141.0 + 3.14e-4 * index as f64) };
        format!("{index},{place},400,{}\n", fields(index)[6..].join(","))
    });
    let header = "fiducial,latitude,longitude,height,LM1,LM2,LM3,LM4,LM5,HM1,HM2,HM3,HM4,HM5,HM6\n";
    scratch.write("line.csv", &(header.to_owned() + &rows.collect::<String>()));
    invert(&scratch, "line.csv --spacing 0 --out out");
    let said = text(&scratch.command("export out --out e.csv").output().unwrap().stderr);
    assert!(scratch.read("e.prj").contains("zone 54S") && said.contains("2 soundings lie outside"), "{said}");
    let eastings: Vec<_> =
        scratch.read("e.csv").lines().skip(1).map(|row| row.split(',').nth(7).unwrap().parse::<f64>().ok()).collect();
    assert!(eastings[1].is_none() && (eastings[10].unwrap() - 500_299.8).abs() < 1.0, "{eastings:?}");
}

#[test]
fn an_export_of_a_part_says_so() {
    let scratch = Scratch::new("");
    scratch.write("line.csv", &rows(0..8));
    for (out, choice, words) in [("a", "--shard 1/2", "only shard 1/2"), ("b", "--fiducial 1", "only some lines")] {
        invert(&scratch, &format!("line.csv {choice} --out {out}"));
        let said = text(&scratch.command(&format!("export {out}/results.jsonl --out e.dat")).output().unwrap().stderr);
        assert!(said.contains(words) && scratch.read("e.des").contains(words), "{said}");
    }
}

#[test]
fn an_unreadable_crew_log_does_not_stop_the_report() {
    let scratch = Scratch::new("");
    std::fs::create_dir(scratch.flight()).unwrap();
    for name in ["samples.bin", "settings.toml"] {
        std::fs::copy(fixture("release-0.1.0/flight").join(name), scratch.flight().join(name)).unwrap();
    }
    scratch.write("flight/crew.json", "");
    let said = text(&scratch.command("qa flight --quick --out qa").output().unwrap().stderr);
    assert!(said.contains("crew.json") && scratch.path("qa/qa.html").exists(), "{said}");
}

#[test]
fn forward_refuses_other_programs_names_and_reports_notes_once() {
    let scratch = Scratch::new("");
    let forward = |more: &str| {
        with_input(&mut scratch.command("forward --config survey.toml"), &format!("{{{PLAIN}, {more}}}\n").repeat(2))
    };
    let refused = forward(r#""eta": [0.5], "tau": 0.001, "c": 0.6"#);
    assert!(refused.stdout.is_empty() && text(&refused.stderr).contains(r#""eta"; did you mean "chargeability""#));
    let noted = forward(r#""borehole": "A7""#);
    assert!(noted.status.success() && text(&noted.stderr).matches("borehole").count() == 1);
    let beside = forward(r#""chargeability": [0.5], "time_constant_s": 0.001, "frequency_exponent": 0.6, "m": 0.5"#);
    assert!(beside.status.success() && text(&beside.stderr).contains(r#""m" is no part"#), "{beside:?}");
}

#[test]
fn detectability_maps_the_target_of_the_settings_unless_an_option_replaces_it() {
    let table = |target: &str, options: &str| {
        let words = format!("--effort {LEAST_EFFORT} --depth 20 --chargeability 0 --noise-floor 1 {options}");
        succeed(&mut Scratch::new(target).command(&format!("detectability --config survey.toml {words}")))
    };
    let target = "[target]\nconductivity_s_per_m = 2.0\nthickness_m = 50.0";
    assert_eq!(table(target, ""), table("", "--conductivity 2 --thickness 50"));
    assert_ne!(table(target, ""), table(target, "--conductivity 0.002"));
}

#[test]
fn an_undeclared_null_and_a_moment_of_the_other_sign_are_refused_with_their_settings() {
    let scratch = Scratch::new("");
    scratch.write("nulls.csv", &changed_rows(8, |index, fields| fields[16 - index % 2] = "-9.99".into()));
    assert!(invert(&scratch, "nulls.csv").1.contains("nulls = [-9.99]"));

    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/configs/skytem.toml"), scratch.path("true.toml")).unwrap();
    scratch.write("survey.toml", scratch.read("true.toml").split("\n[input]").next().unwrap());
    let names = [("LM", 18), ("HM", 23)]
        .map(|(name, count)| (1..=count).map(|gate| format!(",{name}{gate}")).collect::<String>());
    for (name, turned, conductivity) in [("LM", 0..18, 0.05), ("HM", 18..41, 0.05), ("HM", 18..41, 0.001)] {
        let model = format!(r#"{{"height_m": 35, "conductivity_s_per_m": [{conductivity}]}}"#);
        let gates = gates_of(&scratch.path("survey.toml"), &model);
        let cells = gates
            .iter()
            .enumerate()
            .map(|(index, gate)| format!(",{}", if turned.contains(&index) { -gate } else { *gate }));
        scratch.write("line.csv", &format!("height{}\n35{}\n", names.concat(), cells.collect::<String>()));
        let said = refuse(&mut scratch.command("calibrate line.csv --config survey.toml --from-ground"));
        assert!(said.contains(&format!("`signs.{name}`")), "{said}");
    }
}

#[test]
fn several_ranges_of_gates_find_their_columns_also_from_a_folders_settings() {
    let scratch = Scratch::new("");
    scratch.write(
        "survey.toml",
        &scratch.read("survey.toml").replace("name = \"HM\"", "name = \"HM\"\nuse_gates = [[1, 2], [4, 5]]"),
    );
    scratch.write("line.csv", &rows(0..1));
    let wanted = Value::from([0, 1, 2, 3, 4, 5, 6, 8, 9].map(|gate| gates(0)[gate]));
    let (results, said) = invert(&scratch, "line.csv --out out");
    assert_eq!(results.first().map(|result| &result["gates"]), Some(&wanted), "{said}");
    scratch.write("survey.toml", &scratch.read("out/settings.toml"));
    assert_eq!(invert(&scratch, "line.csv").0[0]["gates"], wanted);

    let daemon = Daemon::start(&mut scratch.run("--udp 127.0.0.1:0 --wire text"));
    succeed(
        &mut scratch.command(&format!("send line.csv --config survey.toml --wire text --udp {}", daemon.address())),
    );
    daemon.stop();
    assert_eq!(crate::common::results(&scratch.flight())[0]["gates"], wanted);
}

#[test]
fn a_usf_file_is_named() {
    let scratch = Scratch::new("");
    scratch.write("a.usf", "//USF: Universal Sounding Format\n//SOUNDINGS: 1\n//END\n/POINTS: 2\nINDEX, TIME, VOLTAGE\n1, 1e-5, 2e-4\n2, 2e-5, 1e-4\n");
    assert!(refuse(&mut scratch.command("inspect a.usf")).contains("Universal Sounding Format"));
}
