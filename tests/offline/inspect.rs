//! From data and system files to settings that work as they stand.

use crate::common::*;
use toml::Table;

/// The gate centres of `dual.gex`, with each channel's shift.
const LOW_S: [f64; 4] = [5e-6, 2.9e-5, 1.49e-4, 5.99e-4];
const HIGH_S: [f64; 5] = [1.6e-5, 4e-5, 1.6e-4, 6.1e-4, 3.01e-3];

fn with_fixtures() -> Scratch {
    let scratch = Scratch::new("");
    for name in ["dual.gex", "loop.stm", "flight.csv"] {
        std::fs::copy(fixture("formats").join(name), scratch.path(name)).unwrap();
    }
    scratch
}

/// Saves the settings in another folder, as `found/survey.toml`.
#[track_caller]
fn propose(scratch: &Scratch, words: &str) -> (Table, String) {
    let text = succeed(&mut scratch.command(&format!("inspect {words}")));
    std::fs::create_dir_all(scratch.path("found")).unwrap();
    scratch.write("found/survey.toml", &text);
    (text.parse().unwrap(), text)
}

fn invert(scratch: &Scratch, files: &str) -> Vec<serde_json::Value> {
    json_lines(&succeed(
        &mut scratch.command(&format!("invert {files} --config found/survey.toml --json --effort 0.03")),
    ))
}

/// A Workbench export over 0.05 S/m, with rows of the two moments and of an X channel in turn.
fn workbench_export(scratch: &Scratch, low_s: [f64; 4]) -> String {
    scratch.write("true.toml", &"[[system.moment]]\ngex = 'dual.gex'\nadditive_noise = 1\n".repeat(2));
    let gates = gates_of(&scratch.path("true.toml"), r#"{"height_m": 35, "conductivity_s_per_m": [0.05]}"#);
    let volts: Vec<_> = gates.iter().map(|gate| format!("{:.4E}", gate * 1e-12)).collect();
    let times = |times_s: &[f64]| times_s.iter().map(|time_s| format!(" {time_s:.3E}")).collect::<String>();
    let names = |stem: &str| {
        [(1, 4), (2, 5)]
            .map(|(channel, count)| (1..=count).map(|gate| format!(", {stem}_Ch{channel}GT{gate}")).collect::<String>())
            .concat()
    };
    let mut file = format!(
        "/DUMMY\n/9999\n/DATA UNIT\n/dB/dt [V/Am^4]\n/COORDINATE SYSTEM\n/WGS 84 UTM zone 32N (epsg:32632)\n\
         /Gates for channel 1 :{}\n/Gates for channel 2 :{}\n\
         / TIME, LINE_NO, UTMX, UTMY, ELEVATION, CHANNEL_NO, TX_ALTITUDE, TILT_X{}{}\n",
        times(&low_s),
        times(&HIGH_S),
        names("DBDT"),
        names("DBDT_STD")
    );
    for row in 0..6 {
        let (mut values, mut shares) = (["9999"; 9], ["9999"; 9]);
        let (columns, own) = [(1..4, &volts[..3]), (6..9, &volts[3..]), (0..0, &[])][row % 3].clone();
        columns.clone().zip(own).for_each(|(column, value)| values[column] = value);
        shares[columns].fill("0.04");
        let (easting, channel) = (500_000 + 10 * row, row % 3 + 1);
        let (values, shares) = (values.join(", "), shares.join(", "));
        file += &format!("10:00:0{row}, 7, {easting}, 6000000, 120.5, {channel}, 35, 270.5, {values}, {shares}\n");
    }
    file
}

#[test]
fn a_workbench_export_and_its_gex_give_the_true_ground() {
    let scratch = with_fixtures();
    scratch.write("line.xyz", &workbench_export(&scratch, LOW_S));
    let (settings, text) = propose(&scratch, "line.xyz --system dual.gex");
    let input = &settings["input"];
    assert_eq!(input["gates"]["HM"]["first"].as_str(), Some("DBDT_Ch2GT3"));
    assert_eq!(input["noise"]["LM"]["first"].as_str(), Some("DBDT_STD_Ch1GT2"));
    assert_eq!(input["skip_moment_values"][0].as_str(), Some("3"));
    assert_eq!(settings["position"]["utm_zone"].as_str(), Some("32 north"));
    assert!(text.contains("channel 3 is left out") && !text.contains("time_shift_s"), "{text}");
    let results = invert(&scratch, "line.xyz");
    let first = &results[0];
    assert!(results.len() == 2 && first["elevation_m"] == 120.5 && first["misfit"].as_f64() < Some(1.0), "{first}");
    assert!((first["conductance_s"]["p50"].as_f64().unwrap() / 5.0 - 1.0).abs() < 0.3, "{first}");
}

#[test]
fn the_gate_times_of_the_header_are_used() {
    let scratch = with_fixtures();
    scratch.write("line.xyz", &workbench_export(&scratch, LOW_S.map(|time_s| time_s + 2e-6)));
    let (settings, _) = propose(&scratch, "line.xyz --system dual.gex");
    assert_eq!(settings["system"]["moment"][0]["time_shift_s"].as_float(), Some(2e-6));

    scratch.write("other.xyz", &workbench_export(&scratch, [2e-5, 5e-5, 1e-4, 2e-4]));
    let warned = scratch.command("inspect other.xyz --config found/survey.toml").output().unwrap();
    assert!(text(&warned.stderr).contains("the header puts column 10 (DBDT_Ch1GT2) at 5.000e-5 s"), "{warned:?}");
    let (settings, text) = propose(&scratch, "other.xyz --system dual.gex");
    let edges: [f64; 2] = settings["system"]["moment"][0]["gates"][2].clone().try_into().unwrap();
    assert!((edges[0] + edges[1] - 2e-4).abs() < 1e-8 && text.contains("other gate times"), "{text}");
}

#[test]
fn a_stm_needs_the_receiver_and_twin_columns_can_be_chosen() {
    let scratch = with_fixtures();
    let blank = scratch.command("inspect flight.csv --system loop.stm").output().unwrap();
    assert!(blank.status.code() == Some(1) && text(&blank.stderr).contains("--receiver-offset"), "{blank:?}");

    let flight = scratch.read("flight.csv");
    let twice =
        flight.lines().map(|row| format!("{row},{}\n", row.splitn(6, ',').last().unwrap().replace("SFz", "Zf")));
    scratch.write("twins.csv", &twice.collect::<String>());
    for (choice, first, other) in [("", "SFz[1]", "Zf"), (" --gates zf", "Zf[1]", "SFz")] {
        let (settings, text) =
            propose(&scratch, &format!("twins.csv --system loop.stm --receiver-offset -3,0,1{choice}"));
        assert_eq!(settings["input"]["gates"]["Z"]["first"].as_str(), Some(first));
        assert!(text.contains(&format!("takes one: {other}")) && text.contains("GUESSED"), "{text}");
    }
    assert_eq!(invert(&scratch, "twins.csv --line 1002").len(), 1);
    let said = refuse(&mut scratch.command("inspect flight.csv --system skytem"));
    assert!(said.contains("flight.csv: no columns match the 18 gates") && said.contains("SFz has 4 columns"), "{said}");
}

#[test]
fn gates_of_the_on_time_do_not_hide_a_decay() {
    let scratch = with_fixtures();
    scratch.write("line.csv", "height,Gate_Ch01[0],Gate_Ch01[1],Gate_Ch01[2],Gate_Ch01[3]\n35,-0.5,900,40,2\n");
    let (settings, text) = propose(&scratch, "line.csv --system dual.gex");
    assert_eq!(settings["input"]["gates"]["LM"]["first"].as_str(), Some("Gate_Ch01[1]"));
    assert!(text.contains("no columns match the 5 gates of the moment HM"), "{text}");
}

#[test]
fn a_shipped_system_is_offered_and_taken_by_name() {
    let scratch = with_fixtures();
    assert!(succeed(&mut scratch.command("inspect flight.csv")).contains("vtem (45 gates), skytem (18 and 23 gates)"));
    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/configs/skytem.toml"), scratch.path("true.toml")).unwrap();
    let gates = gates_of(&scratch.path("true.toml"), r#"{"height_m": 35, "conductivity_s_per_m": [0.05]}"#);
    for (name, gates) in [("a_LM.csv", &gates[..18]), ("a_HM.csv", &gates[18..])] {
        let mut file =
            (1..=gates.len()).fold("line,fid,x,y,laser".to_owned(), |header, gate| format!("{header},z{gate}"));
        for row in 0..9 {
            let start = format!("\n1,{row},{},6000000,35", 500_000 + 30 * row);
            file += &gates.iter().fold(start, |row, gate| format!("{row},{gate}"));
        }
        scratch.write(name, &(file + "\n"));
    }
    let (settings, text) = propose(&scratch, "a_LM.csv a_HM.csv --system skytem");
    assert_eq!(settings["system"]["name"].as_str(), Some("SkyTEM dual moment"));
    assert_eq!(text.matches("ESTIMATED").count(), 2, "{text}");
    let results = invert(&scratch, "a_LM.csv a_HM.csv --fiducial 4");
    assert_eq!(results[0]["gates"], serde_json::json!(gates));
    assert!((results[0]["conductance_s"]["p50"].as_f64().unwrap() / 5.0 - 1.0).abs() < 0.15, "{}", results[0]);
}

#[test]
fn a_fixed_wing_file_in_ppm_and_its_stm_give_the_true_ground() {
    let scratch = with_fixtures();
    let reference = "= PPM\nReferenceGeometry Begin\nTXRX_DX = -100\nTXRX_DZ = -50\nReferenceGeometry End";
    let stm = scratch.read("loop.stm").replace("= dB/dt", "= B").replace("= None", reference);
    scratch.write("bird.stm", &stm.replace("ModellingLoopRadius = 11", ""));
    let moment = |axis| format!("[[system.moment]]\nstm = 'bird.stm'\ncomponent = '{axis}'\nadditive_noise = 1e-3\n");
    scratch.write("true.toml", &(moment('x') + &moment('z')));
    let geometry = r#"{"pitch_deg": 4, "receiver_offset_m": [-104, 6, -40], "receiver_attitude_deg": [-8, 0, 0]}"#;
    let model = format!(r#"{{"height_m": 120, "conductivity_s_per_m": [0.1], "geometry": {geometry}}}"#);
    // The primary field of 1 A m² at the reference, in fT. As GA-AEM has it, pitch is nose down and here Z is negative.
    let [of_x, of_z] = [1.2, 0.4].map(|factor| 1e8 * factor / 12_500_f64.powf(1.5));
    let gates = gates_of(&scratch.path("true.toml"), &model).into_iter().enumerate();
    let ppm: Vec<_> =
        gates.map(|(index, gate)| (1e6 * gate / if index < 4 { of_x } else { -of_z }).to_string()).collect();
    let names = "Tx_Height,Tx_Pitch,TxRx_Dx,TxRx_Dy,TxRx_Dz,Rx_Pitch,EMX1,EMX2,EMX3,EMX4,EMZ1,EMZ2,EMZ3,EMZ4";
    scratch.write("bird.csv", &format!("{names}\n120,-4,-104,6,-40,8,{}\n", ppm.join(",")));

    let (_, text) = propose(&scratch, "bird.csv --system bird.stm");
    let result = &invert(&scratch, "bird.csv")[0];
    assert_eq!(result["geometry"]["receiver_attitude_deg"][0], -8.0, "{text}");
    let wanted = gates_of(&scratch.path("true.toml"), &model);
    let read = result["gates"].as_array().unwrap().iter().map(|gate| gate.as_f64().unwrap());
    assert!(
        read.zip(wanted[4..].iter().chain(&wanted[..4])).all(|(read, wanted)| (read / wanted - 1.0).abs() < 1e-9),
        "{text}"
    );
    let conductance_s = |quantile: &str| result["conductance_s"][quantile].as_f64().unwrap();
    assert!(
        conductance_s("p05") < 10.0 && conductance_s("p95") > 10.0 && result["misfit"].as_f64() < Some(1.5),
        "{result}"
    );
}
