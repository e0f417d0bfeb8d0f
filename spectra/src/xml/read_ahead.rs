//! Reads and inflates a file on a thread of its own, a little ahead of the parser.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::Scope;

const BLOCK_BYTES: usize = 1 << 18;
/// Enough to keep inflating while a batch of scans is decoded.
const BLOCKS_AHEAD: usize = 8;

/// Gives the bytes of its source, and then the error that ended them, if any.
pub(super) struct ReadAhead {
    blocks: Receiver<io::Result<Vec<u8>>>,
    block: Cursor<Vec<u8>>,
}

impl ReadAhead {
    /// The thread ends with the source, or once the reader is dropped.
    pub(super) fn spawn<'a>(
        scope: &'a Scope<'a, '_>,
        mut source: impl Read + Send + 'a,
    ) -> io::Result<Self> {
        let (sender, blocks) = sync_channel(BLOCKS_AHEAD);
        std::thread::Builder::new().spawn_scoped(scope, move || {
            loop {
                let mut block = Vec::with_capacity(BLOCK_BYTES);
                let read = source.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut block);
                sender.send(Ok(block)).ok()?;
                match read {
                    Ok(BLOCK_BYTES) => {}
                    Ok(_) => return None,
                    Err(error) => return sender.send(Err(error)).ok(),
                }
            }
        })?;
        Ok(Self { blocks, block: Cursor::default() })
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.block.position() == self.block.get_ref().len() as u64 {
            let Ok(next) = self.blocks.recv() else { return Ok(0) };
            self.block = Cursor::new(next?);
        }
        self.block.read(buffer)
    }
}
