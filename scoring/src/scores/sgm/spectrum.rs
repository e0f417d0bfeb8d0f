//! The observed side of SGM's graph: the peaks around an ion, and what chance would put there.

use trellis_core::chemistry::Ion;

use crate::model::Offsets;
use crate::scores::Query;
use crate::scores::ranks::{RankedPeak, ranked_peaks};

/// The background of an ion is taken from this many Th on each side.
const BACKGROUND_REACH: usize = 75;

/// A query's peaks, ready to be looked up by m/z.
pub(crate) struct ObservedSpectrum {
    pub peaks: Vec<RankedPeak>,
    pub offsets: Offsets,
    /// For each whole Th up to the first above all peaks, the number of peaks below it.
    peaks_below: Vec<usize>,
    /// The sum of the heights before each peak, and the total.
    heights_before: Vec<f64>,
}

impl ObservedSpectrum {
    pub fn new(query: &Query, half_rank: f64) -> Self {
        let peaks = ranked_peaks(query, half_rank);
        let (mut peaks_below, mut heights_before) = (Vec::new(), vec![0.0]);
        for (at, peak) in peaks.iter().enumerate() {
            peaks_below.resize(peak.mz as usize + 1, at);
            heights_before.push(heights_before[at] + peak.height);
        }
        peaks_below.push(peaks.len());
        let offsets = Offsets::new(query.fragmentation.resolution);
        Self { peaks, offsets, peaks_below, heights_before }
    }

    #[inline]
    fn count_below(&self, th: usize) -> usize {
        self.peaks_below[th.min(self.peaks_below.len() - 1)]
    }

    /// `(peak, cell)` of each peak that an ion may explain.
    #[inline]
    pub fn around(&self, ion: &Ion) -> impl Iterator<Item = (usize, usize)> {
        let (offsets, charge) = (&self.offsets, f64::from(ion.charge));
        let reach = offsets.reach(ion.kind);
        let [low, high] =
            [reach.start, reach.end].map(|cell| offsets.mass_da(cell) - 0.5 * offsets.width_da);
        let first = self.count_below((ion.mz + low / charge) as usize);
        let masses = self.peaks[first..].iter().map(move |peak| (peak.mz - ion.mz) * charge);
        (first..)
            .zip(masses)
            .skip_while(move |&(_, mass)| mass < low)
            .take_while(move |&(_, mass)| mass < high)
            .map(|(peak, mass)| (peak, offsets.cell(mass)))
    }

    /// The height that one cell of an ion would hold if the peaks near it fell at random.
    #[inline]
    pub fn background(&self, ion: &Ion) -> f64 {
        let (th, below) = (ion.mz as usize, |th| self.heights_before[self.count_below(th)]);
        let near = below(th + BACKGROUND_REACH + 1) - below(th.saturating_sub(BACKGROUND_REACH));
        near / (2 * BACKGROUND_REACH + 1) as f64 * self.offsets.width_da / f64::from(ion.charge)
    }
}
