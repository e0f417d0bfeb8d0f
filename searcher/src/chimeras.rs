//! Prepares the search for a spectrum's next peptide, on the peaks that earlier ones leave.
//!
//! The rescorer has not run yet, so the fixed score names the peptide whose peaks are taken out.
//! Only candidates that claim its precursor or its peaks stay eligible beside it, and none of their
//! compositions may come again. So whichever of them wins, it is counted once, and a target leaves
//! together with its shuffled decoy. No step reads a decoy label.

use psms::{PrecursorSource, Psm};
use scoring::features::{Claim, unexplained_peaks};
use spectra::{Peak, Precursor};
use trellis_core::chemistry::Alphabet;

use crate::read::Entry;

/// A candidate with this share of its matched peaks among another's is a second reading of those.
const SHARED: f32 = 0.5;

/// What is left of a spectrum.
pub(crate) struct Remainder {
    pub peaks: Vec<Peak>,
    pub precursors: Vec<(Precursor, PrecursorSource)>,
    /// Those of the candidates for earlier peptides.
    compositions: Vec<Vec<u8>>,
}

impl Remainder {
    pub fn whole(entry: &Entry, precursors: Vec<(Precursor, PrecursorSource)>) -> Self {
        Self { peaks: entry.spectrum.peaks.clone(), precursors, compositions: Vec::new() }
    }

    /// Whether a PSM may be an earlier peptide, or an isomer of one.
    pub fn repeats(&self, alphabet: &Alphabet, psm: &Psm) -> bool {
        self.compositions.contains(&composition(alphabet, psm))
    }

    /// Takes out the best of `psms`, which are the candidates for one peptide of this spectrum.
    /// There is no remainder without peaks.
    pub fn without_best(
        mut self,
        alphabet: &Alphabet,
        entry: &Entry,
        psms: &mut [Psm],
    ) -> Option<Self> {
        let scored = psms.iter().filter_map(|psm| Some((psm.fixed_score()?, psm)));
        let (_, best) =
            scored.max_by(|a, b| a.0.total_cmp(&b.0).then(Psm::best_first(b.1, a.1)))?;
        let claim = |psm: &Psm| {
            let features = psm.features.as_deref()?;
            Some(Claim::new(alphabet, psm.peptidoform(), psm.shift(), features))
        };
        let (taken, ion) = (claim(best)?, precursor(best));
        // An envelope is one peptide. Without envelopes, the same precursor has to serve again.
        let is_spent = self.precursors.iter().any(|it| it.1 == PrecursorSource::Ms1);
        self.precursors.retain(|it| !(is_spent && it.0 == ion));
        for psm in psms.iter_mut().filter(|psm| psm.fixed_score().is_some()) {
            let shares_peaks = claim(psm).is_some_and(|it| it.share_in(&taken) >= SHARED);
            if shares_peaks || is_spent && precursor(psm) == ion {
                self.compositions.push(composition(alphabet, psm));
            } else if let Some(features) = &mut psm.features {
                features.is_eligible = false;
            }
        }
        self.peaks = unexplained_peaks(&self.peaks, &taken, entry.resolution);
        (!self.peaks.is_empty()).then_some(self)
    }
}

fn precursor(psm: &Psm) -> Precursor {
    Precursor { mz: psm.precursor_mz, charge: psm.charge }
}

/// The letters in order, with L for I.
fn composition(alphabet: &Alphabet, psm: &Psm) -> Vec<u8> {
    let mut letters = alphabet.sequence(psm.peptidoform()).replace('I', "L").into_bytes();
    letters.sort_unstable();
    letters
}
