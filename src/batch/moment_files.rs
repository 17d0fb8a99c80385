//! Surveys in which each moment has files of its own.

use std::path::{Path, PathBuf};

use super::chain::{Chain, Origin};
use super::survey::is_pipe;
use crate::formats::SurveyReader;
use crate::settings::Settings;

/// A file that has only some moments in this many rows is taken to have no others.
const ROWS_EXAMINED: usize = 2000;

/// One chain for each set of moments, if no moment is in two sets; otherwise one chain of all the paths.
pub fn chains(paths: &[PathBuf], settings: &Settings) -> anyhow::Result<Vec<Chain>> {
    let mut groups: Vec<(Vec<bool>, Vec<PathBuf>)> = Vec::new();
    if paths.len() > 1 && settings.system.moments.len() > 1 {
        for path in paths {
            let held = moments_in(path, settings)?;
            match groups.iter_mut().find(|(moments, _)| *moments == held) {
                Some((_, group)) => group.push(path.clone()),
                None => groups.push((held, vec![path.clone()])),
            }
        }
    }
    let is_in_one = |moment: usize| groups.iter().filter(|(held, _)| held[moment]).count() <= 1;
    if groups.len() > 1 && (0..settings.system.moments.len()).all(is_in_one) {
        return groups.into_iter().map(|(_, group)| Chain::open(group, settings, true)).collect();
    }
    // A file that does not suit the settings is named now, and not after an hour of inversions.
    paths[1..]
        .iter()
        .filter(|path| !is_pipe(path))
        .try_for_each(|path| Origin::open(path, settings, false).map(drop))?;
    Ok(vec![Chain::open(paths.to_vec(), settings, false)?])
}

fn moments_in(path: &Path, settings: &Settings) -> anyhow::Result<Vec<bool>> {
    let ranges: Vec<_> = settings.system.gate_ranges().collect();
    if path.is_dir() || is_pipe(path) {
        return Ok(vec![true; ranges.len()]);
    }
    let reader = SurveyReader::open_part(path, settings)?;
    let (readable, mut seen) = (reader.held.clone(), vec![false; ranges.len()]);
    for sample in reader.take(ROWS_EXAMINED).flatten() {
        seen.iter_mut().zip(&ranges).for_each(|(seen, range)| *seen |= sample.has_gates(range));
        if seen == readable {
            break;
        }
    }
    Ok(if seen.contains(&true) { seen } else { readable })
}
