//! Where an enzyme cuts: by name, or by a rule such as `[KR]|{P}`.

use std::fmt;
use std::str::FromStr;

use crate::serde_as_text;
use crate::settings::choose;

use super::SettingsError;

/// An enzyme that has a name, here and in the PSI-MS vocabulary.
#[derive(Clone, Copy, Debug)]
pub struct NamedEnzyme {
    /// As `--enzyme` takes it.
    pub name: &'static str,
    /// Its accession and name in PSI-MS.
    pub psi_ms: (&'static str, &'static str),
    /// `C` if it cuts after a residue of `cut`, and `N` if before one.
    pub side: char,
    /// The residues that it recognises.
    pub cut: &'static str,
    /// The residues that prevent the cut from across the bond.
    pub no_cut: &'static str,
}

const fn named(
    name: &'static str,
    psi_ms: (&'static str, &'static str),
    (side, cut, no_cut): (char, &'static str, &'static str),
) -> NamedEnzyme {
    NamedEnzyme { name, psi_ms, side, cut, no_cut }
}

static NAMED: [NamedEnzyme; 9] = [
    named("trypsin", ("MS:1001251", "Trypsin"), ('C', "KR", "P")),
    named("trypsin/p", ("MS:1001313", "Trypsin/P"), ('C', "KR", "")),
    named("lys-c", ("MS:1001309", "Lys-C"), ('C', "K", "P")),
    named("lys-c/p", ("MS:1001310", "Lys-C/P"), ('C', "K", "")),
    named("lys-n", ("MS:1003093", "Lys-N"), ('N', "K", "")),
    named("arg-c", ("MS:1001303", "Arg-C"), ('C', "R", "P")),
    named("asp-n", ("MS:1001304", "Asp-N"), ('N', "D", "")),
    named("glu-c", ("MS:1001314", "V8-DE"), ('C', "DE", "P")),
    named("chymotrypsin", ("MS:1001306", "Chymotrypsin"), ('C', "FLWY", "P")),
];

impl NamedEnzyme {
    fn rule(&self) -> String {
        let (cut, no_cut) = (format!("[{}]", self.cut), format!("{{{}}}", self.no_cut));
        if self.side == 'C' { format!("{cut}|{no_cut}") } else { format!("{no_cut}|{cut}") }
    }
}

const RULE_HELP: &str = "a rule is the residues before the cut, `|`, then those after it, as in \
    `[KR]|{P}`: [..] is any of these, {..} any but these, [X] any residue; join rules with commas";
const EVERY_LETTER: u32 = (1 << 26) - 1;

/// One enzyme of a digest. It cuts between any letter of `before` and any letter of `after`.
#[derive(Clone, Debug)]
pub struct Cleavage<'a> {
    /// Its name or rule, as `--enzyme` takes it.
    pub text: &'a str,
    /// Its entry, if it was given by name.
    pub named: Option<&'static NamedEnzyme>,
    /// Upper-case letters, ascending.
    pub before: String,
    /// Likewise.
    pub after: String,
}

/// A protease, or several used together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Enzyme {
    text: String,
    /// For each letter, a bit for every letter that may follow it across a cut.
    cuts: [u32; 26],
}

impl Enzyme {
    /// Its name or rule, as `--enzyme` takes it.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The enzymes that it joins.
    pub fn cleavages(&self) -> impl Iterator<Item = Cleavage<'_>> {
        self.text.split(',').filter_map(|text| {
            let named = NAMED.iter().find(|enzyme| enzyme.name == text);
            let sets = sides(&named.map_or(text.to_owned(), NamedEnzyme::rule))?;
            let [before, after] =
                sets.map(|set| ('A'..='Z').filter(|&it| set & bit(it as u8) != 0).collect());
            Some(Cleavage { text, named, before, after })
        })
    }

    /// Whether it cuts between two upper-case letters.
    #[inline]
    pub fn cuts(&self, before: u8, after: u8) -> bool {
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

/// The letters before a rule's cut, and those after it.
fn sides(rule: &str) -> Option<[u32; 2]> {
    let (before, after) = rule.split_once('|')?;
    Some([letter_set(before)?, letter_set(after)?])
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
                _ if part.contains(['|', '[', '{']) => (part.as_str(), part.clone()),
                _ => {
                    let entries = NAMED.map(|enzyme| (enzyme.name, enzyme));
                    let (name, enzyme) = choose(&part.to_ascii_lowercase(), &entries)?;
                    (name, enzyme.rule())
                }
            };
            let [before, after] =
                sides(&rule).ok_or_else(|| SettingsError::value(text, RULE_HELP))?;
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
