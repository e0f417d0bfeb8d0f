//! The matches of an alignment, packed. Most candidates never become a row, so only a row is spelled.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::alignment::{Alignment, Match};

/// Each is the ion's letter, in capitals if it is doubly charged; its ordinal; and the m/z of its peak
/// in thousandths, as a little-endian `u32`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MatchedIons(Box<[[u8; 6]]>);

fn pack(letter: u8, ordinal: u8, is_doubly_charged: bool, thousandths: u32) -> [u8; 6] {
    let [a, b, c, d] = thousandths.to_le_bytes();
    [if is_doubly_charged { letter.to_ascii_uppercase() } else { letter }, ordinal, a, b, c, d]
}

impl MatchedIons {
    pub(crate) fn of(alignment: &Alignment) -> Self {
        let packed = |Match { peak_mz, ion, .. }: &Match| {
            let thousandths = (peak_mz * 1000.0 + 0.5) as u32;
            pack(ion.kind.letter() as u8, ion.ordinal, ion.charge > 1, thousandths)
        };
        Self(alignment.matches.iter().map(packed).collect())
    }

    /// Such as `b2@227.103,y7^2@402.215`.
    pub fn text(&self) -> String {
        let mut text = String::with_capacity(14 * self.0.len());
        for &[letter, ordinal, mz @ ..] in &self.0 {
            text.extend((!text.is_empty()).then_some(','));
            text.push(if letter.is_ascii_alphabetic() {
                letter.to_ascii_lowercase().into()
            } else {
                '?'
            });
            write_digits(&mut text, ordinal.into(), 1);
            text.push_str(if letter.is_ascii_uppercase() { "^2@" } else { "@" });
            write_digits(&mut text, u32::from_le_bytes(mz) / 1000, 1);
            text.push('.');
            write_digits(&mut text, u32::from_le_bytes(mz) % 1000, 3);
        }
        text
    }
}

/// Reads what [`MatchedIons::text`] gives.
impl FromStr for MatchedIons {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let packed = |text: &str| {
            let (ion, mz) = text.split_once('@')?;
            let (letter, ordinal) = ion.trim_end_matches("^2").split_at_checked(1)?;
            let thousandths = mz.replace('.', "").parse().ok()?;
            Some(pack(
                letter.as_bytes()[0],
                ordinal.parse().ok()?,
                ion.ends_with("^2"),
                thousandths,
            ))
        };
        let all: Option<_> = text.split_terminator(',').map(packed).collect();
        all.map(Self).ok_or("an alignment is unreadable")
    }
}

/// Appends at least `width` decimal digits, several times faster than `write!`.
fn write_digits(text: &mut String, value: u32, width: u32) {
    if value >= 10 || width > 1 {
        write_digits(text, value / 10, width.saturating_sub(1));
    }
    text.push(char::from(b'0' + (value % 10) as u8));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_reads_back_as_it_was() {
        for text in ["", "b2@227.103,y17^2@1402.005,z120@0.050"] {
            assert_eq!(text.parse::<MatchedIons>().unwrap().text(), text);
        }
        assert!("b2@227.103,é@1".parse::<MatchedIons>().is_err());
    }
}
