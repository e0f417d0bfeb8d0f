//! Turns the occurrences of one mass and length into distinct forms and their decoys.
//!
//! Spellings that swap I and L are one peptide. A form lists the occurrences that can have it, and
//! is spelled as the first of them. The outcome depends on the group alone.

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Form, FormRecord, Occurrence};

use super::SearchSpace;
use super::decoys::DecoyMaker;
use super::digest::{Peptide, fold_twins};
use super::forms::FormMaker;
use super::sites::Context;
use crate::proteome::Role;
use crate::settings::Decoys;

/// What an index holds. Peptides are distinct sequences with a form in the mass range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Counts {
    /// Supplied decoys included.
    pub proteins: u64,
    /// Decoys that the FASTA files supplied.
    pub decoy_proteins: u64,
    /// With I and L taken as one.
    pub target_peptides: u64,
    /// Generated and supplied.
    pub decoy_peptides: u64,
    /// Modified and unmodified.
    pub target_forms: u64,
    /// Generated and supplied.
    pub decoy_forms: u64,
    /// Targets for which no free permutation was found.
    pub targets_without_decoy: u64,
    /// Occurrences of peptides with B, X or Z.
    pub skipped_unknown_residue: u64,
}

impl Counts {
    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            proteins: self.proteins + other.proteins,
            decoy_proteins: self.decoy_proteins + other.decoy_proteins,
            target_peptides: self.target_peptides + other.target_peptides,
            decoy_peptides: self.decoy_peptides + other.decoy_peptides,
            target_forms: self.target_forms + other.target_forms,
            decoy_forms: self.decoy_forms + other.decoy_forms,
            targets_without_decoy: self.targets_without_decoy + other.targets_without_decoy,
            skipped_unknown_residue: self.skipped_unknown_residue + other.skipped_unknown_residue,
        }
    }

    /// Targets and decoys.
    pub fn forms(&self) -> u64 {
        self.target_forms + self.decoy_forms
    }
}

/// One thread's buffers.
pub(super) struct GroupExpander<'a> {
    space: &'a SearchSpace<'a>,
    forms: FormMaker<'a>,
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
        let forms = FormMaker::new(&space.sites, space.settings);
        let decoys = DecoyMaker::new(space.settings);
        let (counts, contexts, places, admitted, occurrences, decoy) = Default::default();
        Self { space, forms, decoys, counts, contexts, places, admitted, occurrences, decoy }
    }

    pub(super) fn expand(&mut self, group: &mut [Peptide], emit: &mut impl FnMut(FormRecord)) {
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

    fn expand_peptide(&mut self, same: &[Peptide], emit: &mut impl FnMut(FormRecord)) {
        let Self { space, forms, decoys, counts, contexts, places, .. } = self;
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
            forms.each(context, &mut |codes, mass| {
                let admits =
                    |other: usize| other == at || space.sites.admits(contexts[other], codes);
                if (0..at).any(admits) {
                    return;
                }
                admitted.clear();
                admitted.extend((0..contexts.len()).map(admits));
                occurrences.clear();
                occurrences.extend(places.iter().filter(|p| admitted[p.1]).map(|p| p.0));
                emit(FormRecord { mass, form: Form(codes), is_decoy, occurrences });
                if made == 0 && needs_decoy {
                    has_decoy = decoys.choose(context.letters);
                }
                if has_decoy {
                    decoys.permute(codes, decoy);
                    emit(FormRecord { mass, form: Form(decoy), is_decoy: true, occurrences });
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
