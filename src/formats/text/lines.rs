//! The one place where files are opened and decoded.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use anyhow::{Context, bail};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

const MAX_TEXT_BYTES: u64 = 4 << 20;
pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The whole of a small file, with every line ending as `\n`.
pub fn read_text(path: &Path) -> anyhow::Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        transcode(File::open(path)?)?.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_TEXT_BYTES {
            bail!("it is larger than the {} MiB allowed for settings and descriptions", MAX_TEXT_BYTES >> 20);
        }
        Ok(decode(&bytes).trim_end_matches(['\x1a', '\0']).replace("\r\n", "\n").replace('\r', "\n"))
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// UTF-8 where the bytes are that, and otherwise the Western Windows code page. Numbers are the same in all.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// Drops a byte-order mark, turns UTF-16 into UTF-8, and refuses what is not text.
fn transcode(mut source: impl Read + Send + 'static) -> anyhow::Result<Box<dyn Read + Send>> {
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
        Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).strip_bom(true).build(whole)),
        None => Box::new(whole),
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
        _ if !utf16 && start.iter().rev().skip_while(|&&byte| byte == 0).any(|&byte| byte == 0) => "not a text file",
        _ => return None,
    })
}
