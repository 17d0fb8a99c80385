use super::*;

const DEFINITION: &str = "\
DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN 1 ST=RECD,RT=; Line : I3 : NAME=Line
DEFN 2 ST=RECD,RT=;Fiducial:f4.1:NULL=-99.9
DEFN 3 ST=RECD,RT=;Easting:F8.1:UNIT=m,DESC=grid; not geographic
DEFN 4 ST=RECD,RT=;Northing:F9.1;Height:F6.2:UNIT=m:NULL=777.77
DEFN 5 ST=RECD,RT=;Z:3F7.3:UNIT=pV/(A.m^4):NULL=-12.345,COMMENT=Z dB/dt;END DEFN
DEFN 1 ST=RECD,RT=PROJ; RT:A4
DEFN 2 ST=RECD,RT=PROJ; PROJNAME:A30: COMMENT=Made-up grid
";
const FIXED: [&str; 2] =
    [" 10 1.5500000.56000000.5 35.25 12.500  1.125 -0.250", " 10 2.5500003.56000000.5 36.50 11.500  1.375 -0.125"];

fn read_pair(definition: &str, data: &str, input: &str) -> Result<Vec<Result<Sample, String>>, String> {
    read_files(&[("a.dat", data.as_bytes()), ("a.dfn", definition.as_bytes())], &settings(input))
}

#[track_caller]
fn samples(definition: &str, data: &str) -> Vec<Sample> {
    read_pair(definition, data, "").unwrap().into_iter().map(Result::unwrap).collect()
}

#[test]
fn fields_may_touch_or_ignore_their_widths() {
    let rows = ROWS.join("\n");
    for data in [
        FIXED.join("\r\n"),
        FIXED.join("   \n"),
        rows.replace(',', " "),
        rows.replace(',', "          "),
        rows.replace(",-", "-").replace(',', " "),
        rows.replace(',', "\t"),
        rows,
    ] {
        assert_eq!(samples(DEFINITION, &data), expected(), "{data}");
    }
}

#[test]
fn other_records_are_passed_over() {
    let data = format!("COMM 1 2 3 4 5 6 7 8\nPROJMade-up grid\n{}\n\n    \nCOMM\n{}\n", FIXED[0], FIXED[1]);
    assert_eq!(samples(DEFINITION, &data), expected());
    let tagged = format!("COMM x\nDATA{}\nDATA{}\n", FIXED[0], FIXED[1]);
    let typed = DEFINITION.replace("RT=;", "RT=DATA;");
    for definition in [DEFINITION, &typed, &typed.replace("; Line :", ";RT:A4;Line:")] {
        assert_eq!(samples(definition, &tagged), expected(), "{definition}");
    }
}

#[test]
fn either_half_opens_the_pair() {
    let data = FIXED.join("\n");
    let read = read_files(&[("A.DFN", DEFINITION.as_bytes()), ("A.DAT", data.as_bytes())], &settings(""));
    assert_eq!(read.unwrap().into_iter().flatten().collect::<Vec<_>>(), expected());
}

#[test]
fn nulls_and_blanks_are_missing_not_negative() {
    let sample = &samples(DEFINITION, " 10 1.5500000.56000000.5777.77-12.345        -0.250")[0];
    assert_eq!((gates_of(sample).as_str(), sample.height_m), ("[NaN, NaN, -0.25]", None));
}

#[test]
fn text_fields_may_hold_blanks() {
    let definition = DEFINITION.replace("I3", "A6").replace("F9.1", "F10.1");
    assert_eq!(samples(&definition, "Tie 10 1.5500000.5 6000000.5 35.25 12.500  1.125 -0.250")[0].line, "Tie 10");
}

#[test]
fn a_cut_record_is_an_error() {
    let read = read_pair(DEFINITION, &format!("{}\n{}", FIXED[0], &FIXED[1][..48]), "").unwrap();
    assert!(read[1].as_ref().unwrap_err().starts_with("a.dat, line 2: the row has"), "{read:?}");
}

#[test]
fn a_repeated_name_matters_only_when_it_is_asked_for() {
    let definition = DEFINITION.replace("Easting", "Roll").replace("Northing", "Roll");
    assert_eq!(samples(&definition, FIXED[0])[0].gates, expected()[0].gates);
    assert!(read_pair(&definition, FIXED[0], "roll = 'Roll'").unwrap_err().contains("columns 3 and 4 are both called"));
    assert_eq!(read_pair(&definition, FIXED[0], "roll = 4").unwrap()[0].as_ref().unwrap().roll_deg, Some(6_000_000.5));
}

#[test]
fn declared_units_are_used_or_refused() {
    let converted = &samples(&DEFINITION.replace("pV/", "nV/").replace("UNIT=m:", "UNITS=feet:"), FIXED[0])[0];
    assert_eq!((converted.gates[0], converted.height_m), (12_500.0, Some(35.25 * 0.3048)));
    for (from, to, cause) in [
        ("pV/(A.m^4)", "fT", "B field"),
        ("pV/(A.m^4)", "pV.ms/(A.m^4)", "B field"),
        ("pV/(A.m^4)", "counts", "not a known unit"),
        ("Z dB/dt", "Final X component", "X component"),
        ("3F7.3", "3Q7", "a.dfn, line 6: `Z:3Q7"),
        ("3F7.3", "99999999F7.3", "columns allowed"),
    ] {
        let message = read_pair(&DEFINITION.replace(from, to), FIXED[0], "").unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}
