//! Turns the occurrences of one mass and length into distinct peptides, their lattices and their
//! decoys.
//!
//! Spellings that swap I and L are one peptide. A peptidoform lists the occurrences that can have
//! it, and is spelled as the first of them. The outcome depends on the group alone.

use trellis_core::chemistry::mass::fold_isomers;
use trellis_core::chemistry::{Occurrence, Peptidoform, PeptidoformRecord};
use trellis_core::index::SequenceEncoder;
use trellis_core::space::{Counts, Decoys};
use trellis_core::trellis::{Choice, Lattice};

use super::SearchSpace;
use super::decoys::DecoyMaker;
use super::digest::Peptide;
use super::lattices::{CodeCounts, Counted, LatticeMaker};
use super::peptidoforms::PeptidoformMaker;
use super::sites::Context;
use crate::buckets::Filler;
use crate::encode::push_lattice;
use crate::proteome::Role;

/// Where the lattices of a band go, and what has come of it so far.
pub(super) struct Output<'a> {
    pub bins: Filler<'a>,
    pub sequences: SequenceEncoder,
    pub counts: Counts,
    /// Of the targets.
    pub code_counts: CodeCounts,
}

/// The peptide in hand, and its decoy.
struct Pair {
    is_decoy: bool,
    needs_decoy: bool,
    has_decoy: bool,
    peptidoforms: u64,
}

/// One thread's buffers.
pub(super) struct GroupExpander<'a> {
    space: &'a SearchSpace<'a>,
    lattices: LatticeMaker<'a>,
    writer: PairWriter<'a>,
    /// The distinct contexts of a peptide, in order of first occurrence.
    contexts: Vec<Context<'a>>,
    /// Its occurrences, and for each its position in `contexts`.
    occurrences: Vec<Occurrence>,
    context_of: Vec<usize>,
}

struct PairWriter<'a> {
    output: Output<'a>,
    decoys: DecoyMaker,
    /// The decoy of the latest lattice.
    decoy_codes: Vec<u8>,
    decoy_choices: Vec<Choice>,
}

impl PairWriter<'_> {
    /// Writes a lattice of the peptide, and the same of its decoy.
    #[inline]
    fn write(&mut self, pair: &mut Pair, letters: &[u8], counted: Counted) {
        let Counted { lattice, mass_units, paths, .. } = counted;
        push_lattice(&mut self.output.bins, lattice, mass_units, paths);
        if !pair.is_decoy {
            counted.count_codes(&mut self.output.code_counts);
        }
        if pair.peptidoforms == 0 && pair.needs_decoy {
            pair.has_decoy = self.decoys.choose(letters);
        }
        if pair.has_decoy {
            self.decoys.permute(lattice, &mut self.decoy_codes, &mut self.decoy_choices);
            let decoy =
                Lattice { codes: &self.decoy_codes, choices: &self.decoy_choices, ..lattice };
            push_lattice(&mut self.output.bins, decoy, mass_units, paths);
        }
        pair.peptidoforms = pair.peptidoforms.saturating_add(paths);
    }
}

impl<'a> GroupExpander<'a> {
    pub(super) fn new(space: &'a SearchSpace<'a>, bins: Filler<'a>) -> Self {
        let (sequences, counts, decoy_codes, decoy_choices) = Default::default();
        let code_counts = vec![[0; 3]; space.alphabet().symbols().len()];
        let output = Output { bins, sequences, counts, code_counts };
        let writer = PairWriter {
            output,
            decoys: DecoyMaker::new(space.settings),
            decoy_codes,
            decoy_choices,
        };
        let (contexts, occurrences, context_of) = Default::default();
        let lattices = LatticeMaker::new(&space.sites, space.settings);
        Self { space, lattices, writer, contexts, occurrences, context_of }
    }

    pub(super) fn finish(self) -> Output<'a> {
        self.writer.output
    }

    pub(super) fn expand(&mut self, group: &mut [Peptide]) {
        let space = self.space;
        let compare = |a: &Peptide, b: &Peptide| {
            let folded =
                |peptide| space.letters(peptide).iter().map(|&letter| fold_isomers(letter));
            folded(*a).cmp(folded(*b))
        };
        group.sort_unstable_by(|a, b| compare(a, b).then(a.cmp(b)));
        let peptides = || group.chunk_by(|a, b| compare(a, b).is_eq());
        self.writer.decoys.start_group(peptides().map(|same| space.letters(same[0])));
        peptides().for_each(|same| self.expand_peptide(same));
    }

    fn expand_peptide(&mut self, same: &[Peptide]) {
        let Self { space, contexts, occurrences, context_of, .. } = self;
        let role = |peptide: &Peptide| space.proteome.role(peptide.occurrence.protein);
        let is_decoy = same.iter().all(|peptide| role(peptide) == Role::Decoy);
        let needs_decoy = space.settings.decoys != Decoys::None
            && !is_decoy
            && same.iter().all(|peptide| role(peptide) != Role::PairedTarget);
        let mut pair = Pair { is_decoy, needs_decoy, has_decoy: false, peptidoforms: 0 };

        contexts.clear();
        occurrences.clear();
        context_of.clear();
        for &peptide in same.iter().filter(|peptide| is_decoy || role(peptide) != Role::Decoy) {
            let context = space.context(peptide);
            let is_alike =
                |known: &Context| *known == context || space.sites.are_alike(*known, context);
            let known = contexts.iter().position(is_alike).unwrap_or(contexts.len());
            if known == contexts.len() {
                contexts.push(context);
            }
            occurrences.push(peptide.occurrence);
            context_of.push(known);
        }
        match self.contexts[..] {
            [context] => self.write_lattices(&mut pair, context),
            _ => self.write_one_by_one(&mut pair),
        }

        let (counts, exists) = (&mut self.writer.output.counts, u64::from(pair.peptidoforms > 0));
        if !is_decoy {
            counts.target_peptides += exists;
            counts.target_forms += pair.peptidoforms;
        }
        if is_decoy || pair.has_decoy {
            counts.decoy_peptides += exists;
            counts.decoy_forms += pair.peptidoforms;
        } else if needs_decoy {
            counts.targets_without_decoy += exists;
        }
    }

    fn write_lattices(&mut self, pair: &mut Pair, context: Context) {
        let Self { lattices, writer, occurrences, .. } = self;
        lattices.each(context, &mut |counted| writer.write(pair, context.letters, counted));
        let sequences = &mut writer.output.sequences;
        if pair.peptidoforms > 0 {
            sequences.add(context.letters.iter().copied(), pair.is_decoy, occurrences);
        }
        if pair.has_decoy {
            sequences.add(writer.decoys.letters().iter().copied(), true, occurrences);
        }
    }

    /// For the rare peptide whose occurrences allow different modifications: say one of them starts
    /// its protein, or has the L that a label needs where another has I.
    fn write_one_by_one(&mut self, pair: &mut Pair) {
        let Self { space, writer, contexts, .. } = self;
        let mut maker = PeptidoformMaker::new(&space.sites, space.settings);
        // The codes of each peptidoform and of its decoy, and its occurrences.
        let mut all: Vec<([Vec<u8>; 2], Vec<Occurrence>)> = Vec::new();
        for (at, &context) in contexts.iter().enumerate() {
            maker.each(context, &mut |codes, mass_units| {
                let admits =
                    |other: usize| other == at || space.sites.admits(contexts[other], codes);
                if !(0..at).any(admits) {
                    writer.write(pair, context.letters, Counted::single(codes, mass_units));
                    let admitted: Vec<bool> = (0..contexts.len()).map(admits).collect();
                    let own =
                        self.occurrences.iter().zip(&self.context_of).filter(|it| admitted[*it.1]);
                    all.push((
                        [codes.into(), writer.decoy_codes.clone()],
                        own.map(|it| *it.0).collect(),
                    ));
                }
            });
        }
        for (side, is_decoy) in [pair.is_decoy, true].into_iter().enumerate() {
            if [!all.is_empty(), pair.has_decoy][side] {
                let records = all.iter().map(|(codes, occurrences)| PeptidoformRecord {
                    peptidoform: Peptidoform(&codes[side]),
                    is_decoy,
                    occurrences,
                });
                writer
                    .output
                    .sequences
                    .add_peptidoforms(space.alphabet(), &records.collect::<Vec<_>>());
            }
        }
    }
}
