//! The small values that several formats spell alike: numbers, charges, times and scan numbers.

use super::error::{Cause, Excerpt};

pub(super) fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// Whether a word has only the signs of a number, with a decimal point or a decimal comma.
pub(super) fn looks_numeric(word: &[u8]) -> bool {
    word.iter().all(|byte| b"0123456789.,+-eE".contains(byte))
}

/// A decimal number, NaN or an infinity. `wanted` names it in the error.
pub(super) fn number(text: &[u8], wanted: &'static str) -> Result<f64, Cause> {
    let text = text.trim_ascii();
    fast_float2::parse(text).map_err(|_| {
        if looks_numeric(text) && text.contains(&b',') {
            Cause::Comma(Excerpt::of(text))
        } else {
            Cause::unexpected(wanted, text)
        }
    })
}

/// The whole number that `text` starts with.
pub(super) fn leading_integer(text: &[u8]) -> Option<u64> {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    str::from_utf8(&text[..digits]).ok()?.parse().ok()
}

/// Signed, non-zero, distinct and ascending. Empty when the charge is unknown.
pub(super) type Charges = Vec<i16>;

/// Adds the charges of a list such as `2`, `+2`, `2-` or `1+, 2+ and 3+`. Zero means unknown.
pub(super) fn add_charges(charges: &mut Charges, list: &[u8]) -> Result<(), Cause> {
    let is_filler =
        |word: &[u8]| word.eq_ignore_ascii_case(b"and") || word.eq_ignore_ascii_case(b"or");
    let items = list.split(|byte| b",;/".contains(byte)).flat_map(words);
    for item in items.filter(|item| !is_filler(item) && *item != b"+") {
        let charge = charge(item).ok_or_else(|| {
            Cause::unexpected("a charge of at most 255, such as 2+, or a list such as 2+,3+", list)
        })?;
        if let (Err(place), true) = (charges.binary_search(&charge), charge != 0) {
            charges.insert(place, charge);
        }
    }
    Ok(())
}

fn charge(item: &[u8]) -> Option<i16> {
    let (sign, size) = match item {
        [b'-', size @ ..] | [size @ .., b'-'] => (-1, size),
        [b'+', size @ ..] | [size @ .., b'+'] => (1, size),
        size => (1, size),
    };
    let size: f64 = fast_float2::parse(size).ok()?;
    (f64::from(size as u8) == size).then_some(sign * size as i16)
}

/// Seconds from a plain number, or from an XML duration such as `PT1M3.5S`.
pub(super) fn seconds(text: &[u8]) -> Result<f64, Cause> {
    const WANTED: &str = "a retention time";
    let text = text.trim_ascii();
    let (sign, unsigned) = text.strip_prefix(b"-").map_or((1.0, text), |rest| (-1.0, rest));
    let Some(duration) = unsigned.strip_prefix(b"P") else { return number(text, WANTED) };
    let mut total = 0.0;
    for part in duration.split_inclusive(|byte| b"YDTHMS".contains(byte)) {
        total += match part {
            [b'T'] | [b'0', b'Y'] => 0.0,
            [days @ .., b'D'] => number(days, WANTED)? * 86_400.0,
            [hours @ .., b'H'] => number(hours, WANTED)? * 3600.0,
            [minutes @ .., b'M'] => number(minutes, WANTED)? * 60.0,
            [seconds @ .., b'S'] => number(seconds, WANTED)?,
            _ => return Err(Cause::unexpected(WANTED, text)),
        };
    }
    Ok(sign * total)
}
