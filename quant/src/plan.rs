//! The settings of quantification, with their tables read and checked.

use std::path::Path;

use search_settings::{Quantify, SearchSettings};

use crate::QuantError;
use crate::design::Design;
use crate::isobaric::{Channel, Impurities, channels};
use crate::label_free::MOST_TIMES;
use crate::roll_up::MOST_PRECURSORS;

/// What a precursor takes in the tables, and for each sample, and for each time that aligns it.
const PRECURSOR_BYTES: usize = 200;
const SAMPLE_BYTES: usize = 4;
const TIME_BYTES: usize = 16;
/// What label-free normalisation takes for each sample of the precursors that it goes by.
const RATIO_BYTES: usize = 16;

/// What to quantify, and how.
#[derive(Debug)]
pub struct Plan {
    pub(crate) method: Quantify,
    /// None for label-free runs.
    pub(crate) channels: Vec<Channel>,
    pub(crate) design: Design,
    pub(crate) impurities: Option<Impurities>,
    pub(crate) fdr: f64,
    pub(crate) transfer_fdr: f64,
    pub(crate) min_purity: f64,
    pub(crate) normalise: bool,
}

impl Plan {
    /// Nothing if quantification is off. `settings` are resolved, and `files` are in the order of
    /// the search.
    pub fn new(settings: &SearchSettings, files: &[String]) -> Result<Option<Self>, QuantError> {
        if settings.quantify.is_off() {
            return Ok(None);
        }
        let channels = channels(settings.quantify);
        let mistake = |path: &Path, cause| QuantError::Table { path: path.into(), cause };
        let design = match &settings.design {
            Some(path) => Design::read(path, &channels, files).map_err(|it| mistake(path, it))?,
            None => Design::one_sample_each(&channels, files),
        };
        let impurities = (settings.impurities.as_deref())
            .map(|path| Impurities::read(path, &channels).map_err(|cause| mistake(path, cause)));
        Ok(Some(Self {
            method: settings.quantify,
            impurities: impurities.transpose()?,
            channels,
            design,
            fdr: settings.quantify_fdr.unwrap_or(confidence::FDR),
            transfer_fdr: settings.transfer_fdr.unwrap_or(0.0),
            min_purity: settings.min_purity.unwrap_or(0.0),
            normalise: settings.normalise.unwrap_or(true),
        }))
    }

    /// About how much memory the quantities of so many peptides take.
    pub(crate) fn bytes_for(&self, peptides: usize) -> u64 {
        let Design { files, samples, .. } = &self.design;
        // Further charges and the protein groups add about half.
        let (rows, runs) = (3 * peptides / 2, if self.is_label_free() { files.len() } else { 0 });
        // Label-free fractions are kept apart, summed, and copied to be levelled.
        let copies = if runs > samples.len() { 3 } else { 1 };
        let intensities = copies * SAMPLE_BYTES * samples.len();
        let each = PRECURSOR_BYTES + intensities + TIME_BYTES * runs.min(MOST_TIMES);
        let ratios = if self.is_label_free() && self.normalise { samples.len() } else { 0 };
        (rows * each + RATIO_BYTES * ratios * rows.min(MOST_PRECURSORS)) as u64
    }

    pub(crate) fn is_label_free(&self) -> bool {
        self.method == Quantify::LabelFree
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_estimate_follows_samples_times_precursors() {
        let megabytes = |quantify, files: usize, normalise| {
            let settings = SearchSettings { quantify, normalise, ..SearchSettings::default() };
            let files = Vec::from_iter((0..files).map(|at| format!("{at}.mzML")));
            Plan::new(&settings, &files).unwrap().unwrap().bytes_for(100_000) / 1_000_000
        };
        // 150,000 rows of 1,000 samples take 600 MB.
        assert_eq!(megabytes(Quantify::Tmt10, 100, None), 630);
        assert_eq!(megabytes(Quantify::LabelFree, 1000, Some(false)), 783);
        assert_eq!(megabytes(Quantify::LabelFree, 1000, None), 863);
    }
}
