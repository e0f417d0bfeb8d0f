//! A spectrum with DRIP's alignment to a peptide: what the report and `trellis explain` draw.

use trellis_core::chemistry::{Fragmentation, Fragmenter, Ion, Resolution};

use crate::results::{Models, Psm, Results};
use crate::scoring::{Drip, Query};
use crate::search::prepare_peaks;
use crate::spectra::{Peak, Precursor};

/// What the alignment made of a peak.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// Too weak to take part.
    Unscored,
    Inserted,
    Matched(Ion),
}

pub(super) struct Annotation {
    /// The peaks that were searched, ascending.
    pub peaks: Vec<(Peak, Role)>,
    /// The ions that no peak matches, ascending.
    pub deleted: Vec<Ion>,
}

impl Annotation {
    pub fn matches(&self) -> impl Iterator<Item = (Peak, Ion)> + Clone {
        self.peaks.iter().filter_map(|&(peak, role)| match role {
            Role::Matched(ion) => Some((peak, ion)),
            _ => None,
        })
    }

    pub fn base_intensity(&self) -> f32 {
        self.peaks.iter().map(|(peak, _)| peak.intensity).fold(f32::MIN_POSITIVE, f32::max)
    }
}

/// The error of a match: in ppm at high resolution, and in Th at low.
pub(super) fn fragment_error(peak: Peak, ion: Ion, resolution: Resolution) -> f64 {
    let error_th = f64::from(peak.mz) - ion.mz;
    if resolution == Resolution::High { error_th / ion.mz * 1e6 } else { error_th }
}

/// Aligns PSMs again, exactly as their search did.
pub(super) struct Annotator<'a> {
    results: &'a Results,
    models: Models,
}

impl<'a> Annotator<'a> {
    pub fn new(results: &'a Results) -> Self {
        Self { results, models: results.run.models() }
    }

    /// `peaks` are those of the PSM's spectrum, as read.
    pub fn annotate(&self, psm: &Psm, peaks: &[Peak]) -> Annotation {
        let (run, spectrum) = (&self.results.run, self.results.spectrum(psm));
        let precursor = Precursor { mz: psm.precursor_mz, charge: psm.charge };
        let how = Fragmentation::new(spectrum.resolution, spectrum.series, psm.charge);
        let peaks = prepare_peaks(peaks, precursor, how, &run.settings);
        let model = self.models.of(how.resolution);
        let mut drip = Drip::new(&model.drip, &Query::new(&peaks, precursor, how));
        let mut fragmenter = Fragmenter::new(&run.index.alphabet);
        let alignment = drip.align(&mut fragmenter, psm.form());

        let mut peaks: Vec<_> = peaks.iter().map(|&peak| (peak, Role::Unscored)).collect();
        drip.frame_peaks().for_each(|at| peaks[at].1 = Role::Inserted);
        alignment.matches.iter().for_each(|found| peaks[found.peak].1 = Role::Matched(found.ion));
        Annotation { peaks, deleted: drip.deleted_ions(&mut fragmenter, psm.form(), &alignment) }
    }
}

/// Each sampled spectrum's position in [`Results::spectra`] and its peaks, in a random order.
pub(super) fn sampled(results: &Results) -> impl Iterator<Item = (usize, &[Peak])> {
    results.sample.spectra.iter().filter_map(|sampled| {
        let key = (sampled.file, sampled.index);
        let at = results.spectra.binary_search_by_key(&key, |it| (it.file, it.index)).ok()?;
        Some((at, sampled.peaks.as_slice()))
    })
}
