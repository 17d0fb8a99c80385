//! `crew.json`: the crew's log, as a flight folder keeps it.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read};
use std::path::Path;

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

use crate::records::CrewLog;

pub const NAME: &str = "crew.json";
const VERSION: u32 = 1;
/// Above what the page's limits allow, so a larger file is some other file.
const MAX_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct Stored<Log> {
    version: u32,
    #[serde(flatten)]
    log: Log,
}

pub fn encode(log: &CrewLog) -> Vec<u8> {
    serde_json::to_vec_pretty(&Stored { version: VERSION, log }).expect("the log has only string keys")
}

/// Empty for a folder that has none.
pub fn read(folder: &Path) -> anyhow::Result<CrewLog> {
    let path = folder.join(NAME);
    let read = || {
        let file = match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(CrewLog::default()),
            file => file?,
        };
        let stored: Stored<CrewLog> = serde_json::from_reader(BufReader::new(file.take(MAX_BYTES)))?;
        ensure!(stored.version == VERSION, "version {} needs a newer aipwatch", stored.version);
        Ok(stored.log)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// For a flight that goes on. A log that cannot be read must neither stop it nor be written over.
pub fn read_or_set_aside(folder: &Path) -> CrewLog {
    read(folder).unwrap_or_else(|error| {
        let names = (1..).map(|number| folder.join(format!("crew-unreadable-{number}.json")));
        let aside = names.take(1000).find(|path| !path.exists()).unwrap_or_default();
        match std::fs::rename(folder.join(NAME), &aside) {
            Ok(()) => tracing::warn!("{error:#}; it is kept as {}, and a new log begins", aside.display()),
            Err(cause) => tracing::warn!("{error:#}; nor can it be set aside: {cause}"),
        }
        CrewLog::default()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_reads_and_is_written_as_it_was() {
        let (folder, stored) = (tempfile::tempdir().unwrap(), include_str!("../../tests/fixtures/crew-v1.json"));
        std::fs::write(folder.path().join(NAME), stored).unwrap();
        let log = read(folder.path()).unwrap();
        assert_eq!((log.marks[0].note.as_str(), log.decisions[0].length_m), ("power line", 870.0));
        let json = |bytes: &[u8]| serde_json::from_slice::<serde_json::Value>(bytes).unwrap();
        assert_eq!(json(&encode(&log)), json(stored.as_bytes()));
    }

    #[test]
    fn what_was_added_to_version_1_reads_back() {
        let stored = r#"{"version": 1, "alarms": [], "acknowledged": [], "decisions": [],
            "marks": [{"at": null, "unix_time_s": 9, "note": "", "is_position_old": true, "is_deleted": true}],
            "waiting_alarms": [{"cause": "data", "at": null, "unix_time_s": 7, "note": "NO DATA"}]}"#;
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(NAME), stored).unwrap();
        let json = |bytes: &[u8]| serde_json::from_slice::<serde_json::Value>(bytes).unwrap();
        assert_eq!(json(&encode(&read(folder.path()).unwrap())), json(stored.as_bytes()));
    }

    #[test]
    fn a_damaged_or_newer_log_is_named_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        for (number, content, cause) in [(1, "{\"marks\": [", "line 1"), (2, "{\"version\": 2}", "newer")] {
            std::fs::write(folder.path().join(NAME), content).unwrap();
            let error = format!("{:#}", read(folder.path()).unwrap_err());
            assert!(error.contains(NAME) && error.contains(cause), "{error}");
            assert_eq!(read_or_set_aside(folder.path()), CrewLog::default());
            let aside = folder.path().join(format!("crew-unreadable-{number}.json"));
            assert_eq!(std::fs::read_to_string(aside).unwrap(), content);
        }
    }
}
