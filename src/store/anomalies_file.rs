//! `anomalies.json`: the list of anomalies, as every kind of folder keeps it.

use std::io::{ErrorKind, Read};
use std::path::Path;

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

use crate::records::Anomaly;

pub const NAME: &str = "anomalies.json";
/// Fields may be added within a version.
const VERSION: u32 = 1;
/// Ten times what the longest list of plates takes.
const MOST_BYTES: u64 = 1 << 30;

#[derive(Serialize, Deserialize)]
struct Stored<List> {
    version: u32,
    anomalies: List,
}

pub fn encode(anomalies: &[Anomaly]) -> String {
    serde_json::to_string(&Stored { version: VERSION, anomalies }).expect("anomalies have only string keys") + "\n"
}

/// `None` for a folder that has no such file, as those of the releases do not.
pub fn read(folder: &Path) -> anyhow::Result<Option<Vec<Anomaly>>> {
    read_as(folder, |text| decode(&text))
}

/// Likewise, as it is stored.
pub fn read_text(folder: &Path) -> anyhow::Result<Option<String>> {
    read_as(folder, Ok)
}

fn read_as<T>(folder: &Path, parse: impl FnOnce(String) -> anyhow::Result<T>) -> anyhow::Result<Option<T>> {
    let path = folder.join(NAME);
    let read = || {
        let (mut text, file) = (String::new(), std::fs::File::open(&path));
        if file.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound) {
            return Ok(None);
        }
        file?.take(MOST_BYTES).read_to_string(&mut text)?;
        parse(text).map(Some)
    };
    read().with_context(|| format!("cannot read {}; repeat the folder's command to make it again", path.display()))
}

fn decode(text: &str) -> anyhow::Result<Vec<Anomaly>> {
    let Stored::<serde::de::IgnoredAny> { version, .. } = serde_json::from_str(text)?;
    ensure!(version == VERSION, "its version {version} needs a newer aipwatch");
    let Stored::<Vec<Anomaly>> { anomalies, .. } = serde_json::from_str(text)?;
    match anomalies.iter().find(|anomaly| anomaly.crossings.is_empty()) {
        Some(empty) => anyhow::bail!("anomaly {} has no crossing", empty.number),
        None => Ok(anomalies),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::AnomalyKind;

    #[test]
    fn version_1_reads_whole_and_what_is_newer_or_damaged_is_refused() {
        let stored = include_str!("../../tests/fixtures/anomalies-v1.json");
        let read = decode(stored).unwrap();
        assert_eq!(
            read.iter().map(|anomaly| anomaly.kind).collect::<Vec<_>>(),
            [AnomalyKind::Culture, AnomalyKind::Plate]
        );
        assert_eq!((read[1].lines(), read[1].plate.as_ref().unwrap().depth_m.p50.round()), (vec!["40"], 102.0));
        assert_eq!(decode(&encode(&read)).unwrap(), read);
        assert!(decode(r#"{"version":2,"anomalies":{}}"#).unwrap_err().to_string().contains("newer"));
        assert!(decode(&encode(&[Anomaly { crossings: Vec::new(), ..read[0].clone() }])).is_err());
        assert!(
            (0..stored.len() - 2).step_by(97).filter_map(|end| stored.get(..end)).all(|torn| decode(torn).is_err())
        );
    }
}
