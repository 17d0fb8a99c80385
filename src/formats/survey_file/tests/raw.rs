//! Quantities as instruments log them, and files as they are left.

use std::io::Write;

use super::*;

/// The samples of a file with these columns before its gates.
fn with_columns(header: &str, rows: &[&str], input: &str) -> Vec<Result<Sample, String>> {
    let rows: String = rows.iter().map(|row| format!("{row},3,2,1\n")).collect();
    read_files(&[("a.csv", format!("{header},z1,z2,z3\n{rows}").as_bytes())], &settings(input)).unwrap()
}

fn values<T>(header: &str, rows: &[&str], input: &str, value: impl Fn(Sample) -> T) -> Vec<T> {
    with_columns(header, rows, input).into_iter().map(Result::unwrap).map(value).collect()
}

#[test]
fn gates_and_their_noise_are_scaled_and_divided_by_the_current() {
    let file = "amps,z1 (uV),z2 (uV),z3 (uV),s1,s2,s3\n-80,64,32,16,8,4,2\n0,1,1,1,1,1,1\n*,1,1,1,1,1,1\n";
    let input = "current = 'amps'\nnoise.Z = 's'\nscale = 0.00125\ndivide_by_current = true";
    let read = read_files(&[("a.csv", file.as_bytes())], &settings(input)).unwrap();
    let first = read[0].as_ref().unwrap();
    assert_eq!((&first.gates[..], first.noise.as_ref().unwrap()[0]), (&[1000.0, 500.0, 250.0][..], 125.0));
    assert_eq!(read[1], Err("a.csv, line 3: column 1 (amps): `0` is no current to divide the gates by".into()));
    assert!(read[2].is_err());
    assert!(refusal(file, &settings("")).contains("`scale` and `divide_by_current`"));
    assert!(refusal(file, &settings("scale = 2\ndivide_by_current = true")).contains("needs a column under `current`"));
}

#[test]
fn the_height_offset_is_in_metres_and_leaves_a_missing_height_missing() {
    let heights_m = values("height (ft)", &["250", "-9999"], "height_offset_m = -36.2", |sample| sample.height_m);
    assert!((heights_m[0].unwrap() - 40.0).abs() < 1e-9 && heights_m[1].is_none(), "{heights_m:?}");
}

#[test]
fn clocks_keep_rising_through_minutes_midnight_and_the_end_of_the_week() {
    for (header, units, rows, expected) in [
        ("t", "time_units = 'hhmmss'", ["59.5", "100.0", "010000.25"], [59.5, 60.0, 3600.25]),
        ("t (hhmmss.s)", "", ["235959.9", "0.0", "000000.1"], [86_399.9, 86_400.0, 86_400.1]),
        ("t", "", ["604799.5", "0.0", "0.5"], [604_799.5, 604_800.0, 604_800.5]),
        ("t", "", ["0.5", "604799.5", "1.0"], [0.5, 604_799.5, 604_801.0]),
        ("t", "time_units = 'h'", ["23.875", "23.9375", "0.125"], [85_950.0, 86_175.0, 86_850.0]),
        ("t", "time_units = 'days'", ["2.25", "2.5", "3"], [194_400.0, 216_000.0, 259_200.0]),
    ] {
        assert_eq!(values(header, &rows, &format!("time = 't'\n{units}"), |sample| sample.time_s.unwrap()), expected);
    }
    let read = with_columns("t", &["36075"], "time = 't'\ntime_units = 'hhmmss'");
    assert_eq!(read, [Err("a.csv, line 2: column 1 (t): `36075` is no time as hhmmss".into())]);
}

#[test]
fn raw_quantities_are_sent_as_they_are_read() {
    let input = "time = 't'\ntime_units = 'hhmmss'\nheight = 'h'\nheight_offset_m = -30\ncurrent = 'a'\n\
                 scale = 0.5\ndivide_by_current = true";
    let sample = values("t,h,a", &["134727.5,65,2"], input, |sample| sample).remove(0);
    assert!(TextRows::new(&settings(input)).unwrap().encode(&sample).starts_with("134727.5,65.0,2.0,3.0,2.0,1.0"));
}

#[test]
fn degrees_and_minutes_may_have_the_hemisphere_in_the_next_column() {
    let places =
        |header, rows| values(header, rows, "", |sample| sample.geographic.map(|at| (at.latitude, at.longitude)));
    let expected = Some((-31.75, -1.5));
    assert_eq!(places("latitude,longitude", &["3145.0S,00130.0W", "-31.75,358.5", "*,*"]), [expected, expected, None]);
    assert_eq!(places("latitude,ns,longitude,ew", &["3145.0,S,00130.0,W", "31.75,S,1.5,W"]), [expected; 2]);
    let swapped = with_columns("latitude,longitude", &["141.0,-31.6"], "").remove(0).unwrap_err();
    assert!(swapped.contains("line 2") && swapped.contains("swapped"), "{swapped}");
}

#[test]
fn a_channel_can_be_passed_over() {
    let read = |more: &str| with_columns("ch", &["1", "3", "1"], &format!("moment = 'ch'\n{more}"));
    assert!(read("")[1].as_ref().unwrap_err().contains("skip_moment_values"));
    assert!(matches!(read("skip_moment_values = [3]")[..], [Ok(_), Ok(_)]));
}

#[test]
fn a_line_number_may_have_a_thousands_mark() {
    let rows = ["\"100,101\"", "100 101", "100'101", "\"100,101.0\"", "100101"];
    assert_eq!(
        values("line,h", &rows.map(|row| format!("{row},1.5")).each_ref().map(|row| &row[..]), "", |at| at.line),
        ["100101"; 5]
    );
    assert_eq!(read("line;z1;z2;z3\n100.101;3,5;2,5;1,5\n", &settings(""))[0].line, "100101");
}

#[test]
fn tilts_count_from_level_however_they_are_written() {
    let tilts = values("pitch_deg,roll_deg", &["266.5,268.75", "3.5,-1.25", "3.5,358.75"], "", |at| {
        (at.pitch_deg, at.roll_deg)
    });
    assert_eq!(tilts, [(Some(3.5), Some(-1.25)); 3]);
    assert_eq!(values("pitch_deg", &["280", "359", "360"], "", |at| at.pitch_deg), [-10.0, -1.0, 0.0].map(Some));
    let in_radians =
        values("pitch_deg (rad),receiver_yaw_deg", &["0.1,350"], "", |at| (at.pitch_deg, at.receiver.clone()));
    assert!((in_radians[0].0.unwrap() - 5.7296).abs() < 1e-4);
    assert_eq!(in_radians[0].1.as_ref().unwrap().attitude_deg[2], Some(-10.0));
}

#[test]
fn a_correction_for_tilt_is_undone() {
    let gate = read("pitch_deg,roll_deg,z1,z2,z3\n30,0,8,4,2\n", &settings("tilt_corrected = true"))[0].gates[0];
    assert!((gate - 6.0).abs() < 1e-12, "{gate}");
}

#[test]
fn gates_that_are_not_in_use_are_left_out() {
    for (gate, switch, other) in
        [("DBDT_Ch1GT", "DBDT_INUSE_Ch1GT", "DBDT_INUSE_Ch2GT"), ("Gate_Ch01_", "InUse_Ch01_", "InUse_Ch02_")]
    {
        let header = [gate, other, switch].map(|stem| format!("{stem}1,{stem}2,{stem}3")).join(",");
        let samples = read(format!("{header}\n3,2,-1,0,0,0,1,1,0\n"), &settings(&format!("gates.Z = '{gate}'")));
        assert_eq!(gates_of(&samples[0]), "[3.0, 2.0, NaN]");
    }
}

#[test]
fn each_kind_of_geosoft_line_has_its_letter() {
    let kinds = ["Line", "Tie", "Base", "Test", "Trend", "Special", "Random"];
    let file =
        kinds.iter().fold("Test flight\n/ z1 z2 z3\n".to_owned(), |file, kind| format!("{file}{kind} 10\n3 2 1\n"));
    let lines: Vec<_> = read(file, &settings("")).into_iter().map(|sample| sample.line).collect();
    assert_eq!(lines, ["10", "T10", "B10", "S10", "R10", "P10", "D10"]);
}

#[test]
fn a_bare_exponent_is_no_second_field() {
    let definition = b"DEFN 1 ST=RECD,RT=;Z:3E20.3\n";
    let read = read_files(&[("a.dat", b"1.5E+00-2.5E-01 1.250-101\n"), ("a.dfn", definition)], &settings("")).unwrap();
    assert_eq!(read[0].as_ref().unwrap().gates, [1.5, -0.25, 1.25e-101]);
}

#[test]
fn a_file_cut_anywhere_in_its_last_number_gives_no_wrong_gate() {
    for (rows, last) in [(1, "1.3000E-03"), (5, "1.3000E-03"), (5, "0.001300")] {
        let file = format!("height,z1,z2,z3\n{}", vec![format!("35,2.5000E+01,4.0000E-01,{last}"); rows].join("\n"));
        for lost in 0..last.len() {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("a.csv");
            std::fs::write(&path, &file[..file.len() - lost]).unwrap();
            let mut reader = SurveyReader::open(&path, &settings("")).unwrap();
            let gate = reader.by_ref().last().unwrap().unwrap().gates[2];
            assert!(if lost == 0 { gate == 0.0013 } else { gate.is_nan() }, "{last} less {lost} gives {gate}");
            assert!(reader.warnings[0].contains(&format!("a.csv, line {}: the file ends", rows + 1)));
        }
    }
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn gzip_is_unpacked_and_a_cut_archive_keeps_its_whole_rows() {
    assert_eq!(read([gzip(&clean()[..70]), gzip(&clean()[70..])].concat(), &settings("")), expected());
    let pair = [("a.dat.gz", &gzip("3 2 1\n")[..]), ("a.dfn", b"DEFN 1 ST=RECD,RT=;Z:3F2.0\n")];
    assert_eq!(read_files(&pair, &settings("")).unwrap()[0].as_ref().unwrap().gates, [3.0, 2.0, 1.0]);

    let long = gzip(&(0..2000).fold("fiducial,z1,z2,z3\n".to_owned(), |file, row| format!("{file}{row},3,2,1.25\n")));
    let mut read = read_files(&[("a.gz", &long[..long.len() / 2])], &settings("")).unwrap();
    let error = read.pop().unwrap().unwrap_err();
    assert!(error.starts_with(&format!("a.gz, line {}: the file is cut", read.len() + 2)), "{error}");
    assert!(read.len() > 500 && read.iter().all(|sample| sample.as_ref().unwrap().gates[2] == 1.25));
}
