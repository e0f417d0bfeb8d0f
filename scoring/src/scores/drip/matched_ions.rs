//! The matches of an alignment, packed. Most candidates never become a row, so only a row is spelled.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::alignment::{Alignment, Match};

/// Each is the ion's letter, in capitals if it is doubly charged; its ordinal; and the m/z of its peak
/// in thousandths, as a little-endian `u32`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
        let mut text = Vec::with_capacity(16 * self.0.len());
        for &[letter, ordinal, mz @ ..] in &self.0 {
            let (mz, mut digits) = (u32::from_le_bytes(mz), itoa::Buffer::new());
            text.push(if letter.is_ascii_alphabetic() {
                letter.to_ascii_lowercase()
            } else {
                b'?'
            });
            text.extend(digits.format(ordinal).bytes());
            text.extend(if letter.is_ascii_uppercase() { &b"^2@"[..] } else { b"@" });
            text.extend(digits.format(mz / 1000).bytes());
            let [a, b, c] = [100, 10, 1].map(|place| b'0' + (mz / place % 10) as u8);
            text.extend([b'.', a, b, c, b',']);
        }
        text.pop();
        String::from_utf8(text).expect("it is ASCII")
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
