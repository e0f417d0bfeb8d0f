//! The search space of an index, as the exchange formats describe it.

use trellis_core::chemistry::{Alphabet, C_TERM, Modification, N_TERM, Peptidoform};

use psms::IndexInfo;
use trellis_core::space::{Description, Enzyme, Specificity};

pub(super) struct Space<'a> {
    /// The names of the FASTA files, joined with `+`.
    pub database: String,
    pub proteins: u64,
    pub enzyme: &'a Enzyme,
    pub missed_cleavages: u8,
    /// How many ends of a peptide must be cleavage sites.
    pub specific_ends: u8,
    /// Each modification once for each letter that may carry it.
    pub modifications: Vec<(u8, &'a Modification)>,
}

impl<'a> Space<'a> {
    pub fn of(index: &'a IndexInfo) -> Self {
        let Description { settings, fasta, counts } = &index.description;
        let names: Vec<&str> = fasta.iter().map(|file| &*file.name).collect();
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
            proteins: counts.proteins,
            enzyme: &settings.enzyme,
            missed_cleavages: settings.missed_cleavages,
            specific_ends: match settings.specificity {
                Specificity::None => 0,
                Specificity::Semi => 1,
                Specificity::Full => 2,
            },
            modifications,
        }
    }
}

pub(super) fn is_terminus(letter: u8) -> bool {
    matches!(letter, N_TERM | C_TERM)
}

/// Each modification of a peptidoform, with its letter and its place. The N-terminus is place 0.
pub(super) fn placed<'a>(
    alphabet: &'a Alphabet,
    peptidoform: Peptidoform<'a>,
) -> impl Iterator<Item = (usize, u8, &'a Modification)> {
    peptidoform.0.iter().enumerate().flat_map(move |(place, &code)| {
        let symbol = alphabet.symbol(code);
        symbol.modifications.iter().map(move |modification| (place, symbol.letter, modification))
    })
}
