//! The search space of an index, as the exchange formats describe it.

use trellis_core::chemistry::{Alphabet, C_TERM, Form, Modification, N_TERM};

use super::vocabulary::Term;
use crate::results::IndexInfo;

/// An enzyme that other tools know.
pub(super) struct KnownEnzyme {
    name: &'static str,
    pub term: Term,
    /// It cuts on the `side` (`C` or `N`) of `cut`, unless `no_cut` is across the bond.
    pub side: char,
    pub cut: &'static str,
    pub no_cut: &'static str,
}

const fn known(
    name: &'static str,
    term: Term,
    (side, cut, no_cut): (char, &'static str, &'static str),
) -> KnownEnzyme {
    KnownEnzyme { name, term, side, cut, no_cut }
}

static ENZYMES: [KnownEnzyme; 9] = [
    known("trypsin", Term("MS:1001251", "Trypsin"), ('C', "KR", "P")),
    known("trypsin/p", Term("MS:1001313", "Trypsin/P"), ('C', "KR", "")),
    known("lys-c", Term("MS:1001309", "Lys-C"), ('C', "K", "P")),
    known("lys-c/p", Term("MS:1001310", "Lys-C/P"), ('C', "K", "")),
    known("lys-n", Term("MS:1003093", "Lys-N"), ('N', "K", "")),
    known("arg-c", Term("MS:1001303", "Arg-C"), ('C', "R", "P")),
    known("asp-n", Term("MS:1001304", "Asp-N"), ('N', "D", "")),
    known("glu-c", Term("MS:1001314", "V8-DE"), ('C', "DE", "P")),
    known("chymotrypsin", Term("MS:1001306", "Chymotrypsin"), ('C', "FLWY", "P")),
];

pub(super) struct Space<'a> {
    /// The names of the FASTA files, joined with `+`.
    pub database: String,
    pub proteins: u64,
    /// A name or a rule.
    pub enzyme: String,
    pub missed_cleavages: u64,
    /// How many ends of a peptide must be cleavage sites.
    pub specific_ends: u8,
    /// Each modification once for each letter that may carry it.
    pub modifications: Vec<(u8, &'a Modification)>,
}

impl<'a> Space<'a> {
    pub fn of(index: &'a IndexInfo) -> Self {
        let json = index.json();
        let settings = &json["settings"];
        let files = json["fasta"].as_array().into_iter().flatten();
        let names: Vec<&str> = files.filter_map(|file| file["name"].as_str()).collect();
        let mut modifications = Vec::new();
        for symbol in index.alphabet.symbols() {
            for modification in &symbol.modifications {
                if !modifications.contains(&(symbol.letter, modification)) {
                    modifications.push((symbol.letter, modification));
                }
            }
        }
        Self {
            database: names.join("+"),
            proteins: json["counts"]["proteins"].as_u64().unwrap_or(0),
            enzyme: settings["enzyme"].as_str().unwrap_or("unknown").to_owned(),
            missed_cleavages: settings["missed-cleavages"].as_u64().unwrap_or(0),
            specific_ends: match settings["specificity"].as_str() {
                Some("none") => 0,
                Some("semi") => 1,
                _ => 2,
            },
            modifications,
        }
    }

    pub fn known_enzyme(&self) -> Option<&'static KnownEnzyme> {
        ENZYMES.iter().find(|enzyme| enzyme.name == self.enzyme)
    }
}

pub(super) fn is_terminus(letter: u8) -> bool {
    matches!(letter, N_TERM | C_TERM)
}

/// Each modification of a form, with its letter and its place. The N-terminus is place 0.
pub(super) fn placed<'a>(
    alphabet: &'a Alphabet,
    form: Form<'a>,
) -> impl Iterator<Item = (usize, u8, &'a Modification)> {
    form.0.iter().enumerate().flat_map(move |(place, &code)| {
        let symbol = alphabet.symbol(code);
        symbol.modifications.iter().map(move |modification| (place, symbol.letter, modification))
    })
}
