//! What a command may replace: its own earlier output, which it knows by the header, and nothing else unless told to.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use crate::platform::replace_file_with;

/// A signature lies within this many bytes of a file's start.
const HEAD_BYTES: u64 = 256 << 10;

/// How the start of a file shows that a command wrote it. It must also fit what every earlier release wrote.
#[derive(Clone, Copy)]
pub enum Signature {
    /// The file starts with this text, or was cut short within it.
    Starts(&'static str),
    /// Its start holds every one of these texts.
    Holds(&'static [&'static str]),
    /// A test of its path and its start, for a file that only its neighbours or its whole text can vouch for.
    Test(fn(&Path, &str) -> bool),
}

impl Signature {
    /// False if there is no such file.
    pub fn is_on(self, path: &Path) -> bool {
        head_of(path).is_ok_and(|head| !is_blank(&head) && self.fits(path, &head))
    }

    fn fits(self, path: &Path, head: &str) -> bool {
        match self {
            Self::Starts(text) => head.starts_with(text) || text.starts_with(head),
            Self::Holds(texts) => texts.iter().all(|text| head.contains(text)),
            Self::Test(test) => test(path, head),
        }
    }
}

/// A file that a command is about to write.
#[derive(Clone)]
pub struct OutputFile {
    pub path: PathBuf,
    pub signature: Signature,
}

impl OutputFile {
    pub fn new(path: impl Into<PathBuf>, signature: Signature) -> Self {
        Self { path: path.into(), signature }
    }

    /// Whether something else is in its place. A file that cannot be read is taken to be another's.
    pub fn is_taken(&self) -> bool {
        match head_of(&self.path) {
            Ok(head) => !is_blank(&head) && !self.signature.fits(&self.path, &head),
            Err(error) => !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory),
        }
    }
}

/// The option of every command that writes files.
#[derive(Debug, Clone, Copy, Default, clap::Args)]
pub struct Overwrite {
    /// Replace files that this command did not write
    #[arg(long = "overwrite")]
    pub is_allowed: bool,
}

impl Overwrite {
    /// Refuses if writing `files` would lose anything. Call it before any work, and with all of a command's files.
    pub fn check(self, files: impl IntoIterator<Item = OutputFile>) -> anyhow::Result<()> {
        let taken: Vec<_> = files.into_iter().filter(OutputFile::is_taken).map(|file| file.path).collect();
        self.check_taken(&taken, None)
    }

    /// Refuses to replace the files `taken`, which are those of the command `owner` if that is known.
    pub fn check_taken(self, taken: &[PathBuf], owner: Option<&str>) -> anyhow::Result<()> {
        for path in taken {
            ensure!(path.is_file(), "cannot write {}: it is a folder or a device; choose another name", path.display());
        }
        let Some((first, others)) = taken.split_first().filter(|_| !self.is_allowed) else { return Ok(()) };
        let others: Vec<_> = others.iter().map(|path| path.display().to_string()).collect();
        let others = if others.is_empty() { String::new() } else { format!(" (likewise {})", others.join(", ")) };
        let cause = match owner {
            Some(command) => format!("belongs to the results of `{command}`"),
            None => "exists, and this command did not write it".to_owned(),
        };
        bail!("{} {cause}{others}; nothing is changed. Write elsewhere, or give --overwrite", first.display())
    }
}

/// Replaces `path` only once all of it is written.
pub fn write_whole(path: &Path, write: impl FnOnce(&mut dyn Write) -> anyhow::Result<()>) -> anyhow::Result<()> {
    replace_file_with(path, write).with_context(|| format!("cannot write {}", path.display()))
}

pub fn write_bytes(path: &Path, content: impl AsRef<[u8]>) -> anyhow::Result<()> {
    write_whole(path, |file| Ok(file.write_all(content.as_ref())?))
}

/// The start of a file, as text. A pipe or a device is never opened, since reading it would wait or take its data.
pub fn head_of(path: &Path) -> io::Result<String> {
    if !path.metadata()?.is_file() {
        return Err(ErrorKind::InvalidInput.into());
    }
    let mut head = Vec::new();
    File::open(path)?.take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(String::from_utf8_lossy(&head).into_owned())
}

/// Nothing is lost with an empty file, or with the zeros that a power cut leaves in a short one.
fn is_blank(head: &str) -> bool {
    (head.len() as u64) < HEAD_BYTES && head.bytes().all(|byte| byte == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_absent_blank_or_signed_file_is_free() {
        let folder = tempfile::tempdir().unwrap();
        let file = OutputFile::new(folder.path().join("a.toml"), Signature::Starts("# ours\n"));
        assert!(!file.is_taken());
        for (content, is_taken) in
            [("", false), ("\0\0", false), ("# ou", false), ("# ours\nx", false), ("# o\n", true)]
        {
            std::fs::write(&file.path, content).unwrap();
            assert_eq!(file.is_taken(), is_taken, "{content:?}");
        }
    }

    #[test]
    fn a_refusal_names_every_file_and_a_folder_is_never_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let files =
            ["a", "b"].map(|name| OutputFile::new(folder.path().join(name), Signature::Holds(&["our", "mark"])));
        files.iter().for_each(|file| std::fs::write(&file.path, "our survey").unwrap());
        let said = Overwrite::default().check(files.clone()).unwrap_err().to_string();
        assert!(files.iter().all(|file| said.contains(file.path.to_str().unwrap())) && said.contains("--overwrite"));
        let allowed = Overwrite { is_allowed: true };
        assert!(allowed.check(files).is_ok());
        assert!(allowed.check([OutputFile::new(folder.path(), Signature::Starts("x"))]).is_err());
    }
}
