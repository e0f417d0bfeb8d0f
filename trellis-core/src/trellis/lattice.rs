//! The positional isomers of one peptide, given without listing them.

use crate::chemistry::Alphabet;

/// A variable modification that one position may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Choice {
    /// In the codes, where the N-terminus is 0.
    pub position: u8,
    /// The code that replaces the one there.
    pub code: u8,
    /// Which of [`Lattice::counts`] it uses up.
    pub modification: u8,
}

/// Every peptidoform that places exactly so many of each modification on a peptide.
#[derive(Clone, Copy, Debug)]
pub struct Lattice<'a> {
    /// The peptide without these modifications: two termini and at least two residues.
    pub codes: &'a [u8],
    /// How many of each modification, none of them 0.
    pub counts: &'a [u8],
    /// By position. A position has at most one for each modification.
    pub choices: &'a [Choice],
}

impl<'a> Lattice<'a> {
    /// The lattice of one peptidoform.
    pub fn single(codes: &'a [u8]) -> Self {
        Self { codes, counts: &[], choices: &[] }
    }

    /// The [additive](Alphabet::additive_units) neutral mass, which all its peptidoforms have.
    pub fn mass_units(&self, alphabet: &Alphabet) -> i64 {
        let mut mass = alphabet.additive_mass(self.codes);
        for (modification, &count) in (0..=u8::MAX).zip(self.counts) {
            if let Some(choice) = self.choices.iter().find(|it| it.modification == modification) {
                let plain = alphabet.additive_units(self.codes[usize::from(choice.position)]);
                mass += i64::from(count) * (alphabet.additive_units(choice.code) - plain);
            }
        }
        mass
    }
}

/// Numbers the vectors of modifications that may be left to place, in mixed radix: 0 is none, and
/// the last is all of [`Lattice::counts`].
#[derive(Clone, Debug, Default)]
pub struct CountVectors {
    /// For each modification, what one of it adds to a vector's number, and its count plus 1.
    digits: Vec<(usize, usize)>,
    /// For each vector, the sum of its counts.
    totals: Vec<u8>,
}

impl CountVectors {
    /// Starts again with these counts.
    pub fn reset(&mut self, counts: &[u8]) {
        self.digits.clear();
        self.totals.clear();
        self.totals.push(0);
        for &count in counts {
            let stride = self.totals.len();
            self.digits.push((stride, usize::from(count) + 1));
            (0..stride * usize::from(count)).for_each(|at| self.totals.push(self.totals[at] + 1));
        }
    }

    /// The number of the vector that has everything left.
    #[inline]
    pub fn full(&self) -> usize {
        self.totals.len() - 1
    }

    /// How many modifications a vector has left in all.
    #[inline]
    pub fn total(&self, vector: usize) -> usize {
        self.totals[vector].into()
    }

    /// How many of one modification a vector has left.
    #[inline]
    pub fn left(&self, vector: usize, modification: usize) -> usize {
        let (stride, radix) = self.digits[modification];
        vector / stride % radix
    }

    /// What is left of `vector` after `choice`, if it has one of that modification.
    #[inline]
    pub fn after(&self, vector: usize, choice: Choice) -> Option<usize> {
        let (stride, radix) = self.digits[usize::from(choice.modification)];
        (!(vector as u32 / stride as u32).is_multiple_of(radix as u32)).then(|| vector - stride)
    }
}
