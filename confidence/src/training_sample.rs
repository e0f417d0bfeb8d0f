//! The spectra that the rescorer trains on: a bounded sample of the search, and one of each file.
//!
//! A sample holds the spectra with the lowest hashes of their peaks. So it is a fair one, and the
//! same under any memory limit, thread count and sharding.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use psms::{Block, Psm, Results, Store};
use rayon::prelude::*;
use scoring::FixedScore;
use trellis_core::chemistry::Fragmentation;

use crate::rescore::Contest;
use crate::rescoring::{Candidate, Criterion, FileModels, PrecursorEvidence};

/// The most spectra in a sample.
pub(crate) const MOST_SPECTRA: usize = 60_000;

/// What one look at the spectra of a search shows. Its lists have a place for each spectrum.
pub(crate) struct Survey {
    pub most_spectra: usize,
    /// How many spectra come before each block.
    starts: Vec<usize>,
    /// The share of its file's spectra that came earlier.
    elution: Vec<f32>,
    in_search_sample: Vec<bool>,
    in_file_sample: Vec<bool>,
}

/// Blocks that hold a sample, each with the elution of those of its spectra that are in it.
pub(crate) struct Sample<'a>(Vec<(Cow<'a, Block>, Vec<Option<f32>>)>);

/// What a [`Candidate`] takes from outside its PSM and its spectrum.
#[derive(Clone, Copy)]
pub(crate) struct Viewer {
    fixed: FixedScore,
    min_length: u8,
}

impl Viewer {
    pub fn new(results: &Results, fixed: FixedScore) -> Self {
        Self { fixed, min_length: results.search.index.description.settings.min_length }
    }
}

impl Survey {
    pub fn of(Results { search, matches, .. }: &Results, most_spectra: usize) -> io::Result<Self> {
        let (mut elution, mut in_file_sample, mut hashes) = (Vec::new(), Vec::new(), Vec::new());
        for (file, info) in (0..).zip(&search.files) {
            let (first, mut scans, mut retention) = (hashes.len(), Vec::new(), Vec::new());
            for at in matches.blocks_of(file) {
                for spectrum in &*matches.spectra_in(at)? {
                    hashes.push(spectrum.hash);
                    scans.push(spectrum.scan);
                    retention.extend(spectrum.retention_seconds);
                }
            }
            elution.extend(shares_before(&times(retention, &scans, info.spectra_read)));
            in_file_sample.extend(lowest(&hashes[first..], most_spectra));
        }
        let (starts, in_search_sample) = (matches.spectra_before(), lowest(&hashes, most_spectra));
        Ok(Self { most_spectra, starts, elution, in_search_sample, in_file_sample })
    }

    /// That of each spectrum of a block.
    pub fn elution(&self, block: usize) -> &[f32] {
        &self.elution[self.starts[block]..self.starts[block + 1]]
    }

    /// The sample of the whole search.
    pub fn of_search<'a>(&self, results: &'a Results) -> io::Result<Sample<'a>> {
        self.read(&results.matches, results.matches.blocks(), &self.in_search_sample)
    }

    /// Trains the models of each file on its own sample. As many files are at work at once as
    /// one sample has room for.
    pub fn file_models(
        &self,
        Results { search, matches, .. }: &Results,
        viewer: Viewer,
        criterion: Criterion,
    ) -> io::Result<Vec<FileModels>> {
        let files: Vec<_> =
            (0..search.files.len() as u32).map(|it| matches.blocks_of(it)).collect();
        let train = |blocks: &Range<usize>| {
            let sample = self.read(matches, blocks.clone(), &self.in_file_sample)?;
            let (_, spectra) = sample.candidates(viewer);
            Ok(criterion.file_models(&Vec::from_iter(spectra.iter().map(Vec::as_slice))))
        };
        let mut models = Vec::with_capacity(files.len());
        while let rest @ [first, ..] = &files[models.len()..] {
            let room = self.starts[first.start].saturating_add(self.most_spectra);
            let count = rest.partition_point(|blocks| self.starts[blocks.end] <= room).max(1);
            models.extend(rest[..count].par_iter().map(train).collect::<io::Result<Vec<_>>>()?);
        }
        Ok(models)
    }

    /// Of a block that has to be read from disk, only what training needs is kept.
    fn read<'a>(
        &self,
        store: &'a Store,
        blocks: Range<usize>,
        in_sample: &[bool],
    ) -> io::Result<Sample<'a>> {
        let excerpt = |at: usize, mut block: Cow<'a, Block>| {
            let chosen = &in_sample[self.starts[at]..];
            let elution = self.elution(at).iter().zip(chosen).map(|(&it, is)| is.then_some(it));
            let mut elution: Vec<Option<f32>> = elution.collect();
            if let Cow::Owned(block) = &mut block {
                let mut last = None;
                block.retain(|_, psm| {
                    let contest = Some((psm.spectrum, psm.peptide_number));
                    let is_first = std::mem::replace(&mut last, contest) != contest;
                    chosen[psm.spectrum as usize] && (is_first || psm.fixed_score().is_some())
                });
                elution.retain(Option::is_some);
                elution.shrink_to_fit();
            }
            (block, elution)
        };
        let mut sample = Vec::new();
        store.scan(blocks, excerpt, |it| {
            sample.extend(Some(it).filter(|it| !it.1.is_empty()));
            Ok(())
        })?;
        Ok(Sample(sample))
    }
}

impl Sample<'_> {
    /// As [`candidates`].
    pub fn candidates(&self, viewer: Viewer) -> (Vec<Contest>, Vec<Vec<Candidate<'_>>>) {
        let blocks = self.0.par_iter();
        blocks.flat_map_iter(|(block, elution)| candidates(block, viewer, |at| elution[at])).unzip()
    }
}

/// The PSMs as the rescorer sees them, for each peptide of each spectrum that has an `elution`.
pub(crate) fn candidates<'a>(
    block: &'a Block,
    Viewer { fixed, min_length }: Viewer,
    elution: impl Fn(usize) -> Option<f32>,
) -> impl Iterator<Item = (Contest, Vec<Candidate<'a>>)> {
    block.psms.chunk_by(Psm::compete).filter_map(move |psms| {
        let (spectrum, elution) = (block.spectrum(&psms[0]), elution(psms[0].spectrum as usize)?);
        let view = |psm: &'a Psm| {
            let features = psm.features.as_deref().expect("a rescored search has features");
            Candidate {
                peptidoform: psm.peptidoform(),
                shift: psm.shift(),
                mass_offset: psm.mass_offset,
                precursor: PrecursorEvidence::of(psm),
                is_decoy: psm.is_decoy,
                features,
                fixed_score: fixed.of(features),
                drip: psm.drip.score as f32,
                candidates: psm.candidates,
                min_length,
                charge: psm.charge,
                observed_mass: psm.observed_mass(),
                fragmentation: Fragmentation::new(spectrum.resolution, spectrum.series, psm.charge),
                file: spectrum.file as usize,
                elution,
            }
        };
        let contest = (spectrum.file, spectrum.index, psms[0].peptide_number);
        Some((contest, psms.iter().map(view).collect()))
    })
}

/// Whether each hash is among the `most` lowest. Of equal ones, the earlier are.
fn lowest(hashes: &[u64], most: usize) -> Vec<bool> {
    if hashes.len() <= most {
        return vec![true; hashes.len()];
    }
    let first_out = *hashes.to_vec().select_nth_unstable(most).1;
    let mut room = (0..most - hashes.iter().filter(|&&hash| hash < first_out).count()).fuse();
    hashes
        .iter()
        .map(|&hash| hash < first_out || hash == first_out && room.next().is_some())
        .collect()
}

/// For each time, the share of all that are earlier.
fn shares_before(times: &[f64]) -> impl Iterator<Item = f32> {
    let mut sorted = times.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let share = move |time| sorted.partition_point(|it| it < time) as f32 / sorted.len() as f32;
    times.iter().map(share)
}

/// Retention times if all have one, else scan numbers, else nothing. Scans that do not exceed the
/// number of records may be mere positions in the file, on which no result may depend.
fn times(retention: Vec<f64>, scans: &[u64], records: u64) -> Vec<f64> {
    if retention.len() == scans.len() {
        return retention;
    }
    let given = scans.iter().any(|&scan| scan > records);
    scans.iter().map(|&scan| if given { scan as f64 } else { 0.0 }).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_sample_is_never_larger_than_its_bound() {
        let chosen = |most| super::lowest(&[5, 3, 5, 9, 5], most).into_iter().map(u8::from);
        assert!(chosen(1).eq([0, 1, 0, 0, 0]) && chosen(3).eq([1, 1, 1, 0, 0]));
        assert!(chosen(4).eq([1, 1, 1, 0, 1]) && chosen(5).eq([1; 5]));
    }
}
