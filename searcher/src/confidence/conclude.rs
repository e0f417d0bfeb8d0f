//! The last stage of a search, over the PSMs of all its files.

use super::rescore::rescore;
use super::{PeptideRow, ProteinRow, competition, error_probabilities, q_values, tables};
use crate::results::Results;
use crate::settings::Shard;

/// What the last stage adds to the PSMs.
#[derive(Debug, Default)]
pub(crate) struct Conclusions {
    /// What the user should be told, such as a fallback.
    pub notes: Vec<String>,
    /// Targets and decoys, best first. Both are empty when there are no q-values.
    pub peptides: Vec<PeptideRow>,
    pub proteins: Vec<ProteinRow>,
}

/// Gives the PSMs their final scores, ranks and q-values, and drops those below `--top`.
pub(crate) fn conclude(results: &mut Results) -> Conclusions {
    let mut conclusions = Conclusions::default();
    let run = &results.run;
    if run.settings.rescore && run.estimates_fdr() {
        conclusions.notes.extend(rescore(results));
    }
    let Results { run, psms, .. } = results;
    competition::rank(psms, run.settings.top);
    if run.shard != Shard::WHOLE {
        conclusions.notes.push("a shard has no q-values: `trellis merge` computes them".into());
    } else if run.index.decoys == 0 {
        conclusions
            .notes
            .push("the index has no decoys, so there are no q-values and no rescoring".into());
    } else {
        let winners = competition::winners(psms);
        let scores: Vec<_> =
            winners.iter().map(|&at| (psms[at].score, psms[at].is_decoy)).collect();
        let confidence = q_values(&scores).into_iter().zip(error_probabilities(&scores));
        for (&at, (q_value, error_probability)) in winners.iter().zip(confidence) {
            (psms[at].q_value, psms[at].error_probability) =
                (Some(q_value), Some(error_probability));
        }
        conclusions.peptides = tables::peptides(results, &winners);
        conclusions.proteins = tables::proteins(results, &conclusions.peptides);
    }
    conclusions
}
