//! What a search has found, once its FDR is estimated.

use psms::{Match, Psm, Results};
use spectra::Peak;

use crate::{MassShifts, PeptideRow, ProteinRow, SiteRow, Weights, Winner};

/// Results whose PSMs have their final ranks and q-values, with what follows from those.
#[derive(Debug)]
pub struct Identifications {
    /// The PSMs, with their spectra and proteins.
    pub results: Results,
    /// What the rescorer learned, if anything.
    pub weights: Option<Weights>,
    /// Whether there are q-values. If not, a note says why.
    pub has_fdr: bool,
    /// The names of the classes, which [`Psm::fdr_class`] points into.
    pub classes: Vec<String>,
    /// One for each peptide of each spectrum, in order, also where there are no q-values.
    pub winners: Vec<Winner>,
    /// Targets and decoys, best first. Both are empty when there are no q-values.
    pub peptides: Vec<PeptideRow>,
    /// Protein groups, in the same way.
    pub proteins: Vec<ProteinRow>,
    /// The modified sites of the accepted PSMs, most probable first.
    pub sites: Vec<SiteRow>,
    /// Of an open or an offset search.
    pub shifts: Option<MassShifts>,
    /// What the user should be told, such as a fallback or why little was identified.
    pub notes: Vec<String>,
    /// The first winner of each spectrum in [`Results::sample`].
    pub(crate) sampled: Vec<Option<Match>>,
}

impl Identifications {
    /// The winner of each spectrum's first peptide.
    pub fn first_winners(&self) -> impl Iterator<Item = &Winner> {
        self.winners.iter().filter(|winner| winner.peptide_number == 1)
    }

    /// That of each spectrum that keeps its peaks, with those, in a random order.
    pub fn sampled(&self) -> impl Iterator<Item = (&Match, &[Peak])> {
        let sampled = self.sampled.iter().zip(&self.results.sample.spectra);
        sampled.filter_map(|(winner, kept)| Some((winner.as_ref()?, &kept.peaks[..])))
    }

    /// The name of a PSM's class. It is empty for one without a q-value.
    pub fn class_name(&self, psm: &Psm) -> &str {
        psm.fdr_class.map_or("", |class| &self.classes[class as usize])
    }
}
