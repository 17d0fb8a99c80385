//! `inspect` takes the likelier reading of a column, and says where there is another.

use toml::Table;

use crate::common::*;

struct Proposed {
    settings: Table,
    text: String,
    warnings: String,
    is_complete: bool,
}

/// For 40 rows of `loop.stm`'s four gates. `more` gives further cells of a row, under the names in `header`.
fn propose(header: &str, gates: [f64; 4], more: impl Fn(usize) -> String, offset: &str) -> Proposed {
    let scratch = Scratch::new("");
    let rows = (0..40).map(|row| {
        let gates = gates.map(|gate| (gate * (1.0 + 0.01 * (row as f64 * 2.0).sin())).to_string());
        format!("1,{row},{},{}\n", gates.join(","), more(row))
    });
    scratch.write("line.csv", &format!("line,fid,LM_Z_1,LM_Z_2,LM_Z_3,LM_Z_4,{header}\n{}", rows.collect::<String>()));
    let mut command = scratch.command(&format!("inspect line.csv --receiver-offset {offset} --system"));
    let output = command.arg(fixture("formats/loop.stm")).output().unwrap();
    let (printed, warnings) = (text(&output.stdout), text(&output.stderr));
    assert_ne!(output.status.code(), Some(2), "{warnings}");
    Proposed { settings: printed.parse().unwrap(), text: printed, warnings, is_complete: output.status.success() }
}

const GATES: [f64; 4] = [30.0, 8.0, 1.0, 0.2];

fn with_columns(header: &str, cells: &str) -> Proposed {
    propose(header, GATES, |_| cells.to_owned(), "-12,0,2")
}

#[test]
fn a_height_above_the_ground_goes_before_an_altitude_and_both_are_named() {
    for name in ["radalt", "Radar_Altimeter", "RADAR", "bheight", "Laser_m", "alt_agl", "lidar_alt", "altimeter"] {
        let found = with_columns(&format!("altitude,{name}"), "250,35");
        assert_eq!(found.settings["input"]["height"].as_str(), Some(name));
        assert!(found.text.contains("could be the height: altitude (about 250)"), "{}", found.text);
    }
    assert!(with_columns("Alt", "35").warnings.contains("if it is above the sea"));
    assert!(with_columns("height,radalt", "60,35").warnings.contains("if it is above the sea"));
    assert!(!with_columns("height,radalt", "35,70").warnings.contains("if it is above the sea"));
    assert!(with_columns("radalt", "35").warnings.contains("height_offset_m"));
}

#[test]
fn a_datum_may_follow_the_name_of_a_coordinate_but_not_of_a_height() {
    let found = with_columns(
        "Height_WGS84,LAT_WGS84_dd,LON_WGS84_dd,x_WGS84_UTMZ54S,y_WGS84_UTMZ54S",
        "250,-31,141,5e5,6.57e6",
    );
    let input = &found.settings["input"];
    assert_eq!(
        [&input["latitude"], &input["northing"]].map(|name| name.as_str()),
        [Some("LAT_WGS84_dd"), Some("y_WGS84_UTMZ54S")]
    );
    assert!(input.get("height").is_none() && !found.is_complete);
}

#[test]
fn the_sign_of_pitch_goes_with_the_column() {
    let sign = |header: &str, cells| {
        with_columns(header, cells).settings.get("geometry").and_then(|all| all.get("pitch_sign")?.as_integer())
    };
    assert_eq!(sign("height,AngleX,Frame_Pitch,TxRx_Dx", "35,-6,6,-12"), None);
    assert_eq!(sign("height,Frame_Pitch", "35,6"), Some(-1));
    assert_eq!(sign("height,Tx_Pitch,TxRx_Dx", "35,6,-12"), Some(-1));
    assert!(with_columns("height,pitch", "35,6").warnings.contains("if it is nose down, set pitch_sign = -1"));
}

#[test]
fn a_dfn_may_describe_a_field_under_any_attribute() {
    let scratch = Scratch::new("");
    for words in ["NAME=Loop pitch nose down positive", "DESC=Loop pitch, nose down +ve", "pitch with the nose down"] {
        let fields = [format!("Pitch:F8.2:UNIT=deg,{words}"), "Z:4F9.3:UNIT=pV/(A.m^4)".into()];
        scratch.write("a.dfn", &fields.map(|field| format!("DEFN 1 ST=RECD,RT=;{field}\n")).concat());
        assert!(succeed(&mut scratch.command("inspect a.dfn")).contains("pitch_sign = -1"), "{words}");
    }
}

#[test]
fn the_side_of_a_bird_comes_from_the_crab_angle_or_is_in_doubt() {
    let bird =
        |header: &str, cells: &str| propose(header, GATES.map(|gate| gate / 50.0), |_| cells.to_owned(), "-108,0,-52");
    let is_turned =
        |found: &Proposed| found.settings.get("geometry").is_some_and(|all| all.get("offset_signs").is_some());
    // With the nose 6° to the right, the bird trails 11 m to the left.
    assert!(!is_turned(&bird("height,Tx_Yaw,TSep_GPS", "120,6,11")));
    assert!(is_turned(&bird("height,Tx_Yaw,TSep_GPS", "120,6,-11")));
    assert!(bird("height,TSep_GPS", "120,11").warnings.contains("[1, 1, 1] for left"));
}

#[test]
fn raw_volts_get_no_unit() {
    let found = propose("height", GATES.map(|gate| gate * 1e-7), |_| "35".into(), "-12,0,2");
    assert!(found.settings["input"].get("units").is_none() && !found.is_complete, "{}", found.text);
    assert!(
        found.warnings.contains("`scale`") && found.warnings.contains("or else in a unit such as"),
        "{}",
        found.warnings
    );

    let scratch = Scratch::new("");
    scratch.write("old.xyz", "/DATA UNIT\n/db/dt\n/ ALT DBDT_Ch1GT1 DBDT_Ch1GT2 DBDT_Ch1GT3\n35 3e-8 4e-9 2e-10\n");
    let printed = succeed(&mut scratch.command("inspect old.xyz"));
    assert!(printed.contains("the unit `db/dt`") && !printed.contains("\nunits = "), "{printed}");
}

#[test]
fn a_row_that_cannot_be_read_is_named() {
    let found = propose("height", GATES, |row| if row == 3 { "about 35" } else { "35" }.into(), "-12,0,2");
    assert!(found.warnings.contains("line.csv, line 5"), "{}", found.warnings);
}

#[test]
fn a_window_that_is_always_zero_is_left_out() {
    let found = propose("height", [30.0, 8.0, 1.0, 0.0], |_| "35".into(), "-12,0,2");
    assert_eq!(
        found.settings["input"]["gates"].as_table().unwrap().values().next().unwrap()["last"].as_str(),
        Some("LM_Z_3")
    );
    assert!(found.is_complete && found.text.contains("zero in every row"), "{}", found.text);
}

#[test]
fn noise_columns_are_found_through_their_nulls_and_as_relative_uncertainties() {
    for (stem, cells, is_relative) in [("LM_Z_STD_", "0.9,0.3,0.04", false), ("RelUnc_Z_LM_", "0.05,0.03,0.04", true)] {
        let header = (1..=4).fold("height".to_owned(), |header, gate| format!("{header},{stem}{gate}"));
        let found =
            propose(&header, GATES, |row| format!("35,{cells},{}", if row % 5 == 0 { -9.99 } else { 0.02 }), "-12,0,2");
        let input = &found.settings["input"];
        assert!(input.get("noise").is_some() && found.is_complete, "{}", found.text);
        assert_eq!(
            (input["nulls"][0].as_float(), input.get("noise_is_relative").is_some()),
            (Some(-9.99), is_relative)
        );
    }
}
