//! Target-decoy competition over the PSMs of all files, at each level.

use std::io;

use psms::{Match, Results};
use rustc_hash::FxHashMap;
use search_settings::Shard;

use crate::balance::Balance;
use crate::class_fdr::{Confidence, within_classes};
use crate::classes::classify;
use crate::hints::hints;
use crate::q_values::{Entrant, pooled};
use crate::{Identifications, MassShifts, PeptideRow, Rescored, Winner, sites, tables, winners};

/// Gives each spectrum's winner its q-value, and then the peptides, proteins and sites theirs.
pub fn estimate_fdr(rescored: Rescored) -> io::Result<Identifications> {
    let Rescored { mut results, weights, mut notes } = rescored;
    let (mut winners, mut peptides) = winners::gather(&results)?;
    let verdict = check_decoys(&results, &winners);
    let has_fdr = verdict.is_ok();
    notes.extend(verdict.unwrap_or_else(Some));
    let (mut classes, mut proteins, mut sites, mut shifts) = Default::default();
    if has_fdr {
        classes = set_q_values(&mut results, &mut winners, &peptides)?;
        tables::set_q_values(&results, &winners, &mut peptides);
        let groups = || tables::proteins(&results, &peptides);
        let modifications = || (sites::sites(&results), MassShifts::of(&results, &winners));
        let (groups, modifications) = rayon::join(groups, modifications);
        (proteins, sites, shifts) = (groups, modifications.0?, modifications.1?);
    } else {
        peptides = Vec::new();
    }
    let sampled = sampled_winners(&results)?;
    let mut found = Identifications {
        results,
        weights,
        has_fdr,
        classes,
        winners,
        peptides,
        proteins,
        sites,
        shifts,
        notes,
        sampled,
    };
    let hints = hints(&found);
    found.notes.extend(hints);
    Ok(found)
}

/// Gives a warning if the decoys are doubtful, and fails with the reason if they cannot serve.
fn check_decoys(results: &Results, winners: &[Winner]) -> Result<Option<String>, String> {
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
        match Balance::of(winners, counts) {
            Balance::Even => Ok(None),
            Balance::Uneven(warning) => Ok(Some(warning)),
            Balance::Gross(reason) => Err(reason),
        }
    }
}

/// Gives them to `winners`, and to their PSMs in the store. Returns the names of the classes.
fn set_q_values(
    results: &mut Results,
    winners: &mut [Winner],
    peptides: &[PeptideRow],
) -> io::Result<Vec<String>> {
    let mut ranked = Entrant::ranked(winners.iter().map(|it| (it.score, it.is_decoy)));
    let pooled = pooled(&ranked);
    let names = classify(results, peptides, winners, &pooled);
    ranked.iter_mut().for_each(|it| it.set_class(winners[it.at()].fdr_class));
    let mut probabilities = vec![1.0; winners.len()];
    within_classes(ranked, &pooled, |at, Confidence { q_value, error_probability }| {
        (winners[at].q_value, probabilities[at]) = (q_value, error_probability);
    });
    let starts = results.matches.winners_before();
    results.matches.update(|block_at, block| {
        for (at, psm) in (starts[block_at]..).zip(block.winners_mut()) {
            (psm.q_value, psm.fdr_class) = (Some(winners[at].q_value), Some(winners[at].fdr_class));
            (psm.pooled_q_value, psm.error_probability) =
                (Some(pooled[at]), Some(probabilities[at]));
        }
    })?;
    Ok(names)
}

/// The first winner of each spectrum that keeps its peaks, in the order of those.
fn sampled_winners(results: &Results) -> io::Result<Vec<Option<Match>>> {
    let kept = results.sample.spectra.iter().map(|it| (it.file, it.index));
    let places: FxHashMap<_, usize> = kept.zip(0..).collect();
    let mut sampled = vec![None; results.sample.spectra.len()];
    results.matches.each(results.matches.blocks(), |block| {
        for psm in block.winners().filter(|psm| psm.peptide_number == 1) {
            let spectrum = block.spectrum(psm);
            if let Some(&at) = places.get(&(spectrum.file, spectrum.index)) {
                sampled[at] = Some(block.detach(psm));
            }
        }
        Ok(())
    })?;
    Ok(sampled)
}
