//! Holds `src/` to the shape that docs/architecture.md describes.

use std::path::{Path, PathBuf};

/// From the top down. A module may use only those in later rows.
const LAYERS: [&[&str]; 13] = [
    &["library"],
    &["cli", "fuzzing"],
    &["audit", "daemon", "studies"],
    &["batch", "simulate"],
    &["terminal", "web"],
    &["store"],
    &["pipeline"],
    &["flags", "link", "solve", "stack"],
    &["anomalies", "formats", "ledger"],
    &["geo", "verdict"],
    &["settings"],
    &["records"],
    &["platform"],
];

struct Source {
    path: PathBuf,
    /// The top-level module.
    module: String,
    text: String,
}

fn sources() -> Vec<Source> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut folders, mut sources) = (vec![root.clone()], Vec::new());
    while let Some(folder) = folders.pop() {
        for full in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let path = full.strip_prefix(&root).unwrap().to_owned();
            let module = path.with_extension("").iter().next().unwrap().to_str().unwrap().to_owned();
            if full.is_dir() {
                folders.push(full);
            } else if path.extension().is_some_and(|extension| extension == "rs")
                && !["lib", "main"].contains(&&*module)
            {
                sources.push(Source { path, module, text: std::fs::read_to_string(full).unwrap() });
            }
        }
    }
    assert!(sources.len() > 100, "the sources were not found");
    sources
}

fn layer_of(module: &str) -> usize {
    let layer = LAYERS.iter().position(|layer| layer.contains(&module));
    layer.unwrap_or_else(|| panic!("`{module}` has no layer; add it here and to docs/architecture.md"))
}

#[test]
fn imports_run_only_downwards() {
    for Source { path, module, text } in sources() {
        for after in text.split("crate::").skip(1) {
            let used: String = after.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
            assert!(!used.is_empty(), "{}: name one module after `crate::`", path.display());
            assert!(used == module || layer_of(&used) > layer_of(&module), "{} uses {used}", path.display());
        }
        // Only the tests inside a file may climb as many steps as its path has parts.
        let code = text.split("mod tests {").next().unwrap();
        let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
        assert!(!code.contains(&"super::".repeat(depth)), "{} reaches the root by `super`", path.display());
    }
}

#[test]
fn what_decides_has_no_io_and_no_clock() {
    let decides = |path: &Path| {
        ["pipeline", "anomalies", "stack", "flags", "verdict", "daemon/session"]
            .iter()
            .any(|part| path.starts_with(part))
    };
    for Source { path, text, .. } in sources().iter().filter(|source| decides(&source.path)) {
        for word in ["std::fs", "std::net", "std::thread", "Instant::now", "SystemTime", ".elapsed()", "tokio"] {
            assert!(!text.contains(word), "{} has {word}", path.display());
        }
    }
}

#[test]
fn only_platform_names_an_operating_system() {
    for Source { path, text, .. } in sources().iter().filter(|source| source.module != "platform") {
        for word in ["rustix", "sd_notify", "std::os::", "tokio::signal", "target_os", "cfg(unix", "cfg(windows"] {
            assert!(!text.contains(word), "{} has {word}", path.display());
        }
        for word in ["windows_sys", "cfg!(unix", "cfg!(windows", "unsafe_code"] {
            assert!(!text.contains(word), "{} has {word}", path.display());
        }
    }
}
