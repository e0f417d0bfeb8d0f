//! The residues of the null model, as steps of nominal mass with probabilities.

use trellis_core::chemistry::{Alphabet, C_TERM, N_TERM, Resolution};

/// How often each code is first, inner and last in the target peptidoforms of an index.
#[derive(Clone, Debug)]
pub(crate) struct ResidueFrequencies([[u64; 256]; 3]);

impl ResidueFrequencies {
    /// The first table also counts N-terminus codes, and the last C-terminus codes.
    pub fn from_counts(counts: [[u64; 256]; 3]) -> Self {
        Self(counts)
    }
}

/// `(bins, probability)` for each position, with distinct and ascending bins, all positive.
pub(super) struct Steps {
    /// Includes the N-terminus.
    pub first: Vec<(usize, f32)>,
    pub inner: Vec<(usize, f32)>,
    /// Includes the C-terminus.
    pub last: Vec<(usize, f32)>,
}

impl Steps {
    pub fn new(alphabet: &Alphabet, frequencies: &ResidueFrequencies) -> Self {
        let [first, inner, last] = frequencies.0.each_ref().map(|counts| steps(alphabet, counts));
        Self { first, inner, last }
    }
}

/// Takes a terminus and the residue beside it as independent.
fn steps(alphabet: &Alphabet, counts: &[u64; 256]) -> Vec<(usize, f32)> {
    let shares = |of_termini: bool| -> Vec<(f64, f64)> {
        let counted = (0..=u8::MAX)
            .zip(alphabet.symbols())
            .zip(counts)
            .filter(|((_, s), n)| **n > 0 && matches!(s.letter, N_TERM | C_TERM) == of_termini);
        let total: u64 = counted.clone().map(|(_, count)| count).sum();
        counted.map(|((code, _), &n)| (alphabet.code_mass(code), n as f64 / total as f64)).collect()
    };
    let (mut termini, residues) = (shares(true), shares(false));
    if termini.is_empty() {
        termini.push((0.0, 1.0));
    }
    let mut steps = Vec::new();
    for (terminus, weight) in termini {
        for (mass, share) in &residues {
            steps.push((Resolution::Low.bin(terminus + mass).max(1) as usize, weight * share));
        }
    }
    steps.sort_by_key(|step| step.0);
    let merged =
        |equal: &[(usize, f64)]| (equal[0].0, equal.iter().map(|s| s.1).sum::<f64>() as f32);
    steps.chunk_by(|a, b| a.0 == b.0).map(merged).collect()
}
