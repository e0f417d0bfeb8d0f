//! Enumerates the peptidoforms that proteins and settings define, in bounded memory.
//!
//! The proteins are digested once to count peptides by unmodified mass, then once for each slice
//! of that mass that fits in memory. Repeats and decoys of a peptide have its unmodified mass, so
//! no slice needs another, and the peptidoforms do not depend on where the slices end.

mod decoys;
mod digest;
mod groups;
mod peptidoforms;
mod sample;
mod sites;

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;
use trellis_core::chemistry::{Alphabet, Symbol, mass};

pub(crate) use digest::fold_twins;
use digest::{Digester, Peptide};
use groups::GroupExpander;
pub(crate) use sample::Extent;
use sites::{Context, SiteRules};

use crate::BuildError;
use crate::buckets::Buckets;
use crate::memory::{Budget, runs};
use crate::proteome::{Proteome, Role};
use trellis_core::space::{Counts, IndexSettings, Place, SettingsError};

/// Above the unmodified mass of the longest peptide of the heaviest residue.
const WHOLE_MASSES: usize = 240 * mass::MAX_PEPTIDE_LENGTH;
/// How many peptides a thread gathers before it takes a lock.
const GATHERED_PEPTIDES: usize = 4096;

pub(crate) struct SearchSpace<'a> {
    proteome: &'a Proteome,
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

    /// Puts every peptidoform in its bucket. `progress` hears of peptide occurrences done, and in
    /// all.
    pub(crate) fn enumerate(
        &self,
        buckets: &Buckets,
        budget: Budget,
        progress: &(dyn Fn(u64, u64) + Sync),
    ) -> Result<Counts, BuildError> {
        let (census, skipped_unknown_residue) = self.census();
        let proteins = 0..self.proteome.len();
        let decoys = proteins.clone().filter(|&protein| self.proteome.role(protein) == Role::Decoy);
        let mut counts = Counts {
            proteins: proteins.len() as u64,
            decoy_proteins: decoys.count() as u64,
            skipped_unknown_residue,
            ..Counts::default()
        };
        let bytes: Vec<u64> = census.iter().map(|n| n * size_of::<Peptide>() as u64).collect();
        let (done, total) = (AtomicU64::new(0), census.iter().sum());
        let largest = bytes.iter().copied().max().unwrap_or(0);
        budget.require(&[(budget.peptides(), largest)], "the peptides of one mass")?;
        for masses in runs(&bytes, budget.peptides().bytes()) {
            let mut peptides = self.slice(masses.clone(), census[masses].iter().sum());
            let expand = |groups: &mut [Peptide]| -> Result<Counts, BuildError> {
                let (mut expander, mut filler) = (GroupExpander::new(self), buckets.filler());
                for group in groups.chunk_by_mut(|a, b| a.key == b.key) {
                    expander.expand(group, &mut |record| filler.push(record));
                }
                filler.finish()?;
                progress(done.fetch_add(groups.len() as u64, Relaxed) + groups.len() as u64, total);
                Ok(expander.counts)
            };
            let by_mass = peptides.par_chunk_by_mut(|a, b| a.whole_mass() == b.whole_mass());
            let found = by_mass.map(expand).try_reduce(Counts::default, |a, b| Ok(a.plus(b)))?;
            counts = counts.plus(found);
        }
        Ok(counts)
    }

    /// Occurrences by whole unmodified mass, and how many have no mass.
    fn census(&self) -> (Vec<u64>, u64) {
        let empty = || (vec![0; WHOLE_MASSES], 0);
        let count = |(mut census, skipped): (Vec<u64>, u64), protein| {
            let tally = |peptide: Peptide| census[peptide.whole_mass()] += 1;
            let more =
                self.digester.digest(protein, self.proteome.sequence(protein), |_| true, tally);
            (census, skipped + more)
        };
        let proteins = (0..self.proteome.len()).into_par_iter().with_min_len(64);
        proteins.fold(empty, count).reduce(empty, |(mut census, skipped), (other, more)| {
            census.iter_mut().zip(other).for_each(|(sum, count)| *sum += count);
            (census, skipped + more)
        })
    }

    /// The `count` occurrences with these whole masses, sorted.
    fn slice(&self, masses: Range<usize>, count: u64) -> Vec<Peptide> {
        let all = Mutex::new(Vec::with_capacity(count as usize));
        let hand_over = |gathered: &mut Vec<Peptide>| {
            all.lock().expect("no holder of the lock panics").append(gathered);
        };
        let gather = |mut gathered: Vec<Peptide>, protein| {
            let keep = |peptide: Peptide| {
                if masses.contains(&peptide.whole_mass()) {
                    gathered.push(peptide);
                    if gathered.len() == GATHERED_PEPTIDES {
                        hand_over(&mut gathered);
                    }
                }
            };
            self.digester.digest(protein, self.proteome.sequence(protein), |_| true, keep);
            gathered
        };
        let leftovers = (0..self.proteome.len()).into_par_iter().fold(Vec::new, gather);
        leftovers.for_each(|mut gathered| hand_over(&mut gathered));
        let mut all = all.into_inner().expect("no holder of the lock panics");
        all.par_sort_unstable_by_key(|peptide| peptide.key);
        all
    }

    #[inline]
    fn letters(&self, peptide: Peptide) -> &'a [u8] {
        let sequence = self.proteome.sequence(peptide.occurrence.protein);
        &sequence[peptide.occurrence.start as usize..][..peptide.length()]
    }

    fn context(&self, peptide: Peptide) -> Context<'a> {
        let sequence = self.proteome.sequence(peptide.occurrence.protein);
        let start = peptide.occurrence.start as usize;
        let starts_protein = self.digester.is_protein_start(sequence, start);
        let ends_protein = digest::is_protein_end(sequence, start + peptide.length());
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
