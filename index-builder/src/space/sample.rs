//! Sizes a search space from a sample of its peptides, in about one pass over the proteins.
//!
//! A start is sampled by a hash of its first residues, so a peptide is in the sample with all its
//! occurrences or none, and redundant proteomes are not counted many times over.

use std::sync::Mutex;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::SearchSpace;
use super::digest::Peptide;
use super::lattices::LatticeMaker;
use super::peptidoforms::PeptidoformMaker;
use crate::encode::SEGMENT_BYTES;
use crate::proteome::Role;
use trellis_core::chemistry::mass::fold_isomers;
use trellis_core::space::{Decoys, Specificity};

/// About how many occurrences a sample has.
const SAMPLE_SIZE: f64 = 60_000.0;

/// A lattice's share of the headers of its group, which it has with its decoy and often with others.
const GROUP_BYTES: f64 = 5.0;

/// Estimated totals, decoys included.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub(crate) peptidoforms: f64,
    pub(crate) sequences: f64,
    /// What the digest gives, and how many of those belong to a peptide that has several.
    pub(crate) occurrences: f64,
    pub(crate) listed_occurrences: f64,
    /// The lattices in their buckets, and as trellises.
    pub(crate) packed_bytes: f64,
    pub(crate) trellis_bytes: f64,
}

impl SearchSpace<'_> {
    pub(crate) fn extent(&self) -> Extent {
        let one_in = (self.rough_occurrences() / SAMPLE_SIZE).max(1.0);
        let threshold = (u64::MAX as f64 / one_in) as u64;
        let hashed = usize::from(self.settings.min_length.clamp(6, 8));
        let wanted = |rest: &[u8]| {
            let word = |word, &letter| word << 8 | u64::from(fold_isomers(letter));
            xxh3_64(&rest.iter().take(hashed).fold(0u64, word).to_le_bytes()) <= threshold
        };
        // By sequence: the first occurrence, and how many there are.
        let sample = Mutex::new(FxHashMap::<u64, (Peptide, u64)>::default());
        (0..self.proteome.len()).into_par_iter().for_each_init(Vec::new, |folded, protein| {
            self.digester.digest(protein, self.proteome.sequence(protein), wanted, |peptide| {
                folded.clear();
                folded.extend(self.letters(peptide).iter().map(|&letter| fold_isomers(letter)));
                let mut sample = sample.lock().expect("no holder of the lock panics");
                let seen = sample.entry(xxh3_64(folded)).or_insert((peptide, 0));
                *seen = (seen.0.min(peptide), seen.1 + 1);
            });
        });
        let sample = sample.into_inner().expect("no holder of the lock panics");
        let mut sample: Vec<(Peptide, u64)> = sample.into_values().collect();
        sample.sort_unstable();

        let mut maker = PeptidoformMaker::new(&self.sites, self.settings);
        let mut lattices = LatticeMaker::new(&self.sites, self.settings);
        let mut extent = Extent::default();
        for (peptide, occurrences) in sample {
            let gets_decoy = self.settings.decoys != Decoys::None
                && self.proteome.role(peptide.occurrence.protein) == Role::Target;
            let copies = if gets_decoy { 2.0 } else { 1.0 };
            let (context, length) = (self.context(peptide), peptide.length() as f64);
            let (peptidoforms, [lattices, vectors, choices]) =
                (maker.estimate(context), lattices.size(context));
            let (lattices, weight) = (lattices.min(peptidoforms), one_in * copies);
            // About half of a lattice's states can be reached and can reach the end.
            let shared =
                0.5 * vectors * (length + SEGMENT_BYTES as f64 * choices) + lattices * 0.5 * length;
            extent.peptidoforms += weight * peptidoforms;
            extent.sequences += weight * peptidoforms.min(1.0);
            extent.occurrences += one_in * occurrences as f64;
            extent.listed_occurrences +=
                if occurrences > 1 { one_in * occurrences as f64 } else { 0.0 };
            extent.packed_bytes +=
                weight * (lattices * (length + 4.0) + (lattices - 1.0).max(0.0) * 3.0 * choices);
            extent.trellis_bytes +=
                weight * (shared.min(peptidoforms * length) + lattices * GROUP_BYTES);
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
