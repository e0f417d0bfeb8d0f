//! Splits text at LF, CRLF or CR, in memory bounded by the longest line allowed.

use std::borrow::Cow;
use std::io::{BufRead, BufReader};

use super::input::BYTE_ORDER_MARK;
use super::{Input, TextError, decode};

/// One line, without its line end.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    /// From 1.
    pub number: u64,
    /// UTF-8 or Latin-1, not trimmed.
    pub bytes: &'a [u8],
}

impl<'a> Line<'a> {
    /// The line as a string.
    pub fn text(&self) -> Cow<'a, str> {
        decode(self.bytes)
    }
}

/// The lines of an [`Input`].
pub struct Lines<'a> {
    source: BufReader<Input<'a>>,
    line: Vec<u8>,
    number: u64,
    limit_bytes: usize,
    after_cr: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(input: Input<'a>, limit_bytes: usize) -> Self {
        let source = BufReader::with_capacity(1 << 16, input);
        Self { source, line: Vec::new(), number: 0, limit_bytes, after_cr: false }
    }

    /// The next line, blank ones included, or `None` at the end of the file.
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>, TextError> {
        self.line.clear();
        if std::mem::take(&mut self.after_cr) && self.source.fill_buf()?.starts_with(b"\n") {
            self.source.consume(1);
        }
        if self.source.fill_buf()?.is_empty() {
            return Ok(None);
        }
        self.number += 1;
        loop {
            let bytes = self.source.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', bytes);
            let length = end.unwrap_or(bytes.len());
            if self.line.len() + length > self.limit_bytes {
                let Self { number: line, limit_bytes, .. } = *self;
                return Err(TextError::LineTooLong { line, limit_bytes });
            }
            self.line.extend_from_slice(&bytes[..length]);
            self.after_cr = bytes.get(length) == Some(&b'\r');
            self.source.consume(length + usize::from(end.is_some()));
            if end.is_some() || length == 0 {
                // Files joined with `cat` have a mark at the start of each part.
                let bytes = self.line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&self.line);
                return Ok(Some(Line { number: self.number, bytes }));
            }
        }
    }
}
