//! Feeds the XML parser: makes Latin-1 into UTF-8, counts lines, and bounds what a tag may hold.

use std::io::{self, BufRead, Read};

use trellis_core::text::{self, TextError};

use crate::error::Cause;
use crate::limits;

const CHUNK_BYTES: u64 = 1 << 17;
pub(super) const TRUNCATED: Cause = Cause::Truncated("its last closing tag");

pub(super) struct Source<'a> {
    input: &'a mut dyn Read,
    /// UTF-8, of which the bytes before `used` have been read.
    chunk: Vec<u8>,
    used: usize,
    /// Bytes that may be the start of a character or a CRLF, kept for the next chunk.
    held: Vec<u8>,
    /// The number of the line that holds `chunk[counted]`.
    line: u64,
    counted: usize,
    tag_bytes: usize,
    /// What the parser is told only as an I/O error.
    failure: Option<Cause>,
}

impl<'a> Source<'a> {
    pub(super) fn new(input: &'a mut dyn Read) -> Self {
        let (chunk, held) = (Vec::new(), Vec::new());
        Self { input, chunk, used: 0, held, line: 1, counted: 0, tag_bytes: 0, failure: None }
    }

    /// The line of the next byte.
    pub(super) fn line(&mut self) -> u64 {
        let read = &self.chunk[self.counted..self.used];
        let lone_crs = memchr::memchr_iter(b'\r', read)
            .filter(|at| self.chunk.get(self.counted + at + 1) != Some(&b'\n'));
        self.line += (memchr::memchr_iter(b'\n', read).count() + lone_crs.count()) as u64;
        self.counted = self.used;
        self.line
    }

    /// Moves to the next `<` or the end of the file.
    pub(super) fn text_before_tag(&mut self, mut kept: Option<&mut Vec<u8>>) -> Result<(), Cause> {
        self.tag_bytes = 0;
        loop {
            let rest = self.rest()?;
            let length = memchr::memchr(b'<', rest).unwrap_or(rest.len());
            let is_last = length < rest.len() || rest.is_empty();
            keep_text(kept.as_deref_mut(), &rest[..length])?;
            self.used += length;
            if is_last {
                return Ok(());
            }
        }
    }

    pub(super) fn cause_of(&mut self, error: &quick_xml::Error) -> Cause {
        self.failure.take().unwrap_or_else(|| match error {
            quick_xml::Error::Syntax(_) if self.chunk.is_empty() => TRUNCATED,
            error => super::damaged(error),
        })
    }

    /// The unread part of the chunk: empty only at the end of the file.
    fn rest(&mut self) -> Result<&[u8], Cause> {
        if self.used == self.chunk.len() {
            self.next_chunk().map_err(TextError::from)?;
        }
        Ok(&self.chunk[self.used..])
    }

    fn next_chunk(&mut self) -> io::Result<()> {
        self.line();
        (self.used, self.counted) = (0, 0);
        self.chunk.clear();
        self.chunk.append(&mut self.held);
        let count = (&mut self.input).take(CHUNK_BYTES).read_to_end(&mut self.chunk)?;
        if count as u64 == CHUNK_BYTES {
            let tail = self.chunk.len() - 3;
            let start = self.chunk[tail..].iter().rposition(|&byte| byte >= 0xc0 || byte == b'\r');
            self.held.extend(self.chunk.drain(start.map_or(tail + 3, |start| tail + start)..));
        }
        if !self.chunk.is_ascii() {
            let mut text = String::new();
            for part in self.chunk.utf8_chunks() {
                text.extend([part.valid(), &text::decode(part.invalid())]);
            }
            self.chunk = text.into_bytes();
        }
        Ok(())
    }
}

/// Appends to the text of an element, if that is wanted.
pub(super) fn keep_text(kept: Option<&mut Vec<u8>>, text: &[u8]) -> Result<(), Cause> {
    let Some(kept) = kept else { return Ok(()) };
    if kept.len() + text.len() > limits::ENCODED_BYTES {
        return Err(Cause::TooLarge { what: "a peak array", limit_bytes: limits::ENCODED_BYTES });
    }
    kept.extend_from_slice(text);
    Ok(())
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Source<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let failure = if self.tag_bytes > limits::TAG_BYTES {
            Some(Cause::TooLarge { what: "an XML tag", limit_bytes: limits::TAG_BYTES })
        } else {
            self.rest().err()
        };
        if failure.is_some() {
            self.failure = failure;
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(&self.chunk[self.used..])
    }

    fn consume(&mut self, count: usize) {
        self.used += count;
        self.tag_bytes += count;
    }
}
