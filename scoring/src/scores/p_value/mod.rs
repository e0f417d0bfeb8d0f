//! The exact p-value of XCorr (Howbert and Noble 2014), as Tide computes it.
//!
//! XCorr is rewritten as a sum of small integers over a peptide's cleavage sites. The null is that
//! sum over all residue strings of the candidates' nominal masses, weighted by residue frequency.

mod evidence;
mod null;
mod steps;
#[cfg(test)]
mod tests;

use trellis_core::chemistry::mass::mass_bin;
use trellis_core::chemistry::{Alphabet, Fragmenter, IonKind, IonType, Peptidoform, Resolution};

use self::evidence::CleavageEvidence;
use self::null::Null;
pub(crate) use self::steps::ResidueFrequencies;
use self::steps::Steps;
use super::{Query, Scorer};

/// Most queries need only the bulk of the null, so it is first counted without this much tail.
const SHALLOW_TAIL: f64 = 1e-11;
/// The least p-value that the shallow count gives accurately.
const SHALLOW_LEAST_P: f64 = 1e-6;
/// The tail that a second count leaves out. Weights in `f32` reach no further.
const DEEP_TAIL: f64 = 1e-55;

/// Scores a peptidoform by -log10 of its p-value. Fragments are binned at 1.0005 Th for any query.
pub(crate) struct XcorrPValue {
    cleavages: CleavageEvidence,
    steps: Steps,
    /// The evidence by b-ion bin, for each mass bin that holds a candidate.
    evidence: Vec<(u32, Vec<i32>)>,
    shallow: Null,
    deep: Option<Null>,
}

impl XcorrPValue {
    /// `mass_bins` are the distinct bins that hold a candidate, ascending: the null pools them.
    pub fn new(
        query: &Query,
        alphabet: &Alphabet,
        frequencies: &ResidueFrequencies,
        mass_bins: &[u32],
    ) -> Self {
        let cleavages = CleavageEvidence::new(query);
        let steps = Steps::new(alphabet, frequencies);
        let evidence: Vec<_> = mass_bins.iter().map(|&k| (k, cleavages.evidence(k))).collect();
        let shallow = Null::count(&steps, &evidence, SHALLOW_TAIL);
        Self { cleavages, steps, evidence, shallow, deep: None }
    }

    /// The refactored XCorr, in twentieths.
    fn integer_score(&self, alphabet: &Alphabet, peptidoform: Peptidoform) -> i32 {
        let sum = |evidence: &[i32]| {
            let b_ions = alphabet
                .prefix_masses(peptidoform)
                .map(|mass| IonType::new(IonKind::B, 1).mz(mass));
            b_ions.filter_map(|mz| evidence.get(Resolution::Low.bin(mz) as usize)).sum()
        };
        let bin = mass_bin(alphabet.mass(peptidoform));
        match self.evidence.binary_search_by_key(&bin, |pooled| pooled.0) {
            Ok(at) => sum(&self.evidence[at].1),
            Err(_) => sum(&self.cleavages.evidence(bin)),
        }
    }
}

impl Scorer for XcorrPValue {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        let score = self.integer_score(fragmenter.alphabet(), peptidoform);
        let mut p = self.shallow.mid_p(score);
        if p < SHALLOW_LEAST_P {
            let count = || Null::count(&self.steps, &self.evidence, DEEP_TAIL);
            p = self.deep.get_or_insert_with(count).mid_p(score);
        }
        0.0 - libm::log10(p)
    }
}
