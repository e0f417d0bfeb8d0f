//! A peptide-spectrum match.

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::mass::{self, ISOTOPE_STEP};
use trellis_core::chemistry::{Peptidoform, Shift};

use scoring::features::Features;
use scoring::{DripSummary, Localisation, Site};
use spectra::Ms1Evidence;

/// A peptidoform that a spectrum may show.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Psm {
    /// The position of its spectrum in [`super::Block::spectra`].
    pub spectrum: u32,
    /// The precursor's, from 1.
    pub charge: u8,
    /// The m/z that was searched at this charge.
    pub precursor_mz: f64,
    /// The number of peptidoforms in its precursor window.
    pub candidates: u64,
    /// The isotope error, of those searched, that leaves the smallest mass error.
    pub isotope_error: i8,
    /// The mass offset, likewise.
    pub mass_offset: f64,
    /// What offered its precursor.
    pub precursor_source: PrecursorSource,
    /// What MS1 scans say of its ion, if they were read.
    pub ms1: Option<Box<Ms1Evidence>>,
    /// Which of its spectrum's peptides it competes to be, from 1.
    pub peptide_number: u8,

    /// The peptidoform, over the alphabet of the index.
    pub codes: Box<[u8]>,
    /// The neutral mass of the peptidoform.
    pub mass: f64,
    /// Generated or supplied.
    pub is_decoy: bool,
    /// Ascending.
    pub origins: Box<[Origin]>,
    /// The other spellings, with I for L or L for I, that its proteins have, joined with `;`.
    pub other_spellings: Box<str>,
    /// If its mass shift could be that of residues: those before and after it in its first protein,
    /// joined with `.`.
    pub flanks: Box<str>,

    /// The value of the score that was searched with. Higher is better.
    pub search_score: f64,
    /// Computed whichever score was searched with.
    pub xcorr: f64,
    /// DRIP's alignment, whichever score was searched with.
    pub drip: DripSummary,
    /// What the rescorer and the pin file need, if either was asked for.
    pub features: Option<Box<Features>>,
    /// With `features`: DRIP's gradient, then Didea's if that is the score searched with.
    pub gradients: Box<[f32]>,
    /// Where its variable modifications and its mass shift sit. Format 1 did not record it.
    pub localisation: Option<Box<Localisation>>,

    /// What ranks PSMs and gives q-values: the rescorer's score, else `search_score`. Either is
    /// capped in a row that only fills `--top`.
    pub score: f64,
    /// From 1, within its spectrum and charge.
    pub rank: u32,
    /// Within its class. Only a winner has this and what follows, and only if the
    /// decoys allow an FDR.
    pub q_value: Option<f64>,
    /// The posterior error probability.
    pub error_probability: Option<f64>,
    /// Among the winners of all classes.
    pub pooled_q_value: Option<f64>,
    /// The position of its class among those of the search.
    pub fdr_class: Option<u32>,
}

/// What offered a precursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum PrecursorSource {
    /// The MS2 record.
    File,
    /// An isotope envelope of an MS1 scan.
    Ms1,
    /// Nothing but the isolation window.
    Window,
}

impl PrecursorSource {
    /// As in the `precursor_source` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Ms1 => "ms1",
            Self::Window => "window",
        }
    }
}

/// A place in a protein. A generated decoy has the places of its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    /// A key of [`super::Results::proteins`].
    pub protein: u32,
    /// The offset of the first residue, from 0.
    pub start: u32,
    /// The residue before the peptide, or `-` at an end of the protein.
    pub before: u8,
    /// The residue after it, likewise.
    pub after: u8,
    /// Which of [`Psm::other_spellings`] the protein has, from 1, or 0 for the PSM's own.
    pub spelling: u16,
}

impl Psm {
    /// A view of `codes`.
    pub fn peptidoform(&self) -> Peptidoform<'_> {
        Peptidoform(&self.codes)
    }

    /// Whether it has features, and may win.
    pub fn is_eligible(&self) -> bool {
        self.features.as_ref().is_some_and(|it| it.is_eligible)
    }

    /// The fixed score of its features, if it is eligible to win.
    pub fn fixed_score(&self) -> Option<f32> {
        self.features.as_ref().filter(|_| self.is_eligible()).map(|it| it.fixed_score())
    }

    /// The observed neutral mass.
    pub fn observed_mass(&self) -> f64 {
        mass::neutral(self.precursor_mz, self.charge)
    }

    /// Observed minus peptide mass in Da, after the isotope error is taken off.
    pub fn mass_shift(&self) -> f64 {
        self.observed_mass() - self.mass - f64::from(self.isotope_error) * ISOTOPE_STEP
    }

    /// What the offset leaves of [`Self::mass_shift`], relative to the peptide's mass.
    pub fn error_ppm(&self) -> f64 {
        (self.mass_shift() - self.mass_offset) / self.mass * 1e6
    }

    /// The mass shift on its likeliest residue, if the fragments carry it.
    pub fn shift(&self) -> Option<Shift> {
        self.localisation.as_ref()?.shift
    }

    /// The residues, from 1, that suit that shift best.
    pub fn shift_sites(&self) -> &[u8] {
        self.localisation.as_ref().map_or(&[], |it| &it.shift_sites)
    }

    /// Each place that a variable modification of it may have, in order.
    pub fn sites(&self) -> &[Site] {
        self.localisation.as_ref().map_or(&[], |it| &it.sites)
    }
}
