//! Permutes targets into decoys that equal no other peptide, with I and L taken as one.
//!
//! Both end residues stay, so a decoy keeps its target's cleavage sites and terminal modifications.
//! The draws come from XXH3, whose values no release of a dependency can change.

use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use trellis_core::chemistry::mass::fold_isomers;
use trellis_core::space::{Decoys, IndexSettings};
use trellis_core::trellis::{Choice, Lattice};

/// Finds the one free order of five inner residues 199 times in 200.
const SHUFFLES: usize = 640;

/// Serves one group of peptides of equal mass and length at a time: no others can collide.
pub(super) struct DecoyMaker {
    method: Decoys,
    seed: u64,
    /// Hashes of sequences. A false match costs one more shuffle.
    taken: FxHashSet<u64>,
    letters: Vec<u8>,
    /// For each residue of the latest decoy, its position in the target.
    order: Vec<u8>,
}

impl DecoyMaker {
    pub(super) fn new(settings: &IndexSettings) -> Self {
        let (taken, letters, order) = Default::default();
        Self { method: settings.decoys, seed: settings.seed.into(), taken, letters, order }
    }

    /// Starts a group with these peptides in it.
    pub(super) fn start_group<'a>(&mut self, peptides: impl Iterator<Item = &'a [u8]>) {
        // Clearing takes time in the capacity, which one large group would leave to all the rest.
        self.taken.clear();
        self.taken.shrink_to(256);
        for peptide in peptides {
            self.load(peptide);
            self.taken.insert(xxh3_64(&self.letters));
        }
    }

    fn load(&mut self, peptide: &[u8]) {
        self.letters.clear();
        self.letters.extend(peptide.iter().map(|&letter| fold_isomers(letter)));
    }

    /// Chooses the permutation for `target`, if a free one can be found.
    pub(super) fn choose(&mut self, target: &[u8]) -> bool {
        self.load(target);
        let seed = xxh3_64_with_seed(&self.letters, self.seed);
        self.order.clear();
        self.order.extend(0..target.len() as u8);
        let inner = 1..target.len() - 1;
        if self.letters[inner.clone()].windows(2).all(|pair| pair[0] == pair[1]) {
            return false;
        }
        if self.method == Decoys::Reverse {
            self.letters[inner.clone()].reverse();
            self.order[inner.clone()].reverse();
            if self.taken.insert(xxh3_64(&self.letters)) {
                return true;
            }
        }
        let mut draws = 0u64;
        (0..SHUFFLES).any(|_| {
            for position in 2..inner.end {
                draws += 1;
                let draw = xxh3_64_with_seed(&draws.to_le_bytes(), seed) >> 32;
                let other = 1 + ((draw * position as u64) >> 32) as usize;
                self.letters.swap(position, other);
                self.order.swap(position, other);
            }
            self.taken.insert(xxh3_64(&self.letters))
        })
    }

    /// The letters of the latest decoy, with I as L.
    pub(super) fn letters(&self) -> &[u8] {
        &self.letters
    }

    /// Applies the chosen permutation to a lattice of its target.
    pub(super) fn permute(&self, target: Lattice, codes: &mut Vec<u8>, choices: &mut Vec<Choice>) {
        codes.clear();
        codes.extend_from_slice(target.codes);
        for (slot, &from) in codes[1..].iter_mut().zip(&self.order) {
            *slot = target.codes[1 + usize::from(from)];
        }
        let moved = |choice: &Choice| {
            let to = self.order.iter().position(|&from| from + 1 == choice.position);
            Choice { position: to.map_or(choice.position, |to| to as u8 + 1), ..*choice }
        };
        choices.clear();
        choices.extend(target.choices.iter().map(moved));
        choices.sort_unstable();
    }
}
