//! The XML formats, mzML and mzXML.
//!
//! The calling thread walks the tags, and a [`Document`] makes scans of them. The rayon pool
//! decodes their peak arrays a batch at a time. Arrays of skipped scans are never decoded.
//! A damaged array refuses the file only if its scan was to be searched.

mod array;
mod mzml;
mod mzml_spectrum;
mod mzxml;
mod nesting;
mod numpress;
mod read_ahead;
mod scan;
mod source;
mod tag;
mod terms;

use std::io::Read;

use quick_xml::Reader;
use quick_xml::events::Event;
use rayon::prelude::*;
use trellis_core::text::{Input, TextError};

use super::delivery::Delivery;
use super::error::{Cause, Excerpt, Position, Stop};
use nesting::OpenElements;
use read_ahead::ReadAhead;
use scan::Scan;
use source::Source;
use tag::Tag;

pub(super) use mzml::MzMl;
pub(super) use mzxml::MzXml;

const BATCH_SCANS: usize = 512;
const BATCH_BYTES: usize = 2 << 20;

/// An XML format, as a state machine over tags. Either kind of tag may complete a scan.
pub(super) trait Document {
    /// With `every_level`, scans get their `Acquisition`, and MS1 and MS3 scans their peaks.
    fn new(every_level: bool) -> Self;

    /// Whether an `inner` element that was never closed may end with the `outer` one.
    fn may_stay_open(_inner: &str, _outer: &str) -> bool {
        false
    }

    fn open(&mut self, tag: &Tag) -> Result<Option<Scan>, Cause>;

    fn close(&mut self, name: &str) -> Result<Option<Scan>, Cause>;

    /// Where the text of the current element goes, if it is needed.
    fn text(&mut self) -> Option<&mut Vec<u8>>;

    /// The scan that is open.
    fn scan(&self) -> Option<&Scan>;
}

pub(super) fn read<D: Document>(mut input: Input, delivery: &mut Delivery) -> Result<(), Stop> {
    if rayon::current_num_threads() == 1 {
        return read_from::<D>(&mut input, delivery);
    }
    std::thread::scope(|scope| match ReadAhead::spawn(scope, input) {
        Ok(mut ahead) => read_from::<D>(&mut ahead, delivery),
        Err(error) => Err(Position::File.stop(TextError::from(error))),
    })
}

fn read_from<D: Document>(input: &mut dyn Read, delivery: &mut Delivery) -> Result<(), Stop> {
    let mut reader = Reader::from_reader(Source::new(input));
    reader.config_mut().expand_empty_elements = true;
    // `OpenElements` checks them, and can forgive one that is missing.
    reader.config_mut().check_end_names = false;
    let (buffer, open) = (Vec::new(), OpenElements::default());
    let mut walk = Walk { reader, document: D::new(delivery.observer.is_some()), buffer, open };
    let (mut batch, mut batch_bytes) = (Vec::new(), 0);
    loop {
        let next = walk.next_scan();
        let line = walk.reader.get_mut().line();
        match next {
            Ok(Some(scan)) => {
                batch_bytes += scan.size_bytes();
                batch.push((scan, line));
            }
            Ok(None) => {
                if let Some((inner, outer)) = walk.open.forgiven {
                    delivery.warn(format!(
                        "</{inner}> is missing before </{outer}>, as in the files of some old \
                         converters. The rest is whole, and was read"
                    ));
                }
                return deliver(batch, delivery);
            }
            Err(cause) => {
                deliver(batch, delivery)?;
                let open = walk.document.scan();
                return Err(open
                    .map_or(Position::Line(line), |scan| scan.position(line))
                    .stop(cause));
            }
        }
        if batch.len() >= BATCH_SCANS || batch_bytes >= BATCH_BYTES {
            deliver(std::mem::take(&mut batch), delivery)?;
            batch_bytes = 0;
        }
    }
}

fn deliver(mut batch: Vec<(Scan, u64)>, delivery: &mut Delivery) -> Result<(), Stop> {
    let decode = |inflater: &mut _, (scan, _): &mut (Scan, u64)| scan.decode_peaks(inflater);
    let outcomes: Vec<_> = if rayon::current_num_threads() == 1 {
        let mut inflater = array::Inflater::default();
        batch.iter_mut().map(|scan| decode(&mut inflater, scan)).collect()
    } else {
        batch.par_iter_mut().with_min_len(8).map_init(array::Inflater::default, decode).collect()
    };
    batch.into_iter().zip(outcomes).try_for_each(|((scan, line), outcome)| match outcome {
        Ok(()) => delivery.deliver(scan.draft),
        Err(cause) if scan.is_observed_only() => {
            let fault = format!("{}{cause}", scan.position(line));
            delivery.deliver_damaged(scan.draft, fault)
        }
        Err(cause) => Err(scan.position(line).stop(cause)),
    })
}

struct Walk<'a, D> {
    reader: Reader<Source<'a>>,
    document: D,
    buffer: Vec<u8>,
    open: OpenElements,
}

impl<D: Document> Walk<'_, D> {
    fn next_scan(&mut self) -> Result<Option<Scan>, Cause> {
        loop {
            // Text is most of a file, and goes past the XML parser.
            self.reader.get_mut().text_before_tag(self.document.text())?;
            self.buffer.clear();
            let event = self.reader.read_event_into(&mut self.buffer);
            let scan = match event.map_err(|error| self.reader.get_mut().cause_of(&error))? {
                Event::Start(tag) => {
                    self.open.push(tag.local_name().into_inner())?;
                    self.document.open(&Tag(tag))?
                }
                Event::End(tag) => {
                    let (name, mut scan) = (tag.local_name().into_inner(), None);
                    while let Some(inner) = self.open.pop_until(name, D::may_stay_open)? {
                        scan = scan.or(self.document.close(&inner)?);
                    }
                    scan.or(self.document.close(name)?)
                }
                Event::CData(data) => {
                    source::keep_text(self.document.text(), data.as_bytes())?;
                    None
                }
                Event::Eof if !self.open.is_empty() => return Err(source::TRUNCATED),
                Event::Eof => return Ok(None),
                _ => None,
            };
            if scan.is_some() {
                return Ok(scan);
            }
        }
    }
}

fn damaged(error: impl ToString) -> Cause {
    Cause::Xml(Excerpt::of(error.to_string()))
}
