//! A modification as users write it: `STY+79.966331,max=2` or `Gln->pyro-Glu@nterm:Q`.
//!
//! What [`ModRule`] prints parses back to an equal rule.

use std::fmt;
use std::str::FromStr;

use crate::chemistry::{C_TERM, N_TERM, mass};

use crate::serde_as_text;
use crate::settings::squash;

use super::{SettingsError, unimod};

const SYNTAX_HELP: &str = "write a site and a signed mass, as in `M+15.994915` or \
    `nterm+229.162932`, or a Unimod name and a site, as in `Oxidation@M`";
const SITE_HELP: &str = "a site is upper-case residue letters, or nterm, cterm, protein-nterm or \
    protein-cterm, or residues at a terminus such as nterm:Q";

/// Where a residue or terminus lies in its peptide and protein.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    /// At neither end.
    Inside,
    /// First in the peptide, but not in the protein.
    PeptideStart,
    /// First in both.
    ProteinStart,
    /// Last in the peptide, but not in the protein.
    PeptideEnd,
    /// Last in both.
    ProteinEnd,
}

impl Place {
    /// Every place, in order.
    pub const ALL: [Self; 5] =
        [Self::Inside, Self::PeptideStart, Self::ProteinStart, Self::PeptideEnd, Self::ProteinEnd];
}

/// Each terminus: its name, the least specific place that it covers, and its own letter.
const TERMINI: [(&str, Place, u8); 4] = [
    ("nterm", Place::PeptideStart, N_TERM),
    ("protein-nterm", Place::ProteinStart, N_TERM),
    ("cterm", Place::PeptideEnd, C_TERM),
    ("protein-cterm", Place::ProteinEnd, C_TERM),
];

/// A mass shift, the sites that take it, and how often one peptide may have it.
#[derive(Clone, Debug, PartialEq)]
pub struct ModRule {
    /// The shift in Da.
    pub mass: f64,
    /// The most times that one peptide may have it.
    pub cap: Option<u8>,
    /// The entry that it was named by, if it was not given as a mass.
    pub named: Option<&'static unimod::Entry>,
    /// Sorted residue letters, or the one letter of a terminus.
    pub letters: Vec<u8>,
    /// [`Place::Inside`] sets no condition.
    place: Place,
}

impl ModRule {
    /// Whether it can sit on `letter` at `place`.
    pub fn covers(&self, letter: u8, place: Place) -> bool {
        let placed = match self.place {
            Place::Inside => true,
            Place::PeptideStart => matches!(place, Place::PeptideStart | Place::ProteinStart),
            Place::PeptideEnd => matches!(place, Place::PeptideEnd | Place::ProteinEnd),
            protein_terminus => place == protein_terminus,
        };
        placed && self.letters.contains(&letter)
    }

    /// Whether some site can take both rules.
    pub fn overlaps(&self, other: &Self) -> bool {
        let shared = |letter, place| self.covers(letter, place) && other.covers(letter, place);
        self.letters.iter().any(|&letter| Place::ALL.iter().any(|&place| shared(letter, place)))
    }

    /// Whether the masses are the same but for the digits typed.
    pub fn weighs_as(&self, other: &Self) -> bool {
        (self.mass - other.mass).abs() < 5e-4
    }

    /// Whether it is limited to a terminus of the protein.
    pub fn is_protein_terminal(&self) -> bool {
        matches!(self.place, Place::ProteinStart | Place::ProteinEnd)
    }

    /// Its Unimod entry on `letter`, by name or else by mass.
    pub fn unimod(&self, letter: u8) -> Option<&'static unimod::Entry> {
        self.named.or_else(|| unimod::by_mass(self.mass, letter))
    }

    /// The same sites with another mass, rounded to six decimals.
    pub fn with_mass(&self, mass: f64) -> Self {
        Self { mass: (mass * 1e6).round() / 1e6, named: None, ..self.clone() }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let text = text.split_whitespace().collect::<String>().replace('\u{2212}', "-");
        let (body, cap) = match text.split_once(',') {
            Some((body, option)) => (body, Some(parse_cap(option)?)),
            None => (text.as_str(), None),
        };
        let (shift, site) = match body.split_once('@') {
            Some(parts) => parts,
            None => split_signed_mass(body).ok_or_else(|| missing_part_help(body))?,
        };
        let (place, letters) = parse_site(site)?;
        let (mass, named) = match shift.parse::<f64>() {
            Ok(mass) => (mass, None),
            Err(_) => named_entry(shift, &letters).map(|entry| (entry.mass, Some(entry)))?,
        };
        if !(1e-4..=mass::MAX_PEPTIDE_MASS).contains(&mass.abs()) {
            let limit = mass::MAX_PEPTIDE_MASS;
            return Err(format!("a mass shift is between 0.0001 and {limit} Da, up or down"));
        }
        let is_pyro = named.is_some_and(|entry| squash(entry.name).contains("pyro"));
        if is_pyro && !matches!(place, Place::PeptideStart | Place::ProteinStart) {
            return Err(format!("it forms only at the N-terminus: write `{shift}@nterm:{site}`"));
        }
        Ok(Self { mass, cap, named, letters, place })
    }
}

fn parse_cap(option: &str) -> Result<u8, String> {
    let number = option.to_ascii_lowercase().strip_prefix("max=").and_then(|n| n.parse().ok());
    number.filter(|&cap| cap > 0).ok_or_else(|| {
        if option.starts_with(|c: char| c.is_ascii_digit()) {
            "write the mass with a decimal point, not a comma, and a cap as `,max=2`".to_owned()
        } else {
            "only a cap such as `,max=2` (1 to 255) may follow a comma; for several \
             modifications, repeat the flag"
                .to_owned()
        }
    })
}

/// Splits `M+15.99` into the mass with its sign, and the site.
fn split_signed_mass(text: &str) -> Option<(&str, &str)> {
    let mut signs = text.match_indices(['+', '-']).map(|(at, _)| text.split_at(at));
    signs.find(|(_, mass)| mass.parse::<f64>().is_ok()).map(|(site, mass)| (mass, site))
}

fn missing_part_help(text: &str) -> String {
    let name = text.split_once('(').map_or(text, |(name, _)| name);
    let Some(entry) = unimod::by_name(text).or_else(|| unimod::by_name(name)) else {
        return SYNTAX_HELP.to_owned();
    };
    let typed_site = text[name.len()..].trim_matches(['(', ')']);
    let site = match parse_site(typed_site) {
        Ok(_) => typed_site.to_owned(),
        Err(_) => site_name(entry.sites.as_bytes()[0]),
    };
    format!("give the site after an @, as in `{}@{site}`", entry.name)
}

fn site_name(letter: u8) -> String {
    let terminus = TERMINI.iter().find(|terminus| terminus.2 == letter);
    terminus.map_or_else(|| char::from(letter).to_string(), |terminus| terminus.0.to_owned())
}

fn parse_site(site: &str) -> Result<(Place, Vec<u8>), String> {
    let terminus = |name: &str| {
        let name = squash(name);
        let name = name.trim_start_matches("peptide").trim_end_matches("inus");
        TERMINI.iter().find(|terminus| squash(terminus.0) == name)
    };
    if let Some(&(_, place, letter)) = terminus(site) {
        return Ok((place, vec![letter]));
    }
    let (place, residues) = match site.split_once(':') {
        Some((name, residues)) => (terminus(name).ok_or(SITE_HELP)?.1, residues),
        // Other engines write the termini so.
        None if site.contains(['n', 'c']) => return Err(SITE_HELP.to_owned()),
        None => (Place::Inside, site),
    };
    let mut letters = residues.to_ascii_uppercase().replace('J', "L").into_bytes();
    if letters.is_empty() || letters.iter().any(|&letter| mass::residue(letter).is_none()) {
        return Err(SITE_HELP.to_owned());
    }
    letters.sort_unstable();
    if letters.windows(2).any(|pair| pair[0] == pair[1]) {
        return Err(format!("`{site}` repeats a letter; {SITE_HELP}"));
    }
    Ok((place, letters))
}

fn named_entry(name: &str, letters: &[u8]) -> Result<&'static unimod::Entry, String> {
    let name = match (squash(name).as_str(), letters) {
        ("pyroglu", b"E") => "Glu->pyro-Glu",
        ("pyroglu", _) => "Gln->pyro-Glu",
        _ => name,
    };
    let entry = unimod::by_name(name).ok_or_else(|| {
        let guess = unimod::nearest_name(name);
        let guess = guess.map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
        format!("{guess}`{name}` is not a built-in name; give its mass, as in `M+15.994915`")
    })?;
    match letters.iter().find(|letter| !entry.sites.as_bytes().contains(letter)) {
        None => Ok(entry),
        Some(&letter) => {
            let usual: Vec<String> = entry.sites.bytes().map(site_name).collect();
            let (name, usual, site) = (entry.name, usual.join(", "), site_name(letter));
            Err(format!(
                "{name} is known on {usual}; to put it on {site}, write `{site}{:+}`",
                entry.mass
            ))
        }
    }
}

impl FromStr for ModRule {
    type Err = SettingsError;

    fn from_str(text: &str) -> Result<Self, SettingsError> {
        Self::parse(text).map_err(|cause| SettingsError::value(text, cause))
    }
}

impl fmt::Display for ModRule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let letters = String::from_utf8_lossy(&self.letters);
        let site = match TERMINI.iter().find(|terminus| terminus.1 == self.place) {
            None => letters.into_owned(),
            Some(&(name, _, letter)) if self.letters == [letter] => name.to_owned(),
            Some((name, ..)) => format!("{name}:{letters}"),
        };
        match self.named {
            Some(entry) => write!(out, "{}@{site}", entry.name)?,
            None => write!(out, "{site}{:+}", self.mass)?,
        }
        self.cap.map_or(Ok(()), |cap| write!(out, ",max={cap}"))
    }
}

serde_as_text!(ModRule);

/// One value of a modification flag: a rule, or `none`.
#[derive(Clone, Debug, PartialEq)]
pub struct ModChoice(pub(super) Option<ModRule>);

impl FromStr for ModChoice {
    type Err = SettingsError;

    fn from_str(text: &str) -> Result<Self, SettingsError> {
        if squash(text) == "none" { Ok(Self(None)) } else { text.parse().map(Some).map(Self) }
    }
}
