//! Target-decoy competition over the PSMs of all files, at each level.

use psms::{Psm, Results};
use search_settings::Shard;

use crate::balance::Balance;
use crate::class_fdr::{Winner, within_classes};
use crate::classes::classify;
use crate::hints::hints;
use crate::{Identifications, MassShifts, Rescored, q_values, sites, tables};

/// Ranks the PSMs, drops those below `--top`, and gives each spectrum's winner its q-value.
pub fn estimate_fdr(rescored: Rescored) -> Identifications {
    let Rescored { mut results, weights, mut notes } = rescored;
    results.rank();
    let winners = results.winners();
    let verdict = check_decoys(&results, &winners);
    let has_fdr = verdict.is_ok();
    notes.extend(verdict.unwrap_or_else(Some));
    let (mut classes, mut peptides, mut proteins) = Default::default();
    if has_fdr {
        classes = set_q_values(&mut results, &winners);
        peptides = tables::peptides(&results, &winners);
        proteins = tables::proteins(&results, &peptides);
    }
    let sites = sites::sites(&results, &winners);
    let shifts = MassShifts::of(&results);
    let mut found = Identifications {
        results,
        weights,
        has_fdr,
        classes,
        peptides,
        proteins,
        sites,
        shifts,
        notes,
        winners,
    };
    let hints = hints(&found);
    found.notes.extend(hints);
    found
}

fn at<'a>(results: &'a Results, positions: &[usize]) -> Vec<&'a Psm> {
    positions.iter().map(|&at| &results.psms[at]).collect()
}

/// Gives a warning if the decoys are doubtful, and fails with the reason if they cannot serve.
fn check_decoys(results: &Results, winners: &[usize]) -> Result<Option<String>, String> {
    let counts = &results.search.index.description.counts;
    if results.search.shard != Shard::WHOLE {
        Err("a shard has no q-values: `trellis merge` computes them".into())
    } else if results.search.index.decoys == 0 {
        Err("the index has no decoys, so there are no q-values and no rescoring".into())
    } else if counts.lacks_decoys() {
        Err(format!(
            "the index has only {} decoy peptides for {} targets, so there are no q-values and no \
             rescoring: build it again from targets alone, with --decoys shuffle",
            counts.decoy_peptides, counts.target_peptides
        ))
    } else {
        match Balance::of(&at(results, winners), counts) {
            Balance::Even => Ok(None),
            Balance::Uneven(warning) => Ok(Some(warning)),
            Balance::Gross(reason) => Err(reason),
        }
    }
}

/// Returns the names of the classes.
fn set_q_values(results: &mut Results, winners: &[usize]) -> Vec<String> {
    let scores: Vec<_> = at(results, winners).iter().map(|psm| (psm.score, psm.is_decoy)).collect();
    let pooled = q_values(&scores);
    for (&at, &q_value) in winners.iter().zip(&pooled) {
        results.psms[at].pooled_q_value = Some(q_value);
    }
    let (names, classes) = classify(results, &at(results, winners));
    let confidence = within_classes(&Winner::all(&scores, &pooled, &classes));
    for ((&at, class), (q_value, probability)) in winners.iter().zip(classes).zip(confidence) {
        let psm = &mut results.psms[at];
        (psm.q_value, psm.error_probability) = (Some(q_value), Some(probability));
        psm.fdr_class = Some(class);
    }
    names
}
