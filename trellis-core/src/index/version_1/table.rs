//! The peptide table of a mass bin, or of a share of a crowded one: its peptidoforms in order of mass.

use crate::chemistry::mass::MAX_PEPTIDE_LENGTH;
use crate::chemistry::{Alphabet, Occurrence, Peptidoform, PeptidoformRecord};
use crate::sections::{Malformed, Sections, span};

/// A view of a block of the peptide table. Each peptidoform is checked as it is read.
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    symbols: usize,
    masses: &'a [f64],
    occurrences: &'a [Occurrence],
    occurrence_starts: &'a [u32],
    code_starts: &'a [u32],
    decoys: &'a [u8],
    codes: &'a [u8],
}

impl<'a> Table<'a> {
    pub fn from_bytes(block: &'a [u8], symbols: usize) -> Result<Self, Malformed> {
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

    /// The modified peptide of a peptidoform.
    #[inline]
    pub fn peptidoform(&self, id: usize) -> Result<Peptidoform<'a>, Malformed> {
        let codes = span(self.codes, self.code_starts, id)?;
        let highest = codes.iter().fold(0, |highest, &code| code.max(highest));
        if (4..=MAX_PEPTIDE_LENGTH + 2).contains(&codes.len())
            && usize::from(highest) < self.symbols
        {
            Ok(Peptidoform(codes))
        } else {
            Err(Malformed("a peptidoform is not a peptide"))
        }
    }

    /// A peptidoform with its proteins.
    pub fn record(&self, id: usize) -> Result<PeptidoformRecord<'a>, Malformed> {
        Ok(PeptidoformRecord {
            peptidoform: self.peptidoform(id)?,
            occurrences: span(self.occurrences, self.occurrence_starts, id)?,
            is_decoy: self.decoys[id] != 0,
        })
    }

    /// The record of a peptidoform of this mass, if the table has it.
    pub fn find(
        &self,
        wanted: Peptidoform,
        mass: f64,
    ) -> Result<Option<PeptidoformRecord<'a>>, Malformed> {
        let mut low = self.masses.partition_point(|&other| other < mass);
        let mut high = self.masses.partition_point(|&other| other <= mass);
        while low < high {
            let middle = low.midpoint(high);
            match self.peptidoform(middle)?.cmp(&wanted) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Equal => return self.record(middle).map(Some),
                std::cmp::Ordering::Greater => high = middle,
            }
        }
        Ok(None)
    }

    /// Checks every record, and gives their number.
    pub fn verify(&self, alphabet: &Alphabet, proteins: u64) -> Result<u64, Malformed> {
        for (id, &mass) in self.masses.iter().enumerate() {
            let record = self.record(id)?;
            let known = record.occurrences.iter().all(|at| u64::from(at.protein) < proteins);
            if !known || mass != alphabet.mass(record.peptidoform) {
                return Err(Malformed("a peptidoform has the wrong mass or an unknown protein"));
            }
        }
        Ok(self.masses.len() as u64)
    }
}
