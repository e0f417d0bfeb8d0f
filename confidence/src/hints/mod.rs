//! Tells the user why a search identified almost nothing, from its sample of spectra.
//!
//! A search that went well gets no hint and costs no look at the sample.

mod offsets;
mod signs;

use crate::{FDR, Identifications, LOOSE_FDR};
use psms::{Psm, Results};
use search_settings::Shard;
use spectra::Peak;

/// A search is poor if it accepts less than this share of its spectra at [`LOOSE_FDR`].
const POOR_SHARE: f64 = 0.05;
/// It identified almost nothing if it also accepts fewer PSMs than this at [`FDR`]. Enriched samples
/// and small databases often explain only a few percent of their spectra.
const MANY_PSMS: usize = 500;
/// Below this many spectra, accepting none says little.
const FEW_SPECTRA: usize = 100;
/// With the +1 correction, fewer targets cannot reach [`FDR`].
const LEAST_ACCEPTED: usize = 100;
/// The most sampled spectra that are looked at.
const MOST_SPECTRA: usize = 500;

/// A sampled spectrum, with the PSM that gives its precursor.
struct SampledQuery<'a> {
    peaks: &'a [Peak],
    psm: &'a Psm,
}

impl SampledQuery<'_> {
    /// The `count` strongest peaks, strongest first.
    fn strongest(&self, count: usize) -> Vec<Peak> {
        spectra::by_intensity(self.peaks, count).map(|at| self.peaks[at]).collect()
    }
}

pub(super) fn hints(found: &Identifications) -> Vec<String> {
    let results = &found.results;
    match results.search.shard {
        Shard::WHOLE => copies(results).into_iter().chain(few_identified(found)).collect(),
        _ => Vec::new(),
    }
}

/// Names the first file that repeats another.
fn copies(results: &Results) -> Option<String> {
    let mut seen = std::collections::BTreeMap::new();
    results.search.files.iter().filter(|file| file.spectra_searched > 0).find_map(|file| {
        let (first, copy) = (seen.insert(file.hash, &file.path)?, &file.path);
        Some(format!("{first} and {copy} hold the same spectra, so each is counted twice"))
    })
}

fn few_identified(found: &Identifications) -> Vec<String> {
    let results = &found.results;
    let searched = results.search.totals().spectra_searched as usize;
    if searched == 0 {
        return vec![
            "every spectrum was skipped: `skipped` in summary.json gives the reasons".into(),
        ];
    }
    let matched = results.matches.spectra();
    let no_candidates = (matched * 10 <= searched).then(|| {
        format!(
            "{matched} of {searched} spectra have a candidate: check --precursor-tolerance, \
             and the proteins, masses and modifications of the index"
        )
    });
    if !results.search.estimates_fdr() {
        return no_candidates.into_iter().collect();
    } else if !found.has_fdr {
        // The poor matches split unevenly, which wrong settings can cause too.
        return no_candidates.into_iter().chain(causes(found)).collect();
    }

    let count = |fdr| found.winners.iter().filter(|winner| winner.is_accepted(fdr)).count();
    let (strict, loose) = (count(FDR), count(LOOSE_FDR));
    if loose as f64 >= POOR_SHARE * searched as f64
        || (searched < FEW_SPECTRA && no_candidates.is_none() && targets_lead(found))
    {
        return (strict == 0).then(|| too_small(loose)).into_iter().collect();
    }

    let mut causes: Vec<String> = no_candidates.into_iter().chain(causes(found)).collect();
    if strict >= MANY_PSMS {
        let opening = format!("only {strict} of {searched} spectra were identified, and ");
        causes.iter_mut().take(1).for_each(|cause| cause.insert_str(0, &opening));
        causes
    } else if !causes.is_empty() {
        causes[0].insert_str(0, "almost nothing was identified, and ");
        causes
    } else if searched < FEW_SPECTRA {
        vec![too_small(loose)]
    } else {
        vec![
            "almost nothing was identified, and the spectra show no cause: check that the index \
             has the species, the enzyme and the modifications of the sample, and that \
             --precursor-tolerance suits the instrument (an ion trap needs about 3Da)"
                .into(),
        ]
    }
}

/// What the sampled spectra show to be wrong with the index or the settings.
fn causes(found: &Identifications) -> impl Iterator<Item = String> {
    let results = &found.results;
    let examples = examples(found);
    let causes = [
        signs::labels(&results.search, &examples),
        signs::neutral_loss(&results.search, &examples),
        offsets::precursor_offset(&results.search, &examples),
        wrong_resolution(results),
    ];
    causes.into_iter().flatten()
}

fn too_small(loose: usize) -> String {
    let loose = if loose > 0 { format!(" ({loose} reach 5%)") } else { String::new() };
    format!(
        "no PSM reaches 1% FDR{loose}: that takes at least {LEAST_ACCEPTED} confident ones. \
         Search or merge more spectra together"
    )
}

/// Whether targets win at least twice as many spectra as decoys.
fn targets_lead(found: &Identifications) -> bool {
    3 * found.first_winners().filter(|it| it.is_decoy).count() <= found.results.matches.spectra()
}

fn examples(found: &Identifications) -> Vec<SampledQuery<'_>> {
    let sample = found.sampled().take(MOST_SPECTRA);
    sample.map(|(winner, peaks)| SampledQuery { peaks, psm: &winner.psm }).collect()
}

fn wrong_resolution(results: &Results) -> Option<String> {
    let chosen = results.search.settings.fragments.resolution()?;
    results.search.files.iter().find_map(|file| {
        let apparent = file.apparent_resolution.filter(|&apparent| apparent != chosen)?;
        Some(format!(
            "{} seems to have {} fragments but was searched as {}: leave out --fragments",
            file.path,
            apparent.name(),
            chosen.name()
        ))
    })
}
