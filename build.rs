//! Finds the commit that is being built, for `--version` and stored folders.

use std::path::Path;
use std::process::Command;

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}

fn commit() -> Option<String> {
    // Sources that were unpacked inside another repository must not take its commit.
    Path::new(".git").exists().then_some(())?;
    // Git adds a line to this log whenever HEAD moves.
    let log = git(&["rev-parse", "--git-path", "logs/HEAD"]).filter(|log| Path::new(log).exists());
    log.into_iter().for_each(|log| println!("cargo::rerun-if-changed={log}"));
    git(&["rev-parse", "--short=7", "HEAD"])
}

fn main() {
    // For a build from an archive, which has no repository.
    println!("cargo::rerun-if-env-changed=AIPWATCH_COMMIT");
    let commit = std::env::var("AIPWATCH_COMMIT").ok().or_else(commit).filter(|commit| !commit.is_empty());
    let suffix = commit.map(|commit| format!(" ({commit})")).unwrap_or_default();
    println!("cargo::rustc-env=AIPWATCH_RELEASE={}{suffix}", env!("CARGO_PKG_VERSION"));
}
