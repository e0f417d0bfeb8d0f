//! Inflates gzip of one or many members, and reports damage with its position.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;

use super::TextError;

pub(super) const MAGIC: &[u8] = &[0x1f, 0x8b];

pub(super) struct Gunzip<R>(MultiGzDecoder<Counted<R>>);

impl<R: Read> Gunzip<R> {
    pub(super) fn new(source: R) -> Self {
        let source = BufReader::with_capacity(1 << 16, source);
        Self(MultiGzDecoder::new(Counted { source, offset: 0, failed: false }))
    }
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            let Counted { offset, failed, .. } = *self.0.get_ref();
            if failed {
                error
            } else if error.kind() == io::ErrorKind::UnexpectedEof {
                io::Error::other(TextError::GzipTruncated { offset })
            } else {
                io::Error::other(TextError::GzipDamaged { offset, cause: error.to_string() })
            }
        })
    }
}

/// Counts the compressed bytes used, and tells a failure of the source from one of the data.
struct Counted<R> {
    source: BufReader<R>,
    offset: u64,
    failed: bool,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: Read> BufRead for Counted<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let bytes = self.source.fill_buf();
        self.failed = bytes.is_err();
        bytes
    }

    fn consume(&mut self, count: usize) {
        self.offset += count as u64;
        self.source.consume(count);
    }
}
