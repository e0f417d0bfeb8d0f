//! The settings that decide the results of a search. Their keys are the names of the flags.

mod choices;
mod file;
mod fragment_tolerance;
mod memory_limit;
mod precursors;
mod quantification;
mod shard;
mod shifts;
mod tolerance;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use trellis_core::viterbi::Width;

pub use self::choices::{BeamWidth, EngineChoice, Format, Fragments, Ions, Score, ShiftedIons};
pub use self::file::SearchFile;
pub use self::fragment_tolerance::FragmentTolerance;
pub use self::memory_limit::MemoryLimit;
pub use self::precursors::Precursors;
pub use self::quantification::Quantify;
pub use self::shard::Shard;
pub use self::tolerance::Tolerance;

/// The most rows that a spectrum and charge may have.
const MAX_TOP: u32 = 10_000;

/// What to search for, and how.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SearchSettings {
    /// The score that ranks the candidates.
    pub score: Score,
    /// The precursor window.
    pub precursor_tolerance: Tolerance,
    /// How many isotope peaks above the monoisotopic one the precursor may be. Empty stands for
    /// the default until the settings are resolved.
    pub isotope_errors: Vec<i8>,
    /// The resolution of the fragments.
    pub fragments: Fragments,
    /// The ion series.
    pub ions: Ions,
    /// The rows to report for each spectrum and charge.
    pub top: u32,
    /// Whether to rank a shortlist with the semi-supervised rescorer.
    pub rescore: bool,
    /// How candidates are searched.
    pub engine: EngineChoice,
    /// The width of the beam.
    pub beam: BeamWidth,
    /// The charges to try where a file gives none.
    pub unknown_charges: Vec<u8>,
    /// Spectra with fewer peaks are skipped.
    pub min_peaks: u32,
    /// Whether to drop the peaks around the precursor.
    pub remove_precursor: bool,
    /// Whether to drop isotope peaks.
    pub deisotope: bool,
    /// What to quantify. The settings below it get their defaults where it uses them.
    #[serde(skip_serializing_if = "Quantify::is_off")]
    pub quantify: Quantify,
    /// The table of samples, fractions and channels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design: Option<PathBuf>,
    /// The table of the labels' isotopic impurities.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub impurities: Option<PathBuf>,
    /// The FDR that admits a PSM, peptide or protein group to quantification.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quantify_fdr: Option<f64>,
    /// The FDR that admits a transfer between label-free runs. 0 makes none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transfer_fdr: Option<f64>,
    /// The precursor purity that admits a scan of reporter ions to the quantities.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_purity: Option<f64>,
    /// Whether to scale the samples to a common level.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub normalise: Option<bool>,
    /// The shifts in Da at which the precursor window is searched. Empty stands for 0 alone.
    pub mass_offsets: Vec<f64>,
    /// Whether fragments may carry the mass shift.
    pub shifted_ions: ShiftedIons,
    /// Where precursor masses come from.
    pub precursors: Precursors,
    /// The most peptides that a spectrum is given, each with a q-value.
    pub peptides_per_spectrum: u8,
    /// How near a peak must be to an ion, for rescoring and sites.
    pub fragment_tolerance: FragmentTolerance,
    /// The most memory to take, if not the default. It changes no row.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory_limit: Option<MemoryLimit>,
}

impl Default for SearchSettings {
    fn default() -> Self {
        Self {
            score: Score::Xcorr,
            precursor_tolerance: Tolerance::DEFAULT,
            isotope_errors: Vec::new(),
            fragments: Fragments::Auto,
            ions: Ions::Auto,
            top: 1,
            rescore: true,
            engine: EngineChoice::Auto,
            beam: BeamWidth(Width::Exact),
            unknown_charges: vec![2, 3, 4],
            min_peaks: 1,
            remove_precursor: false,
            deisotope: false,
            quantify: Quantify::Off,
            design: None,
            impurities: None,
            quantify_fdr: None,
            transfer_fdr: None,
            min_purity: None,
            normalise: None,
            mass_offsets: Vec::new(),
            shifted_ions: ShiftedIons::Auto,
            precursors: Precursors::Auto,
            peptides_per_spectrum: 1,
            fragment_tolerance: FragmentTolerance::Auto,
            memory_limit: None,
        }
    }
}

impl SearchSettings {
    /// Fills in the defaults that depend on other settings, and refuses what cannot be meant.
    pub fn resolve(mut self) -> Result<Self, String> {
        if self.isotope_errors.is_empty() {
            self.isotope_errors = self.precursor_tolerance.default_isotope_errors().into();
        }
        self.isotope_errors.sort_unstable();
        self.isotope_errors.dedup();
        self.unknown_charges.sort_unstable();
        self.unknown_charges.dedup();
        if !(1..=MAX_TOP).contains(&self.top) {
            return Err(format!("top is {}, and must be from 1 to {MAX_TOP}", self.top));
        }
        if self.unknown_charges.first().is_none_or(|&charge| charge == 0) {
            return Err("unknown-charges must list charges from 1, such as 2,3,4".into());
        }
        if self.engine == EngineChoice::Direct && self.beam.0 != Width::Exact {
            return Err("the direct engine has no beam: leave out either beam or engine".into());
        }
        if self.engine == EngineChoice::Trellis && self.score == Score::XcorrPValue {
            return Err(
                "xcorr-pvalue scores every candidate and uses no trellis: leave out engine".into(),
            );
        }
        self.fragment_tolerance.check()?;
        self.check_precursors()?;
        self.resolve_quantification()?;
        self.resolve_shifts()
    }
}
