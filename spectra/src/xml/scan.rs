//! An XML record whose peaks are still encoded.

use super::array::{Array, Inflater};
use crate::draft::Draft;
use crate::error::{Cause, Excerpt, Position};
use crate::instrument::{self, Filter};
use crate::{Peak, Skip, centroid, limits, peaks};

#[derive(Default)]
pub(crate) struct Scan {
    pub(super) draft: Draft,
    /// If the file says.
    pub(super) is_centroided: Option<bool>,
    pub(super) filter: Filter,
    /// A time that counts only if the scan has no start time.
    pub(super) fallback_seconds: Option<f64>,
    /// The number of peaks that the record announces.
    pub(super) declared_peaks: Option<u64>,
    pub(super) mz: Option<Array>,
    pub(super) intensity: Option<Array>,
    /// m/z and intensity in turn, as in mzXML.
    pub(super) pairs: Option<Array>,
}

impl Scan {
    pub(super) fn needs_peaks(&self) -> bool {
        self.is_observed_only()
            || (self.draft.ruled_out().is_none() && self.is_centroided != Some(false))
    }

    /// Whether it is an MS1 or MS3 scan whose peaks were asked for.
    pub(super) fn is_observed_only(&self) -> bool {
        self.draft.acquisition.is_some() && matches!(self.draft.level, Some(1 | 3))
    }

    pub(super) fn position(&self, line: u64) -> Position {
        Position::Spectrum { line, id: Excerpt::of(self.draft.native_id.as_deref().unwrap_or("")) }
    }

    /// What the scan holds now, or will hold once decoded if that is more.
    pub(super) fn size_bytes(&self) -> usize {
        let arrays = [&self.mz, &self.intensity, &self.pairs].into_iter().flatten();
        let encoded: usize = arrays.map(|array| array.base64.len()).sum();
        let peaks = self.declared_peaks.map_or(encoded, |count| count.min(1 << 24) as usize);
        let decoded = if encoded == 0 { 0 } else { peaks * size_of::<Peak>() };
        let id_bytes = self.draft.native_id.as_ref().map_or(0, String::len);
        encoded.max(decoded) + self.draft.title.len() + id_bytes
    }

    /// Lets the filter string, which is the instrument's own word, complete the draft.
    pub(super) fn finished(mut self) -> Self {
        let Self { draft, filter, fallback_seconds, .. } = &mut self;
        draft.retention_seconds = draft.retention_seconds.or(*fallback_seconds);
        draft.resolution = filter.resolution.or(draft.resolution);
        draft.series = instrument::both(draft.series, filter.series);
        draft.window_th = draft.window_th.filter(|_| !filter.is_data_dependent);
        self
    }

    pub(super) fn decode_peaks(&mut self, inflater: &mut Inflater) -> Result<(), Cause> {
        if self.is_observed_only() {
            self.draft.peaks = centroid::clean(self.points(inflater)?, self.is_centroided);
            if self.draft.peaks == Err(Skip::NotFinite) {
                return Err(Cause::Array("holds a value that is not a finite number"));
            }
        } else if self.is_centroided == Some(false) {
            self.draft.peaks = Err(Skip::Profile);
        } else if self.needs_peaks() {
            let points = self.points(inflater)?;
            self.draft.peaks = peaks::clean(points, self.is_centroided.is_some());
        }
        Ok(())
    }

    fn points(&mut self, inflater: &mut Inflater) -> Result<Vec<Peak>, Cause> {
        let mut decode =
            |array: Option<Array>| array.map_or(Ok(Vec::new()), |it| it.decode(inflater));
        let (mz, intensity) = if self.pairs.is_some() {
            let pairs = decode(self.pairs.take())?;
            let from = |first: usize| pairs.iter().skip(first).step_by(2).copied().collect();
            (from(0), from(1))
        } else {
            (decode(self.mz.take())?, decode(self.intensity.take())?)
        };
        if mz.len() > limits::PEAKS {
            return Err(Cause::TooManyPeaks);
        }
        let declared = self.declared_peaks.unwrap_or(mz.len() as u64);
        // Some converters write one peak of zeros for an empty scan.
        let is_placeholder = declared == 0 && intensity == [0.0];
        match [mz.len(), intensity.len()].into_iter().find(|&found| found as u64 != declared) {
            Some(found) if !is_placeholder => Err(Cause::ArrayLength { declared, found }),
            _ => Ok(mz
                .iter()
                .zip(intensity)
                .map(|(&mz, intensity)| Peak { mz, intensity })
                .collect()),
        }
    }
}
