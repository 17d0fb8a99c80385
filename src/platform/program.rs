//! The file that holds the running code.

use std::path::PathBuf;
use std::sync::OnceLock;

static LOADED_FROM: OnceLock<PathBuf> = OnceLock::new();

/// Under Python the process's own file is the interpreter, which stays the same from one build to the next.
pub fn set_program(path: PathBuf) {
    LOADED_FROM.set(path).ok();
}

pub fn program() -> Option<PathBuf> {
    LOADED_FROM.get().cloned().or_else(|| std::env::current_exe().ok())
}
