//! The other places that the variable modifications of a peptidoform could have had.
//!
//! Rules of one mass are one modification here, since no fragment tells them apart. So it makes no
//! difference whether a user wrote `STY` or gave three rules.

use trellis_core::chemistry::{Alphabet, Modification, Peptidoform, Symbol};
use trellis_core::space::{ModRule, Place};
use trellis_core::trellis::Choice;

/// The variable modifications of an index, by the codes of its alphabet.
#[derive(Clone)]
pub(crate) struct VariableModifications {
    /// The distinct ones.
    masses: Vec<f64>,
    codes: Vec<Code>,
}

#[derive(Clone)]
struct Code {
    /// The same residue without its variable modification.
    plain: u8,
    /// Which of `masses` it has.
    modification: Option<usize>,
    /// What a plain one may become: the code, its modification, and the places that allow it.
    options: Vec<(u8, usize, Vec<Place>)>,
}

/// The lattice of a peptidoform and its positional isomers.
#[derive(Debug)]
pub(crate) struct Isomers {
    pub plain: Vec<u8>,
    pub counts: Vec<u8>,
    pub choices: Vec<Choice>,
    /// For each of `counts`, in Da.
    pub masses: Vec<f64>,
}

fn variable(symbol: &Symbol) -> Option<&Modification> {
    symbol.modifications.last().filter(|modification| !modification.fixed)
}

impl VariableModifications {
    pub fn new(alphabet: &Alphabet, rules: &[ModRule]) -> Self {
        let symbols = alphabet.symbols();
        let mut masses: Vec<f64> = Vec::new();
        let describe = |(code, symbol): (u8, &Symbol)| {
            let modification = variable(symbol).map(|own| {
                masses.iter().position(|mass| (mass - own.mass).abs() < 5e-4).unwrap_or_else(|| {
                    masses.push(own.mass);
                    masses.len() - 1
                })
            });
            let fixed =
                &symbol.modifications[..symbol.modifications.len() - modification.iter().len()];
            let is_plain = |it: &Symbol| it.letter == symbol.letter && it.modifications == fixed;
            let plain = symbols.iter().position(is_plain).map_or(code, |plain| plain as u8);
            Code { plain, modification, options: Vec::new() }
        };
        let mut codes: Vec<Code> = (0..=u8::MAX).zip(symbols).map(describe).collect();
        for (code, symbol) in (0..=u8::MAX).zip(symbols) {
            let Code { plain, modification, .. } = codes[usize::from(code)];
            let Some((modification, own)) = modification.zip(variable(symbol)) else { continue };
            let allows = |&place: &Place| {
                let mut alike = rules.iter().filter(|rule| {
                    rule.mass == own.mass && rule.is_protein_terminal() == own.protein_terminal
                });
                alike.any(|rule| rule.covers(symbol.letter, place))
            };
            let places = Place::ALL.into_iter().filter(allows).collect();
            codes[usize::from(plain)].options.push((code, modification, places));
        }
        Self { masses, codes }
    }

    /// Nothing if it has no variable modification. `protein_ends` says whether its peptide starts and
    /// whether it ends a protein, and is asked only if that matters.
    pub fn isomers<E>(
        &self,
        peptidoform: Peptidoform,
        protein_ends: impl FnOnce() -> Result<[bool; 2], E>,
    ) -> Result<Option<Isomers>, E> {
        let code = |code: &u8| &self.codes[usize::from(*code)];
        let mut own: Vec<usize> =
            peptidoform.0.iter().filter_map(|it| code(it).modification).collect();
        if own.is_empty() {
            return Ok(None);
        }
        own.sort_unstable();
        let counts = own.chunk_by(|a, b| a == b).map(|same| same.len() as u8).collect();
        own.dedup();
        let plain: Vec<u8> = peptidoform.0.iter().map(|it| code(it).plain).collect();

        let choices = |[starts, ends]: [bool; 2]| {
            let mut choices: Vec<Choice> = Vec::new();
            for (position, held) in peptidoform.0.iter().enumerate() {
                let place = match (position < 2, position + 2 >= plain.len()) {
                    (true, _) if starts => Place::ProteinStart,
                    (true, _) => Place::PeptideStart,
                    (_, true) if ends => Place::ProteinEnd,
                    (_, true) => Place::PeptideEnd,
                    _ => Place::Inside,
                };
                let options = &code(&plain[position]).options;
                for (modification, &at) in (0..).zip(&own) {
                    let mut alike = options.iter().filter(|option| option.1 == at);
                    let allowed = alike.find(|option| option.2.contains(&place)).map(|it| it.0);
                    let code = allowed.or((code(held).modification == Some(at)).then_some(*held));
                    choices.extend(code.map(|code| Choice {
                        position: position as u8,
                        code,
                        modification,
                    }));
                }
            }
            choices
        };
        let inside = choices([false; 2]);
        let matters = self.has_protein_terminal(&plain) && choices([true; 2]) != inside;
        let choices = if matters { choices(protein_ends()?) } else { inside };
        let masses = own.iter().map(|&at| self.masses[at]).collect();
        Ok(Some(Isomers { plain, counts, choices, masses }))
    }

    /// Whether an end of these codes may take a modification only at an end of a protein.
    fn has_protein_terminal(&self, plain: &[u8]) -> bool {
        let ends = plain[..2].iter().chain(&plain[plain.len() - 2..]);
        let mut options = ends.flat_map(|&code| &self.codes[usize::from(code)].options);
        options.any(|option| matches!(option.2[..], [Place::ProteinStart] | [Place::ProteinEnd]))
    }

    /// How probable the places are that a peptidoform gives its modifications, summed.
    pub fn support(&self, sites: &[super::Site], peptidoform: Peptidoform) -> f32 {
        let modification = |code: u8| self.codes[usize::from(code)].modification;
        let is_own = |site: &&super::Site| {
            modification(peptidoform.0[usize::from(site.position)]) == modification(site.code)
        };
        sites.iter().filter(is_own).map(|site| site.probability).sum()
    }
}
