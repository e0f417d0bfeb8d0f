//! The peptide table of one part: its peptidoforms in order of mass.

use std::ops::Range;

use crate::chemistry::mass::MAX_PEPTIDE_LENGTH;
use crate::chemistry::{Occurrence, Peptidoform, PeptidoformRecord};
use crate::sections::{Malformed, Sections, put, span};

/// A view of a block of the peptide table. Each peptidoform is checked as it is read.
#[derive(Clone, Copy, Debug)]
pub struct Peptidoforms<'a> {
    symbols: usize,
    masses: &'a [f64],
    occurrences: &'a [Occurrence],
    occurrence_starts: &'a [u32],
    code_starts: &'a [u32],
    decoys: &'a [u8],
    codes: &'a [u8],
}

impl<'a> Peptidoforms<'a> {
    pub(super) fn encode(records: &[PeptidoformRecord]) -> Vec<u8> {
        let (mut occurrences, mut codes) = (Vec::new(), Vec::new());
        let (mut occurrence_starts, mut code_starts) = (vec![0], vec![0]);
        for record in records {
            occurrences.extend_from_slice(record.occurrences);
            codes.extend_from_slice(record.peptidoform.0);
            occurrence_starts.push(occurrences.len() as u32);
            code_starts.push(codes.len() as u32);
        }
        let mut block = Vec::new();
        put(&mut block, &[records.len(), occurrences.len(), codes.len(), 0].map(|n| n as u32));
        put(&mut block, &records.iter().map(|record| record.mass).collect::<Vec<_>>());
        put(&mut block, &occurrences);
        put(&mut block, &occurrence_starts);
        put(&mut block, &code_starts);
        block.extend(records.iter().map(|record| u8::from(record.is_decoy)));
        put(&mut block, &codes);
        block
    }

    pub(super) fn from_bytes(block: &'a [u8], symbols: usize) -> Result<Self, Malformed> {
        let mut block = Sections(block);
        let [peptidoforms, occurrences, codes, _] = block.counts()?;
        Ok(Self {
            symbols,
            masses: block.array(peptidoforms)?,
            occurrences: block.array(occurrences)?,
            occurrence_starts: block.array(peptidoforms + 1)?,
            code_starts: block.array(peptidoforms + 1)?,
            decoys: block.array(peptidoforms)?,
            codes: block.array(codes)?,
        })
    }

    /// The mass of each peptidoform, ascending.
    pub fn masses(&self) -> &'a [f64] {
        self.masses
    }

    /// The peptidoforms with a mass from `low` to `high`, both included.
    pub fn between(&self, low: f64, high: f64) -> Range<usize> {
        match self.masses {
            [first, .., last] if low <= *first && *last <= high => 0..self.masses.len(),
            masses => {
                let start = masses.partition_point(|&mass| mass < low);
                start..masses.partition_point(|&mass| mass <= high).max(start)
            }
        }
    }

    /// The modified peptide of a peptidoform.
    #[inline]
    pub fn peptidoform(&self, id: usize) -> Result<Peptidoform<'a>, Malformed> {
        let codes = span(self.codes, self.code_starts, id)?;
        let highest = codes.iter().fold(0, |highest, &code| code.max(highest));
        if (3..=MAX_PEPTIDE_LENGTH + 2).contains(&codes.len())
            && usize::from(highest) < self.symbols
        {
            Ok(Peptidoform(codes))
        } else {
            Err(Malformed("a form is not a peptide"))
        }
    }

    /// A peptidoform with its origin.
    pub fn record(&self, id: usize) -> Result<PeptidoformRecord<'a>, Malformed> {
        Ok(PeptidoformRecord {
            peptidoform: self.peptidoform(id)?,
            occurrences: span(self.occurrences, self.occurrence_starts, id)?,
            mass: self.masses[id],
            is_decoy: self.decoys[id] != 0,
        })
    }
}
