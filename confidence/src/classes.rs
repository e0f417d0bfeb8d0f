//! Sorts the winners of spectra into the classes that each get an FDR of their own.
//!
//! A class with many candidates and few true matches, such as phosphopeptides in a lysate, takes
//! far more than its share of a pooled list's errors. No class depends on a decoy label, and a
//! generated decoy has the modifications and the cleavage sites of its target.

use std::collections::BTreeSet;

use psms::{Origin, Results};
use rayon::prelude::*;
use trellis_core::chemistry::{C_TERM, N_TERM, Symbol};
use trellis_core::space::{IndexSettings, Specificity};

use crate::shifts::{self, PEAK_DA};
use crate::thresholds::FDR;
use crate::{PeptideRow, Winner};

/// A mass shift has a class of its own if this many confident peptidoforms have it.
const LEAST_PEPTIDOFORMS: usize = 5;
/// That class takes in the shifts within this distance.
const CLASS_DA: f64 = 2.0 * PEAK_DA;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Class<'a> {
    /// By the ends that are no cleavage sites, and by the kinds of variable modification.
    Unshifted {
        ragged_ends: u8,
        modifications: BTreeSet<&'a str>,
    },
    /// A position among the common or the listed shifts. A shift can stand in for a modification or a terminal
    /// residue, so those do not divide it further.
    Shifted(usize),
    RareShift,
}

/// Gives each of `winners` its class, and returns the names of the classes. `pooled` has their
/// q-values among all winners.
pub(super) fn classify(
    results: &Results,
    peptides: &[PeptideRow],
    winners: &mut [Winner],
    pooled: &[f64],
) -> Vec<String> {
    let index = &results.search.index;
    let labels: Vec<Vec<String>> = index.alphabet.symbols().iter().map(labels).collect();
    let settings = &results.search.settings;
    let is_open = settings.precursor_tolerance.is_open();
    let common =
        if is_open { common_shifts(winners, pooled) } else { settings.mass_offsets.clone() };

    let class = |winner: &Winner| {
        let shift = winner.mass_shift;
        if is_open && shift.abs() > CLASS_DA {
            let at = common.partition_point(|centre| centre + CLASS_DA < shift);
            let is_common = common.get(at).is_some_and(|centre| centre - CLASS_DA <= shift);
            return if is_common { Class::Shifted(at) } else { Class::RareShift };
        } else if winner.mass_offset != 0.0 {
            // Offsets that would have one name are one class.
            let hundredths = |offset: f64| (offset * 100.0).round();
            let own = common.iter().find(|&&it| it as f32 == winner.mass_offset);
            let at = own
                .and_then(|&own| common.iter().position(|&it| hundredths(it) == hundredths(own)));
            return at.map_or(Class::RareShift, Class::Shifted);
        }
        let peptide = &peptides[winner.peptide as usize];
        let held = peptide.codes.iter().flat_map(|&code| &labels[usize::from(code)]);
        Class::Unshifted {
            ragged_ends: ragged_ends(results, peptide),
            modifications: held.map(String::as_str).collect(),
        }
    };
    let class = |winner: &Winner| (winner.peptide_number > 1, class(winner));
    let distinct = |some: &[Winner]| {
        let mut classes = BTreeSet::new();
        classes.extend(some.iter().map(class));
        classes
    };
    let classes: BTreeSet<_> = winners.par_chunks(4096).flat_map_iter(distinct).collect();
    let classes = Vec::from_iter(classes);
    winners.par_iter_mut().for_each(|winner| {
        let own = class(winner);
        winner.fdr_class = classes.partition_point(|other| *other < own) as u32;
    });
    // Most spectra have no further peptide, so those matches are wrong far more often than first ones.
    let named = |(is_further, class): &(bool, Class)| {
        name(class, &common) + if *is_further { ";further peptide" } else { "" }
    };
    classes.iter().map(named).collect()
}

fn name(class: &Class, common_shifts: &[f64]) -> String {
    match class {
        Class::Unshifted { ragged_ends: 0, modifications } if modifications.is_empty() => {
            "unmodified".into()
        }
        Class::Unshifted { ragged_ends, modifications } => {
            let ends = [None, Some("semi-specific"), Some("non-specific")];
            let words = modifications.iter().copied().chain(ends[usize::from(*ragged_ends)]);
            words.collect::<Vec<_>>().join(";")
        }
        Class::Shifted(at) => format!("shift {:+.2}", common_shifts[*at]),
        Class::RareShift => "rare shift".into(),
    }
}

/// The variable modifications of a symbol. One on a terminus is another kind than on a residue.
fn labels(symbol: &Symbol) -> Vec<String> {
    let place = match symbol.letter {
        N_TERM => "@nterm",
        C_TERM => "@cterm",
        _ => "",
    };
    let variable = symbol.modifications.iter().filter(|modification| !modification.fixed);
    variable
        .map(|modification| match &modification.unimod {
            Some((name, _)) => format!("{name}{place}"),
            None => format!("[{:+.4}]{place}", modification.mass),
        })
        .collect()
}

/// The centres, ascending. Peptidoforms are counted, because one wrong one can win many spectra.
fn common_shifts(winners: &[Winner], pooled: &[f64]) -> Vec<f64> {
    let confident = winners.iter().zip(pooled).filter(|(_, q_value)| **q_value <= FDR);
    let shifts = confident.map(|(winner, _)| (winner.peptide, winner.mass_shift));
    let mut distinct: Vec<(u32, f64)> = shifts.filter(|it| it.1.abs() > CLASS_DA).collect();
    distinct.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    distinct.dedup_by(|later, kept| later.0 == kept.0 && later.1 - kept.1 <= 2.0 * CLASS_DA);

    let peaks = shifts::peaks(distinct.into_iter().map(|it| it.1).collect(), LEAST_PEPTIDOFORMS);
    let mut centres: Vec<f64> = peaks.map(|(centre, _)| centre).collect();
    centres.sort_unstable_by(f64::total_cmp);
    centres
}

/// How many ends are neither a cleavage site nor an end of the protein, at its best place.
fn ragged_ends(results: &Results, peptide: &PeptideRow) -> u8 {
    let index = &results.search.index;
    let IndexSettings { enzyme, specificity, clip_methionine, .. } = &index.description.settings;
    let residues = peptide.peptidoform().residues();
    let Some(ends) = residues.first().zip(residues.last()) else { return 0 };
    if *specificity == Specificity::Full {
        return 0;
    }
    let [first, last] = [ends.0, ends.1].map(|&code| index.alphabet.symbol(code).letter);
    let is_site = |before: u8, after: u8| {
        !before.is_ascii_uppercase() || !after.is_ascii_uppercase() || enzyme.cuts(before, after)
    };
    let ragged = |&Origin { start, before, after, .. }: &Origin| {
        let is_clipped = *clip_methionine && (start, before) == (1, b'M');
        u8::from(!is_clipped && !is_site(before, first)) + u8::from(!is_site(last, after))
    };
    peptide.origins.iter().map(ragged).min().unwrap_or(0)
}
