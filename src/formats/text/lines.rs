//! The one place where files are opened and decoded.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use memchr::memchr2;

const MAX_TEXT_BYTES: u64 = 4 << 20;
pub const MAX_LINE_BYTES: usize = 256 << 10;
const BUFFER_BYTES: usize = 4 * MAX_LINE_BYTES;
pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The lines of a file of any size, ended by LF, CRLF or CR, in a buffer of fixed size.
pub struct Lines {
    source: Option<Box<dyn Read + Send>>,
    buffer: Vec<u8>,
    line: Range<usize>,
    /// Where the unread part of the buffer begins.
    next: usize,
    number: u64,
    after_return: bool,
    /// The rest of an overlong line is still to be passed over.
    discarding: bool,
    bytes_before_buffer: u64,
    total_bytes: u64,
}

impl Lines {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let open = || {
            let file = File::open(path)?;
            let file_bytes = file.metadata()?.len();
            let (source, bytes_a_character) = transcode(file)?;
            let mut lines = Self {
                source: Some(source),
                buffer: Vec::with_capacity(BUFFER_BYTES),
                line: 0..0,
                next: 0,
                number: 0,
                after_return: false,
                discarding: false,
                bytes_before_buffer: 0,
                total_bytes: file_bytes / bytes_a_character,
            };
            lines.refill()?;
            anyhow::Ok(lines)
        };
        open().with_context(|| format!("cannot read {}", path.display()))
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
                    self.refill()?;
                    continue;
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

    /// Of the current line, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Share of the file read so far.
    pub fn progress(&self) -> f64 {
        ((self.bytes_before_buffer + self.next as u64) as f64 / self.total_bytes.max(1) as f64).min(1.0)
    }

    fn refill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.next);
        self.bytes_before_buffer += self.next as u64;
        (self.next, self.line) = (0, 0..0);
        let Some(mut source) = self.source.take() else { return Ok(()) };
        let room = BUFFER_BYTES - self.buffer.len();
        // A failed read ends the file, and the cut line goes with it.
        let read =
            source.by_ref().take(room as u64).read_to_end(&mut self.buffer).inspect_err(|_| self.buffer.clear())?;
        self.source = (read == room).then_some(source);
        Ok(())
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
        transcode(File::open(path)?)?.0.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)?;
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

/// Drops a byte-order mark, turns UTF-16 into UTF-8, and refuses what is not text. Also gives the bytes a character.
fn transcode(mut source: impl Read + Send + 'static) -> anyhow::Result<(Box<dyn Read + Send>, u64)> {
    let mut start = Vec::new();
    source.by_ref().take(512).read_to_end(&mut start)?;
    let utf16 = utf16_of(&start);
    if let Some(kind) = binary_kind(&start, utf16.is_some()) {
        bail!("it is {kind}");
    }
    if start.starts_with(BYTE_ORDER_MARK) {
        start.drain(..BYTE_ORDER_MARK.len());
    }
    let whole = io::Read::chain(Cursor::new(start), source);
    Ok(match utf16 {
        Some(_) => (Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).strip_bom(true).build(whole)), 2),
        None => (Box::new(whole), 1),
    })
}

fn utf16_of(start: &[u8]) -> Option<&'static Encoding> {
    let mostly = |pair: fn(&[u8]) -> bool| 4 * start.chunks_exact(2).filter(|bytes| pair(bytes)).count() > start.len();
    match start {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if mostly(|pair| pair[0] != 0 && pair[1] == 0) => Some(UTF_16LE),
        _ if mostly(|pair| pair[0] == 0 && pair[1] != 0) => Some(UTF_16BE),
        _ => None,
    }
}

fn binary_kind(start: &[u8], utf16: bool) -> Option<&'static str> {
    Some(match start {
        [b'P', b'K', 3, 4, ..] => "a zip archive or a spreadsheet; unpack it, or save it as CSV",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "an Excel workbook; save it as CSV",
        [0x1f, 0x8b, ..] => "compressed with gzip; unpack it first",
        [b'!', b'C', b'B', b'D', ..] => "a Geosoft database; export it as XYZ or CSV",
        [0x89, b'H', b'D', b'F', ..] | [b'C', b'D', b'F', 1 | 2, ..] => "netCDF or HDF5; export it as text",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32; save it as UTF-8",
        _ if !utf16 && start.iter().rev().skip_while(|&&byte| byte == 0).filter(|&&byte| byte == 0).count() > 4 => {
            "not a text file"
        }
        _ => return None,
    })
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
