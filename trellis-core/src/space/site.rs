//! Where a modification may sit, as users write it: `STY`, `nterm` or `protein-nterm:M`.

use crate::chemistry::{C_TERM, N_TERM, mass};
use crate::settings::squash;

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

    /// Whether a modification that is limited to this place can sit at `place`. [`Self::Inside`]
    /// sets no limit.
    pub(super) fn admits(self, place: Self) -> bool {
        match self {
            Self::Inside => true,
            Self::PeptideStart => matches!(place, Self::PeptideStart | Self::ProteinStart),
            Self::PeptideEnd => matches!(place, Self::PeptideEnd | Self::ProteinEnd),
            protein_terminus => place == protein_terminus,
        }
    }
}

/// Each terminus: its name, the least specific place that it covers, and its own letter.
const TERMINI: [(&str, Place, u8); 4] = [
    ("nterm", Place::PeptideStart, N_TERM),
    ("protein-nterm", Place::ProteinStart, N_TERM),
    ("cterm", Place::PeptideEnd, C_TERM),
    ("protein-cterm", Place::ProteinEnd, C_TERM),
];

/// The limit and the sorted letters of a site.
pub(super) fn parse(site: &str) -> Result<(Place, Vec<u8>), String> {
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

/// The text that [`parse`] reads back.
pub(super) fn spell(place: Place, letters: &[u8]) -> String {
    let residues = String::from_utf8_lossy(letters);
    match TERMINI.iter().find(|terminus| terminus.1 == place) {
        None => residues.into_owned(),
        Some(&(name, _, letter)) if letters == [letter] => name.to_owned(),
        Some((name, ..)) => format!("{name}:{residues}"),
    }
}
