//! Hands the PSMs of a search to the rescorer, and takes their scores back.

use trellis_core::chemistry::Fragmentation;

use super::rescoring::{self, learned_scores};
use crate::results::{Results, SpectrumInfo};

/// Sets the `score` of every PSM. Returns a note for the user if nothing could be learned.
pub(super) fn rescore(results: &mut Results) -> Option<String> {
    let elution = elution(results);
    let mut views = Vec::with_capacity(results.psms.len());
    for psm in &results.psms {
        let spectrum = results.spectrum(psm);
        let Some(evidence) = psm.evidence.as_deref() else {
            return Some("some PSMs have no features, so none were rescored".into());
        };
        views.push(rescoring::Psm {
            form: psm.form(),
            is_decoy: psm.is_decoy,
            evidence,
            drip: psm.drip.score as f32,
            candidates: psm.candidates,
            charge: psm.charge,
            observed_mass: psm.observed_mass(),
            fragmentation: Fragmentation::new(spectrum.resolution, spectrum.series, psm.charge),
            file: spectrum.file as usize,
            elution: elution[psm.spectrum as usize],
        });
    }
    let mut rest = &views[..];
    let spectra: Vec<&[rescoring::Psm]> = (results.psms.chunk_by(|a, b| a.spectrum == b.spectrum))
        .filter_map(|rivals| rest.split_off(..rivals.len()))
        .collect();
    if spectra.is_empty() {
        return None;
    }

    let learned = learned_scores(&results.run.index.alphabet, &spectra);
    let note = learned.as_ref().err().map(|cause| {
        format!("too little data to train the rescorer ({cause}), so it used fixed weights")
    });
    let mut scores = learned.unwrap_or_else(|_| {
        let fixed = |psm: &rescoring::Psm| psm.evidence.fixed_score();
        spectra.iter().map(|psms| psms.iter().map(fixed).collect()).collect()
    });
    spectra.iter().zip(&mut scores).for_each(|(psms, scores)| rank_contenders_first(psms, scores));
    for (psm, score) in results.psms.iter_mut().zip(scores.into_iter().flatten()) {
        psm.score = f64::from(score);
    }
    note
}

/// Keeps the PSMs that only fill `--top` below the contenders, so that it changes no winner.
fn rank_contenders_first(psms: &[rescoring::Psm], scores: &mut [f32]) {
    let contenders = psms.iter().zip(&*scores).filter(|(psm, _)| psm.evidence.is_contender);
    let mut ceiling = contenders.map(|(_, &score)| score).fold(f32::INFINITY, f32::min);
    let mut others: Vec<usize> =
        (0..psms.len()).filter(|&at| !psms[at].evidence.is_contender).collect();
    others.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    for at in others {
        ceiling = scores[at].min(ceiling.next_down());
        scores[at] = ceiling;
    }
}

/// For each spectrum, the share of its file's spectra that came earlier.
fn elution(results: &Results) -> Vec<f32> {
    let mut shares = Vec::with_capacity(results.spectra.len());
    for spectra in results.spectra.chunk_by(|a, b| a.file == b.file) {
        let times = times(spectra, results.run.files[spectra[0].file as usize].spectra_read);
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
