//! A PSM as each of its proteins spells it. The search takes I and L as one, but a format that
//! places a peptide in a protein must give the letters that the protein has.

use trellis_core::chemistry::Alphabet;

use psms::{Origin, Psm};

/// A sequence, and the places that have exactly it.
pub(super) struct Spelling {
    pub sequence: String,
    pub origins: Vec<Origin>,
}

/// At least one, in order of their first proteins.
pub(super) fn spellings(alphabet: &Alphabet, psm: &Psm) -> Vec<Spelling> {
    let own = alphabet.sequence(psm.peptidoform());
    let others: Vec<&str> = psm.other_spellings.split_terminator(';').collect();
    let mut found: Vec<Spelling> = Vec::new();
    for &origin in &psm.origins {
        let other = usize::from(origin.spelling).checked_sub(1).and_then(|at| others.get(at));
        let sequence = other.map_or_else(|| own.clone(), |other| respell(&own, other));
        match found.iter_mut().find(|known| known.sequence == sequence) {
            Some(known) => known.origins.push(origin),
            None => found.push(Spelling { sequence, origins: vec![origin] }),
        }
    }
    if found.is_empty() {
        found.push(Spelling { sequence: own, origins: Vec::new() });
    }
    found
}

/// `text`, whose capitals are residues, with those of `sequence`. A J there agrees with any.
pub(super) fn respell(text: &str, sequence: &str) -> String {
    let mut residues = sequence.chars();
    let mut replace = |old: char| residues.next().filter(|&new| new != 'J').unwrap_or(old);
    text.chars().map(|it| if it.is_ascii_uppercase() { replace(it) } else { it }).collect()
}
