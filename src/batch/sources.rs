//! Which of the paths that name a survey hold its rows. A pattern such as `day1/*` also finds files that do not.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::bail;

use super::survey::is_pipe;
use crate::formats::{data_described_by, has_no_rows, name_of};

pub struct Sources {
    /// At least one.
    pub paths: Vec<PathBuf>,
    /// Of the files that are left out for having no rows.
    pub warnings: Vec<String>,
}

impl Sources {
    pub fn among(given: &[PathBuf]) -> anyhow::Result<Self> {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        let mut all = HashSet::new();
        if let Some(repeated) = given.iter().find(|path| !all.insert(real(path))) {
            bail!("{} is given twice", name_of(repeated));
        }
        let is_side_file = |path: &PathBuf| data_described_by(path).is_some_and(|data| all.contains(&real(&data)));
        let files: Vec<_> = given.iter().filter(|path| !is_side_file(path)).cloned().collect();
        let (empty, paths): (Vec<_>, Vec<_>) = files
            .into_iter()
            .partition(|path| given.len() > 1 && path.is_file() && !is_pipe(path) && has_no_rows(path));
        // With nothing else to read, the first one's own refusal says what is wrong.
        if paths.is_empty() {
            return Ok(Self { paths: empty, warnings: Vec::new() });
        }
        let warnings = empty.iter().map(|path| format!("{} has no rows, and is left out", path.display())).collect();
        Ok(Self { paths, warnings })
    }
}
