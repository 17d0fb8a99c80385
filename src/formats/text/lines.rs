//! The lines of a file.

use std::borrow::Cow;
use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use encoding_rs::WINDOWS_1252;
use memchr::{memchr2, memrchr2};

use super::opening::{self, Bytes, Taken, name_of};

const MAX_TEXT_BYTES: u64 = 4 << 20;
pub const MAX_LINE_BYTES: usize = 256 << 10;
const BUFFER_BYTES: usize = 4 * MAX_LINE_BYTES;

/// The lines of a file of any size, ended by LF, CRLF or CR, in a buffer of fixed size.
pub struct Lines {
    source: Option<Bytes>,
    /// What ended the source early. It is told after the whole lines before it.
    failure: Option<io::Error>,
    /// Full for as long as there is a source.
    buffer: Vec<u8>,
    line: Range<usize>,
    /// Where the unread part of the buffer begins.
    next: usize,
    number: u64,
    after_return: bool,
    /// The rest of an overlong line is still to be passed over.
    discarding: bool,
    bytes_before_buffer: u64,
    taken: Taken,
}

impl Lines {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let open = || {
            let (source, taken) = opening::open(path)?;
            let mut lines = Self {
                source: Some(source),
                failure: None,
                buffer: vec![0; BUFFER_BYTES],
                line: 0..0,
                next: 0,
                number: 0,
                after_return: false,
                discarding: false,
                bytes_before_buffer: 0,
                taken,
            };
            lines.fill_from(0);
            lines.failure.take_if(|_| lines.buffer.is_empty()).map_or(anyhow::Ok(lines), |error| Err(error.into()))
        };
        open().with_context(|| format!("cannot read {}", name_of(path)))
    }

    /// The whole lines of the first mebibyte. Call it before `advance`.
    pub fn head(&self) -> Vec<&[u8]> {
        let (mut lines, mut rest) = (Vec::new(), &self.buffer[..]);
        while let Some(end) = memchr2(b'\n', b'\r', rest) {
            lines.push(&rest[..end]);
            rest = &rest[end + 1 + usize::from(rest[end..].starts_with(b"\r\n"))..];
        }
        if self.source.is_none() || rest.len() > MAX_LINE_BYTES {
            lines.push(rest);
        }
        lines
    }

    /// Moves to the next line; `false` at the end. It can be called again after an error.
    pub fn advance(&mut self) -> anyhow::Result<bool> {
        loop {
            if self.after_return && self.next < self.buffer.len() {
                self.next += usize::from(self.buffer[self.next] == b'\n');
                self.after_return = false;
            }
            let unread = &self.buffer[self.next..];
            let ending = memchr2(b'\n', b'\r', unread);
            let length = ending.unwrap_or(unread.len());
            if ending.is_none() && length <= MAX_LINE_BYTES {
                if self.source.is_some() {
                    self.refill();
                    continue;
                } else if let Some(error) = self.failure.take() {
                    self.number += 1;
                    bail!("the file is cut or damaged here, and the rest is not read: {error}");
                } else if length == 0 {
                    return Ok(false);
                }
            }
            self.after_return = unread.get(length) == Some(&b'\r');
            self.line = self.next..self.next + length;
            self.next = self.line.end + usize::from(ending.is_some());
            if std::mem::replace(&mut self.discarding, ending.is_none()) {
                continue;
            }
            self.number += 1;
            check_length(self.line())?;
            return Ok(true);
        }
    }

    pub fn line(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    /// Whether the file ends within the current line.
    pub fn is_unended(&self) -> bool {
        self.discarding
    }

    /// Of the current line, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Share of the file read so far.
    pub fn progress(&self) -> f64 {
        let [used, filled] = [self.next, self.buffer.len()].map(|at| (self.bytes_before_buffer + at as u64) as f64);
        self.taken.share() * used / filled.max(1.0)
    }

    fn refill(&mut self) {
        self.buffer.copy_within(self.next.., 0);
        self.bytes_before_buffer += self.next as u64;
        self.fill_from(self.buffer.len() - self.next);
        (self.next, self.line) = (0, 0..0);
    }

    /// Reads over the old bytes, since `read_to_end` would clear them first.
    fn fill_from(&mut self, mut filled: usize) {
        while let Some(source) = self.source.as_mut().filter(|_| filled < BUFFER_BYTES) {
            match source.read(&mut self.buffer[filled..]) {
                Ok(0) => self.source = None,
                Ok(read) => filled += read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                // A failed read ends the file, and the cut line goes with it.
                Err(error) => {
                    filled = memrchr2(b'\n', b'\r', &self.buffer[..filled]).map_or(0, |ending| ending + 1);
                    (self.source, self.failure) = (None, Some(error));
                }
            }
        }
        self.buffer.truncate(filled);
    }
}

pub fn check_length(line: &[u8]) -> anyhow::Result<()> {
    ensure!(line.len() <= MAX_LINE_BYTES, "the line is longer than the {} KiB allowed", MAX_LINE_BYTES >> 10);
    Ok(())
}

/// The whole of a small file, with every line ending as `\n` and every no-break space as a plain one.
pub fn read_text(path: &Path) -> anyhow::Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        opening::open(path)?.0.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_TEXT_BYTES {
            bail!("it is larger than the {} MiB allowed for settings and descriptions", MAX_TEXT_BYTES >> 20);
        }
        Ok(decode(&bytes)
            .trim_end_matches(['\x1a', '\0'])
            .replace("\r\n", "\n")
            .replace('\r', "\n")
            .replace('\u{a0}', " "))
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// UTF-8 where the bytes are that, and otherwise the Western Windows code page. Numbers are the same in all.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_all(bytes: &[u8]) -> Vec<(u64, Result<usize, String>)> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let mut lines = Lines::open(file.path()).unwrap();
        let read = std::iter::from_fn(|| match lines.advance() {
            Ok(more) => more.then(|| (lines.number(), Ok(lines.line().len()))),
            Err(error) => Some((lines.number(), Err(error.to_string()))),
        });
        let read = read.collect();
        assert_eq!(lines.progress(), 1.0);
        read
    }

    #[test]
    fn a_line_ending_split_by_the_buffer_counts_once() {
        // Three-byte lines put each possible byte at a buffer's edge in turn.
        for lead in ["", "\n", "\n\n"] {
            let read = read_all(format!("{lead}{}", "a\r\n".repeat(BUFFER_BYTES / 3 + 5)).as_bytes());
            assert_eq!(read.len(), lead.len() + BUFFER_BYTES / 3 + 5);
        }
    }

    #[test]
    fn an_overlong_line_costs_only_itself() {
        let read = read_all(format!("a\n{}\rbc", "x".repeat(3 * BUFFER_BYTES)).as_bytes());
        let refusal = Err("the line is longer than the 256 KiB allowed".to_owned());
        assert_eq!(read, [(1, Ok(1)), (2, refusal), (3, Ok(2))]);
    }
}
