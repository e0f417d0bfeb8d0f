//! The rows of the tables. Memory holds the intensities of the ions and of the protein groups, and
//! those of the other rows are combined when they are asked for.

use super::{SiteQuantity, maxlfq};
use crate::Intensities;
use crate::admitted::Ion;

/// Quantities by sample. Only targets have rows, best first.
#[derive(Debug, Default)]
pub struct Tables {
    /// See [`Self::of_precursor`].
    pub precursors: Vec<PrecursorQuantity>,
    /// See [`Self::of_peptides`].
    pub peptides: Vec<PeptideQuantity>,
    /// Normalised.
    pub proteins: Vec<ProteinQuantity>,
    /// In order of group and position.
    pub sites: Vec<SiteQuantity>,
    /// What normalisation multiplies each sample by.
    pub factors: Vec<f64>,
    /// Ascending, and without those factors.
    pub(super) ions: Vec<(Ion, Intensities)>,
    pub(super) is_label_free: bool,
}

/// A peptidoform at one charge.
#[derive(Debug)]
pub struct PrecursorQuantity {
    /// A position in [`confidence::Identifications::peptides`].
    pub peptide: usize,
    /// From 1.
    pub charge: u8,
    /// As in [`PeptideQuantity`].
    pub group: Option<usize>,
}

/// A peptidoform.
#[derive(Debug)]
pub struct PeptideQuantity {
    /// A position in [`confidence::Identifications::peptides`].
    pub peptide: usize,
    /// The position in [`confidence::Identifications::proteins`] of the group that it counts for, if any.
    pub group: Option<usize>,
}

/// A protein group.
#[derive(Debug)]
pub struct ProteinQuantity {
    /// A position in [`confidence::Identifications::proteins`].
    pub group: usize,
    /// How many peptidoforms its quantities come from.
    pub peptides: usize,
    /// By sample.
    pub intensities: Intensities,
}

impl Tables {
    /// Its intensity in each sample, not normalised.
    pub fn of_precursor(&self, precursor: &PrecursorQuantity) -> Intensities {
        let own = self.ions_of(precursor.peptide).filter(|it| it.0.charge == precursor.charge);
        Intensities::sum(&Vec::from_iter(own.map(|it| &it.1)), self.factors.len())
    }

    /// The normalised intensities of one peptide, or of those of a site or a protein group.
    pub fn of_peptides(&self, peptides: &[usize]) -> Intensities {
        let ions = peptides.iter().flat_map(|&peptide| self.ions_of(peptide));
        let mut rows = Vec::from_iter(ions.map(|it| it.1.clone()));
        rows.iter_mut().for_each(|row| row.scale(&self.factors));
        let combine = if self.is_label_free { maxlfq::profile } else { Intensities::sum };
        combine(&Vec::from_iter(&rows), self.factors.len())
    }

    fn ions_of(&self, peptide: usize) -> impl Iterator<Item = &(Ion, Intensities)> {
        let from = self.ions.partition_point(|it| it.0.peptide < peptide);
        self.ions[from..].iter().take_while(move |it| it.0.peptide == peptide)
    }
}
