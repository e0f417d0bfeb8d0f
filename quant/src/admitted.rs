//! The identifications that are quantified.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use confidence::{Identifications, Winner};
use psms::{Block, Match};
use serde::{Deserialize, Serialize};

/// In an open search, a PSM with a larger shift is some other species than its peptide.
const SHIFTED_DA: f64 = 0.1;

/// A precursor as it is measured: FAIMS voltages let through different shares of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Ion {
    /// A position in [`Identifications::peptides`].
    pub peptide: usize,
    pub charge: u8,
    pub voltage: Voltage,
}

impl Ion {
    /// Whether two differ at most in their voltage.
    pub fn same_precursor(a: &Self, b: &Self) -> bool {
        (a.peptide, a.charge) == (b.peptide, b.charge)
    }
}

/// A FAIMS compensation voltage in tenths of a volt, if there is one.
pub(crate) type Voltage = Option<i32>;

/// The target PSMs that pass the FDR and whose peptides do. They are read from the store when they
/// are needed.
pub(crate) struct Admitted<'a> {
    found: &'a Identifications,
    /// For each of [`Identifications::winners`].
    is_admitted: Vec<bool>,
    /// How many winners come before each block.
    starts: Vec<usize>,
}

impl<'a> Admitted<'a> {
    pub fn of(found: &'a Identifications, fdr: f64, notes: &mut Vec<String>) -> Self {
        let passes =
            |it: &Winner| it.is_accepted(fdr) && found.peptides[it.peptide as usize].q_value <= fdr;
        let is_shifted = |it: &Winner| found.shifts.is_some() && it.mass_shift.abs() > SHIFTED_DA;
        let is_admitted =
            Vec::from_iter(found.winners.iter().map(|it| passes(it) && !is_shifted(it)));
        let shifted = found.winners.iter().filter(|it| passes(it) && is_shifted(it)).count();
        if shifted > 0 {
            notes.push(format!("{shifted} PSMs with a mass shift are not quantified"));
        }
        let admitted = Self { found, is_admitted, starts: found.results.matches.winners_before() };
        if !found.has_fdr {
            notes.push("without q-values, no peptide is quantified".into());
        } else if admitted.is_empty() {
            notes.push(format!(
                "no peptide passes an FDR of {fdr}, so none is quantified. A small search needs a \
                 higher one, such as --quantify-fdr 0.05"
            ));
        }
        admitted
    }

    /// Whether no file has one.
    pub fn is_empty(&self) -> bool {
        !self.is_admitted.contains(&true)
    }

    /// The position in [`Identifications::peptides`] of each peptide that has one, ascending.
    pub fn peptides(&self) -> Vec<usize> {
        let mut has_one = vec![false; self.found.peptides.len()];
        let admitted = self.found.winners.iter().zip(&self.is_admitted).filter(|it| *it.1);
        admitted.for_each(|(winner, _)| has_one[winner.peptide as usize] = true);
        (0..has_one.len()).filter(|&at| has_one[at]).collect()
    }

    /// Gives `take` each in order of file and spectrum, with its peptide's position in
    /// [`Identifications::peptides`].
    pub fn each(&self, mut take: impl FnMut(Match, usize) + Send) -> io::Result<()> {
        self.by_block(self.found.results.matches.blocks(), |some| {
            some.into_iter().for_each(|(matched, peptide)| take(matched, peptide))
        })
    }

    /// The same for one file, with those of one spectrum together.
    pub fn by_spectrum(
        &self,
        file: u32,
        mut take: impl FnMut(&[(Match, usize)]) + Send,
    ) -> io::Result<()> {
        self.by_block(self.found.results.matches.blocks_of(file), |some| {
            some.chunk_by(|a, b| a.0.spectrum.index == b.0.spectrum.index).for_each(&mut take);
        })
    }

    /// Those of one file.
    pub fn of_file(&self, file: u32) -> io::Result<Vec<(Match, usize)>> {
        let (blocks, mut all) = (self.found.results.matches.blocks_of(file), Vec::new());
        self.by_block(blocks, |some| all.extend(some))?;
        Ok(all)
    }

    fn by_block(
        &self,
        blocks: Range<usize>,
        mut take: impl FnMut(Vec<(Match, usize)>) + Send,
    ) -> io::Result<()> {
        let admitted = |block_at: usize, block: Cow<Block>| -> Vec<_> {
            let winners = (self.starts[block_at]..).zip(block.winners());
            let admitted = winners.filter(|&(at, _)| self.is_admitted[at]);
            admitted
                .map(|(at, psm)| (block.detach(psm), self.found.winners[at].peptide as usize))
                .collect()
        };
        self.found.results.matches.scan(blocks, admitted, |some| {
            take(some);
            Ok(())
        })
    }
}
