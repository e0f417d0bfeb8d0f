//! Target-decoy competition over the PSMs of all files, at each level.

use psms::{Psm, Results};
use search_settings::Shard;

use crate::hints::hints;
use crate::{
    MassShifts, PeptideRow, ProteinRow, Rescored, Weights, error_probabilities, q_values, tables,
};

/// Results whose PSMs have their final ranks and q-values, with what follows from those.
#[derive(Debug)]
pub struct Identifications {
    /// The PSMs, with their spectra and proteins.
    pub results: Results,
    /// What the rescorer learned, if anything.
    pub weights: Option<Weights>,
    /// Targets and decoys, best first. Both are empty when there are no q-values.
    pub peptides: Vec<PeptideRow>,
    /// Protein groups, in the same way.
    pub proteins: Vec<ProteinRow>,
    /// Of an open search.
    pub shifts: Option<MassShifts>,
    /// What the user should be told, such as a fallback or why little was identified.
    pub notes: Vec<String>,
    winners: Vec<usize>,
}

impl Identifications {
    /// The best PSM of each of [`Results::spectra`], also where there are no q-values.
    pub fn winners(&self) -> Vec<&Psm> {
        self.winners.iter().map(|&at| &self.results.psms[at]).collect()
    }
}

/// Ranks the PSMs, drops those below `--top`, and gives each spectrum's winner its q-value.
pub fn estimate_fdr(rescored: Rescored) -> Identifications {
    let Rescored { mut results, weights, mut notes } = rescored;
    results.rank();
    let winners = results.winners();
    let (mut peptides, mut proteins) = Default::default();
    if results.search.shard != Shard::WHOLE {
        notes.push("a shard has no q-values: `trellis merge` computes them".into());
    } else if results.search.index.decoys == 0 {
        notes.push("the index has no decoys, so there are no q-values and no rescoring".into());
    } else {
        set_q_values(&mut results.psms, &winners);
        peptides = tables::peptides(&results, &winners);
        proteins = tables::proteins(&results, &peptides);
    }
    let shifts = MassShifts::of(&results);
    let mut found =
        Identifications { results, weights, peptides, proteins, shifts, notes, winners };
    let hints = hints(&found);
    found.notes.extend(hints);
    found
}

fn set_q_values(psms: &mut [Psm], winners: &[usize]) {
    let scores: Vec<_> = winners.iter().map(|&at| (psms[at].score, psms[at].is_decoy)).collect();
    let confidence = q_values(&scores).into_iter().zip(error_probabilities(&scores));
    for (&at, (q_value, error_probability)) in winners.iter().zip(confidence) {
        (psms[at].q_value, psms[at].error_probability) = (Some(q_value), Some(error_probability));
    }
}
