//! Decodes a peak array: base64, then zlib if used, then MS-Numpress or plain numbers.

use flate2::{Decompress, FlushDecompress, Status};

use super::numpress::Numpress;
use crate::error::Cause;
use crate::limits;

#[derive(Clone, Copy, Debug)]
pub(super) enum Number {
    F32,
    F64,
    I32,
    I64,
    BigEndianF32,
    BigEndianF64,
}

#[derive(Default)]
pub(super) struct Array {
    pub base64: Vec<u8>,
    pub is_zlib: bool,
    /// Outranks `number`, which then tells only what the values were before compression.
    pub numpress: Option<Numpress>,
    pub number: Option<Number>,
    /// The name of a scheme that the file asks for and we do not have.
    pub unsupported: Option<Cause>,
}

impl Array {
    pub(super) fn decode(self, inflater: &mut Inflater) -> Result<Vec<f32>, Cause> {
        if let Some(cause) = self.unsupported {
            return Err(cause);
        }
        let stored = from_base64(&self.base64).ok_or(Cause::Array("is not valid base64"))?;
        if stored.is_empty() {
            return Ok(Vec::new());
        }
        let bytes = if self.is_zlib { inflater.inflate(&stored)? } else { &stored };
        if let Some(numpress) = self.numpress {
            return numpress.decode(bytes);
        }
        match self.number.ok_or(Cause::Array("does not say whether it is 32-bit or 64-bit"))? {
            Number::F32 => values(bytes, f32::from_le_bytes),
            Number::F64 => values(bytes, |value| f64::from_le_bytes(value) as f32),
            Number::I32 => values(bytes, |value| i32::from_le_bytes(value) as f32),
            Number::I64 => values(bytes, |value| i64::from_le_bytes(value) as f32),
            Number::BigEndianF32 => values(bytes, f32::from_be_bytes),
            Number::BigEndianF64 => values(bytes, |value| f64::from_be_bytes(value) as f32),
        }
    }
}

/// Allows line breaks, also as character references, and missing padding.
fn from_base64(text: &[u8]) -> Option<Vec<u8>> {
    base64_simd::STANDARD.decode_to_vec(text).ok().or_else(|| {
        let text = quick_xml::escape::unescape(str::from_utf8(text).ok()?).ok()?;
        base64_simd::forgiving_decode_to_vec(text.as_bytes()).ok()
    })
}

pub(super) fn values<const N: usize>(
    bytes: &[u8],
    value: impl Fn([u8; N]) -> f32,
) -> Result<Vec<f32>, Cause> {
    match bytes.as_chunks() {
        (whole, []) => Ok(whole.iter().copied().map(value).collect()),
        _ => Err(Cause::Array("ends in the middle of a value")),
    }
}

/// A zlib state and its output, kept from one array to the next.
#[derive(Default)]
pub(super) struct Inflater {
    state: Option<Decompress>,
    inflated: Vec<u8>,
}

impl Inflater {
    fn inflate(&mut self, stored: &[u8]) -> Result<&[u8], Cause> {
        const DAMAGED: Cause = Cause::Array("is not valid zlib data");
        let limit_bytes = limits::INFLATED_BYTES;
        let state = self.state.get_or_insert_with(|| Decompress::new(true));
        state.reset(true);
        loop {
            let (read, written) = (state.total_in() as usize, state.total_out() as usize);
            if written == self.inflated.len() {
                self.inflated.resize((2 * written).clamp(1 << 14, limit_bytes + 1), 0);
            }
            let room = &mut self.inflated[written..];
            let status = state.decompress(&stored[read..], room, FlushDecompress::None);
            let written = state.total_out() as usize;
            match status {
                _ if written > limit_bytes => {
                    return Err(Cause::TooLarge { what: "an inflated peak array", limit_bytes });
                }
                Ok(Status::StreamEnd) => return Ok(&self.inflated[..written]),
                Ok(_) if written == self.inflated.len() => {}
                _ => return Err(DAMAGED),
            }
        }
    }
}
