//! What a search has found, once its FDR is estimated.

use psms::{Psm, Results};

use crate::{MassShifts, PeptideRow, ProteinRow, SiteRow, Weights};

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
    /// Positions in [`Results::psms`].
    pub(crate) winners: Vec<usize>,
}

impl Identifications {
    /// The first peptide's winner for each of [`Results::spectra`].
    pub fn first_winners(&self) -> Vec<&Psm> {
        self.winners().into_iter().filter(|psm| psm.peptide_number == 1).collect()
    }

    /// The best PSM for each peptide of each spectrum, also where there are no q-values.
    pub fn winners(&self) -> Vec<&Psm> {
        self.winners.iter().map(|&at| &self.results.psms[at]).collect()
    }

    /// The name of a PSM's class. It is empty for one without a q-value.
    pub fn class_name(&self, psm: &Psm) -> &str {
        psm.fdr_class.map_or("", |class| &self.classes[class as usize])
    }
}
