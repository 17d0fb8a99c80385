//! Wrong gates in a system that has so few that chargeable layers can follow them.

use serde_json::Value;

use super::*;

/// The results over plain ground, where each sounding has its own gates multiplied by its own factor.
fn spoilt(faults: &[(&[usize], f64)]) -> Vec<Value> {
    let row = |(index, &(wrong, factor)): (usize, &(&[usize], f64))| {
        row_of(
            index,
            (1..).zip(gates(index)).map(|(gate, value)| if wrong.contains(&gate) { factor * value } else { value }),
        )
    };
    let scratch = survey(&faults.iter().enumerate().map(row).collect::<String>());
    json_lines(&succeed(&mut scratch.command("invert line.csv --config survey.toml --spacing 0 --effort 0.3 --json")))
}

#[test]
fn dips_that_the_fit_follows_are_bad_gates_and_make_no_conductor() {
    for result in spoilt(&[(&[8], 0.3), (&[9], 0.3), (&[7, 9], 0.3), (&[8, 10], 0.3)]) {
        let flags = result["flags"].as_array().unwrap();
        let has = |flag: &str| flags.contains(&flag.into());
        assert!(has("bad_gate") && !has("ip") && !has("ip_if_layered") && !has("conductor"), "{flags:?}");
    }
}

#[test]
fn spikes_are_no_proof_of_ip() {
    let results =
        spoilt(&[(&[3], 3.0), (&[8], 3.0), (&[9], 0.3), (&[11], -1.0), (&[4, 9], 2.5), (&[2, 4, 8, 10], 9.0)]);
    let verdicts: Vec<_> = results.iter().map(|result| result["verdict"].as_str().unwrap()).collect();
    assert!(verdicts.iter().all(|verdict| ["ip_doubt", "unexplained"].contains(verdict)), "{verdicts:?}");
    for (result, named) in [(1, "a spike in gate 8 of 11"), (4, "spikes in gates 4 and 9 of 11")] {
        assert!(results[result]["ip_doubt"].as_str().unwrap().contains(named), "{}", results[result]["ip_doubt"]);
    }
}
