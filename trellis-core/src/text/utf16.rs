//! Recognises UTF-16 and turns it into UTF-8 as it is read.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};

use super::TextError;

/// The byte order, from a mark or else from the zero halves of mostly ASCII text.
pub(super) fn detect(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, ..] => return Some(UTF_16LE),
        [0xfe, 0xff, ..] => return Some(UTF_16BE),
        _ => {}
    }
    let units = || head.chunks_exact(2).take(256);
    let is_ascii = |low: u8, high: u8| high == 0 && matches!(low, b'\t' | b'\n' | b'\r' | 32..127);
    let mostly = |count: usize| count * 4 > units().len() * 3;
    if mostly(units().filter(|unit| is_ascii(unit[0], unit[1])).count()) {
        Some(UTF_16LE)
    } else if mostly(units().filter(|unit| is_ascii(unit[1], unit[0])).count()) {
        Some(UTF_16BE)
    } else {
        None
    }
}

pub(super) struct Utf16<R> {
    source: BufReader<R>,
    decoder: Decoder,
    decoded: Cursor<Vec<u8>>,
    offset: u64,
    ended: bool,
}

impl<R: Read> Utf16<R> {
    pub(super) fn new(source: R, encoding: &'static Encoding) -> Self {
        Self {
            source: BufReader::with_capacity(1 << 16, source),
            decoder: encoding.new_decoder_with_bom_removal(),
            decoded: Cursor::default(),
            offset: 0,
            ended: false,
        }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let bytes = self.source.fill_buf()?;
        self.ended = bytes.is_empty();
        let text = self.decoded.get_mut();
        text.resize(bytes.len() * 2 + 16, 0);
        let (result, read, written) =
            self.decoder.decode_to_utf8_without_replacement(bytes, text, self.ended);
        text.truncate(written);
        self.decoded.set_position(0);
        self.source.consume(read);
        self.offset += read as u64;
        match result {
            DecoderResult::Malformed(..) => {
                Err(io::Error::other(TextError::Utf16 { offset: self.offset }))
            }
            DecoderResult::InputEmpty | DecoderResult::OutputFull => Ok(()),
        }
    }
}

impl<R: Read> Read for Utf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && !self.ended {
            self.decode_more()?;
        }
        self.decoded.read(buffer)
    }
}
