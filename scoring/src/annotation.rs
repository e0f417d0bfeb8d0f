//! A spectrum with DRIP's alignment to a peptide: what the report and `trellis explain` draw.

use spectra::Peak;
use trellis_core::chemistry::{Alphabet, Fragmenter, Ion, Peptidoform, Resolution, Shift};

use crate::Model;
use crate::scores::{Drip, Query};

/// What the alignment made of a peak.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Too weak to take part.
    Unscored,
    /// Explained by no ion.
    Inserted,
    /// Explained by this ion.
    Matched(Ion),
}

/// The peaks and ions of one PSM.
pub struct Annotation {
    /// The peaks that were searched, ascending.
    pub peaks: Vec<(Peak, Role)>,
    /// The ions that no peak matches, ascending.
    pub deleted: Vec<Ion>,
}

impl Annotation {
    /// Each matched peak with its ion.
    pub fn matches(&self) -> impl Iterator<Item = (Peak, Ion)> + Clone {
        self.peaks.iter().filter_map(|&(peak, role)| match role {
            Role::Matched(ion) => Some((peak, ion)),
            _ => None,
        })
    }

    /// The intensity of the strongest peak.
    pub fn base_intensity(&self) -> f32 {
        self.peaks.iter().map(|(peak, _)| peak.intensity).fold(f32::MIN_POSITIVE, f32::max)
    }
}

/// The error of a match: in ppm at high resolution, and in Th at low.
pub fn fragment_error(peak: Peak, ion: Ion, resolution: Resolution) -> f64 {
    let error_th = f64::from(peak.mz) - ion.mz;
    if resolution == Resolution::High { error_th / ion.mz * 1e6 } else { error_th }
}

/// Aligns a peptidoform to a query, exactly as a search with `model` does.
pub fn annotate(
    model: &Model,
    alphabet: &Alphabet,
    query: &Query,
    peptidoform: Peptidoform,
    shift: Option<Shift>,
) -> Annotation {
    let mut drip = Drip::new(&model.drip, query);
    let (alignment, deleted) = Fragmenter::new(alphabet).with_shift(shift, |fragmenter| {
        let alignment = drip.align(fragmenter, peptidoform);
        let deleted = drip.deleted_ions(fragmenter, peptidoform, &alignment);
        (alignment, deleted)
    });
    let mut peaks: Vec<_> = query.peaks.iter().map(|&peak| (peak, Role::Unscored)).collect();
    drip.frame_peaks().for_each(|at| peaks[at].1 = Role::Inserted);
    alignment.matches.iter().for_each(|found| peaks[found.peak].1 = Role::Matched(found.ion));
    Annotation { peaks, deleted }
}
