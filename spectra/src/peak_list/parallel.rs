//! Parses blocks of lines on the rayon pool, and delivers their records in file order.
//!
//! A worker starts a new parser at the first record of its block. The lines up to there, the seam,
//! belong to the parser that the block before left open, and the calling thread feeds them to it.
//! So a record may span any number of blocks, and at most three batches are in memory.

use trellis_core::text::Input;

use super::blocks::Blocks;
use super::{Dialect, Entries, Entry, decimal, trim};
use crate::delivery::Delivery;
use crate::error::{Cause, Position, Stop};
use crate::limits;

const BLOCKS_PER_THREAD: usize = 2;

/// How the work is divided. The records do not depend on it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Split {
    pub block_bytes: usize,
    pub threads: usize,
}

impl Default for Split {
    /// A block stays in a core's cache, and the one thread that reads can feed about 8 parsers.
    fn default() -> Self {
        Self { block_bytes: 1 << 18, threads: rayon::current_num_threads().min(8) }
    }
}

pub(crate) fn read<D: Dialect>(
    input: Input,
    Split { block_bytes, threads }: Split,
    delivery: &mut Delivery,
) -> Result<(), Stop> {
    let mut blocks = Blocks::new(input, block_bytes);
    let mut joiner = Joiner { parser: D::default(), lines: 0, entries: Entries::new(delivery) };
    if threads == 1 {
        while let Some(block) = blocks.next() {
            joiner.feed(&block)?;
            blocks.recycle(block);
        }
    } else {
        let (mut unparsed, mut parsed) = (Vec::<Job<D>>::new(), Vec::new());
        loop {
            let fresh = rayon::in_place_scope(|scope| {
                for job in &mut unparsed {
                    scope.spawn(|_| job.parse());
                }
                for job in parsed.drain(..) {
                    blocks.recycle(joiner.join(job)?);
                }
                Ok(blocks.by_ref().take(threads * BLOCKS_PER_THREAD).map(Job::new).collect())
            })?;
            parsed = std::mem::replace(&mut unparsed, fresh);
            if parsed.is_empty() && unparsed.is_empty() {
                break;
            }
        }
    }
    let Joiner { parser, lines, mut entries } = joiner;
    blocks.finish().map_err(|error| Position::Line(lines + 1).stop(error))?;
    entries.deliver(parser.end_of_file().map_err(|cause| Position::Line(lines).stop(cause))?)
}

/// A block, and what a worker made of it.
struct Job<D> {
    block: Vec<u8>,
    /// The block up to and with the line that opens its first record, or all of it.
    seam_bytes: usize,
    /// The lines after the seam, and the parser after them.
    rest: Option<(Parsed, D)>,
}

impl<D: Dialect> Job<D> {
    fn new(block: Vec<u8>) -> Self {
        Self { seam_bytes: block.len(), block, rest: None }
    }

    fn parse(&mut self) {
        let mut text = &self.block[..];
        while !text.is_empty() {
            let line = trim(take_line(&mut text));
            if D::opens_record(line) {
                let mut parser = D::default();
                // If this line is bad, the seam reports it.
                if parser.line(line).is_ok() {
                    self.seam_bytes -= text.len();
                    self.rest = Some((parse(&mut parser, text), parser));
                }
                return;
            }
        }
    }
}

/// The state of the file after the blocks joined so far.
struct Joiner<'a, 'b, D> {
    parser: D,
    lines: u64,
    entries: Entries<'a, 'b>,
}

impl<D: Dialect> Joiner<'_, '_, D> {
    /// Gives back the job's buffer.
    fn join(&mut self, job: Job<D>) -> Result<Vec<u8>, Stop> {
        self.feed(&job.block[..job.seam_bytes])?;
        if let Some((parsed, parser)) = job.rest {
            self.parser = parser;
            self.deliver(parsed)?;
        }
        Ok(job.block)
    }

    fn feed(&mut self, text: &[u8]) -> Result<(), Stop> {
        let parsed = parse(&mut self.parser, text);
        self.deliver(parsed)
    }

    fn deliver(&mut self, parsed: Parsed) -> Result<(), Stop> {
        self.lines += parsed.lines;
        self.entries.deliver(parsed.entries)?;
        parsed.failure.map_or(Ok(()), |cause| Err(Position::Line(self.lines).stop(cause)))
    }
}

#[derive(Default)]
struct Parsed {
    entries: Vec<Entry>,
    lines: u64,
    /// What is wrong with the last line counted.
    failure: Option<Cause>,
}

fn parse<D: Dialect>(parser: &mut D, mut text: &[u8]) -> Parsed {
    let mut parsed = Parsed::default();
    while parsed.failure.is_none() {
        if let Some(peaks) = parser.peaks() {
            let before = peaks.len();
            while let Some((peak, length)) = text.first_chunk().and_then(decimal::peak_line)
                && peaks.len() < limits::PEAKS
            {
                peaks.push(peak);
                text = &text[length..];
            }
            parsed.lines += (peaks.len() - before) as u64;
        }
        if text.is_empty() {
            break;
        }
        let line = take_line(&mut text);
        parsed.lines += 1;
        let is_short = line.len() <= limits::LINE_BYTES;
        match if is_short { parser.line(trim(line)) } else { Err(Cause::LineTooLong) } {
            Ok(entry) => parsed.entries.extend(entry),
            Err(cause) => parsed.failure = Some(cause),
        }
    }
    parsed
}

/// Removes the first line and its end from `text`.
fn take_line<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let (line, rest) = text.split_at(memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
    *text = match rest {
        [b'\r', b'\n', rest @ ..] | [_, rest @ ..] | rest => rest,
    };
    line
}
