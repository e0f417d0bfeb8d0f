//! Hands the PSMs of a search to the rescorer, and takes their scores back.

use trellis_core::chemistry::Fragmentation;

use super::rescoring::{Candidate, PrecursorEvidence, Weights, learned_scores};
use psms::{Psm, Results, SpectrumInfo};
use scoring::{FixedScore, RescorerModel};

/// Results whose PSMs have their final scores.
#[derive(Debug)]
pub struct Rescored {
    /// The PSMs, with their spectra and proteins.
    pub results: Results,
    /// What the rescorer learned, if anything.
    pub weights: Option<Weights>,
    /// Why it learned nothing, if it was meant to.
    pub notes: Vec<String>,
}

/// Replaces the search score of every PSM with the rescorer's, unless the settings say not to or
/// there is no FDR to estimate.
pub fn rescore(mut results: Results) -> Rescored {
    let wanted = results.search.settings.rescore && results.search.estimates_fdr();
    match if wanted && !results.psms.is_empty() {
        set_scores(&mut results).map(Some)
    } else {
        Ok(None)
    } {
        Ok(weights) => Rescored { results, weights, notes: Vec::new() },
        Err(note) => Rescored { results, weights: None, notes: vec![note] },
    }
}

/// The PSMs as the rescorer sees them, or a note that says why it cannot.
pub(crate) fn candidates(
    results: &Results,
    fixed: FixedScore,
) -> Result<Vec<Candidate<'_>>, String> {
    let elution = elution(results);
    let mut views = Vec::with_capacity(results.psms.len());
    for psm in &results.psms {
        let spectrum = results.spectrum(psm);
        let Some(features) = psm.features.as_deref() else {
            return Err("some PSMs have no features, so none were rescored".into());
        };
        views.push(Candidate {
            peptidoform: psm.peptidoform(),
            shift: psm.shift(),
            mass_offset: psm.mass_offset,
            precursor: PrecursorEvidence::of(psm),
            is_decoy: psm.is_decoy,
            features,
            fixed_score: fixed.of(features),
            drip: psm.drip.score as f32,
            candidates: psm.candidates,
            min_length: results.search.index.description.settings.min_length,
            charge: psm.charge,
            observed_mass: psm.observed_mass(),
            fragmentation: Fragmentation::new(spectrum.resolution, spectrum.series, psm.charge),
            file: spectrum.file as usize,
            elution: elution[psm.spectrum as usize],
        });
    }
    Ok(views)
}

/// Divides the [`candidates`] of `results` among their spectra. A further peptide counts as one more.
pub(crate) fn by_spectrum<'p, 'a>(
    results: &Results,
    mut all: &'p [Candidate<'a>],
) -> Vec<&'p [Candidate<'a>]> {
    results
        .psms
        .chunk_by(Psm::compete)
        .filter_map(|competing| all.split_off(..competing.len()))
        .collect()
}

/// Gives the learned weights, or a note that says why there are none.
fn set_scores(results: &mut Results) -> Result<Weights, String> {
    let views = candidates(results, RescorerModel::built_in().fixed_score)?;
    let spectra = by_spectrum(results, &views);
    let (scores, weights) = match learned_scores(&results.search.index.alphabet, &spectra) {
        Ok((scores, weights)) => (scores, Ok(weights)),
        Err(cause) => {
            let fixed = |candidate: &Candidate| candidate.fixed_score;
            let note = format!(
                "too little data to train the rescorer ({cause}), so it used fixed weights"
            );
            (
                spectra.iter().map(|candidates| candidates.iter().map(fixed).collect()).collect(),
                Err(note),
            )
        }
    };
    for (psms, scores) in results.psms.chunk_by_mut(Psm::compete).zip(scores) {
        rank_eligible_first(psms, scores);
    }
    weights
}

/// Gives the PSMs of a spectrum their new scores. Those that only fill `--top` stay below the
/// eligible ones, and in the order of the search within each charge. A longer list then only adds
/// rows at its end.
fn rank_eligible_first(psms: &mut [Psm], scores: Vec<f32>) {
    let (mut least_eligible, mut others) = (f32::INFINITY, Vec::new());
    for (psm, score) in psms.iter_mut().zip(scores) {
        if psm.features.as_ref().is_some_and(|it| it.is_eligible) {
            psm.score = f64::from(score);
            least_eligible = least_eligible.min(score);
        } else {
            others.push((psm, score));
        }
    }
    for same_charge in others.chunk_by_mut(|a, b| a.0.charge == b.0.charge) {
        same_charge.sort_by(|a, b| b.0.score.total_cmp(&a.0.score));
        let mut ceiling = least_eligible;
        for (psm, score) in same_charge {
            ceiling = score.min(ceiling.next_down());
            psm.score = f64::from(ceiling);
        }
    }
}

/// For each spectrum, the share of its file's spectra that came earlier.
fn elution(results: &Results) -> Vec<f32> {
    let mut shares = Vec::with_capacity(results.spectra.len());
    for spectra in results.spectra.chunk_by(|a, b| a.file == b.file) {
        let times = times(spectra, results.search.files[spectra[0].file as usize].spectra_read);
        let mut sorted = times.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let share =
            |time| sorted.partition_point(|other| other < time) as f32 / sorted.len() as f32;
        shares.extend(times.iter().map(share));
    }
    shares
}

/// Retention times, else scan numbers, else nothing. Scans that do not exceed the number of records
/// may be mere positions in the file, on which no result may depend.
fn times(spectra: &[SpectrumInfo], records: u64) -> Vec<f64> {
    let retention: Option<Vec<f64>> = spectra.iter().map(|s| s.retention_seconds).collect();
    retention.unwrap_or_else(|| {
        let given = spectra.iter().any(|spectrum| spectrum.scan > records);
        spectra.iter().map(|spectrum| if given { spectrum.scan as f64 } else { 0.0 }).collect()
    })
}
