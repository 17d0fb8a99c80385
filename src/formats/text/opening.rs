//! The one place where files are opened: from a path or standard input, through gzip and UTF-16, to plain bytes.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::bail;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::gzip::Unpacked;

pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
const GZIP_MARK: &[u8] = b"\x1f\x8b";

pub type Bytes = Box<dyn Read + Send>;

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// For messages.
pub fn name_of(path: &Path) -> String {
    if is_standard_input(path) { "standard input".to_owned() } else { path.display().to_string() }
}

/// How much of a file has been taken from the disk.
pub struct Taken {
    bytes: Arc<AtomicU64>,
    total_bytes: u64,
}

impl Taken {
    pub fn share(&self) -> f64 {
        (self.bytes.load(Ordering::Relaxed) as f64 / self.total_bytes.max(1) as f64).min(1.0)
    }
}

struct Counted(Bytes, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}

/// Unpacks gzip, drops a byte-order mark, turns UTF-16 into UTF-8, and refuses what is not text.
pub fn open(path: &Path) -> anyhow::Result<(Bytes, Taken)> {
    let (source, total_bytes): (Bytes, _) = if is_standard_input(path) {
        (Box::new(io::stdin()), u64::MAX)
    } else {
        let file = File::open(path)?;
        let total_bytes = file.metadata()?.len();
        (Box::new(file), total_bytes)
    };
    let taken = Taken { bytes: Arc::default(), total_bytes };
    let (mut start, mut rest) = split_start(Box::new(Counted(source, taken.bytes.clone())))?;
    if start.starts_with(GZIP_MARK) {
        (start, rest) = split_start(Box::new(Unpacked::new(Cursor::new(start).chain(rest))))?;
    }
    let utf16 = utf16_of(&start);
    if let Some(kind) = binary_kind(&start, utf16.is_some()) {
        bail!("it is {kind}");
    }
    if start.starts_with(BYTE_ORDER_MARK) {
        start.drain(..BYTE_ORDER_MARK.len());
    }
    let whole = Cursor::new(start).chain(rest);
    Ok(match utf16 {
        Some(_) => (Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).strip_bom(true).build(whole)), taken),
        None => (Box::new(whole), taken),
    })
}

fn split_start(mut source: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    source.by_ref().take(512).read_to_end(&mut start)?;
    Ok((start, source))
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
        [0x1f, 0x8b, ..] => "compressed twice; unpack it first",
        [b'!', b'C', b'B', b'D', ..] => "a Geosoft database; export it as XYZ or CSV",
        [0x89, b'H', b'D', b'F', ..] | [b'C', b'D', b'F', 1 | 2, ..] => "netCDF or HDF5; export it as text",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32; save it as UTF-8",
        _ if !utf16 && start.iter().rev().skip_while(|&&byte| byte == 0).filter(|&&byte| byte == 0).count() > 4 => {
            "not a text file"
        }
        _ => return None,
    })
}
