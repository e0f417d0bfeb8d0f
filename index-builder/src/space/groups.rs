//! Turns the occurrences of one mass and length into distinct peptidoforms and their decoys.
//!
//! Spellings that swap I and L are one peptide. A peptidoform lists the occurrences that can have
//! it, and is spelled as the first of them. The outcome depends on the group alone.

use trellis_core::chemistry::{Occurrence, Peptidoform, PeptidoformRecord};

use super::SearchSpace;
use super::decoys::DecoyMaker;
use super::digest::{Peptide, fold_twins};
use super::peptidoforms::PeptidoformMaker;
use super::sites::Context;
use crate::proteome::Role;
use trellis_core::space::{Counts, Decoys};

/// One thread's buffers.
pub(super) struct GroupExpander<'a> {
    space: &'a SearchSpace<'a>,
    peptidoforms: PeptidoformMaker<'a>,
    decoys: DecoyMaker,
    pub(super) counts: Counts,
    /// The distinct contexts of a peptide, in order of first occurrence.
    contexts: Vec<Context<'a>>,
    /// Its occurrences, each with its position in `contexts`.
    places: Vec<(Occurrence, usize)>,
    admitted: Vec<bool>,
    occurrences: Vec<Occurrence>,
    decoy: Vec<u8>,
}

impl<'a> GroupExpander<'a> {
    pub(super) fn new(space: &'a SearchSpace<'a>) -> Self {
        let peptidoforms = PeptidoformMaker::new(&space.sites, space.settings);
        let decoys = DecoyMaker::new(space.settings);
        let (counts, contexts, places, admitted, occurrences, decoy) = Default::default();
        Self { space, peptidoforms, decoys, counts, contexts, places, admitted, occurrences, decoy }
    }

    pub(super) fn expand(
        &mut self,
        group: &mut [Peptide],
        emit: &mut impl FnMut(PeptidoformRecord),
    ) {
        let space = self.space;
        let compare = |a: &Peptide, b: &Peptide| {
            let folded = |peptide| space.letters(peptide).iter().map(|&letter| fold_twins(letter));
            folded(*a).cmp(folded(*b))
        };
        group.sort_unstable_by(|a, b| compare(a, b).then(a.cmp(b)));
        let peptides = || group.chunk_by(|a, b| compare(a, b).is_eq());
        self.decoys.start_group(peptides().map(|same| space.letters(same[0])));
        peptides().for_each(|same| self.expand_peptide(same, emit));
    }

    fn expand_peptide(&mut self, same: &[Peptide], emit: &mut impl FnMut(PeptidoformRecord)) {
        let Self { space, peptidoforms, decoys, counts, contexts, places, .. } = self;
        let Self { admitted, occurrences, decoy, .. } = self;
        let role = |peptide: &Peptide| space.proteome.role(peptide.occurrence.protein);
        let is_decoy = same.iter().all(|peptide| role(peptide) == Role::Decoy);
        let needs_decoy = space.settings.decoys != Decoys::None
            && !is_decoy
            && same.iter().all(|peptide| role(peptide) != Role::PairedTarget);

        contexts.clear();
        places.clear();
        for &peptide in same.iter().filter(|peptide| is_decoy || role(peptide) != Role::Decoy) {
            let context = space.context(peptide);
            let known = contexts.iter().take_while(|&&known| known != context).count();
            if known == contexts.len() {
                contexts.push(context);
            }
            places.push((peptide.occurrence, known));
        }

        let (mut made, mut has_decoy) = (0, false);
        for (at, &context) in contexts.iter().enumerate() {
            peptidoforms.each(context, &mut |codes, mass| {
                let admits =
                    |other: usize| other == at || space.sites.admits(contexts[other], codes);
                if (0..at).any(admits) {
                    return;
                }
                admitted.clear();
                admitted.extend((0..contexts.len()).map(admits));
                occurrences.clear();
                occurrences.extend(places.iter().filter(|p| admitted[p.1]).map(|p| p.0));
                emit(PeptidoformRecord {
                    mass,
                    peptidoform: Peptidoform(codes),
                    is_decoy,
                    occurrences,
                });
                if made == 0 && needs_decoy {
                    has_decoy = decoys.choose(context.letters);
                }
                if has_decoy {
                    decoys.permute(codes, decoy);
                    emit(PeptidoformRecord {
                        mass,
                        peptidoform: Peptidoform(decoy),
                        is_decoy: true,
                        occurrences,
                    });
                }
                made += 1;
            });
        }

        let exists = u64::from(made > 0);
        if !is_decoy {
            counts.target_peptides += exists;
            counts.target_forms += made;
        }
        if is_decoy || has_decoy {
            counts.decoy_peptides += exists;
            counts.decoy_forms += made;
        } else if needs_decoy {
            counts.targets_without_decoy += exists;
        }
    }
}
