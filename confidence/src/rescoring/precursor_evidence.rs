//! The features of where a candidate's precursor came from, and of what MS1 scans say of it.
//!
//! Each is 0 for a perfect precursor, and so is each where there are no MS1 scans.

use psms::{PrecursorSource, Psm};
use scoring::features::ln;
use spectra::Ms1Evidence;

use super::row::{Feature, Row};

/// An ion with a smaller share of its window is as good as absent.
const LEAST_PURITY: f32 = 0.01;

#[derive(Clone, Copy, Default)]
pub(crate) struct PrecursorEvidence<'a> {
    ms1: Option<&'a Ms1Evidence>,
    is_other: bool,
    is_further: bool,
}

impl<'a> PrecursorEvidence<'a> {
    pub fn of(psm: &'a Psm) -> Self {
        Self {
            ms1: psm.ms1.as_deref(),
            is_other: psm.precursor_source != PrecursorSource::File,
            is_further: psm.peptide_number > 1,
        }
    }

    pub(super) fn describe(self, row: &mut Row) {
        row.flag(Feature::OtherPrecursor, self.is_other);
        row.flag(Feature::FurtherPeptide, self.is_further);
        let Some(ms1) = self.ms1 else { return };
        let misfit = |fit: f32| (1.0 - fit).max(0.0).sqrt();
        row.set(Feature::EnvelopeMisfit, misfit(ms1.fit));
        row.set(Feature::EarlierEnvelopeMisfit, misfit(ms1.earlier_fit));
        row.set(Feature::LnPurity, ln(ms1.purity.max(LEAST_PURITY)));
        row.set(Feature::LnMs1Error, ln(1.0 + ms1.error_ppm.abs()));
    }
}
