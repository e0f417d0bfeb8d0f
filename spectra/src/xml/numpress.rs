//! The three MS-Numpress decoders (Teleman et al. 2014), with every read checked.

use super::array::values;
use crate::error::Cause;
use crate::limits;

const DAMAGED: Cause = Cause::Array("is not valid MS-Numpress data");

#[derive(Clone, Copy, Debug)]
pub(super) enum Numpress {
    /// A scale, two fixed-point values, then each value's distance from the line through the
    /// two before it.
    Linear,
    /// Whole numbers.
    PositiveInteger,
    /// A scale, then `ln(1 + value)` in 16-bit fixed point.
    ShortLoggedFloat,
}

impl Numpress {
    pub(super) fn decode(self, bytes: &[u8]) -> Result<Vec<f32>, Cause> {
        let scaled = || {
            let (scale, rest) = bytes.split_first_chunk().ok_or(DAMAGED)?;
            Ok::<_, Cause>((f64::from_be_bytes(*scale), rest))
        };
        match self {
            Self::Linear => scaled().and_then(|(scale, rest)| linear(scale, rest)),
            Self::PositiveInteger => Ok(integers(bytes)?.into_iter().map(|n| n as f32).collect()),
            Self::ShortLoggedFloat => {
                let (scale, rest) = scaled()?;
                let logarithm = |pair| f64::from(u16::from_le_bytes(pair)) / scale;
                values(rest, |pair| (libm::exp(logarithm(pair)) - 1.0) as f32)
            }
        }
    }
}

fn linear(scale: f64, bytes: &[u8]) -> Result<Vec<f32>, Cause> {
    let (starts, residuals) = bytes.split_at(bytes.len().min(8));
    let (starts, []) = starts.as_chunks() else { return Err(DAMAGED) };
    let mut fixed: Vec<i64> =
        starts.iter().map(|&start| u32::from_le_bytes(start).into()).collect();
    if let [mut before, mut last] = fixed[..] {
        for residual in integers(residuals)? {
            let line = last.wrapping_mul(2).wrapping_sub(before);
            (before, last) = (last, line.wrapping_add(residual.cast_signed().into()));
            fixed.push(last);
        }
    }
    Ok(fixed.into_iter().map(|value| (value as f64 / scale) as f32).collect())
}

/// Each integer is a header half-byte, then its low half-bytes, lowest first. A header up to 8
/// counts the high half-bytes that are 0; above 8, it is 8 more than the count of those that are
/// 15.
fn integers(bytes: &[u8]) -> Result<Vec<u32>, Cause> {
    let half_bytes = bytes.len() * 2;
    let half_byte = |at: usize| u32::from(bytes[at / 2] >> (4 - at % 2 * 4) & 15);
    let (mut integers, mut at) = (Vec::new(), 0);
    // A last half-byte of 0 only fills its byte.
    while at < half_bytes && (at + 1 < half_bytes || half_byte(at) != 0) {
        let header = half_byte(at) as usize;
        let stored = if header <= 8 { 8 - header } else { 16 - header };
        if at + stored >= half_bytes {
            return Err(DAMAGED);
        }
        if integers.len() >= limits::PEAKS {
            return Err(Cause::TooManyPeaks);
        }
        let high = if header <= 8 { 0 } else { u32::MAX };
        integers
            .push((1..=stored).rev().fold(high, |value, place| value << 4 | half_byte(at + place)));
        at += 1 + stored;
    }
    Ok(integers)
}
