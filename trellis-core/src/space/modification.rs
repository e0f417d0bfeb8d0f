//! A modification as users write it: `STY+79.966331,max=2` or `Gln->pyro-Glu@nterm:Q`.
//!
//! What [`ModRule`] prints parses back to an equal rule.

use std::fmt;
use std::str::FromStr;

use crate::chemistry::mass;

use crate::serde_as_text;
use crate::settings::squash;

use super::unimod::{self, Entry};
use super::{Place, SettingsError, site};

const SYNTAX_HELP: &str = "write a site and a signed mass, as in `M+15.994915` or \
    `nterm+229.162932`, or a Unimod name and a site, as in `Oxidation@M`";
const CLIP_HELP: &str = "the loss of a protein's initial methionine is no modification here: give \
    --clip-methionine, and `Acetyl@protein-nterm` if the new terminus may be acetylated";
/// Unimod's Met-loss and Met-loss+Acetyl.
const METHIONINE_LOSSES: [f64; 2] = [-131.040485, -89.02992];

/// A mass shift, the sites that take it, and how often one peptide may have it.
#[derive(Clone, Debug, PartialEq)]
pub struct ModRule {
    /// The shift in Da.
    #[doc(hidden)]
    pub mass: f64,
    /// The most times that one peptide may have it.
    #[doc(hidden)]
    pub cap: Option<u8>,
    /// The entry that it was named by, if it was not given as a mass.
    #[doc(hidden)]
    pub named: Option<&'static Entry>,
    /// Sorted residue letters, or the one letter of a terminus.
    #[doc(hidden)]
    pub letters: Vec<u8>,
    /// [`Place::Inside`] sets no condition.
    place: Place,
}

impl ModRule {
    /// Whether it can sit on `letter` at `place`.
    pub fn covers(&self, letter: u8, place: Place) -> bool {
        self.place.admits(place) && self.letters.contains(&letter)
    }

    /// The terminus that it is limited to, or [`Place::Inside`] if it may sit anywhere.
    pub fn place(&self) -> Place {
        self.place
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
    pub fn unimod(&self, letter: u8) -> Option<&'static Entry> {
        self.named.or_else(|| unimod::by_mass(self.mass, letter, self.place))
    }

    /// What to do instead, if it stands for the loss of a protein's initial methionine.
    pub(super) fn methionine_advice(&self) -> Option<String> {
        let is_at_start = matches!(self.place, Place::PeptideStart | Place::ProteinStart);
        let is_loss = METHIONINE_LOSSES.iter().any(|loss| (self.mass - loss).abs() < 0.005);
        (is_at_start && is_loss).then(|| format!("`{self}`: {CLIP_HELP}"))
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
        let (place, letters) = site::parse(site)?;
        let (mass, named) = match shift.parse::<f64>() {
            Ok(mass) => (mass, None),
            Err(_) => named_entry(shift, place, &letters).map(|entry| (entry.mass, Some(entry)))?,
        };
        if !(1e-4..=mass::MAX_PEPTIDE_MASS).contains(&mass.abs()) {
            let limit = mass::MAX_PEPTIDE_MASS;
            return Err(format!("a mass shift is between 0.0001 and {limit} Da, up or down"));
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
    let name = text.rsplit_once('(').map_or(text, |(name, _)| name);
    let Some(entry) = unimod::by_name(text).or_else(|| unimod::by_name(name)) else {
        return SYNTAX_HELP.to_owned();
    };
    if entry.name.starts_with("Met-loss") {
        return CLIP_HELP.to_owned();
    }
    let advise = |entry: &Entry, site: String| {
        format!("give the site after an @, as in `{}@{site}`", entry.spelling())
    };
    // Mascot writes a residue at a terminus as `(N-term Q)`.
    let typed = text[name.len()..].trim_matches(['(', ')']);
    match site::parse(typed).or_else(|_| site::parse(&typed.replacen("term", "term:", 1))) {
        Ok((place, letters)) => match named_entry(name, place, &letters) {
            Ok(entry) => advise(entry, site::spell(place, &letters)),
            Err(advice) => advice,
        },
        Err(_) => advise(entry, entry.sites().next().map(|it| it.to_string()).unwrap_or_default()),
    }
}

/// The entry that `name` stands for, if it can sit on each of `letters` at `place`.
fn named_entry(name: &str, place: Place, letters: &[u8]) -> Result<&'static Entry, String> {
    let meant = if squash(name) == "pyroglu" && letters == b"E" { "Glu->pyro-Glu" } else { name };
    let entry = unimod::by_name(meant).ok_or_else(|| {
        let guess = unimod::nearest_name(name);
        let guess = guess.map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
        format!("{guess}`{name}` is not a name in Unimod; give its mass, as in `M+15.994915`")
    })?;
    if entry.name.starts_with("Met-loss") {
        return Err(CLIP_HELP.to_owned());
    }
    // Released settings have it anywhere on C, S and T, where Unimod has it only at a terminus.
    let is_released = |letter| entry.name == "Ammonia-loss" && b"CST".contains(&letter);
    let Some(&letter) = letters.iter().find(|&&it| !entry.allows(it, place) && !is_released(it))
    else {
        return Ok(entry);
    };
    let is_pyro_glu = matches!(entry.name, "Gln->pyro-Glu" | "Glu->pyro-Glu");
    let site = site::spell(place, &[letter]);
    Err(match entry.sites().find(|known| known.letter == letter) {
        Some(known) => format!("it forms only at a terminus there: write `{name}@{known}`"),
        None if is_pyro_glu => "pyro-Glu forms from an N-terminal Q or E, which lose different \
            masses: write `nterm:Q-17.026549` for Q, and `nterm:E-18.010565` for E"
            .to_owned(),
        None => {
            let known: Vec<String> = entry.sites().map(|site| site.to_string()).collect();
            let (name, known, mass) = (entry.name, known.join(", "), entry.mass);
            format!("{name} is known on {known}; to put it on {site}, write `{site}{mass:+}`")
        }
    })
}

impl FromStr for ModRule {
    type Err = SettingsError;

    fn from_str(text: &str) -> Result<Self, SettingsError> {
        Self::parse(text).map_err(|cause| SettingsError::value(text, cause))
    }
}

impl fmt::Display for ModRule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let site = site::spell(self.place, &self.letters);
        match self.named {
            Some(entry) => write!(out, "{}@{site}", entry.spelling())?,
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
