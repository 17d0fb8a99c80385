use proptest::prelude::*;

use super::*;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn ordinary_ways_of_saving_give_the_same_samples() {
    let clean = clean();
    let quoted: String = clean.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect();
    let texts = [
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.trim_end().to_owned(),
        clean.replace(',', "\t"),
        clean.replace(',', "   "),
        clean.replace(',', " , "),
        clean.replace(',', ";").replace('.', ","),
        clean.replace(',', " ").replace('.', ","),
        clean.replace('\n', ",\n"),
        clean.replace('\n', "\n\n,,,,,,,\n"),
        clean.to_uppercase(),
        format!("{clean}Total,4,1000004,12000001,71.75,24,2.5,-0.375"),
        clean.replace(',', " ").replacen(' ', "\u{a0}", 2),
        clean.replace("10,", "1.0e1,"),
        format!("Survey 7, flown 2024,,\n\n{clean}"),
        format!("sep=,\n# a remark\n# {clean}\x1a"),
        format!("{HEADER}\n-,s,m,m,m,pV/Am^4,pV/Am^4,pV/Am^4\n{}\n{}", ROWS[0], ROWS[1]),
        format!("{HEADER}\n{}\n\u{feff}{HEADER}\n{}\n", ROWS[0], ROWS[1]),
        quoted.replace('.', ","),
        quoted,
    ];
    let mut files = texts.map(String::into_bytes).to_vec();
    for marked in [format!("\u{feff}{clean}"), clean.clone()] {
        files.extend([utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes)]);
    }
    files.push([b"H\xf6he \xfcber Grund\n", clean.as_bytes()].concat());
    for input in ["", BY_NAME, BY_NUMBER] {
        for file in &files {
            assert_eq!(read(file, &settings(input)), expected(), "{}", String::from_utf8_lossy(file));
        }
    }
}

#[test]
fn names_in_a_windows_code_page_match_the_settings() {
    let file = b"line,H\xf6he,z1,z2,z3\nS\xfcd,35,3,2,1\n";
    let sample = &read(file, &settings("height = 'Höhe'"))[0];
    assert_eq!((sample.line.as_str(), sample.height_m), ("Süd", Some(35.0)));
}

#[test]
fn a_line_number_with_a_thousands_separator_keeps_its_zeros() {
    for (line, name) in [("1,000", "1000"), ("1,000,000", "1000000"), ("1000.10", "1000.10"), ("1E3", "1E3")] {
        assert_eq!(read(format!("line;z1;z2;z3\n{line};3.5;2.5;1.5"), &settings(""))[0].line, name);
    }
}

#[test]
fn a_spreadsheet_error_in_the_first_column_is_no_comment() {
    let samples = read("z1,z2,z3\n#DIV/0!,2,1\n#3,2,1\n", &settings(""));
    assert_eq!(samples.iter().map(gates_of).collect::<Vec<_>>(), ["[NaN, 2.0, 1.0]"]);
}

#[test]
fn gates_are_found_by_their_numbers_wherever_they_stand() {
    let file = "z3,sd3,z1,sd1,z2,sd2\n1,0.5,4,0.25,2,0.5\nz1,z2,z3,sd1,sd2,sd3\n4,2,1,0.25,0.5,0.5\n";
    for sample in read(file, &settings("gates.Z = { first = 'z1', last = 'z3' }\nnoise.Z = 'sd'")) {
        assert_eq!((sample.gates, sample.noise), (vec![4.0, 2.0, 1.0], Some(vec![0.25, 0.5, 0.5])));
    }
}

#[test]
fn a_header_may_call_gates_by_their_times() {
    let file = clean().replace("z1,z2,z3", "0.15,0.3,0.6");
    assert_eq!(read(file, &settings(BY_NUMBER)), expected());
}

#[test]
fn dummies_never_look_like_gates() {
    for dummy in ["", "*", "NaN", "9999", "-9999", "-999.99", "-1e32", "1.70141e38", "#N/A", "-7"] {
        let file = format!("{HEADER}\n10,9999,1,2,{dummy},5,{dummy},-0.5\n{}", ROWS[1]);
        let sample = &read(file, &settings("nulls = [-7]"))[0];
        assert_eq!((gates_of(sample).as_str(), sample.height_m, sample.fiducial), ("[5.0, NaN, -0.5]", None, 9999.0));
    }
}

#[test]
fn units_sign_and_optional_columns() {
    let input = "units = 'nV/(A m^4)'\nsign = -1\nheight = 'alt'\nheight_units = 'ft'\ntime = 'utc'\nspeed = 'v'\n\
                 current = 'i'\npitch = 'p'\nroll = 'r'\nlatitude = 'lat'\nlongitude = 'lon'";
    let file = "utc,alt,v (km/h),i,p,r,lat,lon,z1,z2,z3\n23:59:59.5,100,72,180,2,-3,-34.5,140.25,-4,-2,1\n\
                00:00:00.5,100,72,180,2,-3,-34.5,140.25,-4,-2,1\n";
    let samples = read(file, &settings(input));
    let first = &samples[0];
    assert_eq!(first.gates, [4000.0, 2000.0, -1000.0]);
    assert_eq!((first.height_m, first.speed_m_per_s), (Some(30.48), Some(20.0)));
    assert_eq!((first.current_a, first.pitch_deg, first.roll_deg), (Some(180.0), Some(2.0), Some(-3.0)));
    assert_eq!(first.geographic.map(|place| (place.latitude, place.longitude)), Some((-34.5, 140.25)));
    assert_eq!((first.time_s, samples[1].time_s, samples[1].fiducial), (Some(86_399.5), Some(86_400.5), 86_400.5));
}

#[test]
fn moments_may_share_columns_in_rows_of_their_own() {
    let input = "moment = 'tx'\ngates.LM = 'g'\ngates.HM = 'g'\nmoment_values = { LM = 0, HM = 1 }";
    let read =
        read_files(&[("f", b"tx,g1,g2,g3\n1,3,2,1\n0.0,6,5,4\n2,1,1,1\n")], &settings_with(&["LM", "HM"], input));
    let read = read.unwrap();
    assert_eq!(gates_of(read[0].as_ref().unwrap()), "[NaN, NaN, NaN, 3.0, 2.0, 1.0]");
    assert_eq!(gates_of(read[1].as_ref().unwrap()), "[6.0, 5.0, 4.0, NaN, NaN, NaN]");
    assert!(read[2].as_ref().unwrap_err().contains("line 4: column 1 (tx): `2` is no moment"));
}

#[test]
fn a_bad_row_is_named_and_costs_only_itself() {
    let file =
        format!("{HEADER}\n10,1,2\n{}\n{}\n{},7\n{}\n", ROWS[0], ROWS[0].replace("12.5", "1x\x1b"), ROWS[0], ROWS[1]);
    let read = read_files(&[("flight.csv", file.as_bytes())], &settings("")).unwrap();
    let errors: Vec<_> = read.iter().filter_map(|row| row.clone().err()).collect();
    assert_eq!(
        errors,
        [
            "flight.csv, line 2: the row has 3 fields where 8 belong",
            "flight.csv, line 4: column 6 (z1): `1x?` is not a number",
            "flight.csv, line 5: the row has 9 fields where 8 belong",
        ]
    );
    assert_eq!(read.into_iter().flatten().collect::<Vec<_>>(), expected());
}

#[test]
fn what_cannot_be_read_rightly_is_refused_by_name() {
    let clean = clean();
    for (file, input, cause) in [
        (clean.replace("easting", "height"), "", "columns 3 and 5 are both called \"height\""),
        (clean.clone(), "height = 'heigth'", "input.height: no column is called \"heigth\"; did you mean \"height\"?"),
        (clean.replace("z3", "other"), "", "are 2 columns, but the moment has 3 gates"),
        (clean.replace("line,", ""), BY_NAME, "has 7 names for rows of 8 fields"),
        (ROWS.join("\n"), BY_NAME, "there is no header"),
        (clean.clone(), "height = 'z1'", "column 6 (z1) two meanings"),
        (clean.replace(",z", ",X_Ch"), BY_NUMBER, "horizontal X component"),
        (clean.replace(",z", ",SFx"), "gates.Z = 'SFx'", "horizontal X component"),
        (clean.replace(",z", ",SFy"), "gates.Z = 'SFy'", "Y component, which is not modelled"),
        (clean.replace(",z", ",BFz"), "gates.Z = 'BFz'", "the B field"),
        (clean.replace("z1", "z1 (V/Am^4)"), "units = 'pV/(A m^4)'", "in V/(A m^4), but `units` says pV/(A m^4)"),
        (clean.replace("height", "h [ft]"), "height = 'h'\nheight_units = 'm'", "in ft, but `height_units` differs"),
        ("PK\x03\x04".to_owned(), "", "spreadsheet"),
        (String::new(), "", "the file is empty"),
        (HEADER.to_owned(), "", "no rows of numbers"),
        ("1,".repeat(20_000), "", "16384 columns allowed"),
        ("1".repeat(2_000_000), "", "line 1: the line is longer than the 256 KiB allowed"),
    ] {
        let message = refusal(file, &settings(input));
        assert!(message.contains("flight.txt") && message.contains(cause), "{message}");
    }
}

#[test]
fn what_the_writer_writes_needs_no_input_settings() {
    let settings = settings_with(&["M1", "M10"], "");
    let sample = Sample {
        line: "#7, \"east\"".to_owned(),
        time_s: Some(12.5),
        geographic: Some(crate::records::Geographic { latitude: -34.1, longitude: 140.2 }),
        current_a: Some(180.0),
        pitch_deg: Some(1.0),
        roll_deg: Some(-2.0),
        speed_m_per_s: Some(25.0),
        gates: vec![1.0 / 3.0, 2e-9, -3.0, 4.0, 5.0, 6.0],
        ..expected().remove(0)
    };
    let mut file = Vec::new();
    SampleWriter::new(&mut file, &settings.system).unwrap().write(&sample).unwrap();
    assert_eq!(read(file, &settings), [sample]);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]
    #[test]
    fn a_damaged_row_leaves_its_neighbours_alone(damage in "[-0-9,;.\" a-z\t]{0,60}") {
        let file = format!("{}{damage}\n{}\n", clean(), ROWS[0]);
        let samples: Vec<_> = read_files(&[("f", file.as_bytes())], &settings("")).unwrap().into_iter().flatten().collect();
        prop_assert_eq!(&samples[..2], expected());
        prop_assert_eq!(samples.last().cloned(), expected().first().cloned());
    }
}
