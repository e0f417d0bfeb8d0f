//! The spectra that the rescorer trains on: a bounded sample of the search, and one of each file.
//!
//! A sample holds the spectra with the lowest hashes of their peaks. So it is a fair one, and the
//! same under any memory limit, thread count and sharding.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use psms::{Block, Psm, Results, SearchInfo, SpectrumInfo, Store};
use rayon::prelude::*;
use scoring::FixedScore;
use trellis_core::chemistry::{Alphabet, Fragmentation};

use crate::rescoring::{Candidate, Criterion, FileModels, PrecursorEvidence, composition_hash};

/// The most spectra in a sample.
pub(crate) const MOST_SPECTRA: usize = 60_000;
/// And the most eligible candidates. A spectrum has about three for each precursor and peptide.
pub(crate) const MOST_CANDIDATES: usize = 3 * MOST_SPECTRA;

/// What tests vary.
#[derive(Clone, Copy, Debug)]
pub struct Training {
    /// The bound on each sample.
    pub most_spectra: usize,
    /// The same for its eligible candidates.
    pub most_candidates: usize,
    /// Whether the sample of the search also serves its files, where it can, and the scores from
    /// training are kept. The plain way reads and describes those spectra again.
    pub reuses: bool,
}

impl Training {
    /// Whether each spectrum is in the sample, given its hash and its number of eligible candidates.
    fn choose(self, hashes: &[u64], candidates: &[u8]) -> Vec<bool> {
        let mut is_chosen = lowest(hashes, self.most_spectra);
        let mut chosen = Vec::from_iter((0..hashes.len()).filter(|&at| is_chosen[at]));
        chosen.sort_by_key(|&at| hashes[at]);
        let mut total = 0;
        for at in chosen {
            total += usize::from(candidates[at]);
            is_chosen[at] = total <= self.most_candidates;
        }
        is_chosen
    }
}

/// What one look at the spectra of a search shows. Its lists have a place for each spectrum.
pub(crate) struct Survey {
    pub training: Training,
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
pub(crate) struct Viewer<'a> {
    alphabet: &'a Alphabet,
    fixed: FixedScore,
    min_length: u8,
}

impl<'a> Viewer<'a> {
    pub fn new(SearchInfo { index, .. }: &'a SearchInfo, fixed: FixedScore) -> Self {
        Self { alphabet: &index.alphabet, fixed, min_length: index.description.settings.min_length }
    }

    /// Some PSMs of a spectrum, as the rescorer sees them.
    pub fn candidates<'p>(
        self,
        spectrum: &SpectrumInfo,
        elution: f32,
        psms: &'p [Psm],
    ) -> Vec<Candidate<'p>> {
        let view = |psm: &'p Psm| {
            let features = psm.features.as_deref().expect("a rescored search has features");
            Candidate {
                peptidoform: psm.peptidoform(),
                mass: psm.mass,
                composition: composition_hash(self.alphabet, psm.peptidoform()),
                shift: psm.shift(),
                mass_offset: psm.mass_offset,
                precursor: PrecursorEvidence::of(psm),
                is_decoy: psm.is_decoy,
                features,
                is_eligible: features.is_eligible,
                fixed_score: self.fixed.of(features),
                drip: psm.drip.score as f32,
                candidates: psm.candidates,
                min_length: self.min_length,
                charge: psm.charge,
                observed_mass: psm.observed_mass(),
                fragmentation: Fragmentation::new(spectrum.resolution, spectrum.series, psm.charge),
                file: spectrum.file as usize,
                elution,
            }
        };
        psms.iter().map(view).collect()
    }
}

impl Survey {
    pub fn of(Results { search, matches, .. }: &Results, training: Training) -> io::Result<Self> {
        let (mut elution, mut in_file_sample) = (Vec::new(), Vec::new());
        let (mut hashes, mut candidates) = (Vec::new(), Vec::new());
        for (file, info) in (0..).zip(&search.files) {
            let (first, mut scans, mut retention) = (hashes.len(), Vec::new(), Vec::new());
            for block in matches.blocks_of(file) {
                for spectrum in matches.spectra_in(block)?.iter() {
                    hashes.push(spectrum.hash);
                    scans.push(spectrum.scan);
                    retention.extend(spectrum.retention_seconds);
                }
                candidates.extend(matches.eligible_in(block));
            }
            elution.extend(shares_before(&times(retention, &scans, info.spectra_read)));
            in_file_sample.extend(training.choose(&hashes[first..], &candidates[first..]));
        }
        let in_search_sample = training.choose(&hashes, &candidates);
        let starts = matches.spectra_before();
        Ok(Self { training, starts, elution, in_search_sample, in_file_sample })
    }

    /// That of each spectrum of a block.
    pub fn elution(&self, block: usize) -> &[f32] {
        &self.elution[self.starts[block]..self.starts[block + 1]]
    }

    /// The sample of the whole search.
    pub fn of_search<'a>(&self, matches: &'a Store) -> io::Result<Sample<'a>> {
        self.read(matches, matches.blocks(), &self.in_search_sample)
    }

    /// Trains the models of each file on its own sample. As many files are at work at once as
    /// one sample has room for. `sampled` is the sample of the whole search.
    pub fn file_models(
        &self,
        files: usize,
        matches: &Store,
        viewer: Viewer,
        criterion: Criterion,
        sampled: &[&[Candidate]],
    ) -> io::Result<Vec<FileModels>> {
        if self.training.reuses && self.in_search_sample == self.in_file_sample {
            let before = |file| sampled.partition_point(|it| it[0].file < file);
            let train = |file| criterion.file_models(&sampled[before(file)..before(file + 1)]);
            return Ok((0..files).into_par_iter().with_max_len(1).map(train).collect());
        }
        let files: Vec<_> = (0..files as u32).map(|it| matches.blocks_of(it)).collect();
        let train = |blocks: &Range<usize>| {
            let sample = self.read(matches, blocks.clone(), &self.in_file_sample)?;
            let (_, spectra) = sample.candidates(viewer);
            Ok(criterion.file_models(&Vec::from_iter(spectra.iter().map(Vec::as_slice))))
        };
        let mut models = Vec::with_capacity(files.len());
        while let rest @ [_, ..] = &files[models.len()..] {
            let (mut spectra, mut candidates) = (0, 0);
            let fits = |&blocks: &&Range<usize>| {
                for own in blocks.clone().map(|at| matches.eligible_in(at)) {
                    spectra += own.len();
                    candidates += own.iter().map(|&it| usize::from(it)).sum::<usize>();
                }
                spectra <= self.training.most_spectra && candidates <= self.training.most_candidates
            };
            let count = rest.iter().take_while(fits).count().max(1);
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
                    chosen[psm.spectrum as usize] && (is_first || psm.is_eligible())
                });
                for psm in &mut block.psms {
                    (psm.origins, psm.gradients, psm.drip.alignment) = Default::default();
                }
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
    /// The candidates for each peptide of each of its spectra.
    pub fn candidates(&self, viewer: Viewer) -> (Vec<Contest>, Vec<Vec<Candidate<'_>>>) {
        let blocks = self.0.par_iter().flat_map_iter(|(block, elution)| {
            block.psms.chunk_by(Psm::compete).filter_map(move |psms| {
                let (spectrum, elution) =
                    (block.spectrum(&psms[0]), elution[psms[0].spectrum as usize]?);
                Some((contest(spectrum, psms), viewer.candidates(spectrum, elution, psms)))
            })
        });
        blocks.unzip()
    }
}

/// A file, a spectrum's position in it, and one of that spectrum's peptides.
pub(crate) type Contest = (u32, u64, u8);

/// That of some PSMs that compete.
pub(crate) fn contest(spectrum: &SpectrumInfo, psms: &[Psm]) -> Contest {
    (spectrum.file, spectrum.index, psms[0].peptide_number)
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

    #[test]
    fn spectra_with_many_candidates_fill_it_sooner() {
        let chosen = |most_candidates| {
            let training = super::Training { most_spectra: 4, most_candidates, reuses: true };
            training.choose(&[5, 3, 4, 9, 6], &[1, 2, 8, 1, 1]).into_iter().map(u8::from)
        };
        assert!(chosen(9).eq([0, 1, 0, 0, 0]) && chosen(11).eq([1, 1, 1, 0, 0]));
        assert!(chosen(99).eq([1, 1, 1, 0, 1]));
    }
}
