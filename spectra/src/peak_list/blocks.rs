//! Cuts text into blocks of whole lines. A CRLF is never split.

use std::io::Read;

use trellis_core::text::{Input, TextError};

use crate::limits;

pub(super) struct Blocks<'a> {
    input: Input<'a>,
    block_bytes: usize,
    /// The start of the line that the last block could not finish.
    partial: Vec<u8>,
    /// Buffers to use again, which saves clearing and faulting in new ones.
    spare: Vec<Vec<u8>>,
    /// How the input ended, once it has.
    end: Option<Result<(), TextError>>,
}

impl<'a> Blocks<'a> {
    pub(super) fn new(input: Input<'a>, block_bytes: usize) -> Self {
        Self { input, block_bytes, partial: Vec::new(), spare: Vec::new(), end: None }
    }

    pub(super) fn recycle(&mut self, block: Vec<u8>) {
        self.spare.push(block);
    }

    /// The failure that ended the blocks, if one did.
    pub(super) fn finish(self) -> Result<(), TextError> {
        self.end.unwrap_or(Ok(()))
    }

    /// Fills `block` from `filled` on, as far as the input allows.
    fn fill(&mut self, block: &mut Vec<u8>, mut filled: usize) {
        while filled < block.len() && self.end.is_none() {
            match self.input.read(&mut block[filled..]) {
                Ok(0) => self.end = Some(Ok(())),
                Ok(count) => filled += count,
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => self.end = Some(Err(error.into())),
            }
        }
        block.truncate(filled);
    }
}

impl Iterator for Blocks<'_> {
    type Item = Vec<u8>;

    /// A block is empty while a long line gathers.
    fn next(&mut self) -> Option<Vec<u8>> {
        if self.end.is_some() {
            return None;
        }
        let mut block = self.spare.pop().unwrap_or_default();
        let carried = self.partial.len();
        block.resize(self.block_bytes.max(2 * carried), 0);
        block[..carried].copy_from_slice(&self.partial);
        self.fill(&mut block, carried);

        let settled = block.strip_suffix(b"\r").unwrap_or(&block);
        let whole_lines = memchr::memrchr2(b'\n', b'\r', settled).map_or(0, |end| end + 1);
        if settled.len() - whole_lines > limits::LINE_BYTES {
            // The parser refuses this line when it gets there.
            self.end = Some(Ok(()));
        }
        if !matches!(self.end, Some(Ok(()))) {
            self.partial.clear();
            self.partial.extend(block.drain(whole_lines..));
        }
        Some(block)
    }
}
