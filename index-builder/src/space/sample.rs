//! Sizes a search space from a sample of its peptides, in about one pass over the proteins.
//!
//! A start is sampled by a hash of its first residues, so a peptide is in the sample with all its
//! occurrences or none, and redundant proteomes are not counted many times over.

use std::sync::Mutex;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::SearchSpace;
use super::digest::{Peptide, fold_twins};
use super::peptidoforms::PeptidoformMaker;
use crate::proteome::Role;
use trellis_core::space::{Decoys, Specificity};

/// About how many occurrences a sample has.
const SAMPLE_SIZE: f64 = 60_000.0;

/// Estimated totals, decoys included.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub(crate) peptidoforms: f64,
    /// Summed over peptidoforms.
    pub(crate) residues: f64,
    /// Summed over peptidoforms.
    pub(crate) occurrences: f64,
}

impl SearchSpace<'_> {
    pub(crate) fn extent(&self) -> Extent {
        let one_in = (self.rough_occurrences() / SAMPLE_SIZE).max(1.0);
        let threshold = (u64::MAX as f64 / one_in) as u64;
        let hashed = usize::from(self.settings.min_length.clamp(6, 8));
        let wanted = |rest: &[u8]| {
            let word = |word, &letter| word << 8 | u64::from(fold_twins(letter));
            xxh3_64(&rest.iter().take(hashed).fold(0u64, word).to_le_bytes()) <= threshold
        };
        // By sequence: the first occurrence, and how many there are.
        let sample = Mutex::new(FxHashMap::<u64, (Peptide, u64)>::default());
        (0..self.proteome.len()).into_par_iter().for_each_init(Vec::new, |folded, protein| {
            self.digester.digest(protein, self.proteome.sequence(protein), wanted, |peptide| {
                folded.clear();
                folded.extend(self.letters(peptide).iter().map(|&letter| fold_twins(letter)));
                let mut sample = sample.lock().expect("no holder of the lock panics");
                let seen = sample.entry(xxh3_64(folded)).or_insert((peptide, 0));
                *seen = (seen.0.min(peptide), seen.1 + 1);
            });
        });
        let sample = sample.into_inner().expect("no holder of the lock panics");
        let mut sample: Vec<(Peptide, u64)> = sample.into_values().collect();
        sample.sort_unstable();

        let mut maker = PeptidoformMaker::new(&self.sites, self.settings);
        let mut extent = Extent::default();
        for (peptide, occurrences) in sample {
            let gets_decoy = self.settings.decoys != Decoys::None
                && self.proteome.role(peptide.occurrence.protein) == Role::Target;
            let copies = if gets_decoy { 2.0 } else { 1.0 };
            let peptidoforms = one_in * copies * maker.estimate(self.context(peptide));
            extent.peptidoforms += peptidoforms;
            extent.residues += peptidoforms * peptide.length() as f64;
            extent.occurrences += peptidoforms * occurrences as f64;
        }
        extent
    }

    fn rough_occurrences(&self) -> f64 {
        let residues: usize =
            (0..self.proteome.len()).map(|protein| self.proteome.sequence(protein).len()).sum();
        let enzyme = &self.settings.enzyme;
        let is_site = |pair: &&[u8]| !pair.contains(&b'*') && enzyme.cuts(pair[0], pair[1]);
        let sites =
            |protein| 1 + self.proteome.sequence(protein).windows(2).filter(is_site).count();
        let sites: usize = (0..self.proteome.len()).into_par_iter().map(sites).sum();
        let density = sites as f64 / residues.max(1) as f64;
        let lengths = f64::from(self.settings.max_length - self.settings.min_length + 1);
        let ends = f64::from(self.settings.missed_cleavages) + 1.0;
        let ends = ends.min(lengths * density);
        let per_residue = match self.settings.specificity {
            Specificity::Full => ends * density,
            Specificity::Semi => 2.0 * ends,
            Specificity::None => lengths,
        };
        residues as f64 * per_residue
    }
}
