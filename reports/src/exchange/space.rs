//! The search space of an index, as the exchange formats describe it.

use trellis_core::chemistry::{Alphabet, C_TERM, Modification, N_TERM, Peptidoform, Symbol};

use psms::IndexInfo;
use trellis_core::space::unimod::{self, Entry};
use trellis_core::space::{Description, Enzyme, Place, Specificity};

pub(super) struct Space<'a> {
    /// The names of the FASTA files, joined with `+`.
    pub database: String,
    pub proteins: u64,
    pub enzyme: &'a Enzyme,
    pub missed_cleavages: u8,
    /// How many ends of a peptide must be cleavage sites.
    pub specific_ends: u8,
    pub modifications: Vec<Searched<'a>>,
    /// By code.
    pub shifts: Vec<Shift>,
}

/// All that a residue or terminus carries, for the readers that hold one modification per site.
#[derive(Clone, Copy)]
pub(super) struct Shift {
    pub mass: f64,
    pub entry: Option<&'static Entry>,
}

/// A modification on one of the letters that its rule names.
#[derive(Clone, Copy)]
pub(super) struct Searched<'a> {
    pub letter: u8,
    /// The terminus that it is limited to, or [`Place::Inside`] for none.
    pub place: Place,
    pub modification: &'a Modification,
    /// Its name, unless Unimod lacks the site, as it does for `Ammonia-loss@S`.
    pub entry: Option<&'static Entry>,
}

impl<'a> Space<'a> {
    pub fn of(index: &'a IndexInfo) -> Self {
        let Description { settings, fasta, counts, .. } = &index.description;
        let names: Vec<&str> = fasta.iter().map(|file| &*file.name).collect();
        // The rules know the termini, and the alphabet has the names that the PSMs will have.
        let mut modifications = Vec::new();
        for (rules, fixed) in [(&settings.fixed_mod, true), (&settings.variable_mod, false)] {
            for rule in rules {
                let traits = (rule.mass, fixed, rule.is_protein_terminal());
                let searched = |&letter: &u8| {
                    let symbols = index.alphabet.symbols().iter().filter(|it| it.letter == letter);
                    let modification = (symbols.flat_map(|symbol| &symbol.modifications))
                        .find(|it| (it.mass, it.fixed, it.protein_terminal) == traits)?;
                    let place = rule.place();
                    let entry = (modification.unimod.as_ref())
                        .and_then(|&(_, accession)| unimod::by_accession(accession))
                        .filter(|entry| entry.site(letter, place).is_some());
                    Some(Searched { letter, place, modification, entry })
                };
                modifications.extend(rule.letters.iter().filter_map(searched));
            }
        }
        let symbols = index.alphabet.symbols().iter();
        Self {
            shifts: symbols.map(|symbol| Shift::of(symbol, &modifications)).collect(),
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

    /// The name of one modification on a letter.
    pub fn entry(&self, letter: u8, modification: &Modification) -> Option<&'static Entry> {
        rule_of(&self.modifications, letter, modification)?.entry
    }
}

impl Shift {
    /// A variable modification on a fixed one is named by their sum.
    fn of(symbol: &Symbol, rules: &[Searched]) -> Self {
        let mass = symbol.shift();
        let last = symbol.modifications.last().and_then(|it| rule_of(rules, symbol.letter, it));
        let entry = last.and_then(|rule| match symbol.modifications.len() {
            1 => rule.entry,
            _ => unimod::by_mass(mass, rule.letter, rule.place),
        });
        Self { mass, entry }
    }
}

fn rule_of<'a>(rules: &[Searched<'a>], letter: u8, of: &Modification) -> Option<Searched<'a>> {
    rules.iter().find(|rule| rule.letter == letter && rule.modification == of).copied()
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
