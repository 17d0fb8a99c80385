//! What the fuzz targets in `fuzz/` run. Each takes any bytes, and panics only on a fault of ours.

use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use firmware_host::{Frame, MAX_FRAME_BYTES, Receiver};

use crate::audit::{DataOverview, starting_noise};
use crate::batch::{Samples, Stacks, Survey};
use crate::formats::{Choices, Proposal, describe, load_settings, parse_settings, settings_toml};
use crate::link::{SampleAssembler, Wire};
use crate::pipeline::Pipeline;
use crate::records::LogEntry;
use crate::settings::Settings;
use crate::store::{
    FlightFolder, FolderLimits, FolderSetup, LockedDirectory, RESULTS, Results, SAMPLES, Start, framing, sample_log,
};

/// Two moments, with columns by number; one moment, with columns by name; and a towed bird's X and Z.
static SETTINGS: LazyLock<[Settings; 3]> = LazyLock::new(|| {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    ["small.toml", "formats/survey.toml", "../../configs/tempest.toml"]
        .map(|name| load_settings(&fixtures.join(name)).unwrap())
});

/// Bytes on a link, on either wire, through to the acquisition rules.
pub fn link(bytes: &[u8]) {
    // A fuzzer cannot find a checksum, so whatever parses as the body of a frame is also sent with a good one.
    let (mut framed, mut rest) = (Vec::new(), bytes);
    while let Ok((frame, after)) = postcard::take_from_bytes::<Frame>(rest) {
        let (receiver, after) = postcard::take_from_bytes::<Option<Receiver>>(after).unwrap_or((None, after));
        framed.extend(frame.encode_with(receiver.as_ref(), &mut [0; MAX_FRAME_BYTES]).unwrap_or_default());
        rest = after;
    }
    let [numbered, named, _] = &*SETTINGS;
    for (wire, settings, bytes) in [
        (Wire::Binary, numbered, bytes),
        (Wire::Binary, numbered, &framed),
        (Wire::Text, numbered, bytes),
        (Wire::Text, named, bytes),
    ] {
        for feed in [SampleAssembler::feed, SampleAssembler::feed_datagram] {
            let (mut assembler, mut now) = (SampleAssembler::new(wire, settings).unwrap(), Instant::now());
            for piece in bytes.chunks(61) {
                now += Duration::from_millis(20);
                assembler.feed_nmea(piece, now);
                feed(&mut assembler, piece, now);
            }
            assembler.hang_up(now);
            judge(assembler.poll(now).into_iter().map(Ok), settings);
        }
    }
    // Likewise each line is sent as the body of an NMEA sentence.
    let mut assembler = SampleAssembler::new(Wire::Text, numbered).unwrap();
    for body in bytes.split(|&byte| byte == b'\n') {
        let checksum = format!("*{:02X}", body.iter().fold(0, |sum, byte| sum ^ byte));
        assembler.feed_nmea(&[b"$", body, checksum.as_bytes()].concat(), Instant::now());
    }
}

/// A survey file. Where the bytes hold a form feed, what follows it is the `.dfn`.
pub fn survey_file(bytes: &[u8]) {
    let folder = folder_of(["flight.dat", "flight.dfn"], bytes);
    let path = folder.path().join("flight.dat");
    if let Ok(description) = describe(&path) {
        assert!(description.parse::<toml::Table>().is_ok(), "not TOML: {description}");
    }
    let gex = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/formats/dual.gex");
    check_proposal(&path, &gex);
    for settings in &*SETTINGS {
        let Ok(samples) = Samples::open(Survey(std::slice::from_ref(&path)), settings) else { continue };
        assert!(!DataOverview::of(samples, settings).to_string().contains('\x1b'));
        judge(Samples::open(Survey(std::slice::from_ref(&path)), settings).unwrap().entries(|_| ()), settings);
    }
}

/// A `.stm` or `.gex` file. Where the bytes hold a form feed, what follows it is the waveform file `w`.
pub fn system_file(bytes: &[u8]) {
    let folder = folder_of(["system", "w"], bytes);
    if let Ok(description) = describe(&folder.path().join("system")) {
        assert!(description.parse::<toml::Table>().is_ok(), "not TOML: {description}");
    }
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds/survey_file/workbench-times");
    check_proposal(&data, &folder.path().join("system"));
    for kind in ["stm", "gex"] {
        let moment = format!("[[system.moment]]\n{kind} = 'system'\nadditive_noise = 1");
        check_settings(&format!("[system]\nreceiver_offset_m = [0, 0, 0]\n{moment}"), folder.path());
    }
}

pub fn settings_file(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    // A made-up path could name any file of the machine.
    if !["stm", "gex", "\\u", "\\U", "\\x"].iter().any(|word| text.contains(word)) {
        check_settings(&text, Path::new(""));
    }
}

/// A flight folder, read offline and resumed: the log's records, a form feed, then the results.
pub fn flight_folder(bytes: &[u8]) {
    let folder = folder_of([SAMPLES, RESULTS], bytes);
    let (path, settings) = (folder.path(), &SETTINGS[0]);
    let (given, mut log) = (std::fs::read(path.join(SAMPLES)).unwrap(), sample_log::HEADER.to_vec());
    let mut rest = &given[..];
    while let Ok((entry, after)) = postcard::take_from_bytes::<LogEntry>(rest) {
        log.extend(framing::encode(&entry));
        rest = after;
    }
    log.extend(rest);
    std::fs::write(path.join(SAMPLES), log).unwrap();

    judge(
        Samples::open(Survey(&[path.into()]), settings).into_iter().flat_map(|samples| samples.entries(|_| ())),
        settings,
    );
    Results::open(path).into_iter().flatten().for_each(drop);
    let directory = Arc::new(LockedDirectory::take(path).unwrap());
    let setup = FolderSetup { directory, limits: FolderLimits::default(), build: None };
    if let Ok((_, mut pipeline)) = FlightFolder::resume(&setup, settings, Start::Replay, |_| ()) {
        pipeline.flags.alerts();
    }
}

/// Two files: the bytes before the last form feed and, if there is one, those after it.
fn folder_of(names: [&str; 2], bytes: &[u8]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let parts: Vec<_> = bytes.rsplitn(2, |&byte| byte == b'\x0c').collect();
    for (name, content) in names.iter().zip(parts.iter().rev()) {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    folder
}

/// Settings that load must also load from the copy that a flight folder keeps.
fn check_settings(text: &str, folder: &Path) {
    if let Ok(settings) = parse_settings(text, &folder.join("survey.toml")) {
        assert_eq!(parse_settings(&settings_toml(&settings), Path::new("kept.toml")).unwrap(), settings);
        drop(SampleAssembler::new(Wire::Text, &settings));
    }
}

/// Where a draft loads, so do the settings that come of it, unless they have blanks.
fn check_proposal(data: &Path, system: &Path) {
    let paths = [data.to_owned()];
    let Ok(proposal) = Proposal::new(&paths, &[system.to_owned()], &Choices::default()) else { return };
    let Ok(draft) = proposal.draft() else { return };
    let Ok(stacks) = Stacks::open(Survey(&paths), &draft) else { return };
    let text = proposal.describe(&starting_noise(stacks.flatten(), &draft.system)).text;
    let loaded = parse_settings(&text, Path::new("found.toml"));
    assert!(loaded.is_ok() || !proposal.blanks().is_empty(), "{loaded:?}: {text}");
}

fn judge(entries: impl Iterator<Item = anyhow::Result<LogEntry>>, settings: &Settings) {
    let mut pipeline = Pipeline::new(settings, 0);
    for entry in entries.flatten().chain([LogEntry::Close]) {
        for checked in pipeline.push(entry) {
            let mut result = checked.job.without_inversion("fuzzing");
            pipeline.flags.judge(&mut result);
            result.to_json_line();
        }
    }
    pipeline.flags.alerts();
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seeds include each input that once made a target fail.
    #[test]
    fn no_target_fails_on_its_seeds_or_on_their_starts() {
        type Target = fn(&[u8]);
        let targets: [(&str, Target); 5] = [
            ("link", link),
            ("survey_file", survey_file),
            ("system_file", system_file),
            ("settings_file", settings_file),
            ("flight_folder", flight_folder),
        ];
        for (name, target) in targets {
            let seeds = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(name)).unwrap();
            let paths: Vec<_> = seeds.map(|seed| seed.unwrap().path()).collect();
            assert!(!paths.is_empty(), "{name} has no seed");
            for path in paths {
                let bytes = std::fs::read(&path).unwrap();
                for length in (0..=8).map(|eighths| bytes.len() * eighths / 8) {
                    let outcome = std::panic::catch_unwind(|| target(&bytes[..length]));
                    assert!(outcome.is_ok(), "the first {length} bytes of {}", path.display());
                }
            }
        }
    }
}
