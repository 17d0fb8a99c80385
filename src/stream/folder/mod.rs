//! Flight folders, and the folders that `invert` writes.

pub mod records;
mod results;
pub mod sample_log;

use std::io::{self, Write};
use std::path::Path;

pub use results::Results;

pub const SETTINGS: &str = "settings.toml";
pub const SAMPLES: &str = "samples.bin";
pub const RESULTS: &str = "results.jsonl";

/// Writes a whole file so that a reader, or a crash, finds the old content or the new and never a part.
pub fn replace_file(path: &Path, content: &[u8]) -> io::Result<()> {
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    let write = || {
        let mut file = std::fs::File::create(&draft)?;
        file.write_all(content)?;
        file.sync_data()?;
        std::fs::rename(&draft, path)
    };
    write().inspect_err(|_| drop(std::fs::remove_file(&draft)))
}
