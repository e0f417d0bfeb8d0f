//! The fast path for ordinary peak lines, eight digits at a time.
//!
//! It either declines a line or gives exactly what `add_peak` gives: the nearest `f64` to each
//! number, rounded to `f32`.

use crate::Peak;

/// The text that must be left for a line to be tried. Two numbers reach at most 53 bytes into it.
pub(super) const WINDOW: usize = 64;

/// The peak of the line at the start of `text`, and the length of that line with its end.
#[inline(always)]
pub(super) fn peak_line(text: &[u8; WINDOW]) -> Option<(Peak, usize)> {
    let (mz, end) = number(text, 0)?;
    if !matches!(text[end], b' ' | b'\t') {
        return None;
    }
    let (intensity, mut end) = number(text, end + 1)?;
    if matches!(text[end], b' ' | b'\t') {
        end += text[end..WINDOW - 1].iter().position(|byte| matches!(byte, b'\n' | b'\r'))?;
    }
    let length = match text[end] {
        b'\n' => end + 1,
        b'\r' => end + 1 + usize::from(text[end + 1] == b'\n'),
        _ => return None,
    };
    Some((Peak { mz, intensity }, length))
}

/// Reads up to 8 digits, a point and up to 16 more. Gives the value and where the reading stopped.
#[inline(always)]
fn number(text: &[u8; WINDOW], start: usize) -> Option<(f32, usize)> {
    let (digits, count) = leading_digits(text, start)?;
    if count == 0 {
        return None;
    }
    let whole = value_of(digits << (64 - 8 * count));
    let mut end = start + count;
    if text[end] != b'.' {
        return Some((whole as f32, end));
    }
    let (digits, count) = leading_digits(text, end + 1)?;
    end += 1 + count;
    let mut hundred_millionths = (whole * 100_000_000 + value_of(padded(digits, count))) as f64;
    if count == 8 {
        let (digits, count) = leading_digits(text, end)?;
        end += count;
        hundred_millionths += value_of(padded(digits, count)) as f64 * 1e-8;
    }
    let value = hundred_millionths * 1e-8;
    // `value` is a few units in its last place from the nearest f64. Both round to the same f32
    // unless the 29 bits that are dropped are that close to one half.
    let dropped = value.to_bits() & ((1 << 29) - 1);
    (dropped.abs_diff(1 << 28) > 16).then_some((value as f32, end))
}

/// Eight bytes with `'0'` taken from each, the first lowest, and how many in a row are digits.
#[inline(always)]
fn leading_digits(text: &[u8; WINDOW], start: usize) -> Option<(u64, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(*text.get(start..)?.first_chunk()?) ^ (0x30 * EACH);
    let above_nine = (digits.wrapping_add(0x76 * EACH) | digits) & (0x80 * EACH);
    Some((digits, above_nine.trailing_zeros() as usize / 8))
}

/// Keeps the first `count` digits, and makes the others zeros.
#[inline(always)]
fn padded(digits: u64, count: usize) -> u64 {
    digits & !u64::MAX.unbounded_shl(8 * count as u32)
}

/// The value of eight digits: joins them into pairs, then fours, then one number.
#[inline(always)]
fn value_of(digits: u64) -> i64 {
    let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(1 + (10_000 << 32)) >> 32) as i64
}
