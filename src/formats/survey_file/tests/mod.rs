//! Made-up files with the quirks of real ones.

mod delimited;
mod gdf2;
mod raw;
mod wire;
mod xyz;

use super::*;
use crate::formats::parse_settings;
use crate::records::Point;

/// A system with a moment of three gates for each name, and the given `[input]` keys.
fn settings_with(moments: &[&str], input: &str) -> Settings {
    let moment = |name: &&str| {
        format!(
            "[[system.moment]]\nname = '{name}'\nbase_frequency_hz = 25\nwaveform = [[-0.004, 0], [-0.001, 1], [0, 0]]\n\
             gates = [[1e-4, 2e-4], [2e-4, 4e-4], [4e-4, 8e-4]]\nadditive_noise = 0.01\n"
        )
    };
    let text =
        format!("[system]\nloop_radius_m = 10\n{}[input]\n{input}", moments.iter().map(moment).collect::<String>());
    parse_settings(&text, Path::new("survey.toml")).unwrap()
}

fn settings(input: &str) -> Settings {
    settings_with(&["Z"], input)
}

/// Reads the first of `files`. Errors come as their whole text, without the folder.
fn read_files(files: &[(&str, &[u8])], settings: &Settings) -> Result<Vec<Result<Sample, String>>, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let words = |error: anyhow::Error| format!("{error:#}").replace(&*folder.path().join("").to_string_lossy(), "");
    let reader = SurveyReader::open(&folder.path().join(files[0].0), settings).map_err(words)?;
    Ok(reader.map(|sample| sample.map_err(words)).collect())
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>, settings: &Settings) -> Vec<Sample> {
    read_files(&[("flight.txt", bytes.as_ref())], settings).unwrap().into_iter().map(Result::unwrap).collect()
}

#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>, settings: &Settings) -> String {
    read_files(&[("flight.txt", bytes.as_ref())], settings).unwrap_err()
}

/// The two samples that most of these files hold.
fn expected() -> Vec<Sample> {
    let sample = |fiducial, easting, height_m, gates: [f64; 3]| Sample {
        line: "10".to_owned(),
        fiducial,
        point: Some(Point { easting, northing: 6_000_000.5 }),
        height_m: Some(height_m),
        gates: gates.to_vec(),
        ..Sample::default()
    };
    vec![sample(1.5, 500_000.5, 35.25, [12.5, 1.125, -0.25]), sample(2.5, 500_003.5, 36.5, [11.5, 1.375, -0.125])]
}

/// Gates as text, in which NaN equals NaN.
fn gates_of(sample: &Sample) -> String {
    format!("{:?}", sample.gates)
}

const HEADER: &str = "line,fiducial,easting,northing,height,z1,z2,z3";
const ROWS: [&str; 2] =
    ["10,1.5,500000.5,6000000.5,35.25,12.5,1.125,-0.25", "10,2.5,500003.5,6000000.5,36.5,11.5,1.375,-0.125"];
const BY_NUMBER: &str =
    "line = 1\nfiducial = 2\neasting = 3\nnorthing = 4\nheight = 5\ngates.Z = { first = 6, last = 8 }";
const BY_NAME: &str = "line = 'line'\nfiducial = 'fiducial'\neasting = 'easting'\nnorthing = 'northing'\nheight = 'height'\n\
                       gates.Z = { first = 'z1', last = 'z3' }";

fn clean() -> String {
    format!("{HEADER}\n{}\n{}\n", ROWS[0], ROWS[1])
}
