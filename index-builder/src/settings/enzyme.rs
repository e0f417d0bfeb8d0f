//! Where an enzyme cuts: by name, or by a rule such as `[KR]|{P}`.

use std::fmt;
use std::str::FromStr;

use trellis_core::serde_as_text;
use trellis_core::settings::choose;

use super::SettingsError;

const NAMED: [(&str, &str); 9] = [
    ("trypsin", "[KR]|{P}"),
    ("trypsin/p", "[KR]|[X]"),
    ("lys-c", "[K]|{P}"),
    ("lys-c/p", "[K]|[X]"),
    ("lys-n", "[X]|[K]"),
    ("arg-c", "[R]|{P}"),
    ("asp-n", "[X]|[D]"),
    ("glu-c", "[DE]|{P}"),
    ("chymotrypsin", "[FLWY]|{P}"),
];

const RULE_HELP: &str = "a rule is the residues before the cut, `|`, then those after it, as in \
    `[KR]|{P}`: [..] is any of these, {..} any but these, [X] any residue; join rules with commas";
const EVERY_LETTER: u32 = (1 << 26) - 1;

/// A protease, or several used together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Enzyme {
    text: String,
    /// For each letter, a bit for every letter that may follow it across a cut.
    cuts: [u32; 26],
}

impl Enzyme {
    /// Whether it cuts between two upper-case letters.
    #[inline]
    pub(crate) fn cuts(&self, before: u8, after: u8) -> bool {
        self.cuts[usize::from(before - b'A')] & bit(after) != 0
    }
}

fn bit(letter: u8) -> u32 {
    1 << (letter - b'A')
}

/// The letters of `[..]` or `{..}`. J goes wherever L goes.
fn letter_set(side: &str) -> Option<u32> {
    let (letters, negated) = match side.as_bytes() {
        [b'[', letters @ .., b']'] if !letters.is_empty() => (letters, false),
        [b'{', letters @ .., b'}'] => (letters, true),
        _ => return None,
    };
    let set = letters.iter().try_fold(0, |set, &letter| match letter {
        b'X' => Some(EVERY_LETTER),
        b'J' | b'L' => Some(set | bit(b'J') | bit(b'L')),
        b'A'..=b'Z' => Some(set | bit(letter)),
        _ => None,
    })?;
    Some(if negated { EVERY_LETTER & !set } else { set })
}

impl FromStr for Enzyme {
    type Err = SettingsError;

    fn from_str(text: &str) -> Result<Self, SettingsError> {
        let mut cuts = [0; 26];
        let mut parts = Vec::new();
        for part in text.split(',') {
            let part = part.split_whitespace().collect::<String>().to_ascii_uppercase();
            let (name, rule) = match part.replace(['-', '_'], "").as_str() {
                "NONE" | "NOENZYME" | "NONSPECIFIC" | "UNSPECIFIC" => {
                    let cause = "for a digest without an enzyme, use `--specificity none`";
                    return Err(SettingsError::value(text, cause));
                }
                name if name.starts_with("SEMI") => {
                    let cause = "name the enzyme alone, and add `--specificity semi`";
                    return Err(SettingsError::value(text, cause));
                }
                _ if part.contains(['|', '[', '{']) => (part.as_str(), part.as_str()),
                _ => choose(&part.to_ascii_lowercase(), &NAMED)?,
            };
            let (before, after) = rule
                .split_once('|')
                .and_then(|(before, after)| letter_set(before).zip(letter_set(after)))
                .ok_or_else(|| SettingsError::value(text, RULE_HELP))?;
            for letter in (0..26).filter(|letter| before >> letter & 1 == 1) {
                cuts[letter] |= after;
            }
            parts.push(name.to_owned());
        }
        Ok(Self { text: parts.join(","), cuts })
    }
}

impl Default for Enzyme {
    fn default() -> Self {
        "trypsin".parse().expect("trypsin is a named enzyme")
    }
}

impl fmt::Display for Enzyme {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

serde_as_text!(Enzyme);
