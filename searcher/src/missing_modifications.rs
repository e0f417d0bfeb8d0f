//! Tells the user of a common modification that the index lacks, from a sample of the spectra that
//! were not identified.

use std::collections::BTreeMap;
use std::time::Instant;

use confidence::{FDR, Identifications, is_accepted};
use psms::{Match, Psm};
use rayon::prelude::*;
use scoring::{BatchSearch, SearchContext};
use spectra::{Peak, Precursor, prepare_peaks};
use trellis_core::chemistry::Fragmentation;
use trellis_core::index::{Buffer, Index, IndexError};
use trellis_core::space::ModRule;
use trellis_core::statistics::quantile;
use trellis_core::viterbi::Simd;

/// A hint takes a gain of more than this share of the accepted PSMs, and this many sampled matches.
const LEAST_GAIN: f64 = 0.02;
const LEAST_MATCHES: i64 = 5;
/// The work for a sampled spectrum is its candidates and this many more. The sample may take so much
/// for each spectrum of the search, which keeps its time under a tenth of the search's.
const WORK_PER_SPECTRUM: u64 = 200;
const WORK_ALLOWED: u64 = 20;
/// A match counts if its XCorr is above that of this share of the accepted PSMs.
const PASSED_SHARE: f64 = 0.1;
/// A wider precursor window at every offset would take too long.
const WIDEST_DA: f64 = 0.25;

/// A sampled spectrum under the precursor of its best PSM.
struct Sampled<'a> {
    psm: &'a Psm,
    peaks: &'a [Peak],
    fragmentation: Fragmentation,
}

/// Adds a note for each modification that would add PSMs, the best first.
pub(crate) fn add_hints(index: &Index, simd: Simd, found: &mut Identifications) {
    let start = Instant::now();
    // The results are whole without it, so a part of the index that only this reads must not cost them.
    let failed = |cause| vec![format!("the look for lacking modifications failed: {cause}")];
    let hints = hints(index, simd, found).unwrap_or_else(failed);
    found.notes.extend(hints);
    found.results.search.add_time("hints", start.elapsed().as_secs_f64());
}

fn hints(index: &Index, simd: Simd, found: &Identifications) -> Result<Vec<String>, IndexError> {
    let (search, spectra) = (&found.results.search, found.results.matches.spectra());
    let (settings, space) = (&search.settings, &search.index.description.settings);
    let (low, high) = settings.precursor_tolerance.masses(2000.0, 2);
    if !settings.rescore || settings.has_mass_shifts() || high - low > WIDEST_DA {
        return Ok(Vec::new());
    }
    let accepted = found.first_winners().filter(|winner| winner.is_accepted(FDR));
    let mut xcorrs: Vec<f64> = accepted.map(|winner| winner.xcorr.into()).collect();
    let Some(least_xcorr) = quantile(&mut xcorrs, PASSED_SHARE) else {
        return Ok(Vec::new());
    };

    let sample = unidentified(found);
    let context = SearchContext::new(index, space, settings, search.models(), simd, false);
    let alike = sample.chunk_by(|a, b| a.fragmentation.kind() == b.fragmentation.kind());
    let batches: Vec<&[Sampled]> = alike.flat_map(|it| it.chunks(context.batch_size())).collect();
    let vote = |searcher: &mut BatchSearch, batch: &[Sampled]| {
        let precursor = |it: &Sampled| Precursor { mz: it.psm.precursor_mz, charge: it.psm.charge };
        let prepare = |it: &Sampled| {
            prepare_peaks(it.peaks, precursor(it), it.fragmentation, settings).into_owned()
        };
        let peaks: Vec<Vec<Peak>> = batch.iter().map(prepare).collect();
        let queries = batch
            .iter()
            .zip(&peaks)
            .map(|(it, peaks)| context.query(peaks, precursor(it), it.fragmentation));
        let hits = searcher.find_lacking(&queries.collect::<Vec<_>>())?.into_iter().flatten();
        let vote = |(rule, hit): (&ModRule, scoring::Hit)| {
            let is_decoy = index.parents(hit.peptidoform(), &mut Buffer::default())?.is_decoy;
            Ok((rule.to_string(), if is_decoy { -1 } else { 1 }))
        };
        hits.filter(|(_, hit)| hit.score >= least_xcorr).map(vote).collect()
    };
    let votes: Result<Vec<Vec<(String, i64)>>, IndexError> =
        batches.into_par_iter().map_init(|| BatchSearch::new(&context), vote).collect();
    let mut matches = BTreeMap::<String, i64>::new();
    votes?.into_iter().flatten().for_each(|(rule, vote)| *matches.entry(rule).or_default() += vote);
    let mut matches = Vec::from_iter(matches);
    matches.sort_by_key(|it| -it.1);

    let per_match =
        (spectra - xcorrs.len()) as f64 / sample.len().max(1) as f64 / (1.0 - PASSED_SHARE);
    let hint = |(rule, count): (String, i64)| {
        let gain = count as f64 * per_match / xcorrs.len() as f64;
        (count >= LEAST_MATCHES && gain > LEAST_GAIN).then(|| {
            format!(
                "the index lacks {rule}, which may add about {:.0}% to the PSMs, judged from {} \
                 unidentified spectra: build it with --variable-mod '{rule}', beside your other \
                 variable ones",
                100.0 * gain,
                sample.len()
            )
        })
    };
    Ok(matches.into_iter().filter_map(hint).collect())
}

/// By kind, then by mass.
fn unidentified<'a>(found: &'a Identifications) -> Vec<Sampled<'a>> {
    let spectra = found.results.matches.spectra();
    let sampled = found.sampled().filter(|(winner, _)| !is_accepted(&winner.psm, FDR));
    let describe = |(Match { spectrum, psm }, peaks): (&'a Match, _)| Sampled {
        psm,
        peaks,
        fragmentation: Fragmentation::new(spectrum.resolution, spectrum.series, psm.charge),
    };
    let mut work = 0;
    let is_affordable = |it: &Sampled| {
        work += it.psm.candidates + WORK_PER_SPECTRUM;
        work <= WORK_ALLOWED * spectra as u64
    };
    let mut sample: Vec<Sampled> = sampled.map(describe).take_while(is_affordable).collect();
    sample.sort_by_key(|it| (it.fragmentation.kind(), it.psm.observed_mass().max(0.0).to_bits()));
    sample
}
