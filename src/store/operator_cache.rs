//! Fitted operators, kept in the user's cache folder. The cache only ever saves time: any fault in it means a new fit.

use std::path::{Path, PathBuf};

use aipwatch_engine::{Operator, System};

use crate::platform::replace_file;
use crate::settings::Settings;
use crate::solve::{Solver, solver};
use crate::store::framing;

/// The fast operator of `system`, with its warnings logged.
pub fn load_operator(system: &System) -> Operator {
    // The variable holds on every system, so that the cache can be moved anywhere.
    let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|cache| cache.is_absolute());
    let path = chosen.or_else(dirs::cache_dir).map(|cache| path_in(&cache, system));
    let operator = path.as_deref().and_then(|path| read(path, system)).unwrap_or_else(|| {
        tracing::info!("fitting the fast kernel to this system; later runs with the same [system] reuse it");
        let operator = Operator::fit(system);
        if let Some(path) = &path
            && let Err(error) = write(path, &operator)
        {
            tracing::warn!("cannot keep the operator in {}: {error}; it will be fitted again", path.display());
        }
        operator
    });
    operator.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    operator
}

fn path_in(cache: &Path, system: &System) -> PathBuf {
    let key = crc32fast::hash(&postcard::to_stdvec(system).unwrap_or_default());
    cache.join("aipwatch").join(format!("operator-{}-{key:08x}.bin", Operator::VERSION))
}

fn read(path: &Path, system: &System) -> Option<Operator> {
    framing::decode(&std::fs::read(path).ok()?).filter(|operator: &Operator| operator.system() == system)
}

fn write(path: &Path, operator: &Operator) -> std::io::Result<()> {
    path.parent().map(std::fs::create_dir_all).transpose()?;
    replace_file(path, &framing::encode(operator))
}

/// The inversion that `settings` ask for.
pub fn load_solver(settings: &Settings) -> Solver {
    solver(load_operator(&settings.system), settings)
}
