//! Makes the lattices that proteins and settings define, in bounded memory.
//!
//! The proteins are digested once, into a bucket for each band of unmodified mass. Repeats and
//! decoys of a peptide have its unmodified mass, so no band needs another.

mod decoys;
mod digest;
mod groups;
mod lattices;
mod peptidoforms;
mod sample;
mod sites;

use rayon::prelude::*;
use trellis_core::chemistry::{Alphabet, Symbol};
use trellis_core::index::EncodedSequences;
use trellis_core::space::{Counts, IndexSettings, Place, SettingsError};

use digest::{Digester, Peptide};
pub(crate) use digest::{is_protein_end, is_protein_start};
use groups::{GroupExpander, Output};
use lattices::CodeCounts;
pub(crate) use sample::Extent;
use sites::{Context, SiteRules};

use crate::BuildError;
use crate::buckets::{Buckets, Filler};
use crate::proteome::{Proteome, Role};

/// What an occurrence and its decoy take while their band is expanded, their letters aside.
const EXPANDING_BYTES: u64 = 160;

/// About so many peptides are brought into the cache at a time.
const FETCHED: usize = 256;

/// What has come of the peptides of one band.
pub(crate) struct Band {
    pub sequences: Option<EncodedSequences>,
    pub counts: Counts,
    pub code_counts: CodeCounts,
}

pub(crate) struct SearchSpace<'a> {
    pub(crate) proteome: &'a Proteome,
    pub(crate) settings: &'a IndexSettings,
    sites: SiteRules,
    digester: Digester<'a>,
}

impl<'a> SearchSpace<'a> {
    /// The settings must be valid.
    pub(crate) fn new(
        proteome: &'a Proteome,
        settings: &'a IndexSettings,
    ) -> Result<Self, SettingsError> {
        let sites = SiteRules::new(settings)?;
        let largest_loss = -sites.alphabet.symbols().iter().map(Symbol::shift).fold(0.0, f64::min);
        let heaviest = settings.max_mass + largest_loss * (f64::from(settings.max_length) + 2.0);
        Ok(Self { proteome, settings, sites, digester: Digester::new(settings, heaviest) })
    }

    pub(crate) fn alphabet(&self) -> &Alphabet {
        &self.sites.alphabet
    }

    /// Puts every occurrence of a peptide in the bucket of its band, and counts the proteins.
    pub(crate) fn digest<'b>(&self, bands: &'b Buckets) -> Result<Counts, BuildError> {
        let digest = |(mut filler, mut counts): (Filler<'b>, Counts), protein| {
            let keep = |peptide: Peptide| {
                let cost = EXPANDING_BYTES + 4 * peptide.length() as u64;
                filler.push(peptide.band(), cost, |bytes| {
                    bytes.extend_from_slice(bytemuck::bytes_of(&peptide))
                });
            };
            counts.skipped_unknown_residue +=
                self.digester.digest(protein, self.proteome.sequence(protein), |_| true, keep);
            counts.proteins += 1;
            counts.decoy_proteins += u64::from(self.proteome.role(protein) == Role::Decoy);
            (filler, counts)
        };
        let proteins = (0..self.proteome.len()).into_par_iter().with_min_len(64);
        (proteins.fold(|| (bands.filler(), Counts::default()), digest))
            .map(|(filler, counts)| filler.finish().map(|()| counts))
            .try_reduce(Counts::default, |a, b| Ok(a.plus(b)))
    }

    /// Puts the lattices of the peptides of one band, and of their decoys, in their mass bins.
    pub(crate) fn expand(
        &self,
        band: u32,
        bucket: &[u8],
        bins: &Buckets,
    ) -> Result<Band, BuildError> {
        let mut peptides: Vec<Peptide> = bytemuck::pod_collect_to_vec(bucket);
        peptides.sort_unstable_by_key(|peptide| peptide.key);
        let mut expander = GroupExpander::new(self, bins.filler());
        let mut rest = &mut peptides[..];
        while let Some(last) = rest.get(FETCHED).or(rest.last()).map(|peptide| peptide.key) {
            let end = rest.iter().position(|peptide| peptide.key > last).unwrap_or(rest.len());
            let some;
            (some, rest) = rest.split_at_mut(end);
            self.fetch(some);
            some.chunk_by_mut(|a, b| a.key == b.key).for_each(|group| expander.expand(group));
        }
        let Output { bins, sequences, counts, code_counts } = expander.finish();
        bins.finish()?;
        let sequences = sequences.finish(band).expect("no decoy equals another peptide");
        Ok(Band { sequences, counts, code_counts })
    }

    /// Peptides of one mass lie all over the proteome. A loop that does nothing but read them waits
    /// for many at once, and leaves them in the cache.
    fn fetch(&self, peptides: &[Peptide]) {
        let ends = |peptide: &Peptide| {
            let letters = self.letters(*peptide);
            letters[0] ^ letters[letters.len() - 1]
        };
        std::hint::black_box(peptides.iter().map(ends).fold(0, |all, ends| all ^ ends));
    }

    #[inline]
    fn letters(&self, peptide: Peptide) -> &'a [u8] {
        let sequence = self.proteome.sequence(peptide.occurrence.protein);
        &sequence[peptide.occurrence.start as usize..][..peptide.length()]
    }

    fn context(&self, peptide: Peptide) -> Context<'a> {
        let sequence = self.proteome.sequence(peptide.occurrence.protein);
        let start = peptide.occurrence.start as usize;
        let starts_protein = is_protein_start(sequence, start, self.settings.clip_methionine);
        let ends_protein = is_protein_end(sequence, start + peptide.length());
        Context {
            letters: self.letters(peptide),
            start: if starts_protein { Place::ProteinStart } else { Place::PeptideStart },
            end: if ends_protein { Place::ProteinEnd } else { Place::PeptideEnd },
        }
    }
}

#[cfg(test)]
mod naive;
#[cfg(test)]
mod tests;
