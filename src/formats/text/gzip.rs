//! gzip: any number of members, and then any number of zeros.
//!
//! Tape needs the last block filled with zeros (gzip(1), "Caveats"), and some archivers do likewise.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

pub struct Unpacked<R> {
    /// `None` after the last member.
    member: Option<GzDecoder<BufReader<R>>>,
}

impl<R: Read> Unpacked<R> {
    pub fn new(packed: R) -> Self {
        Self { member: Some(GzDecoder::new(BufReader::with_capacity(32 << 10, packed))) }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.member.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.member = self.member.take().filter(|_| has_more).map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}

/// Whether anything follows them.
fn skip_zeros(source: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = source.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => source.consume(zeros),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::write::GzEncoder;

    use super::*;

    #[test]
    fn zeros_after_a_member_are_no_damage_but_other_bytes_and_a_cut_are() {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(b"1,2\n").unwrap();
        let member = encoder.finish().unwrap();
        let read = |parts: &[&[u8]]| io::read_to_string(Unpacked::new(&parts.concat()[..])).ok();
        for zeros in [0, 1, 512, 100_000].map(|count| vec![0; count]) {
            assert_eq!(read(&[&member, &zeros, &member, &zeros]).unwrap(), "1,2\n1,2\n");
            assert_eq!(read(&[&member, &zeros, b"3,4\n"]), None);
            assert_eq!(read(&[&member[..member.len() - 9], &zeros]), None);
        }
    }
}
