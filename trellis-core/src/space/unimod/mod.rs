//! Unimod (unimod.org): the name, accession, monoisotopic mass, sites and neutral losses of each
//! modification. `generate.py` writes the table, which is split on first use.

use std::fmt;
use std::sync::{LazyLock, OnceLock};

use super::{Place, site};
use crate::settings::{nearest, squash};

/// How far a typed mass may lie from an entry's and still take its name, in Da.
const NAMING_TOLERANCE: f64 = 0.001;
/// A mass this near is the entry's own, rounded to four decimals or more.
const ROUNDING: f64 = 0.000_06;

/// A modification that has a name.
#[derive(Debug, PartialEq)]
pub struct Entry {
    /// Unimod's PSI-MS name.
    pub name: &'static str,
    /// Its record number.
    pub accession: u32,
    /// The monoisotopic shift in Da.
    pub mass: f64,
    /// The table's cells of common sites and of rare ones, and what they hold once they are read.
    cells: [&'static str; 2],
    sites: OnceLock<Vec<Site>>,
}

/// A place where an [`Entry`] is known to sit.
#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    /// A residue, or the letter of a terminus.
    pub letter: u8,
    /// The terminus that it is limited to, or [`Place::Inside`] for none.
    pub place: Place,
    /// Whether Unimod leaves it out of its short list.
    pub is_rare: bool,
    /// The masses that fragments may lose from it there, ascending, in Da.
    pub neutral_losses: Vec<f64>,
}

/// In order of accession.
static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let rows = include_str!("table.tsv").lines().filter(|row| !row.starts_with('#'));
    rows.map(|row| Entry::parse(row).expect("the table is well formed")).collect()
});

/// Other names in common use, and the Unimod name for each. They outrank Unimod's own, where
/// `TMT` is the reagent without heavy isotopes.
const ALIASES: [(&str, &str); 11] = [
    ("TMT", "TMT6plex"),
    ("TMT10plex", "TMT6plex"),
    ("TMT11plex", "TMT6plex"),
    ("TMT16plex", "TMTpro"),
    ("TMT18plex", "TMTpro"),
    ("pyro-Glu", "Gln->pyro-Glu"),
    ("GlyGly", "GG"),
    ("Deamidation", "Deamidated"),
    ("Acetylation", "Acetyl"),
    ("Phosphorylation", "Phospho"),
    ("Carbamidomethylation", "Carbamidomethyl"),
];

impl Entry {
    fn parse(row: &'static str) -> Option<Self> {
        let mut cells = row.split('\t');
        let (accession, name) = (cells.next()?.parse().ok()?, cells.next()?);
        let mass = cells.next()?.parse().ok()?;
        Some(Self {
            name,
            accession,
            mass,
            cells: [cells.next()?, cells.next()?],
            sites: OnceLock::new(),
        })
    }

    /// The most usual first.
    pub fn sites(&self) -> impl Iterator<Item = &Site> {
        let all = self.cells.into_iter().zip([false, true]).flat_map(|(cell, is_rare)| {
            let words = cell.split(' ').filter(|word| *word != "-");
            words.map(move |word| Site::parse(word, is_rare).expect("the table is well formed"))
        });
        self.sites.get_or_init(|| all.collect()).iter()
    }

    /// Its first site that takes in `letter` wherever a rule limited to `place` puts it.
    pub fn site(&self, letter: u8, place: Place) -> Option<&Site> {
        self.sites().find(|site| site.letter == letter && site.place.admits(place))
    }

    pub(super) fn allows(&self, letter: u8, place: Place) -> bool {
        self.site(letter, place).is_some()
    }

    /// What [`by_name`] finds it by: its name, unless an alias has taken that.
    pub(super) fn spelling(&self) -> String {
        match ALIASES.iter().any(|alias| alias.0 == self.name) {
            true => format!("UNIMOD:{}", self.accession),
            false => self.name.to_owned(),
        }
    }
}

impl Site {
    fn parse(word: &str, is_rare: bool) -> Option<Self> {
        let mut parts = word.split('/');
        let (place, letters) = site::parse(parts.next()?).ok()?;
        let neutral_losses = parts.map(|loss| loss.parse().ok()).collect::<Option<_>>()?;
        Some(Self { letter: *letters.first()?, place, is_rare, neutral_losses })
    }
}

impl fmt::Display for Site {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&site::spell(self.place, &[self.letter]))
    }
}

/// The entries whose mass is within `tolerance` of this one.
pub fn near(mass: f64, tolerance: f64) -> impl Iterator<Item = &'static Entry> {
    ENTRIES.iter().filter(move |entry| (entry.mass - mass).abs() <= tolerance)
}

/// The entry with a record number.
pub fn by_accession(accession: u32) -> Option<&'static Entry> {
    ENTRIES.binary_search_by_key(&accession, |entry| entry.accession).ok().map(|at| &ENTRIES[at])
}

/// The entry with a name, an alias or an accession such as `UNIMOD:35`.
pub(super) fn by_name(name: &str) -> Option<&'static Entry> {
    let name = squash(name);
    if let Some(number) = name.strip_prefix("unimod:") {
        return by_accession(number.parse().ok()?);
    }
    let alias = ALIASES.iter().find(|alias| squash(alias.0) == name);
    let name = alias.map_or(name, |alias| squash(alias.1));
    ENTRIES.iter().find(|entry| squash(entry.name) == name)
}

/// The name that `name` is most likely a slip for.
pub(super) fn nearest_name(name: &str) -> Option<&'static str> {
    nearest(name, ENTRIES.iter().map(|entry| entry.name))
}

/// The likeliest entry with this mass that can sit on `letter` wherever a rule limited to `place`
/// puts it: one that matches to the digit, then a common one, then one that is no amino acid
/// substitution, then the oldest.
pub fn by_mass(mass: f64, letter: u8, place: Place) -> Option<&'static Entry> {
    let error = |entry: &Entry| (entry.mass - mass).abs();
    let ranked = near(mass, NAMING_TOLERANCE).filter_map(|entry| {
        let is_rare = entry.site(letter, place)?.is_rare;
        Some(((error(entry) > ROUNDING, is_rare, entry.name.contains("->")), entry))
    });
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, entry)| entry)
}

#[cfg(test)]
mod tests;
